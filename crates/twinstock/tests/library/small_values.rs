//! Small values and accumulated values at finite times, against closed forms.

use crate::support::*;
use twinstock::model::RewardModel;
use twinstock::{
    Distributions, Generator, Key, Measure, Method, Point, Scenario, Solver, Transient,
};

const METHODS: [Method; 4] = [
    Method::Auto,
    Method::Uniformization,
    Method::Squaring,
    Method::Krylov,
];

fn point(method: Method, chain: &Generator, reward: &[f64], time: f64) -> Point {
    Solver::new()
        .method(method)
        .transient(&Transient::new(chain).reward(reward), &[time])
        .unwrap()
        .points
        .remove(0)
}

fn indicator(states: usize, state: usize) -> Vec<f64> {
    (0..states).map(|other| f64::from(other == state)).collect()
}

/// The closed forms have rounding errors of their own.
#[track_caller]
fn assert_precise(found: f64, bound: f64, right: f64) {
    let is_within = (found - right).abs() <= bound + 1e-12 * right.abs();
    assert!(
        is_within && bound <= 1e-6 * right.abs(),
        "{found:e} ± {bound:e} for {right:e}"
    );
}

/// The chance that a Poisson count reaches `least`, which is above its mean.
fn poisson_tail(mean: f64, least: usize) -> f64 {
    let first = (1..=least)
        .fold(-mean, |log, count| log + (mean / count as f64).ln())
        .exp();
    (least + 1..least + 500)
        .scan(first, |term, count| {
            Some(std::mem::replace(term, *term * mean / count as f64))
        })
        .sum()
}

#[test]
fn the_far_end_of_a_line_keeps_its_digits() {
    for (stages, time) in [(3, 1e-6), (40, 0.5), (150, 0.65), (300, 13.0)] {
        let line = generator(stages + 1, (0..stages).map(|state| (state, state + 1, 1.0)));
        for method in METHODS {
            let point = point(method, &line, &indicator(stages + 1, stages), time);
            assert_precise(
                point.means[0],
                point.mean_bounds[0],
                poisson_tail(time, stages),
            );
            let held: f64 = (stages + 1..stages + 60)
                .map(|least| poisson_tail(time, least))
                .sum();
            assert_precise(point.accumulated[0], point.accumulated_bounds[0], held);
        }
    }
}

#[test]
fn survival_keeps_its_digits_and_its_integral_does_not_drift() {
    let chain = generator(4, [(0, 1, 1.0), (1, 2, 3.0), (1, 3, 40.0)]);
    for method in METHODS {
        for time in [30.0, 300.0, 690.0] {
            let point = point(method, &chain, &indicator(4, 0), time);
            assert_precise(point.means[0], point.mean_bounds[0], f64::exp(-time));
        }
        for time in [1e4, 1e15, 1e40, 1e100] {
            let point = point(method, &chain, &indicator(4, 0), time);
            assert_precise(point.accumulated[0], point.accumulated_bounds[0], 1.0);
            assert!(point.means[0] <= point.mean_bounds[0]);
        }
    }
}

#[test]
fn a_rare_state_is_right_in_the_long_run() {
    // The second is too large to square.
    for states in [12, 12_000] {
        let moves =
            (1..states).flat_map(|state| [(state - 1, state, 1e-4), (state, state - 1, 1.0)]);
        let point = point(
            Method::Auto,
            &generator(states, moves),
            &indicator(states, 10),
            1e9,
        );
        assert_precise(point.means[0], point.mean_bounds[0], 1e-40 * (1.0 - 1e-4));
    }
}

#[test]
fn rates_may_lie_25_decades_apart() {
    // A fast pair, of which one member leaks.
    let pair = generator(3, [(0, 1, 3e6), (1, 0, 1e6), (1, 2, 4e-19)]);
    for time in [1e15, 2e18, 1e21] {
        let point = point(Method::Auto, &pair, &[1.0, 1.0, 0.0], time);
        assert_precise(
            point.means[0],
            point.mean_bounds[0],
            f64::exp(-3e-19 * time),
        );
        assert_precise(
            point.accumulated[0],
            point.accumulated_bounds[0],
            -f64::exp_m1(-3e-19 * time) / 3e-19,
        );
        assert!(point.error_bound < 1e-10);
    }
}

#[test]
fn rewards_that_cancel_or_cannot_be_reached_are_bounded_as_such() {
    let flip = generator(3, [(0, 1, 1.0), (1, 0, 1.0)]);
    for time in [1.0, 1e3, 1e18] {
        let signed = point(Method::Auto, &flip, &[1.0, -1.0, 0.0], time);
        assert!(
            (signed.accumulated[0] + 0.5 * f64::exp_m1(-2.0 * time)).abs()
                <= signed.accumulated_bounds[0]
        );
        let never = point(Method::Auto, &flip, &indicator(3, 2), time);
        assert_eq!(
            [
                never.means[0],
                never.mean_bounds[0],
                never.accumulated_bounds[0]
            ],
            [0.0; 3]
        );
    }
}

#[test]
fn an_early_stock_out_keeps_its_digits() {
    // Without customers or deliveries, each of the 30 items perishes by itself.
    let still = Scenario::paper()
        .with(Key::ArrivalRate, 1e-40)
        .unwrap()
        .with(Key::ReplenishRate, 1e-40)
        .unwrap();
    let at = Measure::TRANSIENT
        .iter()
        .position(|&measure| measure == Measure::StockoutProbability)
        .unwrap();
    for point in Solver::new()
        .transient(&Transient::new(&still), &[1e-9, 1e-3, 0.5])
        .unwrap()
        .points
    {
        let gone = |key| (-f64::exp_m1(-still[key] * point.time)).powi(15);
        assert_precise(
            point.means[at],
            point.mean_bounds[at],
            gone(Key::PerishRate1) * gone(Key::PerishRate2),
        );
    }
}

#[test]
fn a_distribution_can_keep_its_small_entries() {
    let line = generator(121, (0..120).map(|state| (state, state + 1, 1.0)));
    let problem = crate::own_models::fixed(RewardModel::new(line));
    let instance = Solver::new().instantiate(&problem).unwrap();
    let points = instance
        .transient(&[2.0], Distributions::Refined)
        .unwrap()
        .points;
    let last = points[0].distribution.as_ref().unwrap()[120];
    assert!(
        (last / poisson_tail(2.0, 120) - 1.0).abs() < 1e-6,
        "{last:e}"
    );
}

#[test]
fn a_late_time_does_not_spoil_an_early_distribution() {
    let problem =
        crate::own_models::fixed(RewardModel::new(generator(2, [(0, 1, 1e-15), (1, 0, 1.0)])));
    for method in METHODS {
        let instance = Solver::new().method(method).instantiate(&problem).unwrap();
        let points = instance
            .transient(&[1e-6, 1e18], Distributions::Refined)
            .unwrap()
            .points;
        let early = points[0].distribution.as_ref().unwrap()[1];
        assert!(
            (early / (-1e-15 * f64::exp_m1(-1e-6)) - 1.0).abs() < 1e-6,
            "{method}: {early:e}"
        );
        assert!(points[0].has_small_probabilities);
    }
}
