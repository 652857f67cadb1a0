//! Chains whose rewards are known at every time, to nearly the last digit however small they are.

use crate::Switches;
use twinstock_generator::{Csr, Generator, Transposed};
use twinstock_transient::{Course, Error, Leaps, MatrixStep, Point, Request, square, uniformize};

/// The relative error of the closed forms themselves.
const OWN_ERROR: f64 = 5e-14;

#[derive(Clone, Copy, Debug)]
pub enum Method {
    Uniformization,
    Squaring,
    Krylov,
}

pub const METHODS: [Method; 3] = [Method::Uniformization, Method::Squaring, Method::Krylov];

/// The exact answer at one time.
pub struct Exact {
    pub distribution: Vec<f64>,
    pub means: Vec<f64>,
    pub accumulated: Vec<f64>,
}

/// A chain that starts in state 0.
pub struct Known {
    pub generator: Generator,
    pub rewards: Vec<Vec<f64>>,
    pub at: Box<dyn Fn(f64) -> Exact>,
}

impl Known {
    pub fn solve(&self, method: Method, request: &Request) -> Result<Course, Error> {
        let matrix = Transposed::assemble(&self.generator).unwrap();
        let rewards: Vec<&[f64]> = self.rewards.iter().map(Vec::as_slice).collect();
        let mut start = vec![0.0; matrix.states()];
        start[0] = 1.0;
        match method {
            Method::Squaring => square(&self.generator, &matrix, &rewards, start, request),
            Method::Krylov => {
                let step = &mut MatrixStep::new(&matrix, &rewards).quickened(|_| true);
                let course = uniformize(step, start, &request.leaps(Leaps::Always, &|_| true))?;
                if course.is_blurred {
                    self.solve(Method::Uniformization, request)
                } else {
                    Ok(course)
                }
            }
            Method::Uniformization => {
                uniformize(&mut MatrixStep::new(&matrix, &rewards), start, request)
            }
        }
    }

    pub fn stationary(&self) -> Vec<f64> {
        (self.at)(1e200).distribution
    }

    /// The same chain with the one reward `factor` × (its first) + `shift`.
    pub fn with_affine_reward(self, factor: f64, shift: f64) -> Self {
        let reward = self.rewards[0].iter().map(|value| factor * value + shift);
        let rewards = vec![reward.collect()];
        let at = move |time| {
            let exact = (self.at)(time);
            Exact {
                means: vec![factor * exact.means[0] + shift],
                accumulated: vec![factor * exact.accumulated[0] + shift * time],
                distribution: exact.distribution,
            }
        };
        Self {
            generator: self.generator,
            rewards,
            at: Box::new(at),
        }
    }

    /// Every value, and the distribution if it was kept, is within its own bound.
    #[track_caller]
    pub fn assert_bounds_hold(&self, point: &Point) {
        let exact = (self.at)(point.time);
        for reward in 0..self.rewards.len() {
            let what = format!("reward {reward} at {:e}", point.time);
            let bound = point.mean_bounds[reward];
            assert_within(point.means[reward], exact.means[reward], bound, &what);
            let what = format!("the integral of {what}");
            let bound = point.accumulated_bounds[reward];
            assert_within(
                point.accumulated[reward],
                exact.accumulated[reward],
                bound,
                &what,
            );
        }
        if let Some(distribution) = &point.distribution {
            let error = twinstock_generator::vector::distance(distribution, &exact.distribution);
            let what = format!("the L1 error at {:e}", point.time);
            assert_within(error, 0.0, point.error_bound + OWN_ERROR, &what);
        }
    }
}

#[track_caller]
pub fn assert_within(found: f64, exact: f64, bound: f64, what: &str) {
    assert!(
        bound.is_finite() && bound >= 0.0,
        "{what}: a bound of {bound:e}"
    );
    assert!(
        (found - exact).abs() <= bound + OWN_ERROR * exact.abs(),
        "{what}: {found:e} ± {bound:e}, not {exact:e}"
    );
}

/// One switch that starts off.
#[derive(Clone, Copy)]
pub struct Switch {
    pub on: f64,
    pub off: f64,
}

