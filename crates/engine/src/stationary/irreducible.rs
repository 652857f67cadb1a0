//! A chain in which every state leads to every other.

use super::auto::Auto;
use super::elimination::direct_allowance;
use super::elimination::{Elimination, by_elimination};
use super::generator_bytes;
use super::iterate::by_given_method;
use super::multilevel::{by_multilevel, plan_multilevel};
use super::ordered::Ordered;
use crate::{Options, vectors};
use twinstock_generator::{Generator, SweepOrder};
use twinstock_report::{Error, Method, Progress, Reason, Report};

/// The stationary distribution, or `None` if the chain turns out to need its classes analysed.
pub(super) fn if_irreducible(
    options: &Options,
    generator: &Generator,
    report: &mut Report,
) -> Result<Option<Vec<f64>>, Error> {
    let states = generator.states();
    options.reserve(generator_bytes(generator) + vectors(8, states), report)?;
    if states > 1 && generator.exit_rates().contains(&0.0) {
        return Ok(None);
    }
    if options.method == Method::Power && states > 1 {
        let unordered = Ordered::new(generator, (0..states as u32).collect());
        return by_given_method(options, &unordered, report);
    }
    let direct = Elimination::new(options, generator);
    if options.method == Method::Direct || states == 1 {
        return by_elimination(options, &direct, generator, report);
    }
    if options.method == Method::Auto && direct.is_within(direct_allowance(generator)) {
        options.tell(Progress::chosen(Method::Direct, Reason::Narrow))?;
        return by_elimination(options, &direct, generator, report);
    }
    drop(direct);
    options.tell(Progress::Ordering)?;
    let order = SweepOrder::find(generator);
    let chain = Ordered::new(generator, order.states);
    match options.method {
        Method::Auto => Auto {
            options,
            motion: order.motion,
        }
        .solve(chain, report),
        Method::Multilevel => {
            plan_multilevel(options, &chain, report)?;
            by_multilevel(options, &chain, chain.transposed(report)?, report)
        }
        _ => by_given_method(options, &chain.in_wavefronts(), report),
    }
}
