//! What a model's expressions do far along an unlimited variable, by interval arithmetic.
//!
//! The *level* is the variable's value times the sign of its [`Side`], so it always rises toward the missing limit.

use super::Unlisted;
use crate::compile::{Composition, Graph, Node, NodeId, Operation, Range, Side};

/// Stands for no limit. Integers are still exact there.
const FURTHEST_LEVEL: f64 = 1e15;

/// The doublings of the distance from the start within which a change is looked for.
const DOUBLINGS: i32 = 40;

/// The parts into which the last doubling with a change is divided.
const PARTS: u32 = 32;

/// How a node depends on the level, from some level on.
#[derive(Clone, Copy, PartialEq)]
enum Form {
    /// It is this slope times the level, plus a function of the other variables.
    Linear(f64),
    Other,
}

const FLAT: Form = Form::Linear(0.0);

/// A bound on an absolute value: `size` at some level, times exp(`rate`) for each level beyond.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[allow(missing_docs, reason = "the type describes its fields")]
pub struct Growth {
    pub size: f64,
    pub rate: f64,
}

impl Growth {
    fn flat(size: f64) -> Self {
        Self { size, rate: 0.0 }
    }

    fn plus(self, other: Self) -> Self {
        Self {
            size: self.size + other.size,
            rate: self.rate.max(other.rate),
        }
    }
}

fn largest(range: Range) -> Option<f64> {
    range.ends().map(|[low, high]| high.max(-low))
}

fn point(range: Range) -> Option<f64> {
    range
        .ends()
        .filter(|ends| ends[0] == ends[1])
        .map(|ends| ends[0])
}

/// The operand that a choice comes to, if the ranges leave only one.
fn chosen(operation: Operation, [a, b, c]: [NodeId; 3], ranges: &[Range]) -> Option<NodeId> {
    match (operation, ranges[a].ends(), ranges[b].ends()) {
        (Operation::Checked | Operation::Unless, ..) => Some(a),
        (Operation::Select, ..) => Some(if point(ranges[a])? != 0.0 { b } else { c }),
        (Operation::Min, Some(low), Some(high)) | (Operation::Max, Some(high), Some(low))
            if low[1] <= high[0] =>
        {
            Some(a)
        }
        (Operation::Min, Some(high), Some(low)) | (Operation::Max, Some(low), Some(high))
            if low[1] <= high[0] =>
        {
            Some(b)
        }
        _ => None,
    }
}

/// Some nodes along one side, with each other variable within its ends.
struct Along<'a> {
    graph: &'a Graph,
    /// With all that they need, in rising order.
    nodes: Vec<NodeId>,
    side: Side,
    ends: Vec<[f64; 2]>,
    /// The sides that move out together with it, each with its level less this side's.
    together: Vec<(Side, f64)>,
}

