//! Checks and locks on the files that a batch or a merge writes.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::Path;
use twinstock_formats::batch::BatchError;
use twinstock_formats::is_same_file;
use twinstock_report::Error;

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

/// The error for a file that could not be created, perhaps since one is there.
pub(super) fn creation_error(path: &Path, error: io::Error) -> Error {
    match error.kind() {
        io::ErrorKind::AlreadyExists => BatchError::exists(path).into(),
        _ => Error::at(path)(error),
    }
}
