//! A single state, as users write it.

use crate::error::quoted;
use twinstock_model::{StateSpace, Variable, names};

/// A variable's value as text.
pub(crate) fn value_text(variable: &Variable, value: i64) -> String {
    if variable.is_boolean {
        (value != 0).to_string()
    } else {
        value.to_string()
    }
}

pub(crate) fn parse_value(variable: &Variable, text: &str) -> Option<i64> {
    match &text.trim().to_lowercase()[..] {
        "true" if variable.is_boolean => Some(1),
        "false" if variable.is_boolean => Some(0),
        digits => digits.strip_suffix(".0").unwrap_or(digits).parse().ok(),
    }
}

/// A state's name, or the values of its variables as `i=0,k=3`. `None` if it has only a number.
pub fn state_name(state: usize, space: &dyn StateSpace) -> Option<String> {
    let variables = space.variables();
    if variables.is_empty() {
        return space.names().get(state).cloned();
    }
    let mut values = vec![0; variables.len()];
    space.values(state, &mut values);
    Some(settings(variables, &values))
}

fn settings(variables: &[Variable], values: &[i64]) -> String {
    let setting = |(variable, &value): (&Variable, &i64)| {
        format!("{}={}", variable.name, value_text(variable, value))
    };
    let settings: Vec<String> = variables.iter().zip(values).map(setting).collect();
    settings.join(",")
}

/// The state that a user means: by the values of its variables, by name, or by its number from 0.
///
/// Values are given in order, or as `name=value`. Those left out are then as in the state `own`.
pub fn parse_state(text: &str, space: &dyn StateSpace, own: usize) -> Result<usize, String> {
    let bare = text.trim().trim_matches(['(', ')']);
    let found = match space.variables() {
        [] => by_name_or_number(text, bare, space.names()),
        _ => by_values(bare, space, own),
    };
    found.map_err(|cause| format!("the start {} {cause}", quoted(text)))
}

/// The values of the variables that a user means, within their ranges. Those left out are as in `own`.
pub fn parse_values(text: &str, variables: &[Variable], own: &[i64]) -> Result<Vec<i64>, String> {
    let bare = text.trim().trim_matches(['(', ')']);
    let is_within = |values: &[i64]| {
        variables
            .iter()
            .zip(values)
            .all(|(variable, value)| variable.range.contains(value))
    };
    given_values(bare, variables, variables.len(), own.to_vec())
        .and_then(|values| {
            if is_within(&values) {
                Ok(values)
            } else {
                Err(outside(&values, variables))
            }
        })
        .map_err(|cause| format!("the start {} {cause}", quoted(text)))
}

fn by_name_or_number(text: &str, bare: &str, names: &[String]) -> Result<usize, String> {
    let named = names.iter().position(|name| name == text || name == bare);
    // Where a name is a number, another number could be taken for a name too.
    let has_numbers_for_names = names.iter().any(|name| name.parse::<usize>().is_ok());
    let numbered = bare.parse().ok().filter(|_| !has_numbers_for_names);
    named.or(numbered).ok_or_else(|| match names.first() {
        Some(name) => format!("is not a state's name, such as {}", quoted(name)),
        None => "is not a state's number, from 0".to_owned(),
    })
}

fn by_values(text: &str, space: &dyn StateSpace, own: usize) -> Result<usize, String> {
    let variables = space.variables();
    let mut values = vec![0; variables.len()];
    space.values(own, &mut values);
    let values = given_values(text, variables, space.leading_variables(), values)?;
    space
        .find(&values)
        .ok_or_else(|| outside(&values, variables))
}

/// `values` with those that the text gives. In order, it gives at least so many `leading` ones.
fn given_values(
    text: &str,
    variables: &[Variable],
    leading: usize,
    mut values: Vec<i64>,
) -> Result<Vec<i64>, String> {
    let example = settings(variables, &values);
    let items: Vec<&str> = text.split([',', '&']).collect();
    let is_in_order = !text.contains('=');
    let malformed =
        || format!("must give every variable in order, or some by name, as in {example}");
    if is_in_order && !(leading..=variables.len()).contains(&items.len()) {
        return Err(malformed());
    }
    let mut is_given = vec![false; variables.len()];
    for (position, item) in items.into_iter().enumerate() {
        let (index, value) = match item.split_once('=') {
            Some((name, value)) => (place_of(name.trim(), variables)?, value),
            None if is_in_order => (position, item),
            None => return Err(malformed()),
        };
        if std::mem::replace(&mut is_given[index], true) {
            return Err(format!("gives `{}` twice", variables[index].name));
        }
        values[index] = parse_value(&variables[index], value).ok_or_else(malformed)?;
    }
    Ok(values)
}

fn place_of(name: &str, variables: &[Variable]) -> Result<usize, String> {
    let all = || variables.iter().map(|variable| &variable.name[..]);
    all().position(|known| known == name).ok_or_else(|| {
        let nearest = names::nearest(name, all().zip(all()));
        format!("has an {}", names::unknown("variable", name, nearest))
    })
}

/// Why no state has these values.
fn outside(values: &[i64], variables: &[Variable]) -> String {
    if variables
        .iter()
        .zip(values)
        .all(|(variable, value)| variable.range.contains(value))
    {
        return "cannot be reached from the model's own initial state".to_owned();
    }
    let ends = |end: fn(&Variable) -> i64| {
        let texts = variables
            .iter()
            .map(|variable| value_text(variable, end(variable)));
        texts.collect::<Vec<_>>().join(",")
    };
    let least = ends(|variable| *variable.range.start());
    let most = ends(|variable| *variable.range.end());
    format!("is outside the model, which goes from {least} up to {most}")
}
