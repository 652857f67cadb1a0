//! What the process may really use.

mod allocation;
mod control_group;

use allocation::Allocation;
use std::sync::OnceLock;
use sysinfo::{MemoryRefreshKind, System};

/// The address space that goes to code and buffers, and to the stacks of a thread and a batch's
/// worker.
const PROGRAM_ADDRESS_SPACE: u64 = 32 << 20;
const THREAD_ADDRESS_SPACE: u64 = 5 << 20;

/// The processors that affinity, control groups and a Slurm allocation leave to this process.
pub fn available_threads() -> usize {
    let system = std::thread::available_parallelism().map_or(1, usize::from);
    Allocation::from_environment()
        .cpus()
        .map_or(system, |cpus| system.min(cpus as usize))
}

/// The default memory limit in bytes: nine tenths of the least that the machine, control groups,
/// `ulimit -v` and a Slurm allocation give. It does not follow other programs' use, so runs repeat.
pub fn available_memory() -> u64 {
    static BYTES: OnceLock<u64> = OnceLock::new();
    *BYTES.get_or_init(|| {
        let group = control_group::memory_limit();
        let slurm = Allocation::from_environment().memory(group);
        let limits = [machine_memory(), group, address_space(), slurm];
        let known = limits.into_iter().flatten().filter(|&bytes| bytes > 0);
        let least = known.min().unwrap_or(4 << 30);
        least / 10 * 9
    })
}

fn machine_memory() -> Option<u64> {
    let mut system = System::new().ok()?;
    system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
    Some(system.total_memory())
}

/// What `ulimit -v` leaves for data.
fn address_space() -> Option<u64> {
    let limits = std::fs::read_to_string("/proc/self/limits").ok()?;
    let limit = limits
        .lines()
        .find_map(|line| line.strip_prefix("Max address space"))?
        .split_whitespace()
        .next()?;
    // A build without optimisation, or a program that holds the library, may be larger.
    let file = std::env::current_exe().and_then(std::fs::metadata);
    let program = PROGRAM_ADDRESS_SPACE.max(file.map_or(0, |file| file.len()));
    let overhead = program + THREAD_ADDRESS_SPACE * available_threads() as u64;
    Some(limit.parse::<u64>().ok()?.saturating_sub(overhead).max(1))
}
