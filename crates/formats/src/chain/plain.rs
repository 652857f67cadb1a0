//! The fast path for the usual line: two indices and a number.

use super::precision::Precision;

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
    const EACH: u64 = 0x0101_0101_0101_0101;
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
        let (from, rest) = plain_index(skip_blanks(bytes))?;
        let (to, rest) = plain_index(rest)?;
        let words = rest.first_chunk::<32>()?.as_chunks().0;
        let mask = MASKS.get(length + rest.len() - bytes.len())?;
        let text: Text = std::array::from_fn(|word| u64::from_le_bytes(words[word]) & mask[word]);
        let folded = text[0] ^ text[1].rotate_left(21) ^ text[2].rotate_left(43);
        let known = &mut self.0[(folded.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 56) as usize];
        // Comparing the arrays would send the words through memory.
        if (0..4).fold(0, |differs, word| differs | (known.0[word] ^ text[word])) != 0 {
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
