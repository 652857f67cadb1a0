//! A family's own backend, with the user's expressions as further rewards.
//!
//! Their long-run means are summed as the distribution streams by, so they need no memory.

use super::{Backend, Discount, Earning, LongRun, Marginals, PieceOrder, Pieces, WarmStart};
use crate::chain::{Accuracy, Mean};
use crate::check::{Course, Ending, StateFunction};
use crate::options::vectors;
use crate::problem::NamedBackend;
use crate::start::Origin;
use crate::wait::{WaitQuestion, Waits};
use crate::{Error, Generator, Method, Options, Report, Transform};
use std::borrow::Cow;
use std::io::{self, Write};
use std::path::Path;
use std::sync::{Arc, OnceLock};
use twinstock_direct::Partition;
use twinstock_generator::vector;
use twinstock_iterative::Operator;
use twinstock_model::StateSpace;
use twinstock_transient::killed::Rows;
use twinstock_transient::{ErrorModel, RewardRange, Step};

pub(crate) struct WithMeans {
    inner: Box<dyn Backend>,
    space: Arc<dyn StateSpace>,
    functions: Arc<[StateFunction]>,
    /// The least and the greatest value of each.
    ranges: Vec<[f64; 2]>,
    /// Every state's values, once finite times need them.
    stored: OnceLock<Vec<Vec<f64>>>,
}

impl WithMeans {
    /// Refuses an expression that is not finite in some state.
    pub fn around(
        (inner, space): NamedBackend,
        functions: Arc<[StateFunction]>,
    ) -> Result<NamedBackend, Error> {
        if functions.is_empty() {
            return Ok((inner, space));
        }
        let ranges = functions
            .iter()
            .map(|function| function.range(&*space, inner.states()));
        let ranges = ranges.collect::<Result<_, _>>()?;
        let backend = Self {
            inner,
            space: space.clone(),
            functions,
            ranges,
            stored: OnceLock::new(),
        };
        Ok((Box::new(backend), space))
    }

    fn stored(&self) -> &[Vec<f64>] {
        let values = |function: &StateFunction| function.values(&*self.space, self.states());
        self.stored
            .get_or_init(|| self.functions.iter().map(values).collect())
    }

    /// Adds what a piece of a distribution gives to the mean of each function, and of its absolute value.
    fn add_means(&self, first: usize, piece: &[f64], sums: &mut [[f64; 2]]) {
        for (sums, function) in sums.iter_mut().zip(&*self.functions) {
            let terms = function.sums(&*self.space, first, piece);
            *sums = [sums[0] + terms[0], sums[1] + terms[1]];
        }
    }

    fn means_under(&self, long_run: &dyn LongRun) -> Result<Vec<Mean>, Error> {
        let mut sums = vec![[0.0; 2]; self.functions.len()];
        let mut pieces = long_run.pieces(PieceOrder::Cheapest, 0)?;
        while let Some((first, piece)) = pieces.next_piece() {
            self.add_means(first, piece, &mut sums);
        }
        let mean = |([value, size], &[least, most]): ([f64; 2], &[f64; 2])| {
            let largest = if least == most { 0.0 } else { most.max(-least) };
            long_run
                .accuracy()
                .mean(value.clamp(least, most), size, largest)
        };
        Ok(sums.into_iter().zip(&self.ranges).map(mean).collect())
    }
}

impl Backend for WithMeans {
    fn states(&self) -> usize {
        self.inner.states()
    }

    fn start(&self) -> Option<usize> {
        self.inner.start()
    }

    fn supports(&self, method: Method) -> bool {
        self.inner.supports(method)
    }

    fn matrix_bytes(&self) -> u64 {
        self.inner.matrix_bytes()
    }

    fn step_bytes(&self) -> u64 {
        vectors(self.functions.len(), self.states())
    }

