//! Measures and residuals against time.

use super::axis::{Scale, Scales};
use super::frame::{
    Area, Drawn, FONT, Frame, Legend, Look, MOST_PANELS, PALETTE, SIZE, panels, render,
};
use crate::text::{rounded, words};
use std::io;
use twinstock::{Comparison, Method, Passage, Run, Status, Wait};

/// Smaller times and residuals are drawn here.
const LEAST_POINT: [f64; 2] = [1e-7, 1e-18];

pub struct Curve {
    pub name: String,
    pub points: Vec<[f64; 2]>,
    /// The long-run value.
    pub limit: Option<f64>,
}

impl Curve {
    fn draw(&self, area: &Area, label: &str, scales: Scales) -> Drawn {
        let across = scales[0].around(label, self.points.iter().map(|point| point[0]));
        let quantity = if label == "time" { "mean" } else { "transform" };
        let up = scales[1].around(
            quantity,
            self.points.iter().map(|point| point[1]).chain(self.limit),
        );
        let ends = across.ends;
        let mut frame = Frame::new(area, &words(&self.name), [across, up])?;
        if let Some(limit) = self.limit.filter(|&limit| scales[1].has_place_for(limit)) {
            frame.dashes(ends.map(|end| [end, limit]), PALETTE[1])?;
        }
        frame.curve(&self.points, Look(0))
    }
}

/// One panel for each curve.
pub fn curves(label: &str, curves: &[Curve], scales: Scales) -> io::Result<String> {
    let curves = &curves[..curves.len().min(MOST_PANELS)];
    let (shape, [width, height]) = panels(curves.len());
    let has_limits = curves.iter().any(|curve| curve.limit.is_some());
    render([width, height + 22 * u32::from(has_limits)], |area| {
        let (above, below) = area.split_vertically(height);
        if has_limits {
            below.draw_text("Dashed: the long run", &FONT.into(), (20, 2))?;
        }
        above
            .split_evenly(shape)
            .iter()
            .zip(curves)
            .try_for_each(|(area, curve)| curve.draw(area, label, scales))
    })
}

/// The share of customers who have left against time, with dashes at the quantiles.
pub fn wait(points: &[[f64; 2]], answer: &Wait, scales: Scales) -> io::Result<String> {
    let axis =
        |label, side: usize| scales[side].around(label, points.iter().map(|point| point[side]));
    let axes = [
        axis("time in the system", 0),
        axis("share of admitted customers", 1),
    ];
    let origin = axes.each_ref().map(|axis| axis.ends[0]);
    render(SIZE, |area| {
        let title = format!(
            "Time in the system (mean {}; dashed: quantiles)",
            rounded(answer.mean, 4)
        );
        let mut frame = Frame::new(area, &title, axes)?;
        for quantile in answer.quantiles.iter().take(MOST_PANELS) {
            let corner = [quantile.time, quantile.level];
            frame.dashes([[origin[0], quantile.level], corner], PALETTE[1])?;
            frame.dashes([[quantile.time, origin[1]], corner], PALETTE[1])?;
        }
        frame.curve(points, Look(0))
    })
}

/// The probability of having reached the target against time.
pub fn passage(answer: &Passage, scales: Scales) -> io::Result<String> {
    let points: Vec<[f64; 2]> = answer
        .points
        .iter()
        .map(|point| [point.time, point.probability])
        .collect();
    let across = scales[0].around("time", points.iter().map(|point| point[0]));
    let up = scales[1].around(
        "probability",
        points.iter().map(|point| point[1]).chain([0.0]),
    );
    render(SIZE, |area| {
        Frame::new(
            area,
            "Probability of having reached the target",
            [across, up],
        )?
        .curve(&points, Look(0))
    })
}

/// A run's times and residuals.
fn trace(run: &Run) -> Vec<[f64; 2]> {
    let report = &run.report;
    let mut points = run.trace.clone();
    if points.is_empty() || report.method == Method::Direct {
        let seconds = report.assembly_seconds + report.solve_seconds;
        points.extend(report.residual.map(|residual| [seconds, residual]));
    }
    points
        .into_iter()
        .map(|point| [0, 1].map(|side| point[side].max(LEAST_POINT[side])))
        .collect()
}

pub fn residuals(comparison: &Comparison) -> io::Result<String> {
    let traces: Vec<Vec<[f64; 2]>> = comparison.runs.iter().map(trace).collect();
    let axis = |label, side: usize| {
        Scale::Logarithmic.around(label, traces.iter().flatten().map(|point| point[side]))
    };
    let axes = [axis("seconds, assembly included", 0), axis("residual", 1)];
    let name = |run: &Run| match run.status {
        Status::Converged => run.label(),
        status => format!("{} ({})", run.label(), words(status.name())),
    };
    Legend(comparison.runs.iter().map(name).collect()).render(|area| {
        let mut frame = Frame::new(area, "Residual against time", axes)?;
        traces
            .iter()
            .enumerate()
            .try_for_each(|(number, trace)| frame.curve(trace, Look(number)))
    })
}
