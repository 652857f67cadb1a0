//! Continuous-time Markov chains as sparse generator matrices.
//!
//! A model implements [`Chain`]. The parallel assembler turns it into its generator Θ
//! ([`Generator`]) or into Θᵀ ([`Transposed`]), written straight into `sprs` CSR storage.
//!
//! ```
//! use twinstock_generator::{Chain, Generator};
//!
//! struct Queue;
//! impl Chain for Queue {
//!     fn states(&self) -> usize {
//!         4
//!     }
//!     fn transitions(&self, from: usize, mut emit: impl FnMut(usize, f64)) {
//!         if from < 3 {
//!             emit(from + 1, 0.5);
//!         }
//!         if from > 0 {
//!             emit(from - 1, 1.0);
//!         }
//!     }
//! }
//!
//! let generator = Generator::assemble(&Queue)?;
//! assert_eq!(generator.exit_rates(), [0.5, 1.5, 1.5, 1.0]);
//! # Ok::<(), twinstock_generator::Error>(())
//! ```

mod assemble;
mod breadth_first;
mod chain;
mod classes;
mod error;
pub mod kernels;
pub mod lanes;
mod matrix;
mod monitor;
mod order;
pub mod partial;
pub mod phases;
mod released;
mod storage;
pub mod vector;
mod writer;

pub use breadth_first::BreadthFirstSearch;
pub use chain::{Chain, Subchain};
pub use classes::ClosedClasses;
pub use error::Error;
pub use matrix::{Generator, Transposed};
pub use monitor::Monitor;
pub use order::{Motion, SweepOrder};
pub use sprs;
pub use storage::{Csr, MAX_STATES};
pub use writer::RowWriter;
