//! A scenario and its solution, as the questions see them.

use super::adjoint::{OnLines, gradient_of, on_lines};
use super::elimination::EliminationPlan;
use super::laplace::transform_scenario;
use super::solution::{Solution, solve_near};
use super::{largest_of, matrix_bytes, means_of, of_scenario, pictures};
use crate::thresholds::EXTREME_STIFFNESS;
use std::any::Any;
use std::borrow::Cow;
use std::io::{self, Write};
use std::path::Path;
use twinstock_direct::Partition;
use twinstock_engine::absorption::{Ending, FirstPassage};
use twinstock_engine::stationary::{Accuracy, Mean};
use twinstock_engine::transient::Transform;
use twinstock_engine::{
    Discount, Earning, LongRun, Options, Origin, OwnRewards, PieceOrder, Pieces, Solvable,
    Transitions, WarmStart,
};
use twinstock_generator::Generator;
use twinstock_inventory::{CycleSolution, Key, LevelOrder, Lines, Scenario, ScenarioStep};
use twinstock_problem::{Backend, Customers, Idling, Marginals, NamedBackend};
use twinstock_report::{Error, Method, Report};
use twinstock_transient::Step;
use twinstock_transient::killed::{Estimate, Rows};

/// The solutions that the next one is extrapolated from.
const EARLIER_SOLUTIONS: usize = 4;

/// A scenario that the vectorised kernels serve.
pub struct VectorBackend(pub Scenario);

impl Transitions for VectorBackend {
    fn rows(&self) -> &dyn Rows {
        &self.0
    }

    fn max_exit_rate(&self) -> f64 {
        self.0.variant().max_exit_rate()
    }

    fn matrix_bytes(&self) -> u64 {
        matrix_bytes(&self.0)
    }

    fn generator(&self, report: &mut Report) -> Result<Cow<'_, Generator>, Error> {
        Ok(Cow::Owned(
            report.assembling(|| Generator::assemble(&self.0))?,
        ))
    }
}

impl OwnRewards for VectorBackend {
    fn reward_count(&self) -> usize {
        self.0.variant().rewards().len()
    }

    fn reward(&self, index: usize) -> Earning<'_> {
        let measure = self.0.variant().rewards()[index];
        Earning::of_states(self.0.reward(measure).into())
    }

    fn largest_at_instant(&self) -> Vec<f64> {
        largest_of(self.0.variant())
    }
}

impl Solvable for VectorBackend {
    fn supports(&self, _: Method) -> bool {
        true
    }

    /// A scenario has one closed class, so its start does not matter.
    fn stationary<'a>(
        &'a self,
        options: &Options,
        _: Option<Origin<'a>>,
        earlier: &WarmStart,
    ) -> Result<Box<dyn LongRun + 'a>, Error> {
        let kept = earlier
            .as_ref()
            .and_then(|kept| kept.downcast_ref::<Vec<CycleSolution>>());
        let earlier = kept.map_or(&[][..], Vec::as_slice);
        let solution = match solve_near(options, &self.0, earlier) {
            Err(Error::NotConverged { .. }) if !earlier.is_empty() => {
                solve_near(options, &self.0, &[])
            }
            result => result,
        }?;
        Ok(Box::new(solution))
    }

    fn own_passage(
        &self,
        options: &Options,
        passage: FirstPassage,
        report: &mut Report,
    ) -> Result<Option<Ending>, Error> {
        super::passage::by_sweeps(
            &Lines::within(self.0.variant(), options)?,
            options,
            passage,
            report,
        )
    }

    fn own_moments(
        &self,
        options: &Options,
        passage: FirstPassage,
        asked: (Ending, usize),
        report: &mut Report,
    ) -> Result<Option<Vec<Estimate>>, Error> {
        super::passage::moments_by_sweeps(
            &Lines::within(self.0.variant(), options)?,
            options,
            passage,
            asked,
            report,
        )
    }

    fn own_step(&self) -> Option<Box<dyn Step + '_>> {
        Some(Box::new(ScenarioStep::new(&self.0)))
    }

    fn narrow_levels(&self, options: &Options, multiply_adds: f64) -> Option<Partition> {
        let plan = EliminationPlan::by_levels(&self.0);
        let is_cheap = plan.multiply_adds <= multiply_adds;
        (is_cheap && options.fits(plan.bytes.saturating_mul(3))).then(|| plan.partition(&self.0))
    }

    fn transform(
        &self,
        options: &Options,
        discount: Discount,
        report: &mut Report,
    ) -> Result<Transform, Error> {
        transform_scenario(options, &self.0, discount, report)
    }
}

impl Idling for VectorBackend {}

