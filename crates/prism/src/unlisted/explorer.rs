//! The states that a question needs, found as it asks for them.

use super::{Labels, Unlisted};
use crate::build::explorer::{Search, with_search};
use crate::compile::Operation;
use crate::query::{Compiled, StateFormula};
use std::sync::Arc;
use twinstock_generator::partial::PartialChain;
use twinstock_model::{ModelError, RewardModel};

/// A search that expands only the states that it is asked to.
pub struct Explorer<'a> {
    model: &'a Unlisted<'a>,
    search: &'a mut dyn Search,
}

impl Explorer<'_> {
    /// What has been found.
    pub fn chain(&self) -> &PartialChain {
        self.search.chain()
    }

    /// For each variable, its least and its greatest value outside the frontier.
    pub fn ranges(&self) -> &[[i64; 2]] {
        self.search.ranges()
    }

    /// The values of the variables in a state of the [`chain`](Self::chain).
    pub fn values(&self, state: usize) -> Vec<i64> {
        self.search.values(state)
    }

    /// Finds the transitions of these states of the frontier.
    pub fn expand(&mut self, states: &[usize]) -> Result<(), ModelError> {
        self.search
            .expand(states)
            .map_err(|fault| self.model.invalid(fault))
    }

    /// The model on the states outside the frontier, in the usual order. A transition to any other state leads to the
    /// start, which makes no deadlock or closed class.
    pub fn model(&mut self) -> Result<RewardModel, ModelError> {
        let mut model = self
            .search
            .model()
            .map_err(|fault| self.model.invalid(fault))?;
        self.model
            .text
            .complete_warnings(&self.model.program, &mut model.warnings);
        Ok(model)
    }
}

impl Unlisted<'_> {
    /// Makes the states final in which the formula has this truth value. One that only the chain can tell makes none so.
    pub fn end_where(
        &mut self,
        compiled: &Compiled,
        formula: StateFormula,
        holds: bool,
        labels: Labels,
    ) {
        let (node, true) = self.import(compiled, formula, labels) else {
            return;
        };
        let graph = &mut Arc::make_mut(&mut self.program).graph;
        let wanted = graph.constant(f64::from(holds));
        let is_final = graph.binary(Operation::Equal, node, wanted);
        self.ending = Some(self.ending.map_or(is_final, |earlier| {
            graph.binary(Operation::Max, earlier, is_final)
        }));
    }

    /// Runs `work` on a search that has found only the start.
    pub fn explore<T, E: From<ModelError>>(
        &self,
        mut work: impl FnMut(Explorer) -> Result<T, E>,
    ) -> Result<T, E> {
        let mut result = Err(ModelError::Cancelled.into());
        let mut run = |search: &mut dyn Search| {
            result = work(Explorer {
                model: self,
                search,
            })
        };
        with_search(&self.program, self.ending, &self.budget.stage(), &mut run)
            .map_err(|fault| self.invalid(fault))?;
        result
    }
}
