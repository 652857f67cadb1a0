//! How far a file's printed numbers may lie from the ones that were meant.

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Precision {
    /// The most significant digits and the most decimals in any number.
    digits: u32,
    decimals: u32,
    has_exponents: bool,
}

/// `0.8` is more likely exact than rounded, so no file is taken to be coarser than this.
const LEAST_DIGITS: u32 = 3;
const USUAL_DIGITS: u32 = 6;
const FULL_DIGITS: u32 = 16;

impl Precision {
    /// That of a binary type.
    pub fn of_digits(digits: u32) -> Self {
        Self {
            digits,
            decimals: 0,
            has_exponents: true,
        }
    }

    #[inline]
    pub fn see(&mut self, number: &[u8]) {
        if self.digits >= FULL_DIGITS
            || (number.len() <= LEAST_DIGITS as usize
                && !number.contains(&b'e')
                && !number.contains(&b'E'))
        {
            return;
        }
        let (mut digits, mut decimals, mut in_fraction) = (0, 0, false);
        for &byte in number {
            match byte {
                b'0'..=b'9' => {
                    digits += u32::from(digits > 0 || byte != b'0');
                    decimals += u32::from(in_fraction);
                }
                b'.' | b',' => in_fraction = true,
                b'e' | b'E' => {
                    self.has_exponents = true;
                    break;
                }
                _ => {}
            }
        }
        self.merge(Self {
            digits,
            decimals,
            has_exponents: false,
        });
    }

    pub fn merge(&mut self, other: Self) {
        self.digits = self.digits.max(other.digits);
        self.decimals = self.decimals.max(other.decimals);
        self.has_exponents |= other.has_exponents;
    }

    /// As [`agreement`](Self::agreement), where the totals are printed to a precision of their own.
    pub fn agreement_with(self, totals: Self) -> impl Fn(f64, f64, usize) -> bool {
        let mut both = self;
        both.merge(totals);
        // Few digits may only show that the numbers are round, so six are assumed then.
        let fewest = self.digits.min(totals.digits);
        let digits = if fewest > LEAST_DIGITS {
            fewest
        } else {
            USUAL_DIGITS
        };
        let coarser = Self {
            digits,
            decimals: 0,
            has_exponents: true,
        }
        .agreement();
        let common = both.agreement();
        move |total, sum, terms| common(total, sum, terms) || coarser(total, sum, terms)
    }

    /// Whether a total differs from the sum of its terms only as its arithmetic would make it: it was
    /// summed in single precision, or is what P − I leaves of a number near 1.
    pub fn is_rounding(self, total: f64, sum: f64, terms: usize) -> bool {
        let difference = (total - sum).abs();
        let roundings = terms as f64 + 1.0;
        let is_from_one = total.abs() <= 1.0 && (total == 0.0 || total.abs() >= f64::EPSILON / 4.0);
        if is_from_one && difference <= roundings * f64::EPSILON {
            return true;
        }
        let printing = 10.0 * self.in_probability() * total.abs();
        let is_single = |value: f64| {
            let single = value as f32;
            (f64::from(single) - value).abs() <= printing || single.to_string().parse() == Ok(value)
        };
        let allowed = roundings * f64::from(f32::EPSILON);
        let is_single_from_one = total != 0.0 && is_from_one && {
            let stayed = f64::from((1.0 - total) as f32);
            let left = 1.0 - stayed;
            (left - total).abs() <= printing + f64::EPSILON
                || (left as f32).to_string().parse() == Ok(total)
        };
        (is_single(total) && difference <= allowed * total.abs())
            || (is_single_from_one && difference <= allowed)
    }

    /// How far printing may have moved a number below 1.
    pub fn in_probability(self) -> f64 {
        0.5 * 10f64.powi(-(self.digits.clamp(LEAST_DIGITS, FULL_DIGITS) as i32))
    }

    /// Tells whether a printed `total` can be the sum of `terms` printed numbers that add up to `sum`.
    pub fn agreement(self) -> impl Fn(f64, f64, usize) -> bool {
        let half_unit = |indices: u32| 0.5 * 10f64.powi(-(indices.clamp(LEAST_DIGITS, 400) as i32));
        let relative = 10.0 * half_unit(self.digits);
        let absolute = if self.has_exponents || self.digits >= FULL_DIGITS {
            0.0
        } else {
            half_unit(self.decimals)
        };
        move |total, sum, terms| {
            let numbers = terms as f64 + 1.0;
            (total - sum).abs()
                <= (relative + 4.0 * numbers * f64::EPSILON) * (total.abs() + sum.abs())
                    + numbers * absolute
        }
    }
}
