//! Matching what people type against a fixed vocabulary.

use std::fmt;

/// A word that names no key or measure.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct UnknownName {
    kind: &'static str,
    given: String,
    nearest: &'static str,
    /// Whether the nearest name is near enough to suggest.
    is_near: bool,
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
            strsim::normalized_damerau_levenshtein(&typed, &spelling)
                + 0.5 * strsim::jaro_winkler(&typed, &spelling)
        };
        let scored = spellings
            .map(|(spelling, name)| ((is_near(&typed, &fold(spelling)), likeness(spelling)), name));
        let best = scored.reduce(|best, other| if other.0 > best.0 { other } else { best });
        let ((is_near, _), nearest) = best.unwrap_or_default();
        Self {
            kind,
            given,
            nearest,
            is_near,
        }
    }

    /// The right name that is most like it.
    pub fn nearest(&self) -> &'static str {
        self.nearest
    }
}

impl fmt::Display for UnknownName {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "unknown {} `{}`", self.kind, self.given.escape_debug())?;
        if self.is_near {
            write!(out, "; did you mean `{}`?", self.nearest)?;
        }
        Ok(())
    }
}

impl std::error::Error for UnknownName {}

/// Whether one could be a slip for the other: a few letters differ, or words are left out, added or moved.
fn is_near(typed: &str, spelling: &str) -> bool {
    let is_within = |part: &str, whole: &str| {
        part.len() >= 4 && part.split('_').all(|word| whole.contains(word))
    };
    strsim::normalized_damerau_levenshtein(typed, spelling) >= 0.65
        || is_within(typed, spelling)
        || is_within(spelling, typed)
}

/// Lower case, with spaces and hyphens as underscores.
pub(crate) fn fold(name: &str) -> String {
    let same = |letter: char| match letter {
        '-' => '_',
        _ if letter.is_whitespace() => '_',
        // Keyboards offer the micro sign, which looks the same.
        '\u{b5}' => 'μ',
        _ => letter,
    };
    name.trim()
        .chars()
        .flat_map(char::to_lowercase)
        .map(same)
        .collect()
}

#[cfg(test)]
mod tests {
    use crate::Key;

    #[test]
    fn only_a_near_name_is_suggested() {
        let message = |typed: &str| typed.parse::<Key>().unwrap_err().to_string();
        for typed in [
            "arival_rate",
            "lamda",
            "arrival",
            "rate_arrival",
            "arrival rate (per day)",
        ] {
            assert!(
                message(typed).ends_with("did you mean `arrival_rate`?"),
                "{typed}"
            );
        }
        for typed in ["shelf", "region", "delivery_time", "date", "unit_cost", "x"] {
            assert_eq!(message(typed), format!("unknown key `{typed}`"));
        }
    }
}
