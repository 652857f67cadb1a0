//! The moments of a passage's time T, given that it succeeds.
//!
//! With N the mean times in the living states and h the chances of success, E[Tᵏ; success] is k! Nᵏh from each start (Neuts, 1981).
//! So each moment is one more earning from every state.

use super::earnings::from_every_state;
use super::graph::{Predecessors, where_value};
use super::living::{Living, reached};
use super::passage::FirstPassage;
use crate::Options;
use crate::stationary::narrow_levels;
use crate::thresholds::LAPLACE_DIRECT_WORK;
use twinstock_generator::{Generator, Transposed};
use twinstock_report::{Error, Method, Report};
use twinstock_transient::killed::{Counted, EntryTime, Estimate, Killed, Rows};

/// The relative error of an elimination without subtraction, generously.
const ELIMINATION_ERROR: f64 = 1e-13;

/// The spread of a time.
#[derive(Clone, Debug)]
pub struct Spread {
    /// The mean of the time, of its square, and so on. There are at least two.
    pub moments: Vec<Estimate>,
    /// Its variance.
    pub variance: Estimate,
}

pub(super) fn scaled(Estimate { value, error }: Estimate, factor: f64) -> Estimate {
    Estimate {
        value: factor * value,
        error: factor * error,
    }
}

impl Spread {
    /// From at least two moments.
    pub fn of_moments(moments: Vec<Estimate>) -> Self {
        let (mean, square) = (moments[0], moments[1]);
        let variance = Estimate {
            value: (square.value - mean.value * mean.value).max(0.0),
            error: square.error + 2.0 * mean.value * mean.error,
        };
        Self { moments, variance }
    }

    /// From a pass, where the chance `at_once` takes no time.
    pub(super) fn of_entry(entry: &EntryTime, count: usize, at_once: f64) -> Self {
        let factor = (entry.after(0.0).value + at_once).recip();
        let moments: Vec<Estimate> = (1..=count)
            .map(|power| scaled(entry.moment(power), factor))
            .collect();
        let mut variance = entry.squared_distance(moments[0].value);
        variance.value += at_once * moments[0].value.powi(2);
        Self {
            variance: scaled(variance, factor),
            moments,
        }
    }

    /// That of the number of steps of a discrete-time chain, where each step has been given an exponential time with mean 1.
    ///
    /// The kth moment of the time is the mean of n(n + 1)…(n + k − 1), and Stirling's numbers turn those into powers.
    #[must_use]
    pub fn in_steps(self) -> Self {
        let mut stirling = vec![1.0];
        let mut moments = Vec::new();
        for _ in &self.moments {
            let mut sum = Estimate::default();
            for (factor, moment) in stirling.iter().zip(&self.moments) {
                sum.value += factor * moment.value;
                sum.error += f64::abs(*factor) * moment.error;
            }
            moments.push(sum);
            stirling.push(0.0);
            for at in (0..stirling.len()).rev() {
                stirling[at] = at.checked_sub(1).map_or(0.0, |before| stirling[before])
                    - (at + 1) as f64 * stirling[at];
            }
        }
        let (variance, mean) = (self.variance, self.moments[0]);
        Self {
            moments,
            variance: Estimate {
                value: (variance.value - mean.value).max(0.0),
                error: variance.error + mean.error,
            },
        }
    }
}

/// The living states that a passage may come to, as a matrix.
pub(super) struct Assembled<'a> {
    living: Living<'a>,
    generator: Generator,
    /// Each member's rate into the target, and whether it may get there at all.
    succeeding: Vec<f64>,
    may_succeed: Vec<bool>,
}

impl<'a> Assembled<'a> {
    pub fn new(
        options: &Options,
        rows: &'a dyn Rows,
        passage: FirstPassage,
        report: &mut Report,
    ) -> Result<Self, Error> {
        let is_reached = reached(rows, passage.start.iter().map(|entry| entry.0), |state| {
            passage.is_alive[state]
        });
        let mut transitions = 0;
        (0..is_reached.len())
            .filter(|&state| is_reached[state])
            .for_each(|state| rows.each_transition(state, &mut |_, _| transitions += 1));
        options.check_memory(2 * Transposed::bytes_needed(is_reached.len() as u64, transitions))?;
        let living = Living::new(rows, &is_reached);
        let generator = report.assembling(|| Generator::assemble(&living))?;
        let chain = Killed {
            rows,
            is_alive: passage.is_alive,
        };
        let succeeding =
            living.restrict(|state| Counted::Entry(passage.is_target).in_state(chain, state));
        let may_succeed = Predecessors::new(&generator)
            .reaching(&where_value(&succeeding, |rate| rate > 0.0), |_| true);
        Ok(Self {
            living,
            generator,
            succeeding,
            may_succeed,
        })
    }

    /// For each of the whole chain's states, whether it is a member that may succeed.
    pub fn hopeful(&self, states: usize) -> Vec<bool> {
        (0..states)
            .map(|state| self.may_succeed[self.living.index(state)])
            .collect()
    }

    pub fn is_narrow(&self, options: &Options) -> bool {
        narrow_levels(options, &self.generator, LAPLACE_DIRECT_WORK).is_some()
    }

    /// So many moments, where the chance `at_once` takes no time.
    pub fn spread(
        &self,
        options: &Options,
        start: &[(usize, f64)],
        (count, at_once): (usize, f64),
        report: &mut Report,
    ) -> Result<Spread, Error> {
        let mut work = Report::new(report.method);
        let (mut earning, mut relative, mut means) = (self.succeeding.clone(), 0.0, Vec::new());
        for power in 0..=count {
            let found = from_every_state(
                options,
                &self.generator,
                &self.may_succeed,
                &earning,
                &mut work,
            )?;
            relative += if work.method == Method::Direct {
                ELIMINATION_ERROR
            } else {
                found.relative_error
            };
            let value: f64 = start
                .iter()
                .map(|&(state, share)| share * found.values[self.living.index(state)])
                .sum();
            means.push(Estimate {
                value,
                error: relative * value + found.absolute_error,
            });
            earning = found.values;
            earning
                .iter_mut()
                .for_each(|value| *value *= (power + 1) as f64);
        }
        report.iterations += work.iterations;
        let total = means[0].value + at_once;
        let given = |mean: &Estimate| Estimate {
            value: mean.value / total,
            error: (mean.error + mean.value * (means[0].error / total)) / total,
        };
        Ok(Spread::of_moments(means[1..].iter().map(given).collect()))
    }
}
