//! Numbers as people write them.

mod released;

pub(crate) use released::KEYS;
pub use released::{parse_for, value_of};

use crate::error::quoted;
use crate::text::unquote;
use twinstock_model::Kind;

/// What the rest of a file says about `1,234` and `1.234`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notation {
    /// Nothing speaks for decimal commas: `1.234` is a fraction and `1,234` is ambiguous.
    Points,
    /// Other numbers have decimal commas, and none has a decimal point: the reverse.
    Commas,
}

/// Why a text is not a number.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[allow(missing_docs, reason = "the messages describe the variants")]
pub enum NumberError {
    #[error("{} is not a number", quoted(.0))]
    NotANumber(String),
    #[error(
        "{} is ambiguous, as its `{mark}` may part thousands or decimals; write {} or {}",
        quoted(text),
        text.replace(*mark, ""),
        as_fraction(text)
    )]
    Ambiguous { text: String, mark: char },
    #[error("{} is too close to 0 for a double", quoted(.0))]
    Underflow(String),
    #[error("{} is a percentage, and only a demand share can be one", quoted(.0))]
    Percentage(String),
}

/// A spelling of `1,250` as one and a quarter that no locale reads as thousands.
fn as_fraction(text: &str) -> String {
    let pointed = text.replace(',', ".");
    if pointed.ends_with('0') {
        pointed
            .trim_end_matches('0')
            .trim_end_matches('.')
            .to_owned()
    } else {
        pointed + "0"
    }
}

/// Whether `digits` are parted into thousands by `mark`.
pub(crate) fn is_grouped(digits: &str, mark: char) -> bool {
    let mut groups = digits.trim_start_matches(['+', '-']).split(mark);
    let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let leads = groups.next().is_some_and(|first| {
        (1..=3).contains(&first.len()) && is_digits(first) && !first.starts_with('0')
    });
    leads && digits.contains(mark) && groups.all(|group| group.len() == 3 && is_digits(group))
}

/// Gathers what a file's numbers say about its notation.
#[derive(Clone, Copy, Debug, Default)]
pub struct Evidence {
    commas: bool,
    points: bool,
}

impl Evidence {
    /// Takes note of one value.
    pub fn see(&mut self, text: &str) {
        let text = unquote(text).trim_end_matches(['%', ' ']);
        let shows = |mark: char| {
            text.contains(mark)
                && !is_grouped(text, mark)
                && text.replace(mark, ".").parse::<f64>().is_ok()
        };
        self.commas = self.commas || shows(',');
        self.points = self.points || shows('.');
    }

    /// The verdict.
    pub fn notation(self) -> Notation {
        if self.commas && !self.points {
            Notation::Commas
        } else {
            Notation::Points
        }
    }
}

/// With a decimal point and without marks between thousands.
fn standardize(text: &str, notation: Notation) -> Result<String, NumberError> {
    let plain = text
        .replace('−', "-")
        .replace(['\u{a0}', '\u{202f}', '\'', '’'], " ");
    for mark in [',', '.'] {
        let is_trusted = match (mark, notation) {
            ('.', Notation::Points) => true,
            (',', Notation::Commas) => !plain.ends_with(",000"),
            _ => false,
        };
        if plain.matches(mark).count() == 1 && is_grouped(&plain, mark) && !is_trusted {
            return Err(NumberError::Ambiguous { text: plain, mark });
        }
    }
    let decimal = plain
        .rfind([',', '.'])
        .filter(|&at| plain.matches(&plain[at..=at]).count() == 1);
    let whole = &plain[..decimal.unwrap_or(plain.len())];
    let fraction = decimal.map(|at| &plain[at + 1..]);
    let whole = [',', '.', ' ']
        .into_iter()
        .find(|&mark| is_grouped(whole, mark))
        .map_or(whole.to_owned(), |mark| whole.replace(mark, ""));
    Ok(fraction.map_or(whole.clone(), |fraction| format!("{whole}.{fraction}")))
}

/// Reads a number, which may be NaN or infinite. Takes quotes, decimal commas and marks between
/// thousands.
pub fn parse(text: &str, notation: Notation) -> Result<f64, NumberError> {
    let text = unquote(text);
    let value = match text.parse::<f64>() {
        Ok(value) if notation == Notation::Points => value,
        _ => standardize(text, notation)?
            .parse()
            .map_err(|_| NumberError::NotANumber(text.to_owned()))?,
    };
    let has_digits = || {
        text.bytes()
            .take_while(|byte| !matches!(byte, b'e' | b'E'))
            .any(|byte| matches!(byte, b'1'..=b'9'))
    };
    if value == 0.0 && has_digits() {
        Err(NumberError::Underflow(text.to_owned()))
    } else {
        Ok(value)
    }
}

/// As [`parse`], and also `1/4000`.
pub fn parse_fraction(text: &str, notation: Notation) -> Result<f64, NumberError> {
    match unquote(text).split_once('/') {
        Some((above, below)) => match (parse(above, notation), parse(below, notation)) {
            (Err(NumberError::NotANumber(_)), _) | (_, Err(NumberError::NotANumber(_))) => {
                Err(NumberError::NotANumber(unquote(text).to_owned()))
            }
            (above, below) => Ok(above? / below?),
        },
        None => parse(text, notation),
    }
}