impl Along<'_> {
    /// The range of each node between two levels.
    fn ranges(&self, [from, to]: [f64; 2]) -> Vec<Range> {
        let mut ends = self.ends.clone();
        for &(side, ahead) in self.together.iter().chain([&(self.side, 0.0)]) {
            let [from, to] = [from + ahead, to + ahead];
            ends[side.variable] = if side.sign > 0 {
                [from, to]
            } else {
                [-to, -from]
            };
        }
        let mut ranges = Vec::new();
        self.graph.range_within(&self.nodes, &ends, &mut ranges);
        ranges
    }

    fn operations(&self) -> impl Iterator<Item = (NodeId, Operation, [NodeId; 3])> {
        self.nodes
            .iter()
            .filter_map(|&node| match self.graph.nodes()[node] {
                Node::Apply(operation, operands) => Some((node, operation, operands)),
                _ => None,
            })
    }

    /// For each comparison, and each operation like one, whether it keeps to one case between two levels.
    fn verdicts(&self, levels: [f64; 2]) -> Vec<Option<bool>> {
        use Operation::*;
        let ranges = self.ranges(levels);
        let verdict = |(node, operation, operands): (NodeId, Operation, [NodeId; 3])| {
            let (a, b) = ranges[operands[0]].ends().zip(ranges[operands[1]].ends())?;
            let [low, high] = ranges[node].ends()?;
            match operation {
                Less | AtMost | Equal | Unequal => Some(low == high),
                Min | Max => Some(a[1] < b[0] || b[1] < a[0]),
                // A ceiling is a floor of the negative, so its first step is from −1 to −2.
                Floor | Round => Some(low == high || low > 1.0 || high < -1.0),
                _ => None,
            }
        };
        self.operations().map(verdict).collect()
    }

    /// The distance from `start` beyond which no comparison turns. One that never settles does not count.
    fn last_change(&self, start: f64) -> f64 {
        let distance = |doublings: i32| 2f64.powi(doublings) - 1.0;
        let verdicts = |from: f64, to: f64| self.verdicts([start + from, start + to]);
        let mut has_settled = vec![false; self.operations().count()];
        for doublings in (0..DOUBLINGS).rev() {
            let (from, to) = (distance(doublings), distance(doublings + 1));
            let turns = |verdicts: &[Option<bool>], has_settled: &[bool]| {
                verdicts
                    .iter()
                    .zip(has_settled)
                    .any(|(&verdict, &has_settled)| has_settled && verdict == Some(false))
            };
            let whole = verdicts(from, to);
            let between =
                |part: u32| from + ((to - from) * f64::from(part) / f64::from(PARTS)).ceil();
            let turns_in =
                |&part: &u32| turns(&verdicts(between(part), between(part + 1)), &has_settled);
            if turns(&whole, &has_settled)
                && let Some(part) = (0..PARTS).rfind(turns_in)
            {
                return between(part + 1);
            }
            has_settled
                .iter_mut()
                .zip(whole)
                .for_each(|(has, verdict)| *has |= verdict == Some(true));
        }
        0.0
    }

    /// The form of each node from a level on, and its range there.
    fn forms(&self, level: f64) -> (Vec<Form>, Vec<Range>) {
        use {Form::Linear, Operation::*};
        let ranges = self.ranges([level, FURTHEST_LEVEL]);
        let form_of = |node: &Node| match *node {
            Node::Variable(variable) if variable == self.side.variable => {
                Linear(self.side.sign as f64)
            }
            _ => FLAT,
        };
        let mut forms: Vec<Form> = self.graph.nodes().iter().map(form_of).collect();
        for (node, operation, operands) in self.operations() {
            let [left, right, _] = operands.map(|operand| point(ranges[operand]));
            forms[node] = match (operation, operands.map(|operand| forms[operand])) {
                (_, [FLAT, FLAT, FLAT]) => FLAT,
                _ if point(ranges[node]).is_some() => FLAT,
                _ if let Some(operand) = chosen(operation, operands, &ranges) => forms[operand],
                (Add, [Linear(a), Linear(b), _]) => Linear(a + b),
                (Subtract, [Linear(a), Linear(b), _]) => Linear(a - b),
                (Multiply, [Linear(a), ..]) if let Some(factor) = right => Linear(a * factor),
                (Multiply, [_, Linear(b), _]) if let Some(factor) = left => Linear(factor * b),
                (Divide, [Linear(a), ..]) if let Some(divisor) = right => Linear(a / divisor),
                (Select, [FLAT, then, otherwise]) if then == otherwise => then,
                (Min | Max, [a, b, _]) if a == b => a,
                _ => Form::Other,
            };
        }
        (forms, ranges)
    }

    /// A bound on each node from a level on. A linear one is taken to double in no fewer than `span` levels.
    fn growths(&self, level: f64, span: f64) -> Vec<Option<Growth>> {
        use {Form::Linear, Operation::*};
        let (forms, beyond) = self.forms(level);
        let here = self.ranges([level; 2]);
        let mut growths = vec![None; forms.len()];
        for &node in &self.nodes {
            let of_operation = |operation, [a, b, c]: [NodeId; 3]| -> Option<Growth> {
                let [first, second, third]: [Option<Growth>; 3] =
                    [a, b, c].map(|operand| growths[operand]);
                Some(match (operation, forms[a], forms[b]) {
                    _ if let Some(operand) = chosen(operation, [a, b, c], &beyond) => {
                        growths[operand]?
                    }
                    (Add | Subtract | Min | Max, ..) => first?.plus(second?),
                    (Select, ..) => second?.plus(third?),
                    (Floor | Round, ..) => first?.plus(Growth::flat(1.0)),
                    (Multiply, ..) => Growth {
                        size: first?.size * second?.size,
                        rate: first?.rate + second?.rate,
                    },
                    (Divide, ..) => {
                        let [low, high] = beyond[b].ends()?;
                        let least = Some(low.max(-high)).filter(|&least| least > 0.0)?;
                        Growth {
                            size: first?.size / least,
                            ..first?
                        }
                    }
                    (Power | IntegerPower, _, FLAT) => {
                        let [low, high] = here[b].ends().filter(|ends| ends[0] >= 0.0)?;
                        Growth {
                            size: first?.size.powf(low).max(first?.size.powf(high)),
                            rate: first?.rate * high,
                        }
                    }
                    (Power | IntegerPower, FLAT, Linear(slope)) => {
                        let [low, high] = here[a]
                            .ends()
                            .filter(|ends| ends[0] > 0.0)?
                            .map(|base| slope * base.ln());
                        Growth {
                            size: largest(here[node])?,
                            rate: low.max(high).max(0.0),
                        }
                    }
                    _ => return None,
                })
            };
            let growth = match (forms[node], self.graph.nodes()[node]) {
                (FLAT, _) => largest(here[node]).map(Growth::flat),
                (Linear(slope), _) => largest(here[node]).map(|size| {
                    let size = size.max(slope.abs() * span);
                    Growth {
                        size,
                        rate: slope.abs() / size,
                    }
                }),
                (_, Node::Apply(operation, operands)) => of_operation(operation, operands),
                _ => None,
            };
            growths[node] = growth.or(largest(beyond[node]).map(Growth::flat));
        }
        growths
    }
}