    fn generator(&self, report: &mut Report) -> Result<Cow<'_, Generator>, Error> {
        self.inner.generator(report)
    }

    fn write_chain(&self, name: &Path, out: &mut dyn Write) -> io::Result<()> {
        self.inner.write_chain(name, out)
    }

    fn as_text(&self) -> Option<String> {
        self.inner.as_text()
    }

    fn reward_count(&self) -> usize {
        self.inner.reward_count() + self.functions.len()
    }

    fn rewards(&self) -> Vec<Earning<'_>> {
        let added = self.stored().iter().map(|values| Earning {
            at_instant: Cow::Borrowed(values),
            with_transitions: None,
        });
        self.inner.rewards().into_iter().chain(added).collect()
    }

    fn largest_at_instant(&self) -> Vec<f64> {
        let added = self.ranges.iter().map(|&[least, most]| most.max(-least));
        self.inner
            .largest_at_instant()
            .into_iter()
            .chain(added)
            .collect()
    }

    fn stationary<'a>(
        &'a self,
        options: &Options,
        start: Option<Origin<'a>>,
    ) -> Result<Box<dyn LongRun + 'a>, Error> {
        self.stationary_after(options, start, &None)
    }

    fn stationary_after<'a>(
        &'a self,
        options: &Options,
        start: Option<Origin<'a>>,
        earlier: &WarmStart,
    ) -> Result<Box<dyn LongRun + 'a>, Error> {
        let inner = self.inner.stationary_after(options, start, earlier)?;
        Ok(Box::new(LongRunWithMeans {
            backend: self,
            options: options.clone(),
            added: self.means_under(&*inner)?,
            inner,
        }))
    }

    fn is_stiff(&self) -> bool {
        self.inner.is_stiff()
    }

    fn cut_variable(&self) -> Option<usize> {
        self.inner.cut_variable()
    }

    fn cut_later(&self, further: usize) -> Result<NamedBackend, Error> {
        Self::around(self.inner.cut_later(further)?, self.functions.clone())
    }

    fn check_wait(&self) -> Result<(), Error> {
        self.inner.check_wait()
    }

    fn rows(&self) -> (&dyn Rows, f64) {
        self.inner.rows()
    }

    fn own_passage(
        &self,
        options: &Options,
        course: Course,
        report: &mut Report,
    ) -> Result<Option<Ending>, Error> {
        self.inner.own_passage(options, course, report)
    }

    /// Negative values are left to the matrix's step, which takes the signs apart.
    fn own_step(&self) -> Option<Box<dyn Step + '_>> {
        let inner = self
            .inner
            .own_step()
            .filter(|_| self.ranges.iter().all(|range| range[0] >= 0.0))?;
        Some(Box::new(StepWithMeans {
            backend: self,
            inner,
        }))
    }

    fn narrow_levels(&self, options: &Options, multiply_adds: f64) -> Option<Partition> {
        self.inner.narrow_levels(options, multiply_adds)
    }

    fn transform(
        &self,
        options: &Options,
        discount: Discount,
        report: &mut Report,
    ) -> Result<Transform, Error> {
        let keeping = Discount {
            keeps_distribution: true,
            ..discount
        };
        let mut transform =
            self.inner
                .transform(&options.beside(vectors(1, self.states())), keeping, report)?;
        let mut added = vec![[0.0; 2]; self.functions.len()];
        self.add_means(
            0,
            transform.distribution.as_deref().unwrap_or_default(),
            &mut added,
        );
        transform.means.extend(added.iter().map(|sums| sums[0]));
        transform
            .distribution
            .take_if(|_| !discount.keeps_distribution);
        Ok(transform)
    }
}

struct StepWithMeans<'a> {
    backend: &'a WithMeans,
    inner: Box<dyn Step + 'a>,
}

impl StepWithMeans<'_> {
    fn measure_added(&self, x: &[f64], means: &mut [f64]) {
        for (mean, values) in means.iter_mut().zip(self.backend.stored()) {
            *mean = vector::dot(x, values);
        }
    }
}

