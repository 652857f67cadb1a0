//! A row for each state: its variables, and then some values.

use crate::DistributionFormat;
use crate::distribution::{text_cell, write_npy_header};
use std::io::{self, BufWriter, Write};
use twinstock_model::{Kind, StateSpace};

/// A value for each state.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct StateColumn {
    /// Its heading.
    pub name: String,
    /// NaN stands where there is none.
    pub values: Vec<f64>,
    /// Truth values are 0 and 1.
    pub kind: Kind,
}

impl StateColumn {
    /// From its fields, in order.
    pub fn new(name: impl Into<String>, values: Vec<f64>, kind: Kind) -> Self {
        Self {
            name: name.into(),
            values,
            kind,
        }
    }
}

/// CSV has headings, and names or numbers the states that have no variables. `.npy` has the numbers alone, in two axes.
pub fn write_state_table(
    out: impl Write,
    format: DistributionFormat,
    space: &dyn StateSpace,
    columns: &[StateColumn],
) -> io::Result<()> {
    let (variables, mut out) = (space.variables(), BufWriter::new(out));
    let states = columns.first().map_or(0, |column| column.values.len());
    let mut values = vec![0; variables.len()];
    if format == DistributionFormat::Npy {
        write_npy_header(&mut out, [states, variables.len() + columns.len()].iter())?;
        for state in 0..states {
            space.values(state, &mut values);
            let mut row = values
                .iter()
                .map(|&value| value as f64)
                .chain(columns.iter().map(|column| column.values[state]));
            row.try_for_each(|value| out.write_all(&value.to_le_bytes()))?;
        }
        return out.flush();
    }
    let mut names = Vec::from_iter(variables.iter().map(|variable| variable.name.clone()));
    names.extend(variables.is_empty().then(|| "state".to_owned()));
    for column in columns {
        let mut name = column.name.clone();
        while names.contains(&name) {
            name.insert_str(0, "value_");
        }
        names.push(name);
    }
    writeln!(
        out,
        "{}",
        Vec::from_iter(names.iter().map(|name| text_cell(name))).join(",")
    )?;
    let mut real = ryu::Buffer::new();
    for state in 0..states {
        space.values(state, &mut values);
        match space.names().get(state) {
            _ if !variables.is_empty() => {}
            Some(name) => write!(out, "{},", text_cell(name))?,
            None => write!(out, "{state},")?,
        }
        for (variable, &value) in variables.iter().zip(&values) {
            if variable.is_boolean {
                write!(out, "{},", value != 0)
            } else {
                write!(out, "{value},")
            }?;
        }
        for (index, column) in columns.iter().enumerate() {
            let cell = match column.values[state] {
                value if value.is_nan() => "",
                value if column.kind != Kind::Real => &crate::number::text_as(column.kind, value),
                value => real.format(value),
            };
            out.write_all(cell.as_bytes())?;
            out.write_all(if index + 1 == columns.len() {
                b"\n"
            } else {
                b","
            })?;
        }
    }
    out.flush()
}
