//! The backend for the variants that the vectorised kernels do not serve.
//!
//! The long run comes from the sweep over lines where that can be trusted, and otherwise from the
//! assembled matrix, which also serves finite times.

use super::adjoint::{OnLines, line_plan};
use super::{largest_of, means_of, pictures};
use crate::thresholds::{CYCLE_RESTART, MOST_LINE_SWEEPS};
use std::borrow::Cow;
use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;
use twinstock_engine::absorption::{Ending, FirstPassage};
use twinstock_engine::stationary::{Accuracy, Mean};
use twinstock_engine::{
    Earning, LongRun, Options, Origin, OwnRewards, PieceOrder, Pieces, Solvable, Transitions,
    WarmStart, long_run_by_matrix,
};
use twinstock_generator::Generator;
use twinstock_inventory::{LineSolution, Lines, StockMap};
use twinstock_problem::{Backend, Customers, Idling, Marginals, NamedBackend};
use twinstock_report::{Error, Method, NonConvergence, Report};
use twinstock_transient::killed::{Estimate, Rows};

/// The queue's index among the variables.
pub(super) const CUSTOMERS: usize = 2;

pub(super) struct LineBackend {
    lines: Lines,
}

impl LineBackend {
    pub fn named(lines: Lines) -> NamedBackend {
        let space = Arc::new(lines.clone());
        (Box::new(Self { lines }), space)
    }

    fn by_sweep(&self, options: &Options, report: &mut Report) -> Result<LineSolution, Error> {
        report.method = Method::Cycle;
        let (restart, bytes) = line_plan(options, &self.lines, CYCLE_RESTART, 1);
        options.reserve(bytes, report)?;
        if !self.lines.suits_sweep() {
            return Err(report.failure(NonConvergence::WeakLinks));
        }
        let mut settings = options.settings().restart(restart);
        let can_assemble = || options.fits(4 * self.matrix_bytes());
        if options.method == Method::Auto && options.max_iterations.is_none() && can_assemble() {
            settings = settings.max_iterations(MOST_LINE_SWEEPS);
        }
        let solution = self
            .lines
            .solve(&settings)
            .map_err(|outcome| report.record_failure(outcome))?;
        report.record(solution.outcome)?;
        Ok(solution)
    }

    fn by_method(&self, options: &Options, report: &mut Report) -> Result<Found<'_>, Error> {
        if matches!(options.method, Method::Auto | Method::Cycle) {
            match self.by_sweep(options, report) {
                Err(Error::NotConverged { .. })
                    if options.method == Method::Auto && !options.is_spent(report) => {}
                result => return result.map(Found::Swept),
            }
        }
        let long_run = long_run_by_matrix(self, options, None)?;
        let earlier = std::mem::replace(report, long_run.report().clone());
        report.iterations += earlier.iterations;
        report.assembly_seconds += earlier.assembly_seconds;
        Ok(Found::Assembled(long_run))
    }
}

impl Transitions for LineBackend {
    fn rows(&self) -> &dyn Rows {
        &self.lines
    }

    fn max_exit_rate(&self) -> f64 {
        self.lines.variant().max_exit_rate()
    }

    fn matrix_bytes(&self) -> u64 {
        Lines::matrix_bytes(self.lines.variant())
    }

    fn generator(&self, report: &mut Report) -> Result<Cow<'_, Generator>, Error> {
        Ok(Cow::Owned(
            report.assembling(|| Generator::assemble(&self.lines))?,
        ))
    }
}

impl OwnRewards for LineBackend {
    fn reward_count(&self) -> usize {
        self.lines.variant().rewards().len()
    }

    fn reward(&self, index: usize) -> Earning<'_> {
        let measure = self.lines.variant().rewards()[index];
        Earning::of_states(self.lines.reward(measure).into())
    }

    fn largest_at_instant(&self) -> Vec<f64> {
        largest_of(self.lines.variant())
    }
}

impl Solvable for LineBackend {
    fn supports(&self, _: Method) -> bool {
        true
    }

    /// There is one closed class, so the start does not matter.
    fn stationary<'a>(
        &'a self,
        options: &Options,
        _: Option<Origin<'a>>,
        _: &WarmStart,
    ) -> Result<Box<dyn LongRun + 'a>, Error> {
        options.check_long_run()?;
        let (found, report) = Report::of(options.method, |report| self.by_method(options, report))?;
        Ok(Box::new(LineLongRun {
            backend: self,
            lines: &self.lines,
            options: options.clone(),
            found,
            report,
        }))
    }

    fn own_passage(
        &self,
        options: &Options,
        passage: FirstPassage,
        report: &mut Report,
    ) -> Result<Option<Ending>, Error> {
        super::passage::by_sweeps(&self.lines, options, passage, report)
    }

    fn own_moments(
        &self,
        options: &Options,
        passage: FirstPassage,
        asked: (Ending, usize),
        report: &mut Report,
    ) -> Result<Option<Vec<Estimate>>, Error> {
        super::passage::moments_by_sweeps(&self.lines, options, passage, asked, report)
    }
}

