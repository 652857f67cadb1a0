//! Many cases into one CSV file or workbook, in a way that survives being killed.

mod control;
mod description;
mod files;
mod job;
mod merge;
mod output;
mod rows;
mod run;
mod search;
mod sheet;
mod workbook;

pub use merge::merge;
pub use run::batch;
use twinstock_formats::batch::{BatchError, Shard};

use crate::thresholds::MOST_SHARING_CASES;
use crate::time_sharing::TimeSharing;
use crate::{Control, Optimization, grid};
use control::CaseControl;
use job::Job;
use search::CaseSearch;
use std::io;
use std::path::{Path, PathBuf};
use twinstock_engine::Options;
use twinstock_formats::batch::{Fingerprint, Task};
use twinstock_formats::{Axis, ParameterTable, TableRow, spreadsheet_text};
use twinstock_problem::Problem;
use twinstock_report::Error;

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

/// The cases to solve: each row of a table, crossed with each combination of the varied parameters.
#[derive(Debug)]
#[must_use]
pub struct Batch {
    /// It gives every value that a case leaves alone.
    pub problem: Problem,
    table: Option<ParameterTable>,
    /// The parameters of its grid.
    pub axes: Vec<Axis>,
    search: Option<CaseSearch>,
    control: Option<CaseControl>,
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
    /// The problem gives every value that a case leaves alone.
    pub fn of(problem: Problem) -> Self {
        Self {
            problem,
            table: None,
            axes: Vec::new(),
            search: None,
            control: None,
            shard: Shard::WHOLE,
            existing: Existing::Refuse,
        }
    }

    /// Each case gets its own best policy, which stands in the columns of the parameters searched.
    pub fn optimizing(optimization: Optimization) -> Self {
        let batch = Self::of(optimization.problem.clone());
        Self {
            search: Some(CaseSearch::new(optimization)),
            ..batch
        }
    }

    /// Each case gets its own best rule.
    pub fn controlling(control: Control) -> Self {
        let batch = Self::of(control.problem.clone());
        Self {
            control: Some(CaseControl(control)),
            ..batch
        }
    }

    /// Takes the rows from this table, which was read for the problem's parameters.
    pub fn table(self, table: ParameterTable) -> Self {
        Self {
            table: Some(table),
            ..self
        }
    }

    /// Adds a parameter to the grid, as `NAME=LIST`. The last one added changes fastest.
    pub fn grid(mut self, text: &str) -> Result<Self, Error> {
        self.axes
            .push(Axis::parse(text, self.problem.parameters())?);
        Ok(self)
    }

    /// Solves only this share of the cases; [`merge`] joins the files.
    pub fn shard(self, shard: Shard) -> Self {
        Self { shard, ..self }
    }

    /// What to do if the output exists.
    pub fn existing(self, existing: Existing) -> Self {
        Self { existing, ..self }
    }

    /// The share of this batch that falls to this task of a Slurm job array, for
    /// [`shard`](Self::shard).
    pub fn slurm_shard(&mut self, options: &Options, output: &Path) -> Result<Shard, Error> {
        let task = Task::from_environment()?;
        // Too large a grid must be refused before it is hashed.
        self.prepare()?;
        let source = self.source(output);
        let inputs = self.fingerprint(options).map_err(Error::at(&source))?;
        Ok(task.shard(output, Some(&inputs))?)
    }

    /// The file to blame if the cases cannot be read.
    fn source(&self, output: &Path) -> PathBuf {
        self.table
            .as_ref()
            .map_or(output, ParameterTable::path)
            .to_owned()
    }

    /// Whether the table sets the parameter at this index.
    fn has_column(&self, index: usize) -> bool {
        let mut columns = self.table.iter().flat_map(ParameterTable::parameters);
        columns.any(|column| column == index)
    }

    fn may_follow(&self, index: usize) -> bool {
        self.problem.values.get(index).is_none()
            || self.problem.parameters()[index].alternative.is_some()
    }

    fn is_searched(&self, index: usize) -> bool {
        self.search
            .as_ref()
            .is_some_and(|search| search.indices().contains(&index))
    }

    /// The columns of the results that a search may fill: its policy, and the parameters that follow from others.
    fn searched_columns(&self) -> Vec<usize> {
        let first = 1 + self.table.as_ref().map_or(0, |table| table.kept().count());
        let columns = (first..).zip(self.problem.parameters().listed());
        let may_change =
            |index| self.is_searched(index) || (self.search.is_some() && self.may_follow(index));
        columns
            .filter(|(_, (index, _))| may_change(*index))
            .map(|entry| entry.0)
            .collect()
    }

    /// Checks the batch, brings its parameters into use, and returns the number of cases.
    fn prepare(&mut self) -> Result<u64, Error> {
        grid::check_distinct(&self.axes)?;
        let mut indices = grid::indices(&self.axes);
        indices.extend(self.table.iter().flat_map(ParameterTable::parameters));
        if let Some(search) = &mut self.search {
            self.problem = search.prepare(&self.axes, &indices)?;
        }
        self.control
            .iter()
            .try_for_each(|control| control.check(&indices))?;
        self.problem.bring_into_use(&indices)?;
        if let Some(axis) = self.axes.iter().find(|axis| self.has_column(axis.place())) {
            return Err(BatchError::AxisIsColumn {
                name: axis.parameter().name.clone(),
            }
            .into());
        }
        let is_varied = |index| self.axes.iter().any(|axis| axis.place() == index);
        self.problem.check_given(|index| {
            is_varied(index)
                || self.has_column(index)
                || self.is_searched(index)
                || self
                    .control
                    .iter()
                    .any(|control| control.0.indices().contains(&index))
        })?;
        if self.search.is_none() {
            self.problem
                .allow_blank(self.table.iter().flat_map(ParameterTable::parameters));
        }
        let rows = self.table.as_ref().map_or(1, ParameterTable::rows);
        let cases = grid::combinations(&self.axes) * rows as f64;
        Ok(grid::within_limit(cases)?)
    }

