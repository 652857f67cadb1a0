//! The pictures. Each is laid out for one column of a journal, and stays small at any size of model.

mod axis;
#[cfg(feature = "pictures")]
mod convert;
mod costs;
mod curves;
mod family;
mod frame;
mod heat;
mod marginals;
mod rule;

pub use axis::{Scale, Scales};
pub use costs::costs;
pub use curves::{Curve, curves, passage, residuals, wait};
pub use family::{MOST_CURVES, family};
pub use heat::MAP_BINS;
pub use marginals::marginals;
pub use rule::rule;

use std::path::Path;

/// From SVG to the bytes of a file.
pub type Conversion = fn(String) -> std::io::Result<Vec<u8>>;

/// The one that the file's name asks for, or why there is none.
pub fn conversion_for(path: &Path) -> Result<Conversion, &'static str> {
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    match extension.to_str() {
        Some("svg") => Ok(|svg| Ok(svg.into_bytes())),
        #[cfg(feature = "pictures")]
        Some("png") => Ok(convert::png),
        #[cfg(feature = "pictures")]
        Some("pdf") => Ok(convert::pdf),
        #[cfg(not(feature = "pictures"))]
        Some("png" | "pdf") => {
            Err("twinstock was built without the feature `pictures`; end the name in .svg")
        }
        _ => Err("a plot's file must end in .svg, .png or .pdf"),
    }
}
