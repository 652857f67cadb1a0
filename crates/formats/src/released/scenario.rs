//! Scenario files.

use crate::assignments::{self, Entry, parse_assignment};
use crate::number::{KEYS, value_of};
use crate::{ReadError, text};
use std::collections::BTreeMap;
use std::path::Path;
use twinstock_inventory::{Key, Scenario, ScenarioError, Variant};
use twinstock_model::Values;

/// One more entry than there are keys is enough to hold a mistake.
const MOST_ENTRIES: usize = Key::ALL.len() + Key::OPTIONAL.len() + 2;

/// A scenario on its way from a file and its overrides. It knows where each value came from.
#[derive(Clone, Debug)]
pub struct ScenarioSource {
    file: String,
    values: Values,
    origins: BTreeMap<usize, Origin>,
}

#[derive(Clone, Debug)]
enum Origin {
    Line(u64),
    Override(String),
}

impl ScenarioSource {
    /// Whether the path's extension is that of a scenario.
    pub fn has_extension(path: &Path) -> bool {
        matches!(&text::extension(path)[..], "toml" | "json")
    }

    /// Reads a `.toml` or `.json` file.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, ReadError> {
        let path = path.as_ref();
        let content = assignments::read_text(path)?;
        let name = path.display().to_string();
        if text::trim(&content).starts_with('{') || text::extension(path) == "json" {
            Self::from_json(&name, &content)
        } else {
            Self::from_toml(&name, &content)
        }
    }

    /// Reads TOML text, and also lines such as `λ = 0,7`. `name` is for messages.
    pub fn from_toml(name: &str, content: &str) -> Result<Self, ReadError> {
        Self::from_entries(name, &assignments::from_toml(name, content, MOST_ENTRIES)?)
    }

    /// Reads a JSON object. `name` is for messages.
    pub fn from_json(name: &str, content: &str) -> Result<Self, ReadError> {
        Self::from_entries(name, &assignments::from_json(name, content, MOST_ENTRIES)?)
    }

    fn from_entries(name: &str, entries: &[Entry]) -> Result<Self, ReadError> {
        let mut source = Self {
            file: name.to_owned(),
            values: Values::default(),
            origins: BTreeMap::new(),
        };
        for assignment in assignments::resolve(name, entries, &KEYS)? {
            source.values.set(assignment.place, assignment.value);
            source
                .origins
                .insert(assignment.place, Origin::Line(assignment.line));
        }
        Ok(source)
    }

    /// Applies `KEY=VALUE`. A later one replaces an earlier one, and a mean replaces the file's rate.
    pub fn set(&mut self, assignment: &str) -> Result<(), ReadError> {
        let (index, value) = parse_assignment(assignment, &KEYS)?;
        let is_second_share_in_file =
            matches!(self.origin(Key::DemandShare2), Some(Origin::Line(_)));
        if index == Key::DemandShare1 as usize && is_second_share_in_file {
            self.values.unset(Key::DemandShare2 as usize);
        }
        if let Some(other) = KEYS[index].alternative {
            if let Some(Origin::Override(_)) = self.origins.remove(&other) {
                let refuse =
                    |cause| ReadError::new(assignments::override_name(assignment), None, cause);
                KEYS.check_alternatives(&[index, other]).map_err(refuse)?;
            }
            self.values.unset(other);
        }
        self.values.set(index, value);
        self.origins.insert(
            index,
            Origin::Override(assignments::override_name(assignment)),
        );
        Ok(())
    }

    fn origin(&self, key: Key) -> Option<&Origin> {
        self.origins.get(&(key as usize))
    }

    /// Checks the values. An error points to the line or the override at fault.
    pub fn build(&self) -> Result<Scenario, ReadError> {
        Scenario::from_values(&self.values).map_err(|error| self.locate(&error))
    }

    /// As [`build`](Self::build), for any keys.
    pub fn build_variant(&self) -> Result<Variant, ReadError> {
        Variant::from_values(&self.values).map_err(|error| self.locate(&error))
    }

    fn locate(&self, error: &ScenarioError) -> ReadError {
        let capacity = match error {
            ScenarioError::ReorderLevelTooHigh { capacity_key, .. } => self.origin(*capacity_key),
            _ => None,
        };
        let overridden = capacity.filter(|origin| matches!(origin, Origin::Override(_)));
        let file = &self.file;
        let located = match overridden.or(self.origin(error.key())) {
            Some(Origin::Line(line)) => ReadError::new(file, Some(*line), error),
            Some(Origin::Override(origin)) => {
                ReadError::new(format_args!("{file} with {origin}"), None, error)
            }
            None => ReadError::new(file, None, error),
        };
        match error {
            ScenarioError::TooManyStates { .. } => located.too_large(),
            _ => located,
        }
    }
}

/// A value for each of [`Key::OPTIONAL`].
const OPTIONAL_EXAMPLES: [&str; Key::OPTIONAL.len()] = [
    "true", "true", "true", "2", "0.3", "10.0", "3", "0.5", "2.0", "1.5", "1.25", "0.2", "0.25",
];

/// The paper's example as commented TOML.
pub fn scenario_template() -> String {
    let mut text = String::from(
        "# A counter that serves customers from two perishable stocks, restocked by one joint \
         order.\n\
         # These values are the example of Sivakumar, Anbazhagan and Arivarignan (2005).\n\
         # Use one unit of time throughout. The paper's symbols also work as keys.\n",
    );
    for &key in Key::ALL {
        text += match key {
            Key::Capacity1 => {
                "\n# Sizes and policy. An order brings capacity − reorder level of each \
                 commodity.\n"
            }
            Key::ArrivalRate => {
                "\n# Rates. A customer takes the other commodity when the one asked for has run \
                 out.\n"
            }
            Key::HoldingCost1 => "\n# Costs. One that is left out is 0.\n",
            _ => "",
        };
        let assignment = format!("{key} = {}", value_of(key, Scenario::paper()[key]));
        text += &format!("{assignment:24}# {}: {}\n", key.symbol(), key.description());
    }
    text += "\n# Variants. To use one, take away its # and give it your value.\n";
    for (key, example) in Key::OPTIONAL.iter().zip(OPTIONAL_EXAMPLES) {
        if *key == Key::LeadTime {
            text += "\n# Mean times. To use one, also take away the rate that it stands for.\n";
        }
        let assignment = format!("# {key} = {example}");
        text += &format!("{assignment:26}# {}\n", key.description());
    }
    text
}
