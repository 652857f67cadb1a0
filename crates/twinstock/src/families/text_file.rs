//! A file in the PRISM language.

use crate::{Error, Problem, TextModel};
use std::path::Path;
use twinstock_formats::read_text;

/// Generated models run to a few megabytes.
const MOST_MEBIBYTES: u64 = 64;

/// PRISM's extensions for other kinds of model count too, since only the text tells the kind.
const EXTENSIONS: [&str; 4] = ["prism", "sm", "pm", "nm"];

pub(super) fn has_extension(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    EXTENSIONS
        .iter()
        .any(|known| extension.eq_ignore_ascii_case(known))
}

pub(super) fn read(path: &Path) -> Result<Problem, Error> {
    let source = read_text(path, "model", MOST_MEBIBYTES)?;
    Ok(Problem::new(TextModel::parse(
        &path.display().to_string(),
        &source,
    )?))
}
