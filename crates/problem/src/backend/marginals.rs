//! Summaries of a distribution, for drawing.

use std::ops::Range;
use twinstock_model::StateSpace;

/// A variable that spans more values than this is summed over equal steps.
const MOST_VALUES: u64 = 1 << 20;

/// The distribution of one variable, or of the state's number.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Marginal {
    /// A title for its picture.
    pub title: String,
    /// The variable's name.
    pub variable: String,
    /// The least value.
    pub first: i64,
    /// The number of values that each probability covers.
    pub step: u64,
    /// The probabilities, from the least value up.
    pub probabilities: Vec<f64>,
}

/// The joint distribution of two variables that count from 0, summed over bins.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct JointMarginal {
    /// A title for its picture.
    pub title: String,
    /// The variables' names.
    pub variables: [String; 2],
    /// The number of values of each.
    pub levels: [usize; 2],
    /// Each bin's values of the two, and its probability.
    pub bins: Vec<([Range<usize>; 2], f64)>,
    /// The greatest values of a region from the origin that is worth marking.
    pub marked: Option<[usize; 2]>,
}

/// The pictures of a distribution.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Marginals {
    /// Two variables together, if the family names such a pair.
    pub joint: Option<JointMarginal>,
    /// Each other variable alone.
    pub singles: Vec<Marginal>,
}

impl Marginal {
    /// Of a variable that counts from 0.
    pub fn counted(title: &str, variable: &str, probabilities: Vec<f64>) -> Self {
        Self {
            title: title.to_owned(),
            variable: variable.to_owned(),
            first: 0,
            step: 1,
            probabilities,
        }
    }
}

impl JointMarginal {
    /// One with no region marked.
    pub fn new(
        title: &str,
        variables: [&str; 2],
        levels: [usize; 2],
        bins: Vec<([Range<usize>; 2], f64)>,
    ) -> Self {
        Self {
            title: title.to_owned(),
            variables: variables.map(str::to_owned),
            levels,
            bins,
            marked: None,
        }
    }
}

impl Marginals {
    /// These pictures.
    pub fn new(joint: Option<JointMarginal>, singles: Vec<Marginal>) -> Self {
        Self { joint, singles }
    }

    pub(crate) fn of(distribution: &[f64], space: &dyn StateSpace) -> Self {
        let variables = space.variables();
        if variables.is_empty() {
            let whole = Marginal::counted("Long-run distribution", "state", distribution.to_vec());
            return Self::new(None, vec![whole]);
        }
        let empty = |(variable, [least, most]): (&twinstock_model::Variable, [i64; 2])| {
            let span = most.abs_diff(least);
            let step = span / MOST_VALUES + 1;
            let zeros = vec![0.0; (span / step) as usize + 1];
            Marginal {
                first: least,
                step,
                ..Marginal::counted(&variable.name, &variable.name, zeros)
            }
        };
        let extremes = extremes(space, distribution.len());
        let mut singles: Vec<Marginal> = variables.iter().zip(extremes).map(empty).collect();
        let mut values = vec![0; variables.len()];
        for (state, probability) in distribution.iter().enumerate() {
            space.values(state, &mut values);
            for (single, value) in singles.iter_mut().zip(&values) {
                let index = value.abs_diff(single.first) / single.step;
                single.probabilities[index as usize] += probability;
            }
        }
        Self::new(None, singles)
    }
}

/// The least and the greatest value that each variable takes in any state.
fn extremes(space: &dyn StateSpace, states: usize) -> Vec<[i64; 2]> {
    let mut values = vec![0; space.variables().len()];
    let mut extremes = vec![[i64::MAX, i64::MIN]; values.len()];
    for state in 0..states {
        space.values(state, &mut values);
        for ([least, most], &value) in extremes.iter_mut().zip(&values) {
            *least = value.min(*least);
            *most = value.max(*most);
        }
    }
    extremes
}
