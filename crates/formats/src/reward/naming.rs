//! The names and numbers by which a file refers to states.

use crate::unguarded_text;
use std::collections::HashMap;
use twinstock_model::StateSpace;

/// How a file may refer to a model's states.
pub(crate) struct Naming<'a> {
    pub states: usize,
    /// The number that the model's own file gives its first state.
    pub first_state: usize,
    pub names: HashMap<&'a str, usize>,
    pub space: &'a dyn StateSpace,
}

impl<'a> Naming<'a> {
    pub fn new(states: usize, space: &'a dyn StateSpace, first_state: usize) -> Self {
        let names = space.names().iter().map(String::as_str).zip(0..).collect();
        Self {
            states,
            first_state,
            names,
            space,
        }
    }

    pub fn numbered(states: usize) -> Self {
        Self::new(states, &(), 0)
    }

    /// The cell may have the doubled quotes of CSV, and an apostrophe that guards against formulas.
    pub fn by_name(&self, cell: &str) -> Option<usize> {
        let find = |name: &str| {
            let found = self.names.get(name);
            found.or_else(|| self.names.get(unguarded_text(name)))
        };
        let found = find(cell).or_else(|| find(&cell.replace("\"\"", "\"")));
        found.copied()
    }
}
