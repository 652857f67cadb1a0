//! The error that leaps add to a mean. It is a share of the mean some steps before, and no more steps than the longest leap.

use std::collections::VecDeque;

/// The steps fall into so many runs within the longest leap.
const RUNS: u64 = 8;

/// The recent peaks of some means.
#[derive(Default)]
pub(crate) struct Lag {
    /// The errors of all leaps so far, each as a share of the vector that it started from.
    pub share: f64,
    longest: u64,
    /// For each run of steps, its last step and the largest size of each mean.
    runs: VecDeque<(u64, Vec<f64>)>,
    /// The largest of all those runs.
    pub peaks: Vec<f64>,
}

impl Lag {
    /// Notes a leap, before its means.
    pub fn add_leap(&mut self, steps: u64, share: f64) {
        self.share += share;
        self.longest = self.longest.max(steps + 1);
    }

    /// Notes the means at a step. An error reaches back no further than the start of its own leap.
    pub fn note(&mut self, step: u64, means: &[f64]) {
        if self.longest == 0 {
            return;
        }
        let raise = |peaks: &mut [f64], values: &[f64]| {
            peaks
                .iter_mut()
                .zip(values)
                .for_each(|(peak, value)| *peak = peak.max(value.abs()))
        };
        if self.runs.back().is_none_or(|run| run.0 < step) {
            self.runs.retain(|run| run.0 + self.longest >= step);
            self.peaks = vec![0.0; means.len()];
            self.runs
                .iter()
                .for_each(|run| raise(&mut self.peaks, &run.1));
            self.runs
                .push_back((step + self.longest / RUNS, vec![0.0; means.len()]));
        }
        self.runs
            .back_mut()
            .into_iter()
            .for_each(|run| raise(&mut run.1, means));
        raise(&mut self.peaks, means);
    }
}
