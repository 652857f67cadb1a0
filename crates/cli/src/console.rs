//! Standard error: messages, timings and the progress bar.

use indicatif::{ProgressBar, ProgressStyle};
use std::fmt::Display;
use std::io::{IsTerminal, Write, stderr};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use twinstock::{Progress, Report, Solver};

/// Work that ends sooner shows no bar.
const PATIENCE: Duration = Duration::from_millis(500);
const BAR_STEPS: f64 = 1e6;

static IS_QUIET: AtomicBool = AtomicBool::new(false);
static BAR: Mutex<Option<(Look, ProgressBar)>> = Mutex::new(None);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Look {
    Spinner,
    Share,
    Count,
}

fn bar() -> MutexGuard<'static, Option<(Look, ProgressBar)>> {
    BAR.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn set_quiet(is_quiet: bool) {
    IS_QUIET.store(is_quiet, Ordering::Relaxed);
}

pub fn clear_progress() {
    if let Some((_, bar)) = bar().take() {
        bar.finish_and_clear();
    }
}

/// Text with nothing that a terminal would act on.
pub fn printable(text: &str) -> String {
    text.chars().map(|letter| if letter.is_control() { '\u{fffd}' } else { letter }).collect()
}

fn say(label: &str, message: impl Display) {
    clear_progress();
    _ = stderr().write_all(format!("{label}{}\n", printable(&message.to_string())).as_bytes());
}

pub fn error(message: impl Display) {
    say("error: ", message);
}

pub fn warn(message: impl Display) {
    say("warning: ", message);
}

pub fn note(message: impl Display) {
    say("note: ", message);
}

/// A remark that `--quiet` leaves out.
pub fn remark(message: impl Display) {
    if !IS_QUIET.load(Ordering::Relaxed) {
        say("", message);
    }
}

pub fn duration(seconds: f64) -> String {
    match seconds {
        ..1e-3 => format!("{:.0} µs", seconds * 1e6),
        ..1.0 => format!("{:.1} ms", seconds * 1e3),
        ..120.0 => format!("{seconds:.2} s"),
        ..7200.0 => format!("{:.0} minutes", seconds / 60.0),
        ..172_800.0 => format!("{:.0} hours", seconds / 3600.0),
        _ => format!("{} days", crate::output::rounded((seconds / 86_400.0).round(), 3)),
    }
}

pub fn timing(report: &Report) {
    let assembly = if report.assembly_seconds > 0.0 {
        format!(" after {} of assembly", duration(report.assembly_seconds))
    } else {
        String::new()
    };
    remark(format_args!(
        "solved in {}{assembly} (threads: {}, {})",
        duration(report.solve_seconds),
        report.threads,
        report.simd
    ));
}

/// The solver with a progress bar, if anyone is there to see it.
pub fn watched(solver: Solver) -> Solver {
    if IS_QUIET.load(Ordering::Relaxed) || !stderr().is_terminal() {
        return solver;
    }
    let (began, is_counting) = (Instant::now(), AtomicBool::new(false));
    solver.monitor(move |progress| {
        let is_count = matches!(progress, Progress::Counting { total: 2.., .. });
        // Once cases are counted, the progress within one of them is left out.
        if (!is_counting.fetch_or(is_count, Ordering::Relaxed) || is_count) && began.elapsed() > PATIENCE {
            show(progress);
        }
        ControlFlow::Continue(())
    })
}

fn show(progress: Progress) {
    let (look, position, length, message) = match progress {
        Progress::Iterating { iterations, residual, .. } => {
            (Look::Spinner, 0, 0, format!("iteration {iterations}, residual {residual:.1e}"))
        }
        Progress::Working { share, .. } => (Look::Share, (share * BAR_STEPS) as u64, BAR_STEPS as u64, String::new()),
        Progress::Counting { done, total, .. } => (Look::Count, done, total, String::new()),
        _ => return,
    };
    let mut shown = bar();
    if let Some((_, old)) = shown.take_if(|(old, bar)| *old != look || position < bar.position()) {
        old.finish_and_clear();
    }
    let (_, bar) = shown.get_or_insert_with(|| {
        let template = match look {
            Look::Spinner => "{spinner} {msg}",
            Look::Share => "{wide_bar} {percent}%, {eta} left",
            Look::Count => "{wide_bar} {human_pos}/{human_len}, {eta} left",
        };
        let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = ProgressBar::new(length).with_style(style).with_position(position);
        bar.reset_eta();
        bar.enable_steady_tick(Duration::from_millis(200));
        (look, bar)
    });
    bar.set_length(length);
    bar.set_position(position);
    bar.set_message(message);
}
