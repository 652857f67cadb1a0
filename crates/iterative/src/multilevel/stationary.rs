//! The stationary distribution by multilevel aggregation: the entry to the cycles.

use super::cycles::Cycles;
use super::level::{self, Level};
use super::memory::{self, MemoryBudget};
use super::{OutOfMemory, stopping};
use crate::{Outcome, Settings, Status};
use twinstock_generator::{Transposed, vector};

/// Multilevel aggregation for the stationary distribution of an irreducible chain.
///
/// It suits chains that diffuse, have several time scales, or have wells. Every probability above
/// about 10⁻²⁷⁰ converges in relative terms, and the smaller ones are returned as 0. It is fastest
/// with the states in [`SweepOrder`](twinstock_generator::SweepOrder).
///
/// ```
/// use twinstock_generator::{Chain, Transposed};
/// use twinstock_iterative::{Multilevel, Settings, Status};
///
/// /// A walk that is drawn to both ends, and crosses the middle once in 3⁵⁰ tries.
/// struct Wells;
/// impl Chain for Wells {
///     fn states(&self) -> usize {
///         101
///     }
///     fn transitions(&self, from: usize, mut emit: impl FnMut(usize, f64)) {
///         for to in [from.max(1) - 1, from.min(99) + 1] {
///             emit(to, if to.abs_diff(50) > from.abs_diff(50) { 3.0 } else { 1.0 });
///         }
///     }
/// }
///
/// let solver = Multilevel::new(Transposed::assemble(&Wells)?);
/// let mut x: Vec<f64> = (0..101).map(f64::from).collect();
/// assert_eq!(solver.solve(&mut x, &Settings::default()).status, Status::Converged);
/// assert!((x[0] - 1.0 / 3.0).abs() < 1e-11);
/// # Ok::<(), twinstock_generator::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Multilevel {
    pub(super) fine: Level,
    pub(super) rate_scale: f64,
    is_irreducible: bool,
}

impl Multilevel {
    /// The most transitions that a chain may have.
    pub const MAX_TRANSITIONS: u64 = u32::MAX as u64;

    /// Takes over the matrix, whose memory it uses.
    ///
    /// # Panics
    /// If it has more than [`MAX_TRANSITIONS`](Self::MAX_TRANSITIONS).
    pub fn new(matrix: Transposed) -> Self {
        assert!(
            (matrix.as_csr().nnz() - matrix.states()) as u64 <= Self::MAX_TRANSITIONS,
            "too many transitions"
        );
        let rate_scale = level::rate_scale(matrix.max_exit_rate());
        let is_irreducible = matrix.is_irreducible();
        Self {
            fine: Level::new(matrix, rate_scale),
            rate_scale,
            is_irreducible,
        }
    }

    /// The memory that a solve takes on a grid, in bytes, with the matrix and without `x`. A chain
    /// whose states have few neighbours in common can take three times as much.
    pub fn bytes_needed(states: u64, transitions: u64) -> u64 {
        memory::bytes_on_grid(states, transitions)
    }

    /// Whether every state leads to every other. If not, a solve ends in [`Status::Breakdown`].
    pub fn is_irreducible(&self) -> bool {
        self.is_irreducible
    }

    /// Takes `x`, which must have some positive entry, to the stationary distribution.
    ///
    /// An iteration is a cycle, and the outcome's residual is the L1 change in the last one. Wells
    /// that are joined only by probabilities under 10⁻²⁷⁰ end in [`Status::Breakdown`].
    ///
    /// # Panics
    /// If `x` does not have one entry for each state.
    pub fn solve(&self, x: &mut [f64], settings: &Settings) -> Outcome {
        self.solve_within(x, settings, u64::MAX)
            .unwrap_or_else(|_| unreachable!("no count of bytes exceeds this limit"))
    }

    /// As [`solve`](Self::solve), in at most this many bytes beside `x`.
    pub fn solve_within(
        &self,
        x: &mut [f64],
        settings: &Settings,
        bytes: u64,
    ) -> Result<Outcome, OutOfMemory> {
        assert_eq!(
            x.len(),
            self.fine.states(),
            "the vector must fit the matrix"
        );
        let mut outcome = Outcome {
            status: Status::Breakdown,
            iterations: 0,
            residual: f64::INFINITY,
            error_estimate: f64::INFINITY,
        };
        if self.is_irreducible && vector::normalize(x) {
            if x.len() == 1 {
                return Ok(Outcome {
                    status: Status::Converged,
                    iterations: 1,
                    residual: 0.0,
                    error_estimate: 0.0,
                });
            }
            let mut cycles = Cycles::new(&self.fine, x, MemoryBudget::new(bytes));
            outcome.status = cycles.run(settings, &mut outcome)?;
        }
        if outcome.status == Status::Converged && !stopping::drop_unresolved(&self.fine, x) {
            outcome.status = Status::Breakdown;
        }
        if outcome.status == Status::Breakdown || !vector::normalize(x) {
            x.fill(0.0);
            return Ok(Outcome {
                status: Status::Breakdown,
                residual: f64::INFINITY,
                ..outcome
            });
        }
        Ok(outcome)
    }
}
