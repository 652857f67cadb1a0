//! Arithmetic on parameters and measures, with its derivative and its interval.

use crate::interval::{self, Interval};
use std::ops::{Add, Div, Mul, Neg, Sub};
use std::sync::Arc;

/// A number that a formula refers to, by its index in the schema.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Input {
    /// A parameter.
    Parameter(usize),
    /// A measure.
    Measure(usize),
}

/// A function of parameters and measures. It is built with `+`, `-`, `*`, `/` and its methods.
///
/// A comparison is 1 where it holds and 0 elsewhere.
#[derive(Clone, Debug)]
pub struct Formula(Arc<Node>);

#[derive(Debug)]
enum Node {
    Number(f64),
    Input(Input),
    Unary(Unary, Formula),
    Binary(Binary, Formula, Formula),
    Choice([Formula; 3]),
}

#[derive(Clone, Copy, Debug)]
enum Unary {
    Negate,
    Floor,
    Ln,
}

#[derive(Clone, Copy, Debug)]
enum Binary {
    Add,
    Multiply,
    Divide,
    Power,
    Min,
    Less,
    Equal,
}

/// A value and its derivative.
type Dual = [f64; 2];

/// A term whose factor does not move adds nothing, even where its slope is infinite.
fn chain_rule(slope: f64, change: f64) -> f64 {
    if change == 0.0 { 0.0 } else { slope * change }
}

impl Unary {
    fn dual(self, [a, da]: Dual) -> Dual {
        match self {
            Self::Negate => [-a, -da],
            Self::Floor => [a.floor(), 0.0],
            Self::Ln => [a.ln(), chain_rule(a.recip(), da)],
        }
    }

    fn interval(self, a: Interval) -> Interval {
        match self {
            Self::Negate => [-a[1], -a[0]],
            Self::Floor => a.map(f64::floor),
            Self::Ln => interval::ln(a),
        }
    }
}

impl Binary {
    fn dual(self, [a, da]: Dual, [b, db]: Dual) -> Dual {
        let (value, slopes) = match self {
            _ if a.is_nan() || b.is_nan() => (f64::NAN, [f64::NAN; 2]),
            Self::Add => (a + b, [1.0, 1.0]),
            Self::Multiply => (a * b, [b, a]),
            Self::Divide => (a / b, [b.recip(), -a / b / b]),
            Self::Power => (a.powf(b), [b * a.powf(b - 1.0), a.powf(b) * a.ln()]),
            Self::Min if a <= b => (a, [1.0, 0.0]),
            Self::Min => (b, [0.0, 1.0]),
            Self::Less => (f64::from(a < b), [0.0; 2]),
            Self::Equal => (f64::from(a == b), [0.0; 2]),
        };
        [value, chain_rule(slopes[0], da) + chain_rule(slopes[1], db)]
    }

    fn interval(self, a: Interval, b: Interval) -> Interval {
        match self {
            Self::Add => interval::add(a, b),
            Self::Multiply => interval::multiply(a, b),
            Self::Divide => interval::divide(a, b),
            Self::Power => interval::power(a, b),
            Self::Min => [a[0].min(b[0]), a[1].min(b[1])],
            Self::Less => interval::truth(a[1] < b[0], a[0] < b[1]),
            Self::Equal => {
                let is_same_point = a[0] == a[1] && a == b;
                interval::truth(is_same_point, a[0] <= b[1] && b[0] <= a[1])
            }
        }
    }
}

impl Formula {
    fn unary(self, operation: Unary) -> Self {
        Self(Arc::new(Node::Unary(operation, self)))
    }

    fn binary(self, operation: Binary, other: impl Into<Self>) -> Self {
        Self(Arc::new(Node::Binary(operation, self, other.into())))
    }

    /// This to the power of another.
    #[must_use]
    pub fn pow(self, exponent: impl Into<Self>) -> Self {
        self.binary(Binary::Power, exponent)
    }

    /// The lesser of two.
    #[must_use]
    pub fn min(self, other: impl Into<Self>) -> Self {
        self.binary(Binary::Min, other)
    }

    /// The greater of two.
    #[must_use]
    pub fn max(self, other: impl Into<Self>) -> Self {
        -(-self).min(-other.into())
    }

    /// Rounded down.
    #[must_use]
    pub fn floor(self) -> Self {
        self.unary(Unary::Floor)
    }

    /// The natural logarithm.
    #[must_use]
    pub fn ln(self) -> Self {
        self.unary(Unary::Ln)
    }

    /// Whether this is less than another.
    #[must_use]
    pub fn less_than(self, other: impl Into<Self>) -> Self {
        self.binary(Binary::Less, other)
    }

    /// Whether this equals another.
    #[must_use]
    pub fn equals(self, other: impl Into<Self>) -> Self {
        self.binary(Binary::Equal, other)
    }

