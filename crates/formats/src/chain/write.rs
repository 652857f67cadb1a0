use super::ChainFormat;
use std::io::{self, BufWriter, Write};
use std::path::Path;
use twinstock_generator::Chain;

/// Streams a chain to `out` in the format that the file name `name` gives: `.mtx` or `.tra`, with
/// or without `.gz`. No matrix is built.
///
/// A `.mtx` holds Θ with its diagonal. A `.tra` is in Storm's dialect.
pub fn write_chain(chain: &impl Chain, name: &Path, out: impl Write) -> io::Result<()> {
    let format = ChainFormat::of(name)
        .filter(|format| matches!(format, ChainFormat::MatrixMarket | ChainFormat::Transitions));
    let format = format.ok_or_else(|| {
        io::Error::new(
            io::ErrorKind::InvalidInput,
            "a chain can be written as .mtx or .tra",
        )
    })?;
    compressed(name, out, |out| {
        write_plain(chain, format, &header(chain, format), out)
    })
}

/// Compresses what is written, if the name ends in `.gz`.
pub(super) fn compressed(
    name: &Path,
    mut out: impl Write,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    if !name
        .extension()
        .is_some_and(|end| end.eq_ignore_ascii_case("gz"))
    {
        return write(&mut out);
    }
    let mut encoder = flate2::write::GzEncoder::new(out, flate2::Compression::fast());
    write(&mut encoder)?;
    encoder.finish().map(drop)
}

/// A row's entries in order, with the diagonal that the format wants.
fn read_row(chain: &impl Chain, format: ChainFormat, from: usize, row: &mut Vec<(usize, f64)>) {
    row.clear();
    chain.transitions(from, |to, rate| {
        row.extend((to != from && rate != 0.0).then_some((to, rate)))
    });
    match format {
        ChainFormat::MatrixMarket if !row.is_empty() => {
            row.push((from, -row.iter().map(|entry| entry.1).sum::<f64>()))
        }
        // With no counts in the file, a state must have a line to exist.
        ChainFormat::Transitions if row.is_empty() => row.push((from, 1.0)),
        _ => {}
    }
    row.sort_by_key(|entry| entry.0);
}

pub(super) fn count_entries(chain: &impl Chain, format: ChainFormat) -> usize {
    let mut row = Vec::new();
    let length = |from| {
        read_row(chain, format, from, &mut row);
        row.len()
    };
    (0..chain.states()).map(length).sum()
}

/// The first lines of a `.mtx`, or of a `.tra` in Storm's dialect.
fn header(chain: &impl Chain, format: ChainFormat) -> String {
    if format != ChainFormat::MatrixMarket {
        return "ctmc\n".to_owned();
    }
    let states = chain.states();
    let entries = count_entries(chain, format);
    format!(
        "%%MatrixMarket matrix coordinate real general\n\
         % The generator of a continuous-time Markov chain; rows are source states.\n\
         {states} {states} {entries}\n"
    )
}

pub(super) fn write_plain(
    chain: &impl Chain,
    format: ChainFormat,
    header: &str,
    out: &mut dyn Write,
) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(1 << 16, out);
    out.write_all(header.as_bytes())?;
    let states = chain.states();
    let mut row = Vec::new();
    let base = usize::from(format == ChainFormat::MatrixMarket);
    let mut source = itoa::Buffer::new();
    let mut target = itoa::Buffer::new();
    let mut real = ryu::Buffer::new();
    for from in 0..states {
        read_row(chain, format, from, &mut row);
        let source = source.format(from + base);
        for &(to, rate) in &row {
            let target = target.format(to + base);
            for part in [source, " ", target, " ", real.format(rate), "\n"] {
                out.write_all(part.as_bytes())?;
            }
        }
    }
    out.flush()
}
