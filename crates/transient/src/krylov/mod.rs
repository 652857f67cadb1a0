//! Many steps of a uniformised chain for the price of a few, in a Krylov space.
//!
//! From a vector x, m products with the step P give a basis V and a tridiagonal T with PV = V(I + T) + σ v eₘᵀ. Each vector is made
//! orthogonal to the two before it (Saad, 1992; Koskela, 2015). The steps are then taken on m coefficients, as c ← c + Tc, and
//! x comes back as Vc. Such a run of steps is a *leap*. On a stiff chain it can be many times longer than m.
//!
//! Each step errs by σ v cₘ, and by rounding, whatever the basis is like. P is not negative and never grows an L1 norm, so those
//! errors only add up, and the leap ends before they are too large. They are measured entry by entry against d = x + floor. An
//! error within δd stays within δ times a slightly earlier vector of the chain's own, and so small values keep their digits.

mod passes;

use crate::ROUNDOFF;
use passes::{Known, combine};
use twinstock_generator::vector;

/// The dimension of the space, where the memory allows. Below the least, nothing is gained.
const DIMENSIONS: [usize; 2] = [16, 60];

/// Unless they are asked for, leaps need so many states, and take at most so many bytes.
const FEWEST_STATES: usize = 500;
const MOST_BYTES: usize = 1 << 31;

/// After a leap that did not pay, plain steps follow for so many times the time that it wasted.
const REST: f64 = 8.0;

/// A basis vector that is this much larger than d somewhere is of no use.
const LARGEST_RATIO: f64 = 1e100;

/// When to leap.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Leaps {
    /// Every step is a product.
    #[default]
    Never,
    /// Where the steps are many, and while a leap takes at least this many for each product.
    Gaining(f64),
    /// Wherever the error allows.
    Always,
}

/// What a leap may do.
#[derive(Clone, Copy)]
pub(crate) struct Bounds {
    pub most_steps: u64,
    /// Smaller entries need only an absolute accuracy.
    pub floor: f64,
    /// The error that each step may add on average: as a share of d, and in the L1 norm.
    pub allowed: [f64; 2],
    /// What rounding adds to an entry of a product, as a share of the absolute values in it.
    pub rounding: f64,
}

/// Steps that were taken at once.
pub(crate) struct Leap {
    pub steps: u64,
    /// What was measured before each step, one step after the other.
    pub means: Vec<f64>,
    /// Their errors together: as a share of d, and in the L1 norm.
    pub errors: [f64; 2],
    /// No vector on the way was above this times d.
    pub growth: f64,
}

/// One basis vector's column of T, and what is known of the vector.
#[derive(Clone, Copy, Default)]
struct Column {
    above: f64,
    diagonal: f64,
    below: f64,
    /// Its largest ratio to d, and its L1 norm.
    sizes: [f64; 2],
    /// The error of its product, in those two norms.
    rounding: [f64; 2],
    /// The sum of the squares of its ratios to d.
    square: f64,
}

/// The space of one pass, and its record of how leaps have paid.
#[derive(Default)]
pub(crate) struct Leaper {
    policy: Leaps,
    dimension: usize,
    basis: Vec<Vec<f64>>,
    /// 1/d.
    scales: Vec<f64>,
    columns: Vec<Column>,
    /// The sum of the last leap's coefficients over its steps.
    visits: Vec<f64>,
    resting_until: u64,
    failures: u32,
    /// The steps that were leapt, and the products that those took.
    pub steps: u64,
    products: u64,
}

impl Leaper {
    /// For a pass of about so many steps.
    pub fn new(policy: Leaps, steps: f64) -> Self {
        // The first steps spread the mass, which no leap does sooner.
        let first = match policy {
            Leaps::Gaining(gain) => 0.5 * REST * gain * DIMENSIONS[1] as f64,
            _ => 0.0,
        };
        Self {
            policy: if steps < 2.5 * first {
                Leaps::Never
            } else {
                policy
            },
            resting_until: first as u64,
            ..Self::default()
        }
    }

    /// The products that so many steps have taken, with and without leaps.
    pub fn products_of(&self, steps: u64) -> u64 {
        steps - self.steps + self.products
    }

    /// False if no leap is due at this step, whatever its length.
    pub fn is_awake(&self, step: u64) -> bool {
        self.policy != Leaps::Never && step >= self.resting_until
    }

