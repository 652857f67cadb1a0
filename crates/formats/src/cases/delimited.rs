//! Rows of text, parted by commas, semicolons, tabs or bars.

use super::{CaseTable, Cell, HEADER_ROWS, MAX_TEXT_BYTES, Row, header};
use crate::{ReadError, text};
use std::io::{self, Cursor, Read};
use std::path::Path;

const MAX_ROW_BYTES: u64 = 1 << 20;

/// Follows the file as a row of its own, unless a quote was left open.
const END: &str = "\n\0";

/// Stops a row that never ends from filling the memory.
struct Metered<R> {
    stream: R,
    row_bytes: u64,
}

impl<R: Read> Read for Metered<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.row_bytes > MAX_ROW_BYTES {
            return Err(io::Error::other("a row is longer than the limit of 1 MiB; is a quote left open?"));
        }
        self.stream.read(buffer).inspect(|&length| self.row_bytes += length as u64)
    }
}

struct Rows<'a, R> {
    path: &'a Path,
    reader: csv::Reader<Metered<io::Chain<R, &'static [u8]>>>,
    record: csv::ByteRecord,
    is_utf8: bool,
}

impl<'a, R: Read> Rows<'a, R> {
    fn new(path: &'a Path, stream: R, delimiter: u8) -> Self {
        let stream = Metered { stream: stream.chain(END.as_bytes()), row_bytes: 0 };
        let reader =
            csv::ReaderBuilder::new().has_headers(false).flexible(true).delimiter(delimiter).from_reader(stream);
        Self { path, reader, record: csv::ByteRecord::new(), is_utf8: true }
    }
}

impl<R: Read> Iterator for Rows<'_, R> {
    type Item = Result<Row, ReadError>;

    fn next(&mut self) -> Option<Self::Item> {
        self.reader.get_mut().row_bytes = 0;
        let read = self.reader.read_byte_record(&mut self.record);
        // The position at the start lies before any blank lines, so count back from the end.
        let (bytes, end) = (self.record.as_slice(), self.reader.position());
        let start = self.record.position().map_or(1, csv::Position::line);
        let line = end.line().saturating_sub(1 + bytes.iter().filter(|&&byte| byte == b'\n').count() as u64).max(start);
        match read {
            Err(error) => return Some(Err(ReadError::at(self.path, start, format_args!("cannot be read: {error}")))),
            Ok(has_row) if !has_row || bytes == b"\0" => return None,
            Ok(_) if bytes.ends_with(END.as_bytes()) => {
                return Some(Err(ReadError::at(self.path, start, "a quote is opened and never closed")));
            }
            Ok(_) if end.byte() > MAX_TEXT_BYTES => {
                return Some(Err(
                    ReadError::in_file(self.path, "the table is larger than the limit of 16 GiB").too_large()
                ));
            }
            Ok(_) => {}
        }
        self.is_utf8 &= std::str::from_utf8(bytes).is_ok();
        Some(Ok(Row {
            line,
            cells: self.record.iter().map(|field| Cell::Text(text::decode(field).into_owned())).collect(),
        }))
    }
}

/// Blanks out a first line such as `sep=;`, and returns its delimiter.
fn take_declared(head: &mut [u8]) -> Option<u8> {
    let start = usize::from(head.first() == Some(&b'"'));
    let (word, delimiter) = (head.get(start..start + 4)?, *head.get(start + 4)?);
    let end = head.iter().position(|&byte| byte == b'\n' || byte == b'\r')?;
    (word.eq_ignore_ascii_case(b"sep=") && end > start + 4).then(|| {
        head[..end].fill(b' ');
        delimiter
    })
}

pub(super) fn read(
    path: &Path,
    keep: &[String],
    notes: &mut Vec<String>,
    take: impl FnOnce(&mut dyn Iterator<Item = Result<Row, ReadError>>) -> Result<CaseTable, ReadError>,
) -> Result<CaseTable, ReadError> {
    let (mut stream, mut head) = (text::open(path)?, Vec::new());
    stream.by_ref().take(1 << 16).read_to_end(&mut head).map_err(|error| ReadError::unreadable(path, &error))?;
    let likeness = |&delimiter: &u8| {
        let rows: Vec<Row> =
            Rows::new(path, &head[..], delimiter).map_while(Result::ok).take(2 * HEADER_ROWS).collect();
        header::find(&rows, keep).map(|(at, likeness)| (likeness, rows[at].cells.len()))
    };
    // A tie goes to the last, so in a table of one column a comma stays inside its number.
    let guessed = b",|\t;".iter().copied().max_by_key(likeness).unwrap_or(b',');
    let delimiter = take_declared(&mut head).unwrap_or(guessed);
    let mut rows = Rows::new(path, Cursor::new(head).chain(stream), delimiter);
    let table = take(&mut rows)?;
    notes.extend((!rows.is_utf8).then(|| "the text is not UTF-8, and is read as Windows-1252".to_owned()));
    Ok(table)
}
