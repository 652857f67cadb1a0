//! Coarse to fine: a lattice over the whole grid, then a pattern search from its best points.

use super::{Policy, Search};
use crate::crew::Crew;
use crate::{Error, Progress, Solver, grid};
use std::collections::{BTreeMap, BTreeSet};

/// The time for the lattice on one core, and the fewest and the most points that it has.
const LATTICE_SECONDS: f64 = 20.0;
const LATTICE_POINTS: [f64; 2] = [36.0, 10_000.0];

/// The cost is not convex, so more than one valley is followed.
const STARTS: usize = 3;

type Places = Vec<u64>;

struct Explorer<'a> {
    solver: &'a Solver,
    search: &'a Search,
    /// `None` for a combination that is not valid.
    seen: BTreeMap<Places, Option<Policy>>,
}

impl Explorer<'_> {
    fn visit(&mut self, points: &[Places]) -> Result<(), Error> {
        let fresh: BTreeSet<&Places> = points
            .iter()
            .filter(|point| !self.seen.contains_key(*point))
            .collect();
        let (total, workers) = (
            (self.seen.len() + fresh.len()) as u64,
            Solver::workers_for(self.search, fresh.len() as u64),
        );
        let work = |point: &Places, crew: &Crew| {
            Ok((
                point.clone(),
                self.search.evaluate(point, crew, &mut Vec::new())?,
            ))
        };
        self.solver
            .in_order(workers, fresh.into_iter(), work, |(point, policy)| {
                self.seen.insert(point, policy);
                self.solver.tell(Progress::Counting {
                    done: self.seen.len() as u64,
                    total,
                })
            })
    }

    /// The solved ones among `points`, the best first. Equals keep their order.
    fn ranked(&mut self, points: Vec<Places>) -> Result<Vec<Places>, Error> {
        self.visit(&points)?;
        let rank = |point: Places| Some((self.search.rank(self.seen[&point].as_ref()?)?, point));
        let mut ranked: Vec<_> = points.into_iter().filter_map(rank).collect();
        ranked.sort_by(|(a, _), (b, _)| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])));
        Ok(ranked.into_iter().map(|(_, point)| point).collect())
    }

    fn descend(
        &mut self,
        mut center: Places,
        mut steps: Vec<u64>,
        lasts: &[u64],
    ) -> Result<(), Error> {
        loop {
            let moved = |point: &Places, axis: usize| {
                [
                    point[axis].saturating_sub(steps[axis]),
                    lasts[axis].min(point[axis] + steps[axis]),
                ]
                .map(|place| {
                    let mut moved = point.clone();
                    moved[axis] = place;
                    moved
                })
            };
            // Moves along two keys at once follow valleys and constraints that lie askew.
            let mut points = vec![center.clone()];
            for axis in 0..center.len() {
                for point in moved(&center, axis) {
                    points.extend((0..axis).flat_map(|other| moved(&point, other)));
                    points.push(point);
                }
            }
            match self
                .ranked(points)?
                .into_iter()
                .next()
                .filter(|best| *best != center)
            {
                Some(best) => center = best,
                None if steps.iter().all(|&step| step == 1) => return Ok(()),
                None => steps.iter_mut().for_each(|step| *step = step.div_ceil(2)),
            }
        }
    }
}

impl Solver {
    /// The policies tried, and the number of invalid combinations met.
    pub(super) fn search_locally(&self, search: &Search) -> Result<(Vec<Policy>, u64), Error> {
        let lasts: Vec<u64> = search
            .varied
            .iter()
            .map(|vary| vary.values().count() - 1)
            .collect();
        let budget = (LATTICE_SECONDS / search.seconds_a_policy(self.method))
            .clamp(LATTICE_POINTS[0], LATTICE_POINTS[1]);
        let side = budget
            .powf((lasts.iter().filter(|&&last| last > 0).count() as f64).recip())
            .round()
            .max(2.0) as u64;
        let gaps: Vec<u64> = lasts.iter().map(|&last| last.min(side - 1)).collect();
        let point = |number| {
            let digits = grid::digits(number, gaps.iter().map(|gaps| gaps + 1));
            (0..lasts.len())
                .map(|axis| digits[axis] * lasts[axis] / gaps[axis].max(1))
                .collect()
        };
        let lattice = (0..gaps.iter().map(|gaps| gaps + 1).product())
            .map(point)
            .collect();
        let steps: Vec<u64> = lasts
            .iter()
            .zip(&gaps)
            .map(|(last, &gaps)| (last / gaps.max(1) / 2).max(1))
            .collect();
        let mut explorer = Explorer {
            solver: self,
            search,
            seen: BTreeMap::new(),
        };
        // The scenario's own policy often meets requirements that no point of the lattice does.
        let own = search
            .varied
            .iter()
            .map(|vary| vary.values().place_of(search.scenario[vary.key()]))
            .collect();
        for start in explorer
            .ranked(lattice)?
            .into_iter()
            .take(STARTS)
            .chain([own])
        {
            explorer.descend(start, steps.clone(), &lasts)?;
        }
        let skipped = explorer
            .seen
            .values()
            .filter(|policy| policy.is_none())
            .count() as u64;
        Ok((explorer.seen.into_values().flatten().collect(), skipped))
    }
}
