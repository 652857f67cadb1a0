//! The words, numbers and signs of a text.

use crate::diagnostic::{Fault, Span};
use winnow::ascii::{digit0, digit1};
use winnow::combinator::{alt, delimited, opt, repeat};
use winnow::error::EmptyError;
use winnow::prelude::*;
use winnow::token::{one_of, take_till, take_while};

/// A sign comes before any that it starts with.
const SIGNS: [&str; 29] = [
    "<=>", "<=", ">=", "!=", "=>", "->", "..", "(", ")", "[", "]", "{", "}", "+", "-", "*", "/",
    "^", "<", ">", "=", "!", "&", "|", "?", ":", ";", ",", "'",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Word,
    Integer,
    Real,
    /// Its text includes the quotes.
    Quoted,
    Sign,
    End,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub span: Span,
}

type Scanned<T> = Result<T, EmptyError>;

fn blanks(input: &mut &str) -> Scanned<()> {
    let is_blank = |letter: char| {
        letter.is_whitespace() || matches!(letter, '\u{feff}' | '\u{200b}' | '\u{1a}')
    };
    // As in PRISM, Unicode's other line ends do not end a comment.
    let comment = ("//", take_till(0.., ['\n', '\r'])).void();
    repeat(0.., alt((take_while(1.., is_blank).void(), comment))).parse_next(input)
}

fn word(input: &mut &str) -> Scanned<Kind> {
    let first = one_of(|letter: char| letter.is_ascii_alphabetic() || letter == '_');
    let rest = take_while(0.., |letter: char| {
        letter.is_ascii_alphanumeric() || letter == '_'
    });
    (first, rest).value(Kind::Word).parse_next(input)
}

fn number(input: &mut &str) -> Scanned<Kind> {
    let fraction = (digit0, '.', digit1).value(Kind::Real);
    let kind = alt((fraction, digit1.value(Kind::Integer))).parse_next(input)?;
    let exponent = opt((one_of(['e', 'E']), opt(one_of(['+', '-'])), digit1)).parse_next(input)?;
    Ok(exponent.map_or(kind, |_| Kind::Real))
}

fn quoted(input: &mut &str) -> Scanned<Kind> {
    delimited('"', take_till(0.., ['"', '\n']), '"')
        .value(Kind::Quoted)
        .parse_next(input)
}

fn sign(input: &mut &str) -> Scanned<Kind> {
    *input = SIGNS
        .iter()
        .find_map(|sign| input.strip_prefix(sign))
        .ok_or(EmptyError)?;
    Ok(Kind::Sign)
}

/// Every token, and last one for the end.
pub(super) fn scan(source: &str) -> Result<Vec<Token<'_>>, Fault> {
    let mut rest = source;
    let mut tokens: Vec<Token> = Vec::new();
    loop {
        _ = blanks(&mut rest);
        let start = source.len() - rest.len();
        let Some(letter) = rest.chars().next() else {
            break;
        };
        let Ok(kind) = alt((word, number, quoted, sign)).parse_next(&mut rest) else {
            return Err(Span {
                start,
                end: start + letter.len_utf8(),
            }
            .fault(stray(letter)));
        };
        let end = source.len() - rest.len();
        tokens.push(Token {
            kind,
            text: &source[start..end],
            span: Span { start, end },
        });
    }
    let end = tokens.last().map_or(0, |last| last.span.end);
    tokens.push(Token {
        kind: Kind::End,
        text: "",
        span: Span { start: end, end },
    });
    Ok(tokens)
}

fn stray(letter: char) -> String {
    let advice = match letter {
        '"' => return "the quotation marks are not closed".to_owned(),
        '#' | '%' => "; a comment starts with //",
        '’' | '‘' | '′' => "; write a plain '",
        '“' | '”' => "; write a plain \"",
        '−' | '–' => "; write a plain -",
        '.' => "; a point needs a digit after it",
        _ if letter.is_alphabetic() => "; a name has only English letters, digits and _",
        _ => "",
    };
    format!(
        "`{}` is not part of the language{advice}",
        letter.escape_debug()
    )
}

/// The tokens with one space between them, and no comments.
pub(crate) fn normalized(source: &str) -> String {
    let tokens = scan(source).unwrap_or_default();
    tokens
        .iter()
        .map(|token| token.text)
        .collect::<Vec<_>>()
        .join(" ")
}
