//! Multilevel aggregation on a chain.

use super::ordered::Ordered;
use super::transitions;
use crate::Options;
use twinstock_generator::{Transposed, vector};
use twinstock_iterative::{Multilevel, OutOfMemory};
use twinstock_report::{Error, Method, Report};

/// Checks the memory for the transposed matrix and the levels.
pub(super) fn plan_multilevel(
    options: &Options,
    chain: &Ordered,
    report: &mut Report,
) -> Result<(), Error> {
    let transitions = transitions(chain.generator);
    let solving = Multilevel::bytes_needed(chain.generator.states() as u64, transitions);
    let needed = chain.bytes().saturating_add(solving);
    if transitions > Multilevel::MAX_TRANSITIONS {
        return Err(Error::too_large(needed, options.limit().min(needed)));
    }
    options.reserve(needed, report)
}

pub fn too_large(options: &Options, OutOfMemory(bytes): OutOfMemory) -> Error {
    options
        .check_memory(bytes)
        .err()
        .unwrap_or(Error::too_large(bytes, options.limit()))
}

/// The stationary distribution, or `None` if the chain is reducible. `matrix` is that of
/// `chain`.
pub(super) fn by_multilevel(
    options: &Options,
    chain: &Ordered,
    matrix: Transposed,
    report: &mut Report,
) -> Result<Option<Vec<f64>>, Error> {
    plan_multilevel(options, chain, report)?;
    let multilevel = Multilevel::new(matrix);
    if !multilevel.is_irreducible() {
        return Ok(None);
    }
    let mut x = vector::zeroed(chain.generator.states());
    x.fill(1.0);
    report.method = Method::Multilevel;
    let options = options.beside(chain.bytes());
    let outcome = multilevel.solve_within(&mut x, &options.settings_after(report), options.room());
    let outcome = outcome.map_err(|error| too_large(&options, error))?;
    drop(multilevel);
    let result = report.record(outcome);
    let distribution = chain.restore(&x);
    report.residual = report
        .residual
        .map(|_| chain.generator.residual(&distribution));
    result.map(|()| Some(distribution))
}
