use crate::number::KEYS;
use crate::{CaseReader, ParameterTable, ReadError, TableRow};
use std::io;
use std::path::Path;
use twinstock_inventory::Key;

/// One row of a [`CaseTable`].
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Case {
    /// The cells of the kept columns.
    pub kept: Vec<String>,
    /// The keys that the row sets. An empty cell sets none.
    pub values: Vec<(Key, f64)>,
    /// Why the row cannot be used, if it cannot.
    pub fault: Option<String>,
}

impl Case {
    fn of(row: TableRow) -> Self {
        let by_key = |(index, value)| Some((Key::at(index)?, value));
        Self {
            kept: row.kept,
            values: row.values.into_iter().filter_map(by_key).collect(),
            fault: row.fault,
        }
    }
}

/// A [`ParameterTable`] for a scenario.
#[derive(Debug)]
pub struct CaseTable(ParameterTable);

impl CaseTable {
    /// The columns `name`, `id` and `note` are kept, as are those in `keep`. Any other column must
    /// name a key.
    pub fn read(path: impl AsRef<Path>, keep: &[String]) -> Result<Self, ReadError> {
        keep.iter()
            .fold(CaseReader::new(&KEYS), CaseReader::keep)
            .read(path)
            .map(Self)
    }

    /// The file that it was read from.
    pub fn path(&self) -> &Path {
        self.0.path()
    }

    /// The number of cases: at least one.
    pub fn rows(&self) -> u64 {
        self.0.rows()
    }

    /// The headings of the kept columns.
    pub fn kept(&self) -> impl Iterator<Item = &str> {
        self.0.kept()
    }

    /// The keys that have a column.
    pub fn keys(&self) -> impl Iterator<Item = Key> {
        self.0.parameters().filter_map(Key::at)
    }

    /// Things to tell the user about how the table was read.
    pub fn notes(&self) -> &[String] {
        self.0.notes()
    }

    /// What may have been read otherwise than it was meant, each with its mend.
    pub fn warnings(&self) -> &[String] {
        self.0.warnings()
    }

    /// Goes through the cases from the first.
    pub fn cases(&mut self) -> io::Result<impl Iterator<Item = io::Result<Case>> + Send> {
        Ok(self.0.cases()?.map(|row| row.map(Case::of)))
    }
}

impl From<CaseTable> for ParameterTable {
    fn from(table: CaseTable) -> Self {
        table.0
    }
}

impl From<ParameterTable> for CaseTable {
    fn from(table: ParameterTable) -> Self {
        Self(table)
    }
}
