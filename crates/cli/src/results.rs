//! One column of a batch's results, laid out by one or two keys.

use crate::arguments::ResultFile;
use crate::console;
use crate::failure::{Failure, usage};
use crate::progress::{self, Activity};
use crate::text::{counted, plain, printable};
use serde_json::{Value, json};
use std::cmp::Ordering;
use std::collections::HashMap;
use std::io::{self, Write};
use twinstock::formats::number::{self, Notation};
use twinstock::formats::{ResultRow, read_results, spreadsheet_text};
use twinstock::model::{Kind, Parameter, Parameters, names};
use twinstock::{Problem, Scenario, Status};

const MOST_CELLS: usize = 1_000_000;

/// One value of a key.
#[derive(Clone)]
pub struct Level {
    pub text: String,
    pub number: Option<f64>,
}

impl Level {
    /// What a batch would have written otherwise, such as `007` or `1.10`, keeps its text. In a kept column it is a name.
    fn of(row: &ResultRow, column: usize, is_kept: bool) -> Self {
        let text = row.text(column);
        let is_usual = |number: f64| {
            plain(number) == text
                || (!is_kept
                    && [plain(number), number::shortest(number)].contains(&text.replace(',', ".")))
        };
        match row.number(column) {
            Some(number) if is_usual(number) => Self {
                text: plain(number + 0.0),
                number: Some(number),
            },
            number if !is_kept => {
                let truth = ["true", "false"]
                    .into_iter()
                    .find(|truth| text.eq_ignore_ascii_case(truth));
                Self {
                    text: truth.map_or(text, str::to_owned),
                    number,
                }
            }
            _ => Self { text, number: None },
        }
    }

    /// A spreadsheet may have kept only 15 digits.
    fn is_near(&self, wanted: &str) -> bool {
        let is_near =
            |(own, wanted): (f64, f64)| own == wanted || (own / wanted - 1.0).abs() < 1e-14;
        self.number
            .zip(number::parse_typed(wanted, Notation::Points).ok())
            .is_some_and(is_near)
    }

    fn json(&self) -> Value {
        match self.number {
            Some(number) if number.is_finite() => {
                serde_json::from_str(&self.text).unwrap_or(number.into())
            }
            _ => self
                .text
                .parse::<bool>()
                .map_or(self.text[..].into(), Value::from),
        }
    }
}

/// A key's values: numbers in rising order, and names in the order of the file.
#[derive(Default)]
struct Levels {
    all: Vec<Level>,
    places: HashMap<String, usize>,
}

impl Levels {
    fn place(&mut self, level: Level) -> usize {
        *self.places.entry(level.text.clone()).or_insert_with(|| {
            self.all.push(level);
            self.all.len() - 1
        })
    }

    fn order(&self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.all.len()).collect();
        if self.all.iter().all(|level| level.number.is_some()) {
            order.sort_by(|&a, &b| {
                self.all[a]
                    .number
                    .partial_cmp(&self.all[b].number)
                    .unwrap_or(Ordering::Equal)
            });
        }
        order
    }
}

struct Header {
    names: Vec<String>,
    status: usize,
    kept: Vec<bool>,
    /// Those of a scenario, if the results are a scenario's.
    parameters: Option<Parameters>,
}

impl Header {
    fn new(names: Vec<String>) -> Result<Self, String> {
        let status = names.iter().rposition(|name| name == "status");
        let status = status
            .ok_or("no header has a column `status`, so these are not the results of a batch")?;
        let parameters = Problem::from(&Scenario::paper()).parameters().clone();
        let is_scenario = names.iter().any(|name| name == "reorder_level_1");
        let header = Self {
            names,
            status,
            kept: Vec::new(),
            parameters: is_scenario.then_some(parameters),
        };
        Ok(Self {
            kept: (0..header.names.len())
                .map(|column| header.is_kept(column))
                .collect(),
            ..header
        })
    }

    /// By its name, or a key's symbol.
    fn find(&self, option: &str, name: &str) -> Result<usize, String> {
        let exact = |name: &str| self.names.iter().position(|own| own == name);
        let as_key = || {
            self.parameters
                .as_ref()
                .and_then(|keys| exact(&keys[keys.place(name)?].name))
        };
        exact(name).or_else(as_key).ok_or_else(|| {
            let nearest =
                names::nearest(name, self.names.iter().map(|name| (&name[..], &name[..])));
            format!("--{option}: {}", names::unknown("column", name, nearest))
        })
    }