    /// Whether to try a leap of at most `most` steps at this step. `fits` tells whether so many more bytes do.
    pub fn is_due(
        &mut self,
        step: u64,
        most: u64,
        states: usize,
        fits: impl Fn(u64) -> bool,
    ) -> bool {
        let is_worth_it = match self.policy {
            Leaps::Never => false,
            Leaps::Gaining(gain) => {
                states >= FEWEST_STATES && most as f64 >= gain * DIMENSIONS[1] as f64
            }
            Leaps::Always => most > 1,
        };
        if !is_worth_it || !self.is_awake(step) {
            return false;
        }
        if self.scales.len() != states {
            let mut dimensions = (DIMENSIONS[0]..=DIMENSIONS[1]).rev().step_by(4);
            let bytes = |dimension: usize| 8 * (dimension + 2) * states;
            let is_modest = |bytes: usize| self.policy == Leaps::Always || bytes <= MOST_BYTES;
            self.basis.clear();
            // Half of the memory is left to other work.
            let dimension = dimensions.find(|&dimension| {
                is_modest(bytes(dimension)) && fits(2 * bytes(dimension) as u64)
            });
            (self.dimension, self.scales) = (dimension.unwrap_or(0), vector::zeroed(states));
        }
        if self.dimension == 0 {
            self.resting_until = 2 * step + 100;
        }
        self.dimension > 0
    }

    /// Makes the product of the last basis vector, which is in the next, orthogonal to the two before it.
    fn orthogonalize(&mut self) {
        let last = self.columns.len() - 1;
        let (known, rest) = self.basis.split_at_mut(last + 1);
        let known = Known {
            current: &known[last],
            earlier: &known[last.saturating_sub(1)],
            scales: &self.scales,
        };
        let overlaps = known.overlaps(&rest[0]);
        let diagonal = overlaps[0] / self.columns[last].square;
        let above = last
            .checked_sub(1)
            .map_or(0.0, |before| overlaps[1] / self.columns[before].square);
        // Dividing by the last vector's norm keeps all in range, without a further pass.
        let below = (self.columns[last].square / self.columns[0].square)
            .sqrt()
            .log2()
            .round()
            .exp2();
        let [ratio, norm, square] = known.subtract([diagonal, above, below.recip()], &mut rest[0]);
        let next = Column {
            sizes: [ratio, norm],
            square,
            ..Column::default()
        };
        let before = self.columns[last.saturating_sub(1)].sizes;
        let column = &mut self.columns[last];
        (column.above, column.diagonal, column.below) = (above, diagonal, below);
        for (norm, before) in before.into_iter().enumerate() {
            // These terms are rounded here, and again in each step of the coefficients.
            let terms = above.abs() * before
                + diagonal.abs() * column.sizes[norm]
                + below * next.sizes[norm];
            column.rounding[norm] += ROUNDOFF * (column.sizes[norm] + 8.0 * terms);
        }
        self.columns.push(next);
    }

    /// Builds the basis from `x`, and returns what was measured of each vector.
    fn span(
        &mut self,
        x: &[f64],
        width: usize,
        bounds: Bounds,
        mut product: impl FnMut(&[f64], &mut [f64], &mut [f64]) -> f64,
    ) -> Vec<Vec<f64>> {
        let dimension = self.dimension.min(bounds.most_steps as usize);
        self.basis
            .resize_with(self.basis.len().max(dimension + 1), || {
                vector::zeroed(x.len())
            });
        vector::combine(&mut self.basis[0], x, |_, value| value);
        vector::combine(&mut self.scales, x, |_, value| {
            (value + bounds.floor).recip()
        });
        let square = vector::sum_of(x, &self.scales, |value, scale| (value * scale).powi(2));
        self.columns = vec![Column {
            sizes: [1.0, vector::sum(x)],
            square,
            ..Column::default()
        }];
        let mut measured = vec![Vec::new(); width];
        let (mut means, mut of_x) = (vec![0.0; width], 0.0);
        for last in 0..dimension {
            let (known, rest) = self.basis.split_at_mut(last + 1);
            let rounding = product(&known[last], &mut rest[0], &mut means);
            if last == 0 {
                of_x = 1.01 * rounding;
            }
            self.products += 1;
            measured
                .iter_mut()
                .zip(&means)
                .for_each(|(all, &mean)| all.push(mean));
            // A vector that is within some multiple of d is rounded by at most that multiple of what d is.
            self.columns[last].rounding =
                [bounds.rounding, of_x].map(|of_d| of_d * self.columns[last].sizes[0]);
            self.orthogonalize();
            let next = self.columns[last + 1];
            if !(next.square.is_normal() && next.sizes[0] < LARGEST_RATIO) {
                break;
            }
        }
        measured
    }

    /// The vector that the last leap started from.
    pub fn start(&self) -> &[f64] {
        &self.basis[0]
    }

    /// Counts the last leap as if it had taken no step.
    pub fn take_back(&mut self, step: u64, leap: &Leap) {
        self.steps -= leap.steps;
        self.note(step, 0, self.columns.len() as u64);
    }

