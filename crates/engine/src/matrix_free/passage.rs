//! A first passage by backward sweeps, with bounds from both sides.
//!
//! Send the chain back to its start whenever it ends. The mean time of a passage is then a ratio of two long-run
//! means: the time of a step of K, over the ends in a step. So is its probability. For functions f and g ≥ 0, the ratio of
//! their means lies between the least and the greatest entry of Kⁿf / Kⁿg (as in Odoni, 1969), and those meet as the
//! chain forgets where it was. Nothing is subtracted, so a rare target keeps its digits.

use crate::absorption::{Ending, FirstPassage};
use crate::thresholds::{MOST_PASSAGE_SWEEPS, PROPERTY_ACCURACY};
use crate::{Options, Transitions, vectors};
use twinstock_generator::kernels::{Given, Kernels, NEGLIGIBLE};
use twinstock_generator::vector;
use twinstock_report::{Error, Method, NonConvergence, Progress, Report, Storage};
use twinstock_transient::killed::{Estimate, Killed};

/// From this step on, a share of each function stays as it is, in case the restarts are periodic.
const UNDAMPED_STEPS: u64 = 8;
const STAYING: f64 = 0.2;

/// The relative error to aim at in a moment, of which a variance loses some.
const MOMENT_ACCURACY: f64 = 2e-11;

/// A smaller entry may have lost digits to what the kernels drop.
const SMALLEST: f64 = 1e30 * NEGLIGIBLE;

/// The chain that restarts, in the kernels' order. A function has its values on the rim, and then that at the start.
struct Restarted<'a> {
    kernels: &'a dyn Kernels,
    is_alive: Vec<bool>,
    /// Positions, with their probabilities.
    start: Vec<(usize, f64)>,
    h: Vec<f64>,
}

impl<'a> Restarted<'a> {
    /// `mass` is that of the start.
    fn new(
        kernels: &'a dyn Kernels,
        FirstPassage {
            start, is_alive, ..
        }: FirstPassage,
        mass: f64,
    ) -> Self {
        let mut shares = vector::zeroed(is_alive.len());
        start
            .iter()
            .for_each(|&(state, share)| shares[state] = share / mass);
        let h = kernels.arrange(&shares);
        drop(shares);
        Self {
            kernels,
            is_alive: kernels.arrange(is_alive),
            start: h
                .iter()
                .copied()
                .enumerate()
                .filter(|entry| entry.1 > 0.0)
                .collect(),
            h,
        }
    }

    /// Kf, plus what a step earns. `value` gives a living state's earning, and what another adds to the restart.
    fn step(&mut self, f: &[f64], value: impl Fn(usize) -> f64 + Sync, next: &mut [f64]) {
        let (rim, is_alive) = (self.kernels.rim(), &self.is_alive);
        vector::map_chunks(&mut self.h, |positions, h| {
            for (position, h) in positions.zip(h) {
                *h = value(position) + if is_alive[position] { 0.0 } else { f[rim] };
            }
        });
        self.kernels.backward(
            &f[..rim],
            Given::While(is_alive),
            &mut self.h,
            &mut next[..rim],
        );
        next[rim] = self
            .start
            .iter()
            .map(|&(position, share)| share * self.h[position])
            .sum();
    }

    /// The ratio of the long-run means of what is counted and of the ends, to this accuracy.
    /// It leaves in `h` what is counted from each state up to the end, to about that share of the ratio.
    fn ratio(
        &mut self,
        options: &Options,
        (counted, accuracy): (&[f64], f64),
        report: &mut Report,
    ) -> Result<Estimate, Error> {
        let mut next = vector::zeroed(self.kernels.rim() + 1);
        let mut functions = [next.clone(), next.clone()];
        let mut sums = functions.clone();
        let has_ended: Vec<bool> = self.is_alive.iter().map(|is_alive| !is_alive).collect();
        let values: [&(dyn Fn(usize) -> f64 + Sync); 2] =
            [&|position| counted[position], &|position| {
                f64::from(has_ended[position])
            }];
        for (f, value) in functions.iter_mut().zip(values) {
            self.step(&next, value, f);
            // A state that neither ends nor comes to the rim again has no finite value.
            if !vector::sum(&self.h).is_finite() {
                return Err(report.failure(NonConvergence::WeakLinks));
            }
        }
        let most = options.max_iterations.unwrap_or(MOST_PASSAGE_SWEEPS) / 2;
        for done in 0..most {
            let [low, high] = bracket(&functions[0], &functions[1]);
            options.tell(Progress::iterating(2 * done, 1.0 - low / high))?;
            if high - low <= accuracy * low {
                let (value, [earned, ends], rim) = (low.midpoint(high), &mut sums, next.len() - 1);
                // Each start differs from the usual one by what it earns beyond its share of ends.
                let usual = earned[rim] - value * ends[rim];
                vector::combine(earned, ends, |earned, ends| {
                    (value + (earned - value * ends - usual)).max(0.0)
                });
                earned[rim] = 0.0;
                self.step(earned, values[0], &mut next);
                return Ok(Estimate {
                    value,
                    error: accuracy * value,
                });
            } else if done == most / 8 && low < 0.5 * high {
                break;
            }
            let staying = if done < UNDAMPED_STEPS { 0.0 } else { STAYING };
            for (f, sum) in functions.iter_mut().zip(&mut sums) {
                vector::combine(sum, f, |sum, term| sum + (1.0 - staying) * term);
                self.step(f, |_| 0.0, &mut next);
                vector::combine(f, &next, |old, new| staying * old + (1.0 - staying) * new);
            }
            report.iterations += 2;
        }
        Err(report.failure(NonConvergence::Stalled))
    }
}

