//! Labelled axes, and what can be drawn between them.

use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use std::io;

pub type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub type Drawn<T = ()> = Result<T, DrawingAreaErrorKind<io::Error>>;

pub const MOST_PANELS: usize = 24;

/// Okabe and Ito's colours, which stay apart under colour blindness.
pub const PALETTE: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(230, 159, 0),
    RGBColor(204, 121, 167),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];
pub const FONT: (&str, u32) = ("sans-serif", 16);

/// A longer curve is thinned, and a shorter one than `DOTTED` shows its points.
const CURVE_POINTS: usize = 400;
const DOTTED: usize = 40;

pub fn render(size: [u32; 2], draw: impl FnOnce(&Area) -> Drawn) -> io::Result<String> {
    let mut svg = String::new();
    {
        let area = SVGBackend::with_string(&mut svg, size.into()).into_drawing_area();
        area.fill(&WHITE)
            .and_then(|()| draw(&area))
            .and_then(|()| area.present())
            .map_err(io::Error::other)?;
    }
    Ok(svg)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Ticks {
    Real,
    Whole,
    /// The values are logarithms.
    Decades,
}

#[derive(Clone)]
pub struct Axis {
    label: String,
    ends: [f64; 2],
    /// A power of ten, by which very large or small values are divided.
    unit: f64,
    ticks: Ticks,
}

fn extremes(values: impl Iterator<Item = f64>) -> [f64; 2] {
    values
        .map(|value| [value; 2])
        .reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
        .unwrap_or([0.0, 1.0])
}

impl Axis {
    /// From one end to the other, unless they are too close to tell apart.
    pub fn exact(label: &str, [low, high]: [f64; 2]) -> Self {
        let size = low.abs().max(high.abs());
        let margin = if size < 1e-290 {
            1.0
        } else if high - low < 1e-6 * size {
            1e-3 * size
        } else {
            0.0
        };
        let exponent = Some((size + margin).log10().floor() as i32)
            .filter(|exponent| !(-3..6).contains(exponent));
        let label = exponent.map_or(label.to_owned(), |exponent| {
            format!("{label} (× 1e{exponent})")
        });
        Self {
            label,
            ends: [low - margin, high + margin],
            unit: 10f64.powi(exponent.unwrap_or(0)),
            ticks: Ticks::Real,
        }
    }

    /// With a little room around the values.
    pub fn around(label: &str, values: impl Iterator<Item = f64>) -> Self {
        let [low, high] = extremes(values);
        let margin = 0.04 * (high - low);
        Self::exact(label, [low - margin, high + margin])
    }

    pub fn decades(label: &str, logarithms: impl Iterator<Item = f64>) -> Self {
        let [low, high] = extremes(logarithms);
        Self {
            ticks: Ticks::Decades,
            ..Self::exact(label, [low.floor(), high.floor() + 1.0])
        }
    }

    pub fn whole(self, is_whole: bool) -> Self {
        Self {
            ticks: if is_whole && self.unit == 1.0 {
                Ticks::Whole
            } else {
                Ticks::Real
            },
            ..self
        }
    }

    pub fn ends(&self) -> [f64; 2] {
        self.ends
    }

    fn place(&self, value: f64) -> f64 {
        value / self.unit
    }

    fn range(&self) -> std::ops::Range<f64> {
        self.place(self.ends[0])..self.place(self.ends[1])
    }

    fn tick(&self, place: f64) -> String {
        let text = format!("{:.8}", place + 0.0);
        let text = text.trim_end_matches('0').trim_end_matches('.');
        let text = if text == "-0" { "0" } else { text };
        match self.ticks {
            Ticks::Whole | Ticks::Decades if text.contains('.') => String::new(),
            Ticks::Decades => format!("1e{text}"),
            Ticks::Whole | Ticks::Real => text.to_owned(),
        }
    }
}

pub struct Frame<'a, 'b> {
    chart: ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>,
    axes: [Axis; 2],
}

impl<'a, 'b: 'a> Frame<'a, 'b> {
    pub fn new(area: &'a Area<'b>, title: &str, axes: [Axis; 2]) -> Drawn<Self> {
        let mut builder = ChartBuilder::on(area);
        builder
            .caption(title, FONT)
            .margin(12)
            .x_label_area_size(44)
            .y_label_area_size(68);
        let mut chart = builder.build_cartesian_2d(axes[0].range(), axes[1].range())?;
        let [across, up] = [&axes[0], &axes[1]].map(|axis| |place: &f64| axis.tick(*place));
        let mut mesh = chart.configure_mesh();
        mesh.x_desc(&axes[0].label)
            .y_desc(&axes[1].label)
            .x_label_formatter(&across)
            .y_label_formatter(&up);
        mesh.x_labels(8)
            .y_labels(8)
            .max_light_lines(0)
            .bold_line_style(RGBColor(230, 230, 230))
            .label_style(FONT)
            .draw()?;
        Ok(Self { chart, axes })
    }

    fn place(&self, point: [f64; 2]) -> (f64, f64) {
        (self.axes[0].place(point[0]), self.axes[1].place(point[1]))
    }

    pub fn rectangle(&mut self, corners: [[f64; 2]; 2], style: ShapeStyle) -> Drawn {
        let places = corners.map(|corner| self.place(corner));
        let rectangle = Rectangle::new(places, style);
        self.chart.plotting_area().draw(&rectangle)
    }

    pub fn outline(&mut self, [low, high]: [[f64; 2]; 2], style: ShapeStyle) -> Drawn {
        let corners = [
            low,
            [low[0], high[1]],
            high,
            [high[0], low[1]],
            low,
            [low[0], high[1]],
        ];
        let places = corners.map(|corner| self.place(corner));
        let path = PathElement::new(places, style);
        self.chart.plotting_area().draw(&path)
    }

    pub fn ring(&mut self, center: [f64; 2], color: RGBColor) -> Drawn {
        self.chart
            .plotting_area()
            .draw(&Circle::new(self.place(center), 7, color.stroke_width(3)))
    }

    pub fn dashes(&mut self, ends: [[f64; 2]; 2], color: RGBColor) -> Drawn {
        let places = ends.map(|end| self.place(end));
        let line = DashedLineSeries::new(places, 10, 8, color.stroke_width(2));
        self.chart.draw_series(line).map(drop)
    }

    /// The points may come in any order.
    pub fn curve(&mut self, points: &[[f64; 2]], color: RGBColor, name: Option<String>) -> Drawn {
        let mut places: Vec<(f64, f64)> = points.iter().map(|&point| self.place(point)).collect();
        places.sort_by(|a, b| a.0.total_cmp(&b.0));
        let places = thinned(&places);
        if places.len() < DOTTED {
            let dot = |&place: &(f64, f64)| Circle::new(place, 3, color.filled());
            self.chart.draw_series(places.iter().map(dot))?;
        }
        let series = self
            .chart
            .draw_series(LineSeries::new(places, color.stroke_width(2)))?;
        if let Some(name) = name {
            series.label(name).legend(move |(x, y)| {
                PathElement::new([(x, y), (x + 20, y)], color.stroke_width(3))
            });
        }
        Ok(())
    }

    pub fn legend(&mut self) -> Drawn {
        let mut legend = self.chart.configure_series_labels();
        legend
            .position(SeriesLabelPosition::UpperRight)
            .background_style(WHITE.mix(0.85))
            .border_style(BLACK)
            .label_font(FONT)
            .draw()
    }
}

/// Keeps the ends, and the lowest and the highest point of each stretch, so that no peak is lost.
fn thinned(places: &[(f64, f64)]) -> Vec<(f64, f64)> {
    if places.len() <= 2 * CURVE_POINTS {
        return places.to_vec();
    }
    let by_height = |a: &&(f64, f64), b: &&(f64, f64)| a.1.total_cmp(&b.1);
    let mut kept = vec![places[0]];
    for stretch in places.chunks(places.len().div_ceil(CURVE_POINTS)) {
        let lowest = stretch.iter().min_by(by_height);
        let highest = stretch.iter().max_by(by_height);
        let mut pair: Vec<_> = lowest.into_iter().chain(highest).collect();
        pair.sort_by(|a, b| a.0.total_cmp(&b.0));
        kept.extend(pair);
    }
    kept.extend(places.last());
    kept
}