    /// Whether it is known to hold the user's own text.
    fn is_kept(&self, column: usize) -> bool {
        let name = &self.names[column];
        let is_no_key = |keys: &Parameters| keys.all().iter().all(|key| key.name != *name);
        let is_before_keys = |keys| {
            is_no_key(keys)
                && self.names[column..]
                    .iter()
                    .any(|later| later == "capacity_1")
        };
        ["name", "id", "note"]
            .iter()
            .any(|own| name.eq_ignore_ascii_case(own))
            || self.parameters.as_ref().is_some_and(is_before_keys)
    }

    fn matches(&self, row: &ResultRow, column: usize, wanted: &str) -> bool {
        let level = Level::of(row, column, self.kept[column]);
        level.text == wanted || (!self.kept[column] && level.is_near(wanted))
    }

    fn parameter(&self, column: usize) -> Parameter {
        let name = &self.names[column];
        let known = self
            .parameters
            .iter()
            .flat_map(Parameters::all)
            .find(|key| key.name == *name);
        known
            .cloned()
            .unwrap_or_else(|| Parameter::new(printable(name), Kind::Real))
    }
}

/// The first row of a cell.
struct Entry {
    line: u64,
    inputs: String,
    value: Option<f64>,
}

struct Reading {
    header: Header,
    /// The columns of the keys, and that of the value.
    keys: Vec<usize>,
    value: usize,
    conditions: Vec<(usize, String)>,
    levels: [Levels; 2],
    cells: HashMap<[usize; 2], Entry>,
    failed: u64,
}

impl Reading {
    /// The columns in which two cases of one cell may differ.
    fn inputs(&self) -> impl Iterator<Item = usize> {
        (0..self.header.status)
            .filter(|&column| self.header.names[column] != "case" && column != self.value)
    }

    fn add(&mut self, row: &ResultRow) -> Result<(), String> {
        if !self
            .conditions
            .iter()
            .all(|(column, wanted)| self.header.matches(row, *column, wanted))
        {
            return Ok(());
        }
        let is_answered = row.text(self.header.status) == Status::Converged.name();
        self.failed += u64::from(!is_answered);
        if !is_answered && self.keys.iter().any(|&key| row.text(key).is_empty()) {
            return Ok(());
        }
        let value = if is_answered {
            self.value_of(row)?
        } else {
            None
        };
        let mut place = [0; 2];
        for (side, &key) in self.keys.iter().enumerate() {
            place[side] = self.levels[side].place(Level::of(row, key, self.header.kept[key]));
        }
        if self
            .levels
            .iter()
            .map(|levels| levels.all.len().max(1))
            .product::<usize>()
            > MOST_CELLS
        {
            return Err("the keys have more than the limit of a million pairs of values; choose some with --where".to_owned());
        }
        let inputs: String = self
            .inputs()
            .map(|column| printable(&row.text(column)) + "\n")
            .collect();
        match self.cells.get(&place) {
            Some(first) if first.inputs != inputs || first.value != value => {
                Err(self.clash(first, &inputs))
            }
            Some(_) => Ok(()),
            None => {
                self.cells.insert(
                    place,
                    Entry {
                        line: row.line(),
                        inputs,
                        value,
                    },
                );
                Ok(())
            }
        }
    }

    fn value_of(&self, row: &ResultRow) -> Result<Option<f64>, String> {
        let level = Level::of(row, self.value, false);
        match level
            .number
            .or(level.text.parse::<bool>().ok().map(f64::from))
        {
            None if !level.text.is_empty() => Err(format!(
                "{:?} in the column `{}` is not a number",
                level.text, self.header.names[self.value]
            )),
            value => Ok(value),
        }
    }

    fn clash(&self, first: &Entry, inputs: &str) -> String {
        let pairs = self.inputs().zip(first.inputs.lines().zip(inputs.lines()));
        let differing: Vec<(usize, &str)> = pairs
            .filter(|(_, (a, b))| a != b)
            .map(|(column, (own, _))| (column, own))
            .collect();
        let quoted = |columns: &mut dyn Iterator<Item = usize>, joint| {
            columns
                .map(|column| format!("`{}`", self.header.names[column]))
                .collect::<Vec<_>>()
                .join(joint)
        };
        let keys = quoted(&mut self.keys.iter().copied(), " and ");
        let advice = match differing.first() {
            Some(&(column, example)) => format!(
                "{} still {}; choose with --where, as in --where {}={example}",
                quoted(&mut differing.iter().map(|entry| entry.0), ", "),
                if differing.len() == 1 {
                    "varies"
                } else {
                    "vary"
                },
                self.header.names[column],
            ),
            None => "their results differ".to_owned(),
        };
        format!(
            "this row has the same {keys} as that on line {}, and {advice}",
            first.line
        )
    }
}

