//! A guard against input that never ends.

use std::io::{self, Read};

/// The most that a row, or one piece of XML, may hold.
pub(super) const MAX_PIECE_BYTES: usize = 1 << 20;

/// Stops a piece of a stream that never ends from filling the memory.
pub(super) struct Metered<R> {
    stream: R,
    piece_bytes: usize,
    complaint: &'static str,
}

impl<R> Metered<R> {
    pub fn new(stream: R, complaint: &'static str) -> Self {
        Self {
            stream,
            piece_bytes: 0,
            complaint,
        }
    }

    pub fn begin_piece(&mut self) {
        self.piece_bytes = 0;
    }
}

impl<R: Read> Read for Metered<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.piece_bytes > MAX_PIECE_BYTES {
            return Err(io::Error::other(self.complaint));
        }
        self.stream
            .read(buffer)
            .inspect(|&length| self.piece_bytes += length)
    }
}
