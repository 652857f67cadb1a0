//! A file in the PRISM language.

use std::path::Path;
use twinstock_engine::Options;
use twinstock_formats::read_text;
use twinstock_prism::TextModel;
use twinstock_problem::Problem;
use twinstock_report::Error;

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

/// A file's text, which is at most so long. Its bytes and their decoding are held side by side.
pub(super) fn read_within(
    path: &Path,
    kind: &str,
    mebibytes: u64,
    options: &Options,
) -> Result<String, Error> {
    let length = path.metadata().map_or(0, |file| file.len());
    options.check_memory(3 * length.min(mebibytes << 20))?;
    Ok(read_text(path, kind, mebibytes)?)
}

pub(super) fn read(path: &Path, options: &Options) -> Result<Problem, Error> {
    let source = read_within(path, "model", MOST_MEBIBYTES, options)?;
    parse(&path.display().to_string(), source, options)
}

pub(super) fn parse(origin: &str, source: String, options: &Options) -> Result<Problem, Error> {
    Ok(Problem::new(TextModel::parse_within(
        origin, source, options,
    )?))
}
