//! The one file in a tar archive, which is how Storm compresses what it exports.

use std::io::{self, Read};

const BLOCK: u64 = 512;

pub(crate) fn is_archive(head: &[u8]) -> bool {
    head.get(257..262) == Some(b"ustar") && head.contains(&0)
}

/// Skips folders and extended headers, and returns the size of the next file.
fn next_file(stream: &mut impl Read) -> io::Result<Option<u64>> {
    loop {
        let mut header = Vec::new();
        stream.take(BLOCK).read_to_end(&mut header)?;
        if header.iter().all(|&byte| byte == 0) {
            // Reading to the end lets gzip check its sum.
            return io::copy(stream, &mut io::sink()).map(|_| None);
        }
        let size = header
            .get(124..136)
            .filter(|_| is_archive(&header))
            .and_then(size);
        let size = size.ok_or_else(|| io::Error::other("its tar archive is damaged"))?;
        if matches!(header[156], b'0' | 0) {
            return Ok(Some(size));
        }
        io::copy(
            &mut stream.take(size.next_multiple_of(BLOCK)),
            &mut io::sink(),
        )?;
    }
}

/// In octal digits or, from 8 GiB on, in binary.
fn size(field: &[u8]) -> Option<u64> {
    if field[0] == 0x80 {
        let append = |size: u64, &byte: &u8| size << 8 | u64::from(byte);
        return Some(field[5..].iter().fold(0, append));
    }
    let digits = std::str::from_utf8(field).ok()?.trim_matches([' ', '\0']);
    u64::from_str_radix(digits, 8).ok()
}

pub(crate) struct OnlyFile<R> {
    stream: R,
    left: u64,
    /// The bytes that fill its last block, until the end of the archive has been checked.
    padding: Option<u64>,
}

impl<R: Read> OnlyFile<R> {
    pub fn open(mut stream: R) -> io::Result<Self> {
        let size =
            next_file(&mut stream)?.ok_or_else(|| io::Error::other("its tar archive is empty"))?;
        Ok(Self {
            stream,
            left: size,
            padding: Some(size.next_multiple_of(BLOCK) - size),
        })
    }
}

impl<R: Read> Read for OnlyFile<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.left > 0 && !buffer.is_empty() {
            let length = self.stream.by_ref().take(self.left).read(buffer)?;
            self.left -= length as u64;
            return if length == 0 {
                Err(io::ErrorKind::UnexpectedEof.into())
            } else {
                Ok(length)
            };
        }
        if let Some(padding) = self.padding.take_if(|_| self.left == 0) {
            io::copy(&mut self.stream.by_ref().take(padding), &mut io::sink())?;
            if next_file(&mut self.stream)?.is_some() {
                return Err(io::Error::other(
                    "it is a tar archive of several files; unpack it first",
                ));
            }
        }
        Ok(0)
    }
}
