//! The search for the cheapest policy.

mod local;
mod requirement;

pub use requirement::Requirement;

use crate::crew::{Crew, LARGE_STATES};
use crate::{
    Error, Invalid, Key, List, Measure, Measures, Method, Progress, Scenario, ScenarioError,
    Solver, Status, Vary, grid,
};
use twinstock_inventory::CycleSolution;

/// A search that would take one core longer than this is local, unless the caller insists.
const PATIENCE_SECONDS: f64 = 180.0;

/// A local search would visit about this many policies anyway.
const FEW_POLICIES: f64 = 100.0;

/// Policies that are solved one from the other. It is fixed, so that results do not depend on the threads.
const RUN_LENGTH: u64 = 64;

/// What to search.
///
/// ```
/// use twinstock::{Key, Scenario, Search, Solver};
///
/// let search = Search::new(&Scenario::paper()).require("stockout_probability<=0.25".parse()?);
/// let optimum = Solver::new().optimize(&search)?;
/// let (scenario, _measures) = optimum.best.expect("some policy meets the requirement");
/// assert_eq!([scenario[Key::ReorderLevel1], scenario[Key::ReorderLevel2]], [4.0, 5.0]);
/// # Ok::<(), twinstock::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Search {
    scenario: Scenario,
    varied: Vec<Vary>,
    requirements: Vec<Requirement>,
    insists: bool,
}

impl Search {
    /// Until [`vary`](Self::vary) is called, every valid pair of reorder levels is searched.
    pub fn new(scenario: &Scenario) -> Self {
        Self {
            scenario: *scenario,
            varied: Vec::new(),
            requirements: Vec::new(),
            insists: false,
        }
    }

    /// Adds a key to search.
    pub fn vary(mut self, vary: Vary) -> Self {
        self.varied.push(vary);
        self
    }

    /// Adds a constraint.
    pub fn require(mut self, requirement: Requirement) -> Self {
        self.requirements.push(requirement);
        self
    }

    /// Tries every policy, however long that takes.
    pub fn exhaustive(self) -> Self {
        Self {
            insists: true,
            ..self
        }
    }

    /// The same search with its keys spelt out, and each list in rising order.
    fn settled(&self) -> Result<Self, Error> {
        grid::check_distinct(&self.varied)?;
        let every_level =
            |(key, capacity)| Some((key, List::whole(0..=self.scenario[capacity] as u32 - 1)?));
        let lists: Vec<(Key, List)> = if self.varied.is_empty() {
            [
                (Key::ReorderLevel1, Key::Capacity1),
                (Key::ReorderLevel2, Key::Capacity2),
            ]
            .into_iter()
            .filter_map(every_level)
            .collect()
        } else {
            self.varied
                .iter()
                .map(|vary| (vary.key(), rising(vary.values())))
                .collect()
        };
        let varied = lists
            .into_iter()
            .map(|(key, values)| Vary::new(key, values))
            .collect::<Result<_, _>>()?;
        Ok(Self {
            varied,
            ..self.clone()
        })
    }

    fn scenario_with(&self, values: &[f64]) -> Result<Scenario, ScenarioError> {
        let mut draft = self.scenario.to_draft();
        self.varied
            .iter()
            .zip(values)
            .for_each(|(vary, &value)| _ = draft.set(vary.key(), value));
        draft.build()
    }

    fn typical_states(&self) -> f64 {
        let middle = |key| {
            let varied = self.varied.iter().find(|vary| vary.key() == key);
            varied.map_or(self.scenario[key], |vary| {
                vary.values().extremes().iter().sum::<f64>() / 2.0
            })
        };
        [Key::Capacity1, Key::Capacity2, Key::MaxCustomers]
            .map(|key| middle(key) + 1.0)
            .iter()
            .product()
    }

    /// From sizes alone, so that the same input always gets the same search.
    fn seconds_a_policy(&self, method: Method) -> f64 {
        5e-5 + self.typical_states()
            * if matches!(method, Method::Auto | Method::Cycle) {
                5e-9
            } else {
                1e-6
            }
    }

    /// How far a policy is from meeting the requirements, and then its cost. Less is better.
    fn rank(&self, policy: &Policy) -> Option<[f64; 2]> {
        let measures = policy.measures.as_ref()?;
        Some([
            self.requirements
                .iter()
                .map(|requirement| requirement.shortfall(measures))
                .sum(),
            measures[Measure::TotalCost],
        ])
    }

