//! Direct solvers for Markov chains that never subtract, so even tiny probabilities keep their
//! relative accuracy. Results do not depend on the number of threads.
//!
//! - [`stationary_distribution`] takes a block-Hessenberg generator and its [`Partition`].
//! - [`Plan`] tells the cost before any work, and also has the cheap path through a cut.
//! - [`Resolvent`] factors αI − Θ once, for any number of solves from either side.
//!
//! ```
//! use twinstock_direct::{Partition, stationary_distribution};
//! use twinstock_generator::{Csr, Generator};
//!
//! let rates = vec![1e-100, 1.0, 1e-100, 1.0];
//! let matrix = Csr::new((3, 3), vec![0, 1, 3, 4], vec![1, 0, 2, 1], rates);
//! let generator = Generator::from_csr(matrix)?;
//! let distribution = stationary_distribution(&generator, &Partition::from_sizes(&[1, 2]))?;
//! assert!((distribution[2] / 1e-200 - 1.0).abs() < 1e-14);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod back_substitution;
mod cost;
mod cut;
mod elimination;
mod error;
mod extended_float;
mod gth;
mod partition;
mod plan;
mod progress;
mod released;
mod resolvent;
mod structure;

pub use cost::Cost;
pub use error::Error;
pub use partition::Partition;
pub use plan::{Plan, stationary_distribution};
pub use released::*;
pub use resolvent::Resolvent;
