//! Scaling and squaring: P(2τ) = P(τ)², and a time is a sum of powers of two.
//!
//! The proven bounds grow with the number of intervals, though the true error hardly does. Where
//! they say too little, a second calculation with other roundings gives an estimate.

pub(crate) mod transition_matrix;

use crate::accuracy::{FLOOR, PRECISE, RewardRange, TRUNCATION};
use crate::request::Distributions;
use crate::{Course, Error, MatrixStep, Point, Request, Step, uniformize};
use rayon::prelude::*;
use transition_matrix::{ALL_TERMS, TransitionMatrix};
use twinstock_generator::{Generator, Transposed, vector};

/// An estimated error is this many times the difference between the two calculations.
const SAFETY: f64 = 10.0;

/// Up to this many states, or from this many squarings, the whole series costs little beside the rest.
const FEW_STATES: usize = 100;
const MANY_SQUARINGS: f64 = 40.0;

/// The time that the first matrix covers: a power of two, with at most half a transition in it.
pub(crate) fn first_interval(generator: &Generator) -> f64 {
    2f64.powi(
        -(generator
            .max_exit_rate()
            .log2()
            .ceil()
            .clamp(-1000.0, 1018.0) as i32
            + 1),
    )
}

pub(crate) fn squarings(generator: &Generator, time: f64) -> f64 {
    (time.log2() - first_interval(generator).log2()).max(1.0)
}

/// The terms of the first series that keep the L1 error negligible over so many squarings.
fn terms_for(squarings: f64) -> usize {
    let negligible = 1e-18 * 0.5f64.powf(squarings);
    let mut weight = 1.0;
    let is_enough = |&term: &usize| {
        weight /= term as f64;
        weight < negligible
    };
    (1..ALL_TERMS)
        .find(is_enough)
        .map_or(ALL_TERMS, |term| term + 1)
}

/// The bytes that [`square`] takes at most for these times, and the multiply-adds of one calculation.
pub fn squaring_cost(generator: &Generator, request: &Request) -> (u64, f64) {
    let states = generator.states() as f64;
    let times = request.times.len() as f64;
    let series = 30.0 * generator.as_csr().nnz() as f64;
    let bytes = 8.0 * states * (2.0 * states + 2.0 * times + 4.0);
    let products = squarings(generator, request.last_time()) * states * (states + 4.0 * times);
    (bytes as u64, states * (4.0 * series + products))
}

/// A point on its way to its time.
struct Carried {
    point: Point,
    distribution: Vec<f64>,
    /// The part of the L1 error that does not come from rounding in the matrices.
    truncation: f64,
    relative: f64,
    lost: f64,
    /// For each reward, how far its mean may still move after the last interval that was taken.
    drifts: Vec<f64>,
}

impl Carried {
    /// Goes on by one interval, and credits `repeats` more at the pace then reached.
    fn carry(&mut self, matrix: &TransitionMatrix, repeats: f64) {
        let after = matrix.after(&self.distribution);
        for (sum, earnings) in self.point.accumulated.iter_mut().zip(&matrix.earnings) {
            *sum += matrix.interval * vector::dot(&self.distribution, earnings);
            *sum += matrix.interval * repeats * vector::dot(&after, earnings);
        }
        self.distribution = after;
        self.point.error_bound += matrix.l1_error();
        self.relative += matrix.relative_error();
        self.lost += matrix.lost();
    }

    /// The bounds on a reward's mean and accumulated value, given these errors in the distribution.
    fn bounds(&self, reward: usize, range: &RewardRange, l1: f64, relative: f64) -> [f64; 2] {
        let Point {
            time,
            means,
            accumulated,
            ..
        } = &self.point;
        let average = if *time > 0.0 {
            accumulated[reward] / time
        } else {
            0.0
        };
        let bound = |value: f64, factor: f64| {
            range.bound(value, factor * l1, factor * relative, self.lost) + self.drifts[reward]
        };
        // The earnings have errors of their own, as large as those of the distribution.
        let is_exact = *time == 0.0 && means[reward] == 0.0 && !range.has_both_signs;
        let of_mean = if is_exact {
            0.0
        } else {
            bound(means[reward], 1.0)
        };
        [of_mean, time * bound(average, 2.0)]
    }
}

