//! Scenario files: a flat list of keys and numbers, as TOML or JSON.

use crate::error::quoted;
use crate::number::{self, Evidence, Notation};
use crate::{ReadError, text};
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;
use std::collections::BTreeMap;
use std::fmt::Write;
use std::io::Read;
use std::path::Path;
use twinstock_inventory::{Draft, Key, Scenario, ScenarioError};

const MAX_BYTES: u64 = 1 << 20;

/// A scenario on its way from a file and its overrides. It knows where each value came from.
#[derive(Clone, Debug)]
pub struct ScenarioSource {
    file: String,
    draft: Draft,
    origins: BTreeMap<Key, Origin>,
}

#[derive(Clone, Debug)]
enum Origin {
    Line(u64),
    Override(String),
}

struct Entry {
    line: u64,
    key: String,
    value: String,
}

impl ScenarioSource {
    /// Whether the path's extension is that of a scenario.
    pub fn has_extension(path: &Path) -> bool {
        matches!(&text::extension(path)[..], "toml" | "json")
    }

    /// Reads a `.toml` or `.json` file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, ReadError> {
        let (path, mut bytes) = (path.as_ref(), Vec::new());
        text::open(path)?
            .take(MAX_BYTES + 1)
            .read_to_end(&mut bytes)
            .map_err(|error| ReadError::unreadable(path, &error))?;
        if bytes.len() as u64 > MAX_BYTES {
            return Err(ReadError::in_file(
                path,
                "a scenario file may be at most 1 MiB; is this the right file?",
            ));
        }
        let (name, content) = (path.display().to_string(), text::decode(&bytes));
        if text::trim(&content).starts_with('{') || text::extension(path) == "json" {
            Self::from_json(&name, &content)
        } else {
            Self::from_toml(&name, &content)
        }
    }

    /// Reads TOML text; `name` is for messages.
    ///
    /// Lines are taken one by one, so that `λ = 0,7` and `demand share 1 = 70%` are also read.
    pub fn from_toml(name: &str, content: &str) -> Result<Self, ReadError> {
        let mut entries = Vec::new();
        for (line, number) in content.lines().zip(1..) {
            let line = text::trim(line.split('#').next().unwrap_or(line));
            match line.split_once('=') {
                Some((key, value)) => {
                    let value = text::trim(value);
                    // TOML's own spellings, such as 1_000 and 0x10.
                    let parsed = value
                        .contains(['_', 'x', 'o', 'b'])
                        .then(|| value.parse::<toml::Value>().ok())
                        .flatten();
                    let value = match parsed {
                        Some(toml::Value::Integer(whole)) => whole.to_string(),
                        Some(toml::Value::Float(real)) => format!("{real:e}"),
                        _ => value.to_owned(),
                    };
                    entries.push(Entry {
                        line: number,
                        key: text::unquote(key).to_owned(),
                        value,
                    });
                }
                None if line.is_empty() => {}
                None if line.starts_with('[') => {
                    return Err(ReadError::new(
                        name,
                        Some(number),
                        format_args!("a scenario has no sections; remove {}", quoted(line)),
                    ));
                }
                None => {
                    return Err(ReadError::new(
                        name,
                        Some(number),
                        format_args!("expected `key = value`, but found {}", quoted(line)),
                    ));
                }
            }
        }
        Self::from_entries(name, &entries)
    }

    /// Reads a JSON object; `name` is for messages.
    pub fn from_json(name: &str, content: &str) -> Result<Self, ReadError> {
        let content = content.trim_end_matches(['\u{1a}', '\n', '\r', ' ']);
        let mut parser = serde_json::Deserializer::from_str(content);
        let members = parser
            .deserialize_map(Members)
            .and_then(|members| parser.end().map(|()| members));
        let members = members.map_err(|error| {
            ReadError::new(
                name,
                Some(error.line().max(1) as u64),
                format_args!("not a JSON scenario: {error}"),
            )
        })?;
        // One more member than there are keys is enough to hold a mistake.
        let entries = members
            .into_iter()
            .take(Key::ALL.len() + 2)
            .map(|(key, value)| {
                let offset = value.get().as_ptr().addr() - content.as_ptr().addr();
                // Some writers escape a fraction's slash.
                let value = value.get().replace("\\/", "/");
                Entry {
                    line: 1 + content[..offset].matches('\n').count() as u64,
                    key,
                    value,
                }
            });
        Self::from_entries(name, &entries.collect::<Vec<_>>())
    }

    fn from_entries(name: &str, entries: &[Entry]) -> Result<Self, ReadError> {
        let mut source = Self {
            file: name.to_owned(),
            draft: Draft::default(),
            origins: BTreeMap::new(),
        };
        let mut evidence = Evidence::default();
        entries.iter().for_each(|entry| evidence.see(&entry.value));
        for entry in entries {
            let refuse =
                |cause: &dyn std::fmt::Display| ReadError::new(name, Some(entry.line), cause);
            let key: Key = entry.key.parse().map_err(|error| refuse(&error))?;
            if let Some(Origin::Line(first)) = source.origins.insert(key, Origin::Line(entry.line))
            {
                return Err(refuse(&format_args!(
                    "`{key}` is repeated; it is first given on line {first}{}",
                    case_hint(&entry.key)
                )));
            }
            let value = number::parse_for(key, &entry.value, evidence.notation())
                .map_err(|error| refuse(&format_args!("`{key}`: {error}")))?;
            source.draft.set(key, value);
        }
        Ok(source)
    }

    /// Applies `KEY=VALUE`. A later one replaces an earlier one.
    pub fn set(&mut self, assignment: &str) -> Result<(), ReadError> {
        let origin = format!("--set {}", quoted(assignment));
        let refuse = |cause: &dyn std::fmt::Display| ReadError::new(&origin, None, cause);
        let (key, value) = assignment
            .split_once('=')
            .ok_or_else(|| refuse(&"expected KEY=VALUE, such as arrival_rate=2"))?;
        let key: Key = key.parse().map_err(|error| refuse(&error))?;
        self.draft.set(
            key,
            number::parse_for(key, value, Notation::Points)
                .map_err(|error| refuse(&format_args!("`{key}`: {error}")))?,
        );
        if key == Key::DemandShare1
            && matches!(self.origins.get(&Key::DemandShare2), Some(Origin::Line(_)))
        {
            self.draft.unset(Key::DemandShare2);
        }
        self.origins.insert(key, Origin::Override(origin));
        Ok(())
    }

    /// Checks the values. An error points to the line or the override at fault.
    pub fn build(&self) -> Result<Scenario, ReadError> {
        self.draft.build().map_err(|error| {
            let origin = match error {
                ScenarioError::ReorderLevelTooHigh { capacity_key, .. } => self
                    .origins
                    .get(&capacity_key)
                    .filter(|origin| matches!(origin, Origin::Override(_))),
                _ => None,
            };
            let located = match origin.or(self.origins.get(&error.key())) {
                Some(Origin::Line(line)) => ReadError::new(&self.file, Some(*line), &error),
                Some(Origin::Override(origin)) => {
                    ReadError::new(format_args!("{} with {origin}", self.file), None, &error)
                }
                None => ReadError::new(&self.file, None, &error),
            };
            if matches!(error, ScenarioError::TooManyStates { .. }) {
                located.too_large()
            } else {
                located
            }
        })
    }
}

