//! Iterative refinement of the relative values h, where the queue lengths that count have small ones.
//!
//! A solve's tolerance is relative to all of h. But h may be far larger at lengths that never occur,
//! as in light traffic, and derivatives need its differences at the likely ones. So h is shifted to
//! be near 0 there, which makes its residual there accurate, and the residual is solved for.

use twinstock_generator::vector;
use twinstock_iterative::{Outcome, Status};

/// h is refined if it is so many times as large as its spread over the likely queue lengths.
const LOPSIDED: f64 = 1e3;

/// The error at which the rounds end, relative to that spread.
const ALLOWED: f64 = 1e-9;

/// Each round gains as many digits as a solve.
const ROUNDS: usize = 3;

/// A solve that has stalled with so small an error is still of use.
const USEFUL: f64 = 1e-3;

/// The mean of h, and its mean distance from that. `queue` weighs the entries of each line.
fn center_and_spread(h: &[f64], queue: &[f64]) -> (f64, f64) {
    let mut by_length = vec![0.0; queue.len()];
    let share = queue.len() as f64 / h.len() as f64;
    for line in h.chunks(queue.len()) {
        vector::combine(&mut by_length, line, |mean, value| mean + share * value);
    }
    let center = vector::dot(&by_length, queue);
    let distance = |value: f64, mass: f64| mass * (value - center).abs();
    (center, vector::sum_of(&by_length, queue, distance))
}

fn mean_size(h: &[f64]) -> f64 {
    vector::norm1(h) / h.len() as f64
}

fn check(outcome: Outcome) -> Result<(), Outcome> {
    match outcome.status {
        Status::Converged => Ok(()),
        Status::Stalled if outcome.error_estimate <= USEFUL => Ok(()),
        _ => Err(outcome),
    }
}

/// Whether the error of h could show in a derivative. It fails if h is of no use.
pub(crate) fn needs_refining(h: &[f64], queue: &[f64], outcome: Outcome) -> Result<bool, Outcome> {
    check(outcome)?;
    let is_lopsided = mean_size(h) > LOPSIDED * center_and_spread(h, queue).1;
    Ok(is_lopsided || outcome.status != Status::Converged)
}

/// `correction` solves Poisson's equation for the residual of the values that it is given.
pub(crate) fn refine(
    h: &mut [f64],
    queue: &[f64],
    mut correction: impl FnMut(&[f64]) -> (Vec<f64>, Outcome),
) -> Result<(), Outcome> {
    for _ in 0..ROUNDS {
        let (center, _) = center_and_spread(h, queue);
        vector::update(h, |value| value - center);
        let (change, outcome) = correction(h);
        check(outcome)?;
        let (offset, _) = center_and_spread(&change, queue);
        vector::combine(h, &change, |value, change| value + (change - offset));
        let error = outcome.error_estimate.max(f64::EPSILON) * mean_size(&change);
        if error <= ALLOWED * center_and_spread(h, queue).1 {
            break;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use crate::{Cycle, Key, Lines, Scenario};
    use twinstock_iterative::Settings;

    /// The right values are from complex-step differentiation of a dense solve.
    #[test]
    fn derivatives_hold_when_hardly_anybody_comes_and_a_commodity_lasts() {
        let mut builder = Scenario::paper().to_builder();
        let counts = [2.0, 4.0, 1.0, 3.0, 4.0];
        let rates = [2.4e-5, 0.73, 1.69];
        for (&key, value) in Key::ALL.iter().zip(counts.into_iter().chain(rates)) {
            builder.set(key, value);
        }
        let others = [
            (Key::DemandShare1, 0.85),
            (Key::PerishRate1, 0.0),
            (Key::PerishRate2, 1.16),
            (Key::ReplenishRate, 0.136),
            (Key::HoldingCost1, 0.0),
            (Key::HoldingCost2, 0.117),
            (Key::OrderCost, 0.0),
            (Key::WaitingCost, 63.9),
            (Key::BalkingCost, 31.2),
            (Key::PerishCost1, 39.7),
            (Key::PerishCost2, 0.122),
        ];
        for (key, value) in others {
            builder.set(key, value);
        }
        let right = [
            (Key::PerishRate1, 54.32),
            (Key::ArrivalRate, 107.737),
            (Key::ReplenishRate, -3.59872e-4),
        ];
        let loose = Settings::default().tolerance(1e-9).restart(200);
        for room in [4.0, 20.0, 200.0, 1e5] {
            let scenario = builder.set(Key::MaxCustomers, room).build().unwrap();
            let solution = Cycle::new(&scenario).solve(&Settings::default()).unwrap();
            let mut found = vec![solution.sensitivity(&loose).unwrap()];
            if room < 1e3 {
                let lines = Lines::new(scenario.variant());
                let solution = lines.solve(&Settings::default()).unwrap();
                found.push(
                    lines
                        .sensitivity(&solution.distribution, &solution.measures, &loose)
                        .unwrap(),
                );
            }
            for (derivatives, (key, right)) in
                found.iter().flat_map(|one| right.map(|pair| (one, pair)))
            {
                let value = derivatives[key];
                assert!(
                    (value / right - 1.0).abs() < 2e-5,
                    "{key} with room for {room}: {value}"
                );
            }
        }
    }
}
