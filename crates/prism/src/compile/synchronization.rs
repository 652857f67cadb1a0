//! The parallel composition of the modules.

use super::symbols::{Symbols, check_distinct, unknown};
use super::{Branch, Composition};
use crate::diagnostic::{Fault, Span};
use crate::syntax::{Model, Name, Process, Shared};
use std::collections::BTreeMap;

/// `system` blocks may nest this deep, with those that they refer to written out.
const MAX_DEPTH: usize = 400;

impl Composition {
    /// Either this or that.
    fn race(self, other: Self) -> Self {
        let parts = |composition| match composition {
            Self::Race(parts) => parts,
            single => vec![single],
        };
        let mut all = parts(self);
        all.extend(parts(other));
        Self::Race(all)
    }

    fn together(self, other: Self) -> Self {
        match self {
            Self::Together(mut parts) => {
                parts.push(other);
                Self::Together(parts)
            }
            single => Self::Together(vec![single, other]),
        }
    }

    pub fn synchronizes(&self) -> bool {
        match self {
            Self::Branch(_) => false,
            Self::Race(parts) => parts.iter().any(Self::synchronizes),
            Self::Together(_) => true,
        }
    }

    /// Lists the variables that it may change, and refuses one that two modules would change at once.
    fn written(&self, branches: &[Branch]) -> Result<BTreeMap<usize, Span>, Fault> {
        let parts = match self {
            Self::Race(parts) | Self::Together(parts) => parts,
            Self::Branch(branch) => {
                let changes = branches[*branch].changes.iter();
                let written = changes.map(|change| (change.variable, change.value.span));
                return Ok(written.collect());
            }
        };
        let mut all = BTreeMap::new();
        for part in parts {
            for (variable, span) in part.written(branches)? {
                if all.insert(variable, span).is_some() && matches!(self, Self::Together(_)) {
                    return Err(span.fault("two modules that take this action together both change this global variable"));
                }
            }
        }
        Ok(all)
    }
}

/// The ways to take each action of a process. The key `None` is for transitions without one.
#[derive(Default)]
pub(super) struct Alphabet(BTreeMap<Option<String>, Composition>);

impl Alphabet {
    pub fn has(&self, action: Option<&str>) -> bool {
        self.0.contains_key(&action.map(str::to_owned))
    }

    pub fn add(&mut self, action: Option<&str>, composition: Composition) {
        let action = action.map(str::to_owned);
        let earlier = self
            .0
            .remove(&action)
            .unwrap_or(Composition::Race(Vec::new()));
        self.0.insert(action, earlier.race(composition));
    }

    /// The names of the actions, and the compositions with that of no action first.
    pub fn into_lists(mut self) -> (Vec<String>, Vec<Composition>) {
        self.add(None, Composition::Race(Vec::new()));
        let names = self.0.keys().flatten().cloned().collect();
        (names, self.0.into_values().collect())
    }

    fn parallel(mut self, mut other: Self, shared: &Shared) -> Self {
        let actions: Vec<String> = match shared {
            Shared::Listed(names) => names.iter().map(|name| name.text.clone()).collect(),
            Shared::Common => other
                .0
                .keys()
                .filter(|key| self.0.contains_key(key))
                .flatten()
                .cloned()
                .collect(),
        };
        let mut joined = Vec::new();
        for action in actions.into_iter().map(Some) {
            match (self.0.remove(&action), other.0.remove(&action)) {
                (Some(ours), Some(theirs)) => joined.push((action, ours.together(theirs))),
                (None, None) => {}
                // A side that lacks the action blocks it.
                _ => joined.push((action, Composition::Race(Vec::new()))),
            }
        }
        for (action, composition) in other.0 {
            self.add(action.as_deref(), composition);
        }
        self.0.extend(joined);
        self
    }

    /// Gives each action the name that `rename` returns, or none.
    fn renamed<'a>(self, rename: impl Fn(&str) -> Option<Option<&'a str>>) -> Self {
        let mut renamed = Self::default();
        for (action, composition) in self.0 {
            let old = action.as_deref();
            renamed.add(old.and_then(&rename).unwrap_or(old), composition);
        }
        renamed
    }
}

