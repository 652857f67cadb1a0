//! Where a long series is cut, on a chain for which all that is cut off counts.

use crate::known::assert_within;
use twinstock_iterative::Operator;
use twinstock_transient::{ErrorModel, Point, Request, RewardRange, Step, uniformize};

/// The mean number of steps. Its standard deviation is 50.
const MEAN: usize = 2500;

/// A Poisson counter, seen only as being short of a count or not. The reward is for the latter.
struct Alarm {
    count: usize,
    steps: usize,
    has_error_model: bool,
}

impl Operator for Alarm {
    fn dimension(&self) -> usize {
        2
    }

    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        self.steps += 1;
        y.copy_from_slice(x);
        if self.steps == self.count {
            y.swap(0, 1);
        }
    }
}

impl Step for Alarm {
    fn rate(&self) -> f64 {
        1.0
    }

    fn rewards(&self) -> usize {
        1
    }

    fn measure(&self, x: &[f64], means: &mut [f64]) {
        means[0] = x[1];
    }

    fn step(&mut self, x: &[f64], y: &mut [f64], means: &mut [f64]) -> f64 {
        self.measure(x, means);
        self.apply(x, y);
        0.0
    }

    fn error_model(&self, _: &[f64]) -> Option<ErrorModel> {
        let range = RewardRange::positive(1.0, self.count as u64);
        self.has_error_model
            .then(|| ErrorModel::new(0.0, 0.0, vec![range]))
    }
}

fn alarm_at(count: usize, has_error_model: bool, request: Request) -> Point {
    let mut alarm = Alarm {
        count,
        steps: 0,
        has_error_model,
    };
    let mut course = uniformize(&mut alarm, vec![1.0, 0.0], &request).unwrap();
    course.points.remove(0)
}

/// The chance of `count` steps or more, from weights that start at the mode.
fn poisson_tail(count: usize) -> f64 {
    let mut weights = vec![1.0; 2 * MEAN];
    for steps in MEAN + 1..2 * MEAN {
        weights[steps] = weights[steps - 1] * MEAN as f64 / steps as f64;
    }
    for steps in (1..=MEAN).rev() {
        weights[steps - 1] = weights[steps] * steps as f64 / MEAN as f64;
    }
    weights[count..].iter().sum::<f64>() / weights.iter().sum::<f64>()
}

#[test]
fn both_tails_that_are_cut_off_are_within_the_l1_bound() {
    let request = Request::new(&[MEAN as f64])
        .tolerance(1e-3)
        .with_distributions();
    for count in (MEAN - 280..MEAN + 280).step_by(20) {
        let point = alarm_at(count, false, request);
        let found = point.distribution.unwrap();
        let tail = poisson_tail(count);
        let error = (found[0] - (1.0 - tail)).abs() + (found[1] - tail).abs();
        assert!(error <= point.error_bound, "{count}: {error:e}");
    }
}

#[test]
fn a_reward_far_out_in_the_tail_is_waited_for() {
    for count in [MEAN - 100, MEAN + 100, MEAN + 400, MEAN + 1500] {
        let point = alarm_at(count, true, Request::new(&[MEAN as f64]));
        let tail = poisson_tail(count);
        assert_within(point.means[0], tail, point.mean_bounds[0], "the tail");
        assert!(point.is_precise(), "{point:?}");
    }
}
