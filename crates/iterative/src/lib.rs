//! Iterative solvers for Markov chains, most of them written once over an [`Operator`].
//!
//! Each of those seeks a fixed point x = T(x). For an assembled chain, T is a splitting of Θᵀ
//! ([`Uniformized`], [`GaussSeidel`], [`Ilu`]), and [`gmres`] or [`bicgstab`] on T is
//! preconditioned by that splitting. T can as well be a matrix-free kernel. Results do not depend
//! on the number of threads.
//!
//! These methods stop on a residual, which cannot show a wrong balance between wells. For a chain
//! that may have wells, or that mixes slowly, use [`Multilevel`].
//!
//! ```
//! use twinstock_generator::{Chain, Transposed};
//! use twinstock_iterative::{GaussSeidel, Goal, Settings, Status, gmres};
//!
//! struct Ring;
//! impl Chain for Ring {
//!     fn states(&self) -> usize {
//!         3
//!     }
//!     fn transitions(&self, from: usize, mut emit: impl FnMut(usize, f64)) {
//!         emit((from + 1) % 3, 1.0 + from as f64);
//!     }
//! }
//!
//! let matrix = Transposed::assemble(&Ring)?;
//! let mut x = vec![1.0; 3];
//! let mut sweep = GaussSeidel::new(&matrix);
//! let outcome = gmres(&mut sweep, Goal::Distribution, &mut x, &Settings::default());
//! assert_eq!(outcome.status, Status::Converged);
//! assert!((x[0] - 6.0 / 11.0).abs() < 1e-12);
//! # Ok::<(), twinstock_generator::Error>(())
//! ```

mod arnoldi;
mod bicgstab;
mod budget;
mod gauss_seidel;
mod gmres;
mod hitting;
mod ilu;
mod iteration;
mod krylov;
mod least_squares;
mod multilevel;
mod operator;
mod outcome;
mod poisson;
mod power;
mod settings;
mod stagnation;
mod tail;
mod uniformized;
mod wavefront;

pub use bicgstab::bicgstab;
pub use budget::Budget;
pub use gauss_seidel::{GaussSeidel, gauss_seidel};
pub use gmres::{gmres, gmres_vectors};
pub use hitting::HittingTime;
pub use ilu::Ilu;
pub use multilevel::{Multilevel, MultilevelAdjoint, OutOfMemory};
pub use operator::{Goal, Operator};
pub use outcome::{Outcome, Status};
pub use poisson::{corrected_poisson, poisson};
pub use power::power;
pub use settings::{Monitor, Progress, Settings};
pub use tail::GeometricTail;
pub use uniformized::Uniformized;
pub use wavefront::wavefront_order;
