//! Which columns of a list hold the states, and which the values, as its header shows.

use super::cells::Row;
use crate::ReadError;
use crate::error::quoted;
use twinstock_model::{Variable, names};

/// Headings that can only mean a column of states, without their spaces and underscores.
const OF_STATES: [&str; 11] = [
    "state",
    "states",
    "stateid",
    "stateindex",
    "statename",
    "statenumber",
    "s",
    "id",
    "index",
    "name",
    "node",
];

fn means_states(heading: &str) -> bool {
    OF_STATES.contains(&&names::fold(heading).replace(['_', '.'], "")[..])
}

/// Such as `health_state`, but also `state_reward`.
fn may_mean_states(heading: &str) -> bool {
    means_states(heading) || heading.to_lowercase().contains("state")
}

/// Where a row has its state and its value.
#[derive(Clone, Copy, Default)]
pub(super) struct Pair {
    /// The cells before them, which only number the rows.
    pub skipped: usize,
    pub is_value_first: bool,
}

impl Pair {
    /// Refuses a header that leaves in doubt which column holds the states.
    pub fn under(header: Option<Row>, skipped: usize) -> Result<Self, ReadError> {
        let mut is_value_first = false;
        if let Some(header) = header
            && let [first, second] = header.cells()[..]
        {
            is_value_first = means_states(second) && !means_states(first);
            let is_in_doubt = !may_mean_states(first) && (skipped > 0 || may_mean_states(second));
            if is_in_doubt && !is_value_first {
                return Err(header.error(format_args!(
                    "expected the columns `state` and one reward, but found {} and {}",
                    quoted(first),
                    quoted(second)
                )));
            }
        }
        Ok(Self {
            skipped,
            is_value_first,
        })
    }

    /// The row's state and its value.
    pub fn of(self, row: Row<'_>) -> Result<[&str; 2], ReadError> {
        match row.cells().get(self.skipped..) {
            Some(&[value, state]) if self.is_value_first => Ok([state, value]),
            Some(&[state, value]) => Ok([state, value]),
            _ => Err(row.error(format_args!(
                "expected a state and its value, but found {}",
                quoted(row.text)
            ))),
        }
    }
}

/// Where a row has a model's variables and its value.
pub(super) struct VariableColumns {
    /// The column of each variable.
    pub variables: Vec<usize>,
    pub value: usize,
}

impl VariableColumns {
    /// `None` unless the headings are all the variables and one more, in any order.
    pub fn under(headings: &[&str], variables: &[Variable]) -> Option<Self> {
        if variables.is_empty() || headings.len() != variables.len() + 1 {
            return None;
        }
        let column = |variable: &Variable| headings.iter().position(|own| *own == variable.name);
        let variables: Vec<usize> = variables.iter().map(column).collect::<Option<_>>()?;
        let value = (0..headings.len()).find(|column| !variables.contains(column))?;
        Some(Self { variables, value })
    }
}

/// Refuses a header whose columns all say which state is meant, so that none is left for values.
pub(super) fn check_has_values(header: Row, variables: &[Variable]) -> Result<(), ReadError> {
    let headings = header.cells();
    let is_variable = |heading: &str| variables.iter().any(|own| own.name == heading);
    // A single letter may well name a reward.
    let is_of_states =
        |heading: &&str| is_variable(heading) || heading.len() > 1 && means_states(heading);
    match headings.last() {
        // A variable may be named as the column of values is.
        Some(last) if headings[..headings.len() - 1].contains(last) => Ok(()),
        Some(last) if headings.iter().all(is_of_states) => Err(header.error(format_args!(
            "the column {} lists states, and there is no column of values; add one, or give this \
             one another heading if it holds the values",
            quoted(last)
        ))),
        _ => Ok(()),
    }
}
