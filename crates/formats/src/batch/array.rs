//! Which shard falls to a task of a Slurm job array.
//!
//! Tasks that are submitted again see only their new array: `--array=3,4` looks like a whole array
//! of two. So the parts that the first array left behind come first.

use super::earlier::{self, Part};
use super::{BatchError, Shard, Sidecar, rows_of};
use std::path::Path;
use std::sync::LazyLock;
use twinstock_model::option::SHARD;

const NO_ARRAY: &str = "this is not a task of a job array (SLURM_ARRAY_TASK_ID, _MIN or _MAX is \
    missing); submit it with sbatch --array";
static IRREGULAR: LazyLock<String> = LazyLock::new(|| {
    format!(
        "the array's task numbers are not evenly spaced, and no earlier output \
    shows which share is this task's; give {SHARD} K/N"
    )
});
static LONE: LazyLock<String> = LazyLock::new(|| {
    format!("this lone task has no earlier output to show which share is its own; give {SHARD} K/N")
});
static IN_DOUBT: LazyLock<String> = LazyLock::new(|| {
    format!(
        "the output's folder holds parts of a larger array, which do not show which \
    share is this task's; give {SHARD} K/N to redo one, or use another folder to start \
    anew"
    )
});

/// Evenly spaced task numbers, one for each shard.
#[derive(Clone, Copy)]
struct Array {
    first: u32,
    step: u32,
    count: u32,
}

impl Array {
    fn shard_of(self, task: u32) -> Option<Shard> {
        let distance = task
            .checked_sub(self.first)
            .filter(|distance| distance % self.step == 0)?;
        Shard::new((distance / self.step).checked_add(1)?, self.count).ok()
    }

    /// The array with this step that would have written the part.
    fn behind(part: Part, step: u32) -> Option<Self> {
        let first = part
            .task
            .checked_sub((part.shard.number - 1).checked_mul(step)?)?;
        Some(Self {
            first,
            step,
            count: part.shard.count,
        })
    }
}

impl Shard {
    /// This task's share of a Slurm job array, for writing to `output`.
    ///
    /// Tasks that are submitted again no longer see the first array, so the sidecars of `output`
    /// and of the parts numbered like it decide if there are any.
    /// `Batch::slurm_shard` is the better choice, since it passes
    /// over the parts of other batches.
    pub fn from_slurm(output: impl AsRef<Path>) -> Result<Self, BatchError> {
        Task::from_environment()?.shard(output.as_ref(), None)
    }
}

/// What Slurm tells a task.
#[derive(Clone, Copy)]
pub struct Task {
    id: u32,
    first: u32,
    last: u32,
    step: u32,
    count: Option<u32>,
}

impl Task {
    /// Reads Slurm's variables.
    pub fn from_environment() -> Result<Self, BatchError> {
        let variable = |name: &str| {
            std::env::var(format!("SLURM_ARRAY_TASK_{name}"))
                .ok()?
                .trim()
                .parse()
                .ok()
        };
        let [Some(id), Some(first), Some(last)] = ["ID", "MIN", "MAX"].map(variable) else {
            return Err(BatchError::Slurm { cause: NO_ARRAY });
        };
        Ok(Self {
            id,
            first,
            last,
            step: variable("STEP").unwrap_or(1).max(1),
            count: variable("COUNT"),
        })
    }

    /// `inputs` is the batch's fingerprint. Without it, every part is taken to be of this batch.
    pub fn shard(self, output: &Path, inputs: Option<&str>) -> Result<Shard, BatchError> {
        self.decide(&rows_of(output), inputs)
            .map_err(|cause| BatchError::Slurm { cause })
    }

    fn decide(self, output: &Path, inputs: Option<&str>) -> Result<Shard, &'static str> {
        let plain = self.shard_if_whole();
        let is_ours = |sidecar: &Sidecar| inputs.is_none_or(|inputs| inputs == sidecar.inputs);
        // The first array had more tasks than any part of it has.
        let is_larger =
            |sidecar: &Sidecar| sidecar.shard.count > plain.map_or(1, |plain| plain.count);
        let is_earlier_part = |sidecar: &Sidecar| is_ours(sidecar) && is_larger(sidecar);
        let looks_whole = self.first <= 1 && plain.is_some_and(|plain| plain.count > 1);

