//! The program's exit codes as exceptions.

use pyo3::exceptions::{PyKeyboardInterrupt, PyOSError};
use pyo3::prelude::*;
use twinstock::model::option::{SET, respell};
use twinstock::{Error, Status};

pyo3::import_exception!(twinstock._errors, InputError);
pyo3::import_exception!(twinstock._errors, NoAnswer);

/// The library names its options as Python does, and only needs fewer words.
#[pyfunction]
pub fn reworded(message: &str) -> String {
    // A keyword sets a parameter by itself.
    let message = message.replace(&format!("{SET} "), "");
    respell(&message, |option| format!("`{}`", option.name()))
        .replace("--transpose", "`transpose=True`")
}

pub fn refused(message: impl AsRef<str>) -> PyErr {
    InputError::new_err(reworded(message.as_ref()))
}

pub fn raised(error: impl Into<Error>) -> PyErr {
    let error = error.into();
    let mut message = error.to_string();
    message.extend(
        error
            .diagnostic()
            .map(|diagnostic| format!("\n{}", diagnostic.excerpt())),
    );
    match (error.status(), error) {
        (_, Error::Cancelled) => PyKeyboardInterrupt::new_err(()),
        (None, _) => PyOSError::new_err(message),
        (Some(Status::Invalid | Status::TooLarge), _) => refused(message),
        (Some(status), _) => NoAnswer::new_err((reworded(&message), status.name())),
    }
}
