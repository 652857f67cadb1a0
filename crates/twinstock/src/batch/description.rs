//! What a workbook says of a batch's inputs. It is kept in the sidecar, since a merge has no
//! others.

use super::Batch;
use crate::{Axis, Options};
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use std::io;
use twinstock_formats::{SheetCell, number, unguarded_text};

/// A longer list is given by its ends. The rows hold every value anyway.
const LISTED_VALUES: u64 = 50;

/// The sidecar must stay small.
const MOST_APOSTROPHES: usize = 10_000;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Description {
    inputs: Vec<Input>,
    pub apostrophes: Apostrophes,
    /// The number of columns that are copied from the table.
    pub kept_columns: Option<usize>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Input {
    name: String,
    value: Value,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(untagged)]
enum Value {
    Number(f64),
    Text(String),
}

/// Tells the user's own apostrophes from those that guard against formulas, which look the same
/// in CSV.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Apostrophes {
    /// All that look like guards are guards.
    #[default]
    Guards,
    /// The user wrote those in `cells`.
    Own {
        cases_per_row: u64,
        /// The table's row, with 0 for the header, and the column of the results, from 0.
        cells: BTreeSet<(u64, usize)>,
    },
    /// The user wrote too many to list, so none may be taken away.
    Many,
}

impl Apostrophes {
    fn of(batch: &mut Batch) -> io::Result<Self> {
        let Some(table) = &mut batch.table else {
            return Ok(Self::Guards);
        };
        let mut cells = BTreeSet::new();
        cells.extend(guard_lookalikes(0, table.kept()));
        if table.kept().next().is_some() {
            for (row, case) in (1..).zip(table.cases()?) {
                cells.extend(guard_lookalikes(row, case?.kept.iter().map(String::as_str)));
                if cells.len() > MOST_APOSTROPHES {
                    return Ok(Self::Many);
                }
            }
        }
        let cases_per_row = crate::grid::combinations(&batch.axes) as u64;
        Ok(if cells.is_empty() {
            Self::Guards
        } else {
            Self::Own {
                cases_per_row,
                cells,
            }
        })
    }

    /// What the user wrote in a kept cell. Case 0 is the header.
    pub fn original<'a>(&self, case: u64, column: usize, cell: &'a str) -> &'a str {
        let is_own = match self {
            Self::Guards => false,
            Self::Own {
                cases_per_row,
                cells,
            } => cells.contains(&(case.div_ceil(*cases_per_row.max(&1)), column)),
            Self::Many => true,
        };
        if is_own { cell } else { unguarded_text(cell) }
    }
}

fn guard_lookalikes<'a>(
    row: u64,
    kept: impl Iterator<Item = &'a str>,
) -> impl Iterator<Item = (u64, usize)> {
    kept.zip(1..)
        .filter(|&(text, _)| unguarded_text(text) != text)
        .map(move |(_, column)| (row, column))
}

pub(super) fn listed(axis: &Axis) -> String {
    let values = axis.values();
    let count = values.count();
    let value = |index| number::text_as(axis.parameter().kind, values.get(index));
    if count <= LISTED_VALUES {
        (0..count).map(value).collect::<Vec<_>>().join(", ")
    } else {
        format!(
            "{}, {}, …, {} ({count} values)",
            value(0),
            value(1),
            value(count - 1)
        )
    }
}

/// A parameter's value, or where the cases get theirs.
fn parameter_value(batch: &Batch, index: usize) -> Value {
    if let Some(axis) = batch.axes.iter().find(|axis| axis.place() == index) {
        return Value::Text(format!("varied: {}", listed(axis)));
    }
    if let Some(range) = batch
        .search
        .as_ref()
        .and_then(|search| search.range_of(index))
    {
        return Value::Text(format!("optimized over {range}"));
    }
    let kind = batch.problem.parameters()[index].kind;
    let own = batch.problem.values.get(index);
    let text = own.map_or("as the model says".to_owned(), |own| {
        number::text_as(kind, own)
    });
    match own {
        _ if batch.has_column(index) => Value::Text(format!("from the table, or else {text}")),
        Some(own) if own.is_finite() => Value::Number(own),
        _ => Value::Text(text),
    }
}

impl Description {
    pub fn of(batch: &mut Batch, options: &Options) -> io::Result<Self> {
        let mut inputs = Vec::new();
        let mut add = |name: &str, value| {
            inputs.push(Input {
                name: name.to_owned(),
                value,
            })
        };
        for (index, parameter) in batch.problem.parameters().listed() {
            add(&parameter.name, parameter_value(batch, index));
        }
        let table = batch.table.as_ref();
        if let Some(name) = table.and_then(|table| table.path().file_name()) {
            add("table", Value::Text(name.to_string_lossy().into_owned()));
        }
        for (option, text) in batch.search.iter().flat_map(|search| &search.settings) {
            add(option, Value::Text(text.clone()));
        }
        add("method", Value::Text(options.method.name().to_owned()));
        add("tolerance", Value::Number(options.long_run_tolerance()));
        if let Some(most) = options.max_iterations {
            add("max_iterations", Value::Number(most as f64));
        }
        let version = format!("twinstock {}", env!("CARGO_PKG_VERSION"));
        add("version", Value::Text(version));
        let kept_columns = Some(table.map_or(0, |table| table.kept().count()));
        Ok(Self {
            inputs,
            kept_columns,
            apostrophes: Apostrophes::of(batch)?,
        })
    }

    /// The rows of the sheet of inputs.
    pub fn rows(&self) -> impl Iterator<Item = (&str, SheetCell<'_>)> {
        self.inputs.iter().map(|input| match &input.value {
            Value::Number(number) => (&input.name[..], SheetCell::Number(*number)),
            Value::Text(text) => (&input.name[..], SheetCell::Text(text)),
        })
    }
}
