//! Named values, as JSON or CSV.

use super::print;
use crate::failure::Failure;
use serde::ser::{Serialize, SerializeMap, Serializer};
use serde_json::Value;
use std::cell::RefCell;
use std::collections::HashSet;
use twinstock::formats::spreadsheet_text;

/// Names and values in order. A number that is not finite becomes null.
#[derive(Clone, Default)]
pub struct Record(Vec<(String, Value)>);

impl Record {
    pub fn with(mut self, name: impl Into<String>, value: impl Into<Value>) -> Self {
        self.0.push((name.into(), value.into()));
        self
    }

    pub fn then(mut self, other: Self) -> Self {
        self.0.extend(other.0);
        self
    }

    /// The same values with a prefix before each name.
    pub fn renamed(self, prefix: &str) -> Self {
        self.0
            .into_iter()
            .map(|(name, value)| (format!("{prefix}{name}"), value))
            .collect()
    }
}

impl<N: Into<String>, V: Into<Value>> FromIterator<(N, V)> for Record {
    fn from_iter<I: IntoIterator<Item = (N, V)>>(entries: I) -> Self {
        entries
            .into_iter()
            .fold(Self::default(), |record, (name, value)| {
                record.with(name, value)
            })
    }
}

impl From<Record> for Value {
    fn from(record: Record) -> Self {
        Value::Object(record.0.into_iter().collect())
    }
}

/// A named list that is made as it is written, since it may be very long.
pub type LongList<'a> = (&'static str, &'a mut dyn Iterator<Item = Record>);

struct Streamed<'a>(RefCell<&'a mut dyn Iterator<Item = Record>>);

impl Serialize for Streamed<'_> {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_seq((&mut *self.0.borrow_mut()).map(Value::from))
    }
}

pub fn print_json(record: Record, last: Option<LongList>) -> Result<(), Failure> {
    print(|out| {
        let mut serializer = serde_json::Serializer::pretty(&mut *out);
        let mut object = serializer.serialize_map(None)?;
        record
            .0
            .iter()
            .try_for_each(|(name, value)| object.serialize_entry(name, value))?;
        if let Some((name, records)) = last {
            object.serialize_entry(name, &Streamed(RefCell::new(records)))?;
        }
        object.end()?;
        writeln!(out)
    })
}

/// The rows must all have the same names.
pub fn print_csv(rows: impl IntoIterator<Item = Record>) -> Result<(), Failure> {
    let cell = |value: Value| match value {
        Value::Null => String::new(),
        Value::String(text) => spreadsheet_text(&text).into_owned(),
        value => value.to_string(),
    };
    print(|out| {
        let mut writer = csv::Writer::from_writer(out);
        let unwrapped = |error: csv::Error| match error.into_kind() {
            csv::ErrorKind::Io(error) => error,
            other => std::io::Error::other(format!("{other:?}")),
        };
        for (at, row) in rows.into_iter().enumerate() {
            if at == 0 {
                writer.write_record(header(&row)).map_err(unwrapped)?;
            }
            writer
                .write_record(row.0.into_iter().map(|entry| cell(entry.1)))
                .map_err(unwrapped)?;
        }
        writer.flush()
    })
}

/// Only a reward's name can repeat another, and rewards come last.
fn header(row: &Record) -> Vec<String> {
    let mut taken = HashSet::new();
    let distinct = |(name, _): &(String, Value)| {
        let mut name = spreadsheet_text(name).into_owned();
        while !taken.insert(name.clone()) {
            name.insert_str(0, "reward_");
        }
        name
    };
    row.0.iter().map(distinct).collect()
}
