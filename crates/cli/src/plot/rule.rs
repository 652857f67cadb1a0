//! A rule as a map over two variables, with a panel for each value of a third.

use super::axis::{Axis, Scale};
use super::frame::{Area, Drawn, FONT, Frame, PALETTE, render, shortened};
use crate::text::plain;
use plotters::prelude::*;
use std::collections::BTreeMap;
use std::io;
use twinstock::model::{Kind, Variable};
use twinstock::{Decision, Rule};

/// The most cells along a side, and the most panels of one constant.
const CELLS: i64 = 100;
const PANELS: i64 = 6;

const PANEL_SIZE: [u32; 2] = [240, 220];
const WIDTH: u32 = 2 * PANEL_SIZE[0];
const LEGEND_LINE: u32 = 22;
const LEGEND_ENTRY: u32 = 120;
const MOST_IN_LEGEND: usize = 12;
const NO_MATTER: RGBColor = RGBColor(232, 232, 232);

/// The values of one variable in the states where a constant matters, in equal bins.
#[derive(Clone, Copy)]
struct Bins {
    variable: usize,
    ends: [i64; 2],
    width: i64,
}

impl Bins {
    fn at_most(self, count: i64) -> Self {
        Self {
            width: (self.ends[1] - self.ends[0]) / count + 1,
            ..self
        }
    }

    /// The first value in this state's bin.
    fn first(self, state: &[i64]) -> i64 {
        state[self.variable] - (state[self.variable] - self.ends[0]) % self.width
    }

    fn edges(self, first: i64) -> [f64; 2] {
        [
            first as f64 - 0.5,
            (first + self.width).min(self.ends[1] + 1) as f64 - 0.5,
        ]
    }
}

/// One constant's part of the picture.
struct Map<'a> {
    decision: &'a Decision,
    variables: &'a [Variable],
    /// Across, up, and from panel to panel, as far as there are variables for that.
    bins: Vec<Bins>,
    /// By panel, row and column: the probability of the likeliest state there, and its value.
    cells: BTreeMap<i64, BTreeMap<[i64; 2], (f64, f64)>>,
    values: Vec<f64>,
}

impl<'a> Map<'a> {
    fn new(rule: &'a Rule, decision: &'a Decision) -> Self {
        let variables = rule.states.variables();
        let mut state = vec![0; variables.len()];
        let shown = || (0..decision.matters.len()).filter(|&number| decision.matters[number]);
        let mut bins = Vec::from_iter((0..variables.len()).map(|variable| Bins {
            variable,
            ends: [i64::MAX, i64::MIN],
            width: 1,
        }));
        for number in shown() {
            rule.states.values(number, &mut state);
            bins.iter_mut().zip(&state).for_each(|(bins, &value)| {
                bins.ends = [value.min(bins.ends[0]), value.max(bins.ends[1])]
            });
        }
        bins.retain(|bins| bins.ends[0] < bins.ends[1]);
        bins.sort_by_key(|bins| bins.ends[0] - bins.ends[1]);
        let bins = Vec::from_iter(
            bins.into_iter()
                .zip([CELLS, CELLS, PANELS])
                .map(|(bins, count)| bins.at_most(count)),
        );
        let mut cells: BTreeMap<i64, BTreeMap<_, _>> = BTreeMap::new();
        for number in shown() {
            rule.states.values(number, &mut state);
            let [column, row, panel] =
                [0, 1, 2].map(|at| bins.get(at).map_or(0, |bins| bins.first(&state)));
            let own = (rule.probabilities[number], decision.values[number]);
            let known = cells
                .entry(panel)
                .or_default()
                .entry([row, column])
                .or_insert(own);
            if own.0 > known.0 {
                *known = own;
            }
        }
        let mut values =
            Vec::from_iter(cells.values().flat_map(BTreeMap::values).map(|cell| cell.1));
        values.sort_by(f64::total_cmp);
        values.dedup();
        Self {
            decision,
            variables,
            bins,
            cells,
            values,
        }
    }

    fn colour(&self, value: f64) -> RGBColor {
        let position = self.values.partition_point(|&other| other < value);
        match self.values.len() {
            _ if self.decision.constant.kind == Kind::Boolean => {
                [PALETTE[5], PALETTE[1]][usize::from(value != 0.0)]
            }
            ..=2 => [PALETTE[5], PALETTE[1]][position],
            count => ViridisRGB::get_color(position as f64 / (count - 1) as f64),
        }
    }

