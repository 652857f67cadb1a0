//! The file that a batch appends to.

use super::rows::Rows;
use super::sheet::Sheet;
use super::sidecar::Sidecar;
use super::workbook::Workbook;
use super::{BatchError, BatchSummary, Existing};
use crate::Error;
use std::fs::{self, File, TryLockError};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::Path;
use std::time::{Duration, Instant};
use twinstock_formats::is_same_file;

/// Rows reach the system at once, which a killed process cannot undo. A power cut loses this much.
const SYNC_INTERVAL: Duration = Duration::from_secs(2);

pub(super) struct Output<'a> {
    path: &'a Path,
    file: File,
    synced: Instant,
}

pub(super) fn check_differs(output: &Path, input: &Path) -> Result<(), BatchError> {
    if is_same_file(output, input) {
        Err(BatchError::OutputIsInput {
            path: output.to_owned(),
        })
    } else {
        Ok(())
    }
}

pub(super) fn check_is_regular(path: &Path) -> Result<(), Error> {
    if fs::metadata(path).is_ok_and(|found| !found.is_file()) {
        return Err(Error::at(path)(io::Error::other(
            "it exists and is not a regular file",
        )));
    }
    Ok(())
}

/// Holds until the file is closed or the process ends.
pub(super) fn lock(file: &File, path: &Path) -> Result<(), BatchError> {
    match file.try_lock() {
        Err(TryLockError::WouldBlock) => Err(BatchError::Busy {
            path: path.to_owned(),
        }),
        // Some cluster file systems are mounted without locks, and must still work.
        Ok(()) | Err(TryLockError::Error(_)) => Ok(()),
    }
}

impl<'a> Output<'a> {
    /// Returns the sidecar that now applies, and what the file already holds.
    pub fn open(
        path: &'a Path,
        existing: Existing,
        sidecar: Sidecar,
        header: &[String],
    ) -> Result<(Self, Sidecar, BatchSummary), Error> {
        check_is_regular(path)?;
        let opened = File::options()
            .read(true)
            .write(true)
            .create(true)
            .truncate(false)
            .create_new(existing == Existing::Refuse)
            .open(path);
        let file = opened.map_err(|error| match error.kind() {
            io::ErrorKind::AlreadyExists => BatchError::Exists {
                path: path.to_owned(),
            }
            .into(),
            _ => Error::at(path)(error),
        })?;
        lock(&file, path)?;
        let mut output = Self {
            path,
            file,
            synced: Instant::now(),
        };
        let is_resumed = existing == Existing::Resume
            && output.file.metadata().map_err(Error::at(path))?.len() > 0;
        let (sidecar, summary, length) = if is_resumed {
            survey(path, &output.file, &sidecar, header)?
        } else {
            (sidecar, BatchSummary::default(), 0)
        };
        // Old rows go before the sidecar changes, so the two never disagree.
        output
            .file
            .set_len(length)
            .and_then(|()| output.file.seek(SeekFrom::Start(length)))
            .map_err(Error::at(path))?;
        if !is_resumed {
            if existing == Existing::Replace {
                output.sync()?;
            }
            sidecar.write(path)?;
        }
        if length == 0 {
            let mut writer = csv::Writer::from_writer(&mut output.file);
            writer
                .write_record(header)
                .map_err(io::Error::from)
                .and_then(|()| writer.flush())
                .map_err(Error::at(path))?;
        }
        Ok((output, sidecar, summary))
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
        sidecar.write(self.path)?;
        finished.commit()
    }

    pub fn sync(&mut self) -> Result<(), Error> {
        self.file.sync_data().map_err(Error::at(self.path))?;
        self.synced = Instant::now();
        Ok(())
    }
}

/// The stored sidecar, the whole rows, and where they end.
fn survey(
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
    let (mut rows, mut summary, mut expected) = (
        Rows::of_locked(path, file, &stored)?,
        BatchSummary::default(),
        stored.shard.cases(stored.cases),
    );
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
