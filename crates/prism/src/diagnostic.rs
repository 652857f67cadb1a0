//! Errors that point into the source.

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use std::fmt;
use std::ops::Range;
use twinstock_model::ModelError;

/// The bytes of a line that are shown to either side of the place at fault.
const CONTEXT: usize = 100;

/// A stretch of the source, in bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// The parser has refused a source that is too long for this.
    pub fn new(start: usize, end: usize) -> Self {
        Self {
            start: start as u32,
            end: end as u32,
        }
    }

    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    pub fn to(self, last: Self) -> Self {
        Self {
            start: self.start,
            end: last.end,
        }
    }

    pub fn fault(self, message: impl Into<String>) -> Fault {
        Fault {
            span: self,
            message: message.into(),
            refusal: None,
        }
    }
}

/// What is wrong, and where.
#[derive(Clone, Debug)]
pub(crate) struct Fault {
    pub span: Span,
    pub message: String,
    /// Set if the work was stopped by something other than the text, such as the caller's limits.
    pub refusal: Option<Box<ModelError>>,
}

// A fault never changes once it is made. A `TextModel` holds some, and may cross `catch_unwind`.
impl std::panic::UnwindSafe for Fault {}
impl std::panic::RefUnwindSafe for Fault {}

impl From<ModelError> for Fault {
    fn from(error: ModelError) -> Self {
        let mut fault = Span::default().fault(error.to_string());
        fault.refusal = Some(Box::new(error));
        fault
    }
}

impl Fault {
    /// Its refusal, or else what `locate` makes of it.
    pub fn into_error(self, locate: impl FnOnce(Self) -> Diagnostic) -> ModelError {
        match self.refusal {
            Some(refusal) => *refusal,
            None => ModelError::invalid(locate(self)),
        }
    }

    /// Each as `file:line:column: cause`.
    pub fn as_warnings(faults: &[Self], origin: &str, source: &str) -> Vec<String> {
        let located = faults
            .iter()
            .map(|fault| fault.clone().locate(origin, source));
        located.map(|warning| warning.to_string()).collect()
    }

    /// `origin` names the source.
    pub fn locate(self, origin: &str, source: &str) -> Diagnostic {
        let span = self.span.range();
        let start = source.floor_char_boundary(span.start);
        let line_start = source[..start].rfind('\n').map_or(0, |feed| feed + 1);
        let line_end = source[start..]
            .find('\n')
            .map_or(source.len(), |feed| start + feed);
        let first = source.floor_char_boundary(start.saturating_sub(CONTEXT).max(line_start));
        let last = source.floor_char_boundary((start + CONTEXT).min(line_end));
        let end = source.floor_char_boundary(span.end.clamp(start, last));
        Diagnostic {
            origin: origin.to_owned(),
            line: 1 + source[..start].matches('\n').count(),
            column: 1 + source[line_start..start].chars().count(),
            message: self.message,
            text: source[first..last].replace('\r', " "),
            marked: [start - first, end - first],
        }
    }
}

/// Why a model or an expression was refused. It prints as `file:line:column: cause`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    origin: String,
    line: usize,
    column: usize,
    message: String,
    /// The line, or a part of a long one, and the bytes of it that are at fault.
    text: String,
    marked: [usize; 2],
}

impl Diagnostic {
    /// The line and the column at fault, each from 1.
    pub fn position(&self) -> (usize, usize) {
        (self.line, self.column)
    }

    /// A few lines that show the source, with the place at fault underlined.
    pub fn excerpt(&self) -> String {
        // The space gives a fault at the end of the line something to point at.
        let text = format!("{} ", self.text);
        let [start, end] = self.marked;
        let mark = AnnotationKind::Primary.span(start..end);
        let snippet = Snippet::source(&text)
            .line_start(self.line)
            .annotation(mark);
        Renderer::plain().render(&[Group::with_level(Level::ERROR).element(snippet)])
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            out,
            "{}:{}:{}: {}",
            self.origin, self.line, self.column, self.message
        )
    }
}

impl std::error::Error for Diagnostic {}
