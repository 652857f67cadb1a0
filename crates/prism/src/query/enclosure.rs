//! Formulas over values that have errors, by interval arithmetic.

use super::{Compiled, Operand, Path, Quantity, Query, StateFormula};
use crate::compile::{Node, NodeId, Operation};
use std::collections::HashMap;
use twinstock_model::StateSpace;

/// A value, and an interval around it that holds the true one.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[allow(missing_docs, reason = "the type describes its fields")]
pub struct Enclosure {
    pub value: f64,
    pub low: f64,
    pub high: f64,
}

impl Enclosure {
    /// A value without error.
    pub fn exact(value: f64) -> Self {
        Self {
            value,
            low: value,
            high: value,
        }
    }

    /// A value that may be off by so much. The ends are rounded outward, so it never looks like a count.
    pub fn around(value: f64, error: f64) -> Self {
        if error == 0.0 {
            return Self::exact(value);
        }
        Self {
            value,
            low: (value - error).next_down(),
            high: (value + error).next_up(),
        }
    }

    /// Whether it has no error.
    pub fn is_exact(self) -> bool {
        self.low == self.high || self.value.is_nan()
    }

    /// The most that it may be off by.
    pub fn error(self) -> f64 {
        if self.is_exact() {
            0.0
        } else {
            (self.value - self.low).max(self.high - self.value)
        }
    }

    /// Combines two by a function that rises with both.
    pub fn combine(self, other: Self, rising: fn(f64, f64) -> f64) -> Self {
        Self {
            value: rising(self.value, other.value),
            low: rising(self.low, other.low),
            high: rising(self.high, other.high),
        }
    }

    fn holds(self, number: f64) -> bool {
        self.low <= number && number <= self.high
    }
}

const EVERYTHING: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

/// The least and the greatest result, for an operation that is monotonic in each operand.
fn at_corners(operation: Operation, a: Enclosure, b: Enclosure) -> [f64; 2] {
    let corners = [
        (a.low, b.low),
        (a.low, b.high),
        (a.high, b.low),
        (a.high, b.high),
    ];
    let results = corners.map(|(a, b)| operation.apply([a, b, b]));
    if results.iter().any(|result| result.is_nan()) {
        return EVERYTHING;
    }
    let [low, high] = [f64::min, f64::max].map(|pick| results.into_iter().fold(results[0], pick));
    // Truth values and counts are not rounded, and nor is a product with 0.
    let is_whole = [a.low, a.high, b.low, b.high]
        .iter()
        .all(|end| end.fract() == 0.0);
    let may_round = matches!(
        operation,
        Operation::Add
            | Operation::Subtract
            | Operation::Multiply
            | Operation::Divide
            | Operation::Power
            | Operation::Log
    );
    if !may_round || is_whole || (low == high && (low == 0.0 || low.is_infinite())) {
        [low, high]
    } else {
        [low.next_down(), high.next_up()]
    }
}

fn apply(operation: Operation, [a, b, c]: [Enclosure; 3]) -> Enclosure {
    let value = operation.apply([a.value, b.value, c.value]);
    let is_whole_power = b.is_exact() && b.value.fract() == 0.0;
    let [low, high] = match operation {
        _ if value.is_nan() || [a, b, c].iter().all(|operand| operand.is_exact()) => [value; 2],
        Operation::Select if a.is_exact() => return if a.value != 0.0 { b } else { c },
        Operation::Select => [b.low.min(c.low), b.high.max(c.high)],
        Operation::Unless | Operation::Checked => return a,
        Operation::Equal | Operation::Unequal if a.low <= b.high && b.low <= a.high => [0.0, 1.0],
        Operation::Divide if b.holds(0.0) => EVERYTHING,
        Operation::Log if b.holds(1.0) => EVERYTHING,
        Operation::Modulo => [0.0, b.high],
        Operation::Power | Operation::IntegerPower if a.low < 0.0 => {
            match at_corners(operation, a, b) {
                ends if is_whole_power && a.high < 0.0 => ends,
                [low, high] if is_whole_power && b.value >= 0.0 => [low.min(0.0), high],
                _ => EVERYTHING,
            }
        }
        _ => at_corners(operation, a, b),
    };
    Enclosure { value, low, high }
}

