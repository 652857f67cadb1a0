//! Each mean and each integral against its own bound.

use crate::known::{METHODS, Method, assert_within, decay, switches};
use twinstock_iterative::Operator;
use twinstock_transient::{Error, ErrorModel, Point, Request, RewardRange, Step, uniformize};

const TIMES: [f64; 8] = [0.0, 1e-9, 1e-3, 0.31, 1.0, 3.0, 17.5, 100.0];

#[test]
fn values_of_any_size_are_precise_and_within_their_bounds() {
    let chains = [
        switches(12, 0.75, 2.0),
        switches(12, 1e-9, 1.0),
        switches(20, 0.0625, 0.0),
        switches(4, 3e-3, 1e-3),
        switches(12, 0.75, 2.0).with_affine_reward(1e5, 0.0),
        switches(12, 1e-9, 1.0).with_affine_reward(-1e-30, 0.0),
    ];
    for chain in &chains {
        for method in METHODS {
            for tolerance in [1e-3, 1e-10] {
                let request = Request::new(&TIMES).tolerance(tolerance);
                for point in chain.solve(method, &request).unwrap().points {
                    chain.assert_bounds_hold(&point);
                    assert!(point.is_precise(), "{method:?}: {point:?}");
                }
            }
        }
    }
}

#[test]
fn a_reward_of_both_signs_is_bounded_by_its_size() {
    // The first has a long-run mean of zero, so its terms cancel.
    for (factor, shift) in [(1.0, -3.0), (-1e6, 1.0), (1e-6, -1e-6)] {
        let chain = switches(12, 1.0, 3.0).with_affine_reward(factor, shift);
        let size = 12.0 * factor.abs();
        for method in METHODS {
            for tolerance in [1e-3, 1e-10] {
                let request = Request::new(&TIMES).tolerance(tolerance);
                for point in chain.solve(method, &request).unwrap().points {
                    chain.assert_bounds_hold(&point);
                    assert!(point.mean_bounds[0] <= tolerance * size);
                    assert!(point.accumulated_bounds[0] <= 2.0 * tolerance * size * point.time);
                }
            }
        }
    }
}

#[test]
fn a_mean_that_dies_away_is_followed_to_the_end_of_the_doubles() {
    let chain = decay();
    let request = Request::new(&[30.0, 300.0, 680.0, 2000.0]);
    for method in METHODS {
        for point in chain.solve(method, &request).unwrap().points {
            chain.assert_bounds_hold(&point);
            assert!(point.is_precise(), "{method:?}: {point:?}");
        }
    }
}

#[test]
fn small_probabilities_are_each_right_when_asked_for() {
    let mut chain = switches(20, 0.0625, 1.0);
    // Small rewards would prolong the series too.
    chain.rewards.clear();
    let request = Request::new(&[1e-6, 0.01, 0.3, 50.0]).with_small_probabilities();
    for method in METHODS {
        for point in chain.solve(method, &request).unwrap().points {
            let exact = (chain.at)(point.time).distribution;
            for (found, exact) in point.distribution.unwrap().into_iter().zip(exact) {
                assert_within(found, exact, 1e-6 * exact, &format!("{method:?}"));
            }
        }
    }
}

#[test]
fn a_series_that_is_cut_short_is_refused_or_owns_up_to_its_tail() {
    let chain = switches(20, 0.0625, 0.0);
    for times in [&[0.5][..], &[0.01, 4.0]] {
        let mut refused = 0;
        let mut imprecise = 0;
        for steps in 1..50 {
            let request = Request::new(times).tolerance(1e-4).with_distributions();
            match chain.solve(Method::Uniformization, &request.max_steps(steps)) {
                Ok(course) => {
                    assert!(course.steps <= steps);
                    for point in &course.points {
                        chain.assert_bounds_hold(point);
                        assert!(point.error_bound <= 1e-4);
                        imprecise += usize::from(!point.is_precise());
                    }
                }
                Err(Error::StepLimit { .. }) => refused += 1,
                Err(error) => panic!("{error}"),
            }
        }
        assert!(refused > 0 && imprecise > 0, "{refused}, {imprecise}");
    }
}

