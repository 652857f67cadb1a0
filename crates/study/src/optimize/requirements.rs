//! All that a policy must meet: bounds on measures, and expressions over keys and measures.

use crate::Constraint;
use std::sync::Arc;
use twinstock_check::finding::Enclosure;
use twinstock_formats::number::shortest;
use twinstock_model::option::REQUIRE;
use twinstock_model::{Formula, Input, Schema, Values};
use twinstock_prism::{Condition, parse_condition};
use twinstock_report::{Error, Invalid};

/// Two sides over keys count as equal within this share, so that 0.1·3 fits a budget of 0.3.
const ROUNDING: f64 = 1e-14;

#[derive(Clone)]
pub(super) struct Expression {
    pub text: String,
    condition: Arc<Condition>,
    is_over_keys: bool,
}

impl Expression {
    pub fn parse(text: &str, schema: &Schema) -> Result<Self, Error> {
        let text = text.trim().replace('≤', "<=").replace('≥', ">=");
        let condition = parse_condition(&REQUIRE.to_string(), &text, schema)?;
        let is_over_keys = !condition.formula.has_measures();
        // A measure is never exactly a given number, so that is a slip.
        if !is_over_keys && !text.contains(['<', '>']) {
            return Err(Invalid::Requirement { text }.into());
        }
        Ok(Self {
            text,
            condition: Arc::new(condition),
            is_over_keys,
        })
    }

    fn sides(&self, values: &Values, measures: &[f64]) -> Option<([f64; 2], bool)> {
        let (sides, may_be_equal) = self.condition.inequality.as_ref()?;
        Some((
            sides
                .each_ref()
                .map(|side| value_of(side, values, measures)),
            *may_be_equal,
        ))
    }

    /// As [`Constraint::violation`]. One that has no value is not met.
    fn violation(&self, values: &Values, measures: &[f64]) -> f64 {
        let Some(([small, large], may_be_equal)) = self.sides(values, measures) else {
            return f64::from(value_of(&self.condition.formula, values, measures) != 1.0);
        };
        let gap = (small - large)
            / small
                .abs()
                .min(large.abs())
                .max(f64::from(small == 0.0 || large == 0.0));
        let is_equal = small == large || (self.is_over_keys && gap.abs() <= ROUNDING);
        match if is_equal {
            may_be_equal
        } else {
            small < large
        } {
            true => 0.0,
            false if gap.is_finite() => gap.max(f64::MIN_POSITIVE),
            false => f64::MAX.sqrt(),
        }
    }
}

fn value_of(formula: &Formula, values: &Values, measures: &[f64]) -> f64 {
    formula.value(&|input| match input {
        Input::Parameter(index) => values[index],
        Input::Measure(index) => measures[index],
    })
}

#[derive(Clone)]
pub(super) struct Requirements {
    bounds: Vec<Constraint>,
    expressions: Vec<Expression>,
    /// Each bound's measure's name.
    names: Vec<String>,
}

impl Requirements {
    pub fn new(
        bounds: &[Constraint],
        expressions: &[String],
        schema: &Schema,
    ) -> Result<Self, Error> {
        Ok(Self {
            bounds: bounds.to_vec(),
            expressions: expressions
                .iter()
                .map(|text| Expression::parse(text, schema))
                .collect::<Result<_, _>>()?,
            names: bounds
                .iter()
                .map(|bound| schema.measures[bound.measure].name.clone())
                .collect(),
        })
    }

    pub fn texts(&self) -> Vec<String> {
        let bounds = self
            .names
            .iter()
            .zip(&self.bounds)
            .map(|(name, bound)| format!("{name}{bound}"));
        bounds
            .chain(
                self.expressions
                    .iter()
                    .map(|expression| expression.text.clone()),
            )
            .collect()
    }

    fn over_keys(&self) -> impl Iterator<Item = &Expression> {
        self.expressions
            .iter()
            .filter(|expression| expression.is_over_keys)
    }

    /// Whether some can be decided without a solve.
    pub fn can_prune(&self) -> bool {
        self.over_keys().next().is_some()
    }

    /// How far these values are from meeting those. It is 0 if they do.
    pub fn violation_of_keys(&self, values: &Values) -> f64 {
        self.over_keys().fold(0.0, |sum, expression| {
            sum + expression.violation(values, &[])
        })
    }

    fn violations(&self, values: &Values, measures: &[f64]) -> impl Iterator<Item = f64> {
        let bounds = self
            .bounds
            .iter()
            .map(move |bound| bound.violation(measures));
        bounds.chain(
            self.expressions
                .iter()
                .map(move |expression| expression.violation(values, measures)),
        )
    }

    /// The relative amounts by which they are missed, added up.
    pub fn violation(&self, values: &Values, measures: &[f64]) -> f64 {
        self.violations(values, measures)
            .fold(0.0, |sum, amount| sum + amount)
    }

    /// Whether some is about a measure that is NaN.
    pub fn lack_a_value(&self, values: &Values, measures: &[f64]) -> bool {
        let lacks = |expression: &Expression| {
            value_of(&expression.condition.formula, values, measures).is_nan()
        };
        self.bounds
            .iter()
            .any(|bound| measures[bound.measure].is_nan())
            || self.expressions.iter().any(lacks)
    }

    /// A warning for each that the errors of the measures leave undecided.
    pub fn close_calls(&self, values: &Values, measures: &[Enclosure]) -> Vec<String> {
        let bounds = self.bounds.iter().map(|bound| {
            let found = measures[bound.measure];
            bound.holds_for(found.low) != bound.holds_for(found.high)
        });
        let expressions = self.expressions.iter().map(|expression| {
            let [low, high] = expression.condition.formula.interval(&|input| match input {
                Input::Parameter(index) => [values[index]; 2],
                Input::Measure(index) => [measures[index].low, measures[index].high],
            });
            // Rounding outward may blur a truth value a little.
            !expression.is_over_keys && high - low > 0.5
        });
        let undecided = bounds
            .chain(expressions)
            .enumerate()
            .filter(|entry| entry.1);
        let warning = |(at, _): (usize, bool)| {
            let text: &String = &self.texts()[at];
            format!(
                "the requirement {text} is within the error of its measures, so it may go either way"
            )
        };
        undecided.map(warning).collect()
    }

    /// For each that is missed, its text and what is attained.
    pub fn misses(&self, values: &Values, measures: &[f64]) -> Vec<String> {
        let shown = |value: f64| {
            shortest(format!("{value:.5e}").parse().unwrap_or(value))
                .trim_end_matches(".0")
                .to_owned()
        };
        let bounds = self
            .bounds
            .iter()
            .map(|bound| format!(" (it has {})", shown(measures[bound.measure])));
        let expressions =
            self.expressions
                .iter()
                .map(|expression| match expression.sides(values, measures) {
                    Some((sides, _)) => {
                        format!(" (by {})", shown(sides[0] - sides[1]))
                    }
                    None => String::new(),
                });
        let described = self.texts().into_iter().zip(bounds.chain(expressions));
        let missed = described
            .zip(self.violations(values, measures))
            .filter(|entry| entry.1 > 0.0);
        missed
            .map(|((text, attained), _)| text + &attained)
            .collect()
    }
}
