//! Cases that differ only in a time bound of their properties, and so are solved together.
//!
//! A case is always solved with all such cases of the whole batch or search. So its digits do not
//! depend on the shard that it is in, or on where a run was resumed.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};
use twinstock_model::Values;
use twinstock_problem::{Evaluation, Problem};
use twinstock_report::Error;

/// The bits of some of a case's values.
type Bits = Vec<Option<u64>>;

/// The cases that have all but their times in common.
#[derive(Default)]
struct Group {
    cases: Vec<Values>,
    /// Each one's place, by its times.
    indices: HashMap<Bits, usize>,
    /// Set once they are solved, and empty if that failed.
    found: Mutex<Option<Vec<Evaluation>>>,
}

#[derive(Default)]
pub(crate) struct TimeSharing {
    /// For each parameter, whether it stands only in time bounds.
    is_time: Vec<bool>,
    groups: HashMap<Bits, Group>,
}

impl TimeSharing {
    /// It knows no cases yet. `None` if no cases of this problem can share.
    pub fn new(problem: &Problem) -> Option<Self> {
        let mut is_time = vec![false; problem.parameters().all().len()];
        problem
            .time_constants()
            .for_each(|index| is_time[index] = true);
        let groups = HashMap::new();
        is_time.contains(&true).then_some(Self { is_time, groups })
    }

    fn bits(&self, values: &Values, of_times: bool) -> Bits {
        let indices = (0..self.is_time.len()).filter(|&index| self.is_time[index] == of_times);
        indices
            .map(|index| values.get(index).map(f64::to_bits))
            .collect()
    }

    pub fn add(&mut self, values: Values) {
        let times = self.bits(&values, true);
        let group = self.groups.entry(self.bits(&values, false)).or_default();
        group.indices.entry(times).or_insert_with(|| {
            group.cases.push(values);
            group.cases.len() - 1
        });
    }

    /// The number of groups, if there are any.
    pub fn groups(&self) -> Option<u64> {
        Some(self.groups.len() as u64).filter(|&count| count > 0)
    }

    /// The case's result, from `solve` for its whole group the first time. `None` if it must be
    /// solved alone, as when another case of the group is at fault.
    pub fn find(
        &self,
        values: &Values,
        solve: impl FnOnce(&[Values]) -> Result<Vec<Evaluation>, Error>,
    ) -> Result<Option<Evaluation>, Error> {
        let Some(group) = self
            .groups
            .get(&self.bits(values, false))
            .filter(|group| group.cases.len() > 1)
        else {
            return Ok(None);
        };
        let mut found = group.found.lock().unwrap_or_else(PoisonError::into_inner);
        if found.is_none() {
            *found = Some(match solve(&group.cases) {
                Err(error) if error.status().is_none() => return Err(error),
                result => result.unwrap_or_default(),
            });
        }
        let index = group.indices.get(&self.bits(values, true));
        Ok(found
            .as_ref()
            .zip(index)
            .and_then(|(found, &index)| found.get(index))
            .cloned())
    }
}