impl Unlisted<'_> {
    fn along(
        &self,
        side: Side,
        roots: impl IntoIterator<Item = NodeId>,
        ranges: &[[i64; 2]],
    ) -> Along<'_> {
        let is_needed = self.program.graph.needed_by(roots);
        Along {
            graph: &self.program.graph,
            nodes: (0..is_needed.len())
                .filter(|&node| is_needed[node])
                .collect(),
            side,
            together: Vec::new(),
            ends: ranges
                .iter()
                .map(|ends| ends.map(|end| end as f64))
                .collect(),
        }
    }

    /// The declared ranges, with each side cut at so many levels from the start.
    pub fn ranges(&self, room: impl Fn(usize) -> i64) -> Vec<[i64; 2]> {
        let declared = self
            .variables()
            .iter()
            .map(|variable| [*variable.range.start(), *variable.range.end()]);
        let mut ranges: Vec<[i64; 2]> = declared.collect();
        for (index, side) in self.sides().iter().enumerate() {
            let [least, most] = ranges[side.variable];
            ranges[side.variable][side.end()] =
                (self.start()[side.variable] + side.sign * room(index)).clamp(least, most);
        }
        ranges
    }

    fn all_roots(&self) -> impl Iterator<Item = NodeId> {
        let own = self
            .program
            .transition_roots()
            .chain(self.program.reward_roots());
        own.chain(self.watched.iter().copied()).chain(self.ending)
    }

    /// The longest period of a remainder that depends on this side's variable, among these nodes.
    fn longest_period(&self, side: Side, roots: impl IntoIterator<Item = NodeId>) -> Option<f64> {
        let along = self.along(side, roots, &self.ranges(|_| 1));
        let level = side.level(self.start()) as f64;
        let (forms, near) = (along.forms(level).0, along.ranges([level, level + 1.0]));
        let remainders = along
            .operations()
            .filter(|found| found.1 == Operation::Modulo && forms[found.0] != FLAT);
        remainders
            .map(|(_, _, operands)| largest(near[operands[1]]).unwrap_or(0.0))
            .reduce(f64::max)
    }

    /// The levels after which a remainder of this side's variable repeats in the transitions, or else 1.
    pub fn period(&self, side: Side) -> i64 {
        self.longest_period(side, self.program.transition_roots())
            .map_or(1, |period| (period as i64).max(2))
    }

    /// The last change along one side, with the other variables at the start, or so many levels out on each side.
    fn last_change_among(&self, side: Side, others: &[(Side, i64)]) -> f64 {
        let mut along = self.along(side, self.all_roots(), &self.ranges(|_| 0));
        for &(other, distance) in others {
            along.ends[other.variable] =
                [(self.start()[other.variable] + other.sign * distance) as f64; 2];
        }
        along.last_change(side.level(self.start()) as f64)
    }

    /// The same, as the other unlimited variables move out with it.
    fn last_change_together(&self, side: Side) -> f64 {
        let mut along = self.along(side, self.all_roots(), &self.ranges(|_| 0));
        let start = side.level(self.start());
        let mut others: Vec<Side> = self
            .sides()
            .iter()
            .copied()
            .filter(|other| other.variable != side.variable)
            .collect();
        // Of a variable's two sides, the later counts.
        others.sort_by_key(|other| other.sign == side.sign);
        along.together = others
            .iter()
            .map(|&other| (other, (other.level(self.start()) - start) as f64))
            .collect();
        if others.is_empty() {
            0.0
        } else {
            along.last_change(start as f64)
        }
    }

    fn last_changes(&self) -> Vec<i64> {
        let alone = |&side: &Side| {
            let period = self.longest_period(side, self.all_roots()).unwrap_or(0.0);
            self.last_change_among(side, &[])
                .max(self.last_change_together(side))
                .max(period) as i64
        };
        let mut changes: Vec<i64> = self.sides().iter().map(alone).collect();
        // A condition on one variable may count only once another has passed a change of its own.
        for _ in 0..if self
            .sides()
            .iter()
            .any(|side| side.variable != self.sides()[0].variable)
        {
            2
        } else {
            0
        } {
            let mut passed: Vec<(Side, i64)> = self
                .sides()
                .iter()
                .zip(&changes)
                .map(|(&side, &last)| (side, last + 1))
                .collect();
            passed.sort_by_key(|entry| (entry.1, entry.0.sign));
            for (&side, last) in self.sides().iter().zip(&mut changes) {
                *last = (*last).max(self.last_change_among(side, &passed) as i64);
            }
        }
        changes
    }

    /// About the levels from the start to the last one where a transition, a reward or a watched formula does something new.
    pub fn last_change(&self, side: Side) -> i64 {
        let changes = self.changes.get_or_init(|| self.last_changes());
        self.sides()
            .iter()
            .position(|&known| known == side)
            .map_or(0, |index| changes[index])
    }

    /// A level from which on the transitions provably do not depend on it, while the variables keep to these ranges.
    pub fn homogeneous_from(&self, side: Side, ranges: &[[i64; 2]]) -> Option<i64> {
        let along = self.along(side, self.program.transition_roots(), ranges);
        let holds_from = |&level: &i64| {
            let (forms, ranges) = along.forms(level as f64);
            self.program.branches.iter().all(|branch| {
                let is_shift = |variable| {
                    if variable == side.variable {
                        Form::Linear(side.sign as f64)
                    } else {
                        FLAT
                    }
                };
                let mut changes = branch.changes.iter();
                point(ranges[branch.guard]) == Some(0.0)
                    || ([branch.guard, branch.rate.node]
                        .iter()
                        .all(|&node| forms[node] == FLAT)
                        && changes
                            .all(|change| forms[change.value.node] == is_shift(change.variable)))
            })
        };
        let start = side.level(self.start());
        let levels: Vec<i64> = (0..30).map(|doublings| start + (1 << doublings)).collect();
        let first = levels.partition_point(|level| !holds_from(level));
        let last = *levels.get(first)?;
        let finer: Vec<i64> = (0..=i64::from(PARTS))
            .rev()
            .map(|part| last - (last - start) / 2 * part / i64::from(PARTS))
            .collect();
        finer
            .get(finer.partition_point(|level| !holds_from(level)))
            .copied()
    }

    /// The terms of each reward and watched formula, each with the action whose transitions earn it.
    fn terms(&self) -> Vec<Vec<(NodeId, Option<usize>)>> {
        let own = self.program.rewards.iter().map(|reward| {
            reward
                .terms
                .iter()
                .map(|term| (term.value.node, term.action))
                .collect()
        });
        own.chain(self.watched.iter().map(|&node| vec![(node, None)]))
            .collect()
    }

    /// For each reward, a bound on what a state earns from this level on, if its transitions are no faster than `rate`.
    pub fn growths(
        &self,
        side: Side,
        level: i64,
        ranges: &[[i64; 2]],
        rate: f64,
    ) -> Vec<Option<Growth>> {
        let span = (level - side.level(self.start())).max(1);
        let growths = self
            .along(side, self.all_roots(), ranges)
            .growths(level as f64, span as f64);
        let add = |sum: Growth, (node, action): (NodeId, Option<usize>)| {
            let term: Growth = growths[node]?;
            Some(sum.plus(Growth {
                size: term.size * action.map_or(1.0, |_| rate),
                ..term
            }))
        };
        self.terms()
            .into_iter()
            .map(|terms| terms.into_iter().try_fold(Growth::default(), add))
            .collect()
    }

    /// For each reward, a bound on what a state earns within these ranges, or else anywhere at all.
    pub fn largest(&self, within: Option<&[[i64; 2]]>) -> Vec<Option<f64>> {
        let far = self.ranges(|_| 0);
        let mut ends: Vec<[f64; 2]> = within
            .unwrap_or(&far)
            .iter()
            .map(|ends| ends.map(|end| end as f64))
            .collect();
        let bound_within = |ends: &[[f64; 2]]| {
            let mut ranges = Vec::new();
            let graph = &self.program.graph;
            graph.range_within(&Vec::from_iter(0..graph.nodes().len()), ends, &mut ranges);
            let rate =
                |action: usize| self.most_rate(&self.program.actions[action].composition, &ranges);
            let term = |&(node, action): &(NodeId, Option<usize>)| {
                Some(largest(ranges[node])? * action.map_or(Some(1.0), rate)?)
            };
            Vec::from_iter(
                self.terms()
                    .iter()
                    .map(|terms| terms.iter().map(term).sum::<Option<f64>>()),
            )
        };
        if within.is_some() {
            return bound_within(&ends);
        }
        // A bound holds everywhere only if it has stopped growing with the limit.
        let [nearer, further] = [FURTHEST_LEVEL.sqrt(), FURTHEST_LEVEL].map(|limit| {
            self.sides()
                .iter()
                .for_each(|side| ends[side.variable][side.end()] = side.sign as f64 * limit);
            bound_within(&ends)
        });
        nearer
            .into_iter()
            .zip(further)
            .map(|(nearer, further)| further.filter(|_| nearer == further))
            .collect()
    }

    fn most_rate(&self, composition: &Composition, ranges: &[Range]) -> Option<f64> {
        let of_part = |part| self.most_rate(part, ranges);
        match composition {
            Composition::Branch(branch)
                if point(ranges[self.program.branches[*branch].guard]) == Some(0.0) =>
            {
                Some(0.0)
            }
            Composition::Branch(branch) => {
                largest(ranges[self.program.branches[*branch].rate.node])
            }
            Composition::Race(parts) => parts.iter().map(of_part).sum(),
            Composition::Together(parts) => parts.iter().map(of_part).product(),
        }
    }

    /// A transition can pass this side's end of the ranges only from within so many levels of it.
    pub(super) fn longest_jump(&self, side: Side, ranges: &[[i64; 2]]) -> i64 {
        let changes = self
            .program
            .branches
            .iter()
            .flat_map(|branch| &branch.changes);
        let values: Vec<NodeId> = changes
            .filter(|change| change.variable == side.variable)
            .map(|change| change.value.node)
            .collect();
        let along = self.along(side, values.iter().copied(), ranges);
        let [first, last] =
            [1 - side.end(), side.end()].map(|end| side.sign * ranges[side.variable][end]);
        let stays_within = |&margin: &i64| {
            let ranges = along.ranges([first as f64, (last - margin) as f64]);
            values.iter().all(|&node| {
                ranges[node]
                    .ends()
                    .is_some_and(|ends| side.sign as f64 * ends[side.end()] <= last as f64)
            })
        };
        let mut margins = (0..)
            .map(|doublings| (1 << doublings) / 2)
            .take_while(|&margin| margin <= last - first);
        margins.find(stays_within).unwrap_or(last - first + 1)
    }
}
