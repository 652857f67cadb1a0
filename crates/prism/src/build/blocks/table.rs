//! The edges and the rewards of blocks whose states are known.

use super::effects::{Effects, Piece, Stop};
use super::events::Role;
use super::search::{Block, Index};
use super::shapes::Shape;
use crate::budget::Budget;
use foldhash::HashMap;
use std::ops::Range;
use twinstock_blocks::{Edge, Entry, Lists, Table, Term};

/// An index of patterns or of values, and what its numbers were divided by.
type Scaled = Option<(u32, f64)>;

/// A piece, and the shape of its target.
type Key = (usize, Shape);

/// Lists that are each kept once.
struct Distinct<T> {
    lists: Vec<Vec<T>>,
    known: HashMap<Vec<[u64; 2]>, u32>,
}

impl<T> Distinct<T> {
    fn new() -> Self {
        Self {
            lists: Vec::new(),
            known: HashMap::default(),
        }
    }

    /// If all the items' numbers are equal they become 1, so that more lists are alike.
    fn add(
        &mut self,
        mut items: Vec<(u64, f64)>,
        make: impl FnOnce(Vec<(u64, f64)>) -> Vec<T>,
    ) -> Scaled {
        let first = items.first()?.1;
        let scale = if items.iter().all(|item| item.1 == first) {
            first
        } else {
            1.0
        };
        items.iter_mut().for_each(|item| item.1 /= scale);
        let bits = items
            .iter()
            .map(|item| [item.0, item.1.to_bits()])
            .collect();
        let index = *self.known.entry(bits).or_insert_with(|| {
            self.lists.push(make(items));
            self.lists.len() as u32 - 1
        });
        Some((index, scale))
    }
}

/// The patterns and the values that the pieces have come to.
struct Converted {
    patterns: Distinct<Entry>,
    values: Distinct<f64>,
    of_moves: HashMap<Key, Scaled>,
    /// The positive values and the negative ones, by the piece.
    of_rewards: HashMap<usize, [Scaled; 2]>,
    /// For each event, the last that it looked up.
    last: Vec<Option<(Key, [Scaled; 2])>>,
}

impl Converted {
    /// A jump to a state that the target lacks is left out. Only a trial has those.
    fn pattern(&mut self, key: Key, piece: &Piece, states: &[u64]) -> [Scaled; 2] {
        let pattern = self.of_moves.entry(key).or_insert_with(|| {
            let entry = |jump: &super::effects::Jump| {
                let to = states.binary_search(&jump.target[1]).ok()?;
                Some((u64::from(jump.source) << 32 | to as u64, jump.value))
            };
            let unpacked = |(ends, rate): (u64, f64)| Entry {
                from: (ends >> 32) as u32,
                to: ends as u32,
                rate,
            };
            self.patterns
                .add(piece.jumps.iter().filter_map(entry).collect(), |items| {
                    items.into_iter().map(unpacked).collect()
                })
        });
        [*pattern, None]
    }

    fn values(&mut self, index: usize, piece: &Piece, size: usize) -> [Scaled; 2] {
        *self.of_rewards.entry(index).or_insert_with(|| {
            [1.0, -1.0].map(|sign| {
                let jumps = piece.jumps.iter().filter(|jump| sign * jump.value > 0.0);
                // The size is part of what tells lists apart.
                let items = jumps.map(|jump| {
                    (
                        (size as u64) << 32 | u64::from(jump.source),
                        jump.value.abs(),
                    )
                });
                let dense = |items: Vec<(u64, f64)>| {
                    let mut values = vec![0.0; size];
                    items
                        .into_iter()
                        .for_each(|(state, value)| values[state as u32 as usize] = value);
                    values
                };
                self.values
                    .add(items.collect(), dense)
                    .map(|(index, scale)| (index, sign * scale))
            })
        })
    }
}