impl Operator for StepWithMeans<'_> {
    fn dimension(&self) -> usize {
        self.inner.dimension()
    }

    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        self.inner.apply(x, y);
    }
}

impl Step for StepWithMeans<'_> {
    fn rate(&self) -> f64 {
        self.inner.rate()
    }

    fn rewards(&self) -> usize {
        self.backend.reward_count()
    }

    fn measure(&self, x: &[f64], means: &mut [f64]) {
        let (own, added) = means.split_at_mut(self.inner.rewards());
        self.inner.measure(x, own);
        self.measure_added(x, added);
    }

    fn step(&mut self, x: &[f64], y: &mut [f64], means: &mut [f64]) -> f64 {
        let (own, added) = means.split_at_mut(self.inner.rewards());
        self.measure_added(x, added);
        self.inner.step(x, y, own)
    }

    fn error_model(&self, start: &[f64]) -> Option<ErrorModel> {
        let mut model = self.inner.error_model(start)?;
        let added = self
            .backend
            .ranges
            .iter()
            .map(|range| RewardRange::positive(range[1], 0));
        model.rewards.extend(added);
        Some(model)
    }
}

struct LongRunWithMeans<'a> {
    backend: &'a WithMeans,
    options: Options,
    inner: Box<dyn LongRun + 'a>,
    added: Vec<Mean>,
}

impl LongRun for LongRunWithMeans<'_> {
    fn report(&self) -> &Report {
        self.inner.report()
    }

    fn means(&self) -> Vec<Mean> {
        [&self.inner.means()[..], &self.added].concat()
    }

    fn refined_means(&mut self, share: f64) -> Result<Vec<Mean>, Error> {
        Ok([&self.inner.refined_means(share)?[..], &self.added].concat())
    }

    fn accuracy(&self) -> Accuracy {
        self.inner.accuracy()
    }

    fn sharpen(&mut self, misplaced: f64) -> Result<bool, Error> {
        let has_gained = self.inner.sharpen(misplaced)?;
        // Refining the family's own means may have sharpened it before.
        self.added = self.backend.means_under(&*self.inner)?;
        Ok(has_gained)
    }

    fn hand_on(self: Box<Self>, warm_start: &mut WarmStart) {
        self.inner.hand_on(warm_start);
    }

    fn answers(&self) -> Result<Vec<f64>, Error> {
        self.inner.answers()
    }

    fn answer_bounds(&self) -> Result<Vec<[f64; 2]>, Error> {
        self.inner.answer_bounds()
    }

    fn wait(&self, question: WaitQuestion, report: &mut Report) -> Result<Waits, Error> {
        self.inner.wait(question, report)
    }

    fn pieces(&self, order: PieceOrder, beside: u64) -> Result<Box<dyn Pieces + '_>, Error> {
        self.inner.pieces(order, beside)
    }

    fn take_stored(&mut self) -> Option<Vec<f64>> {
        self.inner.take_stored()
    }

    fn stored(&self) -> Option<&[f64]> {
        self.inner.stored()
    }

    fn bounds(&self) -> Result<Vec<[f64; 2]>, Error> {
        let WithMeans {
            space, functions, ..
        } = self.backend;
        let states = self.backend.states();
        self.options.check_memory(vectors(4, states))?;
        let added = functions
            .iter()
            .map(|function| self.bound_of(function.values(&**space, states)));
        let added: Vec<[f64; 2]> = added.collect::<Result<_, _>>()?;
        Ok([self.inner.bounds()?, added].concat())
    }

    fn bound_of(&self, reward: Vec<f64>) -> Result<[f64; 2], Error> {
        self.inner.bound_of(reward)
    }

    fn cost_gradient(&self) -> Result<Option<Vec<f64>>, Error> {
        self.inner.cost_gradient()
    }

    fn own_marginals(&self, bins: usize) -> Result<Option<Marginals>, Error> {
        self.inner.own_marginals(bins)
    }
}
