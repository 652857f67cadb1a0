//! Uniformisation of a function of the state, which gives the value from every start at once.
//!
//! As going forward, steps that multiply every entry by one factor do so ever after.

use super::series::{Geometric, likely_steps, weights};
use super::{ACCURACY, Allowance, NEGLIGIBLE, Stop, When, comparison_gap};
use twinstock_generator::{Generator, vector};

/// The tails that no double can show.
const DEPTH: f64 = 700.0;

/// Entries below this have lost digits to what is dropped.
const TINY: f64 = 1e-280;

/// The least and the greatest factor between two vectors' entries.
fn factors(now: &[f64], then: &[f64]) -> [f64; 2] {
    let pairs = now
        .iter()
        .zip(then)
        .filter(|pair| pair.0.max(*pair.1) > TINY);
    let widen = |[low, high]: [f64; 2], (now, then): (&f64, &f64)| {
        [low.min(now / then), high.max(now / then)]
    };
    pairs.fold([f64::INFINITY, 0.0], widen)
}

/// Each likely step's weight in the value, from the first on.
fn step_weights(when: When, mean: f64) -> Vec<f64> {
    let mut weights = weights(mean, DEPTH);
    if let When::UpTo(_) = when {
        let mut later = 0.0;
        for weight in weights.iter_mut().rev() {
            later += std::mem::replace(weight, later);
        }
    }
    weights
}

/// Whether the steps after one of this weight cannot show in any entry that is not zero.
fn is_complete(sums: &[f64], x: &[f64], weight: f64, mean: f64) -> bool {
    let rest = weight * (1.0 + mean.sqrt()) * x.iter().copied().fold(0.0, f64::max);
    sums.iter()
        .zip(x)
        .all(|(&sum, &next)| (sum == 0.0 && next == 0.0) || rest <= 0.01 * ACCURACY * sum)
}

/// For each state, the mean of a reward at a time or its integral, until the chain ends. Also their
/// relative error.
///
/// The reward is not negative, and is 0 where the chain is not alive. The steps that were taken are
/// added to `steps`.
pub fn from_every_state(
    generator: &Generator,
    is_alive: &[bool],
    reward: Vec<f64>,
    when: When,
    allowance: Allowance,
    steps: &mut u64,
) -> Result<(Vec<f64>, f64), Stop> {
    let states = reward.len();
    allowance.reserve(32 * states as u64)?;
    let living = generator
        .exit_rates()
        .iter()
        .zip(is_alive)
        .filter(|pair| *pair.1);
    let rate = (1.02 * living.fold(0.0, |most: f64, pair| most.max(*pair.0))).max(1e-200);
    let mean = rate * when.time();
    let [first, last] = likely_steps(mean, DEPTH);
    let unit = if matches!(when, When::At(_)) {
        1.0
    } else {
        rate.recip()
    };
    let never_ends = is_alive.iter().all(|&is_alive| is_alive);
    let mut x = reward;
    let mut y = vector::zeroed(states);
    let mut sums = vector::zeroed(states);
    let mut weights = Vec::new();
    let mut snapshot = (0, x.clone());
    let mut reached = 0;
    let mut rounded_steps = mean.min(last);
    for step in 0..=last as u64 {
        if step as f64 == first {
            weights = step_weights(when, mean);
        }
        let early = f64::from(matches!(when, When::UpTo(_)));
        let weight = step
            .checked_sub(first as u64)
            .map_or(early, |at| weights[at as usize]);
        if weight > 0.0 {
            vector::combine(&mut sums, &x, |sum, value| sum + weight * value);
        }
        allowance.permit(step, last, states)?;
        generator.multiply_then(&x, &mut y, |state, drift| {
            let next = x[state] + drift / rate;
            if is_alive[state] && next >= NEGLIGIBLE {
                next
            } else {
                0.0
            }
        });
        std::mem::swap(&mut x, &mut y);
        *steps += 1;
        let done = step + 1;
        if done as f64 > mean && done % 8 == 0 {
            // While the reward still spreads to new states, those have had none of it.
            let spread =
                std::mem::replace(&mut reached, x.iter().filter(|&&value| value > 0.0).count());
            if spread == reached && is_complete(&sums, &x, weight, mean) {
                break;
            }
        } else if (done as f64) < first && done - snapshot.0 >= comparison_gap(snapshot.0, last) {
            let gap = (done - snapshot.0) as f64;
            let [low, high] = factors(&x, &snapshot.1);
            if high == 0.0 || (high / low - 1.0) * (last / gap) <= ACCURACY {
                // Without an end the least entry never falls. Only if that is 0 can the others decay.
                let is_conserved = never_ends && x.iter().all(|&value| value > TINY);
                let stays = is_conserved || high >= 1.0;
                let decay = if stays {
                    0.0
                } else {
                    -(high.max(TINY).ln() / gap).exp_m1()
                };
                let later = Geometric {
                    step: done as f64,
                    decay,
                }
                .mixed(when, mean);
                vector::combine(&mut sums, &x, |sum, value| sum + later * value);
                rounded_steps = if is_conserved || high == 0.0 {
                    done as f64
                } else {
                    mean.min(DEPTH / decay)
                };
                break;
            }
            snapshot.0 = done;
            snapshot.1.copy_from_slice(&x);
        }
    }
    vector::update(&mut sums, |sum| sum * unit);
    Ok((sums, ACCURACY + f64::EPSILON * rounded_steps))
}
