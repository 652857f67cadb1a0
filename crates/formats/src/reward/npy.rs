//! One number a state, as `numpy.save` writes them.

use super::checked;
use super::naming::Naming;
use crate::ReadError;
use std::fs::File;
use std::io::{self, BufReader, ErrorKind, Read};
use std::path::Path;

const MAGIC: &[u8; 6] = b"\x93NUMPY";
const MAX_HEADER_BYTES: u64 = 1 << 16;

/// The text after a key of the header's dictionary.
fn entry<'a>(header: &'a str, key: &str) -> &'a str {
    header
        .split_once(&format!("'{key}':"))
        .map_or("", |parts| parts.1.trim_start())
}

fn read_header(file: &mut impl Read) -> io::Result<String> {
    let mut preamble = [0; 8];
    file.read_exact(&mut preamble)?;
    if !preamble.starts_with(MAGIC) {
        return Err(io::Error::other("it is not a NumPy array"));
    }
    let mut length = [0; 8];
    file.read_exact(&mut length[..if preamble[6] == 1 { 2 } else { 4 }])?;
    let mut header = String::new();
    file.take(u64::from_le_bytes(length).min(MAX_HEADER_BYTES))
        .read_to_string(&mut header)?;
    Ok(header)
}

/// Why an array with these axes does not hold one number for each state, in their order.
fn misfit(axes: &[usize], naming: &Naming) -> Option<String> {
    let states = naming.states;
    let size = |axes: &[usize]| {
        axes.iter()
            .try_fold(1usize, |size, &length| size.checked_mul(length))
    };
    if size(axes) != Some(states) {
        return Some(match axes {
            [rows, rest @ ..] if !rest.is_empty() && size(rest) == Some(states) => format!(
                "so it holds {rows} values for each state, as for several times; save those of one"
            ),
            _ => format!("but the model has {states} states"),
        });
    }
    // A grid of the same size but another shape belongs to another model.
    let levels = naming.space.variables().iter();
    let levels = levels.map(|variable| variable.range.clone().count());
    let long: Vec<usize> = axes.iter().copied().filter(|&length| length > 1).collect();
    let is_other_grid = naming.space.is_grid()
        && long.len() > 1
        && !levels.clone().filter(|&length| length > 1).eq(long);
    is_other_grid.then(|| {
        let levels: Vec<String> = levels.map(|length| length.to_string()).collect();
        format!("but the model's is ({})", levels.join(", "))
    })
}

/// The lengths of the array's axes, as they are written and as numbers.
fn shape_of(header: &str) -> (&str, Vec<usize>) {
    let shape = entry(header, "shape").trim_start_matches('(');
    let shape = shape.split(')').next().unwrap_or_default();
    let lengths = shape
        .split(',')
        .filter_map(|length| length.trim().parse().ok());
    (shape, lengths.collect())
}

/// The number of values along so many of the last axes.
pub(super) fn size_of_last(path: &Path, axes: usize) -> Option<usize> {
    let header = read_header(&mut File::open(path).ok()?).ok()?;
    let mut lengths = shape_of(&header).1.into_iter().rev().take(axes);
    lengths.try_fold(1, usize::checked_mul)
}

fn read_all(path: &Path, naming: &Naming) -> io::Result<Vec<f64>> {
    let states = naming.states;
    let mut file = BufReader::new(File::open(path)?);
    let header = read_header(&mut file)?;
    let (shape, axes) = shape_of(&header);
    if let Some(cause) = misfit(&axes, naming) {
        return Err(io::Error::other(format!("its shape is ({shape}), {cause}")));
    } else if entry(&header, "fortran_order").starts_with("True") && !axes.contains(&states) {
        return Err(io::Error::other(
            "it is in Fortran order; save numpy.ascontiguousarray of it",
        ));
    }
    let (width, convert): (usize, fn(u64) -> f64) = match entry(&header, "descr").get(1..4) {
        Some("<f8") => (8, f64::from_bits),
        Some("<f4") => (4, |bits| f32::from_bits(bits as u32).into()),
        Some("<i8") => (8, |bits| bits as i64 as f64),
        Some("<i4") => (4, |bits| f64::from(bits as i32)),
        Some("|b1" | "|u1") => (1, |bits| bits as f64),
        _ => {
            return Err(io::Error::other(
                "its type is not float64, float32, int64, int32 or bool; convert it",
            ));
        }
    };
    let next = |_| {
        let mut bytes = [0; 8];
        file.read_exact(&mut bytes[..width])?;
        checked(Ok(convert(u64::from_le_bytes(bytes)))).map_err(io::Error::other)
    };
    (0..states).map(next).collect()
}

pub(super) fn read(path: &Path, naming: &Naming) -> Result<Vec<f64>, ReadError> {
    read_all(path, naming).map_err(|error| match error.kind() {
        ErrorKind::UnexpectedEof => ReadError::in_file(path, "the file is cut off"),
        _ => ReadError::unreadable(path, &error),
    })
}
