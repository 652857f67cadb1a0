//! A chain in which every state leads to every other.

use super::auto::{Auto, direct_allowance};
use super::elimination::Elimination;
use super::generator_bytes;
use super::ordered::Ordered;
use crate::solver::vectors;
use crate::{Error, Generator, Method, Progress, Reason, Report, Solver};
use twinstock_generator::SweepOrder;

impl Solver {
    /// The stationary distribution, or `None` if the chain turns out to need its classes analysed.
    pub(super) fn if_irreducible(
        &self,
        generator: &Generator,
        report: &mut Report,
    ) -> Result<Option<Vec<f64>>, Error> {
        let states = generator.states();
        self.reserve(generator_bytes(generator) + vectors(8, states), report)?;
        if states > 1 && generator.exit_rates().contains(&0.0) {
            return Ok(None);
        }
        if self.method == Method::Power && states > 1 {
            let unordered = Ordered::new(generator, (0..states as u32).collect());
            return self.by_given_method(&unordered, report);
        }
        let direct = Elimination::new(self, generator);
        if self.method == Method::Direct || states == 1 {
            return self.by_elimination(&direct, generator, report);
        }
        if self.method == Method::Auto && direct.is_within(direct_allowance(generator)) {
            self.tell(Progress::Chosen {
                method: Method::Direct,
                reason: Reason::Narrow,
            })?;
            return self.by_elimination(&direct, generator, report);
        }
        drop(direct);
        self.tell(Progress::Ordering)?;
        let order = SweepOrder::find(generator);
        let chain = Ordered::new(generator, order.states);
        match self.method {
            Method::Auto => Auto {
                solver: self,
                motion: order.motion,
            }
            .solve(chain, report),
            Method::Multilevel => {
                self.plan_multilevel(&chain, report)?;
                self.by_multilevel(&chain, chain.transposed(report)?, report)
            }
            _ => self.by_given_method(&chain.in_wavefronts(), report),
        }
    }

    pub(super) fn by_elimination(
        &self,
        direct: &Elimination,
        generator: &Generator,
        report: &mut Report,
    ) -> Result<Option<Vec<f64>>, Error> {
        // The levels would also take in states that state 0 never reaches, and so could be far too
        // wide.
        if generator.breadth_first_level_sizes(0).iter().sum::<u32>() as usize != generator.states()
        {
            return Ok(None);
        }
        match direct.solve(report) {
            Err(Error::NotUnique { .. }) => Ok(None),
            Err(Error::TooLarge { needed, limit, .. }) => {
                let fits =
                    self.fits(2 * generator_bytes(generator) + vectors(12, generator.states()));
                Err(Error::TooLarge {
                    needed,
                    limit,
                    fitting: fits.then_some(Method::Auto),
                    reached: None,
                })
            }
            result => result.map(Some),
        }
    }
}
