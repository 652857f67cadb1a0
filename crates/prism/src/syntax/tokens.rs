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

/// The tokens of a text, one at a time, since a list of them is many times as long as the text.
pub(super) struct Scanner<'a> {
    rest: &'a str,
    /// Where the text ends in the whole source, and where the last token did.
    text_end: usize,
    token_end: usize,
    /// Why the tokens ended before the text did.
    fault: Option<Fault>,
}

impl<'a> Scanner<'a> {
    /// For a text that stands so many bytes into the whole source.
    pub fn new(text: &'a str, offset: usize) -> Self {
        let text_end = offset + text.len();
        let is_too_long = u32::try_from(text_end).is_err();
        Self {
            rest: if is_too_long { "" } else { text },
            text_end,
            token_end: offset,
            fault: is_too_long.then(|| Span::default().fault("the text is longer than 4 GiB")),
        }
    }

    /// The token for the end, once there is no other.
    pub fn end(&self) -> Token<'a> {
        Token {
            kind: Kind::End,
            text: "",
            span: Span::new(self.token_end, self.token_end),
        }
    }

    /// Refuses a text that holds, here or further on, something that is no token.
    pub fn finish(&mut self) -> Result<(), Fault> {
        self.for_each(drop);
        self.fault.take().map_or(Ok(()), Err)
    }
}

impl<'a> Iterator for Scanner<'a> {
    type Item = Token<'a>;

    fn next(&mut self) -> Option<Token<'a>> {
        _ = blanks(&mut self.rest);
        let start = self.text_end - self.rest.len();
        let letter = self.rest.chars().next()?;
        let mut token = alt((word, number, quoted, sign)).with_taken();
        let Ok((kind, text)) = token.parse_next(&mut self.rest) else {
            self.fault = Some(Span::new(start, start + letter.len_utf8()).fault(stray(letter)));
            self.rest = "";
            return None;
        };
        self.token_end = start + text.len();
        Some(Token {
            kind,
            text,
            span: Span::new(start, self.token_end),
        })
    }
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

/// The tokens with one space after each, and no comments.
pub(crate) fn normalized(source: &str) -> String {
    let tokens = Scanner::new(source, 0);
    let mut text: String = tokens.flat_map(|token| [token.text, " "]).collect();
    text.shrink_to_fit();
    text
}

pub(crate) fn count_tokens(source: &str) -> usize {
    Scanner::new(source, 0).count()
}
