//! One iteration limit for a solve in several stages.

use crate::{Outcome, Progress, Settings, Status};

/// Shares one iteration limit and one progress count among the stages of a solve.
#[derive(Clone, Copy)]
pub struct Budget<'a> {
    settings: Settings<'a>,
    spent: u64,
}

impl<'a> Budget<'a> {
    /// Starts with nothing spent.
    pub fn new(settings: &Settings<'a>) -> Self {
        Self {
            settings: *settings,
            spent: 0,
        }
    }

    /// Counts iterations that were made outside [`run`](Self::run).
    pub fn spend(&mut self, iterations: u64) {
        self.spent += iterations;
    }

    /// Runs a stage for at most `limit` iterations. The outcome counts the earlier stages too.
    ///
    /// A stage always gets one iteration, with which to measure its residual.
    pub fn run(&mut self, limit: u64, stage: impl FnOnce(&Settings) -> Outcome) -> Outcome {
        let Self { settings, spent } = *self;
        let relay = settings.monitor.map(|monitor| {
            move |progress: Progress| {
                monitor(Progress {
                    iterations: spent + progress.iterations,
                    ..progress
                })
            }
        });
        let left = settings.max_iterations.saturating_sub(spent);
        let settings = settings.max_iterations(limit.min(left));
        let outcome = match &relay {
            Some(relay) => stage(&settings.monitor(relay)),
            None => stage(&settings),
        };
        self.spent += outcome.iterations;
        Outcome {
            iterations: self.spent,
            ..outcome
        }
    }

    /// Whether there is no point in another stage after this outcome.
    pub fn is_final(&self, outcome: &Outcome) -> bool {
        matches!(outcome.status, Status::Converged | Status::Cancelled)
            || self.spent + 1 >= self.settings.max_iterations
    }
}
