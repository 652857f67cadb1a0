//! All of a model's expressions as one graph. A node comes after its operands, and occurs once.

use super::operation::{Operation, Range};
use foldhash::HashMap;

pub(crate) type NodeId = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    /// The bits of a double.
    Constant(u64),
    Variable(usize),
    /// An operation that takes fewer than three operands repeats its last.
    Apply(Operation, [NodeId; 3]),
}

#[derive(Clone, Default)]
pub(crate) struct Graph {
    nodes: Vec<Node>,
    ranges: Vec<Range>,
    known: HashMap<Node, NodeId>,
}

impl Graph {
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    fn insert(&mut self, node: Node, range: Range) -> NodeId {
        *self.known.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            self.ranges.push(range);
            self.nodes.len() - 1
        })
    }

    pub fn constant(&mut self, value: f64) -> NodeId {
        self.insert(Node::Constant(value.to_bits()), Range::around([value; 4]))
    }

    pub fn variable(&mut self, variable: usize, ends: [f64; 2]) -> NodeId {
        self.insert(Node::Variable(variable), Range::Between(ends))
    }

    /// A variable that may have any value, infinite ones too.
    pub fn unbounded_variable(&mut self, variable: usize) -> NodeId {
        self.insert(Node::Variable(variable), Range::Unknown)
    }

    /// The value of a node that is the same in every state.
    pub fn value(&self, node: NodeId) -> Option<f64> {
        match self.nodes[node] {
            Node::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    /// The least and the greatest value that a node can take, if they are known.
    pub fn ends(&self, node: NodeId) -> Option<[f64; 2]> {
        self.ranges[node].ends()
    }

    pub(super) fn range(&self, node: NodeId) -> Range {
        self.ranges[node]
    }

    pub fn apply(&mut self, operation: Operation, operands: [NodeId; 3]) -> NodeId {
        match (operation, operands.map(|operand| self.value(operand))) {
            (_, [Some(a), Some(b), Some(c)]) => self.constant(operation.apply([a, b, c])),
            (Operation::Select, [Some(condition), ..]) => {
                operands[if condition != 0.0 { 1 } else { 2 }]
            }
            (Operation::Multiply, [Some(1.0), ..]) => operands[1],
            (Operation::Multiply, [_, Some(1.0), _]) => operands[0],
            _ if let Some(node) = self.beside_infinity(operation, operands) => node,
            _ => {
                let range = operation.range(operands.map(|operand| self.ranges[operand]));
                self.insert(Node::Apply(operation, operands), range)
            }
        }
    }

    /// What an operation on an infinite constant and a finite value comes to, where that is plain.
    fn beside_infinity(&mut self, operation: Operation, [a, b, _]: [NodeId; 3]) -> Option<NodeId> {
        use Operation::*;
        let (finite, results) =
            match [a, b].map(|node| self.value(node).filter(|value| value.is_infinite())) {
                [Some(a), None] => (b, self.ends(b)?.map(|b| operation.apply([a, b, b]))),
                [None, Some(b)] => (a, self.ends(a)?.map(|a| operation.apply([a, b, b]))),
                _ => return None,
            };
        match operation {
            Min | Max if results[0].is_finite() => Some(finite),
            Min | Max | Less | AtMost | Equal | Unequal | Add | Subtract | Divide
                if results[0] == results[1] =>
            {
                Some(self.constant(results[0]))
            }
            _ => None,
        }
    }

    pub fn binary(&mut self, operation: Operation, left: NodeId, right: NodeId) -> NodeId {
        self.apply(operation, [left, right, right])
    }

    /// For each node, whether these depend on it.
    pub fn needed_by(&self, roots: impl IntoIterator<Item = NodeId>) -> Vec<bool> {
        let mut is_needed = vec![false; self.nodes.len()];
        for root in roots {
            is_needed[root] = true;
        }
        for (id, node) in self.nodes.iter().enumerate().rev() {
            if let (true, Node::Apply(_, operands)) = (is_needed[id], node) {
                operands
                    .iter()
                    .for_each(|&operand| is_needed[operand] = true);
            }
        }
        is_needed
    }

    /// The range of the last of these rising nodes, when each variable keeps within its ends.
    /// `ranges` is working space.
    pub fn range_within(
        &self,
        nodes: &[NodeId],
        ends: &[[f64; 2]],
        ranges: &mut Vec<Range>,
    ) -> Range {
        ranges.resize(self.nodes.len(), Range::Unknown);
        for &id in nodes {
            ranges[id] = match self.nodes[id] {
                Node::Constant(_) => self.ranges[id],
                Node::Variable(variable) => Range::Between(ends[variable]),
                Node::Apply(operation, operands) => {
                    operation.range(operands.map(|operand| ranges[operand]))
                }
            };
        }
        nodes.last().map_or(Range::Unknown, |&last| ranges[last])
    }

    /// The value of the last of these rising nodes in one state.
    pub(super) fn value_in(&self, nodes: &[NodeId], state: &[f64]) -> f64 {
        let mut values = vec![0.0; self.nodes.len()];
        for &id in nodes {
            values[id] = match self.nodes[id] {
                Node::Constant(bits) => f64::from_bits(bits),
                Node::Variable(variable) => state[variable],
                Node::Apply(operation, operands) => {
                    operation.apply(operands.map(|operand| values[operand]))
                }
            };
        }
        nodes.last().map_or(f64::NAN, |&last| values[last])
    }
}
