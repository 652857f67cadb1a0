//! The combinations of several keys' values.

use crate::{Invalid, Vary};

/// The most combinations that are ever gone through one by one.
const MAX_COMBINATIONS: f64 = 1e9;

pub(crate) fn check_distinct(varied: &[Vary]) -> Result<(), Invalid> {
    let repeated = (0..varied.len()).find(|&at| {
        varied[..at]
            .iter()
            .any(|other| other.key() == varied[at].key())
    });
    repeated.map_or(Ok(()), |at| {
        Err(Invalid::VariedTwice {
            key: varied[at].key(),
        })
    })
}

pub(crate) fn combinations(varied: &[Vary]) -> f64 {
    varied
        .iter()
        .map(|vary| vary.values().count() as f64)
        .product()
}

pub(crate) fn within_limit(count: f64) -> Result<u64, Invalid> {
    if count <= MAX_COMBINATIONS {
        Ok(count as u64)
    } else {
        Err(Invalid::TooManyCombinations {
            count,
            limit: MAX_COMBINATIONS,
        })
    }
}

/// The digits of `number` in a mixed base. The last changes fastest.
pub(crate) fn digits(mut number: u64, bases: impl DoubleEndedIterator<Item = u64>) -> Vec<u64> {
    let digit = |base| {
        let digit = number % base;
        number /= base;
        digit
    };
    let mut digits: Vec<u64> = bases.rev().map(digit).collect();
    digits.reverse();
    digits
}

/// The place in each list of the combination with this number.
pub(crate) fn places(varied: &[Vary], number: u64) -> Vec<u64> {
    digits(number, varied.iter().map(|vary| vary.values().count()))
}
