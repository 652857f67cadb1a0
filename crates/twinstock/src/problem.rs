//! A family of models, with a value for each of its parameters.

use crate::backend::Backend;
use crate::{Error, Invalid, Solver};
use std::fmt;
use std::sync::Arc;

use twinstock_model::{Family, Formula, Input, Parameters, Schema, StateSpace, Values};

/// A backend, and what it calls its states.
pub(crate) type NamedBackend = (Box<dyn Backend>, Arc<dyn StateSpace>);

/// A family's own solver for some values.
pub(crate) type Kernel = fn(&Values, &Solver) -> Result<NamedBackend, Error>;

/// What a file says beyond its model.
#[derive(Clone, Debug, Default)]
pub(crate) struct Provenance {
    pub warnings: Vec<String>,
    /// How the model's own start was found, if that is worth telling.
    pub start_note: Option<String>,
    /// Why the file gives no single start, though it tries to.
    pub start_fault: Option<String>,
    /// The number that the file gives its first state.
    pub first_state: usize,
    pub is_discrete: bool,
}

/// A family of models with values for its parameters: what every question is asked of.
///
/// It comes from a file by [`Problem::read`], from your own [`Family`] by [`Problem::new`], or
/// from a [`Scenario`](crate::Scenario) by `into`. It is cheap to clone.
#[derive(Clone)]
#[must_use]
pub struct Problem {
    pub(crate) family: Arc<dyn Family>,
    pub(crate) schema: Arc<Schema>,
    pub(crate) kernel: Option<Kernel>,
    pub(crate) values: Values,
    pub(crate) provenance: Arc<Provenance>,
    /// The measures that the user has added to the family's, in order.
    additions: Vec<Addition>,
}

#[derive(Clone)]
struct Addition {
    name: String,
    expression: String,
    /// What messages call it.
    origin: String,
}

impl Problem {
    /// A family with the defaults of its parameters.
    pub fn new(family: impl Family + 'static) -> Self {
        let schema = family.schema();
        Self {
            values: schema.parameters.defaults(),
            family: Arc::new(family),
            schema: Arc::new(schema),
            kernel: None,
            provenance: Arc::default(),
            additions: Vec::new(),
        }
    }

    /// Gives a parameter another value.
    pub fn set(mut self, name: &str, value: f64) -> Result<Self, Error> {
        let place = self.parameters().find(name).map_err(Invalid::message)?;
        let parameter = &self.parameters()[place];
        parameter.check(value).map_err(Invalid::message)?;
        self.bring_into_use(&[place])?;
        self.family.assign(&mut self.values, &[(place, value)]);
        Ok(self)
    }

    /// Lists these parameters in output, with the measures that come with them.
    ///
    /// The family's own measures come first, so those that the user added may move.
    pub(crate) fn bring_into_use(&mut self, places: &[usize]) -> Result<(), Error> {
        self.parameters()
            .check_alternatives(places)
            .map_err(Invalid::message)?;
        let is_new = places
            .iter()
            .any(|&place| self.parameters()[place].is_unused);
        let Some(family) = is_new.then(|| self.family.using(places)).flatten() else {
            return Ok(());
        };
        self.schema = Arc::new(family.schema());
        self.family = family;
        for addition in std::mem::take(&mut self.additions) {
            if self.has_name(&addition.name) {
                let Addition { name, origin, .. } = addition;
                let cause = format!("{origin}: the name `{name}` is taken; choose another");
                return Err(Invalid::message(cause).into());
            }
            self.push_measure(addition)?;
        }
        Ok(())
    }

    /// Brings into use the parameters that an expression names, or whose measures it names.
    pub(crate) fn use_names_in(&mut self, expression: &str) -> Result<(), Error> {
        let words = expression.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
        for word in words.filter(|word| is_identifier(word)) {
            let brings_it = |&place: &usize| {
                let family = || self.family.using(&[place]);
                self.parameters().place(word) == Some(place)
                    || family().is_some_and(|family| family.schema().find_measure(word).is_ok())
            };
            let parameters = self.parameters().all();
            let mut unused = (0..parameters.len()).filter(|&place| parameters[place].is_unused);
            if let Some(place) = (!self.has_name(word))
                .then(|| unused.find(brings_it))
                .flatten()
            {
                self.bring_into_use(&[place])?;
            }
        }
        Ok(())
    }

    /// Adds a long-run measure as `NAME=EXPRESSION`, over the parameters and the earlier measures.
    ///
    /// The expression is in the PRISM language. The name `total_cost` makes it what a search
    /// minimises by default.
    pub fn measure(mut self, definition: &str) -> Result<Self, Error> {
        let (name, expression) = definition.split_once('=').unwrap_or_default();
        let name = name.trim();
        let refuse = |cause: &str| {
            let cause = format!("the option `measure` {definition:?}: {cause}");
            Err(Invalid::message(cause).into())
        };
        if !is_identifier(name) || expression.starts_with(['=', '>']) {
            return refuse("expected NAME=EXPRESSION, such as wait=mean_customers/admission_rate");
        } else if self.has_name(name) {
            return refuse(&format!("the name `{name}` is taken; choose another"));
        }
        self.add_measure(name, expression, &format!("the option `measure` {name}"))?;
        Ok(self)
    }

    /// Whether a parameter or a measure goes by this name.
    pub(crate) fn has_name(&self, name: &str) -> bool {
        let place = self.parameters().place(name);
        place.is_some_and(|place| !self.parameters()[place].is_unused)
            || self.schema.find_measure(name).is_ok()
    }

