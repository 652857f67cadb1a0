//! The waiting time, against expected values, closed forms and Little's law.

use crate::rules::{Keys, Kind, variants};
use crate::support::{assert_close, config, entries, expected, generator};
use crate::variants::{instance, read, value};
use proptest::prelude::*;
use twinstock::{Solver, Start, Status, Transient};

fn numbers(list: &serde_json::Value) -> Vec<f64> {
    serde_json::from_value(list.clone()).unwrap()
}

#[test]
fn the_expected_values_hold() {
    for (name, case) in entries(&expected("wait")) {
        let found = read(name).wait(&numbers(&case["times"]), &[]).unwrap();
        assert_close(found.mean, case["mean"].as_f64().unwrap(), 1e-9, name);
        for (point, right) in found.points.iter().zip(numbers(&case["probability"])) {
            assert_close(point.probability, right, 1e-9, (name, point.time));
        }
    }
}

/// By Simpson's rule, on the distribution alone.
#[test]
fn the_mean_of_the_distribution_is_the_mean_wait() {
    for (name, _) in entries(&expected("wait")) {
        let instance = read(name);
        let step = 1.0 / 256.0;
        let times: Vec<f64> = (0..=100 * 256).map(|at| f64::from(at) * step).collect();
        let points = instance.wait(&times, &[]).unwrap().points;
        let staying = |at: usize| 1.0 - points[at].probability;
        let panel =
            |at: usize| (staying(at) + 4.0 * staying(at + 1) + staying(at + 2)) * step / 3.0;
        let mean: f64 = (0..times.len() - 2).step_by(2).map(panel).sum();
        assert_close(
            mean,
            value(&instance.stationary().unwrap(), "mean_wait"),
            1e-8,
            name,
        );
    }
}

/// With deliveries so quick that stock never runs out, the time is exponential with rate μ − λ.
/// Those deliveries also make the chain too stiff to step through.
#[test]
fn ample_stock_gives_the_quantiles_of_a_plain_queue() {
    for (replenish_rate, levels) in [(2e3, &[1e-6, 0.5, 0.999][..]), (1e9, &[0.5, 0.999])] {
        let keys = Keys::of(&[
            ("S1", 7.0),
            ("s1", 4.0),
            ("S2", 0.0),
            ("gamma1", 0.0),
            ("mu1", 4.0),
            ("N", 24.0),
            ("beta", replenish_rate),
            ("order_up_to", 1.0),
        ]);
        let found = instance(&keys).wait(&[0.0, 1.0, 1e90], levels).unwrap();
        for quantile in found.quantiles {
            assert_close(
                quantile.time * 3.0 / -(-quantile.level).ln_1p(),
                1.0,
                1e-7,
                quantile,
            );
        }
        for point in found.points {
            assert_close(
                point.probability,
                -(-3.0 * point.time).exp_m1(),
                1e-9,
                point,
            );
        }
    }
}

#[test]
fn bad_levels_are_refused() {
    for level in [0.0, 1.0, 95.0, f64::NAN] {
        assert_eq!(
            read("paper").wait(&[], &[level]).unwrap_err().status(),
            Some(Status::Invalid)
        );
    }
}

proptest! {
    #![proptest_config(config(60))]

    #[test]
    fn the_service_level_follows_the_rules_and_is_proven(keys in variants(0.7), target in 0.1..5.0) {
        let keys = keys.with("servers", 1.0).with("reneging_rate", 0.0);
        let built = keys.build();
        let mut admitted = vec![0.0; built.states.len()];
        let mut others = Vec::new();
        for &(kind, from, to, rate) in &built.moves {
            match kind {
                Kind::Admit => admitted[to] += built.stationary[from] * rate / built.flow(Kind::Admit),
                _ => others.push((from, to, rate)),
            }
        }
        let chain = generator(admitted.len(), others);
        let is_empty: Vec<f64> = built.states.iter().map(|state| f64::from(state[2] == 0)).collect();
        let question = Transient::new(&chain).start(Start::Distribution(&admitted)).reward(&is_empty);
        let right = Solver::new().tolerance(1e-13).transient(&question, &[target])?.points[0].means[0];

        let instance = instance(&keys.with("target_wait", target));
        let mut found = instance.stationary()?;
        assert_close(value(&found, "service_level"), right, 1e-9, "the level");
        found.certify()?;
        let [low, high] = found.measure("service_level").unwrap().bounds.unwrap();
        prop_assert!(low - 1e-13 <= right && right <= high + 1e-13 && high - low < 1e-7);
        let quantile = instance.wait(&[], &[right.min(0.999)])?.quantiles[0];
        prop_assert!(right > 0.999 || (quantile.time / target - 1.0).abs() < 1e-6);
    }
}