/// A chain that stays put, whose steps lose as much as they admit to. True rounding is far below
/// its bound, so it cannot show that a bound has left something out.
struct Leaky {
    loss: f64,
    reward: f64,
}

impl Operator for Leaky {
    fn dimension(&self) -> usize {
        2
    }

    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        y[0] = x[0] * (1.0 - self.loss);
        y[1] = x[1] * (1.0 - self.loss);
    }
}

impl Step for Leaky {
    fn rate(&self) -> f64 {
        1.0
    }

    fn rewards(&self) -> usize {
        1
    }

    fn measure(&self, x: &[f64], means: &mut [f64]) {
        means[0] = self.reward * x[0];
    }

    fn step(&mut self, x: &[f64], y: &mut [f64], means: &mut [f64]) -> f64 {
        self.measure(x, means);
        self.apply(x, y);
        self.loss * (x[0] + x[1])
    }

    fn error_model(&self, _: &[f64]) -> Option<ErrorModel> {
        let range = RewardRange::positive(self.reward, 0);
        Some(ErrorModel::new(self.loss, 0.0, vec![range]))
    }
}

#[test]
fn the_errors_of_the_steps_reach_every_bound() {
    let request = Request::new(&[0.25, 2000.0]).with_distributions();
    for loss in [1e-9, 1e-4] {
        for (share, reward) in [(1.0, 1e3), (1e-20, 1e3), (0.5, 1e-3)] {
            let start = vec![share, 1.0 - share];
            let mean = share * reward;
            let course = uniformize(&mut Leaky { loss, reward }, start, &request).unwrap();
            for point in course.points {
                let mass = point.distribution.unwrap().iter().sum();
                assert_within(mass, 1.0, point.error_bound, "the mass");
                assert_within(point.means[0], mean, point.mean_bounds[0], "the mean");
                let bound = point.accumulated_bounds[0];
                assert_within(
                    point.accumulated[0],
                    mean * point.time,
                    bound,
                    "the integral",
                );
            }
        }
    }
}

/// A proven point whose one mean and one integral are each a value and its bound.
fn point(mean: [f64; 2], accumulated: [f64; 2]) -> Point {
    let mut point = Point::default();
    point.means = vec![mean[0]];
    point.mean_bounds = vec![mean[1]];
    point.accumulated = vec![accumulated[0]];
    point.accumulated_bounds = vec![accumulated[1]];
    point.proven = true;
    point
}

#[test]
fn precise_means_six_digits_or_too_small_to_matter() {
    let exact = [1.0, 0.0];
    for value in [[1e-20, 0.9e-26], [-1e20, 0.9e14], [4e-301, 4e-301]] {
        assert!(point(value, exact).is_precise(), "{value:?}");
    }
    for value in [
        [1e-20, 1.1e-26],
        [-1e20, 1.1e14],
        [6e-301, 6e-301],
        [0.0, 1e-200],
    ] {
        assert!(!point(value, exact).is_precise(), "{value:?}");
        assert!(!point(exact, value).is_precise(), "{value:?}");
    }
}

#[test]
fn a_point_takes_only_better_values_and_with_them_their_lack_of_proof() {
    let mut estimated = point([1.01, 0.01], [2.5, 1.0]);
    estimated.proven = false;

    let mut precise = point([1.0, 1e-9], [2.0, 0.1]);
    precise.improve(estimated.clone());
    assert_eq!(precise, point([1.0, 1e-9], [2.0, 0.1]));

    let mut rough = point([1.1, 0.1], [2.0, 0.1]);
    rough.improve(estimated);
    let mut expected = point([1.01, 0.01], [2.0, 0.1]);
    expected.proven = false;
    assert_eq!(rough, expected);
}
