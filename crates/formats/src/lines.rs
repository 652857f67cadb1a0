//! A text file by lines or by blocks of whole lines, in bounded memory.

use crate::ReadError;
use crate::text::{self, Stream};
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

const MAX_LINE_BYTES: u64 = 64 << 20;

pub(crate) struct Lines<'a> {
    pub path: &'a Path,
    reader: BufReader<Stream>,
    /// The number of the line last read.
    pub number: u64,
    /// Whether the last line read had no line end.
    pub ends_abruptly: bool,
    buffer: Vec<u8>,
}

impl<'a> Lines<'a> {
    pub fn open(path: &'a Path) -> Result<Self, ReadError> {
        Ok(Self {
            path,
            reader: BufReader::new(text::open(path)?),
            number: 0,
            ends_abruptly: false,
            buffer: Vec::new(),
        })
    }

    pub fn error(&self, cause: impl std::fmt::Display) -> ReadError {
        ReadError::at(self.path, self.number.max(1), cause)
    }

    fn finish_line(&mut self, bytes: &mut Vec<u8>) -> Result<(), ReadError> {
        let read = self
            .reader
            .by_ref()
            .take(MAX_LINE_BYTES)
            .read_until(b'\n', bytes);
        let length = read.map_err(|error| ReadError::unreadable(self.path, &error))?;
        if length as u64 == MAX_LINE_BYTES {
            let mebibytes = MAX_LINE_BYTES >> 20;
            let cause = format!("a line is longer than the limit of {mebibytes} MiB");
            return Err(ReadError::in_file(self.path, cause));
        }
        self.ends_abruptly = bytes
            .last()
            .map_or(self.ends_abruptly, |&last| last != b'\n');
        Ok(())
    }

    /// The next line, trimmed.
    pub fn next(&mut self) -> Result<Option<String>, ReadError> {
        self.next_with(text::trim)
    }

    /// The next line, with the spaces and tabs around it.
    pub fn next_untrimmed(&mut self) -> Result<Option<String>, ReadError> {
        self.next_with(|line| line.trim_end_matches(['\r', '\n']))
    }

    fn next_with(&mut self, trim: impl Fn(&str) -> &str) -> Result<Option<String>, ReadError> {
        let mut bytes = std::mem::take(&mut self.buffer);
        bytes.clear();
        self.finish_line(&mut bytes)?;
        let line = (!bytes.is_empty()).then(|| trim(&text::decode(&bytes)).to_owned());
        self.number += u64::from(line.is_some());
        self.buffer = bytes;
        Ok(line)
    }

    /// Replaces `block` by about `size` bytes of lines, each with its line end. Empty at the end.
    /// The caller counts the lines.
    pub fn next_block(&mut self, block: &mut Vec<u8>, size: usize) -> Result<(), ReadError> {
        block.clear();
        block.reserve(size + 256);
        self.reader
            .by_ref()
            .take(size as u64)
            .read_to_end(block)
            .map_err(|error| ReadError::unreadable(self.path, &error))?;
        self.finish_line(block)?;
        if block.last().is_some_and(|&last| last != b'\n') {
            block.push(b'\n');
        }
        Ok(())
    }
}

/// The values on a line, whether spaces, tabs, semicolons or commas part them. Commas are taken
/// as separators only where they cannot be decimal commas.
pub(crate) fn fields(line: &str) -> Vec<&str> {
    let parts = |line| str::split(line, |letter: char| letter.is_whitespace() || letter == ';');
    let mut fields: Vec<&str> = parts(line)
        .map(|field| field.trim_matches(','))
        .filter(|field| !field.is_empty())
        .collect();
    if let [only] = fields[..] {
        let mut is_quoted = false;
        let separates = |letter| {
            is_quoted ^= letter == '"';
            letter == ',' && !is_quoted
        };
        fields = only.split(separates).collect();
    }
    fields
        .into_iter()
        .map(text::unquote)
        .filter(|field| !field.is_empty())
        .collect()
}
