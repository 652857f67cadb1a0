//! A family's parameters, and values for them.

use crate::names;
use std::fmt;
use std::ops::Index;
use std::sync::Arc;

/// Every whole number up to this is a double.
const LARGEST_INTEGER: f64 = 9_007_199_254_740_992.0;

/// The kind of value that a parameter takes. Every kind is held as a double.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// Any finite number.
    Real,
    /// A real number from 0 to 1, which may be written as a percentage.
    Share,
    /// A real number that may be written with a currency.
    Price,
    /// A whole number.
    Integer,
    /// False or true, as 0 or 1.
    Boolean,
}

impl Kind {
    /// Whether measures have a derivative for it.
    pub fn is_continuous(self) -> bool {
        !matches!(self, Self::Integer | Self::Boolean)
    }
}

type Check = Arc<dyn Fn(f64) -> Result<(), String> + Send + Sync>;

/// A named input of a family.
#[derive(Clone)]
#[non_exhaustive]
pub struct Parameter {
    /// Its name in files and output.
    pub name: String,
    /// A short name for tables and plots.
    pub symbol: String,
    /// Further names that are accepted for it.
    pub spellings: Vec<String>,
    /// Its kind.
    pub kind: Kind,
    /// Its value unless another is given.
    pub default: Option<f64>,
    /// Whether it must be given, since the family cannot work it out from the others.
    pub is_required: bool,
    /// Set if it only restates another parameter, and says how. It may then be given, but is
    /// never varied or listed.
    pub restates: Option<String>,
    /// Set if it may be given, but the input has not done so. Output then leaves it out.
    pub is_unused: bool,
    /// The index of a parameter that says the same in another way, as a mean does for a rate.
    /// The two may not be given in one place.
    pub alternative: Option<usize>,
    check: Option<Check>,
}

impl Parameter {
    /// A parameter without a default.
    pub fn new(name: impl Into<String>, kind: Kind) -> Self {
        let name = name.into();
        Self {
            symbol: name.clone(),
            name,
            spellings: Vec::new(),
            kind,
            default: None,
            is_required: false,
            restates: None,
            is_unused: false,
            alternative: None,
            check: None,
        }
    }

    /// Gives it a default.
    #[must_use]
    pub fn with_default(mut self, value: f64) -> Self {
        self.default = Some(value);
        self
    }

    /// Replaces the check of its kind by one of its own, which returns the message for a bad value.
    #[must_use]
    pub fn with_check(
        mut self,
        check: impl Fn(f64) -> Result<(), String> + Send + Sync + 'static,
    ) -> Self {
        self.check = Some(Arc::new(check));
        self
    }

    /// Checks a value, whatever those of the other parameters are.
    pub fn check(&self, value: f64) -> Result<(), String> {
        if let Some(check) = &self.check {
            return check(value);
        }
        let is_whole = value.fract() == 0.0 && value.abs() <= LARGEST_INTEGER;
        let allowed = match self.kind {
            Kind::Real | Kind::Price if !value.is_finite() => "a finite number",
            Kind::Share if !(0.0..=1.0).contains(&value) => "from 0 to 1",
            Kind::Integer if !is_whole => "a whole number",
            Kind::Boolean if value != 0.0 && value != 1.0 => "true or false",
            _ => return Ok(()),
        };
        Err(format!("`{self}` is {value}, but must be {allowed}"))
    }

    fn all_spellings(&self) -> impl Iterator<Item = &str> {
        let others = self.spellings.iter().map(String::as_str);
        [&self.name[..], &self.symbol].into_iter().chain(others)
    }
}

impl fmt::Display for Parameter {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(&self.name)
    }
}

impl fmt::Debug for Parameter {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{self}: {:?}", self.kind)
    }
}

/// A family's parameters. Each is known by its index among them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Parameters {
    list: Vec<Parameter>,
    /// What messages call one of them.
    pub noun: &'static str,
    /// The member that lists them in JSON.
    pub heading: &'static str,
    /// Whether a name in another letter case, or with spaces for underscores, is accepted.
    pub ignores_case: bool,
}