/// Says whether work that has taken so many bytes may go on.
pub(super) type Watch<'a> = &'a (dyn Fn(&Effects, usize) -> Result<(), Stop> + Sync);

/// The blocks' groups between two calls of the watch.
const GROUPS_A_WATCH: usize = 64;

/// `blocks` are in the order of their numbers in `index`. The edges and the rewards get a thread each.
pub(super) fn table(
    effects: &mut Effects,
    blocks: &[Block],
    index: &Index,
    watch: Watch,
    budget: &Budget,
) -> Result<Table, Stop> {
    let (moves, all) = (effects.moves(), effects.events.len());
    let mut others = effects.fork(budget)?;
    let (edges, rewards) = rayon::join(
        || part(effects, 0..moves, blocks, index, watch),
        || part(&mut others, moves..all, blocks, index, watch),
    );
    let (edges, Table { terms, values, .. }) = (edges?, rewards?);
    effects.evaluated += others.evaluated;
    Ok(Table {
        terms,
        values,
        ..edges
    })
}

/// The table of the events with these indices.
fn part(
    effects: &mut Effects,
    chosen: Range<usize>,
    blocks: &[Block],
    index: &Index,
    watch: Watch,
) -> Result<Table, Stop> {
    let events = effects.events;
    let steps = effects.outer_steps(chosen.clone());
    let mut converted = Converted {
        patterns: Distinct::new(),
        values: Distinct::new(),
        of_moves: HashMap::default(),
        of_rewards: HashMap::default(),
        last: vec![None; events.len()],
    };
    let room = blocks.len() * chosen.len().min(16);
    let mut table = Table {
        sizes: blocks
            .iter()
            .map(|block| effects.shapes.of(block.shape).len() as u32)
            .collect(),
        edges: Lists::with_room(blocks.len(), room),
        patterns: Vec::new(),
        terms: Lists::with_room(blocks.len(), room),
        values: Vec::new(),
    };
    for (group, some) in blocks.chunks(effects.outer.stride()).enumerate() {
        if group % GROUPS_A_WATCH == 0 {
            watch(effects, table.edges.bytes() + table.terms.bytes())?;
        }
        effects.look_at(&steps, &Vec::from_iter(some.iter().map(|block| block.word)));
        for (lane, &Block { word, shape, .. }) in some.iter().enumerate() {
            for (number, event) in chosen.clone().zip(&events[chosen.clone()]) {
                let Some(factor) = event.outer.value(event.role, &effects.outer, lane) else {
                    continue;
                };
                let Some((effect, target)) =
                    effects.checked(number, (word, shape), lane, factor)?
                else {
                    continue;
                };
                for at in effect.pieces.filter(|_| event.role != Role::Check) {
                    let piece = &effects.pieces[at];
                    let Some(block) = index.get(target | piece.jumps[0].target[0]) else {
                        continue;
                    };
                    let key = (at, blocks[block as usize].shape);
                    let found = match converted.last[number] {
                        Some((last, found)) if last == key => found,
                        _ if event.role == Role::Move => {
                            converted.pattern(key, piece, effects.shapes.of(key.1))
                        }
                        _ => converted.values(at, piece, effects.shapes.of(shape).len()),
                    };
                    converted.last[number] = Some((key, found));
                    for (list, scale) in found.into_iter().flatten() {
                        let factor = factor * if event.is_subtracted { -scale } else { scale };
                        match event.role {
                            Role::Reward {
                                index: reward,
                                is_of_transitions,
                            } => {
                                table.terms.push(Term {
                                    reward,
                                    is_of_transitions,
                                    values: list,
                                    factor,
                                });
                            }
                            _ => table.edges.push(Edge {
                                block,
                                pattern: list,
                                factor,
                            }),
                        }
                    }
                }
            }
            table.edges.end();
            table.terms.end();
        }
    }
    (table.patterns, table.values) = (converted.patterns.lists, converted.values.lists);
    Ok(table)
}
