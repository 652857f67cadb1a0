//! Files to write. Each is opened before the work, so that a bad path costs no time.

use crate::arguments::{InputFile, Picture};
use crate::console;
use crate::failure::{Failure, usage};
use crate::plot::{Conversion, Scale, Scales, conversion_for};
use crate::progress::{self, Activity};
use std::io::Write;
use std::path::{Path, PathBuf};
use twinstock::formats::{AtomicFile, DistributionFormat, is_same_file};
use twinstock::{Error, FromEach, Status};

pub fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}

/// Refuses an output that would replace one of the inputs.
pub fn check_not_input<'a>(
    output: &Path,
    mut inputs: impl Iterator<Item = &'a Path>,
) -> Result<(), Failure> {
    let is_input = inputs.any(|input| is_same_file(output, input));
    if is_input {
        usage(format!(
            "{}: the output is also an input; choose another output",
            output.display()
        ))
    } else {
        Ok(())
    }
}

pub struct PlotFile<'a> {
    path: &'a Path,
    convert: Conversion,
    scales: Scales,
    file: AtomicFile,
}

impl<'a> PlotFile<'a> {
    pub fn open(picture: &'a Picture) -> Result<Option<Self>, Failure> {
        let scales = [picture.log_x, picture.log_y].map(Scale::of);
        picture
            .plot
            .as_ref()
            .map(|path| Self::create("plot", path, scales))
            .transpose()
    }

    pub fn create(option: &str, path: &'a Path, scales: Scales) -> Result<Self, Failure> {
        let convert = conversion_for(path)
            .or_else(|cause| usage(format!("--{option} {}: {cause}", path.display())))?;
        Ok(Self {
            path,
            convert,
            scales,
            file: AtomicFile::create(path).map_err(Error::at(path))?,
        })
    }

    /// `draw` returns SVG.
    pub fn write(
        mut self,
        draw: impl FnOnce(Scales) -> std::io::Result<String>,
    ) -> Result<(), Error> {
        draw(self.scales)
            .and_then(self.convert)
            .and_then(|bytes| self.file.write_all(&bytes))
            .and_then(|()| self.file.commit())
            .map_err(Error::at(self.path))
    }
}

pub struct DistributionFile<'a> {
    path: &'a Path,
    format: DistributionFormat,
    file: AtomicFile,
}

impl<'a> DistributionFile<'a> {
    pub fn open(path: &'a Option<PathBuf>, input: &InputFile) -> Result<Option<Self>, Failure> {
        Self::open_for("distribution", path, input.files())
    }

    pub fn open_for<'i>(
        option: &str,
        path: &'a Option<PathBuf>,
        inputs: impl Iterator<Item = &'i Path>,
    ) -> Result<Option<Self>, Failure> {
        let Some(path) = path else { return Ok(None) };
        let Some(format) = DistributionFormat::of(path) else {
            return usage(format!(
                "--{option} {}: the file must end in .csv or .npy",
                path.display()
            ));
        };
        check_not_input(path, inputs)?;
        Ok(Some(Self {
            path,
            format,
            file: AtomicFile::create(path).map_err(Error::at(path))?,
        }))
    }

    pub fn write(
        mut self,
        fill: impl FnOnce(&mut AtomicFile, DistributionFormat, &Path) -> Result<(), Error>,
    ) -> Result<(), Error> {
        progress::begin(Activity::Writing);
        fill(&mut self.file, self.format, self.path)?;
        self.file.commit().map_err(Error::at(self.path))
    }

    /// Returns whether no value is missing.
    pub fn write_from_each(self, found: &FromEach) -> Result<bool, Error> {
        self.write(|file, format, path| found.write(file, format).map_err(Error::at(path)))?;
        found.warnings.iter().for_each(console::warn);
        Ok(found.status == Status::Converged)
    }
}
