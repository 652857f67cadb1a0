//! Heat maps with a colour bar.

use super::frame::{Area, Axis, Drawn, FONT, Frame, PALETTE};
use plotters::prelude::*;

const BAR_WIDTH: u32 = 120;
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
        let (left, right) = area.split_horizontally(area.dim_in_pixel().0 - BAR_WIDTH);
        let scale = Axis::spanning(self.legend, self.tiles.iter().filter_map(|tile| tile.value));
        let [low, high] = scale.ends();
        let shade = |value: f64| ViridisRGB::get_color(((value - low) / (high - low)).clamp(0.0, 1.0));
        let mut frame = Frame::new(&left, self.title, self.axes.clone())?;
        for tile in &self.tiles {
            frame.rectangle(tile.corners, tile.value.map_or(RGBColor(200, 200, 200), shade).filled())?;
        }
        if let Some(corners) = self.marked {
            frame.rectangle(corners, WHITE.stroke_width(6))?;
            frame.rectangle(corners, PALETTE[1].stroke_width(3))?;
        }

        let mut builder = ChartBuilder::on(&right);
        builder.margin_top(38).margin_bottom(56).margin_right(10).right_y_label_area_size(88);
        let mut bar = builder.build_cartesian_2d(0.0..1.0, scale.range())?;
        let tick = |place: &f64| scale.tick(*place);
        bar.configure_mesh()
            .disable_mesh()
            .y_desc(&scale.label)
            .y_labels(6)
            .y_label_formatter(&tick)
            .label_style(FONT)
            .draw()?;
        let level = |step: u32| low + (high - low) * f64::from(step) / f64::from(BAR_SHADES);
        let band = |step| {
            Rectangle::new(
                [(0.0, scale.place(level(step))), (1.0, scale.place(level(step + 1)))],
                shade(level(step).midpoint(level(step + 1))).filled(),
            )
        };
        bar.draw_series((0..BAR_SHADES).map(band)).map(drop)
    }
}
