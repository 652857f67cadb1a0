//! `system … endsystem`: how the modules are put together.

use super::parser::Parser;
use super::{Process, Shared, System};
use crate::diagnostic::Fault;

const MIXED_BARS: &str = "`||` and `|||` are mixed here, and group to the right; add brackets";

fn joined(mut parts: Vec<Process>, shared: Shared) -> Process {
    match parts.len() {
        1 => parts.swap_remove(0),
        _ => Process::Parallel(parts, shared),
    }
}

impl Parser<'_> {
    pub fn system(&mut self) -> Result<System, Fault> {
        let span = self.advance().span;
        // A quoted name is the block's own if a process follows it.
        let is_named = !matches!(self.ahead(1).text, "endsystem" | "|" | "/" | "{");
        let name = if is_named { self.quoted()? } else { None };
        let process = self.fully_parallel()?;
        self.expect("endsystem")?;
        Ok(System {
            name,
            process,
            span,
        })
    }

    /// Takes so many bars, if they come next.
    fn bars(&mut self, count: usize) -> bool {
        let are_there = self.sees(&["|"; 3][..count]);
        for _ in 0..if are_there { count } else { 0 } {
            self.advance();
        }
        are_there
    }

    /// `a || b || c`, where each part may be a run of `|||`.
    fn fully_parallel(&mut self) -> Result<Process, Fault> {
        let first = self.partly_parallel()?;
        self.fully_parallel_from(first, false)
    }

    /// `is_mixed` if a `|||` came before `first`.
    fn fully_parallel_from(
        &mut self,
        first: Process,
        mut is_mixed: bool,
    ) -> Result<Process, Fault> {
        let start = self.peek().span;
        let mut parts = vec![first];
        while !self.sees(&["|"; 3]) && self.bars(2) {
            self.budget.push(&mut parts, self.partly_parallel()?)?;
        }
        if self.sees(&["|"; 3]) {
            is_mixed |= parts.len() > 1;
            let last = parts.split_off(parts.len() - 1);
            self.budget.push(&mut parts, self.interleaved(last)?)?;
        }
        if is_mixed {
            self.warn(start, MIXED_BARS);
        }
        Ok(joined(parts, Shared::Common))
    }

    /// `a ||| b ||| c`, after the parts given. As in PRISM, a `||` that follows takes only the last.
    fn interleaved(&mut self, mut parts: Vec<Process>) -> Result<Process, Fault> {
        while self.bars(3) {
            let mut part = self.partly_parallel()?;
            if self.sees(&["|"; 2]) && !self.sees(&["|"; 3]) {
                part = self.nested(|parser| parser.fully_parallel_from(part, true))?;
            }
            self.budget.push(&mut parts, part)?;
        }
        Ok(joined(parts, Shared::Listed(Vec::new())))
    }

    fn partly_parallel(&mut self) -> Result<Process, Fault> {
        let left = self.atom()?;
        self.partly_parallel_from(left)
    }

    /// `left |[a,b]| right`, any number of times.
    fn partly_parallel_from(&mut self, left: Process) -> Result<Process, Fault> {
        if !self.sees(&["|", "["]) {
            return Ok(left);
        }
        self.advance();
        self.advance();
        let actions = self.separated(",", Self::name)?;
        self.expect("]")?;
        self.expect("|")?;
        let mut sides = Vec::new();
        self.budget.reserve(&mut sides, 2)?;
        sides.extend([left, self.atom()?]);
        let joined = Process::Parallel(sides, Shared::Listed(actions));
        self.nested(|parser| parser.partly_parallel_from(joined))
    }

    fn atom(&mut self) -> Result<Process, Fault> {
        let process = if self.eat("(") {
            let inner = self.nested(Self::fully_parallel)?;
            self.expect(")")?;
            inner
        } else if let Some(name) = self.quoted()? {
            Process::Named(name)
        } else {
            Process::Module(self.name()?)
        };
        self.hidden_or_renamed(process)
    }

    /// `process / {a,b}` or `process {a<-b}`, any number of times.
    fn hidden_or_renamed(&mut self, process: Process) -> Result<Process, Fault> {
        let changed = if self.eat("/") {
            self.expect("{")?;
            Process::Hidden(
                self.budget.boxed(process)?,
                self.separated(",", Self::name)?,
            )
        } else if self.eat("{") {
            let pairs = self.separated(",", |parser| {
                let old = parser.name()?;
                parser.expect("<")?;
                parser.expect("-")?;
                Ok([old, parser.name()?])
            })?;
            Process::Renamed(self.budget.boxed(process)?, pairs)
        } else {
            return Ok(process);
        };
        self.expect("}")?;
        self.nested(|parser| parser.hidden_or_renamed(changed))
    }
}
