//! `system … endsystem`: how the modules are put together.

use super::parser::Parser;
use super::{Process, Shared, System};
use crate::diagnostic::Fault;

impl Parser<'_> {
    pub fn system(&mut self) -> Result<System, Fault> {
        let span = self.advance().span;
        // A quoted name is the block's own if a process follows it.
        let is_named = !matches!(self.ahead(1).text, "endsystem" | "|" | "/" | "{");
        let name = is_named.then(|| self.quoted()).flatten();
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

    fn joined(
        &mut self,
        bars: usize,
        shared: Shared,
        part: fn(&mut Self) -> Result<Process, Fault>,
    ) -> Result<Process, Fault> {
        let first = part(self)?;
        let mut others = Vec::new();
        while self.bars(bars) {
            others.push(part(self)?);
        }
        if others.is_empty() {
            return Ok(first);
        }
        others.insert(0, first);
        Ok(Process::Parallel(others, shared))
    }

    fn fully_parallel(&mut self) -> Result<Process, Fault> {
        self.joined(2, Shared::Common, Self::interleaved)
    }

    fn interleaved(&mut self) -> Result<Process, Fault> {
        self.joined(3, Shared::Listed(Vec::new()), |parser| {
            let left = parser.atom()?;
            parser.partly_parallel(left)
        })
    }

    /// `left |[a,b]| right`, any number of times.
    fn partly_parallel(&mut self, left: Process) -> Result<Process, Fault> {
        if !self.sees(&["|", "["]) {
            return Ok(left);
        }
        self.advance();
        self.advance();
        let actions = self.separated(",", Self::name)?;
        self.expect("]")?;
        self.expect("|")?;
        let joined = Process::Parallel(vec![left, self.atom()?], Shared::Listed(actions));
        self.nested(|parser| parser.partly_parallel(joined))
    }

    fn atom(&mut self) -> Result<Process, Fault> {
        let process = if self.eat("(") {
            let inner = self.nested(Self::fully_parallel)?;
            self.expect(")")?;
            inner
        } else if let Some(name) = self.quoted() {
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
            Process::Hidden(Box::new(process), self.separated(",", Self::name)?)
        } else if self.eat("{") {
            let pairs = self.separated(",", |parser| {
                let old = parser.name()?;
                parser.expect("<")?;
                parser.expect("-")?;
                Ok([old, parser.name()?])
            })?;
            Process::Renamed(Box::new(process), pairs)
        } else {
            return Ok(process);
        };
        self.expect("}")?;
        self.nested(|parser| parser.hidden_or_renamed(changed))
    }
}