/// The least and the greatest quotient, or no bounds at all while some entry has no digits.
fn bracket(numerators: &[f64], denominators: &[f64]) -> [f64; 2] {
    let mut bounds = [f64::INFINITY, 0.0];
    for (&numerator, &denominator) in numerators.iter().zip(denominators) {
        if numerator.min(denominator) < SMALLEST {
            return [0.0, f64::INFINITY];
        }
        let quotient = numerator / denominator;
        bounds = [quotient.min(bounds[0]), quotient.max(bounds[1])];
    }
    bounds
}

/// How a passage from some living state ends. It does not converge if the chain can get trapped.
///
/// If the passage is certain, what is earned on the way takes the place of its time. No `earning` is negative.
pub fn ending_by_sweeps(
    options: &Options,
    chain: &(impl Transitions + ?Sized),
    kernels: &dyn Kernels,
    passage: FirstPassage,
    earning: Option<&[f64]>,
    report: &mut Report,
) -> Result<Ending, Error> {
    let states = chain.states();
    (report.method, report.storage) = (Method::GaussSeidel, Storage::Blocks);
    options.reserve(
        vectors(4, states) + vectors(5, kernels.rim()) + kernels.position_bytes(),
        report,
    )?;
    let FirstPassage {
        start,
        is_alive,
        is_target,
    } = passage;
    let killed = Killed {
        rows: chain.rows(),
        is_alive,
    };
    let reaches = |is_wanted: &dyn Fn(usize) -> bool| {
        (0..states).any(is_wanted) && killed.reaches(start.iter().map(|entry| entry.0), is_wanted)
    };
    let may_miss = reaches(&|state| !is_alive[state] && !is_target[state]);
    if may_miss && !reaches(&|state| is_target[state]) {
        return Ok(Ending::Uncertain(Estimate::exact(0.0)));
    }
    let mass: f64 = start.iter().map(|entry| entry.1).sum();
    let mut restarted = Restarted::new(kernels, passage, mass);
    let value = |state: usize| match (may_miss, is_alive[state]) {
        (true, _) => f64::from(is_target[state]),
        (false, true) => earning.map_or(1.0, |earning| earning[state]),
        (false, false) => 0.0,
    };
    let counted = kernels.arrange(&Vec::from_iter((0..states).map(value)));
    let Estimate { value, error } =
        restarted.ratio(options, (&counted, PROPERTY_ACCURACY), report)?;
    let found = Estimate {
        value: mass * value,
        error: mass * error,
    };
    Ok(if may_miss {
        Ending::Uncertain(found)
    } else {
        Ending::Certain(found)
    })
}

/// The first so many moments of the time of a passage that is certain, each times the mass of its start.
pub(crate) fn moments_by_sweeps(
    options: &Options,
    kernels: &dyn Kernels,
    passage: FirstPassage,
    count: usize,
    report: &mut Report,
) -> Result<Vec<Estimate>, Error> {
    options.reserve(
        vectors(4, passage.is_alive.len()) + vectors(5, kernels.rim()),
        report,
    )?;
    let mass: f64 = passage.start.iter().map(|entry| entry.1).sum();
    let mut restarted = Restarted::new(kernels, passage, mass);
    let mut earning: Vec<f64> = restarted
        .is_alive
        .iter()
        .map(|&is_alive| f64::from(is_alive))
        .collect();
    let moment = |power: usize| {
        let found = restarted.ratio(options, (&earning, MOMENT_ACCURACY), report)?;
        vector::combine(&mut earning, &restarted.h, |_, earned| {
            (power + 1) as f64 * earned
        });
        Ok(Estimate {
            value: mass * found.value,
            error: mass * power as f64 * found.error,
        })
    };
    (1..=count).map(moment).collect()
}
