//! A cursor over the tokens, with the steps that every rule of the grammar takes.

use super::Name;
use super::tokens::{Kind, Scanner, Token};
use crate::budget::Budget;
use crate::diagnostic::{Fault, Span};

/// Brackets, calls and prefixes may nest this deep.
const MAX_NESTING: usize = 200;

/// Words that cannot be names.
const KEYWORDS: [&str; 20] = [
    "bool",
    "const",
    "ctmc",
    "double",
    "endinit",
    "endmodule",
    "endrewards",
    "endsystem",
    "false",
    "formula",
    "global",
    "init",
    "int",
    "label",
    "max",
    "min",
    "module",
    "rewards",
    "system",
    "true",
];

const LONGEST_SHOWN: usize = 40;

/// The most tokens that a model's rules look at.
const LOOKAHEAD: usize = 4;

/// A model's tokens are scanned this many at a time.
const WINDOW: usize = 256;

/// A generated text may repeat one slip on every line.
const MOST_WARNINGS: usize = 10;

pub(super) struct Parser<'a> {
    /// Every part of the tree is counted against it.
    pub budget: &'a Budget<'a>,
    scanner: Scanner<'a>,
    /// The tokens at hand, and the index of the next among them.
    tokens: Vec<Token<'a>>,
    position: usize,
    /// The span of the last token taken.
    last: Span,
    nesting: usize,
    pub context: Context,
    /// The places that a reader could well take otherwise.
    warnings: Vec<Fault>,
}

/// Where the parser stands, as far as expressions differ.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Context {
    Model,
    Property,
    /// Here `T (` is no call, since a formula follows the bound.
    TimeBound,
}

impl<'a> Parser<'a> {
    /// Runs a rule on a text that stands so many bytes into the whole source. Returns its result and the warnings.
    pub fn run<T>(
        text: &'a str,
        offset: usize,
        context: Context,
        budget: &'a Budget<'a>,
        rule: impl FnOnce(&mut Self) -> Result<T, Fault>,
    ) -> Result<(T, Vec<Fault>), Fault> {
        let mut parser = Self {
            budget,
            scanner: Scanner::new(text, offset),
            tokens: Vec::new(),
            position: 0,
            last: Span::new(offset, offset),
            nesting: 0,
            context,
            warnings: Vec::new(),
        };
        // The rules for properties look as far ahead as a bracket reaches.
        if context == Context::Property {
            for token in &mut parser.scanner {
                budget.push(&mut parser.tokens, token)?;
            }
            budget.push(&mut parser.tokens, parser.scanner.end())?;
        }
        parser.scan_on();
        let result = rule(&mut parser);
        // A stray letter is the likelier cause of whatever else went wrong.
        parser.scanner.finish()?;
        Ok((result?, parser.warnings))
    }

    /// Drops the tokens that were taken, and gets more.
    fn scan_on(&mut self) {
        if self
            .tokens
            .last()
            .is_some_and(|last| last.kind == Kind::End)
        {
            return;
        }
        self.tokens.drain(..std::mem::take(&mut self.position));
        let wanted = self.tokens.len() + WINDOW;
        self.tokens.extend(self.scanner.by_ref().take(WINDOW));
        if self.tokens.len() < wanted {
            self.tokens.push(self.scanner.end());
        }
    }

    /// In a property: the tokens that have not been taken, with the one for the end.
    pub fn rest(&self) -> &[Token<'a>] {
        &self.tokens[self.position..]
    }

    /// The token so many after the next.
    pub fn ahead(&self, count: usize) -> Token<'a> {
        self.tokens[(self.position + count).min(self.tokens.len() - 1)]
    }

    pub fn peek(&self) -> Token<'a> {
        self.ahead(0)
    }

    pub fn advance(&mut self) -> Token<'a> {
        let token = self.peek();
        self.position += usize::from(token.kind != Kind::End);
        self.last = token.span;
        if self.position + LOOKAHEAD > self.tokens.len() {
            self.scan_on();
        }
        token
    }

    /// From `start` to the end of the last token taken.
    pub fn since(&self, start: Span) -> Span {
        start.to(self.last)
    }

    /// Whether the next tokens are these.
    pub fn sees(&self, texts: &[&str]) -> bool {
        texts
            .iter()
            .enumerate()
            .all(|(count, text)| self.ahead(count).text == *text)
    }

    /// Takes the next token if it is this.
    pub fn eat(&mut self, text: &str) -> bool {
        let is_there = self.sees(&[text]);
        if is_there {
            self.advance();
        }
        is_there
    }

    pub fn expect(&mut self, text: &str) -> Result<(), Fault> {
        if self.eat(text) {
            return Ok(());
        }
        let mut fault = self.unexpected(&format!("`{text}`"));
        if text == ";" {
            // It belongs after the last token, which may be on an earlier line.
            let end = self.since(fault.span).end;
            fault.span = Span { start: end, end };
        }
        Err(fault)
    }

    pub fn unexpected(&self, expected: &str) -> Fault {
        let token = self.peek();
        let found = match token.kind {
            Kind::End => "the text ends".to_owned(),
            _ => format!(
                "found `{}`",
                token.text.chars().take(LONGEST_SHOWN).collect::<String>()
            ),
        };
        token
            .span
            .fault(format!("expected {expected}, but {found}"))
    }

    pub fn warn(&mut self, span: Span, message: &str) {
        if self.warnings.len() < MOST_WARNINGS {
            self.warnings.push(span.fault(message));
        }
    }

    pub fn sees_name(&self) -> bool {
        self.peek().kind == Kind::Word && !KEYWORDS.contains(&self.peek().text)
    }

    pub fn name(&mut self) -> Result<Name, Fault> {
        if !self.sees_name() {
            return Err(self.unexpected("a name"));
        }
        self.word()
    }

    /// A name in a renaming, where `min` and `max` count too.
    pub fn name_or_function(&mut self) -> Result<Name, Fault> {
        match self.peek().text {
            "min" | "max" => self.word(),
            _ => self.name(),
        }
    }

    fn word(&mut self) -> Result<Name, Fault> {
        let token = self.advance();
        Ok(Name::new(self.budget.text(token.text)?, token.span))
    }

    /// A name in quotation marks, if one comes next.
    pub fn quoted(&mut self) -> Result<Option<Name>, Fault> {
        if self.peek().kind != Kind::Quoted {
            return Ok(None);
        }
        let token = self.advance();
        let text = self.budget.text(token.text.trim_matches('"'))?;
        Ok(Some(Name::new(text, token.span)))
    }

    /// One or more items with a sign between them.
    pub fn separated<T>(
        &mut self,
        sign: &str,
        mut item: impl FnMut(&mut Self) -> Result<T, Fault>,
    ) -> Result<Vec<T>, Fault> {
        let mut items = Vec::new();
        while items.is_empty() || self.eat(sign) {
            self.budget.push(&mut items, item(self)?)?;
        }
        Ok(items)
    }

    /// Runs a rule that may call itself.
    pub fn nested<T>(
        &mut self,
        rule: impl FnOnce(&mut Self) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        if self.nesting == MAX_NESTING {
            let cause = format!("this is nested deeper than the limit of {MAX_NESTING} levels");
            return Err(self.peek().span.fault(cause));
        }
        self.nesting += 1;
        let result = rule(self);
        self.nesting -= 1;
        result
    }
}
