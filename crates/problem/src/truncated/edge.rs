//! The states at the cut, and what the tail before it says of all that lies beyond.

use crate::Instance;
use twinstock_engine::absorption::analysis::Analysis;
use twinstock_engine::absorption::living::reached;
use twinstock_engine::vectors;
use twinstock_generator::ClosedClasses;
use twinstock_prism::Unlisted;
use twinstock_report::{Error, Method, Report};

/// The outer levels fall into so many bands, of which the last three are looked at.
pub(super) const BANDS: i64 = 8;
const LAST_BANDS: usize = 3;

/// A tail that falls by less than this exponent from one band to the next does not count as falling.
pub(super) const LEAST_DECAY: f64 = 0.002;

/// The states from which a transition would pass the cut on one side.
#[derive(Default)]
pub(super) struct Edge {
    pub states: Vec<usize>,
    /// Those of the variables, in each of these states.
    pub values: Vec<Vec<i64>>,
    /// For every state, its levels from the start. It is empty if the edge is.
    pub distances: Vec<i32>,
    /// Whether blocking those transitions holds up another unlimited variable too.
    pub is_coupled: bool,
}

impl Edge {
    /// Whether a transition passes the cut from far inside these distances. The last bands then say nothing of where it leads.
    pub fn has_leap(&self, [inner, outer]: [i64; 2]) -> bool {
        self.states
            .iter()
            .any(|&state| 3 * (i64::from(self.distances[state]) - inner) < outer - inner)
    }
}

/// Where the states of a model that is cut lie.
pub(super) struct Survey {
    /// For each variable, its least and its greatest value.
    pub kept: Vec<[i64; 2]>,
    /// One for each side.
    pub edges: Vec<Edge>,
}

impl Survey {
    pub fn of(model: &Unlisted, instance: &Instance, ranges: &[[i64; 2]]) -> Result<Self, Error> {
        let sides = model.sides();
        instance
            .options
            .check_memory(vectors(2 + sides.len() / 2, instance.states()))?;
        let edge_levels = model.edge_levels(ranges);
        let mut kept: Vec<[i64; 2]> = model.start().iter().map(|&value| [value; 2]).collect();
        let mut edges: Vec<Edge> = sides.iter().map(|_| Edge::default()).collect();
        let (mut near, mut near_values) = (Vec::new(), Vec::new());
        let mut values = model.start().to_vec();
        for state in 0..instance.states() {
            instance.space.values(state, &mut values);
            let mut is_near = false;
            for ((side, edge), &edge_level) in sides.iter().zip(&mut edges).zip(&edge_levels) {
                let (value, [least, most]) = (values[side.variable], &mut kept[side.variable]);
                (*least, *most) = (value.min(*least), value.max(*most));
                edge.distances
                    .push((side.level(&values) - side.level(model.start())) as i32);
                is_near |= side.level(&values) >= edge_level;
            }
            if is_near {
                near.push(state);
                near_values.push(values.clone());
            }
        }
        for (edge, (leaving, is_coupled)) in
            edges.iter_mut().zip(model.leaving(&near_values, ranges)?)
        {
            edge.states = leaving.iter().map(|&index| near[index]).collect();
            edge.values = leaving
                .iter()
                .map(|&index| near_values[index].clone())
                .collect();
            edge.is_coupled = is_coupled;
            if leaving.is_empty() {
                edge.distances = Vec::new();
            }
        }
        Ok(Self { kept, edges })
    }

    /// The indices of the sides on which the cut holds the chain back.
    pub fn cut_sides(&self) -> Vec<usize> {
        (0..self.edges.len())
            .filter(|&side| !self.edges[side].states.is_empty())
            .collect()
    }
}

/// What the levels beyond a cut are estimated to add to a mean.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tail {
    /// As a share of the mean, and at most 1.
    pub share: f64,
    /// The exponent by which the terms fall from one band to the next.
    pub decay: f64,
}

impl Tail {
    pub const NONE: Self = Self {
        share: 0.0,
        decay: f64::INFINITY,
    };
    pub const UNKNOWN: Self = Self {
        share: 1.0,
        decay: 0.0,
    };

    /// The bands that would bring its share down to `aim`.
    pub fn bands_to(self, aim: f64) -> f64 {
        if self.share <= aim {
            0.0
        } else {
            (self.share / aim).ln() / self.decay.max(0.0)
        }
    }
}

/// The states in the last bands before a cut, each with its band. Those at the edge count as in the last.
pub(super) struct Bands(Vec<(usize, usize)>);

