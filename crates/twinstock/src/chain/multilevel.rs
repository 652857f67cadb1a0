//! Multilevel aggregation on a chain.

use super::ordered::Ordered;
use super::transitions;
use crate::{Error, Method, Report, Solver};
use twinstock_generator::{Transposed, vector};
use twinstock_iterative::{Multilevel, OutOfMemory};

impl Solver {
    /// Checks the memory for the transposed matrix and the levels.
    pub(super) fn plan_multilevel(
        &self,
        chain: &Ordered,
        report: &mut Report,
    ) -> Result<(), Error> {
        let transitions = transitions(chain.generator);
        let solving = Multilevel::bytes_needed(chain.generator.states() as u64, transitions);
        let needed = chain.bytes().saturating_add(solving);
        if transitions > Multilevel::MAX_TRANSITIONS {
            return Err(Error::TooLarge {
                needed,
                limit: self.limit().min(needed),
                fitting: None,
                reached: None,
            });
        }
        self.reserve(needed, report)
    }

    pub(super) fn too_large(&self, OutOfMemory(bytes): OutOfMemory) -> Error {
        self.check_memory(bytes).err().unwrap_or(Error::TooLarge {
            needed: bytes,
            limit: self.limit(),
            fitting: None,
            reached: None,
        })
    }

    /// The stationary distribution, or `None` if the chain is reducible. `matrix` is that of
    /// `chain`.
    pub(super) fn by_multilevel(
        &self,
        chain: &Ordered,
        matrix: Transposed,
        report: &mut Report,
    ) -> Result<Option<Vec<f64>>, Error> {
        self.plan_multilevel(chain, report)?;
        let multilevel = Multilevel::new(matrix);
        if !multilevel.is_irreducible() {
            return Ok(None);
        }
        let mut x = vector::zeroed(chain.generator.states());
        x.fill(1.0);
        report.method = Method::Multilevel;
        let solver = self.beside(chain.bytes());
        let outcome = multilevel.solve_within(&mut x, &self.settings_after(report), solver.room());
        let outcome = outcome.map_err(|error| solver.too_large(error))?;
        drop(multilevel);
        let result = report.record(outcome);
        let distribution = chain.restore(&x);
        report.residual = report
            .residual
            .map(|_| chain.generator.residual(&distribution));
        result.map(|()| Some(distribution))
    }
}
