//! The backend for any model: its assembled generator.

use super::{Backend, Discount, Earning, LongRun, PieceOrder, Pieces, RefinedMeans, WarmStart};
use crate::chain::{generator_bytes, narrow_levels};
use crate::solver::vectors;
use crate::start::Origin;
use crate::thresholds::{CONFIRMED_WIDTH, LAPLACE_DIRECT_WORK, SMALL_MEAN};
use crate::{ChainSolution, Error, Generator, Method, Report, Solver, Transform};
use std::borrow::Cow;
use std::io::{self, Write};
use std::path::Path;
use twinstock_direct::Partition;
use twinstock_generator::vector;
use twinstock_model::RewardModel;
use twinstock_transient::killed::Rows;

/// A generator with its rewards, whoever owns them.
pub(crate) trait Matrix: Send + Sync {
    fn generator(&self) -> &Generator;
    fn start(&self) -> Option<usize>;
    fn rewards(&self) -> Vec<Earning<'_>>;
}

impl Matrix for RewardModel {
    fn generator(&self) -> &Generator {
        &self.generator
    }

    fn start(&self) -> Option<usize> {
        self.start
    }

    fn rewards(&self) -> Vec<Earning<'_>> {
        let earnings = self.rewards.iter().map(|reward| Earning {
            at_instant: Cow::Borrowed(reward.at_instant()),
            with_transitions: reward.of_states.as_ref().map(|_| &reward.total[..]),
        });
        earnings.collect()
    }
}

pub(crate) struct Assembled<M>(pub M);

impl<M: Matrix> Backend for Assembled<M> {
    fn states(&self) -> usize {
        self.0.generator().states()
    }

    fn start(&self) -> Option<usize> {
        self.0.start()
    }

    fn supports(&self, method: Method) -> bool {
        method != Method::Cycle
    }

    fn matrix_bytes(&self) -> u64 {
        generator_bytes(self.0.generator())
    }

    fn generator(&self, _: &mut Report) -> Result<Cow<'_, Generator>, Error> {
        Ok(Cow::Borrowed(self.0.generator()))
    }

    fn write_chain(&self, name: &Path, out: &mut dyn Write) -> io::Result<()> {
        twinstock_formats::write_chain(self.0.generator(), name, out)
    }

    fn reward_count(&self) -> usize {
        self.0.rewards().len()
    }

    fn rewards(&self) -> Vec<Earning<'_>> {
        self.0.rewards()
    }

    fn stationary<'a>(
        &'a self,
        solver: &Solver,
        start: Option<Origin<'a>>,
    ) -> Result<Box<dyn LongRun + 'a>, Error> {
        Ok(Box::new(Stored {
            solution: solver.stationary_of(self.0.generator(), start)?,
            generator: self.0.generator(),
            rewards: self.0.rewards(),
            solver: solver.clone(),
            start,
        }))
    }

    fn means(&self, solver: &Solver, _: &mut WarmStart) -> Result<Vec<f64>, Error> {
        let earnings = self.rewards();
        let rewards: Vec<&[f64]> = earnings.iter().map(Earning::total).collect();
        match solver.means_by_sweeps(self.0.generator(), &rewards) {
            Some(means) => Ok(means),
            None => {
                let long_run = self.stationary(solver, self.start().map(Origin::State))?;
                let means = long_run.refined_means()?;
                means.obstacle.map_or(Ok(means.values), Err)
            }
        }
    }

    fn rows(&self) -> (&dyn Rows, f64) {
        let generator = self.0.generator();
        (generator, generator.max_exit_rate())
    }

    fn narrow_levels(&self, solver: &Solver, multiply_adds: f64) -> Option<Partition> {
        narrow_levels(solver, self.0.generator(), multiply_adds)
    }

    fn transform(
        &self,
        solver: &Solver,
        discount: Discount,
        report: &mut Report,
    ) -> Result<Transform, Error> {
        let generator = self.0.generator();
        let start = discount.origin.to_vec(generator.states());
        if solver.method != Method::Direct {
            solver.reserve(3 * self.matrix_bytes(), report)?;
        }
        let levels = match solver.method {
            Method::Direct => Some(Partition::breadth_first(generator, 0)),
            Method::Auto => self.narrow_levels(solver, LAPLACE_DIRECT_WORK),
            _ => None,
        };
        let distribution = match levels {
            Some(levels) => solver.by_resolvent(generator, &levels, start, discount.alpha, report),
            None => solver.by_discounting(generator, &start, discount.alpha, report),
        }?;
        let mean = |reward: &Earning| vector::dot(&distribution, &reward.at_instant);
        let means = self.rewards().iter().map(mean).collect();
        Transform::checked(discount, means, distribution, report)
    }
}

