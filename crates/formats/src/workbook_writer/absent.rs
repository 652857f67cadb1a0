//! Stands in for the writer without the feature `workbooks`, so that its callers need no `cfg`.

#![allow(missing_docs, reason = "the real writer has them")]

use super::SheetCell;
use std::io::{self, Write};
use std::path::Path;

pub enum WorkbookWriter {}

impl WorkbookWriter {
    pub fn new(_: &Path, _: &[&str]) -> io::Result<Self> {
        Err(io::ErrorKind::Unsupported.into())
    }

    pub fn add_row<'a>(&mut self, _: impl Iterator<Item = SheetCell<'a>>) -> io::Result<()> {
        match *self {}
    }

    pub fn finish(self, _: &[(&str, SheetCell)], _: impl Write + Send) -> io::Result<()> {
        match self {}
    }

    pub fn catches(_: &std::panic::PanicHookInfo) -> bool {
        false
    }
}
