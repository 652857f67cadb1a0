//! Showing on standard error what long work is doing.
//!
//! The work only records where it stands. A thread of its own shows that, so progress
//! appears on time even in a step that reports nothing. A terminal gets a bar, and a log gets a
//! line now and then.

use crate::console;
use crate::text::{duration, grouped};
use indicatif::{ProgressBar, ProgressStyle};
use std::io::{IsTerminal, stderr};
use std::ops::ControlFlow;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use twinstock::{Method, Progress, Reason, Solver};

/// Work that ends sooner shows nothing.
const FIRST_SHOWING: Duration = Duration::from_millis(900);
const TICK: Duration = Duration::from_millis(100);
const LONGEST_LOG_PAUSE: Duration = Duration::from_secs(600);
const BAR_STEPS: u64 = 1000;

/// What the program itself is doing.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Activity {
    Reading,
    Solving,
    Proving,
    Writing,
}

struct Tracker {
    /// `None` once there is nothing more to show.
    activity: Option<Activity>,
    latest: Option<Progress>,
    /// When the share that is done began to rise, and from where.
    rising_since: Option<(Instant, f64)>,
    /// Each of `auto`'s choices once, and how many of them have been told.
    choices: Vec<(Method, Reason)>,
    told: usize,
}

static TRACKER: Mutex<Tracker> = Mutex::new(Tracker::EMPTY);

fn tracker() -> MutexGuard<'static, Tracker> {
    TRACKER.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Starts the thread that shows progress.
pub fn start() {
    let began = Instant::now();
    begin(Activity::Solving);
    let redraw = move || {
        std::thread::sleep(FIRST_SHOWING);
        let mut next_line = Duration::ZERO;
        loop {
            tracker().show(began.elapsed(), &mut next_line);
            std::thread::sleep(TICK);
        }
    };
    let builder = std::thread::Builder::new().stack_size(256 << 10);
    // Without the thread the work still goes on, in silence.
    _ = builder.spawn(redraw);
}

pub fn begin(activity: Activity) {
    let mut tracker = tracker();
    tracker.activity = Some(activity);
    tracker.latest = None;
    tracker.rising_since = None;
}

/// Ends the display, so that nothing is drawn over the results.
pub fn finish() {
    let mut tracker = tracker();
    tracker.activity = None;
    console::clear_bar();
}

/// The solver, reporting its progress here.
pub fn watched(solver: Solver) -> Solver {
    if console::is_quiet() {
        return solver;
    }
    solver.monitor(|progress| {
        tracker().record(progress);
        ControlFlow::Continue(())
    })
}

fn share(progress: Progress) -> Option<f64> {
    match progress {
        Progress::Working { share, .. } => Some(share),
        Progress::Counting {
            done,
            total: total @ 2..,
            ..
        } => Some(done as f64 / total as f64),
        _ => None,
    }
}

impl Tracker {
    const EMPTY: Self = Self {
        activity: None,
        latest: None,
        rising_since: None,
        choices: Vec::new(),
        told: 0,
    };

    fn record(&mut self, progress: Progress) {
        let is_count =
            |progress: Progress| matches!(progress, Progress::Counting { total: 2.., .. });
        if let Progress::Chosen { method, reason, .. } = progress
            && !self.choices.contains(&(method, reason))
        {
            self.choices.push((method, reason));
        }
        // Once cases are counted, the progress within one of them is left out.
        if self.latest.is_some_and(is_count) && !is_count(progress) {
            return;
        }
        let before = self.latest.replace(progress).and_then(share);
        match share(progress) {
            Some(now) if before.is_some_and(|before| before <= now) => {}
            now => self.rising_since = now.map(|now| (Instant::now(), now)),
        }
    }

    fn show(&mut self, elapsed: Duration, next_line: &mut Duration) {
        let Some(activity) = self.activity else {
            return;
        };
        for (method, reason) in &self.choices[self.told..] {
            console::note(format_args!("`auto` chose `{method}`, since {reason}"));
        }
        self.told = self.choices.len();
        let text = self.describe(activity);
        if stderr().is_terminal() {
            draw(&text, self.latest.and_then(share));
        } else if elapsed >= *next_line {
            console::remark(format_args!(
                "{text} (after {})",
                duration(elapsed.as_secs_f64())
            ));
            *next_line = elapsed + (2 * elapsed).min(LONGEST_LOG_PAUSE);
        }
    }

    fn describe(&self, activity: Activity) -> String {
        let doing = match activity {
            Activity::Reading => "reading",
            Activity::Solving => "solving",
            Activity::Proving => "proving",
            Activity::Writing => "writing",
        };
        let detail = match self.latest {
            Some(Progress::Iterating {
                iterations,
                residual,
                ..
            }) => {
                format!("iteration {iterations}, residual {residual:.1e}")
            }
            Some(Progress::Working { share, .. }) => format!("{:.0}%", 100.0 * share),
            Some(Progress::Counting {
                done,
                total: total @ 2..,
                ..
            }) => {
                format!("{} of {}", grouped(done), grouped(total))
            }
            Some(Progress::Building { states, .. }) => {
                format!("building the model, {} states so far", grouped(states))
            }
            Some(Progress::Ordering) => "ordering the states".to_owned(),
            Some(Progress::Chosen { method, .. }) => format!("setting up `{method}`"),
            Some(Progress::Checking) => "checking the answer".to_owned(),
            _ => return doing.to_owned(),
        };
        let left = self
            .seconds_left(Instant::now())
            .map_or(String::new(), |left| {
                format!(", {} left", duration(left.max(1.0).round()))
            });
        format!("{doing}: {detail}{left}")
    }

    /// By the pace of this run alone, which may have resumed another.
    fn seconds_left(&self, at: Instant) -> Option<f64> {
        let (since, first) = self.rising_since?;
        let now = share(self.latest?)?;
        (first < now && now < 1.0).then(|| (at - since).as_secs_f64() * (1.0 - now) / (now - first))
    }
}

fn draw(text: &str, share: Option<f64>) {
    let template = if share.is_some() {
        "{wide_bar} {msg}"
    } else {
        "{spinner} {wide_msg}"
    };
    let mut bar = console::bar();
    let bar = bar.get_or_insert_with(|| ProgressBar::new(BAR_STEPS));
    bar.set_style(
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()),
    );
    bar.set_message(text.to_owned());
    bar.set_position((share.unwrap_or(0.0) * BAR_STEPS as f64) as u64);
    bar.tick();
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::Arc;
    use twinstock::{Batch, Existing, Scenario};

    #[test]
    fn the_time_left_goes_by_the_cases_of_this_run() {
        let folder = tempfile::tempdir().unwrap();
        let output = folder.path().join("out.csv");
        let run_until = |goal: u64| {
            let tracker = Arc::new(Mutex::new(Tracker::EMPTY));
            let shared = Arc::clone(&tracker);
            let solver = Solver::new().threads(1).monitor(move |progress| {
                shared.lock().unwrap().record(progress);
                match progress {
                    Progress::Counting { done, .. } if done >= goal => ControlFlow::Break(()),
                    _ => ControlFlow::Continue(()),
                }
            });
            let batch = Batch::of(&Scenario::paper()).grid("lambda=1..256").unwrap();
            _ = solver.batch(batch.existing(Existing::Resume), &output);
            let tracker = tracker.lock().unwrap();
            tracker.seconds_left(tracker.rising_since.unwrap().0 + Duration::from_secs(10))
        };
        assert_eq!(run_until(128), Some(10.0));
        assert_eq!(run_until(160), Some(30.0));
        assert_eq!(run_until(256), None);
    }
}
