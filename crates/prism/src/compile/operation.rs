//! The elementary operations. Every value is a double, and a truth value is 0 or 1.

use crate::syntax::INTEGER_LIMIT;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operation {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    /// NaN for a negative exponent.
    IntegerPower,
    /// NaN for a divisor that is not positive.
    Modulo,
    Log,
    Min,
    Max,
    Less,
    AtMost,
    Equal,
    Unequal,
    /// Of the first operand, as are the next two.
    Floor,
    Round,
    /// NaN if it is too large to be an exact integer.
    Checked,
    /// The first, unless the second is NaN.
    Unless,
    /// The second where the first is not 0, and otherwise the third.
    Select,
}

/// Runs `$body` with `$apply` bound to the operation's function, so that each gets a loop of its own.
macro_rules! dispatch {
    ($operation:expr, $apply:ident => $body:expr; $($name:ident $function:expr,)*) => {
        match $operation {
            $(Operation::$name => {
                let $apply = $function;
                $body
            })*
        }
    };
}

fn integer_power(base: f64, exponent: f64) -> f64 {
    if exponent < 0.0 || exponent.is_nan() {
        f64::NAN
    } else if exponent <= 64.0 {
        // Repeated products are exact, where the system's `pow` need not be.
        base.powi(exponent as i32)
    } else {
        base.powf(exponent)
    }
}

/// As in PRISM, there is none to a base of 0, 1 or infinity.
fn logarithm(value: f64, base: f64) -> f64 {
    let divisor = base.ln();
    if divisor.is_normal() {
        value.ln() / divisor
    } else {
        f64::NAN
    }
}

/// A tie goes upward.
fn round(value: f64) -> f64 {
    let below = value.floor();
    below + f64::from(value - below >= 0.5)
}

impl Operation {
    /// Fills `out` from three columns that are at least as long.
    pub fn apply_to_columns(self, [a, b, c]: [&[f64]; 3], out: &mut [f64]) {
        let truth = |holds: bool| if holds { 1.0 } else { 0.0 };
        dispatch!(
            self,
            apply => for (((out, &a), &b), &c) in out.iter_mut().zip(a).zip(b).zip(c) {
                *out = apply(a, b, c);
            };
            Add |a: f64, b: f64, _| a + b,
            Subtract |a: f64, b: f64, _| a - b,
            Multiply |a: f64, b: f64, _| a * b,
            Divide |a: f64, b: f64, _| a / b,
            Power |a: f64, b: f64, _| a.powf(b),
            IntegerPower |a, b, _| integer_power(a, b),
            Modulo |a: f64, b: f64, _| if b > 0.0 { a.rem_euclid(b) + 0.0 } else { f64::NAN },
            Log |a: f64, b: f64, _| logarithm(a, b),
            Min |a: f64, b: f64, _| if a < b || a.is_nan() { a } else { b },
            Max |a: f64, b: f64, _| if a > b || a.is_nan() { a } else { b },
            Less |a: f64, b: f64, _| truth(a < b),
            AtMost |a: f64, b: f64, _| truth(a <= b),
            Equal |a: f64, b: f64, _| truth(a == b),
            Unequal |a: f64, b: f64, _| truth(a != b),
            Floor |a: f64, _, _| a.floor(),
            Round |a: f64, _, _| round(a),
            Checked |a: f64, _, _| if a.abs() < INTEGER_LIMIT { a } else { f64::NAN },
            Unless |a: f64, b: f64, _| if b.is_nan() { b } else { a },
            Select |a: f64, b: f64, c: f64| if a != 0.0 { b } else { c },
        )
    }

    pub fn apply(self, operands: [f64; 3]) -> f64 {
        let mut out = [0.0];
        self.apply_to_columns([&operands[..1], &operands[1..2], &operands[2..]], &mut out);
        out[0]
    }

    /// A range that holds every result for operands in these ranges.
    pub fn range(self, [a, b, c]: [Range; 3]) -> Range {
        let Some((a, b)) = a.ends().zip(b.ends()) else {
            return self.range_of_unknown(a, b, c);
        };
        let corners = [(0, 0), (0, 1), (1, 0), (1, 1)];
        let at_corners =
            || Range::around(corners.map(|(left, right)| self.apply([a[left], b[right], 0.0])));
        let are_points = a[0] == a[1] && b[0] == b[1];
        let are_apart = a[1] < b[0] || b[1] < a[0];
        match self {
            Self::Select if a[0] > 0.0 => Range::Between(b),
            Self::Select if a[1] == 0.0 => c,
            Self::Select => Range::Between(b).union(c),
            Self::Equal | Self::Unequal if !are_points && !are_apart => Range::TRUTH,
            Self::Divide if b[0] <= 0.0 && b[1] >= 0.0 => Range::Unknown,
            Self::Modulo if !are_points && b[0] > 0.0 => Range::Between([0.0, b[1]]),
            Self::Power | Self::IntegerPower if a[0] > 0.0 || (a[0] == 0.0 && b[0] > 0.0) => {
                at_corners()
            }
            Self::Log if b[0] == b[1] => at_corners(),
            Self::Power | Self::IntegerPower | Self::Modulo | Self::Log if !are_points => {
                Range::Unknown
            }
            // The rest are monotonic in each operand, and so is rounding.
            _ => at_corners(),
        }
    }

    fn range_of_unknown(self, a: Range, b: Range, c: Range) -> Range {
        match self {
            Self::Less | Self::AtMost | Self::Equal | Self::Unequal => Range::TRUTH,
            Self::Select if a == Range::Between([0.0; 2]) => c,
            Self::Select => b.union(c),
            _ => Range::Unknown,
        }
    }
}

/// The values that an expression can take.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Range {
    /// Finite ends, and never NaN.
    Between([f64; 2]),
    Unknown,
}

impl Range {
    const TRUTH: Self = Self::Between([0.0, 1.0]);

    pub fn around(values: [f64; 4]) -> Self {
        if !values.iter().all(|value| value.is_finite()) {
            return Self::Unknown;
        }
        let least = values.into_iter().fold(f64::INFINITY, f64::min);
        let most = values.into_iter().fold(f64::NEG_INFINITY, f64::max);
        Self::Between([least, most])
    }

    pub fn ends(self) -> Option<[f64; 2]> {
        match self {
            Self::Between(ends) => Some(ends),
            Self::Unknown => None,
        }
    }

    fn union(self, other: Self) -> Self {
        match self.ends().zip(other.ends()) {
            Some((ours, theirs)) => Self::around([ours[0], ours[1], theirs[0], theirs[1]]),
            None => Self::Unknown,
        }
    }
}
