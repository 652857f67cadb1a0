//! Batches, which go through files as the program's do.

use crate::errors::raised;
use crate::questions::Goal;
use crate::request::{Model, Request};
use crate::running::Runner;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::path::PathBuf;
use twinstock::formats::CaseReader;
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

/// Returns the headings of the kept columns.
#[pyfunction]
pub fn batch(model: Model, options: &Bound<PyDict>, plan: Plan) -> PyResult<Vec<String>> {
    let shard: Option<Shard> = plan
        .shard
        .as_ref()
        .map(|text| text.parse())
        .transpose()
        .map_err(raised)?;
    Request::new(model, options)?.with_problem(options.py(), move |problem, options, warnings| {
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
            None => Batch::of(problem),
        };
        batch = plan
            .vary
            .iter()
            .try_fold(batch, |batch, axis| batch.grid(axis))?;
        let mut kept = Vec::new();
        if let Some(path) = &plan.cases {
            let table = reader.read(path)?;
            warnings.extend_from_slice(table.warnings());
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
        Ok(kept)
    })
}

/// Returns the number of rows.
#[pyfunction]
pub fn merge(py: Python, parts: Vec<PathBuf>, output: PathBuf, force: bool) -> PyResult<u64> {
    Runner::default().run(py, move || {
        Ok(twinstock::merge(&parts, &output, existing(force))?.rows)
    })
}