impl Bands {
    /// The bands lie between these distances from the start.
    pub fn new(edge: &Edge, [inner, outer]: [i64; 2]) -> Self {
        let width = ((outer - inner) / BANDS).max(1);
        let band = |(state, &distance): (usize, &i32)| {
            let is_at_edge = edge.states.binary_search(&state).is_ok();
            let from_last = if is_at_edge {
                0
            } else {
                ((outer - i64::from(distance)) / width) as usize
            };
            Some((state, (LAST_BANDS - 1).checked_sub(from_last)?))
        };
        Self(edge.distances.iter().enumerate().filter_map(band).collect())
    }

    /// A reward's largest absolute value there.
    pub fn largest(&self, reward: &[f64]) -> f64 {
        self.0
            .iter()
            .map(|entry| reward[entry.0].abs())
            .fold(0.0, f64::max)
    }

    /// For a reward whose absolute value has the mean `size`. Sums up to `noise` may be the solver's error.
    pub fn tail(
        &self,
        distribution: &[f64],
        reward: impl Fn(usize) -> f64,
        size: f64,
        noise: f64,
    ) -> Tail {
        let mut sums = [0.0; LAST_BANDS];
        self.0
            .iter()
            .for_each(|&(state, band)| sums[band] += distribution[state] * reward(state).abs());
        let [first, _, last] = sums;
        if last == 0.0 {
            return Tail::NONE;
        }
        let decay = (first / last).ln() / 2.0;
        let beyond = match decay {
            _ if last <= noise => last,
            LEAST_DECAY.. => 2.0 * last / -(-decay).exp_m1(),
            _ => size,
        };
        Tail {
            share: (beyond / size).min(1.0),
            decay,
        }
    }
}

/// What the cut does to a chain whose start is transient.
pub(super) enum Transience {
    /// For each side, the chance of coming to its edge before a closed class of the model's own.
    Escapes(Vec<f64>),
    /// The cut has made a closed class of its own. The flag tells whether the chain also comes back to its start from afar.
    Trapped(bool),
}

impl Survey {
    /// `None` if the start is recurrent. `is_outer` tells the sides' indices and the distances that are near the cut.
    pub fn transience(
        &self,
        instance: &Instance,
        start: usize,
        is_outer: impl Fn(usize, i32) -> bool,
    ) -> Result<Option<Transience>, Error> {
        let states = instance.states();
        let classes = ClosedClasses::of_chain(&instance.backend.rows(), [start].into_iter());
        if classes.members(0).len() == states {
            return Ok(None);
        }
        let mut class_of = vec![None; states];
        for class in 0..classes.count() {
            classes
                .members(class)
                .iter()
                .for_each(|&state| class_of[state as usize] = Some(class));
        }
        let generator = instance.generator()?;
        let mut analysis = Analysis::new(
            &instance.options.for_checking(),
            &generator,
            start,
            Report::new(Method::Auto),
        );
        let at_start: Vec<bool> = (0..states).map(|state| state == start).collect();
        let is_outer =
            |side: usize, state: usize| is_outer(side, self.edges[side].distances[state]);
        // A closed class that lies wholly near the cut may be one only because of it.
        let (mut is_trap, mut has_endless_class) = (vec![false; classes.count()], false);
        for side in self.cut_sides() {
            let mut at_edge: Vec<usize> = self.edges[side]
                .states
                .iter()
                .filter_map(|&state| class_of[state])
                .collect();
            at_edge.sort_unstable();
            at_edge.dedup();
            for class in at_edge {
                let is_near = classes
                    .members(class)
                    .iter()
                    .all(|&state| is_outer(side, state as usize));
                *if is_near {
                    &mut is_trap[class]
                } else {
                    &mut has_endless_class
                } = true;
            }
        }
        let escape = |edge: &Edge| {
            let mut is_target = vec![false; states];
            edge.states.iter().for_each(|&state| {
                is_target[state] = class_of[state].is_none_or(|class| is_trap[class])
            });
            let found = analysis.until(&vec![true; states], &is_target, &at_start);
            Ok(instance
                .options
                .if_possible(found)?
                .map_or(1.0, |found| found.values[start]))
        };
        let escapes: Vec<f64> = self
            .edges
            .iter()
            .map(escape)
            .collect::<Result<_, Error>>()?;
        if is_trap.contains(&true) && escapes.iter().sum::<f64>() > 0.5 {
            let returns = analysis.graph().reaching(&at_start, |_| true);
            let recurs = reached(&*generator, [start].into_iter(), |state| returns[state]);
            let is_afar =
                |side: usize| (0..states).any(|state| recurs[state] && is_outer(side, state));
            return Ok(Some(Transience::Trapped(
                !has_endless_class && self.cut_sides().into_iter().any(is_afar),
            )));
        }
        Ok(Some(Transience::Escapes(escapes)))
    }
}
