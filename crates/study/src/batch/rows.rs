//! Reading a batch's file back, up to its last whole row.

use csv::ByteRecord;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;
use twinstock_formats::batch::{BatchError, Fingerprint, Sidecar};
use twinstock_report::Status;

/// How a file is reached.
#[derive(Clone, Copy)]
enum Access<'a> {
    /// Opened for each read, since a merge may have more parts than a process may have files.
    Reopened(&'a Path),
    /// Through the handle that holds its lock. Windows and SMB shares let no other handle read it.
    Locked(&'a File),
}

impl Access<'_> {
    fn length(self) -> io::Result<u64> {
        let metadata = match self {
            Self::Reopened(path) => path.metadata()?,
            Self::Locked(file) => file.metadata()?,
        };
        Ok(metadata.len())
    }
}

struct Source<'a> {
    access: Access<'a>,
    offset: u64,
}

impl Read for Source<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut file = match self.access {
            Access::Reopened(path) => &File::open(path)?,
            Access::Locked(file) => file,
        };
        file.seek(SeekFrom::Start(self.offset))?;
        let length = file.read(buffer)?;
        self.offset += length as u64;
        Ok(length)
    }
}

pub(super) struct Rows<'a> {
    path: &'a Path,
    reader: csv::Reader<Source<'a>>,
    /// The file's length if it does not end with a line end.
    torn_at: Option<u64>,
    header: Option<ByteRecord>,
    status_column: usize,
    record: ByteRecord,
    whole_length: u64,
    /// Until the first row is read.
    first_row: Option<String>,
    searched_columns: Vec<usize>,
}

pub(super) fn unreadable(path: &Path, cause: impl ToString) -> BatchError {
    BatchError::Unreadable {
        path: path.to_owned(),
        cause: cause.to_string(),
    }
}

impl<'a> Rows<'a> {
    pub fn open(path: &'a Path, sidecar: &Sidecar) -> Result<Self, BatchError> {
        Self::new(path, Access::Reopened(path), sidecar)
    }

    /// For a file that this run has locked. Reading moves the file's position.
    pub fn of_locked(
        path: &'a Path,
        file: &'a File,
        sidecar: &Sidecar,
    ) -> Result<Self, BatchError> {
        Self::new(path, Access::Locked(file), sidecar)
    }

    fn new(path: &'a Path, access: Access<'a>, sidecar: &Sidecar) -> Result<Self, BatchError> {
        let length = access.length().map_err(|error| unreadable(path, error))?;
        let offset = length.saturating_sub(1);
        let mut last = [0];
        Source { access, offset }
            .read(&mut last)
            .map_err(|error| unreadable(path, error))?;
        let reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .flexible(true)
            .buffer_capacity(1 << 14)
            .from_reader(Source { access, offset: 0 });
        let torn_at = (last != *b"\n").then_some(length);
        let mut rows = Self {
            path,
            reader,
            torn_at,
            header: None,
            status_column: 0,
            record: ByteRecord::new(),
            whole_length: 0,
            first_row: sidecar.first_row.clone(),
            searched_columns: sidecar.searched_columns.clone(),
        };
        if rows.read()? {
            match rows.record.iter().rposition(|name| name == b"status") {
                Some(column) => {
                    rows.status_column = column;
                    rows.header = Some(rows.record.clone());
                    rows.whole_length = rows.reader.position().byte();
                }
                None => rows.expect_end()?,
            }
        }
        Ok(rows)
    }

    /// Reads a record. False at the end, or if it has no line end.
    fn read(&mut self) -> Result<bool, BatchError> {
        let is_read = self
            .reader
            .read_byte_record(&mut self.record)
            .map_err(|error| unreadable(self.path, error))?;
        Ok(is_read && Some(self.reader.position().byte()) != self.torn_at)
    }

    /// A broken record is a torn one only if it is the last, and was torn at a line end in its
    /// quotes.
    fn expect_end(&mut self) -> Result<(), BatchError> {
        let damaged = self.damaged();
        let last_cell = self.record.iter().next_back();
        let is_torn = last_cell.is_some_and(|cell| cell.ends_with(b"\n"));
        if self.read()? || !is_torn {
            Err(damaged)
        } else {
            Ok(())
        }
    }

    /// `None` if even the header is torn.
    pub fn header(&self) -> Option<&ByteRecord> {
        self.header.as_ref()
    }

    /// Moves to the next whole row, and returns its case.
    pub fn advance(&mut self) -> Result<Option<u64>, BatchError> {
        if !self.read()? {
            return Ok(None);
        }
        let is_whole = self
            .header
            .as_ref()
            .is_some_and(|header| header.len() == self.record.len());
        let case = self
            .record
            .get(0)
            .filter(|_| is_whole)
            .and_then(|cell| str::from_utf8(cell).ok()?.parse().ok());
        if case.is_none() {
            self.expect_end()?;
            return Ok(None);
        }
        if let Some(first) = self.first_row.take()
            && first != self.fingerprint()
        {
            let path = self.path.to_owned();
            return Err(BatchError::OtherRows { path });
        }
        self.whole_length = self.reader.position().byte();
        Ok(case)
    }

    pub fn record(&self) -> &ByteRecord {
        &self.record
    }

    /// Of the current row's inputs.
    pub fn fingerprint(&self) -> String {
        Fingerprint::of_inputs(
            self.record.iter().take(self.status_column),
            &self.searched_columns,
        )
    }

    pub fn has_failed(&self) -> bool {
        self.record.get(self.status_column) != Some(Status::Converged.name().as_bytes())
    }

    /// The bytes up to the end of the last whole row read.
    pub fn whole_length(&self) -> u64 {
        self.whole_length
    }

    /// The error for the current row.
    pub fn damaged(&self) -> BatchError {
        BatchError::Damaged {
            path: self.path.to_owned(),
            line: self.record.position().map_or(1, csv::Position::line),
        }
    }
}
