//! A workbook as a batch's output.
//!
//! A workbook cannot be added to, so the rows go to a journal beside it, which is an ordinary
//! batch's file with a sidecar. The workbook is made from the journal at the end.

use super::files;
use super::sheet::Sheet;
use crate::Existing;
use sha2::{Digest, Sha256};
use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use twinstock_formats::batch::{BatchError, Sidecar, hexadecimal, is_workbook, rows_of};
use twinstock_formats::{AtomicFile, WorkbookWriter};
use twinstock_report::Error;

/// Hashes all that passes through.
struct Hashing<W> {
    out: W,
    hash: Sha256,
}

impl<W> Hashing<W> {
    fn new(out: W) -> Self {
        Self {
            out,
            hash: Sha256::new(),
        }
    }

    fn sum(&self) -> String {
        hexadecimal(&self.hash.clone().finalize())
    }
}

impl<W: Write> Write for Hashing<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let length = self.out.write(bytes)?;
        self.hash.update(&bytes[..length]);
        Ok(length)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

/// The SHA-256 of the file, if there is one.
fn sum_of(path: &Path) -> Result<Option<String>, Error> {
    files::check_is_regular(path)?;
    let mut file = match File::open(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        result => result.map_err(Error::at(path))?,
    };
    let mut sink = Hashing::new(io::sink());
    io::copy(&mut file, &mut sink).map_err(Error::at(path))?;
    Ok(Some(sink.sum()))
}

/// The place of a workbook that is yet to be written.
pub(super) struct Workbook<'a> {
    pub path: &'a Path,
    existing: Existing,
    /// The SHA-256 of the file in that place, which may be replaced.
    pub older: Option<String>,
}

/// A workbook that is written, but not yet in its place.
pub(super) struct Finished<'a> {
    path: &'a Path,
    file: AtomicFile,
}

impl<'a> Workbook<'a> {
    /// `None` if the output is no workbook. Refuses a file in its place that must not be replaced.
    pub fn claim(path: &'a Path, existing: Existing) -> Result<Option<Self>, Error> {
        if !is_workbook(path) {
            return Ok(None);
        } else if !WorkbookWriter::IS_AVAILABLE {
            let path = path.to_owned();
            return Err(BatchError::NoWorkbooks { path }.into());
        }
        let older = sum_of(path)?;
        let is_known = |sum: &String| {
            let journal = rows_of(path);
            journal.exists()
                && Sidecar::read(&journal).is_ok_and(|sidecar| sidecar.workbooks.contains(sum))
        };
        match (existing, &older) {
            (Existing::Refuse, Some(_)) => Err(BatchError::exists(path).into()),
            (Existing::Resume, Some(sum)) if !is_known(sum) => Err(BatchError::OtherWorkbook {
                path: path.to_owned(),
            }
            .into()),
            _ => Ok(Some(Self {
                path,
                existing,
                older,
            })),
        }
    }

    /// Writes the workbook and notes it in the sidecar. That must be stored before the workbook is
    /// put in its place, so that a run that ends between the two can be resumed.
    pub fn write(self, sheet: Sheet, sidecar: &mut Sidecar) -> Result<Finished<'a>, Error> {
        let path = self.path;
        let mut file = Hashing::new(AtomicFile::create(path).map_err(Error::at(path))?);
        sheet.finish(sidecar, &mut file)?;
        // Someone may have saved a file there while the batch ran.
        let present = sum_of(path)?;
        if self.existing != Existing::Replace && present.is_some() && present != self.older {
            return Err(BatchError::OtherWorkbook {
                path: path.to_owned(),
            }
            .into());
        }
        sidecar.workbooks = present.into_iter().chain([file.sum()]).collect();
        sidecar.workbooks.dedup();
        Ok(Finished {
            path,
            file: file.out,
        })
    }
}

impl Finished<'_> {
    pub fn commit(self) -> Result<(), Error> {
        self.file.commit().map_err(Error::at(self.path))
    }
}