impl Backend for VectorBackend {
    /// Full stocks and no customers.
    fn start(&self) -> Option<usize> {
        Some(self.0.states() - self.0.shape()[2])
    }

    fn write_chain(&self, name: &Path, out: &mut dyn Write) -> io::Result<()> {
        twinstock_formats::write_chain(&self.0, name, out)
    }

    fn as_text(&self) -> Option<String> {
        Some(super::text::of(self.0.variant()))
    }

    fn cut_variable(&self) -> Option<usize> {
        self.0.variant().tail().map(|_| super::lines::CUSTOMERS)
    }

    fn cut_later(&self, further: usize) -> Result<NamedBackend, Error> {
        Ok(of_scenario(
            self.0.variant().cut_later(further)?.try_into()?,
        ))
    }

    fn customers(&self) -> Result<Box<dyn Customers + '_>, Error> {
        Ok(super::wait::customers(self.0.variant()))
    }

    fn is_stiff(&self) -> bool {
        self.0.stiffness() >= EXTREME_STIFFNESS
    }

    fn cost_gradient(
        &self,
        _: &Options,
        long_run: &dyn LongRun,
    ) -> Result<Option<Vec<f64>>, Error> {
        solution_in(long_run).map_or(Ok(None), Solution::cost_gradient)
    }

    fn own_marginals(
        &self,
        long_run: &dyn LongRun,
        bins: usize,
    ) -> Result<Option<Marginals>, Error> {
        let Some(solution) = solution_in(long_run) else {
            return Ok(None);
        };
        Ok(Some(pictures::marginals(
            self.0.variant(),
            &solution.stocks(bins)?,
            solution.queue(),
        )))
    }
}

fn solution_in(long_run: &dyn LongRun) -> Option<&Solution> {
    long_run.as_any()?.downcast_ref()
}

impl Solution {
    /// For what the vectorised kernels do not do: adjoints with a cut queue or a user's reward.
    fn on_lines<T>(&self, work: impl FnOnce(OnLines) -> Result<T, Error>) -> Result<T, Error> {
        on_lines(self.scenario.variant(), &self.options, self, work)
    }

    fn cost_gradient(&self) -> Result<Option<Vec<f64>>, Error> {
        let variant = self.scenario.variant();
        if variant.is_unlimited() || variant.has(Key::RenegingRate) {
            match self.on_lines(|solved| solved.cost_gradient()) {
                Err(Error::TooLarge { .. }) if !variant.is_unlimited() => {}
                result => return result,
            }
        }
        let mut gradient = gradient_of(variant, self.measures(), &self.sensitivity()?);
        // The vectorised kernels know nothing of reneging.
        gradient[Key::RenegingRate as usize] = f64::NAN;
        Ok(Some(gradient))
    }
}

impl LongRun for Solution {
    fn report(&self) -> &Report {
        &self.report
    }

    fn means(&self) -> Vec<Mean> {
        means_of(self.scenario.variant(), self.measures(), self.accuracy)
    }

    fn accuracy(&self) -> Accuracy {
        self.accuracy
    }

    fn sharpen(&mut self, misplaced: f64) -> Result<bool, Error> {
        self.find_rare_states(misplaced)
    }

    fn hand_on(self: Box<Self>, warm_start: &mut WarmStart) {
        let kept = warm_start.get_or_insert_with(|| Box::new(Vec::<CycleSolution>::new()));
        if let Some(earlier) = kept.downcast_mut::<Vec<CycleSolution>>() {
            earlier.drain(..earlier.len().saturating_sub(EARLIER_SOLUTIONS - 1));
            earlier.extend(self.into_cycle());
        }
    }

    fn as_any(&self) -> Option<&dyn Any> {
        Some(self)
    }

    fn pieces(&self, order: PieceOrder, beside: u64) -> Result<Box<dyn Pieces + '_>, Error> {
        let order = match order {
            PieceOrder::Rising => LevelOrder::Rising,
            PieceOrder::Cheapest => LevelOrder::Falling,
        };
        Ok(Box::new(self.stream(order, beside)?))
    }

    fn stored(&self) -> Option<&[f64]> {
        self.stored_distribution()
    }

    fn bounds(&self) -> Result<Vec<[f64; 2]>, Error> {
        let variant = self.scenario.variant();
        if variant.is_unlimited() {
            return self.on_lines(|solved| solved.bounds());
        }
        let bounds = self.certify()?;
        Ok(variant
            .rewards()
            .iter()
            .map(|&measure| bounds[measure])
            .collect())
    }

    fn bound_of(&self, reward: Vec<f64>) -> Result<[f64; 2], Error> {
        self.on_lines(|solved| solved.bound_of(reward))
    }
}
