//! Batches, which go through files as the program's do.

use crate::control::Decisions;
use crate::errors::{raised, reworded};
use crate::questions::Goal;
use crate::request::{Model, Request};
use crate::running::Runner;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::path::PathBuf;
use twinstock::formats::{CaseReader, ResultRow, read_results};
use twinstock::model::names;
use twinstock::{Batch, Existing, Shard};

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Plan {
    cases: Option<PathBuf>,
    keep: Vec<String>,
    sheet: Option<String>,
    encoding: Option<String>,
    vary: Vec<String>,
    goal: Option<Goal>,
    decisions: Option<Decisions>,
    output: PathBuf,
    resume: bool,
    force: bool,
    shard: Option<String>,
}

fn existing(force: bool) -> Existing {
    if force {
        Existing::Replace
    } else {
        Existing::Refuse
    }
}

/// For each name: whether it is a key, and if not, the key that it may be a slip for.
#[pyfunction]
pub fn keys(
    model: Model,
    options: &Bound<PyDict>,
    names: Vec<String>,
) -> PyResult<Vec<(bool, Option<String>)>> {
    Request::new(model, options)?
        .with_problem(options.py(), move |problem, _, warnings| {
            // The batch that follows gives them.
            warnings.clear();
            let parameters = problem.parameters();
            let look_up = |name: &String| {
                let is_key = parameters.place(name).is_some();
                let known = parameters
                    .all()
                    .iter()
                    .map(|key| (&key.name[..], &key.name[..]));
                let near = names::nearest(name, known).filter(|nearest| nearest.is_near && !is_key);
                (is_key, near.map(|nearest| nearest.name.to_owned()))
            };
            Ok(names.iter().map(look_up).collect())
        })
        .map(|answer| answer.0)
}

/// Returns the headings of the kept columns, and the warnings about the table.
#[pyfunction]
pub fn batch(
    model: Model,
    options: &Bound<PyDict>,
    plan: Plan,
) -> PyResult<(Vec<String>, Vec<String>)> {
    let shard: Option<Shard> = plan
        .shard
        .as_ref()
        .map(|text| text.parse())
        .transpose()
        .map_err(raised)?;
    Request::new(model, options)?
        .with_problem(options.py(), move |problem, options, warnings| {
            let mut reader = plan
                .keep
                .iter()
                .fold(CaseReader::new(problem.parameters()), CaseReader::keep);
            reader = plan.sheet.iter().fold(reader, CaseReader::sheet);
            reader = plan
                .encoding
                .iter()
                .try_fold(reader, |reader, name| reader.encoding(name))?;
            let mut batch = match &plan.goal {
                Some(goal) => Batch::optimizing(goal.of(problem)?),
                None if let Some(decisions) = &plan.decisions => {
                    Batch::controlling(decisions.of(problem)?)
                }
                None => Batch::of(problem),
            };
            batch = plan
                .vary
                .iter()
                .try_fold(batch, |batch, axis| batch.grid(axis))?;
            let mut kept = Vec::new();
            let mut doubts = Vec::new();
            if let Some(path) = &plan.cases {
                let table = reader.read(path)?;
                doubts.extend(table.warnings().iter().map(|text| reworded(text)));
                kept.extend(table.kept().map(str::to_owned));
                batch = batch.table(table);
            }
            batch = shard
                .into_iter()
                .fold(batch, Batch::shard)
                .existing(if plan.resume {
                    Existing::Resume
                } else {
                    existing(plan.force)
                });
            let summary = options.solver.batch(batch, &plan.output)?;
            warnings.extend((summary.failed > 0).then(|| {
                format!(
                    "no answer for {} of {} cases; see the columns `status` and `message`",
                    summary.failed, summary.rows
                )
            }));
            Ok((kept, doubts))
        })
        .map(|answer| answer.0)
}

/// The header and the rows of a batch's file, without the apostrophes that guard against formulas.
#[pyfunction]
pub fn results(py: Python, file: PathBuf) -> PyResult<(Vec<String>, Vec<Vec<String>>)> {
    let add = |(header, rows): &mut (Vec<String>, Vec<Vec<String>>), row: &ResultRow| {
        rows.push((0..header.len()).map(|column| row.text(column)).collect());
        Ok(())
    };
    let read = py.detach(|| read_results(&file, |header| Ok((header, Vec::new())), add));
    Ok(read.map_err(raised)?.0)
}

/// Returns the number of rows.
#[pyfunction]
pub fn merge(py: Python, parts: Vec<PathBuf>, output: PathBuf, force: bool) -> PyResult<u64> {
    Runner::default().run(py, move || {
        Ok(twinstock::merge(&parts, &output, existing(force))?.rows)
    })
}
