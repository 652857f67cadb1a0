//! Many cases into one CSV file or workbook, in a way that survives being killed.

mod array;
mod description;
mod earlier;
mod error;
mod job;
mod merge;
mod output;
mod rows;
mod shard;
mod sheet;
mod sidecar;
mod workbook;

pub use error::BatchError;
pub use merge::merge;
pub use shard::Shard;

use crate::crew::Crew;
use crate::{Error, Key, Measure, Progress, Scenario, Solver, Vary, grid};
use description::Description;
use job::{Job, next_group};
use output::Output;
use sidecar::{Fingerprint, Sidecar};
use std::io;
use std::path::Path;
use twinstock_formats::{Case, CaseTable, spreadsheet_text};
use workbook::Workbook;

/// What to do about an output file that is already there.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Existing {
    /// Leave it, and return an error.
    #[default]
    Refuse,
    /// Carry on where it ends, if it belongs to the same inputs.
    Resume,
    /// Start again.
    Replace,
}

/// The cases to solve: each row of a table, crossed with each combination of the varied keys.
///
/// ```
/// use twinstock::{Batch, Scenario, Solver};
///
/// # let folder = tempfile::tempdir()?;
/// # let output = folder.path().join("results.csv");
/// let batch = Batch::new(&Scenario::paper()).vary("arrival_rate=0.5..3:0.5".parse()?);
/// let summary = Solver::new().batch(batch, &output)?;
/// assert_eq!((summary.rows, summary.failed), (6, 0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
#[must_use]
pub struct Batch {
    scenario: Scenario,
    table: Option<CaseTable>,
    varied: Vec<Vary>,
    shard: Shard,
    existing: Existing,
}

/// What a batch's file holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
#[must_use]
pub struct BatchSummary {
    /// Its rows.
    pub rows: u64,
    /// Those that were there before.
    pub resumed: u64,
    /// Those without an answer, old or new.
    pub failed: u64,
}

impl Batch {
    /// The scenario gives every value that a case leaves alone.
    pub fn new(scenario: &Scenario) -> Self {
        Self {
            scenario: *scenario,
            table: None,
            varied: Vec::new(),
            shard: Shard::WHOLE,
            existing: Existing::Refuse,
        }
    }

    /// Takes the rows from this table.
    pub fn cases(self, table: CaseTable) -> Self {
        Self {
            table: Some(table),
            ..self
        }
    }

    /// Adds a key to the grid. The last one added changes fastest.
    pub fn vary(mut self, vary: Vary) -> Self {
        self.varied.push(vary);
        self
    }

    /// Solves only this share of the cases; [`merge`] joins the files.
    pub fn shard(self, shard: Shard) -> Self {
        Self { shard, ..self }
    }

    /// What to do if the output exists.
    pub fn existing(self, existing: Existing) -> Self {
        Self { existing, ..self }
    }

    /// The share of this batch that falls to this task of a Slurm job array, for [`shard`](Self::shard).
    ///
    /// A task that is submitted again gets the share that it had in the first array, as the parts
    /// beside `output` show it. If they leave it in doubt, that is an error.
    pub fn slurm_shard(
        &mut self,
        solver: &Solver,
        output: impl AsRef<Path>,
    ) -> Result<Shard, Error> {
        let output = output.as_ref();
        let task = array::Task::from_environment()?;
        // Too large a grid must be refused before it is hashed.
        self.count()?;
        let source = self
            .table
            .as_ref()
            .map_or(output, CaseTable::path)
            .to_owned();
        let inputs = self.fingerprint(solver).map_err(Error::at(&source))?;
        Ok(task.shard(output, Some(&inputs))?)
    }

    fn count(&self) -> Result<u64, Error> {
        grid::check_distinct(&self.varied)?;
        if let Some(key) = self
            .table
            .iter()
            .flat_map(CaseTable::keys)
            .find(|&key| self.varied.iter().any(|vary| vary.key() == key))
        {
            return Err(BatchError::VariedColumn { key }.into());
        }
        Ok(grid::within_limit(
            grid::combinations(&self.varied)
                * self.table.as_ref().map_or(1, CaseTable::rows) as f64,
        )?)
    }

    fn header(&self) -> Vec<String> {
        let keys = Key::ALL.iter().map(|key| key.name());
        let results = keys
            .chain(["status"])
            .chain(Measure::ALL.iter().map(|measure| measure.name()))
            .chain(["message"]);
        let mut header: Vec<String> = ["case"]
            .into_iter()
            .chain(results)
            .map(str::to_owned)
            .collect();
        for (at, name) in self.table.iter().flat_map(CaseTable::kept).enumerate() {
            let mut name = spreadsheet_text(name).into_owned();
            while header.iter().any(|taken| taken.eq_ignore_ascii_case(&name)) {
                name.insert_str(0, "input_");
            }
            header.insert(1 + at, name);
        }
        header
    }

    /// A hash of all that the rows depend on. It is stored, so what goes into it must never change.
    fn fingerprint(&mut self, solver: &Solver) -> io::Result<String> {
        let mut hash = Fingerprint::default();
        let mut add = |label: &str, bytes: &[u8]| hash.add(label, bytes);
        Key::ALL
            .iter()
            .for_each(|&key| add(key.name(), &self.scenario[key].to_le_bytes()));
        add("method", solver.method.name().as_bytes());
        solver
            .tolerance
            .iter()
            .for_each(|tolerance| add("tolerance", &tolerance.to_le_bytes()));
        solver
            .max_iterations
            .iter()
            .for_each(|most| add("max_iterations", &most.to_le_bytes()));
        for vary in &self.varied {
            add("vary", vary.key().name().as_bytes());
            vary.values()
                .iter()
                .for_each(|value| add("", &value.to_le_bytes()));
        }
        if let Some(table) = &mut self.table {
            table.kept().for_each(|name| add("column", name.as_bytes()));
            for case in table.cases()? {
                let mut case = case?;
                add("case", &[case.fault.is_some().into()]);
                case.kept
                    .iter()
                    .for_each(|text| add("kept", text.as_bytes()));
                case.values.sort_by_key(|value| value.0.name());
                case.values
                    .iter()
                    .filter(|value| !value.1.is_nan())
                    .for_each(|(key, value)| add(key.name(), &value.to_le_bytes()));
            }
        }
        Ok(hash.finish())
    }

