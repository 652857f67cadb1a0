//! A rule in words, where it has thresholds. The words hold in every state that the rule visits.

use std::collections::{BTreeMap, HashMap};
use twinstock_model::Variable;

/// A rule with more changes than this along one variable is not put in words.
const MOST_RUNS: usize = 6;

/// With more variables than this, their sums are not tried.
const MOST_SUMMED: usize = 8;

/// One decided constant, in the visited states where it matters.
pub(super) struct Cases<'a> {
    pub variables: &'a [Variable],
    /// The text of each of its values.
    pub labels: Vec<String>,
    /// For each state the values of the variables, and then for each of its own values whether that does what the rule does.
    pub states: Vec<i64>,
    pub fits: Vec<bool>,
}

impl Cases<'_> {
    fn all(&self) -> impl Iterator<Item = (&[i64], &[bool])> {
        self.states
            .chunks(self.variables.len().max(1))
            .zip(self.fits.chunks(self.labels.len()))
    }

    /// The runs of this sum of variables in which one value fits: the least sum, the greatest, and the value's position.
    fn runs(&self, summed: &[usize]) -> Option<Vec<(i64, i64, usize)>> {
        let mut by_sum: BTreeMap<i64, Vec<bool>> = BTreeMap::new();
        for (state, fits) in self.all() {
            let known = by_sum
                .entry(summed.iter().map(|&variable| state[variable]).sum())
                .or_insert_with(|| fits.to_vec());
            known
                .iter_mut()
                .zip(fits)
                .for_each(|(all, fits)| *all &= fits);
            known.contains(&true).then_some(())?;
        }
        let mut runs: Vec<(i64, i64, Vec<bool>)> = Vec::new();
        for (sum, fits) in by_sum {
            let joined = runs
                .last()
                .map(|run| Vec::from_iter(run.2.iter().zip(&fits).map(|(a, b)| a & b)));
            match runs
                .last_mut()
                .zip(joined.filter(|joined| joined.contains(&true)))
            {
                Some((run, joined)) => (run.1, run.2) = (sum, joined),
                None => runs.push((sum, sum, fits)),
            }
        }
        let runs = runs
            .into_iter()
            .map(|(least, most, fits)| Some((least, most, fits.iter().position(|&fits| fits)?)));
        runs.collect::<Option<Vec<_>>>()
            .filter(|runs| runs.len() <= MOST_RUNS)
    }

    fn of_runs(&self, summed: &[usize], runs: &[(i64, i64, usize)]) -> String {
        let name = Vec::from_iter(
            summed
                .iter()
                .map(|&variable| &self.variables[variable].name[..]),
        )
        .join("+");
        let is_boolean = matches!(summed, &[only] if self.variables[only].is_boolean);
        let clause = |(at, &(least, most, value)): (usize, &(i64, i64, usize))| {
            let condition = match at {
                _ if is_boolean => format!("{name} is {}", least != 0),
                0 => format!("{name} ≤ {most}"),
                _ if at + 1 == runs.len() => format!("{name} ≥ {least}"),
                _ if least == most => format!("{name} = {least}"),
                _ => format!("{least} ≤ {name} ≤ {most}"),
            };
            format!("{} where {condition}", self.labels[value])
        };
        Vec::from_iter(runs.iter().enumerate().map(clause)).join(", ")
    }

    /// Of two values, whether the one at `lower` is taken up to some level of this variable, for each state of the others.
    fn has_threshold(&self, variable: usize, lower: usize) -> bool {
        let mut ends: HashMap<Vec<i64>, [i64; 2]> = HashMap::new();
        let mut others = Vec::new();
        self.all().all(|(state, fits)| {
            state.clone_into(&mut others);
            let level = std::mem::take(&mut others[variable]);
            if !ends.contains_key(&others) {
                ends.insert(others.clone(), [i64::MIN, i64::MAX]);
            }
            ends.get_mut(&others)
                .is_some_and(|[last_lower, first_upper]| {
                    if fits[lower] {
                        *last_lower = level.max(*last_lower)
                    } else {
                        *first_upper = level.min(*first_upper)
                    }
                    last_lower < first_upper
                })
        })
    }

    pub fn in_words(&self) -> Option<String> {
        match self.runs(&[]).as_deref() {
            Some([]) => return Some("any value, as it changes nothing".to_owned()),
            Some(&[(_, _, value)]) => return Some(format!("always {}", self.labels[value])),
            _ => {}
        }
        let count = self.variables.len();
        let is_counted = |&variable: &usize| !self.variables[variable].is_boolean;
        let pairs = (0..count)
            .flat_map(|second| (0..second).map(move |first| vec![first, second]))
            .filter(|pair| count <= MOST_SUMMED && pair.iter().all(is_counted));
        let mut sums = (0..count).map(|variable| vec![variable]).chain(pairs);
        sums.find_map(|summed| Some(self.of_runs(&summed, &self.runs(&summed)?)))
            .or_else(|| {
                let mut widest = Vec::from_iter((0..count).filter(|&variable| {
                    self.labels.len() == 2
                        && self.variables[variable].range.clone().nth(2).is_some()
                }));
                widest.sort_by_key(|&variable| {
                    self.variables[variable].range.start() - self.variables[variable].range.end()
                });
                let (variable, lower) = widest
                    .into_iter()
                    .flat_map(|variable| [(variable, 0), (variable, 1)])
                    .find(|&(variable, lower)| self.has_threshold(variable, lower))?;
                Some(format!(
                    "{} up to a level of {} that depends on the other variables, and {} above it",
                    self.labels[lower],
                    self.variables[variable].name,
                    self.labels[1 - lower]
                ))
            })
    }
}
