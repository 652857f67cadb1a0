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
    if name
        .extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("gz"))
    {
        let mut encoder = flate2::write::GzEncoder::new(out, flate2::Compression::fast());
        write_plain(chain, format, &mut encoder)?;
        encoder.finish().map(drop)
    } else {
        write_plain(chain, format, out)
    }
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

fn write_plain(chain: &impl Chain, format: ChainFormat, out: impl Write) -> io::Result<()> {
    let (mut out, states, mut row) = (
        BufWriter::with_capacity(1 << 16, out),
        chain.states(),
        Vec::new(),
    );
    let base = usize::from(format == ChainFormat::MatrixMarket);
    if format == ChainFormat::MatrixMarket {
        let length = |from| {
            read_row(chain, format, from, &mut row);
            row.len()
        };
        let entries: usize = (0..states).map(length).sum();
        writeln!(out, "%%MatrixMarket matrix coordinate real general")?;
        writeln!(
            out,
            "% The generator of a continuous-time Markov chain; rows are source states.\n{states} {states} {entries}"
        )?;
    } else {
        writeln!(out, "ctmc")?;
    }
    let (mut source, mut target, mut real) =
        (itoa::Buffer::new(), itoa::Buffer::new(), ryu::Buffer::new());
    for from in 0..states {
        read_row(chain, format, from, &mut row);
        let source = source.format(from + base);
        for &(to, rate) in &row {
            [
                source,
                " ",
                target.format(to + base),
                " ",
                real.format(rate),
                "\n",
            ]
            .iter()
            .try_for_each(|part| out.write_all(part.as_bytes()))?;
        }
    }
    out.flush()
}
