//! An axis: its ends, its ticks and its label.

use crate::text::words;
use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};
use plotters::coord::types::RangedCoordf64;
use twinstock::model::Parameter;

/// A linear axis that went further could have no finite length.
const LARGEST: f64 = 1e300;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scale {
    Linear,
    Logarithmic,
}

/// Across and up.
pub type Scales = [Scale; 2];

impl Scale {
    pub fn of(is_logarithmic: bool) -> Self {
        if is_logarithmic {
            Self::Logarithmic
        } else {
            Self::Linear
        }
    }

    pub fn has_place_for(self, value: f64) -> bool {
        if self == Self::Linear {
            value.abs() <= LARGEST
        } else {
            value.is_normal() && value > 0.0
        }
    }

    /// What is spaced evenly.
    pub fn forth(self, value: f64) -> f64 {
        if self == Self::Linear {
            value
        } else {
            value.max(f64::MIN_POSITIVE).log10()
        }
    }

    pub fn back(self, index: f64) -> f64 {
        if self == Self::Linear {
            index
        } else {
            10f64.powf(index).min(f64::MAX)
        }
    }

    /// With a little room around the values.
    pub fn around(self, label: &str, values: impl Iterator<Item = f64>) -> Axis {
        let indices = values
            .filter(|&value| self.has_place_for(value))
            .map(|value| [self.forth(value); 2]);
        let [low, high] = indices
            .reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
            .unwrap_or([0.0, 1.0]);
        let margin = 0.04 * (high - low);
        self.exact(
            label,
            [low - margin, high + margin].map(|index| self.back(index)),
        )
    }

    /// From one end to the other, unless they are too close to tell apart.
    pub fn exact(self, label: &str, ends: [f64; 2]) -> Axis {
        let [low, high] = ends.map(|end| self.forth(end));
        let size = low.abs().max(high.abs());
        let margin = match self {
            Self::Logarithmic if high - low < 1e-6 => 0.5,
            Self::Linear if size < 1e-290 => 1.0,
            Self::Linear if high - low < 1e-6 * size => 1e-3 * size,
            _ => 0.0,
        };

        let exponent = Some((size + margin).log10().floor() as i32)
            .filter(|exponent| self == Self::Linear && !(-2..5).contains(exponent));
        Axis {
            label: exponent.map_or(label.to_owned(), |exponent| {
                format!("{label} (× {})", power_of_ten(exponent))
            }),
            scale: self,
            ends: [low - margin, high + margin].map(|index| self.back(index)),
            unit: 10f64.powi(exponent.unwrap_or(0)),
            ticks: Ticks::Real,
        }
    }
}

fn power_of_ten(exponent: i32) -> String {
    let raised = |letter: char| {
        letter
            .to_digit(10)
            .and_then(|digit| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit as usize))
            .unwrap_or('⁻')
    };
    "10".chars()
        .chain(exponent.to_string().chars().map(raised))
        .collect()
}

/// A key in words, with its symbol if it has one.
pub fn key_label(key: &Parameter) -> String {
    if key.symbol == key.name {
        words(&key.name)
    } else {
        format!("{} ({})", words(&key.name), key.symbol)
    }
}

#[derive(Clone)]
enum Ticks {
    Real,
    Whole,
    /// At 0, 1, 2 and so on.
    Names(Vec<String>),
}

#[derive(Clone)]
pub struct Axis {
    pub label: String,
    pub scale: Scale,
    pub ends: [f64; 2],
    /// A power of ten, by which very large or small values are divided.
    unit: f64,
    ticks: Ticks,
}

impl Axis {
    pub fn whole(self, is_whole: bool) -> Self {
        Self {
            ticks: if is_whole { Ticks::Whole } else { Ticks::Real },
            ..self
        }
    }

    pub fn of_names(label: &str, names: Vec<String>) -> Self {
        let ends = [-0.5, names.len() as f64 - 0.5];
        Self {
            label: label.to_owned(),
            scale: Scale::Linear,
            ends,
            unit: 1.0,
            ticks: Ticks::Names(names),
        }
    }

    fn even_ticks(&self, most: usize) -> Vec<f64> {
        let [low, high] = self.ends.map(|end| end / self.unit);
        RangedCoordf64::from(low..high)
            .key_points(most)
            .into_iter()
            .map(|tick| tick * self.unit)
            .collect()
    }

    /// Whole decades, with 2 and 5 between them if there are few.
    fn logarithmic_ticks(&self, most: usize) -> Vec<f64> {
        let [low, high] = self.ends.map(f64::log10);
        let stride = ((high - low) / most as f64) as i32 + 1;
        let factors: &[f64] = if 3.0 * (high - low) <= most as f64 {
            &[1.0, 2.0, 5.0]
        } else {
            &[1.0]
        };
        let decades =
            (low.floor() as i32..=high.ceil() as i32).filter(|decade| decade % stride == 0);
        let ticks = decades.flat_map(|decade| {
            factors
                .iter()
                .map(move |factor| factor * 10f64.powi(decade))
        });
        let ticks: Vec<f64> = ticks
            .filter(|tick| (self.ends[0]..=self.ends[1]).contains(tick))
            .collect();
        if ticks.len() < 2 && high - low < 1.0 && low > -8.0 {
            self.even_ticks(most)
        } else {
            ticks
        }
    }

    /// The letters of its longest tick.
    pub fn widest_tick(&self, most: usize) -> usize {
        self.key_points(most)
            .iter()
            .map(|tick| self.format_ext(tick).chars().count())
            .max()
            .unwrap_or(1)
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (first, last): (i32, i32)) -> i32 {
        let [low, high] = self.ends.map(|end| self.scale.forth(end));
        let share = (self.scale.forth(*value) - low) / (high - low);
        first + (f64::from(last - first) * share.clamp(0.0, 1.0)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let most = hint.max_num_points();
        let mut ticks = match (&self.ticks, self.scale) {
            _ if most == 0 => Vec::new(),
            (Ticks::Names(names), _) => (0..names.len())
                .step_by(names.len().div_ceil(most))
                .map(|at| at as f64)
                .collect(),
            (_, Scale::Linear) => self.even_ticks(most),
            (_, Scale::Logarithmic) => self.logarithmic_ticks(most),
        };
        ticks.retain(|tick| {
            !matches!(self.ticks, Ticks::Whole) || (tick - tick.round()).abs() < 1e-6
        });
        ticks
    }

    fn range(&self) -> std::ops::Range<f64> {
        self.ends[0]..self.ends[1]
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, &value: &f64) -> String {
        if let Ticks::Names(names) = &self.ticks {
            return names.get(value as usize).cloned().unwrap_or_default();
        }
        if self.scale == Scale::Logarithmic && !(self.ends[0] > 5e-4 && self.ends[1] < 1e5) {
            let decade = (value.log10() + 1e-9).floor() as i32;
            let factor = decimal(value / 10f64.powi(decade));
            return if factor == "1" {
                power_of_ten(decade)
            } else {
                format!("{factor}·{}", power_of_ten(decade))
            };
        }
        decimal(value / self.unit)
    }
}

fn decimal(value: f64) -> String {
    match format!("{value:.8}")
        .trim_end_matches('0')
        .trim_end_matches('.')
    {
        "-0" => "0".to_owned(),
        text => text.replace('-', "−"),
    }
}
