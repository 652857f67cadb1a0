//! The fast path for the usual line: two indices and a number.

use super::precision::Precision;

/// A 1 in each byte.
const EACH: u64 = 0x0101_0101_0101_0101;

#[inline(always)]
fn skip_blanks(mut bytes: &[u8]) -> &[u8] {
    while let [b' ' | b'\t' | b'\r', rest @ ..] = bytes {
        bytes = rest;
    }
    bytes
}

/// The value and the number of the digits that eight bytes start with, found without a branch.
#[inline(always)]
fn leading_digits(word: [u8; 8]) -> (u64, usize) {
    let digits = u64::from_le_bytes(word) ^ (0x30 * EACH);
    // A carry only spoils the bytes after the first that is no digit.
    let length = ((digits.wrapping_add(0x76 * EACH) | digits) & (0x80 * EACH)).trailing_zeros() / 8;
    let digits = digits.checked_shl(64 - 8 * length).unwrap_or(0);
    let pairs = (digits * 10 + (digits >> 8)) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_ffff_0000_ffff;
    let value = fours.wrapping_mul(10_000).wrapping_add(fours >> 32) & 0xffff_ffff;
    (value, length as usize)
}

#[inline(always)]
fn plain_index(bytes: &[u8]) -> Option<(usize, &[u8])> {
    let (mut value, mut length) = bytes
        .first_chunk()
        .map_or((0, 0), |word| leading_digits(*word));
    while let Some(digit) = bytes
        .get(length)
        .map(|byte| byte.wrapping_sub(b'0'))
        .filter(|&digit| digit < 10 && length < 12)
    {
        value = value * 10 + u64::from(digit);
        length += 1;
    }
    let is_complete = length > 0 && matches!(bytes.get(length), Some(b' ' | b'\t'));
    let index = usize::try_from(value).ok().filter(|_| is_complete)?;
    Some((index, skip_blanks(&bytes[length + 1..])))
}

/// The end of a line, with its line feed, padded with zeros.
type Text = [u64; 4];

/// For each length, the bits of a [`Text`] that it fills.
const MASKS: [Text; 33] = {
    let mut masks = [[0; 4]; 33];
    let mut byte = 0;
    while byte < 32 {
        masks[byte + 1] = masks[byte];
        masks[byte + 1][byte / 8] |= 0xff << (8 * (byte % 8));
        byte += 1;
    }
    masks
};

/// The first `length` bytes, and their index among the numbers that are remembered.
#[inline(always)]
fn text_and_place(bytes: &[u8], length: usize) -> Option<(Text, usize)> {
    let words = bytes.first_chunk::<32>()?.as_chunks().0;
    let mask = MASKS.get(length)?;
    let text: Text = std::array::from_fn(|word| u64::from_le_bytes(words[word]) & mask[word]);
    let folded = text[0] ^ text[1].rotate_left(21) ^ text[2].rotate_left(43);
    Some((
        text,
        (folded.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 56) as usize,
    ))
}

/// Comparing the arrays would send the words through memory.
#[inline(always)]
fn is_same(one: &Text, other: &Text) -> bool {
    (0..4).fold(0, |differs, word| differs | (one[word] ^ other[word])) == 0
}

/// A bit for each of these bytes that is a line feed.
#[inline(always)]
fn line_feeds(bytes: &[u8; 64]) -> u64 {
    let words = bytes.as_chunks().0.iter().enumerate();
    words.fold(0, |bits, (index, word)| {
        let rest = u64::from_le_bytes(*word) ^ (u64::from(b'\n') * EACH);
        let zeros = !(((rest & (0x7f * EACH)) + 0x7f * EACH) | rest) & (0x80 * EACH);
        // The product gathers the eight high bits in the top byte.
        bits | (zeros.wrapping_mul(0x0002_0408_1020_4081) >> 56) << (8 * index)
    })
}

/// The index after each line feed in less than 4 GiB. Lines are too short for a search each.
pub(super) fn line_ends(block: &[u8]) -> Vec<u32> {
    let (chunks, rest) = block.as_chunks();
    let mut last = [0; 64];
    last[..rest.len()].copy_from_slice(rest);
    let mut ends = Vec::with_capacity(block.len() / 16);
    for (chunk, first) in chunks.iter().chain([&last]).zip((1..).step_by(64)) {
        let mut feeds = line_feeds(chunk);
        let count = ends.len() + feeds.count_ones() as usize;
        // Four at a time, and some in vain, since how many there are cannot be predicted.
        loop {
            ends.extend([(); 4].map(|()| {
                let end = first + feeds.trailing_zeros();
                feeds &= feeds.wrapping_sub(1);
                end
            }));
            if feeds == 0 {
                break;
            }
        }
        ends.truncate(count);
    }
    ends
}

