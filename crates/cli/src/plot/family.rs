//! A batch's results as a family of curves.

use super::axis::{Axis, Scale, Scales, key_label};
use super::frame::{Frame, Legend, Look, shortened};
use crate::results::Arranged;
use crate::text::words;
use std::io;

pub const MOST_CURVES: usize = 24;

pub fn family(arranged: &Arranged, scales: Scales) -> io::Result<String> {
    let [levels, curves] = &arranged.levels;
    let numbers: Option<Vec<f64>> = levels.iter().map(|level| level.number).collect();
    let label = key_label(&arranged.keys[0]);
    let is_whole = |values: &[f64]| {
        values
            .iter()
            .all(|value| value.fract() == 0.0 || !value.is_finite())
    };
    let across = match &numbers {
        Some(numbers) => scales[0]
            .around(&label, numbers.iter().copied())
            .whole(is_whole(numbers)),
        None => Axis::of_names(
            &label,
            levels
                .iter()
                .map(|level| shortened(&level.text, (380 / levels.len() as u32).max(42) - 14))
                .collect(),
        ),
    };
    let heights: Vec<f64> = arranged
        .values
        .iter()
        .flatten()
        .flatten()
        .copied()
        .collect();
    let up = scales[1]
        .around(&key_label(&arranged.value), heights.iter().copied())
        .whole(scales[1] == Scale::Linear && is_whole(&heights));
    let names = arranged.keys.get(1).into_iter().flat_map(|key| {
        curves
            .iter()
            .map(|level| format!("{} = {}", words(&key.symbol), level.text))
    });
    Legend(names.collect()).render(|area| {
        let mut frame = Frame::new(area, "", [across, up])?;
        for curve in 0..curves.len() {
            let point = |(at, row): (usize, &Vec<Option<f64>>)| {
                [
                    numbers.as_ref().map_or(at as f64, |numbers| numbers[at]),
                    row[curve].unwrap_or(f64::NAN),
                ]
            };
            let points: Vec<[f64; 2]> = arranged.values.iter().enumerate().map(point).collect();
            if numbers.is_some() {
                frame.curve(&points, Look(curve))
            } else {
                frame.marks(&points, Look(curve))
            }?;
        }
        Ok(())
    })
}
