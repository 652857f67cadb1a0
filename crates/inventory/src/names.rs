//! Matching what people type against a fixed vocabulary.

use std::fmt;

/// A word that names no key or measure.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct UnknownName {
    kind: &'static str,
    given: String,
    nearest: &'static str,
}

impl UnknownName {
    /// `spellings` pairs each accepted spelling with the name to suggest for it.
    pub(crate) fn new(
        kind: &'static str,
        given: &str,
        spellings: impl Iterator<Item = (&'static str, &'static str)>,
    ) -> Self {
        let given: String = given.trim().chars().take(60).collect();
        let typed = fold(&given);
        let likeness = |spelling: &str| {
            let spelling = fold(spelling);
            strsim::normalized_damerau_levenshtein(&typed, &spelling) + 0.5 * strsim::jaro_winkler(&typed, &spelling)
        };
        let scored = spellings.map(|(spelling, name)| (likeness(spelling), name));
        let nearest =
            scored.reduce(|best, other| if other.0 > best.0 { other } else { best }).map_or("", |best| best.1);
        Self { kind, given, nearest }
    }

    /// The right name that is most like it.
    pub fn nearest(&self) -> &'static str {
        self.nearest
    }
}

impl fmt::Display for UnknownName {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "unknown {} `{}`; did you mean `{}`?", self.kind, self.given.escape_debug(), self.nearest)
    }
}

impl std::error::Error for UnknownName {}

/// Lower case, with spaces and hyphens as underscores.
pub(crate) fn fold(name: &str) -> String {
    let same = |letter: char| match letter {
        '-' => '_',
        _ if letter.is_whitespace() => '_',
        // Keyboards offer the micro sign, which looks the same.
        '\u{b5}' => 'μ',
        _ => letter,
    };
    name.trim().chars().flat_map(char::to_lowercase).map(same).collect()
}
