//! The best rule for some constants of a text model, each of which may take a value of its own in every state.

mod objective;
mod record;
mod rule;
mod solve;
mod words;

pub use record::{Decision, FixedChoice, Rule};
pub use solve::control;

use crate::{Sense, grid};
use twinstock_formats::Axis;
use twinstock_model::option::{DECIDE, DISCOUNT, VARY, respell};
use twinstock_model::{Kind, Values};
use twinstock_problem::Problem;
use twinstock_report::{Error, Invalid};

/// The most combinations of the decided values.
const MOST_CHOICES: f64 = 1024.0;

const DISCOUNTS: std::ops::RangeInclusive<f64> = 1e-50..=1e50;

/// What to decide, and to what end.
#[derive(Clone, Debug)]
#[must_use]
pub struct Control {
    /// It gives the constants that are not decided.
    pub problem: Problem,
    pub(crate) axes: Vec<Axis>,
    sought: Option<(Sense, String)>,
    discount: Option<f64>,
}

impl Control {
    /// By default it minimises the long-run mean of `total_cost`.
    pub fn new(problem: Problem) -> Self {
        Self {
            problem,
            axes: Vec::new(),
            sought: None,
            discount: None,
        }
    }

    /// Adds a constant to decide, as `NAME=LIST`. A `bool` needs no list.
    pub fn decide(mut self, text: &str) -> Result<Self, Error> {
        self.problem.text_to_control()?;
        let parameters = self.problem.parameters();
        let listed = match text.contains('=') {
            true => text.to_owned(),
            false
                if parameters[parameters.find(text.trim()).map_err(Invalid::message)?].kind
                    == Kind::Boolean =>
            {
                format!("{text}=false,true")
            }
            false => {
                return Err(Invalid::message(format!(
                    "{DECIDE} {text}: only a bool needs no list; write {text}=1,2,3 or the like"
                ))
                .into());
            }
        };
        let spell = |option| if option == VARY { DECIDE } else { option }.to_string();
        self.axes.push(
            Axis::parse(&listed, parameters)
                .map_err(|error| Invalid::message(respell(&error.to_string(), spell)))?,
        );
        let count = grid::combinations(&self.axes);
        if grid::check_distinct(&self.axes).is_err() {
            return Err(Invalid::message(format!(
                "{DECIDE} {text}: that constant is decided already"
            ))
            .into());
        } else if count > MOST_CHOICES {
            return Err(Invalid::message(format!(
                "{DECIDE}: there are {count} choices in each state, and the limit is {MOST_CHOICES}"
            ))
            .into());
        }
        Ok(self)
    }

    /// Seeks the least or the greatest value of a sum of measures times fixed weights.
    pub fn seek(self, sense: Sense, objective: &str) -> Self {
        Self {
            sought: Some((sense, objective.trim().to_owned())),
            ..self
        }
    }

    /// Seeks the total from the start, discounted at this rate, in place of the long-run mean.
    pub fn discount(self, rate: f64) -> Result<Self, Error> {
        if !DISCOUNTS.contains(&rate) {
            return Err(Invalid::message(format!(
                "{DISCOUNT} is {rate:?}, but must be a rate from {:e} to {:e}",
                DISCOUNTS.start(),
                DISCOUNTS.end()
            ))
            .into());
        }
        Ok(Self {
            discount: Some(rate),
            ..self
        })
    }

    /// The indices of the decided constants.
    pub(crate) fn indices(&self) -> Vec<usize> {
        grid::indices(&self.axes)
    }

    /// Refuses what is wrong whatever the other constants are.
    pub(crate) fn check(&self) -> Result<(), Error> {
        self.problem.text_to_control()?;
        if self.axes.is_empty() {
            return Err(Invalid::message(format!(
                "there is nothing to decide; name a constant in {DECIDE}"
            ))
            .into());
        }
        objective::Objective::parse(self).map(drop)
    }

    /// Its settings other than the decided values, each after its option's name.
    pub(crate) fn settings(&self) -> Vec<(&'static str, String)> {
        let sought = self.sought.iter().map(|(sense, text)| {
            (
                if *sense == Sense::Minimize {
                    "minimize"
                } else {
                    "maximize"
                },
                text.clone(),
            )
        });
        sought
            .chain(self.discount.map(|rate| ("discount", format!("{rate:?}"))))
            .collect()
    }

    /// The values of every constant under each choice. The last decided constant changes fastest.
    fn cases(&self) -> Result<Vec<Values>, Error> {
        let values = |choice| {
            self.problem
                .complete(&self.problem.values_with(&grid::changes(
                    &self.axes,
                    &grid::positions(&self.axes, choice),
                )))
        };
        (0..grid::combinations(&self.axes) as u64)
            .map(values)
            .collect()
    }
}