/// A value for each pair of levels. With one key, there is one column.
pub struct Arranged {
    pub keys: Vec<Parameter>,
    pub value: Parameter,
    pub levels: [Vec<Level>; 2],
    /// `None` where the case failed, or there is none.
    pub values: Vec<Vec<Option<f64>>>,
    failed: u64,
}

impl ResultFile {
    /// Each column is given as its option's name and its own.
    pub fn arrange(&self, keys: &[[&str; 2]], value: [&str; 2]) -> Result<Arranged, Failure> {
        progress::begin(Activity::Reading);
        let begin = |names| {
            let header = Header::new(names)?;
            let condition = |text: &String| {
                let (name, wanted) = text
                    .split_once('=')
                    .ok_or(format!("--where {text:?}: expected KEY=VALUE"))?;
                Ok((header.find("where", name.trim())?, wanted.trim().to_owned()))
            };
            let keys: Vec<usize> = keys
                .iter()
                .map(|[option, name]| header.find(option, name))
                .collect::<Result<_, _>>()?;
            if keys.len() == 2 && keys[0] == keys[1] {
                return Err(format!(
                    "`{}` is given for both sides; name two keys",
                    header.names[keys[0]]
                ));
            }
            Ok(Reading {
                value: header.find(value[0], value[1])?,
                conditions: self
                    .conditions
                    .iter()
                    .map(condition)
                    .collect::<Result<_, String>>()?,
                keys,
                header,
                levels: Default::default(),
                cells: HashMap::new(),
                failed: 0,
            })
        };
        let (reading, note) = read_results(&self.path, begin, Reading::add)?;
        note.iter().for_each(console::note);
        let Reading {
            header,
            keys,
            value,
            mut levels,
            cells,
            failed,
            ..
        } = reading;
        let path = self.path.display();
        if cells.is_empty() {
            let why = if self.conditions.is_empty() {
                ""
            } else {
                " that meets --where"
            };
            return usage(format!("{path}: there is no case{why} to show"));
        } else if failed > 0 {
            console::warn(format_args!(
                "{path}: no answer for {}; see the gaps",
                counted(failed, "case", "cases")
            ));
        }
        if keys.len() == 1 {
            levels[1].place(Level {
                text: header.names[value].clone(),
                number: None,
            });
        }
        let [rows, columns] = levels.each_ref().map(Levels::order);
        let row = |&row: &usize| {
            columns
                .iter()
                .map(|&column| cells.get(&[row, column])?.value)
                .collect()
        };
        Ok(Arranged {
            keys: keys.iter().map(|&key| header.parameter(key)).collect(),
            value: header.parameter(value),
            values: rows.iter().map(row).collect(),
            levels: [(0, &rows), (1, &columns)].map(|(side, order)| {
                order
                    .iter()
                    .map(|&at| levels[side].all[at].clone())
                    .collect()
            }),
            failed,
        })
    }
}

impl Arranged {
    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        let [rows, columns] = self
            .levels
            .each_ref()
            .map(|levels| levels.iter().map(Level::json).collect::<Vec<_>>());
        let cell = |value: &Option<f64>| match *value {
            Some(value) if value.is_infinite() => json!(plain(value)),
            value => json!(value),
        };
        let values: Vec<Vec<Value>> = self
            .values
            .iter()
            .map(|row| row.iter().map(cell).collect())
            .collect();
        let name = |side: usize| self.keys.get(side).map(|key| &key.name);
        let answer = json!({
            "schema": 1, "status": Status::Converged.name(), "states": null, "solver": null, "failed": self.failed,
            "row_key": name(0), "column_key": name(1), "value": self.value.name,
            "rows": rows, "columns": columns, "values": values,
        });
        serde_json::to_writer_pretty(&mut *out, &answer)?;
        writeln!(out)
    }

    pub fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut out = csv::Writer::from_writer(out);
        let heading = |level: &Level| match level.number {
            Some(_) => level.text.clone(),
            None => spreadsheet_text(&level.text).into_owned(),
        };
        let corner = spreadsheet_text(&self.keys[0].name).into_owned();
        out.write_record(
            [corner]
                .into_iter()
                .chain(self.levels[1].iter().map(heading)),
        )?;
        for (level, values) in self.levels[0].iter().zip(&self.values) {
            let cells = values
                .iter()
                .map(|value| value.map(number::shortest).unwrap_or_default());
            out.write_record([heading(level)].into_iter().chain(cells))?;
        }
        out.flush()
    }
}
