//! Distributions as CSV or as NumPy's `.npy` (format 1.0), written as they stream by.

use crate::spreadsheet_text;
use crate::text::unquote;
use std::borrow::Cow;
use std::fmt;
use std::io::{self, Write};
use std::path::Path;
use twinstock_model::StateSpace;

/// The file formats for a distribution.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DistributionFormat {
    /// One row a state.
    Csv,
    /// A NumPy array of doubles.
    Npy,
}

impl DistributionFormat {
    /// The format that a path's extension names.
    pub fn of(path: &Path) -> Option<Self> {
        match &path.extension()?.to_str()?.to_lowercase()[..] {
            "csv" => Some(Self::Csv),
            "npy" => Some(Self::Npy),
            _ => None,
        }
    }
}

/// How the states are laid out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shape {
    /// A scenario's levels of stock 1, of stock 2 and of the queue.
    Grid([usize; 3]),
    /// A chain's number of states.
    States(usize),
}

impl Shape {
    fn axes(&self) -> &[usize] {
        match self {
            Self::Grid(axes) => axes,
            Self::States(states) => std::slice::from_ref(states),
        }
    }
}

/// What stands before the probability in a row of CSV.
enum Labels<'a> {
    /// The position along each axis.
    Positions,
    Names(&'a [String]),
    Variables(&'a dyn StateSpace),
}

/// Takes probabilities in order, in pieces of any size.
pub struct DistributionWriter<'a, W> {
    out: W,
    format: DistributionFormat,
    /// The lengths of one distribution's axes.
    axes: Vec<usize>,
    labels: Labels<'a>,
    times: Option<&'a [f64]>,
    written: usize,
}

impl<W> fmt::Debug for DistributionWriter<'_, W> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("DistributionWriter")
            .field("written", &self.written)
            .finish_non_exhaustive()
    }
}

/// A cell of CSV that stays text.
pub(crate) fn text_cell(text: &str) -> Cow<'_, str> {
    let text = spreadsheet_text(text);
    // Readers take semicolons and tabs for separators too, and apostrophes for quotes.
    if text.contains([',', ';', '\t', '"', '\n', '\r']) || unquote(&text) != text {
        format!("\"{}\"", text.replace('"', "\"\"")).into()
    } else {
        text
    }
}

pub(crate) fn write_npy_header<'a>(
    out: &mut impl Write,
    axes: impl Iterator<Item = &'a usize>,
) -> io::Result<()> {
    let axes: String = axes.map(|length| format!("{length},")).collect();
    let header = format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({axes}), }}");
    // The data starts at a multiple of 64 bytes, after 10 of preamble and a line feed.
    let padded = (10 + header.len() + 1).next_multiple_of(64) - 10;
    out.write_all(b"\x93NUMPY\x01\x00")?;
    out.write_all(&(padded as u16).to_le_bytes())?;
    writeln!(out, "{header:0$}", padded - 1)
}

impl<'a, W: Write> DistributionWriter<'a, W> {
    /// Writes the header. With an `axis`, such as `("time", times)`, one distribution is expected
    /// for each of its values.
    pub fn new(
        out: W,
        format: DistributionFormat,
        shape: Shape,
        axis: Option<(&str, &'a [f64])>,
    ) -> io::Result<Self> {
        let columns = if matches!(shape, Shape::Grid(_)) {
            "stock_1,stock_2,customers"
        } else {
            "state"
        };
        let times = axis.map(|axis| axis.1);
        let writer = Self {
            out,
            format,
            axes: shape.axes().to_vec(),
            labels: Labels::Positions,
            times,
            written: 0,
        };
        writer.with_header(axis, columns)
    }

    /// As [`new`](Self::new), with each state called as its model calls it.
    pub fn for_states(
        out: W,
        format: DistributionFormat,
        states: usize,
        space: &'a dyn StateSpace,
        axis: Option<(&str, &'a [f64])>,
    ) -> io::Result<Self> {
        let variables = space.variables();
        let levels = variables
            .iter()
            .map(|variable| variable.range.clone().count());
        let axes = if space.is_grid() {
            levels.collect()
        } else {
            vec![states]
        };
        let names: Vec<Cow<str>> = variables
            .iter()
            .map(|variable| text_cell(&variable.name))
            .collect();
        let (labels, columns) = match space.names() {
            _ if !variables.is_empty() => (Labels::Variables(space), names.join(",")),
            [] => (Labels::Positions, "state".to_owned()),
            names => (Labels::Names(names), "state".to_owned()),
        };
        let times = axis.map(|axis| axis.1);
        Self {
            out,
            format,
            axes,
            labels,
            times,
            written: 0,
        }
        .with_header(axis, &columns)
    }

    fn with_header(mut self, axis: Option<(&str, &[f64])>, columns: &str) -> io::Result<Self> {
        if self.format == DistributionFormat::Csv {
            let first = axis.map_or(String::new(), |axis| format!("{},", axis.0));
            writeln!(self.out, "{first}{columns},probability")?;
            return Ok(self);
        }
        let points = self.times.map(<[f64]>::len);
        write_npy_header(&mut self.out, points.iter().chain(&self.axes))?;
        Ok(self)
    }

    /// Writes the next probabilities.
    pub fn write(&mut self, probabilities: &[f64]) -> io::Result<()> {
        let mut bytes = Vec::new();
        let mut values = Vec::new();
        for piece in probabilities.chunks(1 << 14) {
            bytes.clear();
            match self.format {
                DistributionFormat::Npy => {
                    bytes.extend(piece.iter().flat_map(|value| value.to_le_bytes()))
                }
                DistributionFormat::Csv => {
                    for (number, &probability) in (self.written..).zip(piece) {
                        self.row(number, probability, &mut values, &mut bytes);
                    }
                }
            }
            self.written += piece.len();
            self.out.write_all(&bytes)?;
        }
        Ok(())
    }

    /// `values` is working space.
    fn row(&self, number: usize, probability: f64, values: &mut Vec<i64>, bytes: &mut Vec<u8>) {
        let mut real = ryu::Buffer::new();
        let mut whole = itoa::Buffer::new();
        let mut field = |text: &str, end: u8| {
            bytes.extend_from_slice(text.as_bytes());
            bytes.push(end);
        };
        let mut size: usize = self.axes.iter().product();
        if let Some(&time) = self.times.and_then(|times| times.get(number / size)) {
            field(real.format(time), b',');
        }
        let state = number % size;
        match self.labels {
            Labels::Names(names) => field(&text_cell(&names[state]), b','),
            Labels::Positions => {
                for length in &self.axes {
                    size /= length;
                    field(whole.format(state / size % length), b',');
                }
            }
            Labels::Variables(space) => {
                values.resize(space.variables().len(), 0);
                space.values(state, values);
                for (variable, &value) in space.variables().iter().zip(&*values) {
                    match (variable.is_boolean, value) {
                        (true, 0) => field("false", b','),
                        (true, _) => field("true", b','),
                        (false, _) => field(whole.format(value), b','),
                    }
                }
            }
        }
        field(real.format(probability), b'\n');
    }
}
