//! The operators at the start, by a generator's kernels.
//!
//! Only the graph tells whether a value is exactly 0 or 1. So what may be so is left to the matrix, as are the values
//! in every state.

use super::quantities::{Planned, Task, by_sign};
use twinstock_engine::absorption::graph::{complement, indicator, without};
use twinstock_engine::absorption::timed::Passes;
use twinstock_engine::absorption::{Ending, FirstPassage};
use twinstock_engine::{
    LongRun, Options, Origin, PieceOrder, Solvable, ending_by_sweeps, long_run_by_kernels,
};
use twinstock_generator::kernels::Kernels;
use twinstock_generator::vector;
use twinstock_prism::query::Interval;
use twinstock_report::{Error, Report, Storage};
use twinstock_transient::killed::Estimate;

/// The relative error of a long-run mean at which no further work is done.
const ENOUGH: f64 = 2e-8;

/// No solver is asked to misplace less mass than this.
const LEAST_MISPLACED: f64 = 1e-250;

pub(super) struct Swept<'a> {
    pub options: Options,
    pub chain: &'a dyn Solvable,
    kernels: &'a dyn Kernels,
    pub start: usize,
    /// If so, it takes what the kernels cannot do, and the passes in time, for which its graph saves steps.
    pub has_matrix: bool,
    pub passes: Passes,
    pub report: Report,
    /// `Some(None)` once the sweeps have failed to find it.
    long_run: Option<Option<Box<dyn LongRun + 'a>>>,
}

impl<'a> Swept<'a> {
    pub fn new(
        options: &Options,
        chain: &'a dyn Solvable,
        kernels: &'a dyn Kernels,
        start: usize,
    ) -> Self {
        let has_matrix = options.can_assemble(chain.matrix_bytes());
        let mut report = Report::new(options.method);
        report.storage = Storage::Blocks;
        Self {
            options: options.clone(),
            chain,
            kernels,
            start,
            has_matrix,
            passes: Passes::default(),
            report,
            long_run: None,
        }
    }

    /// The value at the start, or `None` if it needs the matrix.
    pub fn plan(&mut self, task: Task) -> Result<Option<Planned>, Error> {
        let mut planned = Planned::of(&task);
        let is_endless = |within: &Interval| within.after.is_none() && within.length.is_infinite();
        let terms = match task {
            Task::Share(set) => vec![(
                1.0,
                self.mean(&indicator(&set))?
                    .filter(|found| found.value + found.error < 1.0 || found.error == 0.0),
            )],
            Task::Average(earning) => {
                let parts = by_sign(earning.total()).into_iter();
                parts
                    .map(|(sign, part)| Ok((sign, self.mean(&part)?)))
                    .collect::<Result<_, Error>>()?
            }
            Task::Until(stay, target, within) if is_endless(&within) => {
                let probability = match self.ending(&without(&stay, &target), &target, None)? {
                    Some(Ending::Certain(_)) => Some(Estimate::exact(1.0)),
                    Some(Ending::Uncertain(found)) => {
                        Some(found).filter(|found| found.value + found.error < 1.0)
                    }
                    None => None,
                };
                vec![(1.0, probability)]
            }
            Task::Reaching(earning, target) if earning.total().iter().all(|&rate| rate >= 0.0) => {
                let earned =
                    match self.ending(&complement(&target), &target, Some(earning.total()))? {
                        Some(Ending::Certain(earned)) => Some(earned),
                        _ => None,
                    };
                vec![(1.0, earned)]
            }
            _ if self.has_matrix => return Ok(None),
            task => {
                let other =
                    planned.ask_if_timed(task, self.start, self.chain.states(), &mut self.passes);
                return Ok(other.is_none().then_some(planned));
            }
        };
        for (sign, term) in terms {
            let Some(term) = term else { return Ok(None) };
            planned.add(sign, term);
        }
        Ok(Some(planned))
    }

    /// A failure to converge is left to the matrix, if there is one.
    fn unless_left<T>(&self, result: Result<T, Error>) -> Result<Option<T>, Error> {
        if self.has_matrix {
            self.options.if_possible(result)
        } else {
            result.map(Some)
        }
    }

    fn ending(
        &mut self,
        is_alive: &[bool],
        is_target: &[bool],
        earning: Option<&[f64]>,
    ) -> Result<Option<Ending>, Error> {
        let nothing = Estimate::exact(0.0);
        if is_target[self.start] {
            return Ok(Some(Ending::Certain(nothing)));
        } else if !is_alive[self.start] || !is_target.contains(&true) {
            return Ok(Some(Ending::Uncertain(nothing)));
        }
        let passage = FirstPassage {
            start: &[(self.start, 1.0)],
            is_alive,
            is_target,
        };
        let ending = ending_by_sweeps(
            &self.options,
            self.chain,
            self.kernels,
            passage,
            earning,
            &mut self.report,
        );
        self.unless_left(ending)
    }

    /// The long-run mean of a reward that is not negative, unless it may be 0.
    fn mean(&mut self, reward: &[f64]) -> Result<Option<Estimate>, Error> {
        let [least, most] = vector::extremes(reward);
        if least == most {
            return Ok(Some(Estimate::exact(most)));
        }
        if self.long_run.is_none() {
            self.long_run = Some(None);
            let start = Some(Origin::State(self.start));
            let solved = long_run_by_kernels(&self.options, self.chain, self.kernels, start);
            let solved = self.unless_left(solved)?;
            solved
                .iter()
                .for_each(|long_run| self.report.include(long_run.report()));
            self.long_run = Some(solved);
        }
        let Some(Some(long_run)) = &mut self.long_run else {
            return Ok(None);
        };
        let mut misplaced: f64 = 1e-12;
        loop {
            let mut value = 0.0;
            let mut pieces = long_run.pieces(PieceOrder::Cheapest, 0)?;
            while let Some((first, piece)) = pieces.next_piece() {
                value += vector::dot(piece, &reward[first..][..piece.len()]);
            }
            drop(pieces);
            let mean = long_run.accuracy().mean(value, value, most);
            misplaced = misplaced.powi(2).max(LEAST_MISPLACED);
            if mean.is_within(ENOUGH) || !long_run.sharpen(misplaced)? {
                let is_enough = mean.is_within(if self.has_matrix { ENOUGH } else { 0.5 });
                return Ok(is_enough.then(|| mean.estimate()));
            }
        }
    }
}
