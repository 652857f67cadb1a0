//! Every expression's value for a block of states.
//!
//! Each operation runs over the whole block, so the cost of interpreting it is shared, and its loop
//! takes vector instructions.

use super::packing::{Key, Layout};
use crate::budget::Budget;
use crate::compile::{Node, NodeId, Operation, Program};
use crate::diagnostic::Fault;

const LONGEST_BLOCK: usize = 256;

/// A large model gets shorter blocks, so that its columns hold about this many values.
const VALUES_IN_CACHE: usize = 1 << 17;

const SHORTEST_BLOCK: usize = 8;

/// A block is shorter still if it could otherwise have more moves than this.
const MOST_MOVES: usize = 1 << 21;

/// The states in a block. It depends only on the program.
pub(super) fn block_length(program: &Program) -> usize {
    let cached = VALUES_IN_CACHE / program.graph.nodes().len().max(1);
    let held = MOST_MOVES / program.branches.len().max(1);
    cached.clamp(SHORTEST_BLOCK, LONGEST_BLOCK).min(held.max(1))
}

pub(super) struct Columns {
    /// A column for each node.
    values: Vec<f64>,
    stride: usize,
    length: usize,
    variables: Vec<NodeId>,
    steps: Vec<(NodeId, Operation, [NodeId; 3])>,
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
        budget.take(size_of::<f64>() * nodes.len() * stride)?;
        let mut values = vec![0.0; nodes.len() * stride];
        let mut steps = Vec::new();
        let is_needed = program.graph.needed_by(roots);
        for (id, node) in nodes.iter().enumerate().filter(|&(id, _)| is_needed[id]) {
            match *node {
                Node::Constant(bits) => values[id * stride..][..stride].fill(f64::from_bits(bits)),
                Node::Apply(operation, operands) => {
                    budget.push(&mut steps, (id, operation, operands))?
                }
                Node::Variable(_) => {}
            }
        }
        Ok(Self {
            values,
            stride,
            length: 0,
            variables: program.variable_nodes.clone(),
            steps,
        })
    }

    pub fn evaluate<const W: usize>(&mut self, layout: &Layout, keys: &[Key<W>]) {
        self.length = keys.len();
        for (&node, field) in self.variables.iter().zip(&layout.fields) {
            for (value, key) in self.values[node * self.stride..].iter_mut().zip(keys) {
                *value = field.read(key) as f64;
            }
        }
        self.run_steps();
    }

    fn run_steps(&mut self) {
        for &(node, operation, operands) in &self.steps {
            let (earlier, rest) = self.values.split_at_mut(node * self.stride);
            let operands = operands.map(|operand| &earlier[operand * self.stride..][..self.length]);
            operation.apply_to_columns(operands, &mut rest[..self.length]);
        }
    }

    #[inline(always)]
    pub fn of(&self, node: NodeId) -> &[f64] {
        &self.values[node * self.stride..][..self.length]
    }
}
