//! The file that a batch appends to.

use super::files::{check_is_regular, creation_error, lock};
use super::rows::Rows;
use super::sheet::Sheet;
use super::workbook::Workbook;
use crate::{BatchSummary, Existing};
use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::path::Path;
use std::time::{Duration, Instant};
use twinstock_formats::batch::{BatchError, Sidecar, path_beside};
use twinstock_report::Error;

/// Rows reach the system at once, which a killed process cannot undo. A power cut loses this much.
const SYNC_INTERVAL: Duration = Duration::from_secs(2);

pub(super) struct Output<'a> {
    path: &'a Path,
    file: File,
    synced: Instant,
}

fn open_locked(path: &Path, existing: Existing) -> Result<File, Error> {
    check_is_regular(path)?;
    let file = File::options()
        .read(true)
        .write(true)
        .create(true)
        .truncate(false)
        .create_new(existing == Existing::Refuse)
        .open(path)
        .map_err(|error| creation_error(path, error))?;
    lock(&file, path)?;
    Ok(file)
}

impl<'a> Output<'a> {
    /// Returns the sidecar that now applies, and what the file already holds.
    pub fn open(
        path: &'a Path,
        existing: Existing,
        sidecar: Sidecar,
        header: &[String],
    ) -> Result<(Self, Sidecar, BatchSummary), Error> {
        let file = open_locked(path, existing)?;
        let mut output = Self {
            path,
            file,
            synced: Instant::now(),
        };
        let is_resumed = existing == Existing::Resume
            && output.file.metadata().map_err(Error::at(path))?.len() > 0;
        let (sidecar, summary, length) = if is_resumed {
            read_existing(path, &output.file, &sidecar, header)?
        } else {
            (sidecar, BatchSummary::default(), 0)
        };
        // Old rows go before the sidecar changes, so the two never disagree.
        output.truncate(length).map_err(Error::at(path))?;
        if !is_resumed {
            if existing == Existing::Replace {
                output.sync()?;
            }
            sidecar.write(path).map_err(Error::at(&path_beside(path)))?;
        }
        if length == 0 {
            output.write_header(header).map_err(Error::at(path))?;
        }
        Ok((output, sidecar, summary))
    }

    /// Keeps this many bytes, and goes to their end.
    fn truncate(&mut self, length: u64) -> io::Result<()> {
        self.file.set_len(length)?;
        self.file.seek(SeekFrom::Start(length)).map(drop)
    }

    fn write_header(&mut self, header: &[String]) -> io::Result<()> {
        let mut writer = csv::Writer::from_writer(&mut self.file);
        writer.write_record(header)?;
        writer.flush()
    }

    pub fn append(&mut self, rows: &[u8]) -> Result<(), Error> {
        self.file.write_all(rows).map_err(Error::at(self.path))?;
        if self.synced.elapsed() > SYNC_INTERVAL {
            self.sync()
        } else {
            Ok(())
        }
    }

    /// Makes the workbook of which this is the journal, while the lock still keeps other runs away.
    pub fn make_workbook(self, workbook: Workbook, mut sidecar: Sidecar) -> Result<(), Error> {
        let mut rows = Rows::of_locked(self.path, &self.file, &sidecar)?;
        let header = rows.header().ok_or_else(|| rows.damaged())?;
        let mut sheet = Sheet::new(workbook.path, header, &sidecar)?;
        while let Some(case) = rows.advance()? {
            sheet.add(case, rows.record())?;
        }
        let finished = workbook.write(sheet, &mut sidecar)?;
        sidecar
            .write(self.path)
            .map_err(Error::at(&path_beside(self.path)))?;
        finished.commit()
    }

    pub fn sync(&mut self) -> Result<(), Error> {
        self.file.sync_data().map_err(Error::at(self.path))?;
        self.synced = Instant::now();
        Ok(())
    }
}

/// The stored sidecar, the whole rows, and where they end.
fn read_existing(
    path: &Path,
    file: &File,
    wanted: &Sidecar,
    header: &[String],
) -> Result<(Sidecar, BatchSummary, u64), BatchError> {
    let stored = Sidecar::read(path)?;
    if !stored.has_inputs_of(wanted) {
        return Err(BatchError::OtherInputs {
            path: path.to_owned(),
        });
    } else if stored.shard != wanted.shard {
        return Err(BatchError::OtherShard {
            path: path.to_owned(),
            found: stored.shard,
            wanted: wanted.shard,
        });
    }
    let mut rows = Rows::of_locked(path, file, &stored)?;
    let mut summary = BatchSummary::default();
    let mut expected = stored.shard.cases(stored.cases);
    if rows.header().is_some_and(|found| found != header) {
        return Err(rows.damaged());
    }
    while let Some(case) = rows.advance()? {
        if expected.next() != Some(case) {
            return Err(rows.damaged());
        }
        summary.rows += 1;
        summary.failed += u64::from(rows.has_failed());
    }
    summary.resumed = summary.rows;
    Ok((stored, summary, rows.whole_length()))
}