impl Idling for LineBackend {}

impl Backend for LineBackend {
    fn start(&self) -> Option<usize> {
        Some(self.lines.start())
    }

    fn write_chain(&self, name: &Path, out: &mut dyn Write) -> io::Result<()> {
        twinstock_formats::write_chain(&self.lines, name, out)
    }

    fn as_text(&self) -> Option<String> {
        Some(super::text::of(self.lines.variant()))
    }

    fn cut_variable(&self) -> Option<usize> {
        self.lines.variant().tail().map(|_| CUSTOMERS)
    }

    fn cut_later(&self, further: usize) -> Result<NamedBackend, Error> {
        Ok(Self::named(self.lines.cut_later(further)?))
    }

    fn customers(&self) -> Result<Box<dyn Customers + '_>, Error> {
        Ok(super::wait::customers(self.lines.variant()))
    }

    fn is_stiff(&self) -> bool {
        !self.lines.suits_sweep()
    }

    fn cost_gradient(
        &self,
        options: &Options,
        long_run: &dyn LongRun,
    ) -> Result<Option<Vec<f64>>, Error> {
        OnLines {
            lines: &self.lines,
            long_run,
            options,
        }
        .cost_gradient()
    }

    fn own_marginals(
        &self,
        long_run: &dyn LongRun,
        bins: usize,
    ) -> Result<Option<Marginals>, Error> {
        let distribution = long_run.stored().unwrap_or_default();
        let stocks = StockMap::of_lines(&self.lines, distribution, bins);
        Ok(Some(pictures::marginals(
            self.lines.variant(),
            &stocks,
            self.lines.queue(distribution),
        )))
    }
}

enum Found<'a> {
    Swept(LineSolution),
    Assembled(Box<dyn LongRun + 'a>),
}

struct LineLongRun<'a> {
    backend: &'a LineBackend,
    lines: &'a Lines,
    options: Options,
    found: Found<'a>,
    report: Report,
}

impl LineLongRun<'_> {
    fn on_lines(&self) -> OnLines<'_> {
        OnLines {
            lines: self.lines,
            long_run: self,
            options: &self.options,
        }
    }
}

impl LongRun for LineLongRun<'_> {
    fn report(&self) -> &Report {
        &self.report
    }

    fn means(&self) -> Vec<Mean> {
        match &self.found {
            Found::Swept(solution) => {
                means_of(self.lines.variant(), &solution.measures, self.accuracy())
            }
            Found::Assembled(long_run) => long_run.means(),
        }
    }

    fn refined_means(&mut self, share: f64) -> Result<Vec<Mean>, Error> {
        match &mut self.found {
            Found::Swept(_) => Ok(self.means()),
            Found::Assembled(long_run) => long_run.refined_means(share),
        }
    }

    fn accuracy(&self) -> Accuracy {
        match &self.found {
            Found::Swept(_) => Accuracy::of(&self.report),
            Found::Assembled(long_run) => long_run.accuracy(),
        }
    }

    fn sharpen(&mut self, misplaced: f64) -> Result<bool, Error> {
        if let Found::Assembled(long_run) = &mut self.found {
            return long_run.sharpen(misplaced);
        }
        let options = self.options.for_checking();
        let Some(mut long_run) =
            options.if_possible(long_run_by_matrix(self.backend, &options, None))?
        else {
            return Ok(false);
        };
        if long_run.accuracy().misplaced > misplaced {
            long_run.sharpen(misplaced)?;
        }
        self.found = Found::Assembled(long_run);
        Ok(true)
    }

    fn pieces(&self, _: PieceOrder, _: u64) -> Result<Box<dyn Pieces + '_>, Error> {
        Ok(Box::new(self.stored()))
    }

    fn take_stored(&mut self) -> Option<Vec<f64>> {
        match &mut self.found {
            Found::Swept(solution) => Some(std::mem::take(&mut solution.distribution)),
            Found::Assembled(long_run) => long_run.take_stored(),
        }
    }

    fn stored(&self) -> Option<&[f64]> {
        match &self.found {
            Found::Swept(solution) => Some(&solution.distribution),
            Found::Assembled(long_run) => long_run.stored(),
        }
    }

    /// What the sweep could not solve, its adjoint cannot prove well. But only that covers a tail.
    fn bounds(&self) -> Result<Vec<[f64; 2]>, Error> {
        match &self.found {
            Found::Assembled(long_run) if !self.lines.variant().is_unlimited() => long_run.bounds(),
            _ => self.on_lines().bounds(),
        }
    }

    fn bound_of(&self, reward: Vec<f64>) -> Result<[f64; 2], Error> {
        self.on_lines().bound_of(reward)
    }
}
