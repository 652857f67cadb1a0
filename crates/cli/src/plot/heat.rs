//! Heat maps with a colour bar.

use super::axis::Axis;
use super::frame::{Area, Drawn, FONT, Frame, PALETTE, shortened};
use crate::text::rounded;
use plotters::prelude::*;

/// The most tiles along one side.
pub const MAP_BINS: usize = 48;

const BAR_WIDTH: u32 = 112;
const BAR_SHADES: u32 = 64;

pub struct Tile {
    pub corners: [[f64; 2]; 2],
    /// Grey if there is none.
    pub value: Option<f64>,
}

pub struct HeatMap<'a> {
    pub title: &'a str,
    pub axes: [Axis; 2],
    pub legend: &'a str,
    pub tiles: Vec<Tile>,
    /// The corners of a region to outline.
    pub marked: Option<[[f64; 2]; 2]>,
}

impl HeatMap<'_> {
    pub fn draw(&self, area: &Area) -> Drawn {
        let width = area.dim_in_pixel().0;
        let (left, right) = area
            .titled(&shortened(self.title, width), FONT)?
            .split_horizontally(width - BAR_WIDTH);
        let scale = Shading::of(self.tiles.iter().filter_map(|tile| tile.value).collect());
        let shade = |value: f64| ViridisRGB::get_color(scale.place(value));
        let mut frame = Frame::new(&left, "", self.axes.clone())?;
        for tile in &self.tiles {
            frame.rectangle(
                tile.corners,
                tile.value.map_or(RGBColor(200, 200, 200), shade).filled(),
            )?;
        }
        if let Some(corners) = self.marked {
            frame.outline(corners, WHITE.stroke_width(4))?;
            frame.outline(corners, PALETTE[1].stroke_width(2))?;
        }

        self.draw_colour_bar(&right, &scale)
    }

    fn draw_colour_bar(&self, area: &Area, scale: &Shading) -> Drawn {
        let mut builder = ChartBuilder::on(area);
        builder
            .margin_top(6)
            .margin_bottom(50)
            .margin_right(4)
            .right_y_label_area_size(94);
        let mut bar = builder.build_cartesian_2d(0.0..1.0, 0.0..1.0)?;
        let tick = |index: &f64| scale.label(*index);
        let note = if scale.power < 1.0 {
            " (nonlinear colour scale)"
        } else {
            ""
        };
        let legend = shortened(self.legend, 180) + note;
        bar.configure_mesh()
            .disable_mesh()
            .y_desc(legend)
            .y_labels(6)
            .y_label_formatter(&tick)
            .label_style(FONT)
            .draw()?;
        let band = |step: u32| {
            let [low, high] = [step, step + 1].map(|step| f64::from(step) / f64::from(BAR_SHADES));
            Rectangle::new(
                [(0.0, low), (1.0, high)],
                ViridisRGB::get_color(low.midpoint(high)).filled(),
            )
        };
        bar.draw_series((0..BAR_SHADES).map(band)).map(drop)
    }
}

/// Spreads the low values over more colours, since a few high ones would otherwise take them all.
struct Shading {
    low: f64,
    span: f64,
    power: f64,
}

impl Shading {
    fn of(mut values: Vec<f64>) -> Self {
        values.sort_by(f64::total_cmp);
        let [low, median, high] = [0, values.len() / 2, values.len().saturating_sub(1)]
            .map(|at| values.get(at).copied().unwrap_or(0.0));
        let span = (high - low).max(f64::MIN_POSITIVE);
        // The median gets the middle colour, within reason.
        let median_share = ((median - low) / span).clamp(1e-6, 0.5);
        let power = if median_share > 0.35 {
            1.0
        } else {
            0.5f64.log(median_share).max(0.2)
        };
        Self { low, span, power }
    }

    fn place(&self, value: f64) -> f64 {
        ((value - self.low) / self.span)
            .clamp(0.0, 1.0)
            .powf(self.power)
    }

    fn label(&self, index: f64) -> String {
        let value = self.low + self.span * index.powf(self.power.recip());
        let least_step = self.span * 0.2f64.powf(self.power.recip());
        let shared_digits = (self.low / least_step).log10().ceil() as usize;
        let digits = shared_digits.clamp(1, 6) + 1;
        if value != 0.0 && value.abs() < 1e-3 {
            format!("{value:.*e}", digits.min(3) - 1)
        } else {
            rounded(value, digits)
        }
    }
}