    /// `then` where this is not 0, and `otherwise` where it is.
    #[must_use]
    pub fn choose(self, then: impl Into<Self>, otherwise: impl Into<Self>) -> Self {
        let parts = [self, then.into(), otherwise.into()];
        Self(Arc::new(Node::Choice(parts)))
    }

    /// Whether it refers to any measure.
    pub fn has_measures(&self) -> bool {
        match &*self.0 {
            Node::Number(_) => false,
            Node::Input(input) => matches!(input, Input::Measure(_)),
            Node::Unary(_, operand) => operand.has_measures(),
            Node::Binary(_, left, right) => left.has_measures() || right.has_measures(),
            Node::Choice(parts) => parts.iter().any(Self::has_measures),
        }
    }

    /// Its value, given that of each input.
    pub fn value(&self, input: &dyn Fn(Input) -> f64) -> f64 {
        self.with_derivative(&|index| [input(index), 0.0])[0]
    }

    /// Its value and its derivative, given those of each input.
    pub fn with_derivative(&self, input: &dyn Fn(Input) -> [f64; 2]) -> [f64; 2] {
        let of = |part: &Self| part.with_derivative(input);
        match &*self.0 {
            Node::Number(value) => [*value, 0.0],
            Node::Input(index) => input(*index),
            Node::Unary(operation, a) => operation.dual(of(a)),
            Node::Binary(operation, a, b) => operation.dual(of(a), of(b)),
            Node::Choice([condition, then, otherwise]) => match of(condition)[0] {
                0.0 => of(otherwise),
                value if value.is_nan() => [f64::NAN; 2],
                _ => of(then),
            },
        }
    }

    /// An interval that holds its value, given one for each input. Rounding is included.
    pub fn interval(&self, input: &dyn Fn(Input) -> [f64; 2]) -> [f64; 2] {
        let of = |part: &Self| part.interval(input);
        match &*self.0 {
            Node::Number(value) => [*value; 2],
            Node::Input(index) => input(*index),
            Node::Unary(operation, a) => operation.interval(of(a)),
            Node::Binary(operation, a, b) => operation.interval(of(a), of(b)),
            Node::Choice([condition, then, otherwise]) => match of(condition) {
                [0.0, 0.0] => of(otherwise),
                [low, high] if low > 0.0 || high < 0.0 => of(then),
                _ => interval::union(of(then), of(otherwise)),
            },
        }
    }
}

impl From<f64> for Formula {
    fn from(value: f64) -> Self {
        Self(Arc::new(Node::Number(value)))
    }
}

impl From<Input> for Formula {
    fn from(input: Input) -> Self {
        Self(Arc::new(Node::Input(input)))
    }
}

impl Neg for Formula {
    type Output = Self;

    fn neg(self) -> Self {
        self.unary(Unary::Negate)
    }
}

impl<T: Into<Formula>> Add<T> for Formula {
    type Output = Self;

    fn add(self, other: T) -> Self {
        self.binary(Binary::Add, other)
    }
}

impl<T: Into<Formula>> Sub<T> for Formula {
    type Output = Self;

    fn sub(self, other: T) -> Self {
        self.binary(Binary::Add, -other.into())
    }
}

impl<T: Into<Formula>> Mul<T> for Formula {
    type Output = Self;

    fn mul(self, other: T) -> Self {
        self.binary(Binary::Multiply, other)
    }
}

impl<T: Into<Formula>> Div<T> for Formula {
    type Output = Self;

    fn div(self, other: T) -> Self {
        self.binary(Binary::Divide, other)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn samples() -> Vec<Formula> {
        let x = || Formula::from(Input::Parameter(0));
        vec![
            (x() - 1.0) * x() / (x() + 3.0),
            x().pow(2.0) - x().pow(3.0),
            Formula::from(2.0).pow(x()),
            (x() * x() + 0.5).ln(),
            x().max(0.25).min(x() * x()),
            x().less_than(0.4).choose(x() * 7.0, x().floor()),
        ]
    }

    #[test]
    fn derivatives_match_differences() {
        for formula in samples() {
            for at in [-1.3, 0.1, 0.7, 2.2] {
                let [_, derivative] = formula.with_derivative(&|_| [at, 1.0]);
                let rise = formula.value(&|_| at + 1e-6) - formula.value(&|_| at - 1e-6);
                assert!((derivative - rise / 2e-6).abs() < 1e-7, "{formula:?}, {at}");
            }
        }
    }

    #[test]
    fn intervals_hold_every_value_and_shrink_to_a_point() {
        for formula in samples() {
            let [low, high] = formula.interval(&|_| [-0.5, 1.5]);
            for step in 0..=200 {
                let value = formula.value(&|_| f64::from(step) / 100.0 - 0.5);
                assert!(low <= value && value <= high, "{formula:?}, {step}");
            }
            let [low, high] = formula.interval(&|_| [0.7; 2]);
            assert!(high - low < 1e-14, "{formula:?}");
        }
    }
}
