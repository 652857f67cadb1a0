//! All the properties of a model, with the passes in time that they share.

use super::formulas::{Checker, Pending};
use super::quantities::Quantities;
use crate::finding::{Failure, Outcome};
use crate::{Labelled, Subject};
use std::collections::HashMap;
use std::time::Instant;
use twinstock_engine::absorption::analysis::Analysis;
use twinstock_engine::absorption::timed::Passes;
use twinstock_engine::{Options, vectors};
use twinstock_prism::query::Compiled;
use twinstock_report::{Error, Report};

/// For each set of constants, what became of each property.
pub type Findings = Vec<Vec<Outcome>>;

/// Answers the properties at the start, for each set of their constants.
pub fn answer(
    options: &Options,
    subject: Subject,
    cases: &[Compiled],
) -> Result<(Findings, Report), Error> {
    let began = Instant::now();
    let Labelled {
        rewarded,
        idling,
        start,
    } = subject.labelled;
    let mut report = Report::new(options.method);
    let held = vectors(rewarded.reward_count() + 8, rewarded.chain.states());
    options.reserve(2 * rewarded.chain.matrix_bytes() + held, &mut report)?;
    let generator = rewarded.chain.generator(&mut report)?;
    let mut checker = Checker {
        quantities: Quantities {
            chain: Analysis::new(&options.beside(held), &generator, start, report),
            self_loops: &idling.self_loops(),
            passes: Passes::default(),
        },
        subject,
        rewards: &rewarded.rewards(),
        columns: HashMap::new(),
        warnings: Vec::new(),
    };
    let mut pending = Vec::new();
    for compiled in cases {
        checker.columns.clear();
        let formulas = compiled.properties.iter();
        let plans = formulas.map(|formula| checker.plan(compiled, formula.clone()?, subject.space));
        let plans = plans.map(|plan| kept_apart(options, plan));
        pending.push(plans.collect::<Result<Vec<_>, _>>()?);
    }
    let Quantities {
        mut chain, passes, ..
    } = checker.quantities;
    let found = passes.run(&mut chain).into_iter();
    let found: Vec<_> = found
        .map(|pass| kept_apart(options, pass))
        .collect::<Result<_, _>>()?;
    let finish = |plan: Result<Pending, Failure>| plan?.finish(&found, start);
    let finish_all = |case: Vec<_>| case.into_iter().map(finish).collect();
    let findings = pending.into_iter().map(finish_all).collect();
    let mut report = chain.report;
    report.solve_seconds = (began.elapsed().as_secs_f64() - report.assembly_seconds).max(0.0);
    Ok((findings, report))
}

/// A failure that has a status is one property's alone. Any other ends the work.
fn kept_apart<T>(options: &Options, result: Result<T, Error>) -> Result<Result<T, Failure>, Error> {
    match result {
        Err(error) if options.is_short_for_now(&error) => Err(error),
        Err(error) => Failure::of(error).map(Err),
        Ok(value) => Ok(Ok(value)),
    }
}