    /// Returns the new measure's place. `origin` names the expression in messages.
    pub(crate) fn add_measure(
        &mut self,
        name: &str,
        expression: &str,
        origin: &str,
    ) -> Result<usize, Error> {
        self.use_names_in(expression)?;
        self.push_measure(Addition {
            name: name.to_owned(),
            expression: expression.to_owned(),
            origin: origin.to_owned(),
        })
    }

    fn push_measure(&mut self, addition: Addition) -> Result<usize, Error> {
        let Addition {
            name,
            expression,
            origin,
        } = &addition;
        let formula = twinstock_prism::parse_formula(origin, expression, &self.schema)?;
        let schema = Arc::make_mut(&mut self.schema);
        let place = schema.measures.len();
        schema.measure(name, formula);
        schema.fingerprint += &format!("\nmeasure {name}={}", expression.trim());
        if name == Schema::COST {
            schema.cost = Some(place);
        }
        self.additions.push(addition);
        Ok(place)
    }

    /// The family's parameters and measures.
    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    /// The family's parameters.
    pub fn parameters(&self) -> &Parameters {
        &self.schema.parameters
    }

    /// Things to tell the user about how its file was read.
    pub fn warnings(&self) -> &[String] {
        &self.provenance.warnings
    }

    /// The given values with some changed.
    pub(crate) fn values_with(&self, changes: &[(usize, f64)]) -> Values {
        let mut values = self.values.clone();
        self.family.assign(&mut values, changes);
        values
    }

    /// Its own values, with those that follow from the others where that can be worked out.
    pub(crate) fn own_values(&self) -> Values {
        let complete = self.complete(&self.values);
        complete.unwrap_or_else(|_| self.values.clone())
    }

    /// Refuses a parameter that must be given, and that neither has a value nor will get one.
    pub(crate) fn check_given(&self, will_get_one: impl Fn(usize) -> bool) -> Result<(), Error> {
        let mut values = self.values.clone();
        let mut is_one_missing = false;
        for (place, parameter) in self.parameters().listed() {
            if will_get_one(place) {
                values.set(place, 1.0);
            }
            is_one_missing |= parameter.is_required && values.get(place).is_none();
        }
        if is_one_missing {
            self.complete(&values)?;
        }
        Ok(())
    }

    /// Checks values, and fills in those that follow from the others.
    pub(crate) fn complete(&self, values: &Values) -> Result<Values, Error> {
        // A kernel's family has errors of its own for these, which callers match on.
        if self.kernel.is_some() {
            return Ok(self.family.complete(values)?);
        }
        for (place, parameter) in self.parameters().listed() {
            let checked = values.get(place).map(|value| parameter.check(value));
            checked.transpose().map_err(Invalid::message)?;
        }
        let complete = self.family.complete(values)?;
        let mut listed = self.parameters().listed();
        match listed.find(|&(place, _)| complete.get(place).is_none()) {
            Some((_, missing)) => Err(Invalid::message(format!("`{missing}` has no value")).into()),
            None => Ok(complete),
        }
    }

    /// Something for every measure: from the lists for rewards and answers, and from `derive` for
    /// formulas. What is not in its list is `unknown`.
    ///
    /// `derive` gets a formula, and what has been found for all but the later formulas.
    pub(crate) fn for_all_measures<T: Copy>(
        &self,
        [of_rewards, of_answers]: [&[T]; 2],
        unknown: T,
        derive: impl Fn(&Formula, &[T]) -> T,
    ) -> Vec<T> {
        let mut of_rewards = of_rewards.iter().copied();
        let mut of_answers = of_answers.iter().copied();
        let measures = &self.schema.measures;
        let found = measures.iter().map(|measure| match measure.formula {
            Some(_) => None,
            None if measure.is_answer => of_answers.next(),
            None => of_rewards.next(),
        });
        let mut all: Vec<T> = found.map(|found| found.unwrap_or(unknown)).collect();
        for (place, measure) in measures.iter().enumerate() {
            if let Some(formula) = &measure.formula {
                all[place] = derive(formula, &all);
            }
        }
        all
    }

    /// Whether some measure is the answer to a further question.
    pub(crate) fn has_answers(&self) -> bool {
        self.schema.measures.iter().any(|measure| measure.is_answer)
    }

    /// Every measure, from the means of the rewards and the answers. One that leans on a NaN is NaN.
    pub(crate) fn derive(&self, values: &Values, found: [&[f64]; 2]) -> Vec<f64> {
        self.for_all_measures(found, f64::NAN, |formula, others| {
            formula.value(&|input| match input {
                Input::Parameter(place) => values[place],
                Input::Measure(place) => others.get(place).copied().unwrap_or(f64::NAN),
            })
        })
    }

    /// As [`derive`](Self::derive), where every measure must have a finite value.
    pub(crate) fn measures(&self, values: &Values, found: [&[f64]; 2]) -> Result<Vec<f64>, Error> {
        let measures = self.derive(values, found);
        let Some(place) = measures.iter().position(|value| !value.is_finite()) else {
            return Ok(measures);
        };
        let name = &self.schema.measures[place].name;
        let cause = format!("the measure `{name}` has no finite value; does it divide by 0?");
        Err(Invalid::message(cause).into())
    }
}

fn is_identifier(name: &str) -> bool {
    let is_letter = |letter: char| letter.is_ascii_alphabetic() || letter == '_';
    name.starts_with(is_letter)
        && name
            .chars()
            .all(|letter| is_letter(letter) || letter.is_ascii_digit())
}

impl From<&Self> for Problem {
    fn from(problem: &Self) -> Self {
        problem.clone()
    }
}

impl fmt::Debug for Problem {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let listed = self.parameters().listed();
        let entries = listed.map(|(place, parameter)| (&parameter.name, self.values.get(place)));
        out.debug_map().entries(entries).finish()
    }
}