/// Parses lines, and remembers their numbers: most chains have few distinct rates.
pub(super) struct PlainReader([(Text, f64); 256]);

impl PlainReader {
    pub fn new() -> Self {
        Self([([0; 4], 0.0); 256])
    }

    /// The two indices and the number on the line of this `length` that `bytes` starts with.
    #[inline(always)]
    pub fn entry(
        &mut self,
        bytes: &[u8],
        length: usize,
        precision: &mut Precision,
    ) -> Option<([usize; 2], f64)> {
        self.familiar_entry(bytes, length)
            .or_else(|| self.any_entry(bytes, length, precision))
    }

    /// Indices of up to eight digits, single spaces, and a number that is remembered.
    #[inline(always)]
    fn familiar_entry(&self, bytes: &[u8], length: usize) -> Option<([usize; 2], f64)> {
        let window = bytes.first_chunk::<64>()?;
        let index_at = |at: usize| {
            let (value, digits) = leading_digits(*window[at..].first_chunk()?);
            (digits > 0 && window[at + digits] == b' ').then_some((value as usize, at + digits + 1))
        };
        let (from, at) = index_at(0)?;
        let (to, at) = index_at(at)?;
        let (text, index) = text_and_place(&window[at..], length - at)?;
        let (known, value) = &self.0[index];
        is_same(known, &text).then_some(([from, to], *value))
    }

    #[inline(never)]
    fn any_entry(
        &mut self,
        bytes: &[u8],
        length: usize,
        precision: &mut Precision,
    ) -> Option<([usize; 2], f64)> {
        let (from, rest) = plain_index(skip_blanks(bytes))?;
        let (to, rest) = plain_index(rest)?;
        let (text, index) = text_and_place(rest, length + rest.len() - bytes.len())?;
        let known = &mut self.0[index];
        if !is_same(&known.0, &text) {
            let (value, printed) = fast_float2::parse_partial::<f64, _>(rest).ok()?;
            // A long zero may be an underflow, which the careful reader reports.
            if !skip_blanks(&rest[printed..]).starts_with(b"\n") || (value == 0.0 && printed > 1) {
                return None;
            }
            precision.see(&rest[..printed]);
            *known = (text, value);
        }
        Some(([from, to], known.1))
    }
}

#[test]
fn digits_are_read_eight_at_a_time() {
    let words = [
        b"99999999",
        b"1234567 ",
        b"007:1234",
        b" 1234567",
        b"5\xff123456",
        b"90/12345",
    ];
    assert_eq!(
        words.map(|word| leading_digits(*word)),
        [
            (99_999_999, 8),
            (1_234_567, 7),
            (7, 3),
            (0, 0),
            (5, 1),
            (90, 2)
        ]
    );
}

#[test]
fn remembered_numbers_are_the_ones_printed() {
    let mut reader = PlainReader::new();
    let mut precision = Precision::default();
    let digits = "1.23456789012345678901234567891";
    for length in (3..=31).chain(3..=31) {
        let line = format!("1 22 {}\n{}", &digits[..length], "3 4 5\n".repeat(9));
        let (ends, value) = reader
            .entry(line.as_bytes(), length + 6, &mut precision)
            .unwrap();
        assert_eq!((ends, Ok(value)), ([1, 22], digits[..length].parse()));
    }
    assert!(
        reader
            .entry(&[b"1 2 \n", &[b'7'; 40][..]].concat(), 5, &mut precision)
            .is_none()
    );
}

#[test]
fn line_ends_are_found_among_all_bytes() {
    let pairs = (0..=255).flat_map(|byte| {
        [byte, b'\n', byte, byte]
            .into_iter()
            .cycle()
            .take(usize::from(byte % 11) + 3)
    });
    let bytes: Vec<u8> = pairs.chain([b'\n'; 150]).collect();
    for length in (0..bytes.len()).step_by(7) {
        let feeds = memchr::memchr_iter(b'\n', &bytes[..length]);
        let expected: Vec<u32> = feeds.map(|feed| feed as u32 + 1).collect();
        assert_eq!(line_ends(&bytes[..length]), expected);
    }
}
