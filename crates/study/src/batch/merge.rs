//! Joining the shards of a batch.

use super::files;
use super::rows::{Rows, unreadable};
use super::sheet::{Sheet, check_rows};
use super::workbook::{Finished, Workbook};
use crate::{BatchSummary, Existing};
use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};
use std::fs::File;
use twinstock_formats::batch::{
    BatchError, SUFFIX, Shard, Sidecar, is_workbook, path_beside, rows_of,
};
use twinstock_report::Error;

use std::ops::Range;
use std::path::{Path, PathBuf};
use twinstock_formats::AtomicFile;

/// A message names this many cases, and counts the rest.
const NAMED_CASES: usize = 20;

#[derive(Default)]
struct CaseList {
    named: Vec<u64>,
    count: u64,
}

impl CaseList {
    fn add(&mut self, cases: Range<u64>) {
        self.count += cases.end.saturating_sub(cases.start);
        self.named
            .extend(cases.take(NAMED_CASES - self.named.len()));
    }

    fn describe(&self) -> String {
        let numbers: Vec<String> = self.named.iter().map(u64::to_string).collect();
        let named = numbers.join(", ");
        let more = self.count - self.named.len() as u64;
        if more > 0 {
            format!("{named} and {more} more")
        } else {
            named
        }
    }
}

/// Joins the files of a sharded batch into the file that one run would have written.
///
/// If a case is missing, repeated or from other inputs, the error names it and nothing is written.
/// Sidecars among `parts` are passed over. Only [`Existing::Replace`] overwrites the output.
/// The output and any of the parts may be workbooks (`.xlsx`).
pub fn merge(
    parts: &[impl AsRef<Path>],
    output: impl AsRef<Path>,
    existing: Existing,
) -> Result<BatchSummary, Error> {
    let target = output.as_ref();
    let path = &rows_of(target);
    let parts: Vec<&Path> = parts.iter().map(AsRef::as_ref).collect();
    for part in &parts {
        files::check_differs(target, part)?;
    }
    let parts = files_of_rows(&parts);
    for part in &parts {
        files::check_differs(path, part)?;
    }
    let (mut readers, mut sidecar) = open_all(&parts)?;
    let existing = if existing == Existing::Replace {
        existing
    } else {
        Existing::Refuse
    };
    let workbook = Workbook::claim(target, existing)?;
    let mut sheet = match workbook {
        Some(_) => begin_sheet(target, &readers, &sidecar)?,
        None => None,
    };
    let older = lock_older(path, existing)?;
    let mut out = csv::Writer::from_writer(AtomicFile::create(path).map_err(Error::at(path))?);
    let summary = interleave(&mut readers, &mut sidecar, |case, record| {
        if let (Some(sheet), Some(case)) = (&mut sheet, case) {
            sheet.add(case, record)?;
        }
        out.write_byte_record(record)
            .map_err(|error| Error::at(path)(error.into()))
    })?;
    let file = out
        .into_inner()
        .map_err(|error| Error::at(path)(error.into_error()))?;
    sidecar.shard = Shard::WHOLE;
    sidecar.workbooks.clear();
    let finished = workbook
        .zip(sheet)
        .map(|(workbook, sheet)| workbook.write(sheet, &mut sidecar))
        .transpose()?;
    if cfg!(windows) {
        // Windows replaces no file that is open.
        drop(older);
    }
    commit(file, path, existing)?;
    sidecar.write(path).map_err(Error::at(&path_beside(path)))?;
    finished.map_or(Ok(()), Finished::commit)?;
    Ok(summary)
}

/// `None` if no part has a header.
fn begin_sheet<'a>(
    path: &'a Path,
    readers: &[Rows],
    sidecar: &Sidecar,
) -> Result<Option<Sheet<'a>>, Error> {
    check_rows(path, sidecar.cases)?;
    let header = readers.iter().find_map(Rows::header);
    header
        .map(|header| Sheet::new(path, header, sidecar))
        .transpose()
}

/// Locks the file that the merge will replace, if there is one, or refuses to replace it.
fn lock_older(path: &Path, existing: Existing) -> Result<Option<File>, BatchError> {
    // NFS grants the lock only on a file that is open for writing.
    let writable = File::options().read(true).write(true).open(path);
    let Ok(file) = writable.or_else(|_| File::open(path)) else {
        return Ok(None);
    };
    if existing != Existing::Replace {
        return Err(BatchError::exists(path));
    }
    files::lock(&file, path)?;
    Ok(Some(file))
}

