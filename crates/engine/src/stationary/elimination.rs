//! The direct solver on a chain's breadth-first levels.

use super::{eliminate, generator_bytes};
use crate::thresholds::{DIRECT_WORK_PER_ENTRY, FREE_DIRECT_WORK};
use crate::{Options, vectors};
use std::cell::OnceCell;
use twinstock_direct::{Partition, Plan};
use twinstock_generator::Generator;
use twinstock_report::{Error, Method, Report};

/// Whether elimination by breadth-first levels might take no more than this work. It soon says no
/// for a wide chain.
pub(super) fn may_be_within(generator: &Generator, multiply_adds: f64) -> bool {
    let mut least_work = 0.0;
    generator.shells_while(0, |size| {
        least_work += f64::from(size).powi(3) / 3.0;
        least_work <= multiply_adds
    });
    least_work <= multiply_adds
}

/// Breadth-first levels, if they are narrow enough to factor within this many multiply-adds and the
/// memory.
pub fn narrow_levels(
    options: &Options,
    generator: &Generator,
    multiply_adds: f64,
) -> Option<Partition> {
    let partition =
        may_be_within(generator, multiply_adds).then(|| Partition::breadth_first(generator, 0))?;
    let cost = twinstock_direct::Resolvent::cost(generator, &partition).ok()?;
    let bytes = cost.bytes.saturating_add(2 * generator_bytes(generator));
    let is_cheap = cost.multiply_adds <= multiply_adds && options.fits(bytes);
    is_cheap.then_some(partition)
}

/// The multiply-adds that `auto` gives to an elimination.
pub(crate) fn direct_allowance(generator: &Generator) -> f64 {
    FREE_DIRECT_WORK + DIRECT_WORK_PER_ENTRY * generator.as_csr().nnz() as f64
}

/// Whether a factorisation takes no more work than `auto` would give it.
pub fn can_eliminate_cheaply(options: &Options, generator: &Generator) -> bool {
    narrow_levels(options, generator, direct_allowance(generator)).is_some()
}

/// The direct solver, planned only once it may be worth it.
pub(super) struct Elimination<'a> {
    options: &'a Options,
    generator: &'a Generator,
    plan: OnceCell<Result<Plan<'a>, twinstock_direct::Error>>,
}

impl<'a> Elimination<'a> {
    pub fn new(options: &'a Options, generator: &'a Generator) -> Self {
        Self {
            options,
            generator,
            plan: OnceCell::new(),
        }
    }

    fn plan(&self) -> &Result<Plan<'a>, twinstock_direct::Error> {
        self.plan.get_or_init(|| {
            Plan::by_levels(self.generator, &Partition::breadth_first(self.generator, 0))
        })
    }

    /// Whether it fits the memory, and takes no more than this work.
    pub fn is_within(&self, multiply_adds: f64) -> bool {
        let is_cheap = |plan: &Plan| {
            let cost = plan.cost();
            let bytes = cost.bytes.saturating_add(generator_bytes(self.generator));
            cost.multiply_adds <= multiply_adds && self.options.fits(bytes)
        };
        may_be_within(self.generator, multiply_adds) && self.plan().as_ref().is_ok_and(is_cheap)
    }

    pub fn solve(&self, report: &mut Report) -> Result<Vec<f64>, Error> {
        let plan = self
            .plan()
            .as_ref()
            .map_err(|error| self.options.direct_failure(error.clone(), report))?;
        let distribution = eliminate(self.options, plan, generator_bytes(self.generator), report)?;
        report.residual = Some(self.generator.residual(&distribution));
        Ok(distribution)
    }
}

/// The stationary distribution, or `None` if the chain is reducible.
pub(super) fn by_elimination(
    options: &Options,
    direct: &Elimination,
    generator: &Generator,
    report: &mut Report,
) -> Result<Option<Vec<f64>>, Error> {
    // The levels would also take in states that state 0 never reaches, and so could be far too
    // wide.
    if generator.breadth_first_level_sizes(0).iter().sum::<u32>() as usize != generator.states() {
        return Ok(None);
    }
    match direct.solve(report) {
        Err(Error::NotUnique { .. }) => Ok(None),
        Err(Error::TooLarge { needed, limit, .. }) => {
            let fits =
                options.fits(2 * generator_bytes(generator) + vectors(12, generator.states()));
            Err(Error::too_large(needed, limit).unless_by(fits.then_some(Method::Auto)))
        }
        result => result.map(Some),
    }
}
