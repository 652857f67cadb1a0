//! What Slurm has given this job.
//!
//! A job that is submitted from within another inherits its variables, and Slurm overwrites only
//! those that the new job has a value for.

/// Slurm's variables, of which any may be missing.
#[derive(Clone, Copy, Default)]
pub(super) struct Allocation {
    cpus_per_task: Option<u64>,
    cpus_on_node: Option<u64>,
    bytes_per_cpu: Option<u64>,
    bytes_per_node: Option<u64>,
}

impl Allocation {
    pub fn from_environment() -> Self {
        let number = |name: &str| {
            std::env::var(name)
                .ok()?
                .trim()
                .parse::<u64>()
                .ok()
                .filter(|&number| number > 0)
        };
        let bytes = |name: &str| number(name).map(|mebibytes| mebibytes.saturating_mul(1 << 20));
        Self {
            cpus_per_task: number("SLURM_CPUS_PER_TASK"),
            cpus_on_node: number("SLURM_CPUS_ON_NODE"),
            bytes_per_cpu: bytes("SLURM_MEM_PER_CPU"),
            bytes_per_node: bytes("SLURM_MEM_PER_NODE"),
        }
    }

    /// A task has more than its node only by an inherited figure.
    pub fn cpus(self) -> Option<u64> {
        self.cpus_per_task
            .into_iter()
            .chain(self.cpus_on_node)
            .min()
    }

    /// In bytes. Of two figures one is inherited: the control group's limit may show which is the
    /// job's own, and otherwise only the lesser is safe.
    pub fn memory(self, group_limit: Option<u64>) -> Option<u64> {
        let by_cpus = self
            .bytes_per_cpu
            .map(|bytes| bytes.saturating_mul(self.cpus().unwrap_or(1)));
        let figures = [self.bytes_per_node, by_cpus].into_iter().flatten();
        figures
            .clone()
            .find(|&bytes| Some(bytes) == group_limit)
            .or(figures.min())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn inherited_figures_give_no_more_than_the_job_has() {
        let job = Allocation {
            cpus_on_node: Some(2),
            bytes_per_cpu: Some(100),
            ..Allocation::default()
        };
        assert_eq!(job.memory(None), Some(200));
        let with_node_bytes = |bytes| Allocation {
            bytes_per_node: Some(bytes),
            ..job
        };
        assert_eq!(with_node_bytes(9000).memory(None), Some(200));
        assert_eq!(with_node_bytes(50).memory(Some(9000)), Some(50));
        assert_eq!(with_node_bytes(50).memory(Some(200)), Some(200));
        let with_task_cpus = |cpus| Allocation {
            cpus_per_task: Some(cpus),
            ..job
        };
        assert_eq!(with_task_cpus(64).memory(None), Some(200));
        assert_eq!(with_task_cpus(1).memory(None), Some(100));
        assert_eq!(Allocation::default().memory(Some(200)), None);
    }
}
