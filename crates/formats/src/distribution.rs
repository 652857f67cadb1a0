//! Distributions as CSV or as NumPy's `.npy` (format 1.0), written as they stream by.

use crate::spreadsheet_text;
use std::io::{self, Write};
use std::path::Path;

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
    pub(crate) fn axes(&self) -> &[usize] {
        match self {
            Self::Grid(axes) => axes,
            Self::States(states) => std::slice::from_ref(states),
        }
    }
}

/// Takes probabilities in order, in pieces of any size.
#[derive(Debug)]
pub struct DistributionWriter<'a, W> {
    out: W,
    format: DistributionFormat,
    shape: Shape,
    times: Option<&'a [f64]>,
    names: &'a [String],
    written: usize,
}

impl<'a, W: Write> DistributionWriter<'a, W> {
    /// Writes the header. With an `axis`, such as `("time", times)`, one distribution is expected for each of its values.
    pub fn new(
        mut out: W,
        format: DistributionFormat,
        shape: Shape,
        axis: Option<(&str, &'a [f64])>,
    ) -> io::Result<Self> {
        let times = axis.map(|axis| axis.1);
        match format {
            DistributionFormat::Csv => {
                let state = if matches!(shape, Shape::Grid(_)) {
                    "stock_1,stock_2,customers"
                } else {
                    "state"
                };
                writeln!(
                    out,
                    "{}{state},probability",
                    axis.map_or(String::new(), |axis| format!("{},", axis.0))
                )?;
            }
            DistributionFormat::Npy => {
                let axes: String = times
                    .map(<[f64]>::len)
                    .iter()
                    .chain(shape.axes())
                    .map(|length| format!("{length},"))
                    .collect();
                let header =
                    format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({axes}), }}");
                // The data starts at a multiple of 64 bytes, after 10 of preamble and a line feed.
                let padded = (10 + header.len() + 1).next_multiple_of(64) - 10;
                out.write_all(b"\x93NUMPY\x01\x00")?;
                out.write_all(&(padded as u16).to_le_bytes())?;
                writeln!(out, "{header:0$}", padded - 1)?;
            }
        }
        Ok(Self {
            out,
            format,
            shape,
            times,
            names: &[],
            written: 0,
        })
    }

    /// Calls a chain's states by these names in CSV.
    #[must_use]
    pub fn with_names(self, names: &'a [String]) -> Self {
        Self { names, ..self }
    }

    /// Writes the next probabilities.
    pub fn write(&mut self, probabilities: &[f64]) -> io::Result<()> {
        let mut bytes = Vec::new();
        for piece in probabilities.chunks(1 << 14) {
            bytes.clear();
            match self.format {
                DistributionFormat::Npy => {
                    bytes.extend(piece.iter().flat_map(|value| value.to_le_bytes()))
                }
                DistributionFormat::Csv => piece
                    .iter()
                    .zip(self.written..)
                    .for_each(|(&value, at)| self.row(at, value, &mut bytes)),
            }
            self.written += piece.len();
            self.out.write_all(&bytes)?;
        }
        Ok(())
    }

    fn row(&self, mut at: usize, probability: f64, bytes: &mut Vec<u8>) {
        let (mut real, mut whole) = (ryu::Buffer::new(), itoa::Buffer::new());
        let mut field = |text: &str, end: u8| {
            bytes.extend_from_slice(text.as_bytes());
            bytes.push(end);
        };
        let mut size: usize = self.shape.axes().iter().product();
        if let Some(&time) = self.times.and_then(|times| times.get(at / size)) {
            field(real.format(time), b',');
        }
        if let Some(name) = self.names.get(at % size) {
            let name = spreadsheet_text(name);
            let is_plain = !name.contains([',', '"', '\n', '\r']);
            field(
                &if is_plain {
                    name
                } else {
                    format!("\"{}\"", name.replace('"', "\"\"")).into()
                },
                b',',
            );
        } else {
            for length in self.shape.axes() {
                at %= size;
                size /= length;
                field(whole.format(at / size), b',');
            }
        }
        field(real.format(probability), b'\n');
    }
}
