//! Proven bounds on a chain's rewards: r and r + Θh have the same mean for any h, so that mean
//! lies between the least and the greatest entry of r + Θh. A good h makes them meet.

use super::reducible::Classes;
use super::{ChainSolution, check_start, generator_bytes, narrow_levels};
use crate::model::check_reward;
use crate::solver::vectors;
use crate::{Chain, Error, Generator, Method, Progress, Report, Solver};
use twinstock_direct::Resolvent;
use twinstock_generator::vector;
use twinstock_iterative::{Operator, Status, poisson};

/// Each round takes the last r + Θh as its reward, which reaches past the precision of one h.
const ROUNDS: usize = 4;
const ROUND_TOLERANCE: f64 = 1e-8;
const RESTART: usize = 60;
const SWEEPS_TO_HALVE: u64 = 50;

/// The work that a factorisation may take, for each entry of the matrix and in any case.
const WORK_PER_ENTRY: f64 = 1e5;
const FREE_WORK: f64 = 1e10;

/// A Gauss-Seidel sweep from the last state to the first: the mirror of the one that finds π.
struct Backward<'a>(&'a Generator);

impl Backward<'_> {
    fn sweep(&self, h: &mut [f64], reward: impl Fn(usize) -> f64) {
        for state in (0..h.len()).rev() {
            h[state] = 0.0;
            let (targets, rates) = self.0.row(state);
            let gathered =
                targets.iter().zip(rates).fold(reward(state), |sum, (&to, rate)| sum + rate * h[to as usize]);
            h[state] = gathered / self.0.exit_rates()[state];
        }
    }

    /// Takes `h` toward h = Kh + `gathered` by plain sweeps, for as long as they gain fast. They
    /// suit stiff chains, on which GMRES stalls. True if they got all the way.
    fn relax(&mut self, gathered: &[f64], root: usize, h: &mut [f64], solver: &Solver) -> Result<bool, Error> {
        let (mut image, mut first, mut before) = (vector::zeroed(h.len()), None, f64::INFINITY);
        h.fill(0.0);
        for sweep in 1..=solver.max_iterations.unwrap_or(u64::MAX) {
            self.apply(h, &mut image);
            let shift = image[root] + gathered[root];
            vector::combine(&mut image, gathered, |value, reward| value + reward - shift);
            let change = vector::distance(h, &image);
            h.copy_from_slice(&image);
            let residual = change / *first.get_or_insert(change.max(f64::MIN_POSITIVE));
            solver.tell(Progress::Iterating { iterations: sweep, residual })?;
            if residual <= solver.tolerance.unwrap_or(ROUND_TOLERANCE) {
                return Ok(true);
            } else if sweep % SWEEPS_TO_HALVE == 0
                && !(0.0..0.5).contains(&(change / std::mem::replace(&mut before, change)))
            {
                break;
            }
        }
        Ok(false)
    }

    fn gathered(&self, reward: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut sums = vector::zeroed(self.0.states());
        self.sweep(&mut sums, reward);
        sums
    }
}

impl Operator for Backward<'_> {
    fn dimension(&self) -> usize {
        self.0.states()
    }

    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        y.copy_from_slice(x);
        self.sweep(y, |_| 0.0);
    }
}

/// Adds Θh to `reward`, and the most that rounding can have changed each entry to `slack`.
fn add_drift(chain: &impl Chain, h: &[f64], reward: &mut [f64], slack: &mut [f64]) {
    for (from, (reward, slack)) in reward.iter_mut().zip(slack).enumerate() {
        let (mut size, mut terms) = (reward.abs(), 3.0);
        chain.transitions(from, |to, rate| {
            let term = rate * (h[to] - h[from]);
            *reward += term;
            (size, terms) = (size + term.abs(), terms + 1.0);
        });
        // ε is twice the error of one operation, which leaves room for the rounding of this line.
        *slack += terms * (f64::EPSILON * size + f64::MIN_POSITIVE);
    }
}

fn extremes(values: impl Iterator<Item = [f64; 2]>) -> [f64; 2] {
    values.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], [a, b]| [low.min(a), high.max(b)])
}

impl Solver {
    /// For each reward, an interval that is proven to hold its long-run mean, rounding included.
    ///
    /// `solution` only guides the search: a wrong one can widen the intervals, but not falsify them.
    pub fn certify_chain(
        &self,
        generator: &Generator,
        start: Option<usize>,
        solution: &ChainSolution,
        rewards: &[&[f64]],
    ) -> Result<Vec<[f64; 2]>, Error> {
        check_start(generator, start)?;
        rewards
            .iter()
            .copied()
            .chain([solution.distribution()])
            .try_for_each(|values| check_reward(values, generator.states()))?;
        self.run(|| {
            let held = generator_bytes(generator) + vectors(5 + 2 * rewards.len(), generator.states());
            self.check_memory(held + generator_bytes(generator))?;
            let (classes, solver) = (Classes::find(generator, start)?, self.beside(held));
            let mut by_class = Vec::new();
            for class in classes.iter() {
                let within =
                    |values: &[f64]| class.members.iter().map(|&state| values[state as usize]).collect::<Vec<_>>();
                by_class.push(solver.bound_means(
                    &class,
                    within(solution.distribution()),
                    rewards.iter().map(|reward| within(reward)),
                )?);
            }
            match start.filter(|_| by_class.len() > 1) {
                Some(start) => solver.bound_mixtures(&classes, start, &by_class),
                None => Ok(by_class.swap_remove(0)),
            }
        })
    }