/// As [`parse_fraction`], for what a person types. That may be a date, or a mixed number such as
/// `1 125/256`, and neither must pass for a quotient.
pub fn parse_typed(text: &str, notation: Notation) -> Result<f64, NumberError> {
    let text = unquote(text);
    let Some((above, below)) = text.split_once('/') else {
        return parse(text, notation);
    };
    let not_a_number = || NumberError::NotANumber(text.to_owned());
    let term = |term: &str| match parse(term, notation) {
        Ok(_) if matches!(term.as_bytes(), [b'0', b'0'..=b'9', ..]) => Err(not_a_number()),
        Ok(value) if value.is_finite() && !term.contains(char::is_whitespace) => Ok(value),
        Ok(_) | Err(NumberError::NotANumber(_)) => Err(not_a_number()),
        Err(error) => Err(error),
    };
    let above = term(above.trim())?;
    let value = above / term(below.trim())?;
    if !value.is_finite() {
        Err(not_a_number())
    } else if value == 0.0 && above != 0.0 {
        Err(NumberError::Underflow(text.to_owned()))
    } else {
        Ok(value)
    }
}

/// Beside `inf` and `Infinity`, which read as any number does.
fn is_infinity(text: &str) -> bool {
    let word = text.strip_prefix('+').unwrap_or(text);
    ["∞", "infinite", "unlimited"]
        .iter()
        .any(|known| known.eq_ignore_ascii_case(word))
}

/// The value of a parameter. It may be a fraction, and a share may be a percentage.
pub fn parse_as(kind: Kind, text: &str, notation: Notation) -> Result<f64, NumberError> {
    if kind == Kind::Boolean {
        match &unquote(text).to_lowercase()[..] {
            "true" | "yes" => return Ok(1.0),
            "false" | "no" => return Ok(0.0),
            _ => {}
        }
    }
    if is_infinity(unquote(text)) {
        return Ok(f64::INFINITY);
    }
    match unquote(text).strip_suffix('%') {
        None => parse_typed(text, notation),
        // Moving the decimal point, where dividing would round, makes 70% exactly 0.7.
        Some(digits) if kind == Kind::Share => parse(digits, notation)
            .map(|percent| format!("{percent}e-2").parse().unwrap_or(percent)),
        Some(_) => Err(NumberError::Percentage(unquote(text).to_owned())),
    }
}

/// To this many significant digits, which must be at least one.
pub(crate) fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

/// The shortest text that reads back as the same double.
pub fn shortest(value: f64) -> String {
    ryu::Buffer::new().format(value).to_owned()
}

/// A parameter's value, with a count as a whole number.
pub fn text_as(kind: Kind, value: f64) -> String {
    match kind {
        Kind::Boolean if value == 0.0 || value == 1.0 => (value == 1.0).to_string(),
        Kind::Integer if value.fract() == 0.0 && value.abs() < 1e15 => format!("{value}"),
        _ => shortest(value),
    }
}

/// A size such as `1.5 GiB`.
pub fn bytes(bytes: u64) -> String {
    let unit = (bytes.max(1).ilog2() / 10) as usize;
    let value = bytes as f64 / 1024f64.powi(unit as i32);
    let decimals = usize::from(unit > 0 && value < 100.0);
    let symbol = ["B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"][unit];
    format!("{value:.decimals$} {symbol}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn clear_spellings_are_read() {
        let spellings = [
            ("0,7", 0.7),
            (" \"15.0\" ", 15.0),
            ("1,5E-3", 0.0015),
            ("0,700", 0.7),
            ("1,234.5", 1234.5),
            ("1.234,5", 1234.5),
        ];
        let more = [
            ("1\u{a0}000", 1000.0),
            ("1,000,000", 1e6),
            ("−2", -2.0),
            ("1234,567", 1234.567),
            ("1'000", 1000.0),
        ];
        for (text, value) in spellings.into_iter().chain(more) {
            assert_eq!(parse(text, Notation::Points), Ok(value), "{text}");
            assert_eq!(parse(text, Notation::Commas), Ok(value), "{text}");
        }
        assert_eq!(parse("1.250", Notation::Points), Ok(1.25));
        assert_eq!(parse("1,250", Notation::Commas), Ok(1.25));
        assert_eq!(parse_as(Kind::Share, "70 %", Notation::Points), Ok(0.7));
        assert_eq!(parse_as(Kind::Share, "33,3%", Notation::Points), Ok(0.333));
    }

    #[test]
    fn a_fraction_is_a_number_but_a_date_is_not() {
        for (text, value) in [
            ("1/3", 1.0 / 3.0),
            ("\"1 / 4\"", 0.25),
            ("1/2,5", 0.4),
            ("0/5", 0.0),
        ] {
            assert_eq!(
                parse_as(Kind::Real, text, Notation::Points),
                Ok(value),
                "{text}"
            );
        }
        for text in [
            "1/3/2026",
            "01/03",
            "2026/01",
            "1 125/256",
            "1/0",
            "0/0",
            "1/",
            "n/a",
            "1/inf",
        ] {
            assert_eq!(
                parse_typed(text, Notation::Points),
                Err(NumberError::NotANumber(text.to_owned()))
            );
        }
    }

    #[test]
    fn unclear_ones_are_refused() {
        for (text, notation) in [
            ("1,000", Notation::Points),
            ("1,000", Notation::Commas),
            ("1.250", Notation::Commas),
        ] {
            assert!(
                matches!(parse(text, notation), Err(NumberError::Ambiguous { .. })),
                "{text}"
            );
        }
        for text in ["", "1,2,3", "1 2", "1.2.3", "abc", "12,34.5", "é,"] {
            assert!(
                matches!(
                    parse(text, Notation::Points),
                    Err(NumberError::NotANumber(_))
                ),
                "{text}"
            );
        }
        assert!(matches!(
            parse("1e-400", Notation::Points),
            Err(NumberError::Underflow(_))
        ));
        assert!(matches!(
            parse_as(Kind::Real, "70%", Notation::Points),
            Err(NumberError::Percentage(_))
        ));
    }
}
