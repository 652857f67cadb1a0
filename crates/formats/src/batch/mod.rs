//! What a stored batch has beside its rows: its sidecar, and the share of the cases that it holds.

mod array;
mod description;
mod earlier;
mod error;
mod shard;
mod sidecar;

pub use array::Task;
pub use description::{Apostrophes, Description, InputValue};
pub use error::BatchError;
pub use shard::Shard;
pub use sidecar::{Fingerprint, SUFFIX, Sidecar, hexadecimal, path_beside};

use std::path::{Path, PathBuf};
use std::str::FromStr;

/// The most cases of a batch, and the most combinations that a search goes through one by one.
pub const MOST_CASES: f64 = 1e9;

/// Whether an output of this name is a workbook.
pub fn is_workbook(path: &Path) -> bool {
    path.extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("xlsx"))
}

/// The file that holds an output's rows as CSV: a workbook's journal, or else the output itself.
pub fn rows_of(output: &Path) -> PathBuf {
    let mut path = output.as_os_str().to_owned();
    if is_workbook(output) {
        path.push(".journal");
    }
    path.into()
}

impl Shard {
    /// Share `number`, from 1, of `count`.
    pub fn new(number: u32, count: u32) -> Result<Self, BatchError> {
        if (1..=count).contains(&number) {
            Ok(Self { number, count })
        } else {
            Err(BatchError::Shard {
                text: format!("{number}/{count}"),
            })
        }
    }
}

impl FromStr for Shard {
    type Err = BatchError;

    fn from_str(text: &str) -> Result<Self, BatchError> {
        let read = |(number, count): (&str, &str)| {
            Self::new(number.trim().parse().ok()?, count.trim().parse().ok()?).ok()
        };
        text.split_once('/')
            .and_then(read)
            .ok_or_else(|| BatchError::Shard {
                text: text.to_owned(),
            })
    }
}
