//! Commands and rewards as products of an outer part and an inner one.
//!
//! A guard is a conjunction, and a rate is a product. What depends only on the outer variables gives a block's factor.
//! The rest is a function of the inner ones, and of a few subexpressions of the outer ones: the event's *key*. Blocks with
//! the same states and the same key share a pattern.

use super::split::Split;
use crate::build::columns::{Columns, Steps};
use crate::compile::{Composition, Graph, Node, NodeId, Operation, Program};

/// A model with more ways to take its actions, or more terms in its rewards, gets the matrix.
const MOST_EVENTS: usize = 4000;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Move,
    Reward {
        index: u16,
        is_of_transitions: bool,
    },
    /// A guard that may fail. It only has to be finite.
    Check,
}

/// A number that exists only where all the conditions hold.
#[derive(Clone, Default)]
pub(super) struct Product {
    conditions: Vec<NodeId>,
    factors: Vec<NodeId>,
    divisors: Vec<NodeId>,
}

impl Product {
    fn nodes(&self) -> impl Iterator<Item = NodeId> {
        [&self.conditions, &self.factors, &self.divisors]
            .into_iter()
            .flatten()
            .copied()
    }

    /// NaN if it is at fault, or may be: a rate must have no negative factor, and no product may underflow.
    #[inline(always)]
    pub fn value(&self, role: Role, columns: &Columns, index: usize) -> Option<f64> {
        if self
            .conditions
            .iter()
            .any(|&node| columns.at(node, index) == 0.0)
        {
            return None;
        }
        let (mut product, mut has_zero, mut is_negative) = (1.0, false, false);
        for value in self.factors.iter().map(|&node| columns.at(node, index)) {
            product *= value;
            has_zero |= value == 0.0;
            is_negative |= value < 0.0;
        }
        for value in self.divisors.iter().map(|&node| columns.at(node, index)) {
            product /= value;
            is_negative |= value < 0.0;
        }
        let is_sound = product.is_normal() || (has_zero && product == 0.0);
        Some(if is_sound && !(is_negative && role == Role::Move) {
            product
        } else {
            f64::NAN
        })
    }
}

/// A variable, and the node of its next value.
pub(super) type Update = (usize, NodeId);

/// One way to take an action, or one term of a reward.
#[derive(Clone)]
pub(super) struct Event {
    pub role: Role,
    pub is_subtracted: bool,
    pub outer: Product,
    pub inner: Product,
    /// Those of outer variables that do not depend on inner ones.
    pub outer_updates: Vec<Update>,
    pub inner_updates: Vec<Update>,
    pub key: Vec<NodeId>,
    /// They evaluate the inner product and updates.
    pub steps: Steps,
}

impl Event {
    /// The nodes that are evaluated once for each block.
    pub fn outer_nodes(&self) -> impl Iterator<Item = NodeId> {
        let updates = self.outer_updates.iter().map(|update| update.1);
        self.outer
            .nodes()
            .chain(updates)
            .chain(self.key.iter().copied())
    }
}

/// For each node, whether it depends on outer variables and on inner ones.
struct Sides<'a> {
    graph: &'a Graph,
    of: Vec<[bool; 2]>,
}

impl Sides<'_> {
    /// The operation of a node that depends on both sides.
    fn mixed(&self, node: NodeId) -> Option<(Operation, [NodeId; 3])> {
        match self.graph.nodes()[node] {
            Node::Apply(operation, operands) if self.of[node] == [true; 2] => {
                Some((operation, operands))
            }
            _ => None,
        }
    }

    /// `c & v`, and `c ? v : 0`.
    fn conditional(&self, node: NodeId) -> Option<[NodeId; 2]> {
        match self.mixed(node)? {
            (Operation::Select, [condition, value, other])
                if self.graph.value(other) == Some(0.0) =>
            {
                Some([condition, value])
            }
            _ => None,
        }
    }

    fn side<'e>(&self, event: &'e mut Event, node: NodeId) -> &'e mut Product {
        if self.of[node][1] {
            &mut event.inner
        } else {
            &mut event.outer
        }
    }

    fn require(&self, event: &mut Event, condition: NodeId) {
        let mut waiting = vec![condition];
        while let Some(node) = waiting.pop() {
            match self
                .conditional(node)
                .filter(|_| waiting.len() < MOST_EVENTS)
            {
                Some(both) => waiting.extend(both),
                None => self.side(event, node).conditions.push(node),
            }
        }
    }

    /// Takes off the factors that depend on one side alone. Returns what is left, if anything.
    fn peel(&self, event: &mut Event, mut node: NodeId) -> Option<NodeId> {
        loop {
            node = match self.mixed(node) {
                None => break,
                Some((Operation::Multiply, [left, right, _])) => {
                    let [whole, rest] = if self.mixed(left).is_none() {
                        [left, right]
                    } else {
                        [right, left]
                    };
                    self.side(event, whole).factors.push(whole);
                    rest
                }
                Some((Operation::Divide, [left, right, _])) => {
                    self.side(event, right).divisors.push(right);
                    left
                }
                Some(_) => return Some(node),
            };
        }
        self.side(event, node).factors.push(node);
        None
    }

    /// Whether a sum's terms cancel no more when they are added up apart.
    fn keeps_digits(&self, sum: NodeId, [left, right]: [NodeId; 2], is_difference: bool) -> bool {
        let is_positive = |node| {
            let [least, most] = self.graph.ends(node)?;
            (least >= 0.0 || most <= 0.0).then_some(least >= 0.0)
        };
        let signs = is_positive(left).zip(is_positive(right));
        is_positive(sum).is_none()
            || signs.is_some_and(|(left, right)| (left == right) != is_difference)
    }

    /// Adds the terms of `event` times `value`.
    fn terms(&self, event: Event, value: NodeId, events: &mut Vec<Event>) -> Option<()> {
        let mut waiting = vec![(event, value)];
        while let Some((mut event, node)) = waiting.pop() {
            let Some(node) = self.peel(&mut event, node) else {
                events.push(event);
                continue;
            };
            match (self.conditional(node), self.mixed(node)) {
                // A factor that was taken off must be finite even where the condition fails, so it stays whole.
                (Some([condition, value]), _)
                    if event.inner.divisors.is_empty() && event.outer.divisors.is_empty() =>
                {
                    self.require(&mut event, condition);
                    waiting.push((event, value));
                }
                (
                    _,
                    Some((operation @ (Operation::Add | Operation::Subtract), [left, right, _])),
                ) if self.keeps_digits(node, [left, right], operation == Operation::Subtract) => {
                    waiting.push((event.clone(), left));
                    event.is_subtracted ^= operation == Operation::Subtract;
                    waiting.push((event, right));
                }
                _ => {
                    event.inner.factors.push(node);
                    events.push(event);
                }
            }
            (events.len() + waiting.len() <= MOST_EVENTS).then_some(())?;
        }
        Some(())
    }

    /// Finds the key, and the steps.
    fn finish(&self, event: &mut Event) {
        let updates = event.inner_updates.iter().map(|update| update.1);
        let roots: Vec<NodeId> = event.inner.nodes().chain(updates).collect();
        let is_needed = self.graph.needed_by(roots.iter().copied());
        let mixed = (0..is_needed.len())
            .filter(|&node| is_needed[node])
            .filter_map(|node| self.mixed(node));
        event.key = mixed
            .flat_map(|node| node.1)
            .chain(roots)
            .filter(|&node| self.of[node] == [true, false])
            .collect();
        event.key.sort_unstable();
        event.key.dedup();
        event.steps = Steps::new(self.graph, &is_needed);
    }
}

