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
    let rows = Rows {
        chain,
        format,
        self_loops: &[],
    };
    rows.write(&rows.header(), name, out)
}

/// Compresses what is written, if the name ends in `.gz`.
fn compressed(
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

/// A chain as the lines of one format.
pub(super) struct Rows<'a, C> {
    pub chain: &'a C,
    pub format: ChainFormat,
    /// By rising state. Only a `.tra` can hold them.
    pub self_loops: &'a [(u32, f64)],
}

impl<C: Chain> Rows<'_, C> {
    /// A row's entries in order, with the diagonal that the format wants.
    fn read(&self, from: usize, row: &mut Vec<(usize, f64)>) {
        row.clear();
        self.chain.transitions(from, |to, rate| {
            row.extend((to != from && rate != 0.0).then_some((to, rate)))
        });
        let first = self
            .self_loops
            .partition_point(|entry| (entry.0 as usize) < from);
        let own = self.self_loops[first..]
            .iter()
            .take_while(|entry| entry.0 as usize == from);
        let looping: f64 = own.map(|entry| entry.1).sum();
        match self.format {
            ChainFormat::MatrixMarket if !row.is_empty() => {
                row.push((from, -row.iter().map(|entry| entry.1).sum::<f64>()))
            }
            ChainFormat::Transitions if looping > 0.0 => row.push((from, looping)),
            // With no counts in the file, a state must have a line to exist.
            ChainFormat::Transitions if row.is_empty() => row.push((from, 1.0)),
            _ => {}
        }
        row.sort_by_key(|entry| entry.0);
    }

    pub fn count_entries(&self) -> usize {
        let mut row = Vec::new();
        let length = |from| {
            self.read(from, &mut row);
            row.len()
        };
        (0..self.chain.states()).map(length).sum()
    }

    /// The first lines of a `.mtx`, or of a `.tra` in Storm's dialect.
    pub fn header(&self) -> String {
        if self.format != ChainFormat::MatrixMarket {
            return "ctmc\n".to_owned();
        }
        let states = self.chain.states();
        let entries = self.count_entries();
        format!(
            "%%MatrixMarket matrix coordinate real general\n\
             % The generator of a continuous-time Markov chain; rows are source states.\n\
             {states} {states} {entries}\n"
        )
    }

    /// Compressed if `name` ends in `.gz`.
    pub fn write(&self, header: &str, name: &Path, out: impl Write) -> io::Result<()> {
        compressed(name, out, |out| self.write_plain(header, out))
    }

    fn write_plain(&self, header: &str, out: &mut dyn Write) -> io::Result<()> {
        let mut out = BufWriter::with_capacity(1 << 16, out);
        out.write_all(header.as_bytes())?;
        let mut row = Vec::new();
        let base = usize::from(self.format == ChainFormat::MatrixMarket);
        let mut source = itoa::Buffer::new();
        let mut target = itoa::Buffer::new();
        let mut real = ryu::Buffer::new();
        for from in 0..self.chain.states() {
            self.read(from, &mut row);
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
}