    /// On the restarted chain, a mixture is the ratio of two means.
    fn bound_mixtures(
        &self,
        classes: &Classes,
        start: usize,
        by_class: &[Vec<[f64; 2]>],
    ) -> Result<Vec<[f64; 2]>, Error> {
        let (restarted, guide) =
            self.clone().method(Method::Auto).absorption(classes, start, &mut Report::new(Method::Auto))?;
        let on_classes = |value: &dyn Fn(&[[f64; 2]]) -> f64| {
            restarted
                .transient
                .iter()
                .map(|_| 0.0)
                .chain(by_class.iter().map(|bounds| value(bounds)))
                .collect::<Vec<_>>()
        };
        let count = by_class[0].len();
        let ends = (0..2 * count).map(|at| on_classes(&|bounds| bounds[at / 2][at % 2]));
        let means = self.bound_means(&restarted, guide, ends.chain([on_classes(&|_| 1.0)]))?;
        let absorbed = means[2 * count];
        let mixture = |reward: usize| {
            let widest = extremes(by_class.iter().map(|bounds| bounds[reward]));
            let [low, high] =
                extremes(absorbed.iter().map(|share| [means[2 * reward][0] / share, means[2 * reward + 1][1] / share]));
            if absorbed[0] > 0.0 { [low.next_down().max(widest[0]), high.next_up().min(widest[1])] } else { widest }
        };
        Ok((0..count).map(mixture).collect())
    }

    /// `chain` is irreducible, and `guide` is roughly in proportion to its long run.
    fn bound_means(
        &self,
        chain: &impl Chain,
        mut guide: Vec<f64>,
        rewards: impl Iterator<Item = Vec<f64>>,
    ) -> Result<Vec<[f64; 2]>, Error> {
        let states = chain.states();
        if states == 1 {
            return Ok(rewards.map(|reward| [reward[0]; 2]).collect());
        }
        if !vector::normalize(&mut guide) {
            guide.fill(1.0 / states as f64);
        }
        let generator = Generator::assemble(chain)?;
        let root = (0..states).fold(0, |best, state| if guide[state] > guide[best] { state } else { best });
        let levels = narrow_levels(self, &generator, FREE_WORK + WORK_PER_ENTRY * generator.as_csr().nnz() as f64);
        let factors = match levels.map(|levels| {
            Resolvent::at_state(&generator, &levels, root, generator.max_exit_rate(), self.share_monitor())
        }) {
            Some(Err(twinstock_direct::Error::Cancelled)) => return Err(Error::Cancelled),
            factors => factors.and_then(Result::ok),
        };
        let bytes = |restart| generator_bytes(&generator) + vectors(restart + 7, states);
        let settings =
            self.settings().restart(self.restart(RESTART, bytes)).tolerance(self.tolerance.unwrap_or(ROUND_TOLERANCE));
        self.check_memory(bytes(if factors.is_some() { 0 } else { self.restart(RESTART, bytes) }))?;
        let relative_values = |reward: &[f64]| {
            let mean = vector::dot(&guide, reward);
            let mut h: Vec<f64> = reward.iter().map(|value| value - mean).collect();
            if let Some(factors) = &factors {
                factors.solve_right(&mut h);
                return Ok(h);
            }
            let mut sweep = Backward(&generator);
            let (gathered, time) = (sweep.gathered(|state| h[state]), sweep.gathered(|_| 1.0));
            if sweep.relax(&gathered, root, &mut h, self)? {
                return Ok(h);
            }
            let outcome = poisson(&mut sweep, &gathered, &time, &mut h, &settings).1;
            if outcome.status == Status::Cancelled { Err(Error::Cancelled) } else { Ok(h) }
        };
        let bound = |mut reward: Vec<f64>| {
            let (mut best, mut slack) = (extremes(reward.iter().map(|&value| [value; 2])), vec![0.0; states]);
            for _ in 0..ROUNDS {
                let width = best[1] - best[0];
                if width <= self.long_run_tolerance() * best[0].abs().max(best[1].abs()) {
                    break;
                }
                add_drift(chain, &relative_values(&reward)?, &mut reward, &mut slack);
                if !reward.iter().chain(&slack).all(|value| value.is_finite()) {
                    break;
                }
                let [low, high] = extremes(
                    reward
                        .iter()
                        .zip(&slack)
                        .map(|(value, slack)| [(value - slack).next_down(), (value + slack).next_up()]),
                );
                best = [best[0].max(low), best[1].min(high)];
                if best[1] - best[0] > 0.5 * width && factors.is_none() {
                    break;
                }
            }
            Ok(best)
        };
        rewards.map(bound).collect()
    }
}
