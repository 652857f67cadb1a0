//! Measures and residuals against time.

use super::frame::{Area, Axis, Drawn, Frame, MOST_PANELS, PALETTE, render};
use crate::text::{printable, rounded};
use std::io;
use twinstock::{Comparison, Method, Passage, Run, Status, Wait};

const LONGEST_TITLE: usize = 40;

/// Smaller times and residuals are drawn here.
const LEAST_POINT: [f64; 2] = [1e-7, 1e-18];

pub struct Curve {
    pub name: String,
    pub points: Vec<[f64; 2]>,
    /// The long-run value.
    pub limit: Option<f64>,
}

impl Curve {
    fn draw(&self, area: &Area, label: &str) -> Drawn {
        let across = Axis::around(label, self.points.iter().map(|point| point[0]));
        let quantity = if label == "time" { "mean" } else { "transform" };
        let up = Axis::around(
            quantity,
            self.points.iter().map(|point| point[1]).chain(self.limit),
        );
        let ends = across.ends();
        let mut title = printable(&self.name.chars().take(LONGEST_TITLE).collect::<String>());
        if let Some(limit) = self.limit {
            title += &format!(" (dashed: long run, {})", rounded(limit, 4));
        }
        let mut frame = Frame::new(area, &title, [across, up])?;
        if let Some(limit) = self.limit {
            frame.dashes(ends.map(|end| [end, limit]), PALETTE[1])?;
        }
        frame.curve(&self.points, PALETTE[0], None)
    }
}

/// One panel for each curve.
pub fn curves(label: &str, curves: &[Curve]) -> io::Result<String> {
    let curves = &curves[..curves.len().min(MOST_PANELS)];
    let rows = curves.len().div_ceil(3);
    let columns = curves.len().min(3);
    let [width, height] = if columns == 1 { [720, 440] } else { [380, 270] };
    render([width * columns as u32, height * rows as u32], |area| {
        let areas = area.split_evenly((rows, columns));
        areas
            .iter()
            .zip(curves)
            .try_for_each(|(area, curve)| curve.draw(area, label))
    })
}

/// The share of customers who have left against time, with dashes at the quantiles.
pub fn wait(points: &[[f64; 2]], answer: &Wait) -> io::Result<String> {
    let last = points.last().map_or(1.0, |point| point[0]);
    let across = Axis::exact("time in the system", [0.0, 1.03 * last]);
    let up = Axis::exact("share of admitted customers", [0.0, 1.02]);
    render([720, 440], |area| {
        let title = format!("Time in the system (mean {})", rounded(answer.mean, 4));
        let mut frame = Frame::new(area, &title, [across, up])?;
        for quantile in answer.quantiles.iter().take(MOST_PANELS) {
            let corner = [quantile.time, quantile.level];
            frame.dashes([[0.0, quantile.level], corner], PALETTE[1])?;
            frame.dashes([[quantile.time, 0.0], corner], PALETTE[1])?;
        }
        frame.curve(points, PALETTE[0], None)
    })
}

/// The probability of having reached the target against time.
pub fn passage(answer: &Passage) -> io::Result<String> {
    let points: Vec<[f64; 2]> = answer
        .points
        .iter()
        .map(|point| [point.time, point.probability])
        .collect();
    let across = Axis::around("time", points.iter().map(|point| point[0]));
    let up = Axis::around(
        "probability",
        points.iter().map(|point| point[1]).chain([0.0]),
    );
    render([720, 440], |area| {
        Frame::new(
            area,
            "Probability of having reached the target",
            [across, up],
        )?
        .curve(&points, PALETTE[0], None)
    })
}

/// The logarithms of a run's times and residuals.
fn trace(run: &Run) -> Vec<[f64; 2]> {
    let report = &run.report;
    let mut points = run.trace.clone();
    if points.is_empty() || report.method == Method::Direct {
        let seconds = report.assembly_seconds + report.solve_seconds;
        points.extend(report.residual.map(|residual| [seconds, residual]));
    }
    let logarithms =
        |point: [f64; 2]| [0, 1].map(|side| point[side].max(LEAST_POINT[side]).log10());
    points.into_iter().map(logarithms).collect()
}

pub fn residuals(comparison: &Comparison) -> io::Result<String> {
    let traces: Vec<Vec<[f64; 2]>> = comparison.runs.iter().map(trace).collect();
    let axis =
        |label, side: usize| Axis::decades(label, traces.iter().flatten().map(|point| point[side]));
    let axes = [axis("seconds, assembly included", 0), axis("residual", 1)];
    render([860, 520], |area| {
        let mut frame = Frame::new(area, "Residual against time", axes)?;
        for ((run, trace), color) in comparison.runs.iter().zip(&traces).zip(PALETTE) {
            let name = match run.status {
                Status::Converged => run.method.to_string(),
                status => format!("{} ({status})", run.method),
            };
            frame.curve(trace, color, Some(name))?;
        }
        frame.legend()
    })
}
