//! A customer's time in the system: by steps without a matrix, or by squaring if it is very stiff.

use super::lines::OnLines;
use crate::backend::Assembled;
use crate::start::Origin;
use crate::thresholds::{MOST_SQUARED_WAIT_STATES, WAIT_STEPS_BEFORE_SQUARING};
use crate::transient::Question;
use crate::wait::{WaitQuestion, Waits};
use crate::{Chain, Distributions, Error, Generator, Method, NonConvergence, Report, Solver};
use twinstock_inventory::{Key, Measure, WaitingTime};
use twinstock_iterative::Status;
use twinstock_model::RewardModel;

/// Each step keeps a number, so this many take 0.8 GB.
const DEFAULT_STEPS: u64 = 100_000_000;

/// Squaring looks for a quantile among so many times at once, and so many times over.
const TIMES_A_ROUND: usize = 32;
const ROUNDS: usize = 5;

impl OnLines<'_> {
    /// The measure that comes with `target_wait`, if there is one.
    pub fn service_level(&self) -> Result<Vec<f64>, Error> {
        let Some(target) = self.lines.variant().given(Key::TargetWait) else {
            return Ok(Vec::new());
        };
        let question = WaitQuestion {
            times: &[target],
            levels: &[],
        };
        Ok(self
            .wait(question, &mut self.long_run.report().clone())?
            .probabilities)
    }

    pub fn service_level_bounds(&self) -> Result<Vec<[f64; 2]>, Error> {
        let Some(target) = self.lines.variant().given(Key::TargetWait) else {
            return Ok(Vec::new());
        };
        let bounds = self
            .lines
            .certify_service_level(target, &self.adjoint_settings(5)?);
        Ok(vec![bounds.ok_or(Error::Cancelled)?])
    }

    pub fn wait(&self, question: WaitQuestion, report: &mut Report) -> Result<Waits, Error> {
        let solver = self.solver;
        let states = self.lines.states();
        let stored = self.long_run.stored().map_or(0, size_of_val) as u64;
        let held = self.lines.wait_bytes_needed() + stored;
        solver.reserve(held, report)?;
        let mut found = self.long_run.distribution(states)?.into_owned();
        self.lines.as_found_on_admission(&mut found);
        let mean = self.mean_wait()?;
        let may_square = states <= MOST_SQUARED_WAIT_STATES && solver.max_iterations.is_none();
        let start = may_square.then(|| [&found[..], &[0.0]].concat());
        let most = if may_square {
            WAIT_STEPS_BEFORE_SQUARING
        } else {
            DEFAULT_STEPS
        };
        let most = solver.max_iterations.unwrap_or(most);
        let fitting = if solver.fits(held + 16 * most.min(DEFAULT_STEPS)) {
            most
        } else {
            most.min(solver.room().saturating_sub(held) / 16)
        };
        let mut time = WaitingTime::new(self.lines, found, fitting, solver.share_monitor());
        let stepped = by_steps(&mut time, question, mean);
        report.iterations += time.steps();
        match (stepped, start) {
            (Ok(waits), _) => Ok(waits),
            (Err(Status::Cancelled), _) => Err(Error::Cancelled),
            (Err(_), Some(start)) => self.by_squaring(&start, question, mean),
            (Err(_), None) => Err(report.failure(NonConvergence::IterationLimit)),
        }
    }

    fn mean_wait(&self) -> Result<f64, Error> {
        let means = self.long_run.refined_means()?.values;
        let mean = |wanted| {
            let mut all = Measure::TRANSIENT.iter().zip(&means);
            all.find(|pair| *pair.0 == wanted)
                .map_or(f64::NAN, |pair| *pair.1)
        };
        Ok(mean(Measure::MeanCustomers) / mean(Measure::AdmissionRate))
    }

    fn by_squaring(
        &self,
        start: &[f64],
        question: WaitQuestion,
        mean: f64,
    ) -> Result<Waits, Error> {
        let generator = Generator::assemble(&self.lines.without_arrivals())?;
        let has_left = (0..start.len()).map(|state| f64::from(state + 1 == start.len()));
        let squared = Squared {
            backend: Assembled(RewardModel::new(generator).with_reward(has_left)),
            start,
            solver: self.solver.clone().method(Method::Squaring),
        };
        Ok(Waits {
            mean,
            probabilities: squared.probabilities(question.times)?,
            quantiles: squared.quantiles(question.levels, mean)?,
        })
    }
}

fn by_steps(time: &mut WaitingTime, question: WaitQuestion, mean: f64) -> Result<Waits, Status> {
    let probabilities = question.times.iter().map(|&at| time.probability(at));
    let probabilities = probabilities.collect::<Result<_, _>>()?;
    let quantiles = question.levels.iter().map(|&level| time.quantile(level));
    Ok(Waits {
        mean,
        probabilities,
        quantiles: quantiles.collect::<Result<_, _>>()?,
    })
}

struct Squared<'a> {
    backend: Assembled<RewardModel>,
    start: &'a [f64],
    solver: Solver,
}

impl Squared<'_> {
    fn probabilities(&self, times: &[f64]) -> Result<Vec<f64>, Error> {
        if times.is_empty() {
            return Ok(Vec::new());
        }
        let question = Question {
            backend: &self.backend,
            origin: Origin::Distribution(self.start),
            distributions: Distributions::Dropped,
        };
        let (points, _) = self.solver.at_times(question, times)?;
        Ok(points.iter().map(|point| point.means[0].min(1.0)).collect())
    }

    /// Narrows a bracket for each level on a logarithmic scale, and interpolates in the last.
    fn quantiles(&self, levels: &[f64], mean: f64) -> Result<Vec<f64>, Error> {
        let fastest = self.backend.0.generator.max_exit_rate();
        // Nobody leaves faster than the fastest rate, and Markov's inequality gives the other end.
        let widest = |&level: &f64| {
            [
                [0.5 * level / fastest, 0.0],
                [2.0 * mean / (1.0 - level), 1.0],
            ]
        };
        let mut brackets: Vec<[[f64; 2]; 2]> = levels.iter().map(widest).collect();
        for _ in 0..ROUNDS {
            let inside = |&[[low, _], [high, _]]: &[[f64; 2]; 2]| {
                (1..=TIMES_A_ROUND)
                    .map(move |at| low * (high / low).powf(at as f64 / (TIMES_A_ROUND + 1) as f64))
            };
            let times: Vec<f64> = brackets.iter().flat_map(inside).collect();
            let probabilities = self.probabilities(&times)?;
            for (at, (time, probability)) in times.into_iter().zip(probabilities).enumerate() {
                let [low, high] = &mut brackets[at / TIMES_A_ROUND];
                if time < high[0] {
                    let end = if probability < levels[at / TIMES_A_ROUND] {
                        low
                    } else {
                        high
                    };
                    *end = [time, probability];
                }
            }
        }
        let between = |(level, [low, high]): (&f64, [[f64; 2]; 2])| {
            low[0] + (high[0] - low[0]) * (level - low[1]) / (high[1] - low[1])
        };
        Ok(levels.iter().zip(brackets).map(between).collect())
    }
}
