//! A search's objective: a curve over one parameter, or a map over the first two.

use super::axis::{Scale, Scales, key_label};
use super::frame::{Frame, Look, PALETTE, SIZE, render};
use super::heat::{HeatMap, MAP_BINS, Tile};
use crate::text::{objective_words, plain, rounded, words};
use std::collections::BTreeMap;
use std::io;
use twinstock::{Candidate, Coverage, SearchResult};

/// The values of one parameter that were tried, in at most [`MAP_BINS`] bins.
struct Bins {
    /// One more than there are bins.
    edges: Vec<f64>,
}

impl Bins {
    fn new(found: &SearchResult, axis: usize, scale: Scale) -> Self {
        let mut values: Vec<f64> = found
            .grid
            .iter()
            .map(|tried| scale.forth(tried.policy[axis]))
            .collect();
        values.sort_by(f64::total_cmp);
        values.dedup();
        let widest = values
            .windows(2)
            .map(|pair| pair[1] - pair[0])
            .reduce(f64::max);
        // A local search crowds its values near the optimum. Only its widest step is filled everywhere.
        if let Some(step) = widest.filter(|_| found.coverage == Coverage::Local) {
            let low = values[0];
            let span = values[values.len() - 1] - low;
            let steps = (span / step).round();
            values = (0..=steps as u32)
                .map(|at| low + span * f64::from(at) / steps)
                .collect();
        }
        let last = values.len() - 1;
        let margin = |a: usize, b: usize| {
            if last == 0 {
                0.5
            } else {
                (values[a] - values[b]) / 2.0
            }
        };
        let firsts = (0..=last).step_by(values.len().div_ceil(MAP_BINS)).skip(1);
        let mut edges = vec![values[0] - margin(last.min(1), 0)];
        edges.extend(firsts.map(|at| values[at - 1].midpoint(values[at])));
        edges.push(values[last] + margin(last, last.saturating_sub(1)));
        Self {
            edges: edges.into_iter().map(|edge| scale.back(edge)).collect(),
        }
    }

    fn of(&self, value: f64) -> usize {
        self.edges[1..self.edges.len() - 1].partition_point(|&edge| edge <= value)
    }
}

fn label(found: &SearchResult, axis: usize) -> String {
    key_label(found.axes[axis].parameter())
}

fn is_whole(found: &SearchResult, axis: usize) -> bool {
    !found.axes[axis].parameter().kind.is_continuous()
}

fn title(found: &SearchResult, axes: &[usize]) -> String {
    let Some(best) = &found.best else {
        return "No feasible policy".to_owned();
    };
    let setting = |&axis: &usize| {
        format!(
            "{} = {}",
            found.axes[axis].parameter().symbol,
            plain(best.policy[axis])
        )
    };
    let index: Vec<String> = axes.iter().map(setting).collect();
    format!(
        "Marked: the best, {} at {}",
        rounded(best.objective, 6),
        index.join(", ")
    )
}

/// With the best over any further parameters.
pub fn costs(found: &SearchResult, scales: Scales) -> io::Result<String> {
    let has_several = |&axis: &usize| found.axes[axis].values().count() > 1;
    match (0..found.axes.len())
        .filter(has_several)
        .collect::<Vec<_>>()[..]
    {
        [] => curve(found, 0, scales),
        [only] => curve(found, only, scales),
        [first, second, ..] => map(found, [first, second], scales),
    }
}

fn curve(found: &SearchResult, axis: usize, scales: Scales) -> io::Result<String> {
    let point = |tried: &Candidate| {
        [
            tried.policy[axis],
            tried
                .if_feasible()
                .map_or(f64::NAN, |measures| measures[found.objective.measure]),
        ]
    };
    let points: Vec<[f64; 2]> = found.grid.iter().map(point).collect();
    let tried = found.grid.iter().map(|tried| tried.policy[axis]);
    let across = scales[0]
        .around(&label(found, axis), tried)
        .whole(is_whole(found, axis));
    let up = scales[1].around(
        &words(&objective_words(found)),
        points.iter().map(|point| point[1]),
    );
    render(SIZE, |area| {
        let mut frame = Frame::new(area, &title(found, &[axis]), [across, up])?;
        frame.curve(&points, Look(0))?;
        found
            .best
            .iter()
            .try_for_each(|best| frame.ring([best.policy[axis], best.objective], PALETTE[1]))
    })
}

fn map(found: &SearchResult, axes: [usize; 2], scales: Scales) -> io::Result<String> {
    let has_place =
        |tried: &Candidate, side: usize| scales[side].has_place_for(tried.policy[axes[side]]);
    let scales = [0, 1].map(|side| {
        if found.grid.iter().all(|tried| has_place(tried, side)) {
            return scales[side];
        }
        crate::console::warn(format_args!(
            "`{}` is not always above 0, so its axis stays linear",
            found.axes[axes[side]].parameter()
        ));
        Scale::Linear
    });
    let bins = [0, 1].map(|side| Bins::new(found, axes[side], scales[side]));
    let bin_of = |policy: &[f64]| [0, 1].map(|side| bins[side].of(policy[axes[side]]));
    let corners =
        |bin: [usize; 2]| [0, 1].map(|end| [0, 1].map(|side| bins[side].edges[bin[side] + end]));
    let objective = found.objective;
    let mut best_in_bin: BTreeMap<[usize; 2], Option<&[f64]>> = BTreeMap::new();
    for tried in &found.grid {
        let best = best_in_bin.entry(bin_of(&tried.policy)).or_default();
        let both = best.iter().copied().chain(tried.if_feasible());
        *best = both.min_by(|a, b| objective.loss(a).total_cmp(&objective.loss(b)));
    }
    let axis = |side: usize| {
        let edges = &bins[side].edges;
        let ends = [edges[0], edges[edges.len() - 1]];
        scales[side]
            .exact(&label(found, axes[side]), ends)
            .whole(is_whole(found, axes[side]))
    };
    let mut title = title(found, &axes);
    if best_in_bin.values().any(Option::is_none) && found.best.is_some() {
        title += "; grey: none feasible";
    }
    let tile = |(bin, best): ([usize; 2], Option<&[f64]>)| Tile {
        corners: corners(bin),
        value: best
            .map(|measures| measures[objective.measure])
            .filter(|value| value.is_finite()),
    };
    let map = HeatMap {
        title: &title,
        axes: [axis(0), axis(1)],
        legend: &words(&objective_words(found)),
        tiles: best_in_bin.into_iter().map(tile).collect(),
        marked: found
            .best
            .as_ref()
            .map(|best| corners(bin_of(&best.policy))),
    };
    render([SIZE[0], 380], |area| map.draw(area))
}
