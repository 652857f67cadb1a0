//! Labelled axes, and what can be drawn between them.

use super::axis::{Axis, Scales};
use crate::console;
use crate::text::printable;
use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use std::io;
use std::sync::Once;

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

/// At this size, in a column of 85 mm, the letters have 7 points.
pub const SIZE: [u32; 2] = [480, 340];
pub const FONT: (&str, u32) = ("sans-serif", 18);
const LETTER_WIDTH: u32 = 7;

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

/// Cuts text that would not fit so many pixels.
pub fn shortened(text: &str, pixels: u32) -> String {
    let most = (pixels / LETTER_WIDTH).max(2) as usize;
    let text = printable(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
    if text.chars().count() <= most {
        text
    } else {
        text.chars().take(most - 1).chain(['…']).collect()
    }
}

/// The number of rows and columns for so many panels, and the size of them all.
pub fn panels(count: usize) -> ((usize, usize), [u32; 2]) {
    let rows = count.div_ceil(2).max(1);
    if count == 1 {
        ((1, 1), SIZE)
    } else {
        ((rows, 2), [540, 200 * rows as u32])
    }
}

/// How a curve is told from the others, in print without colour too.
#[derive(Clone, Copy)]
pub struct Look(pub usize);

impl Look {
    fn color(self) -> RGBColor {
        PALETTE[self.0 % PALETTE.len()]
    }

    /// Draws it through these pixels, with marks on them if `has_marks`.
    fn draw(self, area: &Area, pixels: &[(i32, i32)], has_marks: bool) -> Drawn {
        let stroke = self.color().stroke_width(2);
        match self.0 % 3 {
            0 => area.draw(&PathElement::new(pixels, stroke)),
            1 => area.draw(&DashedPathElement::new(pixels.to_vec(), 8, 4, stroke)),
            _ => area.draw(&DashedPathElement::new(pixels.to_vec(), 3, 3, stroke)),
        }?;
        pixels
            .iter()
            .filter(|_| has_marks)
            .try_for_each(|&pixel| self.mark(area, pixel))
    }

    fn mark(self, area: &Area, (x, y): (i32, i32)) -> Drawn {
        let fill = self.color().filled();
        match self.0 % 4 {
            0 => area.draw(&Circle::new((x, y), 3, fill)),
            1 => area.draw(&Rectangle::new([(x - 3, y - 3), (x + 3, y + 3)], fill)),
            2 => area.draw(&TriangleMarker::new((x, y), 5, fill)),
            _ => area.draw(&Polygon::new(
                [(x - 4, y), (x, y - 4), (x + 4, y), (x, y + 4)],
                fill,
            )),
        }
    }
}

/// The names of the curves, in rows below the picture, where they hide nothing.
pub struct Legend(pub Vec<String>);

impl Legend {
    const LINE: u32 = 20;
    const SAMPLE: u32 = 52;

    fn columns(&self) -> usize {
        let widest = self
            .0
            .iter()
            .map(|name| name.chars().count() as u32)
            .max()
            .unwrap_or(0);
        ((SIZE[0] - 20) / (Self::SAMPLE + widest * LETTER_WIDTH)).max(1) as usize
    }

    /// A picture of the usual size, above the legend.
    pub fn render(&self, draw: impl FnOnce(&Area) -> Drawn) -> io::Result<String> {
        let columns = self.columns();
        let width = (SIZE[0] - 20) / columns as u32;
        render(
            [
                SIZE[0],
                SIZE[1] + Self::LINE * self.0.len().div_ceil(columns) as u32,
            ],
            |area| {
                let (above, below) = area.split_vertically(SIZE[1]);
                draw(&above)?;
                let style = TextStyle::from(FONT).pos(Pos::new(HPos::Left, VPos::Center));
                for (number, name) in self.0.iter().enumerate() {
                    let x = 20 + ((number % columns) as u32 * width) as i32;
                    let y = 6 + ((number / columns) as u32 * Self::LINE) as i32;
                    Look(number).draw(&below, &[(x, y), (x + 32, y)], false)?;
                    Look(number).mark(&below, (x + 16, y))?;
                    below.draw_text(&shortened(name, width - Self::SAMPLE), &style, (x + 38, y))?;
                }
                Ok(())
            },
        )
    }
}

pub struct Frame<'a, 'b> {
    area: &'a Area<'b>,
    chart: ChartContext<'a, SVGBackend<'b>, Cartesian2d<Axis, Axis>>,
    scales: Scales,
    left_out: usize,
}

impl<'a, 'b: 'a> Frame<'a, 'b> {
    pub fn new(area: &'a Area<'b>, title: &str, [across, up]: [Axis; 2]) -> Drawn<Self> {
        let (width, height) = area.dim_in_pixel();
        let rows = (height / 42).clamp(4, 8) as usize;
        let label_room = if up.label.is_empty() { 0 } else { 22 };
        let left = label_room + 12 + (LETTER_WIDTH + 1) * up.widest_tick(rows) as u32;
        let fits = |&most: &usize| {
            across.key_points(most).len() as u32
                * (14 + LETTER_WIDTH * across.widest_tick(most) as u32)
                <= width - left
        };
        let columns = (3..=10).rev().find(fits).unwrap_or(2);
        let mut builder = ChartBuilder::on(area);
        builder
            .margin(6)
            .margin_right(18)
            .x_label_area_size(44)
            .y_label_area_size(left);
        if !title.is_empty() {
            builder.caption(shortened(title, width - 20), FONT);
        }
        let scales = [across.scale, up.scale];
        let labels = [
            shortened(&across.label, width - left),
            shortened(&up.label, height - 40),
        ];
        let mut chart = builder.build_cartesian_2d(across, up)?;
        let mut mesh = chart.configure_mesh();
        mesh.x_desc(&labels[0])
            .y_desc(&labels[1])
            .x_labels(columns)
            .y_labels(rows);
        mesh.max_light_lines(0)
            .bold_line_style(RGBColor(230, 230, 230))
            .label_style(FONT)
            .draw()?;
        Ok(Self {
            area,
            chart,
            scales,
            left_out: 0,
        })
    }

    fn pixel(&self, [x, y]: [f64; 2]) -> (i32, i32) {
        let ((x, y), (left, top)) = (
            self.chart.backend_coord(&(x, y)),
            self.area.get_base_pixel(),
        );
        (x - left, y - top)
    }

    pub fn rectangle(&mut self, corners: [[f64; 2]; 2], style: ShapeStyle) -> Drawn {
        self.area.draw(&Rectangle::new(
            corners.map(|corner| self.pixel(corner)),
            style,
        ))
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
        self.area.draw(&PathElement::new(
            corners.map(|corner| self.pixel(corner)),
            style,
        ))
    }

    fn has_place_for(&self, point: &[f64; 2]) -> bool {
        self.scales
            .iter()
            .zip(point)
            .all(|(scale, &value)| scale.has_place_for(value))
    }

    fn count_left_out(&mut self, points: &[[f64; 2]]) {
        let is_left_out = |point: &&[f64; 2]| !point[1].is_nan() && !self.has_place_for(point);
        self.left_out += points.iter().filter(is_left_out).count();
    }

    pub fn ring(&mut self, center: [f64; 2], color: RGBColor) -> Drawn {
        let ring = Circle::new(self.pixel(center), 7, color.stroke_width(2));
        if self.has_place_for(&center) {
            self.area.draw(&ring)
        } else {
            Ok(())
        }
    }

    pub fn dashes(&mut self, ends: [[f64; 2]; 2], color: RGBColor) -> Drawn {
        self.area.draw(&DashedPathElement::new(
            ends.map(|end| self.pixel(end)),
            6,
            5,
            color.stroke_width(1),
        ))
    }

    /// The points may come in any order. One whose height is NaN is a gap.
    pub fn curve(&mut self, points: &[[f64; 2]], look: Look) -> Drawn {
        let mut points = points.to_vec();
        points.sort_by(|a, b| a[0].total_cmp(&b[0]));
        self.count_left_out(&points);
        for stretch in points
            .split(|point| !self.has_place_for(point))
            .filter(|stretch| !stretch.is_empty())
        {
            let kept = thinned(stretch).into_iter();
            let pixels: Vec<_> = kept.map(|point| self.pixel(point)).collect();
            look.draw(
                self.area,
                &pixels,
                points.len() < DOTTED || pixels.len() == 1,
            )?;
        }
        Ok(())
    }

    /// Marks without a line, since names have no order.
    pub fn marks(&mut self, points: &[[f64; 2]], look: Look) -> Drawn {
        self.count_left_out(points);
        points
            .iter()
            .filter(|point| self.has_place_for(point))
            .try_for_each(|&point| look.mark(self.area, self.pixel(point)))
    }
}

impl Drop for Frame<'_, '_> {
    fn drop(&mut self) {
        static TOLD: Once = Once::new();
        if self.left_out > 0 {
            TOLD.call_once(|| console::note("the plot leaves out values that are beyond 1e300, or not above 0 on a logarithmic axis"));
        }
    }
}

/// Keeps the ends, and the lowest and the highest point of each stretch, so that no peak is lost.
fn thinned(points: &[[f64; 2]]) -> Vec<[f64; 2]> {
    if points.len() <= 2 * CURVE_POINTS {
        return points.to_vec();
    }
    let by_height = |a: &&[f64; 2], b: &&[f64; 2]| a[1].total_cmp(&b[1]);
    let mut kept = vec![points[0]];
    for stretch in points.chunks(points.len().div_ceil(CURVE_POINTS)) {
        let lowest = stretch.iter().min_by(by_height);
        let highest = stretch.iter().max_by(by_height);
        let mut pair: Vec<_> = lowest.into_iter().chain(highest).collect();
        pair.sort_by(|a, b| a[0].total_cmp(&b[0]));
        kept.extend(pair);
    }
    kept.extend(points.last());
    kept
}
