//! The initial state: from each variable's `init`, or the one solution of an `init` block.

use super::expressions::{Compiler, INTEGER_FAILURE};
use super::operation::Range;
use super::{Graph, NodeId};
use crate::diagnostic::Fault;
use crate::syntax::{Domain, Expression, Type};
use twinstock_model::Variable;

/// The most operations spent on finding the solution of an `init` block.
const MAX_SEARCH: usize = 50_000_000;

impl Compiler<'_> {
    pub fn initial_state(&mut self, variables: &[Variable]) -> Result<Vec<i64>, Fault> {
        let mut state = Vec::new();
        for (entry, variable) in self.symbols.variables.iter().zip(variables) {
            let declaration = self.declaration(entry);
            let Some(initial) = &declaration.initial else {
                let is_unbounded = matches!(declaration.domain, Domain::Unbounded);
                let needs_start = !is_unbounded && self.model.initial.is_none();
                if needs_start && self.bounds(entry)?[0].is_infinite() {
                    let cause = format!(
                        "`{}` has no least value to start at; give it an `init`",
                        variable.name
                    );
                    return Err(entry.name.fault(cause));
                }
                state.push(if is_unbounded {
                    0
                } else {
                    *variable.range.start()
                });
                continue;
            };
            if self.model.initial.is_some() {
                return Err(initial
                    .fault("with an `init` block, a variable cannot have an `init` of its own"));
            }
            let value = self.fixed(initial, self.variables[state.len()].kind, entry.owner)?;
            if value.is_infinite() {
                return Err(initial.fault(format!(
                    "`{}` would start at {value}, and a start must be finite",
                    variable.name
                )));
            }
            let value = value as i64;
            if !variable.range.contains(&value) {
                let Variable { name, range, .. } = variable;
                let cause = format!(
                    "`{name}` starts at {value}, outside its range [{}..{}]",
                    range.start(),
                    range.end()
                );
                return Err(initial.fault(cause));
            }
            state.push(value);
        }
        match &self.model.initial {
            Some(condition) => self.only_solution(condition, variables),
            None => Ok(state),
        }
    }

    fn only_solution(
        &mut self,
        condition: &Expression,
        variables: &[Variable],
    ) -> Result<Vec<i64>, Fault> {
        let root = self.typed(condition, Type::Bool, None)?.node;
        if self.is_trial {
            return Ok(Vec::new());
        }
        // A part of the search waits for each bit of a state, with the ends of every variable.
        let bits = |variable: &Variable| {
            1 + variable
                .range
                .end()
                .abs_diff(*variable.range.start())
                .max(1)
                .ilog2() as usize
        };
        let waiting = variables
            .len()
            .saturating_mul(variables.iter().map(bits).sum());
        self.budget
            .stage()
            .take(size_of::<[f64; 2]>() * waiting.min(2 * MAX_SEARCH))?;
        let solutions = first_two_solutions(&self.graph, root, variables)
            .map_err(|cause| condition.fault(cause))?;
        match &solutions[..] {
            [only] => Ok(only.iter().map(|&value| value as i64).collect()),
            [] => Err(condition.fault("no state meets this condition")),
            _ => Err(condition
                .fault("several states meet this condition, and a model needs one initial state")),
        }
    }
}

/// Halves the ranges, and drops each part in which the condition cannot hold.
fn first_two_solutions(
    graph: &Graph,
    root: NodeId,
    variables: &[Variable],
) -> Result<Vec<Vec<f64>>, &'static str> {
    let is_needed = graph.needed_by([root]);
    let nodes: Vec<NodeId> = (0..=root).filter(|&node| is_needed[node]).collect();
    let ends = |variable: &Variable| [*variable.range.start() as f64, *variable.range.end() as f64];
    let mut waiting: Vec<Vec<[f64; 2]>> = vec![variables.iter().map(ends).collect()];
    let mut solutions = Vec::new();
    let mut ranges = Vec::new();
    let mut work = 0;
    while let Some(part) = waiting.pop().filter(|_| solutions.len() < 2) {
        work += nodes.len() + part.len();
        if work > MAX_SEARCH {
            return Err(
                "the search for a state that meets this condition takes too long; give each variable an `init`",
            );
        } else if graph.range_within(&nodes, &part, &mut ranges) == Range::Between([0.0; 2]) {
            continue;
        }
        if let Some(variable) = part.iter().position(|[low, high]| low < high) {
            let [low, high] = part[variable];
            let middle = low.midpoint(high).floor();
            for half in [[middle + 1.0, high], [low, middle]] {
                let mut narrower = part.clone();
                narrower[variable] = half;
                waiting.push(narrower);
            }
            continue;
        }
        let state: Vec<f64> = part.iter().map(|ends| ends[0]).collect();
        match graph.value_in(&nodes, &state) {
            0.0 => {}
            1.0 => solutions.push(state),
            _ => return Err(INTEGER_FAILURE),
        }
    }
    Ok(solutions)
}
