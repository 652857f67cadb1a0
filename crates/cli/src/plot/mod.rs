//! The pictures, as SVG. Each stays small at any size of model.

mod frame;
mod heat;

use crate::console::printable;
use crate::output::{plain, rounded};
use frame::{Area, Axis, Drawn, Frame, PALETTE, render};
use heat::{HeatMap, Tile};
use plotters::prelude::*;
use std::collections::BTreeMap;
use std::io;
use twinstock::{Comparison, Coverage, Key, Optimum, Scenario, Status, StockMap, Vary};

/// The most tiles along one side of a heat map.
pub const MAP_BINS: usize = 48;
const MOST_BARS: usize = 200;
const MOST_PANELS: usize = 24;

pub struct Curve {
    pub name: String,
    pub points: Vec<[f64; 2]>,
    /// The long-run value.
    pub limit: Option<f64>,
}

fn bars(area: &Area, title: &str, label: &str, probabilities: &[f64]) -> Drawn {
    let width = probabilities.len().div_ceil(MOST_BARS);
    let heights: Vec<f64> = probabilities
        .chunks(width)
        .map(|bin| bin.iter().sum::<f64>() / bin.len() as f64)
        .collect();
    let end = probabilities.len() as f64 - 0.5;
    let height_label = if width > 1 {
        format!("probability (mean over {width})")
    } else {
        "probability".to_owned()
    };
    let highest = heights
        .iter()
        .fold(0.0, |highest, &height| height.max(highest));
    let mut frame = Frame::new(
        area,
        title,
        [
            Axis::exact(label, [-0.5, end]).whole(true),
            Axis::exact(&height_label, [0.0, 1.05 * highest]),
        ],
    )?;
    let gap = if heights.len() <= 50 {
        0.08 * width as f64
    } else {
        0.0
    };
    for (at, &height) in heights.iter().enumerate() {
        let left = (at * width) as f64 - 0.5;
        frame.rectangle(
            [
                [left + gap, 0.0],
                [end.min(left + width as f64) - gap, height],
            ],
            PALETTE[0].filled(),
        )?;
    }
    Ok(())
}

pub fn long_run(scenario: &Scenario, stocks: &StockMap, queue: &[f64]) -> io::Result<String> {
    let tile = |(levels, mass): ([std::ops::Range<usize>; 2], f64)| Tile {
        corners: [
            levels.clone().map(|range| range.start as f64 - 0.5),
            levels.clone().map(|range| range.end as f64 - 0.5),
        ],
        value: Some(
            mass / levels
                .iter()
                .map(|range| range.len() as f64)
                .product::<f64>(),
        ),
    };
    let stock_axis = |label, key| Axis::exact(label, [-0.5, scenario[key] + 0.5]).whole(true);
    let map = HeatMap {
        title: "Stocks, with the reorder corner outlined",
        axes: [
            stock_axis("stock 1", Key::Capacity1),
            stock_axis("stock 2", Key::Capacity2),
        ],
        legend: "probability",
        tiles: stocks.iter().map(tile).collect(),
        marked: Some([
            [-0.5, -0.5],
            [Key::ReorderLevel1, Key::ReorderLevel2].map(|key| scenario[key] + 0.5),
        ]),
    };
    render([1080, 480], |area| {
        let (left, right) = area.split_horizontally(620);
        map.draw(&left)?;
        bars(&right, "Queue", "customers", queue)
    })
}

pub fn distribution(probabilities: &[f64]) -> io::Result<String> {
    render([800, 480], |area| {
        bars(area, "Long-run distribution", "state", probabilities)
    })
}

/// One panel for each curve.
pub fn course(label: &str, curves: &[Curve]) -> io::Result<String> {
    let curves = &curves[..curves.len().min(MOST_PANELS)];
    let (rows, columns) = (curves.len().div_ceil(3), curves.len().min(3));
    let panel = if columns == 1 { [720, 440] } else { [380, 270] };
    render(
        [panel[0] * columns as u32, panel[1] * rows as u32],
        |area| {
            for (area, curve) in area.split_evenly((rows, columns)).iter().zip(curves) {
                let across = Axis::around(label, curve.points.iter().map(|point| point[0]));
                let up = Axis::around(
                    if label == "time" { "mean" } else { "transform" },
                    curve.points.iter().map(|point| point[1]).chain(curve.limit),
                );
                let (ends, name) = (
                    across.ends(),
                    printable(&curve.name.chars().take(40).collect::<String>()),
                );
                let title = curve.limit.map_or(name.clone(), |limit| {
                    format!("{name} (dashed: long run, {})", rounded(limit, 4))
                });
                let mut frame = Frame::new(area, &title, [across, up])?;
                curve.limit.iter().try_for_each(|&limit| {
                    frame.dashes(ends.map(|end| [end, limit]), PALETTE[1])
                })?;
                frame.curve(&curve.points, PALETTE[0], None)?;
            }
            Ok(())
        },
    )
}

pub fn race(comparison: &Comparison) -> io::Result<String> {
    const FLOOR: f64 = 1e-18;
    let logarithms = |point: [f64; 2]| [point[0].max(1e-7).log10(), point[1].max(FLOOR).log10()];
    let points =
        |run: &twinstock::Run| {
            let end = run.report.residual.map(|residual| {
                [
                    run.report.assembly_seconds + run.report.solve_seconds,
                    residual,
                ]
            });
            run.trace
                .iter()
                .copied()
                .chain(end.filter(|_| {
                    run.trace.is_empty() || run.report.method == twinstock::Method::Direct
                }))
                .map(logarithms)
                .collect::<Vec<_>>()
        };
    let traces: Vec<Vec<[f64; 2]>> = comparison.runs.iter().map(points).collect();
    let axes = [("seconds, assembly included", 0), ("residual", 1)].map(|(label, side)| {
        Axis::decades(label, traces.iter().flatten().map(|point| point[side]))
    });
    render([860, 520], |area| {
        let mut frame = Frame::new(area, "Residual against time", axes)?;
        for ((run, trace), color) in comparison.runs.iter().zip(&traces).zip(PALETTE) {
            let name = if run.status == Status::Converged {
                run.method.to_string()
            } else {
                format!("{} ({})", run.method, run.status)
            };
            frame.curve(trace, color, Some(name))?;
        }
        frame.legend()
    })
}