struct Composer<'a> {
    model: &'a Model,
    symbols: &'a Symbols,
    /// Each module's alphabet, until the system has used it.
    unused: Vec<Option<Alphabet>>,
    /// Every action of a module, and each that a renaming has brought in.
    known: Vec<String>,
}

impl Composer<'_> {
    fn check_known<'n>(&self, mut names: impl Iterator<Item = &'n Name>) -> Result<(), Fault> {
        match names.find(|name| !self.known.contains(&name.text)) {
            Some(name) => Err(unknown(
                "action",
                name,
                self.known.iter().map(String::as_str),
            )),
            None => Ok(()),
        }
    }

    fn process(&mut self, process: &Process, depth: usize) -> Result<Alphabet, Fault> {
        match process {
            Process::Module(name) => {
                let alphabet = self.unused[self.symbols.find_module(self.model, name)?].take();
                alphabet.ok_or_else(|| name.fault("the system has this module twice"))
            }
            Process::Named(name) if depth > MAX_DEPTH => Err(name.fault(format!(
                "this system is circular, or nested deeper than the limit of {MAX_DEPTH}"
            ))),
            Process::Named(name) => {
                let named = || {
                    self.model
                        .systems
                        .iter()
                        .filter_map(|system| Some((system.name.as_ref()?, system)))
                };
                let found = named().find(|(known, _)| known.text == name.text);
                let (_, system) = found.ok_or_else(|| {
                    unknown("system", name, named().map(|(known, _)| &known.text[..]))
                })?;
                self.process(&system.process, depth + 1)
            }
            Process::Parallel(parts, shared) => {
                let mut whole = self.process(&parts[0], depth + 1)?;
                for part in &parts[1..] {
                    whole = whole.parallel(self.process(part, depth + 1)?, shared);
                }
                if let Shared::Listed(names) = shared {
                    self.check_known(names.iter())?;
                }
                Ok(whole)
            }
            Process::Hidden(inner, names) => {
                let inner = self.process(inner, depth + 1)?;
                self.check_known(names.iter())?;
                Ok(inner
                    .renamed(|action| names.iter().any(|name| name.text == action).then_some(None)))
            }
            Process::Renamed(inner, pairs) => {
                let inner = self.process(inner, depth + 1)?;
                check_distinct("replacement for", pairs.iter().map(|pair| &pair[0]))?;
                self.check_known(pairs.iter().map(|pair| &pair[0]))?;
                self.known
                    .extend(pairs.iter().map(|pair| pair[1].text.clone()));
                let pair = |action: &str| pairs.iter().find(|pair| pair[0].text == action);
                Ok(inner.renamed(|action| Some(Some(&pair(action)?[1].text[..]))))
            }
        }
    }
}

/// Without a `system` block, modules take together every action that they have in common.
pub(super) fn compose(
    model: &Model,
    symbols: &Symbols,
    modules: Vec<Alphabet>,
    branches: &[Branch],
) -> Result<Alphabet, Fault> {
    check_distinct(
        "system",
        model
            .systems
            .iter()
            .filter_map(|system| system.name.as_ref()),
    )?;
    let mut unnamed = model.systems.iter().filter(|system| system.name.is_none());
    let own = unnamed.next().or(model.systems.first());
    if let Some(second) = unnamed.next() {
        return Err(second
            .span
            .fault("there is a `system` block without a name already"));
    }
    let whole = match own {
        None => modules
            .into_iter()
            .fold(Alphabet::default(), |whole, module| {
                whole.parallel(module, &Shared::Common)
            }),
        Some(system) => {
            let known = modules
                .iter()
                .flat_map(|module| module.0.keys().flatten().cloned())
                .collect();
            let mut composer = Composer {
                model,
                symbols,
                known,
                unused: modules.into_iter().map(Some).collect(),
            };
            let whole = composer.process(&system.process, 0)?;
            if let Some(module) = composer.unused.iter().position(Option::is_some) {
                let name = &model.modules[module].name.text;
                return Err(system
                    .span
                    .fault(format!("the system leaves out the module `{name}`")));
            }
            whole
        }
    };
    if !model.globals.is_empty() {
        whole
            .0
            .values()
            .try_for_each(|composition| composition.written(branches).map(drop))?;
    }
    Ok(whole)
}
