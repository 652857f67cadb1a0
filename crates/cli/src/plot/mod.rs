//! The pictures, as SVG. Each stays small at any size of model.

mod costs;
mod curves;
mod frame;
mod heat;
mod marginals;

pub use costs::costs;
pub use curves::{Curve, curves, passage, residuals, wait};
pub use heat::MAP_BINS;
pub use marginals::marginals;
