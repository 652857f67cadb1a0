//! Standard error: messages and timings.

use crate::text::{duration, printable};
use indicatif::ProgressBar;
use std::fmt::Display;
use std::io::{Write, stderr};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use twinstock::Report;
use twinstock::model::option::{OptionName, respell};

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

/// An option as the command line has it.
pub fn flag(option: OptionName) -> String {
    format!("--{}", option.name().replace('_', "-"))
}

/// The library names its options as fields. On the command line they are flags.
pub fn with_flags(message: &str) -> String {
    respell(message, flag)
}

fn say(label: &str, message: impl Display) {
    clear_bar();
    let text = printable(&with_flags(&message.to_string()));
    _ = stderr().write_all(format!("{label}{text}\n").as_bytes());
}

pub fn error(message: impl Display) {
    say("error: ", message);
}

/// Lines of the user's own text.
pub fn quote(text: &str) {
    for line in text.lines() {
        _ = writeln!(stderr(), "{}", printable(line));
    }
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
