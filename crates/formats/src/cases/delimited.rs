//! Rows of text, parted by commas, semicolons, tabs or bars.

use super::metered::Metered;
use super::row::{Cell, Row};
use super::spool::Spool;
use super::{CaseReader, HEADER_ROWS, MAX_TEXT_BYTES, Remarks, Source, encoding, header};
use crate::{ReadError, text};
use std::io::{self, Cursor, Read};
use std::path::Path;
use twinstock_model::option::ENCODING;

/// Follows the file as a row of its own, unless a quote was left open.
const END: &str = "\n\0";

struct Rows<'a, R> {
    path: &'a Path,
    reader: csv::Reader<Metered<io::Chain<R, &'static [u8]>>>,
    record: csv::ByteRecord,
    is_utf8: bool,
    /// The first line with bytes that a decoder could not read.
    garbled: Option<u64>,
}

impl<'a, R: Read> Rows<'a, R> {
    fn new(path: &'a Path, stream: R, delimiter: u8) -> Self {
        let stream = Metered::new(
            stream.chain(END.as_bytes()),
            "a row is longer than the limit of 1 MiB; is a quote left open?",
        );
        let reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .flexible(true)
            .delimiter(delimiter)
            .from_reader(stream);
        Self {
            path,
            reader,
            record: csv::ByteRecord::new(),
            is_utf8: true,
            garbled: None,
        }
    }

    /// The line on which the record just read begins, which is not before `start`.
    fn first_line(&self, start: u64) -> u64 {
        // The position at the start lies before any blank lines, so count back from the end.
        let inner_feeds = memchr::memchr_iter(b'\n', self.record.as_slice()).count() as u64;
        let end = self.reader.position().line();
        end.saturating_sub(1 + inner_feeds).max(start)
    }

    fn note_encoding_faults(&mut self, line: u64) {
        match std::str::from_utf8(self.record.as_slice()) {
            Ok(text) if text.contains(char::REPLACEMENT_CHARACTER) => {
                self.garbled.get_or_insert(line);
            }
            Ok(_) => {}
            Err(_) => self.is_utf8 = false,
        }
    }

    fn read_row(&mut self) -> Result<Option<Row>, ReadError> {
        self.reader.get_mut().begin_piece();
        let read = self.reader.read_byte_record(&mut self.record);
        let start = self.record.position().map_or(1, csv::Position::line);
        let refuse = |cause: &str| ReadError::at(self.path, start, cause);
        let has_row = read.map_err(|error| refuse(&format!("cannot be read: {error}")))?;
        let bytes = self.record.as_slice();
        if !has_row || bytes == b"\0" {
            return Ok(None);
        }
        if bytes.ends_with(END.as_bytes()) {
            return Err(refuse("a quote is opened and never closed"));
        }
        if self.reader.position().byte() > MAX_TEXT_BYTES {
            let cause = "the table is larger than the limit of 16 GiB";
            return Err(ReadError::in_file(self.path, cause).too_large());
        }
        let line = self.first_line(start);
        self.note_encoding_faults(line);
        let cell = |field| Cell::Text(text::decode(field).into_owned());
        let cells = self.record.iter().map(cell).collect();
        Ok(Some(Row {
            line,
            cells,
            ..Row::default()
        }))
    }
}

impl<R: Read> Iterator for Rows<'_, R> {
    type Item = Result<Row, ReadError>;

    fn next(&mut self) -> Option<Self::Item> {
        self.read_row().transpose()
    }
}

/// Blanks out a first line such as `sep=;`, and returns its delimiter.
fn take_declared(head: &mut [u8]) -> Option<u8> {
    let start = usize::from(head.first() == Some(&b'"'));
    let word = head.get(start..start + 4)?;
    let delimiter = *head.get(start + 4)?;
    let end = head
        .iter()
        .position(|&byte| byte == b'\n' || byte == b'\r')?;
    (word.eq_ignore_ascii_case(b"sep=") && end > start + 4).then(|| {
        head[..end].fill(b' ');
        delimiter
    })
}

