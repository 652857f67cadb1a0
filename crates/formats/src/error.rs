use std::fmt;
use std::path::Path;

/// Why an input was refused. It prints as `file:line: cause`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ReadError {
    origin: String,
    line: Option<u64>,
    cause: String,
    is_too_large: bool,
}

impl ReadError {
    /// `origin` is a file, or an option on the command line.
    pub(crate) fn new(
        origin: impl fmt::Display,
        line: Option<u64>,
        cause: impl fmt::Display,
    ) -> Self {
        Self {
            origin: origin.to_string(),
            line,
            cause: cause.to_string(),
            is_too_large: false,
        }
    }

    pub(crate) fn in_file(path: &Path, cause: impl fmt::Display) -> Self {
        Self::new(path.display(), None, cause)
    }

    pub(crate) fn at(path: &Path, line: u64, cause: impl fmt::Display) -> Self {
        Self::new(path.display(), Some(line), cause)
    }

    pub(crate) fn unreadable(path: &Path, error: &std::io::Error) -> Self {
        match error.kind() {
            std::io::ErrorKind::UnexpectedEof => {
                Self::in_file(path, "the compressed file is cut off")
            }
            _ => Self::in_file(path, format_args!("cannot be read: {error}")),
        }
    }

    pub(crate) fn too_large(self) -> Self {
        Self {
            is_too_large: true,
            ..self
        }
    }

    /// The same error, with a possible reason after its cause.
    pub(crate) fn with_hint(self, hint: &str) -> Self {
        Self {
            cause: format!("{} ({hint})", self.cause),
            ..self
        }
    }

    pub(crate) fn cause(&self) -> &str {
        &self.cause
    }

    /// The line at fault, from 1.
    pub fn line(&self) -> Option<u64> {
        self.line
    }

    /// Whether the input was refused only for its size.
    pub fn is_too_large(&self) -> bool {
        self.is_too_large
    }
}

impl fmt::Display for ReadError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(out, "{}:{line}: {}", self.origin, self.cause),
            None => write!(out, "{}: {}", self.origin, self.cause),
        }
    }
}

impl std::error::Error for ReadError {}

/// A user's text for a message: short, and with nothing that a terminal would act on.
pub(crate) fn quoted(text: &str) -> String {
    let shown: String = text
        .chars()
        .take(60)
        .map(|letter| {
            if letter.is_control() {
                '\u{fffd}'
            } else {
                letter
            }
        })
        .collect();
    let is_cut = text.chars().nth(60).is_some();
    let ellipsis = if is_cut { "…" } else { "" };
    format!("`{shown}{ellipsis}`")
}