    fn legend(&self) -> Vec<(String, RGBColor)> {
        let label = |value: f64| {
            if self.decision.constant.kind == Kind::Boolean {
                (value != 0.0).to_string()
            } else {
                plain(value)
            }
        };
        let values = self
            .values
            .iter()
            .step_by(self.values.len().div_ceil(MOST_IN_LEGEND).max(1));
        values
            .map(|&value| (label(value), self.colour(value)))
            .chain([("no matter".to_owned(), NO_MATTER)])
            .collect()
    }

    /// The heights of its heading and of its panels.
    fn heights(&self) -> [u32; 2] {
        let lines = 1 + (self.legend().len() as u32).div_ceil(WIDTH / LEGEND_ENTRY);
        let panels = match self.cells.len() {
            0 => 0,
            1 if self.bins.len() > 1 => 320,
            1 => 120,
            count => PANEL_SIZE[1] * count.div_ceil(2) as u32,
        };
        [LEGEND_LINE * lines + 8, panels]
    }

    fn axis(&self, at: usize) -> Axis {
        let Some(bins) = self.bins.get(at) else {
            return Axis::of_names("", vec![String::new()]);
        };
        let name = shortened(&self.variables[bins.variable].name, PANEL_SIZE[1] - 60);
        Scale::Linear
            .exact(
                &name,
                [bins.ends[0] as f64 - 0.5, bins.ends[1] as f64 + 0.5],
            )
            .whole(true)
    }

    fn draw(&self, area: &Area) -> Drawn {
        let (heading, body) = area.split_vertically(self.heights()[0]);
        heading.draw_text(
            &shortened(&self.decision.constant.name, WIDTH - 20),
            &FONT.into_text_style(&heading),
            (10, 6),
        )?;
        for (at, (label, colour)) in (0..).zip(self.legend()) {
            let columns = WIDTH / LEGEND_ENTRY;
            let (x, y) = (
                (10 + at % columns * LEGEND_ENTRY) as i32,
                (6 + (1 + at / columns) * LEGEND_LINE) as i32,
            );
            heading.draw(&Rectangle::new([(x, y), (x + 14, y + 14)], colour.filled()))?;
            heading.draw_text(
                &shortened(&label, LEGEND_ENTRY - 24),
                &FONT.into_text_style(&heading),
                (x + 20, y),
            )?;
        }
        let areas = body.split_evenly((
            self.cells.len().div_ceil(2).max(1),
            self.cells.len().clamp(1, 2),
        ));
        for (area, (&panel, cells)) in areas.iter().zip(&self.cells) {
            let title = self.bins.get(2).map_or(String::new(), |bins| {
                let (name, last) = (
                    &self.variables[bins.variable].name,
                    (panel + bins.width - 1).min(bins.ends[1]),
                );
                if last == panel {
                    format!("{name} = {panel}")
                } else {
                    format!("{name} = {panel} to {last}")
                }
            });
            let axes = [self.axis(0), self.axis(1)];
            let whole = [0, 1].map(|end| [axes[0].ends[end], axes[1].ends[end]]);
            let mut frame = Frame::new(area, &title, axes)?;
            frame.rectangle(whole, NO_MATTER.filled())?;
            let edges = |at: usize, first: i64| {
                self.bins
                    .get(at)
                    .map_or([-0.5, 0.5], |bins| bins.edges(first))
            };
            let cells = Vec::from_iter(
                cells
                    .iter()
                    .map(|(&[row, column], cell)| (edges(1, row), edges(0, column), cell.1)),
            );
            // Neighbours in a row that are alike make one rectangle.
            for run in cells.chunk_by(|a, b| a.0 == b.0 && a.1[1] == b.1[0] && a.2 == b.2) {
                let (([low, high], [left, _], value), (_, [_, right], _)) =
                    (run[0], run[run.len() - 1]);
                frame.rectangle([[left, low], [right, high]], self.colour(value).filled())?;
            }
        }
        Ok(())
    }
}

/// A cell that holds several states shows the likeliest.
pub fn rule(rule: &Rule) -> io::Result<String> {
    let maps = Vec::from_iter(
        rule.decisions
            .iter()
            .map(|decision| Map::new(rule, decision)),
    );
    let height = |map: &Map| map.heights().iter().sum::<u32>();
    render([WIDTH, maps.iter().map(height).sum()], |area| {
        let mut rest = area.clone();
        maps.iter().try_for_each(|map| {
            let own;
            (own, rest) = rest.split_vertically(height(map));
            map.draw(&own)
        })
    })
}