/// The sets of branches that can be taken together.
fn ways(composition: &Composition) -> Option<Vec<Vec<usize>>> {
    let within_limit = |ways: Vec<Vec<usize>>| (ways.len() <= MOST_EVENTS).then_some(ways);
    match composition {
        Composition::Branch(branch) => Some(vec![vec![*branch]]),
        Composition::Race(parts) => parts.iter().try_fold(Vec::new(), |mut all, part| {
            all.extend(ways(part)?);
            within_limit(all)
        }),
        Composition::Together(parts) => parts.iter().try_fold(vec![Vec::new()], |all, part| {
            let theirs = ways(part)?;
            let pairs = all.iter().flat_map(|ours| {
                theirs
                    .iter()
                    .map(move |theirs| [&ours[..], theirs].concat())
            });
            within_limit(pairs.take(MOST_EVENTS + 1).collect())
        }),
    }
}

/// The moves, and then the terms of the rewards and the checks. `None` if they are too many.
pub(super) fn events(program: &Program, split: &Split) -> Option<Vec<Event>> {
    let mut sides = Sides {
        graph: &program.graph,
        of: Vec::new(),
    };
    for node in program.graph.nodes() {
        sides.of.push(match *node {
            Node::Constant(_) => [false; 2],
            Node::Variable(variable) => [!split.is_inner[variable], split.is_inner[variable]],
            Node::Apply(_, operands) => {
                [0, 1].map(|side| operands.iter().any(|&operand| sides.of[operand][side]))
            }
        });
    }
    let empty = |role| Event {
        role,
        is_subtracted: false,
        outer: Product::default(),
        inner: Product::default(),
        outer_updates: Vec::new(),
        inner_updates: Vec::new(),
        key: Vec::new(),
        steps: Steps::default(),
    };
    let mut events = Vec::new();
    let mut of_actions = Vec::new();
    for action in &program.actions {
        let first = events.len();
        for way in ways(&action.composition)? {
            let mut event = empty(Role::Move);
            for branch in way.into_iter().map(|branch| &program.branches[branch]) {
                sides.require(&mut event, branch.guard);
                let rest = sides.peel(&mut event, branch.rate.node);
                event.inner.factors.extend(rest);
                for change in &branch.changes {
                    let is_inner =
                        split.is_inner[change.variable] || sides.of[change.value.node][1];
                    let updates = if is_inner {
                        &mut event.inner_updates
                    } else {
                        &mut event.outer_updates
                    };
                    updates.push((change.variable, change.value.node));
                }
            }
            events.push(event);
        }
        of_actions.push(first..events.len());
        (events.len() <= MOST_EVENTS).then_some(())?;
    }
    for (index, reward) in program.rewards.iter().enumerate() {
        for term in &reward.terms {
            let role = Role::Reward {
                index: index.try_into().ok()?,
                is_of_transitions: term.action.is_some(),
            };
            let of_move = |event: &Event| Event {
                outer: event.outer.clone(),
                inner: event.inner.clone(),
                ..empty(role)
            };
            let earners = match term.action {
                Some(action) => events[of_actions[action].clone()]
                    .iter()
                    .map(of_move)
                    .collect(),
                None => vec![empty(role)],
            };
            earners
                .into_iter()
                .try_for_each(|earner| sides.terms(earner, term.value.node, &mut events))?;
        }
    }
    for guard in &program.fallible_guards {
        let mut event = empty(Role::Check);
        sides.side(&mut event, guard.node).factors.push(guard.node);
        events.push(event);
    }
    (events.len() <= MOST_EVENTS).then_some(())?;
    events.iter_mut().for_each(|event| sides.finish(event));
    Some(events)
}