    /// Adds to `sums` the vectors before each step of the last leap.
    pub fn add_visits(&self, sums: &mut [f64]) {
        combine(&self.basis, &self.visits, 1.0, sums);
    }

    /// Takes `x`, which is not negative, as many steps on as the bounds allow. `None` if that is no step at all.
    ///
    /// `product` steps a vector of any signs, measures it in `width` ways, and for `x` returns a bound on the L1 norm of its rounding.
    /// The leap also ends before a step whose measures `goes_on` rejects.
    pub fn leap(
        &mut self,
        (step, x): (u64, &mut [f64]),
        (width, bounds): (usize, Bounds),
        product: impl FnMut(&[f64], &mut [f64], &mut [f64]) -> f64,
        goes_on: impl Fn(&[f64]) -> bool,
    ) -> Option<Leap> {
        let measured = self.span(x, width, bounds, product);
        let (beyond, columns) = self.columns.split_last()?;
        let size = columns.len();
        let of = |field: &dyn Fn(&Column) -> f64| Vec::from_iter(columns.iter().map(field));
        let (diagonal, below, ratios) = (
            of(&|column| column.diagonal),
            of(&|column| column.below),
            of(&|column| column.sizes[0]),
        );
        let above = of(&|column| column.above);
        let mut weights = [0, 1].map(|norm| of(&|column| column.rounding[norm]));
        (0..2).for_each(|norm| weights[norm][size - 1] += below[size - 1] * beyond.sizes[norm]);
        // One more at either end spares the loop its edges.
        let (mut padded, mut next) = (vec![0.0; size + 2], vec![0.0; size + 2]);
        padded[1] = 1.0;
        let (above, below) = (
            [&above[1..], &[0.0]].concat(),
            [&[0.0], &below[..]].concat(),
        );
        let mut leap = Leap {
            steps: 0,
            means: Vec::new(),
            errors: [0.0; 2],
            growth: 1.0,
        };
        self.visits = vec![0.0; size];
        while leap.steps < bounds.most_steps {
            let coefficients = &padded[1..=size];
            let total = |weights: &[f64]| {
                vector::serial_sum(coefficients, weights, |share, weight| share.abs() * weight)
            };
            let errors = [0, 1].map(|norm| leap.errors[norm] + total(&weights[norm]));
            let first = leap.means.len();
            leap.means.extend(
                measured
                    .iter()
                    .map(|values| vector::serial_dot(coefficients, values)),
            );
            // The first steps may borrow from those that are sure to follow.
            let steps = (leap.steps + 1).max(size as u64) as f64;
            if !((0..2).all(|norm| errors[norm] <= steps * bounds.allowed[norm])
                && goes_on(&leap.means[first..]))
            {
                leap.means.truncate(first);
                break;
            }
            (leap.steps, leap.errors, leap.growth) =
                (leap.steps + 1, errors, leap.growth.max(total(&ratios)));
            self.visits
                .iter_mut()
                .zip(coefficients)
                .for_each(|(sum, share)| *sum += share);
            let terms = padded.windows(3).zip(&diagonal).zip(&above).zip(&below);
            for (new, (((old, diagonal), above), below)) in next[1..].iter_mut().zip(terms) {
                *new = old[1] + (diagonal * old[1] + above * old[2] + below * old[0]);
            }
            std::mem::swap(&mut padded, &mut next);
        }
        let coefficients = &padded[1..=size];
        for norm in 0..2 {
            let terms = coefficients
                .iter()
                .zip(columns)
                .zip(2..)
                .map(|((share, column), sums)| f64::from(sums) * share.abs() * column.sizes[norm]);
            leap.errors[norm] += ROUNDOFF * terms.sum::<f64>();
        }
        let is_sound =
            (0..2).all(|norm| leap.errors[norm] <= 2.0 * leap.steps as f64 * bounds.allowed[norm]);
        let steps = if is_sound { leap.steps } else { 0 };
        self.note(step, steps, size as u64);
        (steps > 0).then(|| {
            combine(&self.basis, coefficients, 0.0, x);
            leap
        })
    }

    /// Rests after a leap that did not pay.
    fn note(&mut self, step: u64, steps: u64, products: u64) {
        self.steps += steps;
        let wasted = match self.policy {
            Leaps::Gaining(gain) => gain * products as f64 - steps as f64,
            _ if steps == 0 => products as f64,
            _ => 0.0,
        };
        if wasted > 0.0 {
            self.resting_until =
                step + steps + (REST * wasted * f64::from(1 + self.failures / 3)) as u64;
            self.failures += 1;
        } else {
            self.failures = 0;
        }
    }
}
