//! From a table to the order of the sweeps.

use crate::blocks::{Blocks, NOT_ON_RIM, RimBlock};
use crate::order::sweep_order;
use crate::pattern::{Exits, Pattern};
use crate::rewards::Rewards;
use crate::within::Within;
use crate::{Edge, Entry, Lists, Numbering, Table};
use foldhash::HashMap;
use std::sync::Arc;
use twinstock_generator::{Chain, vector};

/// The blocks as the states of a chain, with each pattern's mean rate.
struct Coarse<'a> {
    table: &'a Table,
    totals: Vec<f64>,
}

impl Chain for Coarse<'_> {
    fn states(&self) -> usize {
        self.table.sizes.len()
    }

    fn transitions(&self, from: usize, mut emit: impl FnMut(usize, f64)) {
        let share = f64::from(self.table.sizes[from]).recip();
        for edge in self.table.edges.of(from) {
            emit(
                edge.block as usize,
                edge.factor * share * self.totals[edge.pattern as usize],
            );
        }
    }
}

/// An order of the blocks with little backward flow.
fn order_of(table: &Table) -> Vec<u32> {
    let total = |entries: &Vec<Entry>| entries.iter().map(|entry| entry.rate).sum();
    sweep_order(&Coarse {
        table,
        totals: table.patterns.iter().map(total).collect(),
    })
}

/// For each block, the most edges on a path to it that go forward in this order.
fn levels_of(table: &Table, order: &[u32]) -> Vec<u32> {
    let mut is_done = vec![false; order.len()];
    let mut levels = vector::zeroed::<u32>(order.len());
    for &block in order {
        let block = block as usize;
        is_done[block] = true;
        for target in table.edges.of(block).iter().map(|edge| edge.block as usize) {
            if !is_done[target] {
                levels[target] = levels[target].max(levels[block] + 1);
            }
        }
    }
    levels
}

/// The patterns, and the kinds of block by their transitions within.
struct Kinds {
    patterns: Vec<Pattern>,
    exits: Exits,
    withins: Vec<Within>,
    /// For each kind and each of its edges, the pattern that it follows, and that of the rest if there is any.
    parts: Vec<Vec<(u32, Option<u32>)>>,
    of_blocks: Vec<u32>,
}

impl Kinds {
    fn find(table: &Table) -> Self {
        let mut exits = Exits::default();
        let mut patterns: Vec<_> = table
            .patterns
            .iter()
            .map(|entries| Pattern::new(entries.clone(), &mut exits))
            .collect();
        let (mut withins, mut parts) = (Vec::new(), Vec::new());
        let mut known = HashMap::<Vec<u32>, u32>::default();
        let mut key = Vec::new();
        let mut of_blocks = vector::reserved(table.sizes.len());
        for (block, &size) in table.sizes.iter().enumerate() {
            let own = || {
                table
                    .edges
                    .of(block)
                    .iter()
                    .filter(|edge| edge.block as usize == block)
            };
            key.clear();
            key.extend(own().map(|edge| edge.pattern));
            let is_closed = key.len() == table.edges.of(block).len();
            key.extend([size, is_closed.into()]);
            if let Some(&kind) = known.get(&key) {
                of_blocks.push(kind);
                continue;
            }
            let (entries, factors): (Vec<_>, Vec<_>) = own()
                .map(|edge| (&table.patterns[edge.pattern as usize][..], edge.factor))
                .unzip();
            let (within, split) = Within::new(size as usize, &entries, &factors, is_closed);
            let mut add = |entries| {
                patterns.push(Pattern::new(entries, &mut exits));
                patterns.len() as u32 - 1
            };
            let add_both = |[followed, left]: [Vec<Entry>; 2]| {
                (add(followed), (!left.is_empty()).then(|| add(left)))
            };
            parts.push(split.into_iter().map(add_both).collect());
            known.insert(key.clone(), withins.len() as u32);
            of_blocks.push(withins.len() as u32);
            withins.push(within);
        }
        Self {
            patterns,
            exits,
            withins,
            parts,
            of_blocks,
        }
    }

