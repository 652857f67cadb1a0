//! `.lab` files. PRISM numbers its labels in the first line. Storm and MRMC declare theirs between
//! `#DECLARATION` and `#END`.

use super::count;
use crate::ReadError;
use crate::error::quoted;
use crate::lines::Lines;
use std::collections::HashMap;
use std::path::Path;

/// The label of the initial states.
pub(crate) const INIT: &str = "init";

/// A named set of states.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Label {
    /// Its name.
    pub name: String,
    /// Its states, in rising order.
    pub states: Vec<u32>,
}

impl Label {
    /// 1 for its states and 0 for the others, in a chain with this many.
    pub fn indicator(&self, states: usize) -> Vec<f64> {
        let mut values = vec![0.0; states];
        self.states
            .iter()
            .for_each(|&state| values[state as usize] = 1.0);
        values
    }
}

/// Labels in the order of their first mention.
#[derive(Default)]
pub(crate) struct Labels {
    all: Vec<Label>,
    indices: HashMap<String, usize>,
}

impl Labels {
    /// Makes `key` stand for a label of this name, unless it is known, and returns that label.
    pub fn declare(&mut self, key: &str, name: &str) -> &mut Label {
        let index = self.indices.get(key).copied().unwrap_or_else(|| {
            self.indices.insert(key.to_owned(), self.all.len());
            self.all.push(Label {
                name: name.to_owned(),
                states: Vec::new(),
            });
            self.all.len() - 1
        });
        &mut self.all[index]
    }

    pub fn finish(mut self) -> Vec<Label> {
        for label in &mut self.all {
            label.states.sort_unstable();
            label.states.dedup();
        }
        self.all
    }
}

/// The words of a line. One in quotes may have spaces.
pub(crate) fn words(line: &str) -> impl Iterator<Item = &str> {
    let mut is_quoted = false;
    let separates = move |letter: char| {
        is_quoted ^= letter == '"';
        !is_quoted && (letter.is_whitespace() || matches!(letter, ';' | ','))
    };
    line.split(separates).filter(|word| !word.is_empty())
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Part {
    Before,
    Declarations,
    /// The states' lines, with the number of the first state.
    States(usize),
}

/// `first_state` is the number of the first state in the chain's own file.
pub(crate) fn read(
    path: &Path,
    states: usize,
    first_state: usize,
) -> Result<Vec<Label>, ReadError> {
    let mut lines = Lines::open(path)?;
    let mut labels = Labels::default();
    let mut part = Part::Before;
    while let Some(line) = lines.next()? {
        let keyword = words(&line).next().unwrap_or_default().to_uppercase();
        match (part, &keyword[..]) {
            (Part::Before, "#DECLARATION") => part = Part::Declarations,
            (Part::Declarations, "#END") => part = Part::States(first_state),
            _ if keyword.is_empty() || keyword.starts_with(['#', '%']) => {}
            (Part::Before, _) => {
                declare_numbered(&line, &mut labels).map_err(|cause| lines.error(cause))?;
                part = Part::States(0);
            }
            (Part::Declarations, _) => {
                words(&line)
                    .map(|word| word.trim_matches('"'))
                    .for_each(|name| _ = labels.declare(name, name));
            }
            (Part::States(base), _) => {
                mark(&line, base, states, &mut labels).map_err(|cause| lines.error(cause))?
            }
        }
    }
    if !matches!(part, Part::States(_)) {
        return Err(lines.error("the file ends before its labels are declared; it looks cut off"));
    }
    Ok(labels.finish())
}

fn declare_numbered(line: &str, labels: &mut Labels) -> Result<(), String> {
    for word in words(line) {
        let declared = word
            .split_once('=')
            .filter(|(number, _)| count(number).is_some());
        let (number, name) = declared.ok_or_else(|| {
            format!(
                "expected `0=\"init\"` or `#DECLARATION`, but found {}",
                quoted(line)
            )
        })?;
        labels.declare(number, name.trim_matches('"'));
    }
    Ok(())
}

fn mark(line: &str, base: usize, states: usize, labels: &mut Labels) -> Result<(), String> {
    let end = line
        .find(|letter: char| !letter.is_ascii_digit())
        .unwrap_or(line.len());
    let (number, keys) = line.split_at(end);
    let number = count(number).ok_or_else(|| {
        format!(
            "expected a state and its labels, but found {}",
            quoted(line)
        )
    })?;
    let state = number.checked_sub(base).filter(|&state| state < states);
    let last = states - 1 + base;
    let state = state.ok_or_else(|| {
        format!("state {number} is out of range; states run from {base} to {last}")
    })?;
    for key in words(keys.trim_start().trim_start_matches(':')).map(|word| word.trim_matches('"')) {
        let index = labels
            .indices
            .get(key)
            .ok_or_else(|| format!("the label {} is not declared", quoted(key)))?;
        labels.all[*index].states.push(state as u32);
    }
    Ok(())
}
