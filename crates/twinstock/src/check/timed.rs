//! Values at finite times from the start. Those that end in the same states share one pass.

use crate::backend::Assembled;
use crate::start::Origin;
use crate::thresholds::{
    MOST_SQUARED_STATES, STEP_COST, STEP_COST_PER_ENTRY, STEPS_BEFORE_SQUARING,
};
use crate::transient::Question;
use crate::{Chain, Distributions, Error, Generator, Method, NonConvergence, Report, Solver};
use twinstock_model::RewardModel;
use twinstock_transient::killed::{self, Allowance, Counted, Estimate, Killed, Rows, Stop, When};

/// Each step keeps some numbers, and these many take some gigabytes.
const DEFAULT_STEPS: u64 = 100_000_000;

/// About the squarings of a late time, and the entries in a row of a matrix.
const SQUARINGS: f64 = 40.0;
const ENTRIES_A_STATE: f64 = 5.0;

/// Up to so many living states, each may be squared as a start of its own.
const MOST_SQUARED_STARTS: usize = 200;

/// A start in living states, and where the chain ends.
#[derive(Clone, Copy)]
pub(crate) struct Course<'a> {
    /// In rising order, with their probabilities.
    pub start: &'a [(usize, f64)],
    pub is_alive: &'a [bool],
    pub is_target: &'a [bool],
}

/// As [`Counted`], with its own values.
#[derive(PartialEq)]
pub(super) enum Tracked {
    Reward(Vec<f64>),
    Survival,
    Entry(Vec<bool>),
}

struct Pass {
    is_alive: Vec<bool>,
    tracked: Vec<Tracked>,
    requests: Vec<(usize, When)>,
}

/// A request, by its pass and its place there.
#[derive(Clone, Copy)]
pub(super) struct Ticket {
    pub pass: usize,
    pub request: usize,
}

#[derive(Default)]
pub(super) struct Passes(Vec<Pass>);

impl Passes {
    pub fn ask(&mut self, is_alive: Vec<bool>, tracked: Tracked, when: When) -> Ticket {
        let place = self
            .0
            .iter()
            .position(|pass| pass.is_alive == is_alive)
            .unwrap_or_else(|| {
                self.0.push(Pass {
                    is_alive,
                    tracked: Vec::new(),
                    requests: Vec::new(),
                });
                self.0.len() - 1
            });
        let pass = &mut self.0[place];
        let which = pass
            .tracked
            .iter()
            .position(|known| *known == tracked)
            .unwrap_or_else(|| {
                pass.tracked.push(tracked);
                pass.tracked.len() - 1
            });
        pass.requests.push((which, when));
        Ticket {
            pass: place,
            request: pass.requests.len() - 1,
        }
    }

    /// For each pass, the value of each request. `start` is alive in all of them.
    pub fn run(
        &self,
        solver: &Solver,
        generator: &Generator,
        start: usize,
        report: &mut Report,
    ) -> Vec<Result<Vec<Estimate>, Error>> {
        let run = |pass: &Pass| {
            let counted = pass.tracked.iter().map(|tracked| match tracked {
                Tracked::Reward(values) => Counted::Reward(values),
                Tracked::Survival => Counted::Survival,
                Tracked::Entry(is_target) => Counted::Entry(is_target),
            });
            let asked = (&counted.collect::<Vec<_>>()[..], &pass.requests[..]);
            let chain = Killed {
                rows: generator,
                is_alive: &pass.is_alive,
            };
            solver.pass(
                chain,
                generator.max_exit_rate(),
                &[(start, 1.0)],
                asked,
                report,
            )
        };
        self.0.iter().map(run).collect()
    }
}

/// The living states, and one more after them for the end.
struct WithEnd<'a> {
    chain: Killed<'a>,
    living: Vec<usize>,
}

impl Chain for WithEnd<'_> {
    fn states(&self) -> usize {
        self.living.len() + 1
    }

    fn transitions(&self, from: usize, mut emit: impl FnMut(usize, f64)) {
        if let Some(&state) = self.living.get(from) {
            let place = |state| {
                self.living
                    .binary_search(&state)
                    .unwrap_or(self.living.len())
            };
            self.chain
                .rows
                .each_transition(state, &mut |to, rate| emit(place(to), rate));
        }
    }
}

type Asked<'a> = (&'a [Counted<'a>], &'a [(usize, When)]);

impl Solver {
    /// Runs stepping within this solver's limits, and at most so many steps unless it has its own.
    fn stepping<T>(
        &self,
        steps: u64,
        report: &mut Report,
        work: impl FnOnce(Allowance, &mut u64) -> Result<T, Stop>,
    ) -> Result<T, Error> {
        report.method = Method::Uniformization;
        let allowance = Allowance {
            steps: self.max_iterations.unwrap_or(steps.min(DEFAULT_STEPS)),
            fits: &|bytes| self.check_memory(bytes).is_ok(),
            monitor: self.share_monitor(),
        };
        work(allowance, &mut report.iterations).map_err(|stop| match stop {
            Stop::Cancelled => Error::Cancelled,
            Stop::OutOfMemory(bytes) => self.check_memory(bytes).err().unwrap_or(Error::Cancelled),
            Stop::StepLimit => report.failure(NonConvergence::IterationLimit),
        })
    }

