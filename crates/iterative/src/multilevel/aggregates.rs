//! Choosing the aggregates: the sets of states that become the states of the next level.
//!
//! An aggregate moves as a whole in the coarse correction, so sweeps must be able to settle its
//! inner shape. That holds if its members are joined by flows that are heavy against their other
//! flows. A barrier is a place of light flows, so no aggregate holds the two wells beside it.

use super::level::Level;
use super::scale::at_least;
use twinstock_generator::vector;

const NONE: u32 = u32::MAX;

/// An aggregate merges only with a source of at least this share of its weight.
const LEAST_SHARE: f64 = 0.4;

/// Flows within this factor count as equal, so that noise does not make the aggregates of a grid
/// ragged.
const TIE: f64 = 1.3;

/// Merging goes on until aggregates have this many states on average.
const AGGREGATE_SIZE: f64 = 3.0;

/// With more transitions a state than this, aggregates must be twice as large to thin out the next
/// level.
const DENSE_DEGREE: f64 = 7.0;

/// A division of a level's states, with aggregates in the order of their first members.
#[derive(Clone, Debug)]
pub(super) struct Aggregates {
    pub of_state: Vec<u32>,
    starts: Vec<u32>,
    members: Vec<u32>,
}

/// The aggregates that one would merge with, the best first.
type Partners = [u32; 3];

impl Aggregates {
    /// Aggregates of about four states, or more where states have many neighbours. Each has at
    /// least two. Also returns each aggregate's weight: the sum of its members' heaviest inflows.
    pub fn find(level: &Level, x: &[f64]) -> (Self, Vec<f64>) {
        let mut weights: Vec<f64> = vector::zeroed(level.states());
        vector::map_chunks(&mut weights, |states, weights| {
            for (state, weight) in states.zip(weights) {
                *weight =
                    flows_into(level, x, state).fold(0.0, |most, (_, flow)| at_least(most, flow));
            }
        });
        let partners = choose(&weights, |state, links| {
            links.extend(flows_into(level, x, state))
        });
        let mut aggregates = Self::from_labels(merge(&partners));
        weights = aggregates.sums(&weights);
        let degree = level.transitions() as f64 / level.states() as f64;
        let wanted_size = if degree > DENSE_DEGREE {
            2.0 * AGGREGATE_SIZE
        } else {
            AGGREGATE_SIZE
        };
        for _ in 0..3 {
            if aggregates.count() as f64 * wanted_size <= level.states() as f64 {
                break;
            }
            let partners = choose(&weights, |aggregate, links| {
                aggregates.links(level, x, aggregate, links)
            });
            let merged = Self::from_labels(merge(&partners));
            if merged.count() < 2 {
                break;
            }
            weights = merged.sums(&weights);
            let mut labels = aggregates.of_state;
            vector::map_chunks(&mut labels, |_, part| {
                for label in part.iter_mut() {
                    *label = merged.of_state[*label as usize];
                }
            });
            aggregates = Self::from_labels(labels);
        }
        (aggregates, weights)
    }

