//! A scenario and its solution, as the questions see them.

use super::elimination::EliminationPlan;
use super::laplace::transform_scenario;
use super::lines::{OnLines, gradient_of};
use super::solution::Solution;
use super::stationary::solve_near;
use super::{largest_of, matrix_bytes, means_of, of_scenario, pictures};
use crate::backend::{
    Backend, Discount, Earning, LongRun, Marginals, PieceOrder, Pieces, WarmStart,
};
use crate::chain::{Accuracy, Mean};
use crate::check::{Course, Ending};
use crate::problem::NamedBackend;
use crate::start::Origin;
use crate::thresholds::EXTREME_STIFFNESS;
use crate::wait::{WaitQuestion, Waits};
use crate::{Error, Generator, Method, Options, Report, Transform};
use std::borrow::Cow;
use std::io::{self, Write};
use std::path::Path;
use twinstock_direct::Partition;
use twinstock_inventory::{CycleSolution, Key, LevelOrder, Lines, Measure, Scenario, ScenarioStep};
use twinstock_transient::Step;
use twinstock_transient::killed::Rows;

/// The solutions that the next one is extrapolated from.
const EARLIER_SOLUTIONS: usize = 4;

impl Backend for Scenario {
    fn states(&self) -> usize {
        Scenario::states(self)
    }

    /// Full stocks and no customers.
    fn start(&self) -> Option<usize> {
        Some(Scenario::states(self) - self.shape()[2])
    }

    fn supports(&self, _: Method) -> bool {
        true
    }

    fn matrix_bytes(&self) -> u64 {
        matrix_bytes(self)
    }

    fn generator(&self, report: &mut Report) -> Result<Cow<'_, Generator>, Error> {
        Ok(Cow::Owned(report.assembling(|| Generator::assemble(self))?))
    }

    fn write_chain(&self, name: &Path, out: &mut dyn Write) -> io::Result<()> {
        twinstock_formats::write_chain(self, name, out)
    }

    fn as_text(&self) -> Option<String> {
        Some(super::text::of(self.variant()))
    }

    fn reward_count(&self) -> usize {
        self.variant().rewards().len()
    }

    fn rewards(&self) -> Vec<Earning<'_>> {
        let earning = |&measure: &Measure| Earning {
            at_instant: Cow::Owned(self.reward(measure)),
            with_transitions: None,
        };
        self.variant().rewards().iter().map(earning).collect()
    }

    fn reward_at_instant(&self, place: usize) -> Vec<f64> {
        self.reward(self.variant().rewards()[place])
    }

    fn largest_at_instant(&self) -> Vec<f64> {
        largest_of(self.variant())
    }

    /// A scenario has one closed class, so its start does not matter.
    fn stationary<'a>(
        &'a self,
        options: &Options,
        _: Option<Origin<'a>>,
    ) -> Result<Box<dyn LongRun + 'a>, Error> {
        Ok(Box::new(solve_near(options, self, &[])?))
    }

    fn stationary_after<'a>(
        &'a self,
        options: &Options,
        _: Option<Origin<'a>>,
        earlier: &WarmStart,
    ) -> Result<Box<dyn LongRun + 'a>, Error> {
        let kept = earlier
            .as_ref()
            .and_then(|kept| kept.downcast_ref::<Vec<CycleSolution>>());
        let earlier = kept.map_or(&[][..], Vec::as_slice);
        let solution = match solve_near(options, self, earlier) {
            Err(Error::NotConverged { .. }) if !earlier.is_empty() => {
                solve_near(options, self, &[])
            }
            result => result,
        }?;
        Ok(Box::new(solution))
    }

    fn is_stiff(&self) -> bool {
        self.stiffness() >= EXTREME_STIFFNESS
    }

    fn cut_variable(&self) -> Option<usize> {
        self.variant().tail().map(|_| super::lines::CUSTOMERS)
    }

    fn cut_later(&self, further: usize) -> Result<NamedBackend, Error> {
        Ok(of_scenario(self.variant().cut_later(further)?.try_into()?))
    }

    fn check_wait(&self) -> Result<(), Error> {
        Ok(self.variant().check_wait()?)
    }

    fn rows(&self) -> (&dyn Rows, f64) {
        (self, self.variant().max_exit_rate())
    }

    fn own_passage(
        &self,
        options: &Options,
        course: Course,
        report: &mut Report,
    ) -> Result<Option<Ending>, Error> {
        super::passage::by_sweeps(
            &Lines::within(self.variant(), options)?,
            options,
            course,
            report,
        )
    }

    fn own_step(&self) -> Option<Box<dyn Step + '_>> {
        Some(Box::new(ScenarioStep::new(self)))
    }

    fn narrow_levels(&self, options: &Options, multiply_adds: f64) -> Option<Partition> {
        let plan = EliminationPlan::by_levels(self);
        let is_cheap = plan.multiply_adds <= multiply_adds;
        (is_cheap && options.fits(plan.bytes.saturating_mul(3))).then(|| plan.partition(self))
    }

    fn transform(
        &self,
        options: &Options,
        discount: Discount,
        report: &mut Report,
    ) -> Result<Transform, Error> {
        transform_scenario(options, self, discount, report)
    }
}

impl Solution {
    /// For what the vectorised kernels do not do: waiting times, and adjoints with a cut queue.
    fn on_lines<T>(&self, work: impl FnOnce(OnLines) -> Result<T, Error>) -> Result<T, Error> {
        work(OnLines {
            lines: &Lines::within(self.scenario.variant(), &self.options)?,
            long_run: self,
            options: &self.options,
        })
    }

    fn has_target_wait(&self) -> bool {
        self.scenario.variant().has(Key::TargetWait)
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

    fn answers(&self) -> Result<Vec<f64>, Error> {
        match self.has_target_wait() {
            true => self.on_lines(|solved| solved.service_level()),
            false => Ok(Vec::new()),
        }
    }

    fn answer_bounds(&self) -> Result<Vec<[f64; 2]>, Error> {
        match self.has_target_wait() {
            true => self.on_lines(|solved| solved.service_level_bounds()),
            false => Ok(Vec::new()),
        }
    }

    fn wait(&self, question: WaitQuestion, report: &mut Report) -> Result<Waits, Error> {
        self.on_lines(|solved| solved.wait(question, report))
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

    fn own_marginals(&self, bins: usize) -> Result<Option<Marginals>, Error> {
        let stocks = self.stocks(bins)?;
        Ok(Some(pictures::marginals(
            self.scenario.variant(),
            &stocks,
            self.queue(),
        )))
    }
}