    /// Steps, and squares a small chain once that would have been as quick.
    fn pass(
        &self,
        chain: Killed,
        fastest: f64,
        start: &[(usize, f64)],
        asked: Asked,
        report: &mut Report,
    ) -> Result<Vec<Estimate>, Error> {
        if chain.is_alive.len() > twinstock_generator::MAX_STATES {
            return Err(twinstock_generator::Error::TooManyStates {
                states: chain.is_alive.len(),
            }
            .into());
        }
        let living = chain.is_alive.iter().filter(|&&is_alive| is_alive).count();
        let may_square = living < MOST_SQUARED_STATES && self.max_iterations.is_none();
        let step_cost = STEP_COST + STEP_COST_PER_ENTRY * ENTRIES_A_STATE * living as f64;
        let worth = (SQUARINGS * (living as f64).powi(3) / step_cost).max(STEPS_BEFORE_SQUARING);
        let steps = if may_square { worth as u64 } else { u64::MAX };
        match self.stepping(steps, report, |allowance, taken| {
            killed::from_start(chain, fastest, start, asked, allowance, taken)
        }) {
            Err(Error::NotConverged { .. }) if may_square => {
                self.pass_by_squaring(chain, start, asked, report)
            }
            result => result,
        }
    }

    /// As [`killed::from_every_state`]. A very small chain that does not settle is squared.
    pub(super) fn timed_everywhere(
        &self,
        generator: &Generator,
        is_alive: &[bool],
        reward: Vec<f64>,
        when: When,
        report: &mut Report,
    ) -> Result<(Vec<f64>, f64), Error> {
        let living = || (0..is_alive.len()).filter(|&state| is_alive[state]);
        let count = living().count();
        let kept =
            (count <= MOST_SQUARED_STARTS && self.max_iterations.is_none()).then(|| reward.clone());
        let steps = if kept.is_some() {
            (STEPS_BEFORE_SQUARING as u64).max((count as u64).pow(3))
        } else {
            u64::MAX
        };
        let stepped = self.stepping(steps, report, |allowance, taken| {
            killed::from_every_state(generator, is_alive, reward, when, allowance, taken)
        });
        let (Err(Error::NotConverged { .. }), Some(reward)) = (&stepped, kept) else {
            return stepped;
        };
        let chain = Killed {
            rows: generator,
            is_alive,
        };
        let mut values = vec![0.0; is_alive.len()];
        let mut relative_error = f64::EPSILON;
        for state in living()
            .filter(|&state| chain.reaches([state].into_iter(), |other| reward[other] > 0.0))
        {
            let found = self.pass_by_squaring(
                chain,
                &[(state, 1.0)],
                (&[Counted::Reward(&reward)], &[(0, when)]),
                report,
            )?[0];
            values[state] = found.value;
            relative_error = relative_error.max((found.error / found.value.max(1e-280)).min(1.0));
        }
        Ok((values, relative_error))
    }

    fn pass_by_squaring(
        &self,
        chain: Killed,
        start: &[(usize, f64)],
        (counted, requests): Asked,
        report: &mut Report,
    ) -> Result<Vec<Estimate>, Error> {
        let living: Vec<usize> = (0..chain.is_alive.len())
            .filter(|&state| chain.is_alive[state])
            .collect();
        let mut shares = vec![0.0; living.len() + 1];
        for &(state, share) in start {
            shares[living.partition_point(|&other| other < state)] = share;
        }
        let mass: f64 = shares.iter().sum();
        let with_end = WithEnd { chain, living };
        let mut model = RewardModel::new(Generator::assemble(&with_end)?);
        for counted in counted {
            model = model.with_reward(
                with_end
                    .living
                    .iter()
                    .map(|&state| counted.in_state(chain, state))
                    .chain([0.0]),
            );
        }
        let question = Question {
            backend: &Assembled(model),
            origin: Origin::Distribution(&shares),
            distributions: Distributions::Dropped,
        };
        let times: Vec<f64> = requests.iter().map(|request| request.1.time()).collect();
        let (points, own) = self
            .clone()
            .method(Method::Squaring)
            .at_times(question, &times)?;
        report.method = own.method;
        report.iterations += own.iterations;
        let estimate = |(&(which, when), point): (&(usize, When), crate::Point)| {
            let [value, error] = match when {
                When::At(_) => [point.means[which], point.mean_bounds[which]],
                When::UpTo(_) => [point.accumulated[which], point.accumulated_bounds[which]],
            };
            Estimate {
                value: mass * value,
                error: mass * error,
            }
        };
        Ok(requests.iter().zip(points).map(estimate).collect())
    }

    /// The probability of having entered the target by each time. It needs no matrix.
    pub(crate) fn entered_by(
        &self,
        (rows, fastest): (&dyn Rows, f64),
        course: Course,
        times: &[f64],
        report: &mut Report,
    ) -> Result<Vec<f64>, Error> {
        if times.is_empty() || course.start.is_empty() {
            return Ok(vec![0.0; times.len()]);
        }
        let requests: Vec<(usize, When)> =
            times.iter().map(|&time| (0, When::UpTo(time))).collect();
        let chain = Killed {
            rows,
            is_alive: course.is_alive,
        };
        let found = self.pass(
            chain,
            fastest,
            course.start,
            (&[Counted::Entry(course.is_target)], &requests),
            report,
        )?;
        Ok(found
            .iter()
            .map(|estimate| estimate.value.min(1.0))
            .collect())
    }
}
