//! Non-negative numbers with a double's precision and no limit to their range. A chain may pass
//! through probabilities of 1e-500 and come back to ones that matter.

/// `mantissa` · 2^`exponent`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ExtendedFloat {
    mantissa: f64,
    exponent: i64,
}

/// 2^`exponent` for exponents up to 1023, and 0 below the normal range.
#[inline(always)]
pub(crate) fn power_of_two(exponent: i64) -> f64 {
    f64::from_bits(((exponent + 1023).max(0) as u64) << 52)
}

impl ExtendedFloat {
    pub const ZERO: Self = Self {
        mantissa: 0.0,
        exponent: i64::MIN / 4,
    };

    /// The magnitude of a finite double.
    #[inline(always)]
    pub fn new(value: f64) -> Self {
        let (value, shift) = if value.abs() < f64::MIN_POSITIVE {
            (value * power_of_two(64), 64)
        } else {
            (value, 0)
        };
        let bits = value.abs().to_bits();
        let mantissa = f64::from_bits(bits & ((1 << 52) - 1) | 1023 << 52);
        if bits == 0 {
            Self::ZERO
        } else {
            Self {
                mantissa,
                exponent: (bits >> 52) as i64 - 1023 - shift,
            }
        }
    }

    /// With the mantissa back in [1, 2), from which sums and products let it drift.
    #[inline(always)]
    pub fn renormalized(self) -> Self {
        if self.mantissa == 0.0 {
            Self::ZERO
        } else {
            Self::new(self.mantissa).shifted(self.exponent)
        }
    }

    /// ⌊log₂⌋, and very low for zero.
    pub fn log2(self) -> i64 {
        self.renormalized().exponent
    }

    #[inline(always)]
    pub fn shifted(self, bits: i64) -> Self {
        Self {
            exponent: self.exponent + bits,
            ..self
        }
    }

    #[inline(always)]
    pub fn add(&mut self, other: Self) {
        let exponent = self.exponent.max(other.exponent);
        let aligned = |term: Self| term.mantissa * power_of_two(term.exponent - exponent);
        *self = Self {
            mantissa: aligned(*self) + aligned(other),
            exponent,
        };
    }

    /// Adds `weight` · |`factor`|.
    #[inline(always)]
    pub fn add_product(&mut self, weight: Self, factor: f64) {
        let factor = Self::new(factor);
        self.add(Self {
            mantissa: weight.mantissa * factor.mantissa,
            exponent: weight.exponent + factor.exponent,
        });
    }

    /// The divisor must not be zero.
    #[inline(always)]
    pub fn divided_by(self, divisor: Self) -> Self {
        Self {
            mantissa: self.mantissa / divisor.mantissa,
            exponent: self.exponent - divisor.exponent,
        }
        .renormalized()
    }

    /// The nearest double, for a number that does not overflow one.
    pub fn to_f64(self) -> f64 {
        let half = self.exponent / 2;
        self.mantissa * power_of_two(half) * power_of_two(self.exponent - half)
    }
}

/// The values over their sum.
pub(crate) fn normalized(values: &[ExtendedFloat]) -> impl Iterator<Item = f64> {
    let total = sum(values);
    values
        .iter()
        .map(move |value| value.divided_by(total).to_f64())
}

/// By halves, so that a billion terms lose no more digits than a hundred.
fn sum(values: &[ExtendedFloat]) -> ExtendedFloat {
    let mut total = ExtendedFloat::ZERO;
    if values.len() > 64 {
        let (left, right) = values.split_at(values.len() / 2);
        total.add(sum(left));
        total.add(sum(right));
    } else {
        for &value in values {
            total.add(value);
        }
    }
    total
}