    fn header(&self) -> Vec<String> {
        let schema = self.problem.schema();
        let mut taken: Vec<String> = ["case", "status", "message"].map(str::to_owned).into();
        let mut distinct = |name: &str, prefix: &str, is_same: fn(&str, &str) -> bool| {
            let mut name = spreadsheet_text(name).into_owned();
            while taken.iter().any(|other| is_same(other, &name)) {
                name.insert_str(0, prefix);
            }
            taken.push(name.clone());
            name
        };
        let mut ours = Vec::new();
        for (_, parameter) in schema.parameters.listed() {
            ours.push(distinct(&parameter.name, "input_", str::eq));
        }
        ours.push("status".to_owned());
        let of_rule = Vec::from_iter(
            self.control
                .iter()
                .flat_map(|_| CaseControl::HEADINGS)
                .map(|name| distinct(name, "rule_", str::eq)),
        );
        for measure in &schema.measures {
            ours.push(distinct(&measure.name, "reward_", str::eq));
        }
        for name in self.search.iter().flat_map(CaseSearch::headings) {
            ours.push(distinct(&name, "search_", str::eq));
        }
        ours.extend(of_rule);
        ours.push("message".to_owned());
        let kept = self.table.iter().flat_map(ParameterTable::kept);
        let kept = kept.map(|name| distinct(name, "input_", str::eq_ignore_ascii_case));
        ["case".to_owned()]
            .into_iter()
            .chain(kept)
            .chain(ours)
            .collect()
    }

    /// A hash of all that the rows depend on. It is stored, so what goes into it must never change.
    fn fingerprint(&mut self, options: &Options) -> io::Result<String> {
        let schema = self.problem.schema();
        let mut hash = Fingerprint::default();
        if !schema.fingerprint.is_empty() {
            hash.add("family", schema.fingerprint.as_bytes());
        }
        for (index, parameter) in schema.parameters.listed() {
            if let Some(value) = self.problem.values.get(index) {
                hash.add(&parameter.name, &value.to_le_bytes());
            }
        }
        hash.add("method", options.method.name().as_bytes());
        if let Some(tolerance) = options.tolerance {
            hash.add("tolerance", &tolerance.to_le_bytes());
        }
        if let Some(most) = options.max_iterations {
            hash.add("max_iterations", &most.to_le_bytes());
        }
        for axis in &self.axes {
            hash.add("vary", axis.parameter().name.as_bytes());
            axis.values()
                .iter()
                .for_each(|value| hash.add("", &value.to_le_bytes()));
        }
        if let Some(search) = &self.search {
            search.add_to(&mut hash);
        }
        self.control
            .iter()
            .for_each(|control| control.add_to(&mut hash));
        let Some(table) = &mut self.table else {
            return Ok(hash.finish());
        };
        table
            .kept()
            .for_each(|name| hash.add("column", name.as_bytes()));
        let name = |index: usize| &schema.parameters[index].name;
        for row in table.cases()? {
            let mut row = row?;
            hash.add("case", &[row.fault.is_some().into()]);
            row.kept
                .iter()
                .for_each(|text| hash.add("kept", text.as_bytes()));
            row.values.sort_by_key(|&(index, _)| name(index));
            for (index, value) in row.values.into_iter().filter(|value| !value.1.is_nan()) {
                hash.add(name(index), &value.to_le_bytes());
            }
        }
        Ok(hash.finish())
    }

    fn time_sharing(&mut self, cases: u64) -> io::Result<TimeSharing> {
        let Some(mut sharing) = TimeSharing::new(&self.problem).filter(|_| {
            cases <= MOST_SHARING_CASES && self.search.is_none() && self.control.is_none()
        }) else {
            return Ok(TimeSharing::default());
        };
        for job in self.jobs(1..=cases)? {
            let job = job?;
            if job.row.fault.is_none() {
                sharing.add(job.values);
            }
        }
        Ok(sharing)
    }

    /// The cases with these rising numbers.
    fn jobs(
        &mut self,
        numbers: impl Iterator<Item = u64> + Send,
    ) -> io::Result<impl Iterator<Item = io::Result<Job<'_>>> + Send> {
        let Self {
            problem,
            axes,
            table,
            search,
            control,
            ..
        } = self;
        let (search, control) = (search.as_ref(), control.as_ref());
        let problem = &*problem;
        let combinations = grid::combinations(axes) as u64;
        let mut rows = table.as_mut().map(ParameterTable::cases).transpose()?;
        let mut row = TableRow::default();
        let mut rows_read = 0;
        Ok(numbers.map(move |number| {
            let rows_before = (number - 1) / combinations;
            while let Some(rows) = rows.as_mut().filter(|_| rows_read <= rows_before) {
                row = rows.next().ok_or(io::ErrorKind::UnexpectedEof)??;
                rows_read += 1;
            }
            let mut changes = row.values.clone();
            let positions = grid::positions(axes, (number - 1) % combinations);
            changes.extend(grid::changes(axes, &positions));
            Ok(Job {
                problem,
                search,
                control,
                number,
                row: row.clone(),
                values: problem.values_with(&changes),
            })
        }))
    }
}
