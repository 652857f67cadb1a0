//! Squaring, on chains and at times that steps cannot reach.

use crate::known::{Known, Method, Switch, assert_within, decay, pair, switches};
use std::ops::ControlFlow;
use twinstock_transient::{Error, Point, Request, squaring_cost};

/// The points, each of which has been checked against its bounds.
#[track_caller]
fn checked(chain: &Known, times: &[f64], tolerance: f64) -> Vec<Point> {
    let request = Request::new(times)
        .tolerance(tolerance)
        .with_distributions();
    let points = chain.solve(Method::Squaring, &request).unwrap().points;
    assert_eq!(points.len(), times.len());
    for (point, &time) in points.iter().zip(times) {
        assert_eq!(point.time, time);
        chain.assert_bounds_hold(point);
        assert!(point.error_bound <= tolerance, "{point:?}");
        assert!(point.is_precise(), "{point:?}");
    }
    points
}

#[test]
fn times_at_and_beside_powers_of_two_are_right() {
    let chain = switches(4, 0.125, 0.25);
    for power in [0.25, 0.5, 1.0, 2.0, 16.0_f64] {
        for time in [power.next_down(), power, power.next_up(), 3.0 * power] {
            assert!(checked(&chain, &[time], 1e-10)[0].proven);
        }
    }
}

#[test]
fn a_slow_switch_beside_a_fast_one_is_followed_through_its_own_time() {
    let fast = Switch { on: 1.0, off: 3.0 };
    for slowness in [1e3, 1e12, 1e40] {
        let slow = Switch {
            on: 2.0 / slowness,
            off: 1.0 / slowness,
        };
        let times = [0.01, 0.7, 5.0, 1e6].map(|time| time * slowness);
        for tolerance in [1e-3, 1e-10] {
            checked(&pair(fast, slow), &times, tolerance);
        }
    }
}

#[test]
fn a_bound_from_two_calculations_is_not_called_proven() {
    let fast = Switch { on: 1.0, off: 3.0 };
    let slow = Switch {
        on: 1e-20,
        off: 1e-20,
    };
    let points = checked(&pair(fast, slow), &[1.0, 1e20], 1e-10);
    assert!(points[0].proven);
    assert!(!points[1].proven);
}

#[test]
fn an_estimate_for_one_small_value_is_not_called_proven_either() {
    let fast = Switch { on: 1.0, off: 3.0 };
    let rare = Switch {
        on: 1e-30,
        off: 1e-12,
    };
    // The proven L1 bound meets this tolerance, but says nothing of a value near 1e-18.
    let points = checked(&pair(fast, rare), &[1e12], 1e-3);
    assert!(!points[0].proven);
}

#[test]
fn at_the_least_tolerance_the_estimate_still_allows_for_rounding() {
    let fast = Switch { on: 0.7, off: 3.1 };
    let slow = Switch {
        on: 1e-20,
        off: 3e-20,
    };
    let chain = pair(fast, slow);
    let request = Request::new(&[0.3, 1e20])
        .tolerance(1e-14)
        .with_distributions();
    for point in chain.solve(Method::Squaring, &request).unwrap().points {
        chain.assert_bounds_hold(&point);
        assert!(
            (f64::EPSILON..1e-12).contains(&point.error_bound),
            "{point:?}"
        );
    }
}

#[test]
fn a_chain_that_never_forgets_its_start_keeps_its_classes_apart() {
    checked(&decay(), &[1.0, 1e5, 1e30], 1e-10);
}

#[test]
fn squaring_goes_on_until_the_small_values_have_mixed_too() {
    let times = [8.0, 16.0, 33.0, 70.0, 1e3, 1e50];
    for tolerance in [1e-2, 1e-10] {
        checked(&switches(6, 1e-12, 1.0), &times, tolerance);
    }
}

#[test]
fn a_larger_chain_gets_as_many_terms_as_its_values_need() {
    let mut chain = switches(101, 1.0, 0.5);
    // To have all on by then takes more jumps in one interval than a short series has terms.
    checked(&chain, &[0.005], 1e-10);
    chain.rewards.truncate(1);
    checked(&chain, &[0.005, 0.3], 1e-10);
}

#[test]
fn a_larger_chain_has_its_small_probabilities_right_when_asked() {
    let mut chain = switches(101, 1.0, 0.5);
    chain.rewards.clear();
    // One interval exactly, so that the first series alone gives the answer.
    let times = [1.0 / 256.0];
    let request = Request::new(&times).with_small_probabilities();
    let point = chain
        .solve(Method::Squaring, &request)
        .unwrap()
        .points
        .remove(0);
    let exact = (chain.at)(point.time).distribution;
    for (found, exact) in point.distribution.unwrap().into_iter().zip(exact) {
        assert_within(found, exact, 1e-6 * exact, "a probability");
    }
}

#[test]
fn the_cost_counts_two_dense_matrices_and_a_product_for_each_doubling() {
    let generator = switches(199, 1.0, 1.0).generator;
    let cost = |times: &[f64]| squaring_cost(&generator, &Request::new(times));
    let vector = 8 * 200;
    let (bytes, work) = cost(&[1.0]);
    assert!((400 * vector..420 * vector).contains(&bytes), "{bytes}");
    assert!(cost(&[1.0; 101]).0 >= bytes + 100 * vector);
    let ten_doublings = cost(&[1024.0]).1 - work;
    let products = ten_doublings / 200_f64.powi(3);
    assert!((10.0..11.0).contains(&products), "{products}");
}

#[test]
fn the_unit_of_time_does_not_matter() {
    for unit in [1e-90, 1e90] {
        let chain = switches(4, 1.0 / unit, 2.0 / unit);
        checked(&chain, &[0.3 * unit, 1e4 * unit], 1e-10);
    }
}

#[test]
fn squaring_can_be_cancelled() {
    let cancel = |_| ControlFlow::Break(());
    let request = Request::new(&[1e9]).monitor(&cancel);
    assert_eq!(
        decay().solve(Method::Squaring, &request),
        Err(Error::Cancelled)
    );
}
