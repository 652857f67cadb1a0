//! Coarse to fine: a lattice over the whole grid, then a pattern search from its best points.

use super::plan::{Plan, Tally, Trial};
use crate::grid;
use crate::workers::{Workers, in_order};
use std::collections::{BTreeMap, BTreeSet};
use twinstock_engine::Options;
use twinstock_formats::Axis;
use twinstock_report::Error;

/// The time for the lattice on one core, and the fewest and the most points that it has.
const LATTICE_SECONDS: f64 = 20.0;
const LATTICE_POINTS: [f64; 2] = [36.0, 10_000.0];

/// The objective need not be convex, so more than one valley is followed.
const STARTS: usize = 3;

/// A position along each axis.
type GridPoint = Vec<u64>;

struct PatternSearch<'a> {
    options: &'a Options,
    plan: &'a Plan<'a>,
    /// The last position along each axis.
    lasts: Vec<u64>,
    seen: BTreeMap<GridPoint, Trial>,
}

impl PatternSearch<'_> {
    fn visit(&mut self, points: &[GridPoint]) -> Result<(), Error> {
        let is_fresh = |point: &&GridPoint| !self.seen.contains_key(*point);
        let fresh: BTreeSet<&GridPoint> = points.iter().filter(is_fresh).collect();
        let total = (self.seen.len() + fresh.len()) as u64;
        let count = self.plan.workers_for(fresh.len() as u64);
        let work = |point: &GridPoint, workers: &Workers| {
            Ok((
                point.clone(),
                self.plan.evaluate(point, workers, &mut None)?,
            ))
        };
        in_order(
            self.options,
            count,
            fresh.into_iter(),
            work,
            |(point, trial)| {
                self.seen.insert(point, trial);
                let done = self.seen.len() as u64;
                self.plan.tell(self.options, done, total)
            },
        )
    }

    /// The solved and the pruned ones among `points`, the best first. Equals keep their order.
    fn ranked(&mut self, points: Vec<GridPoint>) -> Result<Vec<GridPoint>, Error> {
        self.visit(&points)?;
        let rank = |point: GridPoint| Some((self.plan.rank(&self.seen[&point])?, point));
        let mut ranked: Vec<_> = points.into_iter().filter_map(rank).collect();
        ranked.sort_by(|(a, _), (b, _)| {
            a[0].total_cmp(&b[0])
                .then(a[1].total_cmp(&b[1]))
                .then(a[2].total_cmp(&b[2]))
        });
        Ok(ranked.into_iter().map(|(_, point)| point).collect())
    }

    /// The centre, and the points a step away along one or two axes.
    fn neighbourhood(&self, center: &GridPoint, steps: &[u64]) -> Vec<GridPoint> {
        let moved = |point: &GridPoint, axis: usize| {
            let below = point[axis].saturating_sub(steps[axis]);
            let above = self.lasts[axis].min(point[axis] + steps[axis]);
            [below, above].map(|position| {
                let mut moved = point.clone();
                moved[axis] = position;
                moved
            })
        };
        let mut points = vec![center.clone()];
        for axis in 0..center.len() {
            for point in moved(center, axis) {
                // Moves along two axes at once follow valleys and constraints that lie askew.
                points.extend((0..axis).flat_map(|other| moved(&point, other)));
                points.push(point);
            }
        }
        points
    }

    fn descend(&mut self, mut center: GridPoint, mut steps: Vec<u64>) -> Result<(), Error> {
        loop {
            let best = self
                .ranked(self.neighbourhood(&center, &steps))?
                .into_iter()
                .next();
            match best.filter(|best| *best != center) {
                Some(best) => center = best,
                None if steps.iter().all(|&step| step == 1) => return Ok(()),
                None => steps.iter_mut().for_each(|step| *step = step.div_ceil(2)),
            }
        }
    }

    /// The number of gaps between the lattice's points along each axis.
    fn lattice_gaps(&self) -> Vec<u64> {
        let [fewest, most] = LATTICE_POINTS;
        let points = (LATTICE_SECONDS / self.plan.seconds_a_policy).clamp(fewest, most);
        let dimensions = self.lasts.iter().filter(|&&last| last > 0).count() as f64;
        let side = points.powf(dimensions.recip()).round().max(2.0) as u64;
        self.lasts.iter().map(|&last| last.min(side - 1)).collect()
    }

    fn lattice(&self, gaps: &[u64]) -> Vec<GridPoint> {
        let sides = || gaps.iter().map(|gaps| gaps + 1);
        let point = |number| {
            let digits = grid::digits(number, sides());
            let position = |axis: usize| digits[axis] * self.lasts[axis] / gaps[axis].max(1);
            (0..gaps.len()).map(position).collect()
        };
        (0..sides().product()).map(point).collect()
    }
}

pub(super) fn search_locally(options: &Options, plan: &Plan) -> Result<Tally, Error> {
    let mut search = PatternSearch {
        options,
        plan,
        lasts: plan
            .axes
            .iter()
            .map(|axis| axis.values().count() - 1)
            .collect(),
        seen: BTreeMap::new(),
    };
    let gaps = search.lattice_gaps();
    let half_gap = |(last, &gaps): (&u64, &u64)| (last / gaps.max(1) / 2).max(1);
    let steps: Vec<u64> = search.lasts.iter().zip(&gaps).map(half_gap).collect();
    let mut starts = search.ranked(search.lattice(&gaps))?;
    starts.truncate(STARTS);
    // The problem's own policy often meets requirements that no point of the lattice does.
    let own_values = plan.problem.own_values();
    let own = |axis: &Axis| Some(axis.values().place_of(own_values.get(axis.place())?));
    starts.extend(plan.axes.iter().map(own).collect::<Option<GridPoint>>());
    for start in starts {
        search.descend(start, steps.clone())?;
    }
    let mut tally = Tally::default();
    search
        .seen
        .into_iter()
        .for_each(|(point, trial)| tally.add(trial, || point));
    Ok(tally)
}