/// Whether it is HTML or XML, which some programs export under a workbook's name.
fn is_markup(head: &[u8]) -> bool {
    let start = head.trim_ascii_start();
    let starts_with = |tag: &&str| {
        start
            .get(..tag.len())
            .is_some_and(|start| start.eq_ignore_ascii_case(tag.as_bytes()))
    };
    ["<?xml", "<html", "<!doctype", "<table"]
        .iter()
        .any(starts_with)
}

/// The first bytes, from which the form of a table is guessed.
fn read_head(path: &Path, stream: &mut impl Read) -> Result<Vec<u8>, ReadError> {
    let mut head = Vec::new();
    let read = stream.take(1 << 16).read_to_end(&mut head);
    read.map_err(|error| ReadError::unreadable(path, &error))?;
    Ok(head)
}

/// The rows among which a header is sought.
fn first_rows(path: &Path, head: &[u8], delimiter: u8) -> Vec<Row> {
    let rows = Rows::new(path, head, delimiter).map_while(Result::ok);
    rows.take(2 * HEADER_ROWS).collect()
}

/// The delimiter under which the first bytes look most like a table.
fn guess_delimiter(path: &Path, head: &[u8], options: &CaseReader) -> u8 {
    let likeness = |&delimiter: &u8| {
        let rows = first_rows(path, head, delimiter);
        header::find(&rows, options).map(|(at, likeness)| (likeness, rows[at].cells.len()))
    };
    // A tie goes to the last, so in a table of one column a comma stays inside its number.
    let candidates = *b",|\t;";
    candidates.into_iter().max_by_key(likeness).unwrap_or(b',')
}

/// The rows of a file, and the delimiter under which its first rows have the widest header.
pub(super) fn plain_rows(
    path: &Path,
    header_width: fn(&[Row]) -> Option<usize>,
) -> Result<(impl Iterator<Item = Result<Row, ReadError>>, u8), ReadError> {
    let mut stream = text::open(path)?;
    let mut head = read_head(path, &mut stream)?;
    let columns = |&delimiter: &u8| header_width(&first_rows(path, &head, delimiter));
    let guessed = (*b"|\t;,").into_iter().max_by_key(columns).unwrap_or(b',');
    let delimiter = take_declared(&mut head).unwrap_or(guessed);
    Ok((
        Rows::new(path, Cursor::new(head).chain(stream), delimiter),
        delimiter,
    ))
}

pub(super) fn read(
    path: &Path,
    options: &CaseReader,
    remarks: &mut Remarks,
) -> Result<Spool, ReadError> {
    let mut stream = options
        .encoding
        .map_or_else(|| text::open(path), |named| encoding::open(path, named))?;
    let mut head = read_head(path, &mut stream)?;
    if is_markup(&head) {
        return Err(ReadError::in_file(
            path,
            "this is HTML or XML; open it in a spreadsheet, and save it as .xlsx or .csv",
        ));
    }
    let guessed = guess_delimiter(path, &head, options);
    let delimiter = take_declared(&mut head).unwrap_or(guessed);
    let mut rows = Rows::new(path, Cursor::new(head).chain(stream), delimiter);
    let source = match delimiter {
        b',' => Source::Commas,
        b';' => Source::Semicolons,
        _ => Source::Other,
    };
    let spool = Spool::fill(path, options, source, &mut rows, remarks);
    if let (Some(line), Some(named)) = (rows.garbled, options.encoding) {
        let doubt = format!(
            "line {line} is not valid {}; is {ENCODING} right?",
            named.name()
        );
        return remarks.add_warning(doubt, spool);
    }
    if !rows.is_utf8 {
        let note = format!(
            "the text is not UTF-8, and is read as Windows-1252; if names come out \
    garbled, give its code page with {ENCODING}, such as cp1250, cp1251 or cp932"
        );
        return remarks.add_note(note, spool);
    }
    spool
}
