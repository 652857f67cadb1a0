//! A trajectory as JSON and CSV, and the warnings that go with it.

use super::Distributions;
use crate::{Abscissa, Fields, LikelyState, Record, Trajectory, write_rows};
use std::io::{self, Write};
use twinstock_report::Status;
use twinstock_transient::Point;

/// A bound above this share of its value deserves a warning.
const WIDE_BOUND: f64 = 1e-5;

/// No bound is shown as less, since no value below it is promised.
const SMALLEST_VALUE: f64 = 1e-300;

/// A smaller error in a transform is that of underflow.
const NEGLIGIBLE_TRANSFORM: f64 = 1e-200;

/// A value whose bound leaves it few digits.
struct Doubt<'a> {
    time: f64,
    kind: &'static str,
    name: &'a str,
    value: f64,
    bound: f64,
}

impl Trajectory<'_> {
    /// What the user should know before relying on the values.
    pub fn warnings(&self) -> Vec<String> {
        let bounds = self.points.iter().map(|point| point.error_bound);
        let worst = bounds.fold(0.0, f64::max);
        let rounding = (worst > self.instance().options.transient_tolerance())
            .then(|| format!("rounding over so many steps raises the error bound to {worst:.1e}, above the tolerance"));
        let all = [rounding, self.small_values(), self.small_probabilities()];
        let of_part = self
            .instance()
            .warnings()
            .iter()
            .filter(|warning| !self.asked.warnings().contains(warning));
        of_part.cloned().chain(all.into_iter().flatten()).collect()
    }

    /// Names the first distribution whose small entries are not what was asked for.
    fn small_probabilities(&self) -> Option<String> {
        if self.keep != Distributions::Refined || self.abscissa != Abscissa::Time {
            return None;
        }
        let is_coarse = |point: &&Point| {
            let mut entries = point.distribution.iter().flatten();
            !point.has_small_probabilities && entries.any(|&entry| entry < point.error_bound)
        };
        let point = self.points.iter().find(is_coarse)?;
        let time = twinstock_formats::number::shortest(point.time);
        Some(format!(
            "at time {time}, probabilities below {:.1e} in the distribution may have no correct digits",
            point.error_bound
        ))
    }

    fn doubts_at<'a>(&'a self, point: &'a Point) -> impl Iterator<Item = Doubt<'a>> {
        let kinds = [
            ("value", &point.means, &point.mean_bounds),
            (
                "accumulated value",
                &point.accumulated,
                &point.accumulated_bounds,
            ),
        ];
        let all = kinds.into_iter().flat_map(move |(kind, values, bounds)| {
            let named = self.names.iter().zip(values).zip(bounds);
            named.map(move |((name, &value), &bound)| Doubt {
                time: point.time,
                kind,
                name,
                value,
                bound,
            })
        });
        // A transform's bound is never 0, even where its value is.
        let least = if self.abscissa == Abscissa::Time {
            0.0
        } else {
            NEGLIGIBLE_TRANSFORM
        };
        all.filter(move |doubt| doubt.bound > (WIDE_BOUND * doubt.value.abs()).max(least))
    }

    /// Names the first value that is below its bound or has few digits above it, and counts the rest.
    fn small_values(&self) -> Option<String> {
        let mut doubts = self.points.iter().flat_map(|point| self.doubts_at(point));
        let Doubt {
            time,
            kind,
            name,
            value,
            bound,
        } = doubts.next()?;
        let shown = bound.max(SMALLEST_VALUE);
        let verdict = if value.abs() < bound {
            format!("is below its error bound of {shown:.1e}, so it has no known digits")
        } else {
            format!("has an error bound of {bound:.1e}, so it has few known digits")
        };
        let others = match doubts.count() {
            0 => String::new(),
            more => format!(" (and {more} more)"),
        };
        let time = twinstock_formats::number::shortest(time);
        Some(match self.abscissa {
            Abscissa::Time => format!("at time {time}, the {kind} of `{name}` {verdict}{others}"),
            Abscissa::Alpha => format!(
                "at α = {time}, the transform of `{name}` {verdict}{others}; iteration gives only an absolute accuracy, and the method `direct` a relative one"
            ),
        })
    }

    fn named(&self, values: &[f64]) -> Fields {
        self.names.iter().zip(values.iter().copied()).collect()
    }

    fn bound_fields(&self, point: &Point) -> Fields {
        match self.abscissa {
            Abscissa::Time => Fields::default()
                .with("error_bound", point.error_bound)
                .with("proven", point.proven),
            Abscissa::Alpha => Fields::default(),
        }
    }

    fn json_point(&self, point: &Point) -> Fields {
        let mut fields = Fields::default()
            .with(self.abscissa.name(), point.time)
            .with("measures", self.named(&point.means));
        if self.abscissa == Abscissa::Time {
            fields = fields
                .with("accumulated", self.named(&point.accumulated))
                .then(self.bound_fields(point))
                .with("measure_bounds", self.named(&point.mean_bounds))
                .with("accumulated_bounds", self.named(&point.accumulated_bounds));
        }
        if self.names.is_empty() {
            fields.push("most_likely", LikelyState::json(&self.most_likely(point)));
        }
        fields
    }

    fn csv_row(&self, point: &Point) -> Fields {
        Fields::default()
            .with(self.abscissa.name(), point.time)
            .then(self.bound_fields(point))
            .then(LikelyState::csv(&self.most_likely(point)))
            .then(self.named(&point.means))
            .then(self.named(&point.accumulated).prefixed("accumulated_"))
    }
}

impl Record for Trajectory<'_> {
    fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        let head = self
            .instance()
            .head()
            .for_json(Status::Converged, self.warnings());
        let fields = head.then(Fields::of_report(&self.report));
        let mut points = self.points.iter().map(|point| self.json_point(point));
        fields.write_json(out, Some(("points", &mut points)))
    }

    fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        write_rows(out, self.points.iter().map(|point| self.csv_row(point)))
    }
}
