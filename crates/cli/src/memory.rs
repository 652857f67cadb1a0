//! Keeping within `ulimit -v`.

use crate::failure::{Failure, usage};
use std::sync::OnceLock;
use twinstock::formats::number::bytes;
use twinstock::{available_memory, available_threads};

/// The address space of a thread's stack, and of a batch's worker beside it.
const THREAD_BYTES: u64 = 5 << 20;

/// Less room than this is no use for any work.
const LEAST_BYTES: u64 = 1 << 20;

static ADDRESS_LIMIT: OnceLock<u64> = OnceLock::new();

/// glibc reserves 64 MiB of address space for each thread, and keeps large blocks that were freed.
/// Both count against a limit on address space, so that work which was planned to fit would abort.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[allow(unsafe_code, reason = "the allocator has no safe interface")]
pub fn limit_reservations() {
    let mut limit = libc::rlimit {
        rlim_cur: libc::RLIM_INFINITY,
        rlim_max: libc::RLIM_INFINITY,
    };
    // SAFETY: `getrlimit` writes only to `limit`. `mallopt` takes plain numbers, and must not race
    // with allocation: `main` calls this before it starts any thread.
    unsafe {
        libc::getrlimit(libc::RLIMIT_AS, &mut limit);
        if limit.rlim_cur != libc::RLIM_INFINITY {
            libc::mallopt(libc::M_ARENA_MAX, 1);
            libc::mallopt(libc::M_MMAP_THRESHOLD, 128 << 10);
            _ = ADDRESS_LIMIT.set(limit.rlim_cur as _);
        }
    }
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub fn limit_reservations() {}

/// The bytes that `ulimit -v` leaves for data beside so many threads, if it is set.
pub fn room_beside(threads: usize) -> Result<Option<u64>, Failure> {
    let Some(&limit) = ADDRESS_LIMIT.get() else {
        return Ok(None);
    };
    let extra_threads = threads.saturating_sub(available_threads()) as u64;
    let room = available_memory().saturating_sub(extra_threads * THREAD_BYTES);
    if room < LEAST_BYTES {
        return usage(format!(
            "the limit on address space is {} (ulimit -v), which leaves no memory beside the \
             program and its {threads} threads; raise it, or lower --threads",
            bytes(limit)
        ));
    }
    Ok(Some(room))
}
