//! Where a chain's file, or the labels beside it, say that it starts.

use super::ChainFile;
use crate::ReadError;
use crate::reward::labels::{self, INIT};
use std::path::{Path, PathBuf};

/// `NAME.lab` for `NAME.tra`, either of which may be gzipped.
fn labels_beside(path: &Path) -> Option<PathBuf> {
    let is_zipped = path
        .extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("gz"));
    let plain = if is_zipped {
        path.with_extension("")
    } else {
        path.to_owned()
    };
    ["lab", "lab.gz", "LAB"]
        .iter()
        .map(|extension| plain.with_extension(extension))
        .find(|beside| beside.is_file())
}

impl ChainFile {
    /// The initial state, if the file marks one.
    ///
    /// It is an error if the file marks several, or if the labels beside it cannot be read.
    pub fn initial_state(&self) -> Result<Option<usize>, ReadError> {
        self.start_fault.clone().map_or(Ok(self.start), Err)
    }

    /// Takes the initial states that the file at `path` marks.
    pub(super) fn start_in(&mut self, states: &[u32], path: &Path) {
        match states {
            [] => {}
            &[only] => self.start = Some(only as usize),
            [first, second, more @ ..] => {
                let rest = if more.is_empty() { "" } else { ", …" };
                let cause = format!(
                    "there are {} initial states ({first}, {second}{rest})",
                    states.len()
                );
                self.start_fault = Some(ReadError::in_file(path, cause));
            }
        }
    }

    /// The initial states among the labels.
    pub(super) fn labelled_init(&self) -> Vec<u32> {
        self.labels
            .iter()
            .find(|label| label.name == INIT)
            .map_or(Vec::new(), |label| label.states.clone())
    }

    /// Reads the labels beside a `.tra` file. They give the start unless that file has `marked` one.
    pub(super) fn take_labels_beside(&mut self, path: &Path, marked: &[u32]) {
        self.start_in(marked, path);
        let Some(beside) = labels_beside(path) else {
            return;
        };
        match labels::read(&beside, self.generator.states(), self.listing.first_state) {
            Ok(labels) => self.labels = labels,
            // Most long runs need no start, so this is an error only for those who ask for one.
            Err(error) => {
                self.warnings
                    .push(format!("{error}; the labels are left out"));
                self.start_fault = self
                    .start_fault
                    .take()
                    .or(marked.is_empty().then_some(error));
            }
        }
        let labelled = self.labelled_init();
        if marked.is_empty() {
            self.start_in(&labelled, &beside);
            self.start_file = self.start.map(|_| beside);
        } else if !labelled.is_empty() && labelled != marked {
            let [beside, path] = [&beside, path].map(Path::display);
            self.warnings.push(format!(
                "{beside} marks other initial states than {path}, whose own are taken"
            ));
        }
    }
}