struct Squaring<'a> {
    generator: &'a Generator,
    transposed: &'a Transposed,
    rewards: &'a [&'a [f64]],
    ranges: Vec<RewardRange>,
    start: Vec<f64>,
    request: &'a Request<'a>,
    /// The squarings of all calculations so far.
    steps: u64,
}

impl Squaring<'_> {
    /// Each point at the part of its time that is shorter than the first interval.
    fn open(&self, interval: f64) -> Result<Vec<Carried>, Error> {
        let remainders: Vec<f64> = self
            .request
            .times
            .iter()
            .map(|time| time % interval)
            .collect();
        let request = Request::new(&remainders)
            .tolerance(self.request.tolerance)
            .with_small_probabilities();
        let mut step = MatrixStep::new(self.transposed, self.rewards);
        let step_error = step
            .error_model(&self.start)
            .map_or(f64::INFINITY, |model| model.relative);
        let course = uniformize(&mut step, self.start.clone(), &request)?;
        let carried = |(mut point, &time): (Point, &f64)| Carried {
            distribution: point.distribution.take().unwrap_or_default(),
            truncation: point.error_bound,
            point: Point { time, ..point },
            relative: TRUNCATION + (course.steps + 100) as f64 * step_error,
            lost: FLOOR,
            drifts: vec![0.0; self.rewards.len()],
        };
        Ok(course
            .points
            .into_iter()
            .zip(self.request.times)
            .map(carried)
            .collect())
    }

    /// Once the start no longer matters, the L1 distance between rows and the range of each reward's mean.
    fn mixed(&self, matrix: &TransitionMatrix) -> Option<(f64, Vec<f64>)> {
        let spread = matrix.spread();
        if spread > (self.request.tolerance / 20.0).max(matrix.product_error()) {
            return None;
        }
        if self.wants_small_probabilities() && !matrix.has_rows_alike(TRUNCATION) {
            return None;
        }
        let drift = |(reward, range): (&&[f64], &RewardRange)| {
            let extend = |[least, most]: [f64; 2], mean: f64| [least.min(mean), most.max(mean)];
            let [least, most] = matrix
                .expected(reward)
                .fold([f64::INFINITY, f64::NEG_INFINITY], extend);
            let allowed = self
                .request
                .tolerance
                .min(TRUNCATION)
                .max(matrix.product_error());
            (!range.wants_less(most - least, least, allowed)).then_some(most - least)
        };
        Some((
            spread,
            self.rewards
                .iter()
                .zip(&self.ranges)
                .map(drift)
                .collect::<Option<_>>()?,
        ))
    }

    fn calculate(&mut self, interval: f64, terms: usize) -> Result<Vec<Carried>, Error> {
        let last_time = self.request.last_time();
        let most = squarings(self.generator, last_time);
        let mut matrix = TransitionMatrix::new(self.generator, self.rewards, interval, terms);
        let mut points = self.open(interval)?;
        while matrix.interval <= last_time {
            self.request
                .report(((matrix.interval / interval).log2() / most).min(1.0))?;
            let mixed = self.mixed(&matrix);
            points.par_iter_mut().for_each(|carried| {
                let time = carried.point.time;
                if let Some((spread, drifts)) = mixed.as_ref().filter(|_| time >= matrix.interval) {
                    carried.carry(
                        &matrix,
                        (time / matrix.interval).floor().min(f64::MAX) - 1.0,
                    );
                    carried.point.error_bound += 2.02 * spread;
                    carried.truncation += 2.02 * spread;
                    carried.drifts.clone_from(drifts);
                } else if time % (2.0 * matrix.interval) >= matrix.interval {
                    carried.carry(&matrix, 0.0);
                }
            });
            if mixed.is_some() || 2.0 * matrix.interval > last_time {
                break;
            }
            matrix.square();
            self.steps += 1;
        }
        points.iter_mut().for_each(|carried| self.measure(carried));
        Ok(points)
    }

    fn measure(&self, carried: &mut Carried) {
        carried.point.means = self
            .rewards
            .iter()
            .map(|reward| vector::dot(&carried.distribution, reward))
            .collect();
        carried.point.error_bound = carried.point.error_bound.min(2.0);
        carried.point.has_small_probabilities =
            self.wants_small_probabilities() && carried.relative <= PRECISE;
        for (at, range) in self.ranges.iter().enumerate() {
            let [mean, accumulated] =
                carried.bounds(at, range, carried.point.error_bound, carried.relative);
            carried.point.mean_bounds[at] = mean;
            carried.point.accumulated_bounds[at] = accumulated;
        }
    }

    fn is_adequate(&self, carried: &Carried) -> bool {
        let point = &carried.point;
        let has_distribution = point.has_small_probabilities || !self.wants_small_probabilities();
        point.error_bound <= self.request.tolerance && point.is_precise() && has_distribution
    }

    fn wants_small_probabilities(&self) -> bool {
        self.request.distributions == Distributions::Relative
    }

    /// Replaces the proven bounds that say too little by estimates.
    fn estimate(&self, carried: &mut Carried, other: &Carried) {
        let products = squarings(self.generator, carried.point.time) + 8.0;
        let rounding = products * (self.generator.states() as f64).sqrt() * f64::EPSILON;
        let l1 = carried.truncation
            + rounding
            + SAFETY * vector::distance(&carried.distribution, &other.distribution);
        if carried.point.error_bound > self.request.tolerance.max(l1) {
            carried.point.error_bound = l1;
            carried.point.proven = false;
        }
        if self.wants_small_probabilities() && !carried.point.has_small_probabilities {
            let mut both = carried.distribution.iter().zip(&other.distribution);
            carried.point.has_small_probabilities =
                both.all(|(a, b)| SAFETY * (a - b).abs() <= PRECISE * a + FLOOR);
            carried.point.proven = false;
        }
        let mut estimated = Point {
            proven: false,
            ..carried.point.clone()
        };
        for (at, range) in self.ranges.iter().enumerate() {
            let [mean, accumulated] = carried.bounds(at, range, l1, rounding + TRUNCATION);
            let difference = |ours: &[f64], theirs: &[f64]| SAFETY * (ours[at] - theirs[at]).abs();
            estimated.mean_bounds[at] = mean + difference(&carried.point.means, &other.point.means);
            estimated.accumulated_bounds[at] =
                accumulated + difference(&carried.point.accumulated, &other.point.accumulated);
        }
        carried.point.improve(estimated);
    }
}

