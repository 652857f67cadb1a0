//! A proof that a chain has no wells, from backward sweeps alone.
//!
//! Let every state of the rim enter one root within n steps of K with a chance of at least p. The mean number of
//! steps to the root is then at most n/p, and any distribution y has ‖y − y*‖₁ ≤ 2(n/p)‖yK − y‖₁. A second well, or a
//! second closed class, leaves p tiny. If a step takes a mean time of at most t from any state, the distribution over
//! all the states has at most 2t/t̄ times that error, where t̄ is the mean time of a step.

use crate::Options;
use crate::thresholds::{EASY_MAGNIFICATION, MOST_MAGNIFICATION};
use twinstock_generator::kernels::{Given, Kernels};
use twinstock_generator::vector;
use twinstock_report::{Error, Progress};

/// How far a residual on the rim may understate the error.
#[derive(Clone, Copy)]
pub(super) struct Guard {
    /// n/p.
    steps_to_root: f64,
    /// t.
    longest_step: f64,
}

impl Guard {
    /// For the states of one closed `class`, or else all. `h` is working space. `mean_step` is roughly t̄, and only
    /// guides the effort, which is at most so many sweeps.
    pub fn find(
        options: &Options,
        (kernels, class): (&dyn Kernels, Option<&[bool]>),
        (root, mean_step): (usize, f64),
        most: u32,
        h: &mut [f64],
    ) -> Result<Option<Self>, Error> {
        let mut chances = vector::zeroed(kernels.rim());
        let mut next = vector::zeroed(kernels.rim());
        // The states outside the class count as taking no time, and as being at the root.
        let fill = |h: &mut [f64], is_inside: bool| match class {
            Some(class) => h
                .iter_mut()
                .zip(class)
                .for_each(|(h, &is_in)| *h = f64::from(is_in == is_inside)),
            None if is_inside => vector::update(h, |_| 1.0),
            None => {}
        };
        fill(h, true);
        kernels.backward(
            &chances,
            class.map_or(Given::Everywhere, Given::While),
            h,
            &mut next,
        );
        // A state that never comes to the rim again has an infinite time.
        if !vector::sum(h).is_finite() {
            return Ok(None);
        }
        let mut best = Self {
            steps_to_root: f64::INFINITY,
            longest_step: vector::extremes(&next)[1],
        };
        let mut reaching = 0.0;
        for steps in 1..=most {
            options.tell(Progress::Checking)?;
            chances[root] = 1.0;
            fill(h, false);
            kernels.backward(
                &chances,
                class.map_or(Given::Nothing, Given::While),
                h,
                &mut next,
            );
            std::mem::swap(&mut chances, &mut next);
            let least = vector::extremes(&chances)[0];
            if least == 0.0 {
                let count = vector::sum_of(&chances, &chances, |chance, _| f64::from(chance > 0.0));
                if std::mem::replace(&mut reaching, count) == count {
                    break;
                }
                continue;
            }
            let steps_to_root = f64::from(steps) / least;
            let fall = steps_to_root / best.steps_to_root;
            best.steps_to_root = best.steps_to_root.min(steps_to_root);
            let now = best.magnification(mean_step);
            // Sweeps go on while they pay, since they spare the solver iterations.
            let is_enough = now <= EASY_MAGNIFICATION || (now <= MOST_MAGNIFICATION && fall > 0.7);
            let hoped_for = now * fall.powi((most - steps) as i32);
            if is_enough || hoped_for > MOST_MAGNIFICATION {
                break;
            }
        }
        Ok(Some(best).filter(|best| best.magnification(mean_step) <= MOST_MAGNIFICATION))
    }

    /// The L1 error over all the states is at most this times the residual on the rim.
    pub fn magnification(self, mean_step: f64) -> f64 {
        4.0 * self.steps_to_root * self.unevenness(mean_step)
    }

    /// t/t̄.
    pub fn unevenness(self, mean_step: f64) -> f64 {
        self.longest_step / mean_step
    }
}
