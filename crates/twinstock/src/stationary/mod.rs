//! The stationary distribution of an instance, and the long-run measures.

mod bounds;
mod differences;
mod record;
mod sensitivity;

pub use sensitivity::{Derivative, Gradient};

use crate::backend::{LongRun, Marginals, PieceOrder};
use crate::record::LikelyState;
use crate::{Error, Instance, Progress, Report, Status};
use std::borrow::Cow;
use std::fmt;
use std::io::Write;
use std::path::Path;
use std::time::Instant;
use twinstock_formats::{DistributionFormat, number};

/// One long-run measure.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct MeasureValue {
    /// Its name.
    pub name: String,
    /// Its value, unless a proof was asked for and cannot vouch for it.
    pub value: Option<f64>,
    /// An interval that is proven to hold it, once that has been asked for.
    pub bounds: Option<[f64; 2]>,
}

/// The long run of an [`Instance`]. It computes what else is asked of it under the same options.
pub struct Stationary<'a> {
    instance: &'a Instance,
    long_run: Box<dyn LongRun + 'a>,
    measures: Vec<MeasureValue>,
    /// The rewards whose means are too small for their digits to be known.
    doubtful: Vec<usize>,
    /// The values of the measures that are answers to further questions.
    answers: Vec<f64>,
    likely: Vec<LikelyState>,
    gradients: Vec<Gradient>,
    /// Whether the gradients are those of the cost alone, by a kernel.
    is_cost_only: bool,
    report: Report,
}

impl Instance {
    /// The stationary distribution. With several closed classes it depends on the start.
    pub fn stationary(&self) -> Result<Stationary<'_>, Error> {
        let solver = &self.solver;
        let (long_run, means, answers, report) = solver.run(|| {
            let long_run = self.backend.stationary(solver, self.origin())?;
            let began = Instant::now();
            let means = long_run.refined_means()?;
            let mut answers = long_run.answers()?;
            answers.extend(
                self.property_values(std::slice::from_ref(&self.values))?
                    .concat(),
            );
            let mut report = long_run.report().clone();
            report.assembly_seconds += self.building_seconds;
            report.solve_seconds += began.elapsed().as_secs_f64();
            Ok((long_run, means, answers, report))
        })?;
        let values = self
            .problem
            .measures(&self.values, [&means.values, &answers])?;
        let named = self.problem.schema.measures.iter().zip(values);
        let measures = named.map(|(measure, value)| MeasureValue {
            name: measure.name.clone(),
            value: Some(value),
            bounds: None,
        });
        let unmeasured = long_run.stored().filter(|_| means.values.is_empty());
        let likely = unmeasured.map(|distribution| LikelyState::among(distribution, &*self.space));
        Ok(Stationary {
            doubtful: means.doubtful,
            answers,
            instance: self,
            long_run,
            measures: measures.collect(),
            likely: likely.unwrap_or_default(),
            gradients: Vec::new(),
            is_cost_only: false,
            report,
        })
    }
}

impl Stationary<'_> {
    /// Every measure, in the order of the schema.
    pub fn measures(&self) -> &[MeasureValue] {
        &self.measures
    }

    /// The measure of this name.
    pub fn measure(&self, name: &str) -> Option<&MeasureValue> {
        let place = self.instance.problem.schema.find_measure(name).ok()?;
        self.measures.get(place)
    }

    /// The most likely states, if the model has no rewards.
    pub fn most_likely(&self) -> &[LikelyState] {
        &self.likely
    }

    /// How it was found, with the time of any proof and derivatives.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// Things to tell the user about the values.
    pub fn warnings(&self) -> Vec<String> {
        let rewards: Vec<_> = self.instance.problem.schema.rewards().collect();
        let warning = |&place: &usize| {
            let name = &rewards[place].name;
            format!(
                "`{name}` is tiny, and its digits could not be confirmed; the method `direct` would get them right"
            )
        };
        self.doubtful.iter().map(warning).collect()
    }

    /// Why some measure has no value.
    pub fn message(&self) -> Option<String> {
        let unproven = self
            .measures
            .iter()
            .find(|measure| measure.value.is_none())?;
        let [low, high] = unproven.bounds?.map(number::shortest);
        let name = &unproven.name;
        Some(format!(
            "the mean of `{name}` is only proven to lie from {low} to {high}, so no value is given"
        ))
    }

    /// [`Status::Converged`] unless some measure has no value.
    pub fn status(&self) -> Status {
        match self.message() {
            Some(_) => Status::NotConverged,
            None => Status::Converged,
        }
    }

    /// The probability of each state.
    pub fn distribution(&self) -> Result<Cow<'_, [f64]>, Error> {
        let states = self.instance.states();
        self.instance
            .solver
            .run(|| self.long_run.distribution(states))
    }

    /// As [`distribution`](Self::distribution), without a copy. Once that succeeds, nothing else may be asked.
    #[doc(hidden)]
    pub fn take_distribution(&mut self) -> Result<Vec<f64>, Error> {
        match self.long_run.take_stored() {
            Some(distribution) => Ok(distribution),
            None => Ok(self.distribution()?.into_owned()),
        }
    }

    /// Writes the distribution without holding it all, where the backend allows.
    /// `path` is only for messages.
    pub fn write_distribution(
        &self,
        out: impl Write + Send,
        format: DistributionFormat,
        path: &Path,
    ) -> Result<(), Error> {
        let instance = self.instance;
        instance.solver.run(|| {
            let writer = instance.distribution_writer(out, format, None);
            let mut writer = writer.map_err(Error::at(path))?;
            let mut pieces = self.long_run.pieces(PieceOrder::Rising, 0)?;
            while let Some((first, piece)) = pieces.next_piece() {
                writer.write(piece).map_err(Error::at(path))?;
                let share = (first + piece.len()) as f64 / instance.states() as f64;
                instance.solver.tell(Progress::Working { share })?;
            }
            Ok(())
        })
    }

    /// The distribution of each variable. A joint one has at most `bins` bins along each side.
    pub fn marginals(&self, bins: usize) -> Result<Marginals, Error> {
        match self.long_run.own_marginals(bins)? {
            Some(marginals) => Ok(marginals),
            None => Ok(Marginals::of(&self.distribution()?, &*self.instance.space)),
        }
    }

    /// Runs more work in the solver's pool, and adds its time to the report.
    fn timed<T: Send>(
        &mut self,
        work: impl FnOnce(&Self) -> Result<T, Error> + Send,
    ) -> Result<T, Error> {
        let began = Instant::now();
        let this = &*self;
        let result = self.instance.solver.run(|| work(this));
        self.report.solve_seconds += began.elapsed().as_secs_f64();
        result
    }
}

impl fmt::Debug for Stationary<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Stationary")
            .field("measures", &self.measures)
            .field("report", &self.report)
            .finish_non_exhaustive()
    }
}
