//! Every expression's value for a block of states.
//!
//! Each operation runs over the whole block, so the cost of interpreting it is shared, and its loop
//! takes vector instructions.

use super::packing::{Key, Layout};
use crate::budget::Budget;
use crate::compile::{Graph, Node, NodeId, Operation, Program};
use crate::diagnostic::Fault;

const LONGEST_BLOCK: usize = 256;

/// A large model gets shorter blocks, so that its columns hold about this many values.
const VALUES_IN_CACHE: usize = 1 << 17;

const SHORTEST_BLOCK: usize = 8;

/// A block is shorter still if it could otherwise have more moves than this.
const MOST_MOVES: usize = 1 << 21;

/// What a node takes among the steps, whose list may be half empty.
const STEP_BYTES: usize = 80;

/// The states in a block. It depends only on the program.
pub(super) fn block_length(program: &Program) -> usize {
    let cached = VALUES_IN_CACHE / program.graph.nodes().len().max(1);
    let held = MOST_MOVES / program.branches.len().max(1);
    cached.clamp(SHORTEST_BLOCK, LONGEST_BLOCK).min(held.max(1))
}

/// What must be worked out for some nodes, in order.
#[derive(Clone, Default)]
pub(super) struct Steps {
    /// Each with its node.
    variables: Vec<(usize, NodeId)>,
    operations: Vec<(NodeId, Operation, [NodeId; 3])>,
}

impl Steps {
    pub fn new(graph: &Graph, is_needed: &[bool]) -> Self {
        let mut steps = Self::default();
        for (id, node) in graph
            .nodes()
            .iter()
            .enumerate()
            .filter(|&(id, _)| is_needed[id])
        {
            match *node {
                Node::Constant(_) => {}
                Node::Variable(variable) => steps.variables.push((variable, id)),
                Node::Apply(operation, operands) => {
                    steps.operations.push((id, operation, operands))
                }
            }
        }
        steps
    }
}

pub(super) struct Columns {
    /// A column for each node.
    values: Vec<f64>,
    stride: usize,
    length: usize,
    steps: Steps,
}

impl Columns {
    /// Only these nodes, and those that they need, will have values.
    pub fn new(
        program: &Program,
        roots: impl IntoIterator<Item = NodeId>,
        budget: &Budget,
    ) -> Result<Self, Fault> {
        let nodes = program.graph.nodes();
        let stride = block_length(program);
        budget.take((size_of::<f64>() * stride + STEP_BYTES) * nodes.len())?;
        let mut values = vec![0.0; nodes.len() * stride];
        let is_needed = program.graph.needed_by(roots);
        for (id, node) in nodes.iter().enumerate() {
            if let (true, &Node::Constant(bits)) = (is_needed[id], node) {
                values[id * stride..][..stride].fill(f64::from_bits(bits));
            }
        }
        Ok(Self {
            values,
            stride,
            length: 0,
            steps: Steps::new(&program.graph, &is_needed),
        })
    }

    /// The most states at a time.
    pub fn stride(&self) -> usize {
        self.stride
    }

    pub fn evaluate<const W: usize>(&mut self, layout: &Layout, keys: &[Key<W>]) {
        let steps = std::mem::take(&mut self.steps);
        self.evaluate_by(&steps, keys.len(), |variable, index| {
            layout.fields[variable].read(&keys[index])
        });
        self.steps = steps;
    }

    /// Takes these steps for so many states. `value` gives a variable's value in one of them.
    pub fn evaluate_by(
        &mut self,
        steps: &Steps,
        length: usize,
        value: impl Fn(usize, usize) -> i64,
    ) {
        self.length = length;
        for &(variable, node) in &steps.variables {
            for (index, slot) in self.values[node * self.stride..][..length]
                .iter_mut()
                .enumerate()
            {
                *slot = value(variable, index) as f64;
            }
        }
        self.run(steps);
    }

    fn run(&mut self, steps: &Steps) {
        for &(node, operation, operands) in &steps.operations {
            let (earlier, rest) = self.values.split_at_mut(node * self.stride);
            let operands = operands.map(|operand| &earlier[operand * self.stride..][..self.length]);
            operation.apply_to_columns(operands, &mut rest[..self.length]);
        }
    }

    #[inline(always)]
    pub fn of(&self, node: NodeId) -> &[f64] {
        &self.values[node * self.stride..][..self.length]
    }

    #[inline(always)]
    pub fn at(&self, node: NodeId, index: usize) -> f64 {
        self.values[node * self.stride + index]
    }
}
