//! The combinations of several parameters' values.

use twinstock_formats::Axis;
use twinstock_formats::batch::MOST_CASES;
use twinstock_report::Invalid;

pub(crate) fn check_distinct(axes: &[Axis]) -> Result<(), Invalid> {
    for (count, axis) in axes.iter().enumerate() {
        if axes[..count]
            .iter()
            .any(|other| other.place() == axis.place())
        {
            let name = axis.parameter().name.clone();
            return Err(Invalid::RepeatedAxis { name });
        }
    }
    Ok(())
}

pub(crate) fn indices(axes: &[Axis]) -> Vec<usize> {
    axes.iter().map(Axis::place).collect()
}

pub(crate) fn combinations(axes: &[Axis]) -> f64 {
    axes.iter()
        .map(|axis| axis.values().count() as f64)
        .product()
}

pub(crate) fn within_limit(count: f64) -> Result<u64, Invalid> {
    if count <= MOST_CASES {
        Ok(count as u64)
    } else {
        Err(Invalid::TooManyCombinations {
            count,
            limit: MOST_CASES,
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

/// The position in each list of the combination with this number.
pub(crate) fn positions(axes: &[Axis], number: u64) -> Vec<u64> {
    digits(number, axes.iter().map(|axis| axis.values().count()))
}

/// Each axis's parameter, with its value at these positions.
pub(crate) fn changes(axes: &[Axis], positions: &[u64]) -> Vec<(usize, f64)> {
    let change = |(axis, &position): (&Axis, &u64)| (axis.place(), axis.values().get(position));
    axes.iter().zip(positions).map(change).collect()
}
