//! What an event does to the states of a block. It is worked out once for each shape and key.

use super::events::{Event, Role, Update};
use super::shapes::{Shape, Shapes};
use super::split::Split;
use crate::budget::Budget;
use crate::build::columns::{Columns, Steps};
use crate::compile::Program;
use crate::diagnostic::Fault;
use foldhash::{HashMap, HashSet};
use std::ops::Range;

/// Larger blocks lose the cache.
const LARGEST_BLOCK: usize = 1 << 14;

/// Why the block form was given up.
pub(super) enum Stop {
    /// The model does not have enough structure under this split.
    Unsuitable,
    /// One of these states may be at fault. They are an outer word and the inner ones.
    Suspect(u64, Vec<u64>),
    Refused(Fault),
}

impl From<Fault> for Stop {
    fn from(fault: Fault) -> Self {
        Self::Refused(fault)
    }
}

/// What one state does in an event.
#[derive(Clone, Copy)]
pub(super) struct Jump {
    /// Its index in its shape.
    pub source: u32,
    /// The outer bits that the inner updates set, and the inner word that it goes to.
    pub target: [u64; 2],
    /// The inner product, which is not 0.
    pub value: f64,
}

/// The jumps that lead to one block.
pub(super) struct Piece {
    pub jumps: Vec<Jump>,
    /// The states that they enter.
    pub image: Shape,
}

#[derive(Clone, Default)]
pub(super) struct Effect {
    pub pieces: Range<usize>,
    /// Whether the inner conditions hold anywhere.
    pub is_enabled: bool,
    pub has_bad_value: bool,
    pub leaves_range: bool,
    /// The least and the greatest absolute value of its jumps.
    pub sizes: [f64; 2],
}

/// The events, and all that is known of their effects.
pub(super) struct Effects<'a> {
    program: &'a Program,
    pub split: &'a Split,
    pub events: &'a [Event],
    /// The outer nodes, for some blocks at a time.
    pub outer: Columns,
    inner: Columns,
    pub shapes: Shapes,
    pub pieces: Vec<Piece>,
    effects: Vec<Effect>,
    /// By the event, the shape and the key.
    known: HashMap<Vec<u64>, usize>,
    /// For each event, the last of those and its effect.
    last: Vec<(Vec<u64>, usize)>,
    /// By the shape, and the events that stay in the block with their keys.
    closures: HashMap<Vec<u64>, Shape>,
    /// The times that an event was evaluated in a state.
    pub evaluated: usize,
}

impl<'a> Effects<'a> {
    pub fn new(
        program: &'a Program,
        split: &'a Split,
        events: &'a [Event],
        budget: &Budget,
    ) -> Result<Self, Fault> {
        let columns = || Columns::new(program, 0..program.graph.nodes().len(), budget);
        Ok(Self {
            program,
            split,
            events,
            outer: columns()?,
            inner: columns()?,
            shapes: Shapes::default(),
            pieces: Vec::new(),
            effects: Vec::new(),
            known: HashMap::default(),
            last: vec![(Vec::new(), 0); events.len()],
            closures: HashMap::default(),
            evaluated: 0,
        })
    }

    /// One that knows the same shapes, for another thread.
    pub fn fork(&self, budget: &Budget) -> Result<Self, Fault> {
        let fresh = Self::new(self.program, self.split, self.events, budget)?;
        Ok(Self {
            shapes: self.shapes.clone(),
            ..fresh
        })
    }

    /// The number of the events that are moves. They come first.
    pub fn moves(&self) -> usize {
        self.events
            .partition_point(|event| event.role == Role::Move)
    }

    /// About the memory that it holds.
    pub fn bytes(&self) -> usize {
        size_of::<Jump>() * self.evaluated
            + 8 * self.shapes.words
            + 250 * (self.effects.len() + self.closures.len())
    }

    /// The steps for the outer nodes of these events.
    pub fn outer_steps(&self, events: Range<usize>) -> Steps {
        let graph = &self.program.graph;
        Steps::new(
            graph,
            &graph.needed_by(self.events[events].iter().flat_map(Event::outer_nodes)),
        )
    }

    /// Evaluates the outer nodes for these blocks. Other methods then know each by its `lane` in here.
    pub fn look_at(&mut self, steps: &Steps, blocks: &[u64]) {
        self.outer
            .evaluate_by(steps, blocks.len(), |variable, lane| {
                self.split.value(variable, [blocks[lane], 0])
            });
    }

    /// The words after these updates, unless one leaves its range.
    #[inline(always)]
    fn updated(
        &self,
        mut words: [u64; 2],
        updates: &[Update],
        columns: &Columns,
        index: usize,
    ) -> Option<[u64; 2]> {
        for &(variable, node) in updates {
            let (field, range) = (
                self.split.fields[variable],
                &self.program.variables[variable].range,
            );
            let value = columns.at(node, index);
            if !(*range.start() as f64..=*range.end() as f64).contains(&value) {
                return None;
            }
            let word = &mut words[usize::from(self.split.is_inner[variable])];
            *word = *word & !(field.mask << field.shift)
                | ((value as i64 - field.least) as u64) << field.shift;
        }
        Some(words)
    }

    /// The block that an event leads to, without the bits that its inner updates set.
    #[inline(always)]
    pub fn outer_target(&self, event: &Event, block: u64, lane: usize) -> Option<u64> {
        let mut word = self.updated([block, 0], &event.outer_updates, &self.outer, lane)?[0];
        for &(variable, _) in event
            .inner_updates
            .iter()
            .filter(|update| !self.split.is_inner[update.0])
        {
            let field = self.split.fields[variable];
            word &= !(field.mask << field.shift);
        }
        Some(word)
    }

