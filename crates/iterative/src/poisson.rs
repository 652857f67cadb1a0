//! Poisson's equation, as h = Kh + b − g·t, for a sweep K whose rows sum to one.
//!
//! The gain g is unknown too. Each step takes the g that makes h sum to zero, which leaves a system
//! that is neither singular nor, however b was rounded, inconsistent.

use crate::{Goal, Operator, Outcome, Settings, gmres};
use twinstock_generator::vector;

struct Deflated<'a, O> {
    sweep: &'a mut O,
    reward: &'a [f64],
    time: &'a [f64],
    total_time: f64,
    gain: f64,
    correct: Correction<'a>,
}

/// Given a vector and its image, adds to the image something that vanishes at the fixed point.
type Correction<'a> = &'a dyn Fn(&[f64], &mut [f64]);

impl<O> Deflated<'_, O> {
    fn deflate(&self, y: &mut [f64]) -> f64 {
        let gain = vector::sum(y) / self.total_time;
        vector::combine(y, self.time, |value, time| value - gain * time);
        gain
    }
}

impl<O: Operator> Operator for Deflated<'_, O> {
    fn dimension(&self) -> usize {
        self.sweep.dimension()
    }

    fn apply(&mut self, x: &[f64], y: &mut [f64]) {
        self.sweep.apply(x, y);
        self.deflate(y);
        (self.correct)(x, y);
    }

    fn evaluate(&mut self, x: &[f64], y: &mut [f64]) {
        if x.iter().all(|&value| value == 0.0) {
            y.fill(0.0)
        } else {
            self.sweep.apply(x, y)
        }
        vector::combine(y, self.reward, |value, reward| value + reward);
        self.gain = self.deflate(y);
        (self.correct)(x, y);
    }
}

/// Improves the relative values `h` by GMRES, and returns the gain: the long-run mean reward.
///
/// `reward` and `time` are what each entry gathers, and how long that takes, in one sweep.
///
/// # Panics
/// If a vector does not have the sweep's dimension.
pub fn poisson(
    sweep: &mut impl Operator,
    reward: &[f64],
    time: &[f64],
    h: &mut [f64],
    settings: &Settings,
) -> (f64, Outcome) {
    corrected_poisson(sweep, reward, time, &|_, _| {}, h, settings)
}

/// As [`poisson`], with a coarse correction after each sweep. What that adds must sum to zero.
pub fn corrected_poisson(
    sweep: &mut impl Operator,
    reward: &[f64],
    time: &[f64],
    correct: Correction,
    h: &mut [f64],
    settings: &Settings,
) -> (f64, Outcome) {
    assert!(reward.len() == h.len() && time.len() == h.len());
    let mut deflated = Deflated {
        sweep,
        reward,
        time,
        total_time: vector::sum(time),
        gain: 0.0,
        correct,
    };
    let outcome = gmres(&mut deflated, Goal::Solution, h, settings);
    (deflated.gain, outcome)
}