        if let Ok(own) = Sidecar::read(output) {
            let is_replaced = looks_whole && !is_ours(&own);
            return Ok(plain
                .filter(|_| is_replaced || !is_larger(&own))
                .unwrap_or(own.shard));
        }
        let parts =
            earlier::numbered_like(output, self.id, self.first..=self.last, is_earlier_part);
        match self.shards_beside(&parts)[..] {
            [shard] => return Ok(shard),
            [] => {}
            _ => return Err(IN_DOUBT.as_str()),
        }
        if !looks_whole && (!parts.is_empty() || earlier::any_named_like(output, is_earlier_part)) {
            return Err(IN_DOUBT.as_str());
        }
        match plain {
            None => Err(IRREGULAR.as_str()),
            Some(Shard::WHOLE) if self.id > 1 => Err(LONE.as_str()),
            Some(shard) => Ok(shard),
        }
    }

    /// Its shard if its array is the whole one.
    fn shard_if_whole(self) -> Option<Shard> {
        let count = (self.last.checked_sub(self.first)? / self.step).checked_add(1)?;
        let array = Array {
            first: self.first,
            step: self.step,
            count,
        };
        array
            .shard_of(self.id)
            .filter(|_| self.count.is_none_or(|tasks| tasks == count))
    }

    /// Its shard in each array that holds its own and could have written all these parts.
    fn shards_beside(self, parts: &[Part]) -> Vec<Shard> {
        let Some(&part) = parts.first() else {
            return Vec::new();
        };
        let distance = part.task.abs_diff(self.id);
        let small_steps = (1..=distance.isqrt()).filter(|step| distance % step == 0);
        let wrote_all = |array: &Array| {
            let wrote = |part: &Part| array.shard_of(part.task) == Some(part.shard);
            parts.iter().all(wrote)
        };
        let holds_own = |array: &Array| {
            array.shard_of(self.first).is_some() && array.shard_of(self.last).is_some()
        };
        let mut shards: Vec<Shard> = small_steps
            .flat_map(|step| [step, distance / step])
            .filter_map(|step| Array::behind(part, step))
            .filter(wrote_all)
            .filter(holds_own)
            .filter_map(|array| array.shard_of(self.id))
            .collect();
        shards.dedup();
        shards
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Task `id` among these tasks.
    fn task(id: u32, array: &[u32], step: u32) -> Task {
        Task {
            id,
            first: array[0],
            last: array[array.len() - 1],
            step,
            count: Some(array.len() as u32),
        }
    }

    fn shard(task: Task, output: &str, parts: &[(&str, &str)]) -> Result<String, &'static str> {
        shard_for("inputs", task, output, parts)
    }

    fn shard_for(
        inputs: &str,
        task: Task,
        output: &str,
        parts: &[(&str, &str)],
    ) -> Result<String, &'static str> {
        let folder = tempfile::tempdir().unwrap();
        for (name, shard) in parts {
            let path = folder.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            Sidecar::new("inputs".to_owned(), 100, shard.parse().unwrap(), 1)
                .write(&path)
                .unwrap();
        }
        task.decide(&folder.path().join(output), Some(inputs))
            .map(|shard| shard.to_string())
    }

    #[test]
    fn a_whole_array_gives_each_task_its_share() {
        assert_eq!(
            shard(task(0, &[0, 1, 2, 3], 1), "0.csv", &[]).unwrap(),
            "1/4"
        );
        assert_eq!(
            shard(task(4, &[1, 2, 3, 4], 1), "4.csv", &[("1.csv", "1/4")]).unwrap(),
            "4/4"
        );
        assert_eq!(
            shard(
                task(20, &[10, 15, 20, 25, 30], 5),
                "20.csv",
                &[("10.csv", "1/5")]
            )
            .unwrap(),
            "3/5"
        );
        assert_eq!(shard(task(1, &[1], 1), "1.csv", &[]).unwrap(), "1/1");
        // Requeued.
        assert_eq!(
            shard(task(2, &[1, 2], 1), "2.csv", &[("2.csv", "2/2")]).unwrap(),
            "2/2"
        );
    }

    #[test]
    fn other_batches_do_not_sway_a_whole_array() {
        let second = task(2, &[1, 2], 1);
        assert_eq!(
            shard(second, "new-2.csv", &[("old-3.csv", "3/8")]).unwrap(),
            "2/2"
        );
        assert_eq!(
            shard(task(3, &[3, 4], 1), "new-3.csv", &[("old-3.csv", "3/8")]).unwrap(),
            "1/2"
        );
        assert_eq!(
            shard_for("other", second, "2.csv", &[("3.csv", "3/8")]).unwrap(),
            "2/2"
        );
        assert_eq!(
            shard_for("other", second, "2.csv", &[("2.csv", "2/8")]).unwrap(),
            "2/2"
        );
    }

    #[test]
    fn a_task_submitted_again_keeps_its_share() {
        let third = task(3, &[3, 4], 1);
        assert_eq!(shard(third, "3.csv", &[("3.csv", "4/8")]).unwrap(), "4/8");
        assert_eq!(shard(third, "3.csv", &[("1.csv", "1/4")]).unwrap(), "3/4");
        assert_eq!(
            shard(third, "3.csv", &[("0.csv", "1/5"), ("1.csv", "2/5")]).unwrap(),
            "4/5"
        );
        assert_eq!(shard(third, "3.csv", &[("4.csv", "4/6")]).unwrap(), "3/6");
        assert_eq!(
            shard(third, "run7-003.csv", &[("run7-012.csv", "12/16")]).unwrap(),
            "3/16"
        );
        assert_eq!(
            shard(third, "task3/out.csv", &[("task2/out.csv", "2/4")]).unwrap(),
            "3/4"
        );
        assert_eq!(
            shard(task(1, &[1, 2], 1), "1.csv", &[("3.csv", "3/4")]).unwrap(),
            "1/4"
        );
        assert_eq!(
            shard(task(0, &[0], 1), "0.csv", &[("1.csv", "2/4")]).unwrap(),
            "1/4"
        );
        assert_eq!(
            shard(task(5, &[2, 5, 7], 1), "5.csv", &[("5.csv", "5/8")]).unwrap(),
            "5/8"
        );
        assert_eq!(
            shard(task(5, &[2, 5, 7], 1), "5.csv", &[("8.csv", "8/8")]).unwrap(),
            "5/8"
        );
        assert_eq!(
            shard(
                task(20, &[20, 30], 10),
                "20.csv",
                &[("0.csv", "1/4"), ("10.csv", "2/4")]
            )
            .unwrap(),
            "3/4"
        );
    }

    #[test]
    fn a_share_in_doubt_is_refused() {
        assert_eq!(shard(task(3, &[3], 1), "3.csv", &[]), Err(LONE.as_str()));
        assert_eq!(
            shard(task(5, &[2, 5, 7], 1), "5.csv", &[]),
            Err(IRREGULAR.as_str())
        );
        // The step may have been 1, 2 or 4.
        assert_eq!(
            shard(task(4, &[4], 1), "4.csv", &[("0.csv", "1/8")]),
            Err(IN_DOUBT.as_str())
        );
        assert_eq!(
            shard(
                task(3, &[3, 4], 1),
                "job91_3.csv",
                &[("job90_1.csv", "1/4")]
            ),
            Err(IN_DOUBT.as_str())
        );
        assert_eq!(
            shard(
                task(5, &[5, 6], 1),
                "5.csv",
                &[("1.csv", "1/4"), ("2.csv", "2/4")]
            ),
            Err(IN_DOUBT.as_str())
        );
        let widest = Task {
            id: u32::MAX,
            first: 0,
            last: u32::MAX,
            step: 1,
            count: None,
        };
        assert_eq!(shard(widest, "out.csv", &[]), Err(IRREGULAR.as_str()));
    }
}
