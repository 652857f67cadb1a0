//! The case table of a batch, and the options that say how to read it.

use crate::console;
use crate::failure::Failure;
use crate::progress::{self, Activity};
use clap::Args;
use std::path::PathBuf;
use twinstock::formats::CaseTable;

#[derive(Args)]
pub struct CaseFile {
    /// A table whose rows override the scenario (.csv, .tsv, .xlsx)
    cases: Option<PathBuf>,
    /// A column to copy to the results, beside name, id and note; repeatable
    #[arg(long, value_name = "COLUMN", requires = "cases")]
    keep: Vec<String>,
}

impl CaseFile {
    /// `overrides` are the assignments of `--set`.
    pub fn read(&self, _overrides: &[String]) -> Result<Option<CaseTable>, Failure> {
        let Some(path) = &self.cases else { return Ok(None) };
        progress::begin(Activity::Reading);
        let table = CaseTable::read(path, &self.keep)?;
        progress::begin(Activity::Solving);
        table.notes().iter().for_each(console::note);
        Ok(Some(table))
    }
}
