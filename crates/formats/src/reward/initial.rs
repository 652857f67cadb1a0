//! A starting distribution.

use super::by_state::Values;
use super::labels::{self, INIT};
use super::naming::Naming;
use super::{npy, read_values};
use crate::lines::Lines;
use crate::{ReadError, text};
use std::path::Path;
use twinstock_generator::vector;
use twinstock_model::StateSpace;

/// Probabilities printed to six digits add up to 1 this closely.
const UNREMARKABLE_SUM: f64 = 1e-5;

/// And those printed to three digits, this closely.
const ROUNDED_SUM: f64 = 5e-3;

/// A starting distribution from a file.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Initial {
    /// The probability of each state.
    pub distribution: Vec<f64>,
    /// Things to tell the user about how the file was read.
    pub warnings: Vec<String>,
}

/// Reads a starting distribution, in any form of state rewards or as a distribution is written.
///
/// `first_state` is the number that the model's own file gives its first state. A `.lab` file gives
/// each of its initial states the same probability.
pub fn read_initial(
    path: impl AsRef<Path>,
    states: usize,
    space: &dyn StateSpace,
    first_state: usize,
) -> Result<Initial, ReadError> {
    let path = path.as_ref();
    let naming = &Naming::new(states, space, first_state);
    let refuse = |cause: String| Err(ReadError::in_file(path, cause));
    let Values {
        values: mut distribution,
        mut warnings,
        gaps,
    } = if text::extension(path) == "lab" {
        evenly_on_init(path, naming)?
    } else {
        read_values(path, naming)?
    };
    if let Some(state) = distribution
        .iter()
        .position(|&probability| probability < 0.0)
    {
        return refuse(format!(
            "the probability of state {state} is negative ({})",
            distribution[state]
        ));
    }
    let sum = vector::sum(&distribution);
    if (sum - 1.0).abs() > ROUNDED_SUM {
        // An array does not say what its numbers are.
        let hint = match &text::extension(path)[..] {
            "npy" => "; are they Laplace transforms?",
            _ => "",
        };
        return refuse(format!(
            "the probabilities add up to {sum}, but must add up to 1{hint}"
        ));
    } else if (sum - 1.0).abs() > UNREMARKABLE_SUM {
        warnings.push(format!(
            "{}: the probabilities add up to {sum}, and are scaled to 1",
            path.display()
        ));
    }
    warnings.extend(gaps.map(|doubt| format!("{}: {doubt}; the others get 0", path.display())));
    vector::update(&mut distribution, |probability| probability / sum);
    Ok(Initial {
        distribution,
        warnings,
    })
}

/// About how many states a distribution's file has: in text, its heading counts too.
///
/// Any fault is left to [`read_initial`].
pub fn states_in_initial(path: &Path, space: &dyn StateSpace) -> Option<usize> {
    if !path.is_file() {
        // A pipe can be read only once.
        return None;
    } else if text::extension(path) == "npy" {
        let axes = if space.is_grid() {
            space.variables().len()
        } else {
            1
        };
        return npy::size_of_last(path, axes);
    }
    let mut lines = Lines::open(path).ok()?;
    while lines.next().ok()?.is_some() {}
    Some(lines.number as usize)
}

fn evenly_on_init(path: &Path, naming: &Naming) -> Result<Values, ReadError> {
    let labels = labels::read(path, naming.states, naming.first_state)?;
    let init = labels
        .iter()
        .find(|label| label.name == INIT && !label.states.is_empty());
    let init = init.ok_or_else(|| ReadError::in_file(path, "no state has the label `init`"))?;
    let mut shares = init.indicator(naming.states);
    vector::normalize(&mut shares);
    Ok(Values::certain(shares))
}
