//! Text in a code page that the user names.

use crate::error::quoted;
use crate::{ReadError, text};
use encoding_rs::Encoding;
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;
use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::Path;
use twinstock_model::option::ENCODING;

/// Takes WHATWG labels, Windows code pages such as `cp932`, and Python's spellings such as
/// `utf_8_sig`.
pub(super) fn named(name: &str) -> Result<&'static Encoding, ReadError> {
    let label = name.trim().to_lowercase().replace('_', "-");
    let label = label.trim_end_matches("-sig").trim_end_matches("-bom");
    let spellings = [
        name.to_owned(),
        label.to_owned(),
        label.replace('-', ""),
        label.replace("-16-", "-16"),
    ];
    let by_label = spellings
        .iter()
        .find_map(|spelling| Encoding::for_label_no_replacement(spelling.as_bytes()));
    let by_number = || {
        let number = ["cp", "windows", "ms", ""]
            .iter()
            .find_map(|prefix| label.strip_prefix(prefix))?;
        codepage::to_encoding_no_replacement(number.trim_start_matches('-').parse().ok()?)
    };
    let by_alias = || (label.replace('-', "") == "macroman").then_some(encoding_rs::MACINTOSH);
    let found = by_label.or_else(by_number).or_else(by_alias);
    found.ok_or_else(|| {
        let origin = format!("{ENCODING} {}", quoted(name));
        let cause = "this encoding is not known; name one such as utf-8, cp1251, cp932 or gbk, or \
            save the table as UTF-8";
        ReadError::new(origin, None, cause)
    })
}

/// Opens a file, gzipped or not, as UTF-8. A byte-order mark overrules the encoding.
pub(super) fn open(path: &Path, encoding: &'static Encoding) -> Result<text::Stream, ReadError> {
    let decoded = || -> io::Result<text::Stream> {
        let mut file = BufReader::new(File::open(path)?);
        let is_gzipped = file.fill_buf()?.starts_with(&[0x1f, 0x8b]);
        let bytes: text::Stream = if is_gzipped {
            Box::new(MultiGzDecoder::new(file))
        } else {
            Box::new(file)
        };
        let mut decoder = DecodeReaderBytesBuilder::new();
        decoder
            .encoding(Some(encoding))
            .bom_override(true)
            .strip_bom(true);
        Ok(Box::new(decoder.build(bytes)))
    };
    decoded().map_err(|error| ReadError::unreadable(path, &error))
}