fn commit(file: AtomicFile, path: &Path, existing: Existing) -> Result<(), Error> {
    let committed = match existing {
        Existing::Replace => file.commit(),
        Existing::Refuse | Existing::Resume => file.commit_new(),
    };
    committed.map_err(|error| files::creation_error(path, error))
}

/// The files that hold the parts' rows. A pattern such as `part-*` also finds sidecars, and finds
/// a workbook together with its journal.
fn files_of_rows(parts: &[&Path]) -> Vec<PathBuf> {
    let journals: HashSet<PathBuf> = parts
        .iter()
        .filter(|part| is_workbook(part))
        .map(|part| rows_of(part))
        .collect();
    let is_part =
        |path: &&&Path| !path.to_string_lossy().ends_with(SUFFIX) && !journals.contains(**path);
    parts
        .iter()
        .filter(is_part)
        .map(|part| rows_of(part))
        .collect()
}

/// The parts' readers, and what their sidecars have in common.
fn open_all(parts: &[PathBuf]) -> Result<(Vec<Rows<'_>>, Sidecar), BatchError> {
    for part in parts {
        part.metadata().map_err(|error| unreadable(part, error))?;
    }
    let first = parts.first().ok_or(BatchError::NoParts)?;
    let mut readers = Vec::new();
    let mut common = Sidecar::read(first)?;
    for part in parts {
        let sidecar = Sidecar::read(part)?;
        if !sidecar.has_inputs_of(&common) {
            let own_cases = sidecar.shard.cases(sidecar.cases);
            let cases = CaseList {
                named: own_cases.take(NAMED_CASES).collect(),
                count: sidecar.shard.size(sidecar.cases),
            };
            return Err(BatchError::ForeignPart {
                path: part.into(),
                first: first.into(),
                cases: cases.describe(),
            });
        }
        common.memory_limit = common.memory_limit.min(sidecar.memory_limit);
        readers.push(Rows::open(part, &sidecar)?);
        common.description = common.description.or(sidecar.description);
    }
    Ok((readers, common))
}

/// Hands `write` the header, which has no case, and then the rows in order.
fn interleave(
    readers: &mut [Rows],
    sidecar: &mut Sidecar,
    mut write: impl FnMut(Option<u64>, &csv::ByteRecord) -> Result<(), Error>,
) -> Result<BatchSummary, Error> {
    let header = readers.iter().find_map(Rows::header).cloned();
    header.iter().try_for_each(|header| write(None, header))?;
    let mut heads = BinaryHeap::new();
    for (part, rows) in readers.iter_mut().enumerate() {
        let own_header = rows.header();
        if own_header.is_some() && own_header != header.as_ref() {
            return Err(rows.damaged().into());
        }
        heads.extend(rows.advance()?.map(|case| Reverse((case, part))));
    }
    let mut summary = BatchSummary::default();
    let mut missing = CaseList::default();
    let mut repeated = CaseList::default();
    let mut next = 1;
    while let Some(Reverse((case, part))) = heads.pop() {
        let rows = &mut readers[part];
        if !(1..=sidecar.cases).contains(&case) || case + 1 < next {
            return Err(rows.damaged().into());
        } else if case < next {
            repeated.add(case..case + 1);
        } else {
            missing.add(next..case);
            write(Some(case), rows.record())?;
            if summary.rows == 0 {
                sidecar.first_row = Some(rows.fingerprint());
            }
            summary.rows += 1;
            summary.failed += u64::from(rows.has_failed());
            next = case + 1;
        }
        heads.extend(rows.advance()?.map(|case| Reverse((case, part))));
    }
    missing.add(next..sidecar.cases + 1);
    check_complete(&missing, &repeated, sidecar.shard)?;
    Ok(summary)
}

/// `shard` is any one of the sharding.
fn check_complete(missing: &CaseList, repeated: &CaseList, shard: Shard) -> Result<(), BatchError> {
    let mut faults = Vec::new();
    if let Some(&first) = missing.named.first() {
        faults.push(format!(
            "missing cases: {} (add or resume shard {}, which has case {first})",
            missing.describe(),
            shard.holding(first)
        ));
    }
    if repeated.count > 0 {
        faults.push(format!(
            "repeated cases: {} (give each shard once)",
            repeated.describe()
        ));
    }
    if faults.is_empty() {
        return Ok(());
    }
    let faults = faults.join("; ");
    Err(BatchError::Incomplete { faults })
}
