//! Stopping at a stationary distribution, and the proof of its error.

use crate::known::{Known, Method, Switch, assert_within, decay, pair, switches};
use twinstock_direct::Partition;
use twinstock_generator::{Transposed, vector};
use twinstock_transient::{Limit, MatrixStep, Point, Request, uniformize};

/// The points, each of which has been checked against its bounds.
#[track_caller]
fn checked(chain: &Known, request: Request) -> Vec<Point> {
    let request = request.with_distributions().max_steps(20_000);
    let points = chain
        .solve(Method::Uniformization, &request)
        .unwrap()
        .points;
    points
        .iter()
        .for_each(|point| chain.assert_bounds_hold(point));
    points
}

/// The stationary distribution, with mass moved from the first state to the last.
fn off_by(chain: &Known, l1_error: f64) -> Vec<f64> {
    let mut distribution = chain.stationary();
    distribution[0] -= l1_error / 2.0;
    *distribution.last_mut().unwrap() += l1_error / 2.0;
    distribution
}

#[test]
fn times_before_around_and_after_the_stop_keep_their_bounds() {
    let times = [0.5, 3.0, 6.0, 9.0, 14.0, 40.0, 300.0, 1e4, 1e30];
    let chains = [
        switches(12, 0.75, 2.0),
        switches(12, 1.0, 3.0).with_affine_reward(1.0, -2.0),
    ];
    for chain in &chains {
        let limit = Limit::estimated(chain.stationary(), 1e-14);
        for tolerance in [1e-2, 1e-6, 1e-10] {
            let request = Request::new(&times).tolerance(tolerance).limit(&limit);
            for point in checked(chain, request) {
                assert!(point.error_bound <= tolerance, "{point:?}");
            }
        }
    }
}

#[test]
fn the_distance_that_is_left_at_the_stop_is_in_the_bound() {
    // So slow beside the steps that it has hardly moved on when the next time comes.
    let slow = Switch {
        on: 1e-3,
        off: 1e-3,
    };
    let mut chain = pair(Switch { on: 1.0, off: 1.0 }, slow);
    chain.rewards.clear();
    let limit = Limit::estimated(chain.stationary(), 1e-15);
    let times = [2000.0, 2300.0, 2600.0, 3000.0, 4000.0, 1e9];
    checked(&chain, Request::new(&times).tolerance(0.1).limit(&limit));
}

#[test]
fn the_error_of_the_limit_is_in_the_bound() {
    let chain = switches(4, 1.0, 1.0).with_affine_reward(1.0, -1.0);
    for error in [1e-3, 1e-8] {
        let limit = Limit::estimated(off_by(&chain, error), error);
        let points = checked(&chain, Request::new(&[20.0, 1e9]).limit(&limit));
        assert!(!points[1].proven);
        assert!(points[1].error_bound < 5.0 * error);
    }
}

#[test]
fn a_small_value_is_stepped_until_it_has_settled_too() {
    let fast = Switch { on: 1.0, off: 1.0 };
    let rare = Switch {
        on: 1e-30,
        off: 0.02,
    };
    let chain = pair(fast, rare);
    let limit = Limit::estimated(chain.stationary(), 1e-15);
    let points = checked(&chain, Request::new(&[50.0, 500.0, 1e9]).limit(&limit));
    assert!(points.iter().all(Point::is_precise), "{points:?}");
    assert!(!points[2].proven);
}

#[test]
fn a_small_value_that_does_not_settle_in_time_is_not_called_precise() {
    let fast = Switch { on: 1.0, off: 1.0 };
    let rare = Switch {
        on: 1e-30,
        off: 1e-6,
    };
    let chain = pair(fast, rare);
    let limit = Limit::estimated(chain.stationary(), 1e-15);
    let points = checked(&chain, Request::new(&[1e6, 1e9]).limit(&limit));
    assert!(!points.iter().any(Point::is_precise));
}

#[test]
fn a_mean_that_dies_away_is_not_cut_off_by_the_limit() {
    let chain = decay();
    let limit = Limit::estimated(chain.stationary(), 1e-15);
    let points = checked(&chain, Request::new(&[500.0]).limit(&limit));
    assert!(points[0].is_precise(), "{points:?}");
    checked(&chain, Request::new(&[500.0, 1e9]).limit(&limit));
}

/// Whether the L1 error of a distribution can be proven to be at most `allowed`. If it can, the
/// bound at a late time must hold.
fn is_proven(chain: &Known, distribution: &[f64], allowed: f64) -> bool {
    let partition = Partition::from_sizes(&[chain.generator.states()]);
    let estimated = Limit::estimated(distribution.to_vec(), 0.0);
    let limit = estimated.prove(&chain.generator, &partition, allowed);
    let matrix = Transposed::assemble(&chain.generator).unwrap();
    let mut step = MatrixStep::new(&matrix, &[]);
    let request = Request::new(&[1e30]).tolerance(1e-13).limit(&limit);
    let course = uniformize(&mut step, distribution.to_vec(), &request).unwrap();
    let point = &course.points[0];
    if point.proven {
        let error = vector::distance(distribution, &chain.stationary());
        assert!(error <= point.error_bound, "{error:e}: {point:?}");
    }
    point.proven
}

#[test]
fn a_proof_never_claims_less_than_the_true_error() {
    for speed in [1e-6, 1.0, 1e6] {
        let chain = switches(4, speed, 2.0 * speed);
        for error in [1e-3, 1e-9] {
            let moved = off_by(&chain, error);
            assert!(!is_proven(&chain, &moved, 0.99 * error));
            assert!(is_proven(&chain, &moved, 100.0 * error));
            for factor in [1.0 - error, 1.0 + error] {
                let scaled: Vec<f64> = chain.stationary().iter().map(|p| factor * p).collect();
                assert!(!is_proven(&chain, &scaled, 0.99 * error));
                assert!(is_proven(&chain, &scaled, 1.1 * error));
            }
        }
    }
}

#[test]
fn a_wrong_balance_between_wells_is_not_proven_by_its_small_residual() {
    let fast = Switch { on: 1.0, off: 1.0 };
    // At an L1 distance of 0.2 from the uniform distribution.
    let tilted = [0.3, 0.3, 0.2, 0.2];
    for rate in [1e-3, 1e-9, 1e-15, 1e-30] {
        let chain = pair(
            fast,
            Switch {
                on: rate,
                off: rate,
            },
        );
        assert!(!is_proven(&chain, &tilted, 0.199), "{rate:e}");
    }
}

#[test]
fn nothing_is_proven_of_a_chain_with_two_closed_classes() {
    let chain = decay();
    assert!(!is_proven(&chain, &chain.stationary(), 0.1));
}

#[test]
fn a_mean_that_falls_to_a_small_limit_is_stepped_down_to_it() {
    let fast = Switch { on: 1.0, off: 1.0 };
    let sticky = Switch {
        on: 0.1,
        off: 1e-31,
    };
    let mut chain = pair(fast, sticky);
    // The reward is for the second switch being off.
    chain.rewards = vec![vec![1.0, 1.0, 0.0, 0.0]];
    let limit = Limit::estimated(chain.stationary(), 1e-15);
    let request = Request::new(&[1e9]).limit(&limit);
    let point = &chain
        .solve(Method::Uniformization, &request)
        .unwrap()
        .points[0];
    assert_within(point.means[0], 1e-30, point.mean_bounds[0], "the mean");
    assert!(point.is_precise(), "{point:?}");
}
