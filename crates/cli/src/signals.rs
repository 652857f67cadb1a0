//! Exiting cleanly when a signal says so.

use crate::{console, progress};
use twinstock::formats::AtomicFile;

const INTERRUPTED: i32 = 130;

fn stop() {
    AtomicFile::discard_all();
    progress::finish();
    console::error("interrupted");
    std::process::exit(INTERRUPTED);
}

/// Starts the thread that waits for a signal. Without it a signal still ends the run, and only
/// leaves a temporary file behind.
#[cfg(unix)]
pub fn listen() {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
    use signal_hook::iterator::Signals;

    let Ok(mut signals) = Signals::new([0; 0]) else {
        return;
    };
    let handle = signals.handle();
    let waiter = std::thread::Builder::new().spawn(move || signals.forever().for_each(|_| stop()));
    // A signal that is caught with no thread to hear it would end nothing.
    if waiter.is_err() {
        return;
    }
    _ = handle.add_signal(SIGINT);
    _ = handle.add_signal(SIGTERM);
    // `nohup` works by ignoring the hang-up, which a handler would undo.
    if is_ignored(SIGHUP) == Some(false) {
        _ = handle.add_signal(SIGHUP);
    }
}

/// Starts the thread that waits for Ctrl-C.
#[cfg(not(unix))]
pub fn listen() {
    _ = ctrlc::set_handler(stop);
}

/// `None` on a system that does not tell.
#[cfg(unix)]
fn is_ignored(signal: i32) -> Option<bool> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let mask = status
        .lines()
        .find_map(|line| line.strip_prefix("SigIgn:"))?;
    let mask = u128::from_str_radix(mask.trim(), 16).ok()?;
    Some(mask & (1 << (signal - 1)) != 0)
}
