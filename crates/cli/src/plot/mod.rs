//! The pictures. Each is laid out for one column of a journal, and stays small at any size of model.

mod axis;
mod convert;
mod costs;
mod curves;
mod family;
mod frame;
mod heat;
mod marginals;

pub use axis::{Scale, Scales};
pub use convert::PictureFormat;
pub use costs::costs;
pub use curves::{Curve, curves, passage, residuals, wait};
pub use family::{MOST_CURVES, family};
pub use heat::MAP_BINS;
pub use marginals::marginals;