/// The values of one key that were tried, in at most [`MAP_BINS`] bins.
struct Bins {
    /// One more than there are bins.
    edges: Vec<f64>,
}

impl Bins {
    fn new(optimum: &Optimum, axis: usize) -> Self {
        let mut values: Vec<f64> = optimum
            .grid
            .iter()
            .map(|policy| policy.values[axis])
            .collect();
        values.sort_by(f64::total_cmp);
        values.dedup();
        // A local search crowds its values near the optimum. Only its widest step is filled everywhere.
        if let Some(step) = values
            .windows(2)
            .map(|pair| pair[1] - pair[0])
            .reduce(f64::max)
            .filter(|_| optimum.coverage == Coverage::Local)
        {
            let (low, span) = (values[0], values[values.len() - 1] - values[0]);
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
        let inner = (0..=last)
            .step_by(values.len().div_ceil(MAP_BINS))
            .skip(1)
            .map(|at| values[at - 1].midpoint(values[at]));
        let ends = [
            values[0] - margin(last.min(1), 0),
            values[last] + margin(last, last.saturating_sub(1)),
        ];
        Self {
            edges: [ends[0]]
                .into_iter()
                .chain(inner)
                .chain([ends[1]])
                .collect(),
        }
    }

    fn of(&self, value: f64) -> usize {
        self.edges[1..self.edges.len() - 1].partition_point(|&edge| edge <= value)
    }
}

fn key_label(vary: &Vary) -> String {
    format!("{} ({})", vary.key(), vary.key().symbol())
}

/// A curve over one key or a map over the first two, with the least cost over any others.
pub fn costs(optimum: &Optimum) -> io::Result<String> {
    let mut axes: Vec<usize> = (0..optimum.ranges.len()).collect();
    axes.sort_by_key(|&axis| optimum.ranges[axis].values().count() == 1);
    axes.truncate(
        optimum
            .ranges
            .iter()
            .filter(|vary| vary.values().count() > 1)
            .count()
            .clamp(1, 2),
    );
    let best = optimum.best.as_ref().map(|(scenario, measures)| {
        let values: Vec<f64> = axes
            .iter()
            .map(|&axis| scenario[optimum.ranges[axis].key()])
            .collect();
        (values, measures[twinstock::Measure::TotalCost])
    });
    let title = best
        .as_ref()
        .map_or("No feasible policy".to_owned(), |(values, cost)| {
            let keys = axes.iter().map(|&axis| optimum.ranges[axis].key());
            let place: Vec<String> = keys
                .zip(values)
                .map(|(key, &value)| format!("{} = {}", key.symbol(), plain(value)))
                .collect();
            format!(
                "Marked: the optimum, {} at {}",
                rounded(*cost, 6),
                place.join(", ")
            )
        });
    let is_whole = |axis: usize| optimum.ranges[axis].key().is_count();
    let [first, second] = axes[..] else {
        let (axis, label) = (axes[0], key_label(&optimum.ranges[axes[0]]));
        let points: Vec<[f64; 2]> = optimum
            .grid
            .iter()
            .filter_map(|policy| Some([policy.values[axis], policy.feasible_cost()?]))
            .collect();
        let across = Axis::around(
            &label,
            optimum.grid.iter().map(|policy| policy.values[axis]),
        )
        .whole(is_whole(axis));
        return render([760, 480], |area| {
            let mut frame = Frame::new(
                area,
                &title,
                [
                    across,
                    Axis::around("total cost", points.iter().map(|point| point[1])),
                ],
            )?;
            frame.curve(&points, PALETTE[0], None)?;
            best.iter()
                .try_for_each(|(values, cost)| frame.ring([values[0], *cost], PALETTE[1]))
        });
    };
    let (axes, mut least) = ([first, second], BTreeMap::new());
    let bins = axes.map(|axis| Bins::new(optimum, axis));
    let bin_of = |values: [f64; 2]| [0, 1].map(|side| bins[side].of(values[side]));
    let corners =
        |bin: [usize; 2]| [0, 1].map(|end| [0, 1].map(|side| bins[side].edges[bin[side] + end]));
    for policy in &optimum.grid {
        let least: &mut Option<f64> = least
            .entry(bin_of(axes.map(|axis| policy.values[axis])))
            .or_default();
        *least = least
            .iter()
            .copied()
            .chain(policy.feasible_cost())
            .reduce(f64::min);
    }
    let axis = |side: usize| {
        let edges = &bins[side].edges;
        Axis::exact(
            &key_label(&optimum.ranges[axes[side]]),
            [edges[0], edges[edges.len() - 1]],
        )
        .whole(is_whole(axes[side]))
    };
    let map = HeatMap {
        title: &title,
        axes: [axis(0), axis(1)],
        legend: if least.values().all(Option::is_some) {
            "total cost"
        } else {
            "total cost (grey: none feasible)"
        },
        tiles: least
            .into_iter()
            .map(|(bin, value)| Tile {
                corners: corners(bin),
                value,
            })
            .collect(),
        marked: best.map(|(values, _)| corners(bin_of([values[0], values[1]]))),
    };
    render([720, 560], |area| map.draw(area))
}