struct Stored<'a> {
    solution: ChainSolution,
    generator: &'a Generator,
    rewards: Vec<Earning<'a>>,
    solver: Solver,
    start: Option<Origin<'a>>,
}

impl Pieces for Option<&[f64]> {
    fn next_piece(&mut self) -> Option<(usize, &[f64])> {
        self.take().map(|whole| (0, whole))
    }
}

impl Stored<'_> {
    /// Leaves no mean doubtful, unless it fails.
    fn refine(&self, means: &mut RefinedMeans) -> Result<(), Error> {
        let bounds = self.bounds_of(&means.doubtful)?;
        let mut wide = Vec::new();
        for (&place, [low, high]) in means.doubtful.iter().zip(bounds) {
            means.values[place] = means.values[place].clamp(low, high);
            if high - low > CONFIRMED_WIDTH * means.values[place].abs() {
                wide.push((place, [low, high]));
            }
        }
        means.doubtful = wide.iter().map(|entry| entry.0).collect();
        if !wide.is_empty() && self.report().method != Method::Multilevel {
            let solver = self
                .solver
                .beside(vectors(1, self.generator.states()))
                .for_checking();
            let settled = solver
                .method(Method::Multilevel)
                .stationary_of(self.generator, self.start)?;
            for (place, [low, high]) in wide {
                means.values[place] = settled.mean(self.rewards[place].total())?.clamp(low, high);
            }
        }
        means.doubtful.clear();
        Ok(())
    }

    fn bounds_of(&self, places: &[usize]) -> Result<Vec<[f64; 2]>, Error> {
        let rewards: Vec<&[f64]> = places
            .iter()
            .map(|&place| self.rewards[place].total())
            .collect();
        let solver = &self.solver;
        solver.bounds_on(self.generator, self.start, &self.solution, &rewards)
    }

    fn means_of(&self, term: impl Fn(f64, f64) -> f64 + Sync) -> Vec<f64> {
        let distribution = self.solution.distribution();
        let mean = |reward: &Earning| vector::sum_of(distribution, reward.total(), &term);
        self.rewards.iter().map(mean).collect()
    }
}

impl LongRun for Stored<'_> {
    fn report(&self) -> &Report {
        self.solution.report()
    }

    fn means(&self) -> Vec<f64> {
        self.means_of(|probability, reward| probability * reward)
    }

    fn small_rewards(&self) -> Vec<usize> {
        let sizes = self.means_of(|probability, reward| probability * reward.abs());
        let is_small = |&place: &usize| {
            let mut values = self.rewards[place].total().iter();
            values.any(|value| sizes[place] < SMALL_MEAN * value.abs())
        };
        (0..sizes.len()).filter(is_small).collect()
    }

    /// Elimination gets every probability right. After any other method, a proof finds the small means.
    /// Those too small even for that come from `multilevel`, which waits for every probability to settle.
    fn refined_means(&self) -> Result<RefinedMeans, Error> {
        let mut means = RefinedMeans::sure(self.means());
        if self.report().method != Method::Direct {
            means.doubtful = self.small_rewards();
        }
        if !means.doubtful.is_empty() {
            match self.refine(&mut means) {
                Err(error @ (Error::TooLarge { .. } | Error::NotConverged { .. })) => {
                    means.obstacle = Some(error)
                }
                result => result?,
            }
        }
        Ok(means)
    }

    fn pieces(&self, _: PieceOrder, _: u64) -> Result<Box<dyn Pieces + '_>, Error> {
        Ok(Box::new(self.stored()))
    }

    fn take_stored(&mut self) -> Option<Vec<f64>> {
        Some(std::mem::take(&mut self.solution.distribution))
    }

    fn stored(&self) -> Option<&[f64]> {
        Some(self.solution.distribution())
    }

    fn bounds(&self) -> Result<Vec<[f64; 2]>, Error> {
        self.bounds_of(&Vec::from_iter(0..self.rewards.len()))
    }

    fn bound_of(&self, reward: Vec<f64>) -> Result<[f64; 2], Error> {
        Ok(self
            .solver
            .bounds_on(self.generator, self.start, &self.solution, &[&reward])?[0])
    }

    fn sizes_to_vouch_by(&self) -> Option<Vec<f64>> {
        Some(self.means_of(|probability, reward| probability * reward.abs()))
    }
}