    /// `labels` count from 0, with no gaps.
    fn from_labels(labels: Vec<u32>) -> Self {
        let count = labels.iter().max().map_or(0, |&last| last as usize + 1);
        // Each count stands two places on, so that filling the members leaves the starts behind.
        let mut starts = vec![0u32; count + 2];
        for &label in &labels {
            starts[label as usize + 2] += 1;
        }
        for aggregate in 2..starts.len() {
            starts[aggregate] += starts[aggregate - 1];
        }
        let mut members = vector::zeroed(labels.len());
        for (state, &label) in labels.iter().enumerate() {
            let next = &mut starts[label as usize + 1];
            members[*next as usize] = state as u32;
            *next += 1;
        }
        starts.pop();
        Self {
            of_state: labels,
            starts,
            members,
        }
    }

    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline(always)]
    pub fn members(&self, aggregate: usize) -> &[u32] {
        &self.members[self.starts[aggregate] as usize..self.starts[aggregate + 1] as usize]
    }

    pub fn sums(&self, values: &[f64]) -> Vec<f64> {
        let mut sums = vector::zeroed(self.count());
        self.sum_into(values, &mut sums);
        sums
    }

    /// Writes the sum of `values` over each aggregate.
    pub fn sum_into(&self, values: &[f64], sums: &mut [f64]) {
        vector::map_chunks(sums, |aggregates, sums| {
            for (aggregate, sum) in aggregates.zip(sums) {
                *sum = self
                    .members(aggregate)
                    .iter()
                    .map(|&state| values[state as usize])
                    .sum();
            }
        });
    }

    /// Lists the flow into an aggregate from each other aggregate.
    fn links(&self, level: &Level, x: &[f64], aggregate: usize, links: &mut Vec<(u32, f64)>) {
        const SEARCHED: usize = 32;
        for &state in self.members(aggregate) {
            for (source, flow) in flows_into(level, x, state as usize) {
                let other = self.of_state[source as usize];
                match links.iter_mut().take(SEARCHED).find(|link| link.0 == other) {
                    Some(link) => link.1 += flow,
                    None if other as usize != aggregate => links.push((other, flow)),
                    None => {}
                }
            }
        }
        if links.len() > SEARCHED {
            links.sort_by_key(|link| link.0);
            links.dedup_by(|later, kept| {
                if later.0 == kept.0 {
                    kept.1 += later.1;
                }
                later.0 == kept.0
            });
        }
    }
}

#[inline(always)]
fn flows_into<'a>(
    level: &'a Level,
    x: &'a [f64],
    state: usize,
) -> impl Iterator<Item = (u32, f64)> + 'a {
    let (sources, rates) = level.row(state);
    // `max` also turns NaN into a flow, so that every state has a partner whatever `x` holds.
    sources
        .iter()
        .zip(rates)
        .map(|(&source, rate)| (source, (rate * x[source as usize]).max(0.0)))
}

/// Each aggregate's partners, from the list of its inflows that `list_links` makes.
fn choose(
    weights: &[f64],
    list_links: impl Fn(usize, &mut Vec<(u32, f64)>) + Sync,
) -> Vec<Partners> {
    let mut choices: Vec<Partners> = vector::zeroed(weights.len());
    vector::map_chunks(&mut choices, |aggregates, choices| {
        let mut links = Vec::new();
        for (aggregate, partners) in aggregates.zip(choices) {
            links.clear();
            list_links(aggregate, &mut links);
            *partners = heaviest(&links, LEAST_SHARE * weights[aggregate]);
        }
    });
    choices
}

/// The sources of the heaviest links that carry at least `least_flow`.
#[inline(always)]
fn heaviest(links: &[(u32, f64)], least_flow: f64) -> Partners {
    let mut best = [(NONE, f64::NEG_INFINITY); 3];
    for &(mut link) in links.iter().filter(|link| link.1 >= least_flow) {
        let mut is_placed = false;
        for index in &mut best {
            is_placed |= link.1 > TIE * index.1;
            if is_placed {
                std::mem::swap(&mut link, index);
            }
        }
    }
    best.map(|link| link.0)
}

/// Pairs aggregates greedily, lets those left over join their best partners, and numbers the
/// results.
fn merge(choices: &[Partners]) -> Vec<u32> {
    // Each points to the one that chose its pair.
    let mut leaders = vec![NONE; choices.len()];
    for (aggregate, partners) in choices.iter().enumerate() {
        if leaders[aggregate] != NONE {
            continue;
        }
        if let Some(&partner) = partners
            .iter()
            .find(|&&other| leaders.get(other as usize) == Some(&NONE))
        {
            leaders[aggregate] = aggregate as u32;
            leaders[partner as usize] = aggregate as u32;
        }
    }
    let mut labels = vec![NONE; choices.len()];
    let mut count = 0;
    for (aggregate, partners) in choices.iter().enumerate() {
        let leader = match leaders[aggregate] {
            NONE => leaders
                .get(partners[0] as usize)
                .map_or(aggregate, |&leader| leader as usize),
            leader => leader as usize,
        };
        if labels[leader] == NONE {
            labels[leader] = count;
            count += 1;
        }
        labels[aggregate] = labels[leader];
    }
    labels
}
