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
const FULL_DIGITS: u32 = 16;

impl Precision {
    #[inline]
    pub fn see(&mut self, number: &[u8]) {
        if self.digits >= FULL_DIGITS
            || (number.len() <= LEAST_DIGITS as usize && !number.contains(&b'e') && !number.contains(&b'E'))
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
        self.merge(Self { digits, decimals, has_exponents: false });
    }

    pub fn merge(&mut self, other: Self) {
        self.digits = self.digits.max(other.digits);
        self.decimals = self.decimals.max(other.decimals);
        self.has_exponents |= other.has_exponents;
    }

    /// Tells whether a printed `total` can be the sum of `terms` printed numbers that add up to `sum`.
    pub fn agreement(self) -> impl Fn(f64, f64, usize) -> bool {
        let half_unit = |places: u32| 0.5 * 10f64.powi(-(places.clamp(LEAST_DIGITS, 400) as i32));
        let relative = 10.0 * half_unit(self.digits);
        let absolute = if self.has_exponents || self.digits >= FULL_DIGITS { 0.0 } else { half_unit(self.decimals) };
        move |total, sum, terms| {
            let numbers = terms as f64 + 1.0;
            (total - sum).abs()
                <= (relative + 4.0 * numbers * f64::EPSILON) * (total.abs() + sum.abs()) + numbers * absolute
        }
    }
}
