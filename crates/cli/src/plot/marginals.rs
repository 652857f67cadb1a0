//! A stationary distribution, variable by variable.

use super::frame::{Area, Axis, Drawn, Frame, MOST_PANELS, PALETTE, render};
use super::heat::{HeatMap, Tile};
use plotters::prelude::*;
use std::io;
use std::ops::Range;
use twinstock::{JointMarginal, Marginal, Marginals};

const MOST_BARS: usize = 200;

/// With more bars than this, there is no room for gaps between them.
const MOST_SPACED_BARS: usize = 50;

fn bars(area: &Area, marginal: &Marginal) -> Drawn {
    let per_bar = marginal.probabilities.len().div_ceil(MOST_BARS);
    let step = marginal.step as f64;
    let height = |bin: &[f64]| bin.iter().sum::<f64>() / (bin.len() as f64 * step);
    let heights: Vec<f64> = marginal.probabilities.chunks(per_bar).map(height).collect();
    let width = per_bar as f64 * step;
    let start = marginal.first as f64 - 0.5;
    let end = start + marginal.probabilities.len() as f64 * step;
    let label = if width > 1.0 {
        format!("probability (mean over {width})")
    } else {
        "probability".to_owned()
    };
    let highest = heights.iter().copied().fold(0.0, f64::max);
    let axes = [
        Axis::exact(&marginal.variable, [start, end]).whole(true),
        Axis::exact(&label, [0.0, 1.05 * highest]),
    ];
    let mut frame = Frame::new(area, &marginal.title, axes)?;
    let gap = if heights.len() <= MOST_SPACED_BARS {
        0.08 * width
    } else {
        0.0
    };
    for (number, &height) in heights.iter().enumerate() {
        let left = start + number as f64 * width;
        let right = end.min(left + width);
        frame.rectangle(
            [[left + gap, 0.0], [right - gap, height]],
            PALETTE[0].filled(),
        )?;
    }
    Ok(())
}

fn heat_map(joint: &JointMarginal) -> HeatMap<'_> {
    let tile = |(levels, mass): &([Range<usize>; 2], f64)| Tile {
        corners: [
            levels.clone().map(|range| range.start as f64 - 0.5),
            levels.clone().map(|range| range.end as f64 - 0.5),
        ],
        value: Some(mass / (levels[0].len() as f64 * levels[1].len() as f64)),
    };
    let axis = |side: usize| {
        Axis::exact(
            &joint.variables[side],
            [-0.5, joint.levels[side] as f64 - 0.5],
        )
        .whole(true)
    };
    HeatMap {
        title: &joint.title,
        axes: [axis(0), axis(1)],
        legend: "probability",
        tiles: joint.bins.iter().map(tile).collect(),
        marked: joint
            .marked
            .map(|most| [[-0.5, -0.5], most.map(|level| level as f64 + 0.5)]),
    }
}

pub fn marginals(marginals: &Marginals) -> io::Result<String> {
    let singles = &marginals.singles[..marginals.singles.len().min(MOST_PANELS)];
    let rows = singles.len().div_ceil(3);
    let columns = singles.len().min(3);
    let panels = |area: &Area| {
        let areas = area.split_evenly((rows, columns));
        areas
            .iter()
            .zip(singles)
            .try_for_each(|(area, single)| bars(area, single))
    };
    match &marginals.joint {
        Some(joint) => render([1080, 480], |area| {
            let (left, right) = area.split_horizontally(620);
            heat_map(joint).draw(&left)?;
            panels(&right)
        }),
        None if columns == 1 => render([800, 480], panels),
        None => render([380 * columns as u32, 300 * rows as u32], panels),
    }
}
