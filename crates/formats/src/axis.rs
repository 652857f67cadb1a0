//! A parameter and the values to try for it.

use crate::error::quoted;
use crate::number::{self, Notation};
use crate::{List, ReadError};
use std::fmt::Display;
use twinstock_model::option::VARY;
use twinstock_model::{Parameter, Parameters};

/// One parameter's values in a grid or a search.
#[derive(Clone, Debug)]
pub struct Axis {
    place: usize,
    parameter: Parameter,
    values: List,
}

fn refusal(subject: impl Display, cause: impl Display) -> ReadError {
    ReadError::new(format_args!("{VARY} {subject}"), None, cause)
}

impl Axis {
    /// Checks the values against the own range of the parameter at this index.
    pub fn new(parameters: &Parameters, place: usize, values: List) -> Result<Self, ReadError> {
        let parameter = parameters[place].clone();
        if let Some(relation) = &parameter.restates {
            return Err(refusal(
                &parameter,
                format_args!("{relation}, so vary that"),
            ));
        }
        for value in values.samples() {
            parameter
                .check(value)
                .map_err(|cause| refusal(&parameter, cause))?;
        }
        Ok(Self::checked_before(place, parameter, values))
    }

    pub(crate) fn checked_before(place: usize, parameter: Parameter, values: List) -> Self {
        Self {
            place,
            parameter,
            values,
        }
    }

    /// Reads `NAME=LIST`.
    pub fn parse(text: &str, parameters: &Parameters) -> Result<Self, ReadError> {
        let refuse = |cause: String| refusal(quoted(text), cause);
        let malformed = || refuse("expected KEY=LIST, such as s1=1..7".to_owned());
        let (name, list) = text.split_once('=').ok_or_else(malformed)?;
        let place = parameters.find(name).map_err(refuse)?;
        let read = |item: &str| number::parse_as(parameters[place].kind, item, Notation::Points);
        Self::new(parameters, place, List::parse(list, read).map_err(refuse)?)
    }

    /// The parameter's index in its family.
    pub fn place(&self) -> usize {
        self.place
    }

    /// The parameter.
    pub fn parameter(&self) -> &Parameter {
        &self.parameter
    }

    /// Its values.
    pub fn values(&self) -> &List {
        &self.values
    }
}

impl PartialEq for Axis {
    fn eq(&self, other: &Self) -> bool {
        self.place == other.place && self.values == other.values
    }
}
