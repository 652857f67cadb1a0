//! The long run, which keeps what it needs to give its distribution later.

use crate::errors::refused;
use crate::questions::json;
use crate::request::{Model, Options, Request, Told, warn};
use crate::running::Runner;
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use twinstock::{Error, Instance, Problem, Stationary};

/// A scenario of at most so many states is first tried on the caller's thread.
const MOST_INLINE_STATES: f64 = 20_000.0;

self_cell::self_cell! {
    struct Solved {
        owner: Instance,
        #[covariant]
        dependent: Stationary,
    }
}

/// It is empty once it has given its distribution.
#[pyclass(frozen, module = "twinstock._native")]
pub struct LongRun {
    solved: Arc<Mutex<Option<Solved>>>,
    runner: Runner,
}

fn lock(solved: &Mutex<Option<Solved>>) -> MutexGuard<'_, Option<Solved>> {
    solved.lock().unwrap_or_else(PoisonError::into_inner)
}

#[pymethods]
impl LongRun {
    fn json(&self, py: Python) -> Option<String> {
        py.detach(|| {
            lock(&self.solved)
                .as_ref()
                .map(|solved| json(solved.borrow_dependent()))
        })
    }

    fn take_distribution<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let solved = self.solved.clone();
        let distribution = self.runner.run(py, move || {
            let mut solved = lock(&solved);
            let taken = solved
                .as_mut()
                .map(|solved| solved.with_dependent_mut(|_, answer| answer.take_distribution()))
                .transpose()?;
            *solved = None;
            Ok(taken)
        })?;
        Ok(distribution
            .ok_or_else(|| refused("the distribution was lost in an interruption; solve again"))?
            .into_pyarray(py))
    }
}

#[derive(Clone, Copy)]
struct Extras {
    certify: bool,
    sensitivity: bool,
}

fn long_run(
    problem: &Problem,
    options: &Options,
    extras: Extras,
    warnings: &mut Vec<String>,
) -> Result<Solved, Error> {
    Solved::try_new(options.instantiate(problem, warnings)?, |instance| {
        let mut answer = instance.stationary()?;
        if extras.certify {
            answer.certify()?;
        }
        if extras.sensitivity {
            answer.differentiate()?;
        }
        warnings.extend(answer.warnings());
        Ok(answer)
    })
}

fn if_small(request: Request, extras: Extras) -> Result<(Solved, Vec<String>), Error> {
    let (problem, options) = request.read()?;
    if problem
        .estimated_states()
        .is_none_or(|states| states > MOST_INLINE_STATES)
    {
        return Err(Error::Cancelled);
    }
    let mut warnings = problem.warnings().to_vec();
    Ok((
        long_run(&problem, &options, extras, &mut warnings)?,
        warnings,
    ))
}

/// Returns it with its measures, and why one of them has no value.
#[pyfunction]
pub fn solve<'py>(
    model: Model,
    options: &Bound<'py, PyDict>,
    certify: bool,
    sensitivity: bool,
) -> PyResult<(LongRun, Bound<'py, PyDict>, Option<String>, Told)> {
    let py = options.py();
    let extras = Extras {
        certify,
        sensitivity,
    };
    // Other methods may go long without looking at the clock.
    let is_usual = !options.contains("method")? && !options.contains("threads")?;
    let request = Request::new(model, options)?;
    let runner = request.options.runner.clone();
    let small = request
        .if_scenario()
        .filter(|_| is_usual)
        .map(|request| runner.inline(py, || if_small(request, extras)));
    let (solved, told) = match small.transpose()?.flatten() {
        Some((solved, warnings)) => (solved, warn(py, &warnings)?),
        None => request.with_problem(py, move |problem, options, warnings| {
            long_run(&problem, options, extras, warnings)
        })?,
    };
    let answer = solved.borrow_dependent();
    let measures = PyDict::new(py);
    answer
        .measures()
        .iter()
        .try_for_each(|measure| measures.set_item(&measure.name, measure.value))?;
    let message = answer.message();
    Ok((
        LongRun {
            solved: Arc::new(Mutex::new(Some(solved))),
            runner,
        },
        measures,
        message,
        told,
    ))
}
