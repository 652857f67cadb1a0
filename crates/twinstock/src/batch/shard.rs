use super::BatchError;
use super::sidecar::Sidecar;
use std::fmt;
use std::path::Path;
use std::str::FromStr;

/// The K-th of N even shares of a batch. It parses from `K/N`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    number: u32,
    count: u32,
}

impl Shard {
    pub(super) const WHOLE: Self = Self { number: 1, count: 1 };

    /// Share `number`, from 1, of `count`.
    pub fn new(number: u32, count: u32) -> Result<Self, BatchError> {
        if (1..=count).contains(&number) {
            Ok(Self { number, count })
        } else {
            Err(BatchError::Shard { text: format!("{number}/{count}") })
        }
    }

    /// This task's share of a Slurm job array, for writing to `output`.
    ///
    /// Tasks that are submitted again no longer see the first array, so the sidecar beside
    /// `output` decides if there is one.
    pub fn from_slurm(output: impl AsRef<Path>) -> Result<Self, BatchError> {
        let variable = |name: &str| std::env::var(format!("SLURM_ARRAY_TASK_{name}")).ok()?.trim().parse().ok();
        let stored = Sidecar::read(output.as_ref()).ok().map(|sidecar| sidecar.shard);
        Self::in_array(variable, stored).map_err(|cause| BatchError::Slurm { cause })
    }

    fn in_array(variable: impl Fn(&str) -> Option<u32>, stored: Option<Self>) -> Result<Self, &'static str> {
        const IRREGULAR: &str = "the array's task numbers are not evenly spaced; give --shard K/N";
        let [Some(id), Some(first), Some(last)] = ["ID", "MIN", "MAX"].map(&variable) else {
            return Err(
                "this is not a task of a job array (SLURM_ARRAY_TASK_ID, _MIN or _MAX is missing); submit it with sbatch --array",
            );
        };
        let step = variable("STEP").unwrap_or(1).max(1);
        let is_regular = (first..=last).contains(&id) && (id - first) % step == 0;
        let count = (last.saturating_sub(first) / step).saturating_add(1);
        let own = (is_regular && variable("COUNT").is_none_or(|tasks| tasks == count))
            .then(|| Self { number: (id - first) / step + 1, count });
        match (own, stored) {
            // A part of the first array has fewer tasks than it had.
            (own, Some(stored)) if own.is_none_or(|own| own.count < stored.count) => Ok(stored),
            (Some(own), None) if own.count == 1 && id > 1 => {
                Err("this lone task has no earlier output to show which share is its own; give --shard K/N")
            }
            (own, _) => own.ok_or(IRREGULAR),
        }
    }

    /// The case that falls to this shard in a block of N. Each block is turned by a hash of its
    /// number, so that no pattern in the cases gives one shard all the large ones. Stored parts
    /// depend on this, so it must never change.
    fn case_in(self, block: u64) -> u64 {
        let count = u64::from(self.count);
        let mixed = block.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let turn = ((mixed ^ (mixed >> 32)).wrapping_mul(0xd6e8_feb8_6659_fd93) >> 32) % count;
        block * count + (u64::from(self.number) - 1 + turn) % count + 1
    }

    /// The rising numbers, from 1, of its cases among `total`.
    pub(super) fn cases(self, total: u64) -> impl Iterator<Item = u64> {
        (0..self.size(total)).map(move |block| self.case_in(block))
    }

    pub(super) fn size(self, total: u64) -> u64 {
        let whole_blocks = total / u64::from(self.count);
        whole_blocks + u64::from(self.case_in(whole_blocks) <= total)
    }

    /// The shard of the same sharding that has this case.
    pub(super) fn holding(self, case: u64) -> Self {
        let count = u64::from(self.count);
        let first = Self { number: 1, ..self }.case_in((case - 1) / count);
        Self { number: ((case + count - first) % count) as u32 + 1, ..self }
    }
}

impl FromStr for Shard {
    type Err = BatchError;

    fn from_str(text: &str) -> Result<Self, BatchError> {
        let read =
            |(number, count): (&str, &str)| Self::new(number.trim().parse().ok()?, count.trim().parse().ok()?).ok();
        text.split_once('/').and_then(read).ok_or_else(|| BatchError::Shard { text: text.to_owned() })
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}/{}", self.number, self.count)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shards_divide_the_cases_evenly() {
        for (total, count) in [(0, 3), (2, 5), (49, 7), (100, 8), (101, 1)] {
            let mut all = Vec::new();
            for shard in (1..=count).map(|number| Shard { number, count }) {
                assert!(shard.size(total).abs_diff(total / u64::from(count)) <= 1);
                assert!(
                    shard.cases(total).is_sorted()
                        && shard.cases(total).all(|case| Shard::WHOLE.holding(case).count == 1)
                );
                assert!(shard.cases(total).all(|case| Shard { number: 1, count }.holding(case) == shard));
                all.extend(shard.cases(total));
            }
            all.sort_unstable();
            assert_eq!(all, (1..=total).collect::<Vec<_>>());
        }
    }

    #[test]
    fn arrays_give_each_task_its_share() {
        let shard = |values: [u32; 5], stored: Option<&str>| {
            let variable = |name: &str| {
                ["ID", "MIN", "MAX", "STEP", "COUNT"].iter().position(|&known| known == name).map(|at| values[at])
            };
            Shard::in_array(variable, stored.map(|text| text.parse().unwrap())).ok().map(|shard| shard.to_string())
        };
        assert_eq!(shard([0, 0, 3, 1, 4], None).unwrap(), "1/4");
        assert_eq!(shard([4, 1, 4, 1, 4], None).unwrap(), "4/4");
        assert_eq!(shard([20, 10, 30, 5, 5], None).unwrap(), "3/5");
        assert_eq!(shard([3, 3, 3, 1, 1], Some("4/8")).unwrap(), "4/8");
        assert_eq!(shard([5, 2, 7, 1, 3], Some("5/8")).unwrap(), "5/8");
        assert_eq!(shard([3, 3, 3, 1, 1], None), None);
        assert_eq!(shard([5, 2, 7, 1, 3], None), None);
        assert!(Shard::in_array(|_| None, None).is_err());
    }
}
