//! Matching what people type against a fixed vocabulary.

use std::fmt;
use twinstock_model::names;

/// A word that names no key or measure.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct UnknownName {
    message: String,
    nearest: &'static str,
}

impl UnknownName {
    /// `spellings` pairs each accepted spelling with the name to suggest for it.
    pub(crate) fn new(
        noun: &str,
        given: &str,
        spellings: impl Iterator<Item = (&'static str, &'static str)>,
    ) -> Self {
        let nearest = names::nearest(given, spellings);
        Self {
            message: names::unknown(noun, given, nearest),
            nearest: nearest.map_or("", |nearest| nearest.name),
        }
    }

    /// The right name that is most like it.
    pub fn nearest(&self) -> &'static str {
        self.nearest
    }
}

impl fmt::Display for UnknownName {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.message)
    }
}

impl std::error::Error for UnknownName {}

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
        for typed in ["region", "delivery_time", "date", "unit_cost", "x"] {
            assert_eq!(message(typed), format!("unknown key `{typed}`"));
        }
    }
}
