//! What a model's states are called.

use std::ops::RangeInclusive;

/// One coordinate of a state.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Variable {
    /// Its name.
    pub name: String,
    /// The values that it may take.
    pub range: RangeInclusive<i64>,
    /// Whether 0 and 1 stand for false and true.
    pub is_boolean: bool,
}

impl Variable {
    /// A variable that takes whole numbers.
    pub fn new(name: impl Into<String>, range: RangeInclusive<i64>) -> Self {
        Self {
            name: name.into(),
            range,
            is_boolean: false,
        }
    }
}

/// States as values of variables, or by name. Without either, a state has only its number.
pub trait StateSpace: Send + Sync {
    /// The variables, if there are any.
    fn variables(&self) -> &[Variable] {
        &[]
    }

    /// Writes the value of each variable in this state.
    fn values(&self, state: usize, values: &mut [i64]) {
        _ = (state, values);
    }

    /// The state in which the variables have these values.
    fn find(&self, values: &[i64]) -> Option<usize> {
        _ = values;
        None
    }

    /// How many of the first variables a user must give, when giving them in order.
    fn leading_variables(&self) -> usize {
        self.variables().len()
    }

    /// The name of each state, or none at all.
    fn names(&self) -> &[String] {
        &[]
    }

    /// Whether every combination of the variables' values is a state, in lexicographic order.
    fn is_grid(&self) -> bool {
        false
    }
}

/// States that have only their numbers.
impl StateSpace for () {}

/// States by name.
impl StateSpace for Vec<String> {
    fn names(&self) -> &[String] {
        self
    }
}

/// Every combination of these variables' values, with the last changing fastest.
impl StateSpace for Vec<Variable> {
    fn variables(&self) -> &[Variable] {
        self
    }

    fn values(&self, mut state: usize, values: &mut [i64]) {
        for (value, variable) in values.iter_mut().zip(self).rev() {
            *value = variable.range.start() + (state % levels(variable)) as i64;
            state /= levels(variable);
        }
    }

    fn find(&self, values: &[i64]) -> Option<usize> {
        let mut state = 0;
        for (value, variable) in values.iter().zip(self) {
            if !variable.range.contains(value) {
                return None;
            }
            state = state * levels(variable) + (value - variable.range.start()) as usize;
        }
        (values.len() == self.len()).then_some(state)
    }

    fn is_grid(&self) -> bool {
        true
    }
}

fn levels(variable: &Variable) -> usize {
    (variable.range.end() - variable.range.start()) as usize + 1
}