    fn evaluate(&mut self, event: &Event, block: u64, states: &[u64]) -> (Effect, Vec<Jump>) {
        let mut effect = Effect {
            sizes: [f64::INFINITY, 0.0],
            ..Effect::default()
        };
        let mut jumps = Vec::new();
        let stride = self.inner.stride();
        self.evaluated += states.len();
        for (first, states) in (0..).step_by(stride).zip(states.chunks(stride)) {
            let value_of =
                |variable, index: usize| self.split.value(variable, [block, states[index]]);
            self.inner.evaluate_by(&event.steps, states.len(), value_of);
            for (index, &state) in states.iter().enumerate() {
                let Some(value) = event.inner.value(event.role, &self.inner, index) else {
                    continue;
                };
                effect.is_enabled = true;
                match self.updated([0, state], &event.inner_updates, &self.inner, index) {
                    _ if value.is_nan() => effect.has_bad_value = true,
                    _ if value == 0.0 => {}
                    None => effect.leaves_range = true,
                    Some(target) => {
                        effect.sizes = [
                            effect.sizes[0].min(value.abs()),
                            effect.sizes[1].max(value.abs()),
                        ];
                        jumps.push(Jump {
                            source: (first + index) as u32,
                            target,
                            value,
                        });
                    }
                }
            }
        }
        (effect, jumps)
    }

    /// The effect of the event with this index.
    #[inline(always)]
    pub fn of(&mut self, index: usize, block: u64, shape: Shape, lane: usize) -> Effect {
        let key = || {
            self.events[index]
                .key
                .iter()
                .map(|&node| self.outer.at(node, lane).to_bits())
        };
        let last = &mut self.last[index];
        if last.0.get(1) != Some(&u64::from(shape)) || !key().eq(last.0[2..].iter().copied()) {
            last.0.clear();
            last.0
                .extend([index as u64, u64::from(shape)].into_iter().chain(key()));
            self.last[index].1 = match self.known.get(&last.0) {
                Some(&known) => known,
                None => self.work_out(index, block, shape),
            };
        }
        self.effects[self.last[index].1].clone()
    }

    #[cold]
    fn work_out(&mut self, index: usize, block: u64, shape: Shape) -> usize {
        let states = self.shapes.of(shape).clone();
        let (mut effect, mut jumps) = self.evaluate(&self.events[index], block, &states);
        jumps.sort_by_key(|jump| jump.target[0]);
        effect.pieces.start = self.pieces.len();
        for jumps in jumps.chunk_by(|a, b| a.target[0] == b.target[0]) {
            let image = self
                .shapes
                .add(jumps.iter().map(|jump| jump.target[1]).collect());
            self.pieces.push(Piece {
                jumps: jumps.to_vec(),
                image,
            });
        }
        effect.pieces.end = self.pieces.len();
        self.known
            .insert(self.last[index].0.clone(), self.effects.len());
        self.effects.push(effect);
        self.effects.len() - 1
    }

    /// All the states that these reach by the moves that stay in the block.
    pub fn closure(
        &mut self,
        block: u64,
        shape: Shape,
        lane: usize,
        staying: &[usize],
        key: &mut Vec<u64>,
    ) -> Result<Shape, Stop> {
        key.clear();
        key.push(u64::from(shape));
        for &index in staying {
            key.push(index as u64);
            key.extend(
                self.events[index]
                    .key
                    .iter()
                    .map(|&node| self.outer.at(node, lane).to_bits()),
            );
        }
        if let Some(&known) = self.closures.get(key) {
            return Ok(known);
        }
        let mut found = self.shapes.of(shape).to_vec();
        let mut is_found: HashSet<u64> = found.iter().copied().collect();
        let mut done = 0;
        while done < found.len() && found.len() <= LARGEST_BLOCK {
            let wave = found[done..].to_vec();
            done = found.len();
            for &index in staying {
                let targets = self
                    .evaluate(&self.events[index], block, &wave)
                    .1
                    .into_iter();
                found.extend(
                    targets
                        .map(|jump| jump.target[1])
                        .filter(|&state| is_found.insert(state)),
                );
            }
        }
        if found.len() > LARGEST_BLOCK {
            return Err(Stop::Unsuitable);
        }
        let closure = self.shapes.add(found);
        self.closures.insert(key.clone(), closure);
        Ok(closure)
    }

    pub fn suspect(&self, block: u64, shape: Shape) -> Stop {
        Stop::Suspect(block, self.shapes.of(shape).to_vec())
    }

    /// An event's effect in a block where its outer product is `factor`, and the block that it leads to.
    /// `None` if it does nothing there.
    #[inline(always)]
    pub fn checked(
        &mut self,
        index: usize,
        (block, shape): (u64, Shape),
        lane: usize,
        factor: f64,
    ) -> Result<Option<(Effect, u64)>, Stop> {
        let event = &self.events[index];
        let effect = self.of(index, block, shape, lane);
        let acts = factor != 0.0 && (effect.leaves_range || !effect.pieces.is_empty());
        let target = self
            .outer_target(event, block, lane)
            .filter(|_| !effect.leaves_range);
        // The kernels drop tiny numbers, which is harmless only beside rates of a usual size.
        let allowed = if event.role == Role::Move {
            1e-50..=1e50
        } else {
            0.0..=1e90
        };
        let is_usual = effect
            .sizes
            .iter()
            .all(|size| allowed.contains(&(size * factor.abs())));
        match target {
            _ if effect.is_enabled && (effect.has_bad_value || factor.is_nan()) => {
                Err(self.suspect(block, shape))
            }
            _ if !acts || !effect.is_enabled => Ok(None),
            Some(target) if is_usual => Ok(Some((effect, target))),
            _ => Err(self.suspect(block, shape)),
        }
    }
}