/// Carries the distribution `start` to each time with dense matrices, in work that grows with the
/// logarithm of the last time. `transposed` is the same chain as `generator`.
///
/// # Panics
/// If `start` or a reward does not have one entry for each state.
pub fn square(
    generator: &Generator,
    transposed: &Transposed,
    rewards: &[&[f64]],
    start: Vec<f64>,
    request: &Request,
) -> Result<Course, Error> {
    request.check()?;
    let ranges = rewards
        .iter()
        .map(|reward| RewardRange::of(reward))
        .collect();
    let mut squaring = Squaring {
        generator,
        transposed,
        rewards,
        ranges,
        start,
        request,
        steps: 0,
    };
    let interval = first_interval(generator);
    let most = squarings(generator, request.last_time());
    let takes_all_terms = generator.states() <= FEW_STATES
        || most >= MANY_SQUARINGS
        || request.distributions == Distributions::Relative;
    let mut points = squaring.calculate(
        interval,
        if takes_all_terms {
            ALL_TERMS
        } else {
            terms_for(most)
        },
    )?;
    if !takes_all_terms && !points.iter().all(|carried| carried.point.is_precise()) {
        points = squaring.calculate(interval, ALL_TERMS)?;
    }
    if !points.iter().all(|carried| squaring.is_adequate(carried)) {
        let others = squaring.calculate(interval / 4.0, ALL_TERMS)?;
        points
            .iter_mut()
            .zip(&others)
            .for_each(|(carried, other)| squaring.estimate(carried, other));
    }
    let finish = |carried: Carried| Point {
        distribution: (request.distributions != Distributions::None)
            .then_some(carried.distribution),
        ..carried.point
    };
    Ok(Course {
        has_leapt: false,
        is_blurred: false,
        points: points.into_iter().map(finish).collect(),
        steps: squaring.steps,
    })
}
