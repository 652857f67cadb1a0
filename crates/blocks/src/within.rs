//! The transitions within a block, and how a sweep follows them.
//!
//! If they form a narrow band, the block's own system is solved exactly. Otherwise its states are swept in an order, and
//! what leads back to an earlier state is left to the next sweep.

use crate::order::sweep_order;
use crate::{Entry, Lists};
use twinstock_generator::Chain;

/// The furthest from the diagonal that a band may reach. Its work grows as the square of that.
const WIDEST_BAND: usize = 4;

/// A transition whose rate is this one times the factor of one of the block's edges to itself.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Link {
    pub to: u32,
    pub edge: u32,
    pub rate: f64,
}

pub(crate) enum Solver {
    /// Each link leads to a state that is later in this order.
    InOrder(Vec<u32>),
    /// No link is longer than this.
    Band(usize),
}

/// What the blocks have in common that have one size, and the same patterns to themselves.
pub(crate) struct Within {
    pub size: usize,
    /// The number of those patterns.
    pub edges: usize,
    /// For each state, those that the solver follows.
    pub links: Lists<Link>,
    /// For each state, those that lead back to it.
    pub loops: Lists<Link>,
    pub solver: Solver,
    /// If the links are those of a queue: for each state the one to the next, and the one back from there, unless there
    /// is none at all. A link that is missing has the rate 0.
    pub line: Option<[Vec<Link>; 2]>,
}

struct Local<'a>(&'a Lists<Link>, usize);

impl Chain for Local<'_> {
    fn states(&self) -> usize {
        self.1
    }

    fn transitions(&self, from: usize, mut emit: impl FnMut(usize, f64)) {
        self.0
            .of(from)
            .iter()
            .for_each(|link| emit(link.to as usize, link.rate));
    }
}

fn as_line(links: &Lists<Link>, size: usize) -> Option<[Vec<Link>; 2]> {
    let (mut up, mut down) = (vec![Link::default(); size], vec![Link::default(); size]);
    for (from, link) in
        (0..size).flat_map(|from| links.of(from).iter().map(move |link| (from, link)))
    {
        let slot = match link.to as usize {
            to if to == from + 1 => &mut up[from],
            to if to + 1 == from => &mut down[to],
            _ => return None,
        };
        (std::mem::replace(slot, *link).rate == 0.0).then_some(())?;
    }
    if down.iter().all(|link| link.rate == 0.0) {
        down.clear();
    }
    (links.total() > 0).then_some([up, down])
}

impl Within {
    /// Also returns each pattern in two parts: what the solver follows, and what is left. The `factors` of one such
    /// block guide the order.
    ///
    /// A band that nothing leaves would be singular. So if `is_closed`, the links out of its first state are left too.
    pub fn new(
        size: usize,
        patterns: &[&[Entry]],
        factors: &[f64],
        is_closed: bool,
    ) -> (Self, Vec<[Vec<Entry>; 2]>) {
        let links_where = |is_kept: &dyn Fn(&Entry) -> bool, is_scaled: bool| {
            Lists::sorted(size, || {
                (0..)
                    .zip(patterns)
                    .flat_map(move |(edge, entries): (u32, _)| {
                        let scale = if is_scaled {
                            factors[edge as usize]
                        } else {
                            1.0
                        };
                        let link = move |entry: &Entry| Link {
                            to: entry.to,
                            edge,
                            rate: scale * entry.rate,
                        };
                        entries
                            .iter()
                            .filter(move |entry| is_kept(entry))
                            .map(move |entry| (entry.from as usize, link(entry)))
                    })
            })
        };
        let moves = || {
            patterns
                .iter()
                .copied()
                .flatten()
                .filter(|entry| entry.from != entry.to)
        };
        let mut order: Vec<u32> = (0..size as u32).collect();
        if moves().all(|entry| entry.to < entry.from) {
            order.reverse();
        } else if !moves().all(|entry| entry.to > entry.from) {
            order = sweep_order(&Local(&links_where(&|_| true, true), size));
        }
        let mut ranks = vec![0; size];
        (0..)
            .zip(&order)
            .for_each(|(rank, &state)| ranks[state as usize] = rank);
        let is_onward = |entry: &Entry| ranks[entry.to as usize] > ranks[entry.from as usize];
        let width = moves()
            .map(|entry| entry.from.abs_diff(entry.to) as usize)
            .max()
            .unwrap_or(0);
        let is_band = width <= WIDEST_BAND && !moves().all(is_onward);
        let is_followed = |entry: &Entry| {
            entry.from != entry.to
                && if is_band {
                    !is_closed || entry.from > 0
                } else {
                    is_onward(entry)
                }
        };
        let split = |entries: &&[Entry]| {
            let moves = entries.iter().filter(|entry| entry.from != entry.to);
            let (followed, left) = moves.partition(|entry| is_followed(entry));
            [followed, left]
        };
        let links = links_where(&is_followed, false);
        let within = Self {
            size,
            edges: patterns.len(),
            line: as_line(&links, size),
            links,
            loops: links_where(&|entry| entry.from == entry.to, false),
            solver: if is_band {
                Solver::Band(width)
            } else {
                Solver::InOrder(order)
            },
        };
        (within, patterns.iter().map(split).collect())
    }

    /// About the nanoseconds of a solve, for each block.
    pub fn cost(&self) -> f64 {
        let width = if let Solver::Band(width) = self.solver {
            width
        } else {
            0
        };
        20.0 + self.size as f64 * (1.2 + 0.4 * (width * (width + 1)) as f64)
            + 0.3 * self.links.total() as f64
    }
}