impl Switch {
    /// The chances of being off and on. Neither is found by subtraction.
    fn chances(self, time: f64) -> [f64; 2] {
        let speed = self.on + self.off;
        let is_off = self.off + self.on * (-speed * time).exp();
        let is_on = self.on * -(-speed * time).exp_m1();
        [is_off / speed, is_on / speed]
    }

    /// The mean time for which `count` such switches are all on.
    ///
    /// With u = 1 − exp(−st), s times the integral of uⁿ is the series of −ln(1 − u) after n terms.
    fn time_all_on(self, count: i32, time: f64) -> f64 {
        let speed = self.on + self.off;
        let settled = -(-speed * time).exp_m1();
        let term = |power: i32| settled.powi(power) / f64::from(power);
        let series: f64 = if settled < 0.99 {
            (count + 1..count + 4000).rev().map(term).sum()
        } else {
            speed * time - (1..=count).rev().map(term).sum::<f64>()
        };
        (self.on / speed).powi(count) * series / speed
    }
}

fn choose(from: i32, count: i32) -> f64 {
    let factor = |taken: i32| f64::from((from - taken).max(0)) / f64::from(taken + 1);
    (0..count).map(factor).product()
}

/// Equal switches. The rewards count the groups of one, of three and of all that are wholly on.
pub fn switches(count: i32, on: f64, off: f64) -> Known {
    let switch = Switch { on, off };
    let groups = [1, 3, count];
    let reward = |size| (0..=count).map(|state| choose(state, size)).collect();
    let at = move |time| {
        let [is_off, is_on] = switch.chances(time);
        let binomial =
            |state| choose(count, state) * is_on.powi(state) * is_off.powi(count - state);
        let mean = |size| choose(count, size) * is_on.powi(size);
        let accumulated = |size| choose(count, size) * switch.time_all_on(size, time);
        Exact {
            distribution: (0..=count).map(binomial).collect(),
            means: groups.map(mean).to_vec(),
            accumulated: groups.map(accumulated).to_vec(),
        }
    };
    let count = count as usize;
    Known {
        generator: Generator::assemble(&Switches { count, on, off }).unwrap(),
        rewards: groups.map(reward).to_vec(),
        at: Box::new(at),
    }
}

/// Two switches, each of which is one bit of the state. The rewards say which are on.
pub fn pair(first: Switch, second: Switch) -> Known {
    let targets = vec![1, 2, 0, 3, 0, 3, 1, 2];
    let rates = [
        [first.on, second.on],
        [first.off, second.on],
        [second.off, first.on],
        [second.off, first.off],
    ];
    let matrix = Csr::new((4, 4), vec![0, 2, 4, 6, 8], targets, rates.concat());
    let at = move |time| {
        let one = first.chances(time);
        let two = second.chances(time);
        Exact {
            distribution: (0..4)
                .map(|state| one[state % 2] * two[state / 2])
                .collect(),
            means: vec![one[1], two[1]],
            accumulated: vec![first.time_all_on(1, time), second.time_all_on(1, time)],
        }
    };
    Known {
        generator: Generator::from_csr(matrix).unwrap(),
        rewards: vec![vec![0.0, 1.0, 0.0, 1.0], vec![0.0, 0.0, 1.0, 1.0]],
        at: Box::new(at),
    }
}

/// State 0 is left for good, at rate 1, for one of two ends. The reward is for still being there.
pub fn decay() -> Known {
    let matrix = Csr::new((3, 3), vec![0, 2, 2, 2], vec![1, 2], vec![0.25, 0.75]);
    let at = |time: f64| {
        let stayed = (-time).exp();
        let left = -(-time).exp_m1();
        Exact {
            distribution: vec![stayed, 0.25 * left, 0.75 * left],
            means: vec![stayed],
            accumulated: vec![left],
        }
    };
    Known {
        generator: Generator::from_csr(matrix).unwrap(),
        rewards: vec![vec![1.0, 0.0, 0.0]],
        at: Box::new(at),
    }
}
