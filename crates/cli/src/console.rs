//! Standard error: messages and timings.

use indicatif::ProgressBar;
use std::fmt::Display;
use std::io::{Write, stderr};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use twinstock::Report;

static IS_QUIET: AtomicBool = AtomicBool::new(false);
static BAR: Mutex<Option<ProgressBar>> = Mutex::new(None);

/// The progress bar, which each message clears away.
pub fn bar() -> MutexGuard<'static, Option<ProgressBar>> {
    BAR.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn is_quiet() -> bool {
    IS_QUIET.load(Ordering::Relaxed)
}

pub fn set_quiet(is_quiet: bool) {
    IS_QUIET.store(is_quiet, Ordering::Relaxed);
}

pub fn clear_bar() {
    if let Some(bar) = bar().take() {
        bar.finish_and_clear();
    }
}

/// Text with nothing that a terminal would act on.
pub fn printable(text: &str) -> String {
    text.chars()
        .map(|letter| {
            if letter.is_control() {
                '\u{fffd}'
            } else {
                letter
            }
        })
        .collect()
}

fn say(label: &str, message: impl Display) {
    clear_bar();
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
    if !is_quiet() {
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
        _ => format!(
            "{} days",
            crate::output::rounded((seconds / 86_400.0).round(), 3)
        ),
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