/// What an [`Encloser`] takes from the checker.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Input {
    /// The label or the query.
    pub operand: Operand,
    /// Whether 1 less its value is meant. That is asked only of `P=? [ G a ]` and `S=? [ a ]`. They
    /// are the chances of `F !a` and of `!a`, which keep the digits that a subtraction would lose.
    pub is_complement: bool,
}

enum Step {
    Constant(f64),
    Variable(usize),
    Input(usize),
    /// On the results of earlier steps.
    Apply(Operation, [usize; 3]),
}

/// Evaluates one formula in one state after another.
pub struct Encloser<'a> {
    space: &'a dyn StateSpace,
    inputs: Vec<Input>,
    steps: Vec<Step>,
    variables: Vec<i64>,
    results: Vec<Enclosure>,
}

impl Compiled {
    pub(crate) fn operand_at(&self, node: NodeId) -> Option<Operand> {
        match self.graph.nodes()[node] {
            Node::Variable(index) => Some(self.operands[index.checked_sub(self.variables)?]),
            _ => None,
        }
    }

    fn input_at(&self, node: NodeId) -> Option<Input> {
        let Node::Apply(Operation::Subtract, [left, right, _]) = self.graph.nodes()[node] else {
            return self.operand_at(node).map(|operand| Input {
                operand,
                is_complement: false,
            });
        };
        let operand @ Operand::Query(index) = self.operand_at(right)? else {
            return None;
        };
        let has_complement = matches!(
            self.queries[index],
            Query::Operator(
                Quantity::Probability(Path::Always(_), _) | Quantity::LongRun(_),
                None
            )
        );
        (has_complement && self.graph.value(left) == Some(1.0)).then_some(Input {
            operand,
            is_complement: true,
        })
    }
}

impl<'a> Encloser<'a> {
    /// For a formula over the states of this space.
    pub fn new(compiled: &Compiled, formula: StateFormula, space: &'a dyn StateSpace) -> Self {
        let nodes = compiled.graph.nodes();
        let mut is_needed = vec![false; formula.node + 1];
        is_needed[formula.node] = true;
        for node in (0..=formula.node).rev() {
            if let Node::Apply(_, operands) = nodes[node]
                && is_needed[node]
                && compiled.input_at(node).is_none()
            {
                operands
                    .iter()
                    .for_each(|&operand| is_needed[operand] = true);
            }
        }
        let mut inputs = Vec::new();
        let mut steps = Vec::new();
        let mut step_of = HashMap::new();
        for node in (0..=formula.node).filter(|&node| is_needed[node]) {
            step_of.insert(node, steps.len());
            steps.push(match (compiled.input_at(node), nodes[node]) {
                (Some(input), _) => {
                    inputs.push(input);
                    Step::Input(inputs.len() - 1)
                }
                (_, Node::Constant(bits)) => Step::Constant(f64::from_bits(bits)),
                (_, Node::Variable(index)) => Step::Variable(index),
                (_, Node::Apply(operation, operands)) => {
                    Step::Apply(operation, operands.map(|node| step_of[&node]))
                }
            });
        }
        Self {
            space,
            inputs,
            steps,
            variables: vec![0; space.variables().len()],
            results: Vec::new(),
        }
    }

    /// What must be supplied.
    pub fn inputs(&self) -> &[Input] {
        &self.inputs
    }

    /// The value in a state. `input` gets an index into [`inputs`](Self::inputs).
    pub fn at(&mut self, state: usize, input: impl Fn(usize) -> Enclosure) -> Enclosure {
        if self
            .steps
            .iter()
            .any(|step| matches!(step, Step::Variable(_)))
        {
            self.space.values(state, &mut self.variables);
        }
        self.results.clear();
        for step in &self.steps {
            let result = match *step {
                Step::Constant(value) => Enclosure::exact(value),
                Step::Variable(index) => Enclosure::exact(self.variables[index] as f64),
                Step::Input(index) => input(index),
                Step::Apply(operation, operands) => {
                    apply(operation, operands.map(|step| self.results[step]))
                }
            };
            self.results.push(result);
        }
        self.results[self.steps.len() - 1]
    }
}
