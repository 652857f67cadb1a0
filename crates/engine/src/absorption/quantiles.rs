//! The time by which a given chance is reached.

use twinstock_report::Error;
use twinstock_transient::killed::{EntryTime, Estimate};

/// Without the whole distribution, a quantile is sought among so many times at once, and so many times over.
const TIMES_A_ROUND: usize = 32;
const ROUNDS: usize = 5;

/// The time at which `has_passed` turns true, to the last digit. It must do so.
fn bisect(has_passed: impl Fn(f64) -> bool, guess: f64) -> f64 {
    let (mut low, mut high) = (0.0, guess.max(f64::MIN_POSITIVE));
    while high < f64::MAX && !has_passed(high) {
        (low, high) = (high, (4.0 * high).min(f64::MAX));
    }
    while high - low > (4.0 * f64::EPSILON * high).max(f64::MIN_POSITIVE) {
        let middle = if low > 0.0 {
            low.midpoint(high)
        } else {
            high / 16.0
        };
        *if has_passed(middle) {
            &mut high
        } else {
            &mut low
        } = middle;
    }
    high
}

/// The time with these chances of an entry before and after it. The smaller keeps its digits.
pub(super) fn quantile_of(entry: &EntryTime, [before, after]: [f64; 2], guess: f64) -> Estimate {
    let excess = |time: f64| {
        let found = if before <= after {
            entry.by(time)
        } else {
            entry.after(time)
        };
        Estimate {
            value: if before <= after {
                found.value - before
            } else {
                after - found.value
            },
            ..found
        }
    };
    let value = bisect(|time| excess(time).value >= 0.0, guess);
    let doubt = excess(value).error;
    // The error is the least of some distances at which the chance has clearly changed on both sides.
    let is_clear = |distance: &f64| {
        excess(value + distance).value >= doubt
            && excess((value - distance).max(0.0)).value <= -doubt
    };
    let error = (0..40)
        .map(|doublings| value * f64::from(doublings - 39).exp2())
        .find(is_clear);
    Estimate {
        value,
        error: error.unwrap_or(value),
    }
}

/// The time for each of these chances out of `total`, from the chances by any times.
///
/// It narrows a bracket for each on a logarithmic scale, and interpolates in the last.
pub(super) fn by_brackets(
    mut by_times: impl FnMut(&[f64]) -> Result<Vec<Estimate>, Error>,
    (chances, total): (&[f64], f64),
    [shortest, mean]: [f64; 2],
) -> Result<Vec<Estimate>, Error> {
    // Nothing happens faster than the fastest rate, and Markov's inequality gives the other end.
    let widest = |&chance: &f64| {
        [
            (0.5 * chance * shortest, Estimate::exact(0.0)),
            (2.0 * mean / (total - chance), Estimate::exact(total)),
        ]
    };
    let mut brackets: Vec<[(f64, Estimate); 2]> = chances.iter().map(widest).collect();
    for _ in 0..ROUNDS {
        let inside = |&[(low, _), (high, _)]: &[(f64, Estimate); 2]| {
            (1..=TIMES_A_ROUND).map(move |at| {
                (low.ln() + (high.ln() - low.ln()) * at as f64 / (TIMES_A_ROUND + 1) as f64).exp()
            })
        };
        let times: Vec<f64> = brackets.iter().flat_map(inside).collect();
        for (at, (&time, found)) in times.iter().zip(by_times(&times)?).enumerate() {
            let [low, high] = &mut brackets[at / TIMES_A_ROUND];
            if time < high.0 {
                *if found.value < chances[at / TIMES_A_ROUND] {
                    low
                } else {
                    high
                } = (time, found);
            }
        }
    }
    let between = |(chance, [low, high]): (&f64, [(f64, Estimate); 2])| {
        let slowness = (high.0 - low.0) / (high.1.value - low.1.value);
        Estimate {
            value: low.0 + slowness * (chance - low.1.value),
            error: slowness * high.1.error.max(low.1.error),
        }
    };
    Ok(chances.iter().zip(brackets).map(between).collect())
}