    /// `None` if a reorder level is not below its capacity. `earlier` are the last few solutions.
    fn evaluate(
        &self,
        places: &[u64],
        crew: &Crew,
        earlier: &mut Vec<CycleSolution>,
    ) -> Result<Option<Policy>, Error> {
        let values: Vec<f64> = self
            .varied
            .iter()
            .zip(places)
            .map(|(vary, &place)| vary.values().get(place))
            .collect();
        let solved = match self.scenario_with(&values) {
            Err(ScenarioError::ReorderLevelTooHigh { .. }) => return Ok(None),
            Err(error) => Err(error.into()),
            Ok(scenario) => match crew.solve(&scenario, earlier) {
                Err(Error::NotConverged { .. }) if !earlier.is_empty() => {
                    crew.solve(&scenario, &[])
                }
                result => result,
            },
        };
        Ok(Some(match solved {
            Ok(solution) => {
                let measures = *solution.measures();
                earlier.drain(..earlier.len().saturating_sub(3));
                earlier.extend(solution.into_cycle());
                let is_feasible = self
                    .requirements
                    .iter()
                    .all(|requirement| requirement.is_met(&measures));
                Policy {
                    values,
                    status: if is_feasible {
                        Status::Converged
                    } else {
                        Status::Infeasible
                    },
                    measures: Some(measures),
                    message: None,
                }
            }
            Err(error) => {
                earlier.clear();
                let message = Some(error.to_string());
                Policy {
                    values,
                    status: error.status().ok_or(error)?,
                    measures: None,
                    message,
                }
            }
        }))
    }

    /// The keys whose best value is at an end of their list, with valid values beyond it.
    fn edges(&self, best: &Scenario) -> Vec<Key> {
        let is_on_edge = |vary: &&Vary| {
            let (key, [least, most]) = (vary.key(), vary.values().extremes());
            let beyond = if key.is_count() {
                [least - 1.0, most + 1.0]
            } else {
                [least.next_down(), most.next_up()]
            };
            least < most
                && [least, most]
                    .into_iter()
                    .zip(beyond)
                    .any(|(end, beyond)| best[key] == end && best.with(key, beyond).is_ok())
        };
        self.varied
            .iter()
            .filter(is_on_edge)
            .map(Vary::key)
            .collect()
    }
}

fn rising(list: &List) -> List {
    const LONGEST_SORTED: u64 = 1_000_000;
    if list.count() > LONGEST_SORTED {
        return list.clone();
    }
    let mut values: Vec<f64> = list.iter().collect();
    values.sort_by(f64::total_cmp);
    values.dedup();
    List::of(&values).unwrap_or_else(|| list.clone())
}

/// How much of the grid a search covered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Coverage {
    /// Every policy.
    Exhaustive,
    /// A coarse grid, and then ever closer neighbours of its best points.
    Local,
}

impl Coverage {
    /// The name used in output.
    pub fn name(self) -> &'static str {
        match self {
            Self::Exhaustive => "exhaustive",
            Self::Local => "local",
        }
    }
}

/// One combination that a search tried.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Policy {
    /// The value of each key in [`Optimum::ranges`].
    pub values: Vec<f64>,
    /// [`Status::Infeasible`] if it was solved but breaks a requirement.
    pub status: Status,
    /// Its measures, if it was solved.
    pub measures: Option<Measures>,
    /// Why it was not.
    pub message: Option<String>,
}

impl Policy {
    /// Its total cost, if it was solved and meets the requirements.
    pub fn feasible_cost(&self) -> Option<f64> {
        self.measures
            .filter(|_| self.status == Status::Converged)
            .map(|measures| measures[Measure::TotalCost])
    }
}

/// What a search found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[must_use]
pub struct Optimum {
    /// [`Status::NotConverged`] if any policy went unsolved, since that one might be the best.
    pub status: Status,
    /// The cheapest solved policy that meets the requirements.
    pub best: Option<(Scenario, Measures)>,
    /// The measures of the scenario as it was given, if it could be solved.
    pub baseline: Option<Measures>,
    /// How much was searched.
    pub coverage: Coverage,
    /// The keys and their values.
    pub ranges: Vec<Vary>,
    /// The keys for which a wider range might hold a better policy.
    pub on_edge: Vec<Key>,
    /// The policies tried, with the last key changing fastest.
    pub grid: Vec<Policy>,
    /// The combinations passed over because a reorder level was not below its capacity.
    pub skipped: u64,
    /// A rough estimate of the seconds that one core takes to try every policy.
    pub exhaustive_seconds: f64,
}

