//! How `auto` chooses among the methods for an irreducible chain.
//!
//! 1. A small or narrow chain is eliminated, by `if_irreducible`, before it gets here.
//! 2. If a few sweeps prove that every state soon reaches a busy one, BiCGStab is the fastest, and
//!    the same proof bounds its error.
//! 3. Any other chain diffuses or has wells, and gets multilevel aggregation.
//! 4. If that fails, it is eliminated at any cost that fits the memory.

use super::elimination::{Elimination, by_elimination};
use super::generator_bytes;
use super::iterate::{allowed_bound, error_bound, plan_iteration, pseudorandom_start};
use super::multilevel::{by_multilevel, plan_multilevel};
use super::ordered::Ordered;
use crate::Options;
use crate::thresholds::{
    DIFFUSION_DEPTH, FEW_BACKWARD_JUMPS, MOST_JUMPS, MOST_SWEEPS, WARM_UP_SWEEPS,
};
use std::ops::ControlFlow;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use twinstock_generator::{Generator, Motion, Transposed, vector};
use twinstock_iterative::{
    self as iterative, Budget, GaussSeidel, Goal, HittingTime, Operator, Status, bicgstab,
};
use twinstock_report::{Attempt, Error, Method, NonConvergence, Progress, Reason, Report};

/// What was measured of a chain that is too wide to eliminate at once.
pub struct Auto<'a> {
    pub options: &'a Options,
    pub motion: Motion,
}

/// How the attempt by BiCGStab ended.
enum KrylovOutcome {
    Solved(Vec<f64>),
    Reducible,
    MixesSlowly,
}

