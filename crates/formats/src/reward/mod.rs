//! Rewards: one number a state, or a list of states and their rewards as in PRISM's `.srew`.

use crate::error::quoted;
use crate::lines::{Lines, fields};
use crate::number::{self, Notation, NumberError};
use crate::{ReadError, text};
use std::path::Path;

/// A named number for each state of a chain.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Reward {
    /// What the output calls it.
    pub name: String,
    /// The reward of each state.
    pub values: Vec<f64>,
}

impl Reward {
    /// Names a vector.
    pub fn new(name: impl Into<String>, values: Vec<f64>) -> Self {
        Self { name: name.into(), values }
    }
}

const MAX_REWARD: f64 = 1e100;

pub(crate) fn checked(parsed: Result<f64, NumberError>) -> Result<f64, String> {
    match parsed {
        Ok(value) if value.abs() <= MAX_REWARD => Ok(value),
        Ok(value) => Err(format!("a reward is {value:e}; it must be a finite number within ±{MAX_REWARD:e}")),
        Err(error) => Err(error.to_string()),
    }
}

/// The next line that is neither blank nor a comment, without the separators of empty columns.
fn next_content(lines: &mut Lines) -> Result<Option<String>, ReadError> {
    while let Some(line) = lines.next()? {
        let content = line.trim_matches(|letter: char| letter.is_whitespace() || matches!(letter, ';' | ','));
        if !content.is_empty() && !content.starts_with(['#', '%']) {
            return Ok(Some(content.to_owned()));
        }
    }
    Ok(None)
}

/// Reads the rewards of a chain with this many states.
pub fn read_reward(path: impl AsRef<Path>, states: usize) -> Result<Vec<f64>, ReadError> {
    let mut lines = Lines::open(path.as_ref())?;
    let mut heading = String::new();
    let first = loop {
        let line = next_content(&mut lines)?
            .ok_or_else(|| lines.error(format_args!("there are no rewards, but the chain has {states} states")))?;
        let leading = fields(&line).first().map(|field| number::parse_fraction(field, Notation::Points));
        if !matches!(leading, Some(Err(NumberError::NotANumber(_))))
            || line.starts_with(|letter: char| letter.is_ascii_digit())
        {
            break line;
        }
        heading = line;
    };
    let numbers =
        first.split(|letter: char| letter.is_whitespace() || letter == ';').filter(|field| !field.is_empty()).count();
    let is_pair = fields(&first).len() == 2;
    if text::extension(lines.path) == "srew"
        || (is_pair && numbers == 2 && states > 2 && count(fields(&first)[0]) == Some(states))
    {
        read_listed(lines, &first, states)
    } else {
        let is_numbered = is_pair
            && (states != 2 || !heading.is_empty())
            && (numbers == 2 || heading.contains(',') && !heading.starts_with("sep="));
        read_in_order(lines, first, states, if is_numbered { Layout::Numbered } else { Layout::Bare })
    }
}

pub(crate) fn count(field: &str) -> Option<usize> {
    field.parse().ok().or_else(|| {
        number::parse(field, Notation::Points)
            .ok()
            .filter(|value| value.fract() == 0.0 && *value >= 0.0)
            .map(|value| value as usize)
    })
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Layout {
    Bare,
    /// Each line starts with its state's number.
    Numbered,
}

fn read_in_order(mut lines: Lines, first: String, states: usize, layout: Layout) -> Result<Vec<f64>, ReadError> {
    let (mut values, mut next, mut counts_up) = (Vec::new(), Some(first), layout == Layout::Bare);
    while let Some(line) = next {
        let mut parts = fields(&line);
        if layout == Layout::Numbered {
            if parts.len() != 2 || count(parts.remove(0)) != Some(values.len()) {
                return Err(lines.error(format_args!(
                    "expected state {} and its reward, but found {}",
                    values.len(),
                    quoted(&line)
                )));
            }
        } else if line.matches(',').count() == 1 && !line.contains(['.', ' ', '\t', ';']) {
            counts_up &= parts.first().and_then(|part| count(part)) == Some(values.len());
            parts = vec![&line];
        } else {
            counts_up = false;
        }
        for part in parts {
            values.push(checked(number::parse_fraction(part, Notation::Points)).map_err(|cause| lines.error(cause))?);
        }
        if values.len() > states {
            return Err(lines.error(format_args!("there are more rewards than the chain's {states} states")));
        }
        next = next_content(&mut lines)?;
    }
    if values.len() < states {
        return Err(lines
            .error(format_args!("the file ends after {} rewards, but the chain has {states} states", values.len())));
    }
    if counts_up && states > 2 {
        return Err(lines.error("the commas are ambiguous: they may be decimal commas or follow state numbers; add the header `state,reward`, or use points"));
    }
    Ok(values)
}

fn read_listed(mut lines: Lines, header: &str, states: usize) -> Result<Vec<f64>, ReadError> {
    let [Some(claimed), Some(entries)] = fields(header).into_iter().map(count).collect::<Vec<_>>()[..] else {
        return Err(
            lines.error(format_args!("expected the numbers of states and of rewards, but found {}", quoted(header)))
        );
    };
    if claimed != states {
        return Err(lines.error(format_args!("the rewards are for {claimed} states, but the chain has {states}")));
    }
    let (mut values, mut found) = (vec![None; states], 0);
    while let Some(line) = next_content(&mut lines)? {
        let [state, value] = fields(&line)[..] else {
            return Err(lines.error(format_args!("expected a state and its reward, but found {}", quoted(&line))));
        };
        let slot = count(state).and_then(|state| values.get_mut(state));
        let slot = slot.ok_or_else(|| {
            lines.error(format_args!("state {} is out of range; states run from 0 to {}", quoted(state), states - 1))
        })?;
        if slot
            .replace(checked(number::parse_fraction(value, Notation::Points)).map_err(|cause| lines.error(cause))?)
            .is_some()
        {
            return Err(lines.error(format_args!("state {} is listed twice", quoted(state))));
        }
        found += 1;
    }
    if found != entries {
        let hint = if found < entries { "; it looks cut off" } else { "" };
        return Err(lines.error(format_args!("the header announces {entries} rewards, but the file has {found}{hint}")));
    }
    Ok(values.into_iter().map(|value| value.unwrap_or(0.0)).collect())
}