    /// The cases with these rising numbers.
    fn jobs(
        &mut self,
        numbers: impl Iterator<Item = u64> + Send,
    ) -> io::Result<impl Iterator<Item = io::Result<Job>> + Send> {
        let (base, varied) = (self.scenario.to_draft(), &self.varied);
        let (combinations, mut rows) = (
            grid::combinations(varied) as u64,
            self.table.as_mut().map(CaseTable::cases).transpose()?,
        );
        let (mut case, mut rows_read) = (Case::default(), 0);
        Ok(numbers.map(move |number| {
            while let Some(rows) = rows
                .as_mut()
                .filter(|_| rows_read <= (number - 1) / combinations)
            {
                case = rows.next().ok_or(io::ErrorKind::UnexpectedEof)??;
                rows_read += 1;
            }
            let mut draft = base.clone();
            let places = grid::places(varied, (number - 1) % combinations);
            let combination = varied
                .iter()
                .zip(places)
                .map(|(vary, place)| (vary.key(), vary.values().get(place)));
            case.values
                .iter()
                .copied()
                .chain(combination)
                .for_each(|(key, value)| _ = draft.set(key, value));
            // A row that gives only the second share means the first as well.
            if let Some(second) = draft
                .get(Key::DemandShare2)
                .filter(|_| !case.values.iter().any(|value| value.0 == Key::DemandShare1))
                && !varied.iter().any(|vary| vary.key() == Key::DemandShare1)
                && (0.0..=1.0).contains(&second)
            {
                draft.set(Key::DemandShare1, 1.0 - second);
            }
            Ok(Job {
                number,
                case: case.clone(),
                draft,
            })
        }))
    }
}

impl Solver {
    /// Solves a batch into the CSV file `output`, one row a case, beside a sidecar `output.meta.json`.
    ///
    /// A case that fails gets its row and is counted in the summary. After any interruption,
    /// [`Existing::Resume`] completes the file to the same bytes.
    ///
    /// An `output` that ends in `.xlsx` is a workbook. Its rows go to `output.journal`, and it is
    /// written once they are all there.
    pub fn batch(&self, mut batch: Batch, output: impl AsRef<Path>) -> Result<BatchSummary, Error> {
        self.check_long_run()?;
        let (target, cases, shard) = (output.as_ref(), batch.count()?, batch.shard);
        let path = &workbook::rows_of(target);
        let source = batch
            .table
            .as_ref()
            .map_or(target, CaseTable::path)
            .to_owned();
        if batch.table.is_some() {
            output::check_differs(target, &source)?;
            output::check_differs(path, &source)?;
        }
        let workbook = Workbook::claim(target, batch.existing)?;
        if workbook.is_some() {
            sheet::check_rows(target, shard.size(cases))?;
            sheet::check_table(target, &mut batch)?;
        }
        let mut sidecar = Sidecar::new(
            batch.fingerprint(self).map_err(Error::at(&source))?,
            cases,
            shard,
            self.limit(),
        );
        let first = batch
            .jobs(shard.cases(cases))
            .and_then(|mut jobs| jobs.next().transpose())
            .map_err(Error::at(&source))?;
        sidecar.first_row = first.map(|job| Fingerprint::of_cells(job.inputs()));
        sidecar.description = Some(Description::of(&mut batch, self).map_err(Error::at(&source))?);
        sidecar.workbooks.extend(
            workbook
                .as_ref()
                .and_then(|workbook| workbook.older.clone()),
        );
        let (mut output, sidecar, mut summary) =
            Output::open(path, batch.existing, sidecar, &batch.header())?;
        let mut solver = self.clone().memory_limit(sidecar.memory_limit);
        solver.memory_on_hand = Some(self.limit());

        let total = shard.size(cases);
        let mut jobs = batch
            .jobs(shard.cases(cases).skip(summary.rows as usize))
            .map_err(Error::at(&source))?
            .peekable();
        // Passing over the rows that are done must not count towards the pace of this run.
        jobs.peek();
        let work = |group: io::Result<Vec<Job>>, crew: &Crew| {
            let (group, mut out, mut failed) = (
                group.map_err(Error::at(&source))?,
                csv::Writer::from_writer(Vec::new()),
                0,
            );
            for job in &group {
                failed += u64::from(!job.solve(crew, sidecar.memory_limit, &mut out)?);
            }
            Ok((
                out.into_inner()
                    .map_err(|error| Error::at(path)(error.into_error()))?,
                group.len() as u64,
                failed,
            ))
        };
        self.tell(Progress::Counting {
            done: summary.rows,
            total,
        })?;
        let groups = std::iter::from_fn(|| next_group(&mut jobs).transpose());
        let result = solver.in_order(
            total - summary.rows,
            groups,
            work,
            |(bytes, rows, failed)| {
                output.append(&bytes)?;
                (summary.rows, summary.failed) = (summary.rows + rows, summary.failed + failed);
                self.tell(Progress::Counting {
                    done: summary.rows,
                    total,
                })
            },
        );
        result.and(output.sync())?;
        if let Some(workbook) = workbook {
            output.make_workbook(workbook, sidecar)?;
        }
        Ok(summary)
    }
}
