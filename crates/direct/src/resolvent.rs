//! (αI − Θ)⁻¹, by the same elimination with α as a rate of loss.

use crate::elimination::{Scaling, eliminate, scaled};
use crate::extended_float::ExtendedFloat;
use crate::gth::{solve_left, solve_right};
use crate::progress::WorkCounter;
use crate::structure::{BlockStructure, Panels};
use crate::{Cost, Error, Partition};
use std::ops::Range;
use twinstock_generator::{Generator, Monitor};

/// The factors of αI − Θ for a block-Hessenberg generator. The chain may be reducible.
#[derive(Debug)]
pub struct Resolvent<'a> {
    structure: BlockStructure<'a>,
    shifts: Vec<i16>,
    factors: Vec<f64>,
    fronts: Vec<u32>,
    /// Without the column of losses.
    panels: Vec<f64>,
    /// Where each level starts in the three lists.
    offsets: Vec<[usize; 3]>,
}

fn all_states<'a>(
    generator: &'a Generator,
    partition: &Partition,
) -> Result<BlockStructure<'a>, Error> {
    let states: Vec<u32> = (0..generator.states() as u32).collect();
    BlockStructure::new(generator, partition, &states)
}

impl<'a> Resolvent<'a> {
    /// The memory and the work of factoring.
    pub fn cost(generator: &Generator, partition: &Partition) -> Result<Cost, Error> {
        all_states(generator, partition).map(|structure| structure.cost(Panels::Keep))
    }

    /// Factors αI − Θ, for α > 0.
    pub fn new(
        generator: &'a Generator,
        partition: &Partition,
        alpha: f64,
        monitor: Option<Monitor>,
    ) -> Result<Self, Error> {
        Self::factor(generator, partition, alpha, None, monitor)
    }

    /// Factors the same matrix with α in one state's row only; every state must lead to that one.
    /// Solving on the right then gives a solution of Poisson's equation.
    pub fn at_state(
        generator: &'a Generator,
        partition: &Partition,
        state: usize,
        alpha: f64,
        monitor: Option<Monitor>,
    ) -> Result<Self, Error> {
        Self::factor(generator, partition, alpha, Some(state), monitor)
    }

    fn factor(
        generator: &'a Generator,
        partition: &Partition,
        alpha: f64,
        only: Option<usize>,
        monitor: Option<Monitor>,
    ) -> Result<Self, Error> {
        if !(alpha.is_finite() && alpha > 0.0) {
            return Err(Error::InvalidLoss { rate: alpha });
        }
        let structure = all_states(generator, partition)?;
        let scaling = Scaling {
            scale_bits: 0,
            loss: &|state| {
                if only.is_none_or(|only| only == state) {
                    alpha
                } else {
                    0.0
                }
            },
        };
        let counter = WorkCounter::new(monitor, structure.cost(Panels::Keep).multiply_adds);
        let mut fronts = Vec::with_capacity(structure.front_sizes.iter().sum());
        let mut panels = crate::gth::allocate(structure.panel_doubles().sum())?;
        panels.clear();
        let mut offsets = vec![[0; 3]];
        let factors = eliminate(&structure, &scaling, &counter, |front, panel| {
            let rows = panel.chunks(front.len() + 1);
            let factors_end = offsets[offsets.len() - 1][0] + rows.len().pow(2);
            fronts.extend_from_slice(front);
            for row in rows {
                panels.extend_from_slice(&row[..front.len()]);
            }
            offsets.push([factors_end, fronts.len(), panels.len()]);
        })?;
        let shifts = (0..generator.states())
            .map(|position| scaling.shift(&structure, position) as i16)
            .collect();
        let resolvent = Self {
            structure,
            shifts,
            factors,
            fronts,
            panels,
            offsets,
        };
        if resolvent.has_pivot_at_most(scaling.least_pivot()) {
            Err(Error::Underflow)
        } else {
            Ok(resolvent)
        }
    }

    fn has_pivot_at_most(&self, least_pivot: f64) -> bool {
        (0..self.structure.levels()).any(|level| {
            let (range, block, ..) = self.level(level);
            let mut pivots = block.iter().step_by(range.len() + 1);
            pivots.any(|&pivot| pivot <= least_pivot)
        })
    }

    /// A level's positions, its factors, its front, and the rows of its panel.
    fn level(&self, level: usize) -> (Range<usize>, &[f64], &[u32], std::slice::Chunks<'_, f64>) {
        let [factors, front, panel] =
            [0, 1, 2].map(|list| self.offsets[level][list]..self.offsets[level + 1][list]);
        let rows = self.panels[panel].chunks(front.len().max(1));
        (
            self.structure.range(level),
            &self.factors[factors],
            &self.fronts[front],
            rows,
        )
    }

    fn shifted(&self, position: usize, value: f64) -> f64 {
        let magnitude = ExtendedFloat::new(value).shifted(self.shifts[position].into());
        let overflows = !value.is_finite() || magnitude.log2() > 1023;
        let result = if overflows {
            f64::INFINITY
        } else {
            scaled(value, self.shifts[position].into())
        };
        result.copysign(value)
    }

    fn by_position(&self, vector: &[f64]) -> Vec<f64> {
        assert_eq!(
            vector.len(),
            self.structure.states.len(),
            "the vector must have one entry for each state"
        );
        self.structure
            .states
            .iter()
            .map(|&state| vector[state as usize])
            .collect()
    }

    fn by_state(&self, values: Vec<f64>, vector: &mut [f64]) {
        for (&state, value) in self.structure.states.iter().zip(values) {
            vector[state as usize] = value;
        }
    }

    /// Replaces the row vector b by b(αI − Θ)⁻¹: from a start b, the distribution's Laplace
    /// transform.
    ///
    /// # Panics
    /// If `vector` does not have one entry for each state.
    pub fn solve_left(&self, vector: &mut [f64]) {
        let mut x = self.by_position(vector);
        for level in 0..self.structure.levels() {
            let (range, _, front, rows) = self.level(level);
            for (from, row) in range.zip(rows) {
                let weight = x[from];
                for (&to, chance) in front.iter().zip(row) {
                    x[to as usize] += weight * chance;
                }
            }
        }
        for level in (0..self.structure.levels()).rev() {
            let (range, factors, ..) = self.level(level);
            solve_left(factors, &mut x[range.clone()]);
            for from in range.clone() {
                let weight = self.shifted(from, x[from]);
                x[from] = weight;
                self.structure.transitions(from, |to, rate| {
                    if to < range.start {
                        x[to] += weight * rate;
                    }
                });
            }
        }
        self.by_state(x, vector);
    }

    /// Replaces the column vector r by (αI − Θ)⁻¹r: from each state, the discounted reward.
    ///
    /// # Panics
    /// If `vector` does not have one entry for each state.
    pub fn solve_right(&self, vector: &mut [f64]) {
        let mut h = self.by_position(vector);
        for level in 0..self.structure.levels() {
            let (range, factors, ..) = self.level(level);
            for from in range.clone() {
                let mut total = h[from];
                self.structure.transitions(from, |to, rate| {
                    total += if to < range.start { rate * h[to] } else { 0.0 }
                });
                h[from] = self.shifted(from, total);
            }
            solve_right(factors, range.len(), &mut h[range]);
        }
        for level in (0..self.structure.levels()).rev() {
            let (range, _, front, rows) = self.level(level);
            for (from, row) in range.zip(rows) {
                let terms = front
                    .iter()
                    .zip(row)
                    .map(|(&to, chance)| chance * h[to as usize]);
                h[from] += terms.sum::<f64>();
            }
        }
        self.by_state(h, vector);
    }
}
