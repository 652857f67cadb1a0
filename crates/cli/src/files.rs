//! Files to write. Each is opened before the work, so that a bad path costs no time.

use crate::arguments::InputFile;
use crate::failure::{Failure, usage};
use crate::progress::{self, Activity};
use std::io::Write;
use std::path::{Path, PathBuf};
use twinstock::Error;
use twinstock::formats::{AtomicFile, DistributionFormat, is_same_file};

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
    file: AtomicFile,
}

impl<'a> PlotFile<'a> {
    pub fn open(path: &'a Option<PathBuf>) -> Result<Option<Self>, Failure> {
        let Some(path) = path else { return Ok(None) };
        if !has_extension(path, "svg") {
            return usage(format!(
                "--plot {}: a plot's file must end in .svg",
                path.display()
            ));
        }
        Ok(Some(Self {
            path,
            file: AtomicFile::create(path).map_err(Error::at(path))?,
        }))
    }

    pub fn write(mut self, svg: std::io::Result<String>) -> Result<(), Error> {
        svg.and_then(|svg| self.file.write_all(svg.as_bytes()))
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
        let Some(path) = path else { return Ok(None) };
        let Some(format) = DistributionFormat::of(path) else {
            return usage(format!(
                "--distribution {}: the file must end in .csv or .npy",
                path.display()
            ));
        };
        check_not_input(path, input.files())?;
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
}
