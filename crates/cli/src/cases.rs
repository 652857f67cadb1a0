//! The case table of a batch, and the options that say how to read it.

use crate::console;
use crate::failure::Failure;
use crate::progress::{self, Activity};
use clap::Args;
use std::path::PathBuf;
use twinstock::formats::{CaseReader, ParameterTable, parse_assignment};
use twinstock::model::{Kind, Parameters};

#[derive(Args)]
pub struct CaseFile {
    /// A table whose rows override the scenario (.csv, .tsv, .xlsx, .xls, .ods)
    cases: Option<PathBuf>,
    /// A column to copy to the results, beside name, id and note; repeatable
    #[arg(long, value_name = "COLUMN", requires = "cases")]
    keep: Vec<String>,
    /// The workbook's sheet that holds the cases [default: the first with a table of keys]
    #[arg(long, value_name = "NAME", requires = "cases")]
    sheet: Option<String>,
    /// The encoding of a table in text, such as cp1251 or shift_jis [default: UTF-8, UTF-16 or Windows-1252]
    #[arg(long, value_name = "NAME", requires = "cases")]
    encoding: Option<String>,
}

impl CaseFile {
    /// `overrides` are the assignments of `--set`.
    pub fn read(
        &self,
        parameters: &Parameters,
        overrides: &[String],
    ) -> Result<Option<ParameterTable>, Failure> {
        let Some(path) = &self.cases else {
            return Ok(None);
        };
        progress::begin(Activity::Reading);
        let table = self.reader(parameters)?.read(path)?;
        progress::begin(Activity::Solving);
        table.notes().iter().for_each(console::note);
        table.warnings().iter().for_each(console::warn);
        warn_of_overruled(parameters, overrides, &table);
        Ok(Some(table))
    }

    fn reader(&self, parameters: &Parameters) -> Result<CaseReader, Failure> {
        let mut reader = self
            .keep
            .iter()
            .fold(CaseReader::new(parameters), CaseReader::keep);
        if let Some(name) = &self.sheet {
            reader = reader.sheet(name);
        }
        if let Some(name) = &self.encoding {
            reader = reader.encoding(name)?;
        }
        Ok(reader)
    }
}

/// `--set` changes the scenario, and a column overrides that in turn.
fn warn_of_overruled(parameters: &Parameters, overrides: &[String], table: &ParameterTable) {
    for assignment in overrides {
        let Ok((index, _)) = parse_assignment(assignment, parameters) else {
            continue;
        };
        // A share that restates another sets that too.
        let is_share = |index: usize| parameters[index].kind == Kind::Share;
        let restates = |index: usize| parameters[index].restates.is_some();
        let sets_it = |&other: &usize| {
            other == index
                || parameters[other].alternative == Some(index)
                || (is_share(index) && is_share(other) && (restates(index) || restates(other)))
        };
        if let Some(column) = table
            .parameters()
            .find(sets_it)
            .map(|index| &parameters[index])
        {
            console::warn(format_args!(
                "--set {assignment} holds only where the column for `{column}` in {} is empty; to set it in every case, remove the column",
                table.path().display()
            ));
        }
    }
}