impl Default for Parameters {
    fn default() -> Self {
        Self {
            list: Vec::new(),
            noun: "parameter",
            heading: "parameters",
            ignores_case: false,
        }
    }
}

impl Parameters {
    /// Adds one, and returns its index.
    pub fn push(&mut self, parameter: Parameter) -> usize {
        self.list.push(parameter);
        self.list.len() - 1
    }

    /// All of them, in order.
    pub fn all(&self) -> &[Parameter] {
        &self.list
    }

    /// Those that output lists, with their indices.
    pub fn listed(&self) -> impl Iterator<Item = (usize, &Parameter)> {
        let all = self.list.iter().enumerate();
        all.filter(|(_, parameter)| parameter.restates.is_none() && !parameter.is_unused)
    }

    /// The index of the one that a user means.
    pub fn place(&self, typed: &str) -> Option<usize> {
        let first = |matches: &dyn Fn(&str) -> bool| {
            let mut all = self.list.iter();
            all.position(|parameter| parameter.all_spellings().any(matches))
        };
        let exact = first(&|spelling| spelling == typed.trim());
        if exact.is_some() || !self.ignores_case {
            return exact;
        }
        let folded = names::fold(typed);
        first(&|spelling| names::fold(spelling) == folded)
    }

    /// As [`place`](Self::place), with a message that suggests the nearest name.
    pub fn find(&self, typed: &str) -> Result<usize, String> {
        self.place(typed).ok_or_else(|| {
            let spellings = self.list.iter().flat_map(|parameter| {
                let spellings = parameter.all_spellings();
                spellings.map(|spelling| (spelling, &parameter.name[..]))
            });
            names::unknown(self.noun, typed, names::nearest(typed, spellings))
        })
    }

    /// The other parameter whose symbol differs from this one's only in letter case.
    pub fn case_twin(&self, index: usize) -> Option<usize> {
        let symbol = &self.list[index].symbol;
        let is_twin = |other: &usize| self.list[*other].symbol.eq_ignore_ascii_case(symbol);
        (0..self.list.len())
            .filter(|&other| other != index)
            .find(is_twin)
    }

    /// Refuses places that hold both a parameter and its [alternative](Parameter::alternative).
    pub fn check_alternatives(&self, indices: &[usize]) -> Result<(), String> {
        let pair = |&index: &usize| Some([index, self.list.get(index)?.alternative?]);
        let mut pairs = indices.iter().filter_map(pair);
        match pairs.find(|pair| indices.contains(&pair[1])) {
            Some(pair) => {
                let [first, second] = pair.map(|index| &self.list[index]);
                Err(format!(
                    "`{first}` and `{second}` say the same thing; give only one of them"
                ))
            }
            None => Ok(()),
        }
    }

    /// Each one's default.
    pub fn defaults(&self) -> Values {
        let defaults = self.list.iter().map(|parameter| parameter.default);
        Values(defaults.collect())
    }
}

impl Index<usize> for Parameters {
    type Output = Parameter;

    fn index(&self, index: usize) -> &Parameter {
        &self.list[index]
    }
}

/// A value, or none, for each parameter of a family. Indexing gives NaN for one that has none.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Values(Vec<Option<f64>>);

impl Values {
    /// The value at this index, if there is one.
    pub fn get(&self, index: usize) -> Option<f64> {
        self.0.get(index).copied().flatten()
    }

    /// Sets the value at this index.
    pub fn set(&mut self, index: usize, value: f64) {
        if index >= self.0.len() {
            self.0.resize(index + 1, None);
        }
        // Adding zero turns −0 into 0.
        self.0[index] = Some(value + 0.0);
    }

    /// Leaves the value at this index out again.
    pub fn unset(&mut self, index: usize) {
        if let Some(value) = self.0.get_mut(index) {
            *value = None;
        }
    }
}

impl Index<usize> for Values {
    type Output = f64;

    fn index(&self, index: usize) -> &f64 {
        let value = self.0.get(index).and_then(Option::as_ref);
        value.unwrap_or(&f64::NAN)
    }
}

impl FromIterator<Option<f64>> for Values {
    fn from_iter<I: IntoIterator<Item = Option<f64>>>(values: I) -> Self {
        Self(values.into_iter().collect())
    }
}
