//! A model as files for other tools.

use crate::{Error, FileKind, Instance, Invalid, Problem, Solver};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use twinstock_formats::{AtomicFile, ChainFormat, explicit};
use twinstock_model::RewardModel;

/// The text of this many states takes about 170 GB, and other tools' indices end soon after.
const MOST_EXPORTED_STATES: usize = 2_000_000_000;

/// A file that is written, but does not yet replace the one of its name.
struct Pending(PathBuf, AtomicFile);

impl Pending {
    fn write(
        path: &Path,
        fill: impl FnOnce(&mut AtomicFile) -> io::Result<()>,
    ) -> Result<Self, Error> {
        let mut file = AtomicFile::create(path).map_err(Error::at(path))?;
        fill(&mut file).map_err(Error::at(path))?;
        Ok(Self(path.to_owned(), file))
    }
}

impl Problem {
    /// Writes the generator as `.mtx` or `.tra`, with or without `.gz`, or a scenario as a text
    /// model in `.prism`. Returns the number of states.
    ///
    /// The `.tra` of a text model is in PRISM's dialect, with a `.sta` and a `.lab` beside it.
    pub fn export(&self, path: impl AsRef<Path>, solver: &Solver) -> Result<usize, Error> {
        let path = path.as_ref();
        let format = ChainFormat::of(path);
        let is_text = FileKind::of(path) == Some(FileKind::Text);
        let is_chain = matches!(
            format,
            Some(ChainFormat::MatrixMarket | ChainFormat::Transitions)
        );
        if !is_text && !is_chain {
            let name = path.display();
            let cause =
                format!("{name} must end in .mtx or .tra, with or without .gz, or in .prism");
            return Err(Invalid::message(cause).into());
        }
        let instance = solver.instantiate(self)?;
        let files = if is_text {
            vec![instance.text_file(path)?]
        } else {
            instance.chain_files(path)?
        };
        for Pending(path, file) in files {
            file.commit().map_err(Error::at(&path))?;
        }
        Ok(instance.states())
    }
}

impl Instance {
    fn text_file(&self, path: &Path) -> Result<Pending, Error> {
        let cause = "only a scenario can be written as a text model; choose .mtx or .tra";
        let text = self
            .backend
            .as_text()
            .ok_or_else(|| Invalid::message(cause))?;
        Pending::write(path, |file| file.write_all(text.as_bytes()))
    }

    fn chain_files(&self, path: &Path) -> Result<Vec<Pending>, Error> {
        let states = self.states();
        if states > MOST_EXPORTED_STATES {
            let cause = format!(
                "the model has {states} states, and the limit for export is \
                 {MOST_EXPORTED_STATES}; make it smaller"
            );
            return Err(Invalid::message(cause).into());
        }
        let is_explicit = ChainFormat::of(path) == Some(ChainFormat::Transitions)
            && !self.space.variables().is_empty();
        match self.model.as_ref().filter(|_| is_explicit) {
            Some(model) => self.explicit_files(model, path),
            None => Ok(vec![Pending::write(path, |file| {
                self.backend.write_chain(path, file)
            })?]),
        }
    }

    fn explicit_files(&self, model: &RewardModel, path: &Path) -> Result<Vec<Pending>, Error> {
        let is_compressed = path
            .extension()
            .is_some_and(|end| end.eq_ignore_ascii_case("gz"));
        let plain = if is_compressed {
            path.with_extension("")
        } else {
            path.to_owned()
        };
        let schema = self.problem.schema();
        Ok(vec![
            Pending::write(path, |file| {
                explicit::write_transitions(&model.generator, path, file)
            })?,
            Pending::write(&plain.with_extension("sta"), |file| {
                explicit::write_states(model, file)
            })?,
            Pending::write(&plain.with_extension("lab"), |file| {
                explicit::write_labels(model, schema, file)
            })?,
        ])
    }
}