/// For a repeated key that may have lost its letter case.
pub(crate) fn case_hint(spelling: &str) -> &'static str {
    match text::trim(spelling) {
        "S1" | "s1" => {
            ". Letter case matters here: `S1` is `capacity_1`, and `s1` is `reorder_level_1`"
        }
        "S2" | "s2" => {
            ". Letter case matters here: `S2` is `capacity_2`, and `s2` is `reorder_level_2`"
        }
        _ => "",
    }
}

/// An object's members in order, repeats included.
struct Members;

impl<'de> Visitor<'de> for Members {
    type Value = Vec<(String, &'de RawValue)>;

    fn expecting(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str("an object of keys and numbers")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        std::iter::from_fn(|| map.next_entry().transpose()).collect()
    }
}

/// The paper's example as commented TOML.
pub fn scenario_template() -> String {
    let mut text = String::from(
        "# A counter that serves customers from two perishable stocks, restocked by one joint order.\n\
         # These values are the example of Sivakumar, Anbazhagan and Arivarignan (2005).\n\
         # Use one unit of time throughout. The paper's symbols also work as keys.\n",
    );
    for &key in Key::ALL {
        text += match key {
            Key::Capacity1 => {
                "\n# Sizes and policy. An order brings capacity − reorder level of each commodity.\n"
            }
            Key::ArrivalRate => {
                "\n# Rates. A customer takes the other commodity when the one asked for has run out.\n"
            }
            Key::HoldingCost1 => "\n# Costs. One that is left out is 0.\n",
            _ => "",
        };
        let assignment = format!("{key} = {}", number::value_of(key, Scenario::paper()[key]));
        let _ = writeln!(
            text,
            "{assignment:24}# {}: {}",
            key.symbol(),
            key.description()
        );
    }
    text
}