    /// The edges out of each block, in the new order.
    fn edges(&self, table: &Table, in_table: &[u32], from_table: &[u32]) -> Lists<Edge> {
        let mut out = Lists::with_room(in_table.len(), 2 * table.edges.total());
        for (block, &old) in (0..).zip(in_table) {
            let edges = table.edges.of(old as usize);
            let parts = &self.parts[self.of_blocks[old as usize] as usize];
            let own = || edges.iter().filter(|edge| edge.block == old).zip(parts);
            for (edge, &(pattern, _)) in own() {
                out.push(Edge {
                    block,
                    pattern,
                    ..*edge
                });
            }
            for (edge, pattern) in own().filter_map(|(edge, parts)| Some((edge, parts.1?))) {
                out.push(Edge {
                    block,
                    pattern,
                    ..*edge
                });
            }
            for edge in edges.iter().filter(|edge| edge.block != old) {
                out.push(Edge {
                    block: from_table[edge.block as usize],
                    ..*edge
                });
            }
            out.end();
        }
        out
    }
}

fn running_totals(sizes: impl Iterator<Item = usize>) -> Vec<usize> {
    let totals = sizes.scan(0, |sum, size| {
        *sum += size;
        Some(*sum)
    });
    [0].into_iter().chain(totals).collect()
}

impl Blocks {
    /// Arranges a table with at least one block. A builder that knows a good `order` of the blocks may give it.
    pub fn new(mut table: Table, order: Option<&[u32]>, numbering: Arc<dyn Numbering>) -> Self {
        let count = table.sizes.len();
        let terms = std::mem::replace(&mut table.terms, Lists::with_room(0, 0));
        let values = std::mem::take(&mut table.values);
        let (levels, (kinds, rewards)) = rayon::join(
            || match order {
                Some(order) => levels_of(&table, order),
                None => levels_of(&table, &order_of(&table)),
            },
            || (Kinds::find(&table), Rewards::new(count, terms, values)),
        );
        let level_count = levels.iter().max().map_or(0, |&last| last as usize + 1);
        let by_level = Lists::sorted(level_count, || {
            levels.iter().map(|&level| level as usize).zip(0u32..)
        });
        let mut in_table: Vec<u32> = vector::reserved(count);
        for level in 0..level_count {
            let first = in_table.len();
            in_table.extend_from_slice(by_level.of(level));
            // Blocks of one kind can share the lanes of a vector.
            in_table[first..].sort_by_key(|&block| kinds.of_blocks[block as usize]);
        }
        let mut from_table = vector::zeroed(count);
        (0..)
            .zip(&in_table)
            .for_each(|(block, &old)| from_table[old as usize] = block);
        let in_order = |of_table: &[u32]| {
            in_table
                .iter()
                .map(|&old| of_table[old as usize])
                .collect::<Vec<u32>>()
        };
        let kind_of = in_order(&kinds.of_blocks);
        let out = kinds.edges(&table, &in_table, &from_table);
        drop(table.edges);
        let reversed = |block: usize| {
            let edges = &out.of(block)[kinds.withins[kind_of[block] as usize].edges..];
            edges.iter().map(move |edge| {
                (
                    edge.block as usize,
                    Edge {
                        block: block as u32,
                        ..*edge
                    },
                )
            })
        };
        let into = Lists::sorted(count, || (0..count).flat_map(reversed));
        let mut blocks = Self {
            numbering,
            firsts: running_totals(in_order(&table.sizes).into_iter().map(|size| size as usize)),
            levels: running_totals((0..level_count).map(|level| by_level.of(level).len())),
            in_table,
            from_table,
            kinds: kind_of,
            withins: kinds.withins,
            patterns: kinds.patterns,
            exits: kinds.exits.vectors,
            out,
            into,
            rim_blocks: Vec::new(),
            rim_firsts: Vec::new(),
            on_rim: vec![NOT_ON_RIM; count],
            rewards,
        };
        blocks.find_rim();
        blocks
    }

    fn find_rim(&mut self) {
        for level in self.levels.windows(2) {
            let level_start = level[0] as u32;
            for block in level[0]..level[1] {
                if self
                    .into
                    .of(block)
                    .iter()
                    .any(|edge| edge.block >= level_start)
                {
                    self.on_rim[block] = self.rim_blocks.len() as u32;
                    self.rim_blocks.push(RimBlock {
                        block: block as u32,
                        level_start,
                    });
                }
            }
        }
        self.rim_firsts = running_totals(
            self.rim_blocks
                .iter()
                .map(|rim| self.span(rim.block as usize).len()),
        );
    }
}
