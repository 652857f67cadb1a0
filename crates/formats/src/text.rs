//! The one place where bytes become text.

use crate::{ReadError, tar};
use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;
use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;

pub(crate) type Stream = Box<dyn Read + Send>;

/// The first bytes of a stream, and the stream whole again.
fn peek(mut stream: Stream) -> io::Result<(Vec<u8>, Stream)> {
    let mut head = Vec::new();
    stream.by_ref().take(4096).read_to_end(&mut head)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(stream))))
}

/// Opens a file without its compression and byte-order mark, with UTF-16 turned into UTF-8 and
/// lines that end in a line feed. Other bytes pass as they are; see [`decode`].
pub(crate) fn open(path: &Path) -> Result<Stream, ReadError> {
    File::open(path)
        .and_then(|file| unwrap(Box::new(file)))
        .map_err(|error| ReadError::unreadable(path, &error))
}

/// A whole file as text, however it was saved. `kind` names such files if it is too long.
pub fn read_text(path: &Path, kind: &str, most_mebibytes: u64) -> Result<String, ReadError> {
    let most_bytes = most_mebibytes << 20;
    let mut bytes = Vec::new();
    let read = open(path)?.take(most_bytes + 1).read_to_end(&mut bytes);
    read.map_err(|error| ReadError::unreadable(path, &error))?;
    if bytes.len() as u64 > most_bytes {
        let cause =
            format!("a {kind} file may be at most {most_mebibytes} MiB; is this the right file?");
        return Err(ReadError::in_file(path, cause));
    }
    Ok(decode(&bytes).into_owned())
}

fn unwrap(stream: Stream) -> io::Result<Stream> {
    let (mut head, mut stream) = peek(stream)?;
    if head.starts_with(&[0x1f, 0x8b]) {
        (head, stream) = peek(Box::new(flate2::read::MultiGzDecoder::new(stream)))?;
    }
    if tar::is_archive(&head) {
        (head, stream) = peek(Box::new(tar::OnlyFile::open(stream)?))?;
    }
    let wide = match head[..] {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            return Err(io::Error::other("it is UTF-32; save it as UTF-8"));
        }
        [0xff, 0xfe, ..] | [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    };
    if wide.is_some() {
        let decoded = DecodeReaderBytesBuilder::new()
            .encoding(wide)
            .strip_bom(true)
            .build(stream);
        (head, stream) = peek(Box::new(decoded))?;
    }
    if head.contains(&0) {
        return Err(io::Error::other("it is not a text file"));
    }
    for _ in head.chunks(3).take_while(|bytes| *bytes == b"\xef\xbb\xbf") {
        stream.read_exact(&mut [0; 3])?;
    }
    let returns = head.iter().filter(|&&byte| byte == b'\r').count();
    Ok(if returns > 1 && !head.contains(&b'\n') {
        Box::new(CarriageReturns(stream))
    } else {
        stream
    })
}

/// Reads the line ends of old Macintosh programs as line feeds.
struct CarriageReturns(Stream);

impl Read for CarriageReturns {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.0.read(buffer)?;
        buffer[..length]
            .iter_mut()
            .filter(|byte| **byte == b'\r')
            .for_each(|byte| *byte = b'\n');
        Ok(length)
    }
}

/// UTF-8, or else the Western Windows code page.
pub(crate) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    std::str::from_utf8(bytes).map_or_else(
        |_| WINDOWS_1252.decode_without_bom_handling(bytes).0,
        Cow::Borrowed,
    )
}

/// Without the spaces, invisible marks and end-of-file byte that editors leave around text.
pub(crate) fn trim(text: &str) -> &str {
    text.trim_matches(|letter: char| {
        letter.is_whitespace() || matches!(letter, '\u{feff}' | '\u{200b}' | '\u{1a}')
    })
}

/// Trimmed, and without one pair of quotes.
pub(crate) fn unquote(text: &str) -> &str {
    let text = trim(text);
    let pairs = [('"', '"'), ('\'', '\''), ('“', '”'), ('‘', '’')];
    pairs
        .iter()
        .find_map(|&(open, close)| text.strip_prefix(open)?.strip_suffix(close))
        .map_or(text, trim)
}

/// The extension in lower case, looking past a `.gz`.
pub(crate) fn extension(path: &Path) -> String {
    let name = path
        .file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase();
    name.strip_suffix(".gz")
        .unwrap_or(&name)
        .rsplit_once('.')
        .map_or("", |parts| parts.1)
        .to_owned()
}
