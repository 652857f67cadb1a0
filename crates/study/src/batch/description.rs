//! Puts a batch's inputs into words, for its workbook.

use crate::Batch;
use std::collections::BTreeSet;
use std::io;
use twinstock_engine::Options;
use twinstock_formats::batch::{Apostrophes, Description, InputValue};
use twinstock_formats::{Axis, number, unguarded_text};

/// A longer list is given by its ends. The rows hold every value anyway.
const LISTED_VALUES: u64 = 50;

/// The sidecar must stay small.
const MOST_APOSTROPHES: usize = 10_000;

fn apostrophes(batch: &mut Batch) -> io::Result<Apostrophes> {
    let Some(table) = &mut batch.table else {
        return Ok(Apostrophes::Guards);
    };
    let mut cells = BTreeSet::new();
    cells.extend(guard_lookalikes(0, table.kept()));
    if table.kept().next().is_some() {
        for (row, case) in (1..).zip(table.cases()?) {
            cells.extend(guard_lookalikes(row, case?.kept.iter().map(String::as_str)));
            if cells.len() > MOST_APOSTROPHES {
                return Ok(Apostrophes::Many);
            }
        }
    }
    let cases_per_row = crate::grid::combinations(&batch.axes) as u64;
    Ok(if cells.is_empty() {
        Apostrophes::Guards
    } else {
        Apostrophes::Own {
            cases_per_row,
            cells,
        }
    })
}

fn guard_lookalikes<'a>(
    row: u64,
    kept: impl Iterator<Item = &'a str>,
) -> impl Iterator<Item = (u64, usize)> {
    kept.zip(1..)
        .filter(|&(text, _)| unguarded_text(text) != text)
        .map(move |(_, column)| (row, column))
}

pub fn listed(axis: &Axis) -> String {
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
fn parameter_value(batch: &Batch, index: usize) -> InputValue {
    if let Some(axis) = batch.axes.iter().find(|axis| axis.place() == index) {
        return InputValue::Text(format!("varied: {}", listed(axis)));
    }
    if let Some(range) = batch
        .search
        .as_ref()
        .and_then(|search| search.range_of(index))
    {
        return InputValue::Text(format!("optimized over {range}"));
    }
    if let Some(axis) = batch
        .control
        .iter()
        .flat_map(|control| &control.0.axes)
        .find(|axis| axis.place() == index)
    {
        return InputValue::Text(format!("decided in each state: {}", listed(axis)));
    }
    let kind = batch.problem.parameters()[index].kind;
    let own = batch.problem.values.get(index);
    let text = own.map_or("as the model says".to_owned(), |own| {
        number::text_as(kind, own)
    });
    match own {
        _ if batch.has_column(index) => InputValue::Text(format!("from the table, or else {text}")),
        Some(own) if own.is_finite() => InputValue::Number(own),
        _ => InputValue::Text(text),
    }
}

pub fn describe(batch: &mut Batch, options: &Options) -> io::Result<Description> {
    let mut description = Description::default();
    for (index, parameter) in batch.problem.parameters().listed() {
        description.add(&parameter.name, parameter_value(batch, index));
    }
    let table = batch.table.as_ref();
    if let Some(name) = table.and_then(|table| table.path().file_name()) {
        description.add(
            "table",
            InputValue::Text(name.to_string_lossy().into_owned()),
        );
    }
    for (option, text) in batch.search.iter().flat_map(|search| &search.settings) {
        description.add(option, InputValue::Text(text.clone()));
    }
    for (option, text) in batch
        .control
        .iter()
        .flat_map(|control| control.0.settings())
    {
        description.add(option, InputValue::Text(text));
    }
    description.add("method", InputValue::Text(options.method.name().to_owned()));
    description.add(
        "tolerance",
        InputValue::Number(options.long_run_tolerance()),
    );
    if let Some(most) = options.max_iterations {
        description.add("max_iterations", InputValue::Number(most as f64));
    }
    let version = format!("twinstock {}", env!("CARGO_PKG_VERSION"));
    description.add("version", InputValue::Text(version));
    description.kept_columns = Some(table.map_or(0, |table| table.kept().count()));
    description.apostrophes = apostrophes(batch)?;
    Ok(description)
}