impl Solver {
    /// The cheapest policy. Look at [`Optimum::status`] before relying on it.
    pub fn optimize(&self, search: &Search) -> Result<Optimum, Error> {
        self.check_long_run()?;
        let search = search.settled()?;
        let count = grid::combinations(&search.varied);
        let exhaustive_seconds = count * search.seconds_a_policy(self.method);
        let is_exhaustive =
            search.insists || count <= FEW_POLICIES || exhaustive_seconds <= PATIENCE_SECONDS;
        let (grid, skipped) = if is_exhaustive {
            self.try_all(&search, grid::within_limit(count)?)?
        } else {
            self.search_locally(&search)?
        };
        let first = grid.first().ok_or(Invalid::NoValidPolicy)?;
        if grid
            .iter()
            .all(|policy| matches!(policy.status, Status::TooLarge | Status::Invalid))
        {
            self.solve(&search.scenario_with(&first.values)?)?;
        }
        let feasible = grid
            .iter()
            .filter(|policy| policy.status == Status::Converged)
            .filter_map(|policy| Some((&policy.values, policy.measures?)));
        let best =
            feasible.min_by(|a, b| a.1[Measure::TotalCost].total_cmp(&b.1[Measure::TotalCost]));
        let best = best
            .map(|(values, measures)| {
                search
                    .scenario_with(values)
                    .map(|scenario| (scenario, measures))
            })
            .transpose()?;
        let own: Vec<f64> = search
            .varied
            .iter()
            .map(|vary| search.scenario[vary.key()])
            .collect();
        let baseline = match grid.iter().find(|policy| policy.values == own) {
            Some(policy) => policy.measures,
            None => match self.solve(&search.scenario) {
                Err(Error::Cancelled) => return Err(Error::Cancelled),
                result => result.ok().map(|solution| *solution.measures()),
            },
        };
        let status = match best {
            _ if grid.iter().any(|policy| policy.measures.is_none()) => Status::NotConverged,
            Some(_) => Status::Converged,
            None => Status::Infeasible,
        };
        let on_edge = best
            .as_ref()
            .map_or(Vec::new(), |best| search.edges(&best.0));
        let coverage = if is_exhaustive {
            Coverage::Exhaustive
        } else {
            Coverage::Local
        };
        Ok(Optimum {
            status,
            best,
            baseline,
            coverage,
            ranges: search.varied,
            on_edge,
            grid,
            skipped,
            exhaustive_seconds,
        })
    }

    fn workers_for(search: &Search, jobs: u64) -> u64 {
        if search.typical_states() < LARGE_STATES as f64 {
            jobs
        } else {
            1
        }
    }

    fn try_all(&self, search: &Search, total: u64) -> Result<(Vec<Policy>, u64), Error> {
        self.check_memory(total * (2 * size_of::<Policy>() + 16 + 8 * search.varied.len()) as u64)?;
        let row = search.varied.last().map_or(1, |vary| vary.values().count());
        let runs = (0..total / row).flat_map(|at| {
            (0..row)
                .step_by(RUN_LENGTH as usize)
                .map(move |first| at * row + first..at * row + row.min(first + RUN_LENGTH))
        });
        let work = |run: std::ops::Range<u64>, crew: &Crew| {
            let mut earlier = Vec::new();
            run.map(|number| {
                search.evaluate(&grid::places(&search.varied, number), crew, &mut earlier)
            })
            .collect()
        };
        let (mut policies, mut done) = (Vec::new(), 0);
        self.tell(Progress::Counting { done, total })?;
        self.in_order(
            Self::workers_for(search, total / row * row.div_ceil(RUN_LENGTH)),
            runs,
            work,
            |run: Vec<Option<Policy>>| {
                done += run.len() as u64;
                policies.extend(run.into_iter().flatten());
                self.tell(Progress::Counting { done, total })
            },
        )?;
        let skipped = total - policies.len() as u64;
        Ok((policies, skipped))
    }
}
