//! A stationary distribution, variable by variable.

use super::axis::Scale;
use super::frame::{Area, Drawn, Frame, MOST_PANELS, PALETTE, SIZE, panels, render};
use super::heat::{HeatMap, Tile};
use crate::text::words;
use plotters::prelude::*;
use std::io;
use std::ops::Range;
use twinstock::{JointMarginal, Marginal, Marginals};

const MOST_BARS: usize = 200;

/// With more bars than this, there is no room for gaps between them.
const MOST_SPACED_BARS: usize = 50;

fn bars(area: &Area, marginal: &Marginal, scale: Scale) -> Drawn {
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
    // Below this, an iterated probability has no correct digits.
    let lowest = heights
        .iter()
        .copied()
        .filter(|&height| height > 0.0)
        .fold(1.0, f64::min)
        .max(1e-14 * highest);
    let axes = [
        Scale::Linear
            .exact(&words(&marginal.variable), [start, end])
            .whole(true),
        scale.exact(
            &label,
            if scale == Scale::Linear {
                [0.0, 1.05 * highest]
            } else {
                [lowest / 2.0, 1.5 * highest]
            },
        ),
    ];
    let mut frame = Frame::new(area, &words(&marginal.title), axes)?;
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
        Scale::Linear
            .exact(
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

/// `scale` is that of the bars' heights.
pub fn marginals(marginals: &Marginals, scale: Scale) -> io::Result<String> {
    let singles = &marginals.singles[..marginals.singles.len().min(MOST_PANELS)];
    let (shape, size) = panels(singles.len());
    let draw = |area: &Area| {
        area.split_evenly(shape)
            .iter()
            .zip(singles)
            .try_for_each(|(area, single)| bars(area, single, scale))
    };
    match &marginals.joint {
        Some(joint) => render([SIZE[0], 380 + 230 * shape.0 as u32], |area| {
            let (above, below) = area.split_vertically(380);
            heat_map(joint).draw(&above)?;
            draw(&below)
        }),
        None => render(size, draw),
    }
}
