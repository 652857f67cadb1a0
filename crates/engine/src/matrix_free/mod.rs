//! The questions on a generator's [`Kernels`](twinstock_generator::kernels::Kernels), without its matrix.

mod by_rows;
mod classes;
mod guard;
mod long_run;
mod passage;
mod stationary;
mod step;

pub use by_rows::ByRows;
pub use long_run::long_run_by_kernels;
pub use passage::ending_by_sweeps;
pub(crate) use passage::moments_by_sweeps;
pub(crate) use step::KernelStep;