impl Auto<'_> {
    /// The stationary distribution, or `None` if the chain is reducible.
    pub fn solve(
        &self,
        mut chain: Ordered,
        report: &mut Report,
    ) -> Result<Option<Vec<f64>>, Error> {
        let options = self.options;
        let generator = chain.generator;
        let is_diffuse = self.is_diffuse();
        if is_diffuse {
            plan_multilevel(options, &chain, report)?;
        } else {
            let held = chain.bytes() + generator_bytes(generator);
            plan_iteration(options, held, generator.states(), report)?;
            if !self.has_few_backward_jumps() {
                chain = chain.in_wavefronts();
            }
        }
        let matrix = chain.transposed(report)?;
        let mut attempts = Attempts {
            options,
            list: Vec::new(),
            iterations: report.iterations,
        };
        let mut reason = Reason::MixesSlowly;
        if !is_diffuse {
            match self.by_bicgstab(&matrix, report) {
                Ok(KrylovOutcome::Solved(x)) => return Ok(Some(chain.restore(&x))),
                Ok(KrylovOutcome::Reducible) => return Ok(None),
                Ok(KrylovOutcome::MixesSlowly) => attempts.iterations = report.iterations,
                Err(error) => {
                    attempts.note(Method::Bicgstab, error, report)?;
                    reason = Reason::Fallback;
                }
            }
        }
        options.tell(Progress::chosen(Method::Multilevel, reason))?;
        match by_multilevel(options, &chain, matrix, report) {
            Err(error @ Error::TooLarge { .. }) => return Err(error),
            Err(error) => attempts.note(Method::Multilevel, error, report)?,
            solved => return solved,
        }
        self.by_last_resort(generator, attempts, report)
    }

    fn is_diffuse(&self) -> bool {
        matches!(self.motion, Motion::Diffusive { depth, .. } if depth > DIFFUSION_DEPTH)
    }

    fn has_few_backward_jumps(&self) -> bool {
        match self.motion {
            Motion::Directed { backward_share, .. } => backward_share < FEW_BACKWARD_JUMPS,
            _ => false,
        }
    }

    /// Elimination at any cost that fits the memory. If that fails too, all attempts are reported.
    fn by_last_resort(
        &self,
        generator: &Generator,
        mut attempts: Attempts,
        report: &mut Report,
    ) -> Result<Option<Vec<f64>>, Error> {
        let options = self.options;
        let direct = Elimination::new(options, generator);
        if direct.is_within(f64::INFINITY) {
            options.tell(Progress::chosen(Method::Direct, Reason::Fallback))?;
        }
        let planned = report.memory_bytes;
        match by_elimination(options, &direct, generator, report) {
            Err(error) => attempts.note(Method::Direct, error, report)?,
            solved => return solved,
        }
        report.memory_bytes = planned;
        report.attempts = attempts.list;
        Err(report.failure(NonConvergence::Stalled))
    }

    /// BiCGStab, while another thread looks for the bound that its answer needs.
    fn by_bicgstab(
        &self,
        matrix: &Transposed,
        report: &mut Report,
    ) -> Result<KrylovOutcome, Error> {
        let options = self.options;
        let mut x = pseudorandom_start(matrix.states());
        let (mut sweep, is_irreducible) =
            rayon::join(|| GaussSeidel::new(matrix), || matrix.is_irreducible());
        if !is_irreducible {
            return Ok(KrylovOutcome::Reducible);
        }
        let sweeps = WARM_UP_SWEEPS.min(options.max_iterations.unwrap_or(u64::MAX) / 2);
        let estimate = warm_up(&mut sweep, &mut x, sweeps);
        let spent = report.iterations + sweeps;
        let is_hopeless = AtomicBool::new(false);
        let monitor = |now: iterative::Progress| {
            let progress = Progress::iterating(now.iterations, now.residual);
            if is_hopeless.load(Relaxed) || options.tell(progress).is_err() {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
        let mut budget = Budget::new(&options.settings().monitor(&monitor));
        budget.spend(spent);
        let find_bound = || self.bound_hitting_time(matrix, &estimate, &is_hopeless);
        let iterate = || {
            budget.run(MOST_SWEEPS, |settings| {
                bicgstab(&mut sweep, Goal::Distribution, &mut x, settings)
            })
        };
        let (hitting_time, mut outcome) = rayon::join(find_bound, iterate);
        // How far a stopped BiCGStab got depends on the threads, so none of that is kept.
        let Some(hitting_time) = hitting_time? else {
            return Ok(KrylovOutcome::MixesSlowly);
        };

        let excess_of = |x: &[f64]| error_bound(hitting_time, matrix, x) / allowed_bound(options);
        let mut excess = excess_of(&x);
        if outcome.status == Status::Converged && excess > 1.0 {
            let tolerance = 0.1 * outcome.error_estimate / excess;
            outcome = budget.run(MOST_SWEEPS, |settings| {
                let tighter = settings.tolerance(tolerance);
                bicgstab(&mut sweep, Goal::Distribution, &mut x, &tighter)
            });
            excess = excess_of(&x);
        }
        report.method = Method::Bicgstab;
        outcome.iterations -= report.iterations;
        let result = report.record(outcome);
        report.residual = report.residual.map(|_| matrix.residual(&x));
        result?;
        if excess <= 1.0 {
            Ok(KrylovOutcome::Solved(x))
        } else {
            Err(report.failure(NonConvergence::WeakLinks))
        }
    }

    /// Announces BiCGStab if the chain is proven to mix fast, and sets `is_hopeless` if not.
    fn bound_hitting_time(
        &self,
        matrix: &Transposed,
        estimate: &[f64],
        is_hopeless: &AtomicBool,
    ) -> Result<Option<HittingTime>, Error> {
        let hitting_time = HittingTime::bound(matrix, estimate, MOST_JUMPS);
        is_hopeless.store(hitting_time.is_none(), Relaxed);
        if hitting_time.is_some() {
            self.options
                .tell(Progress::chosen(Method::Bicgstab, Reason::MixesFast))?;
        }
        Ok(hitting_time)
    }
}

/// Applies plain sweeps to `x`, and returns the iterate before the last.
pub(crate) fn warm_up(sweep: &mut impl Operator, x: &mut Vec<f64>, sweeps: u64) -> Vec<f64> {
    let mut other = x.clone();
    for _ in 0..sweeps {
        sweep.apply(x, &mut other);
        vector::normalize(&mut other);
        std::mem::swap(x, &mut other);
    }
    other
}

/// The methods that have failed so far.
struct Attempts<'a> {
    options: &'a Options,
    list: Vec<Attempt>,
    /// The report's count when the last one ended.
    iterations: u64,
}

impl Attempts<'_> {
    /// Takes note of a failure, or passes it on if no other method may step in.
    fn note(&mut self, method: Method, error: Error, report: &Report) -> Result<(), Error> {
        let iterations = report.iterations - self.iterations;
        self.iterations = report.iterations;
        let attempt = match error {
            Error::NotConverged { cause, .. } if !self.options.is_spent(report) => {
                Attempt::Failed {
                    method,
                    iterations,
                    cause,
                }
            }
            Error::TooLarge { needed, .. } => Attempt::TooLarge { method, needed },
            error => return Err(error),
        };
        self.list.push(attempt);
        Ok(())
    }
}
