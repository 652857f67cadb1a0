//! The true error against the reported bound, on chains with closed forms.

mod known;
mod poisson_tails;
mod settling;
mod squaring;
mod value_bounds;

use twinstock_direct::{Partition, stationary};
use twinstock_generator::{Chain, Generator, Transposed, vector};
use twinstock_transient::{Course, Error, Limit, MatrixStep, Request, square, uniformize};

/// Independent switches that turn on at one rate and off at another; the state counts those on.
struct Switches {
    count: usize,
    on: f64,
    off: f64,
}

impl Chain for Switches {
    fn states(&self) -> usize {
        self.count + 1
    }
    fn transitions(&self, from: usize, mut emit: impl FnMut(usize, f64)) {
        if from < self.count {
            emit(from + 1, (self.count - from) as f64 * self.on);
        }
        if from > 0 {
            emit(from - 1, from as f64 * self.off);
        }
    }
}

impl Switches {
    /// From all off: the binomial distribution, and the integral of its mean.
    fn at(&self, time: f64) -> (Vec<f64>, f64) {
        let (speed, count) = (self.on + self.off, self.count as i32);
        let settled = -(-speed * time).exp_m1();
        let p = self.on / speed * settled;
        let choose = |k: i32| {
            (0..k).fold(1.0, |ways, j| {
                ways * f64::from(count - j) / f64::from(j + 1)
            })
        };
        let binomial = (0..=count).map(|k| choose(k) * p.powi(k) * (1.0 - p).powi(count - k));
        (
            binomial.collect(),
            f64::from(count) * self.on / speed * (time - settled / speed),
        )
    }

    fn start(&self) -> Vec<f64> {
        (0..=self.count)
            .map(|state| f64::from(state == 0))
            .collect()
    }

    fn run(&self, start: Vec<f64>, request: &Request, is_squared: bool) -> Result<Course, Error> {
        let (generator, matrix) = (
            Generator::assemble(self).unwrap(),
            Transposed::assemble(self).unwrap(),
        );
        let on: Vec<f64> = (0..=self.count).map(|state| state as f64).collect();
        let request = request.with_distributions();
        if is_squared {
            square(&generator, &matrix, &[&on], start, &request)
        } else {
            uniformize(&mut MatrixStep::new(&matrix, &[&on]), start, &request)
        }
    }

    #[track_caller]
    fn check(&self, course: &Course, times: &[f64], tolerance: f64) {
        assert_eq!(course.points.len(), times.len());
        for (point, &time) in course.points.iter().zip(times) {
            let (exact, accumulated) = self.at(time);
            let error = vector::distance(point.distribution.as_ref().unwrap(), &exact);
            assert!(
                error <= point.error_bound && point.error_bound <= tolerance,
                "t = {time}: {error:e}, {:e}",
                point.error_bound
            );
            let mean: f64 = exact
                .iter()
                .enumerate()
                .map(|(state, p)| state as f64 * p)
                .sum();
            assert!((point.means[0] - mean).abs() <= tolerance * self.count as f64);
            assert!(
                (point.accumulated[0] - accumulated).abs() <= tolerance * time * self.count as f64,
                "t = {time}"
            );
        }
    }
}

const TWELVE: Switches = Switches {
    count: 12,
    on: 0.7,
    off: 2.0,
};

#[test]
fn the_true_error_is_under_the_bound() {
    let times = [3.0, 0.0, 1e-9, 0.31, 100.0, 3.0, 17.5];
    for chain in [
        TWELVE,
        Switches {
            count: 1,
            on: 1.0,
            off: 1.0,
        },
        Switches {
            count: 30,
            on: 0.05,
            off: 0.0,
        },
    ] {
        for (tolerance, is_squared) in [(1e-3, false), (1e-10, false), (1e-3, true), (1e-10, true)]
        {
            let course = chain
                .run(
                    chain.start(),
                    &Request::new(&times).tolerance(tolerance),
                    is_squared,
                )
                .unwrap();
            chain.check(&course, &times, tolerance);
        }
    }
}

#[test]
fn a_distribution_carried_on_is_the_later_one() {
    let both = TWELVE
        .run(TWELVE.start(), &Request::new(&[0.2, 0.5]), false)
        .unwrap()
        .points;
    let carried = &TWELVE
        .run(
            both[0].distribution.clone().unwrap(),
            &Request::new(&[0.3]),
            false,
        )
        .unwrap()
        .points[0];
    assert!(
        vector::distance(
            carried.distribution.as_ref().unwrap(),
            both[1].distribution.as_ref().unwrap()
        ) < 1e-11
    );
    assert!(
        (both[0].accumulated[0] + carried.accumulated[0] - both[1].accumulated[0]).abs() < 1e-11
    );
}

#[test]
fn late_times_take_few_steps() {
    let times = [1e9, 0.5, 9.0, 11.0, 13.0, 1e100];
    assert!(matches!(
        TWELVE.run(TWELVE.start(), &Request::new(&times), false),
        Err(Error::StepLimit { taken: 0, .. })
    ));
    let (generator, partition) = (
        Generator::assemble(&TWELVE).unwrap(),
        Partition::from_sizes(&[1; 13]),
    );
    let estimated = Limit::estimated(stationary(&generator, &partition).unwrap(), 1e-12);
    for (limit, proven) in [
        (estimated.clone(), false),
        (estimated.prove(&generator, &partition, 1e-11), true),
    ] {
        let course = TWELVE
            .run(TWELVE.start(), &Request::new(&times).limit(&limit), false)
            .unwrap();
        TWELVE.check(&course, &times, 1e-10);
        assert!(course.steps < 400 && course.points[0].proven == proven && course.points[1].proven);
    }
    let course = TWELVE
        .run(TWELVE.start(), &Request::new(&times), true)
        .unwrap();
    TWELVE.check(&course, &times, 1e-10);
    assert!(course.steps < 15);
}

#[test]
fn a_wrong_limit_is_not_proven_and_not_reached() {
    let (generator, partition) = (
        Generator::assemble(&TWELVE).unwrap(),
        Partition::from_sizes(&[13]),
    );
    let start = TWELVE.at(5.0).0;
    let limit = Limit::estimated(start.clone(), 0.0).prove(&generator, &partition, 1e-11);
    let request = Request::new(&[1e9]).limit(&limit).max_steps(1000);
    assert!(!TWELVE.run(start, &request, false).unwrap().points[0].proven);
    assert!(matches!(
        TWELVE.run(TWELVE.start(), &request, false),
        Err(Error::StepLimit { taken: 1000, .. })
    ));
}

#[test]
fn a_chain_without_transitions_stays_put() {
    let still = Switches {
        count: 2,
        on: 0.0,
        off: 0.0,
    };
    for is_squared in [false, true] {
        let point = &still
            .run(vec![0.0, 0.5, 0.5], &Request::new(&[1e30]), is_squared)
            .unwrap()
            .points[0];
        assert_eq!((point.means[0], point.accumulated[0]), (1.5, 1.5 * 1e30));
    }
}

#[test]
fn bad_requests_are_refused() {
    for time in [-1.0, f64::NAN, f64::INFINITY] {
        assert!(matches!(
            Request::new(&[1.0, time]).check(),
            Err(Error::InvalidTime { .. })
        ));
    }
    for tolerance in [0.0, 1e-20, f64::NAN] {
        assert!(matches!(
            Request::new(&[1.0]).tolerance(tolerance).check(),
            Err(Error::UnreachableTolerance { .. })
        ));
    }
}
