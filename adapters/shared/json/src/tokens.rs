//! Finds where a string or a bare value ends, in bytes that may stop short of that.

use memchr::memchr2;
use wide::{i8x16, u8x16};

/// How far a token reaches.
pub(crate) enum Reach {
    /// Its length.
    Whole(usize),
    /// It goes on, and the next search may start here.
    Cut(usize),
}

/// `bytes` start with the opening quote, and `from` is 0 or what an earlier search returned.
pub(crate) fn string(bytes: &[u8], from: usize) -> Reach {
    let mut at = from.max(1);
    while let Some(found) = bytes.get(at..).and_then(|rest| memchr2(b'"', b'\\', rest)) {
        at += found;
        if bytes[at] == b'"' {
            return Reach::Whole(at + 1);
        }
        at += 2;
    }
    Reach::Cut(at.max(bytes.len()))
}

pub(crate) fn bare(bytes: &[u8], from: usize) -> Reach {
    let is_end = |byte: &u8| !(byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'+' | b'.'));
    match bytes[from..].iter().position(is_end) {
        Some(rest) => Reach::Whole(from + rest),
        None => Reach::Cut(bytes.len()),
    }
}

/// Whether it is printable ASCII without `"`, `\`, `&`, `<` or `>`.
#[inline]
pub(crate) fn is_plain(text: &str) -> bool {
    let (blocks, rest) = text.as_bytes().as_chunks();
    blocks.iter().all(|block| not_plain(*block) == 0)
        && rest.iter().all(|byte| PLAIN[usize::from(*byte)])
}

static PLAIN: [bool; 256] = {
    let (mut table, mut byte) = ([false; 256], b' ');
    while byte <= b'~' {
        table[byte as usize] = !matches!(byte, b'"' | b'\\' | b'&' | b'<' | b'>');
        byte += 1;
    }
    table
};

/// What follows a string's closing quote, given what follows its opening one. `None` unless the
/// string is plain, and for some near the end of `bytes`.
#[inline(always)]
pub(crate) fn after_plain_string(mut bytes: &[u8]) -> Option<&[u8]> {
    loop {
        let (block, rest) = bytes.split_first_chunk()?;
        match not_plain(*block) {
            0 => bytes = rest,
            found => return bytes.get(found.trailing_zeros() as usize..)?.strip_prefix(b"\""),
        }
    }
}

/// A bit for each byte that a plain string cannot hold.
#[inline(always)]
fn not_plain(block: [u8; 16]) -> u32 {
    let (block, all) = (u8x16::from_array(block), u8x16::splat);
    // `"` and `&` differ in one bit, and so do `<` and `>`.
    let marks = (block | all(4)).simd_eq(all(b'&'))
        | (block | all(2)).simd_eq(all(b'>'))
        | block.simd_eq(all(b'\\'));
    // Adding one takes all from 0x7f to below zero, or to zero.
    let unprintable = (block + all(1)).cast_signed().simd_lt(i8x16::splat(0x21));
    (marks | unprintable.cast_unsigned()).to_bitmask()
}

/// What follows the number by RFC 8259, of any size, that `bytes` start with.
#[inline(always)]
pub(crate) fn after_number(bytes: &[u8]) -> Option<&[u8]> {
    let mut rest = match bytes.strip_prefix(b"-").unwrap_or(bytes) {
        [b'0', rest @ ..] => rest,
        unsigned => after_digits(unsigned)?,
    };
    if let [b'.', fraction @ ..] = rest {
        rest = after_digits(fraction)?;
    }
    match rest {
        [b'e' | b'E', b'+' | b'-', rest @ ..] | [b'e' | b'E', rest @ ..] => after_digits(rest),
        _ => Some(rest),
    }
}

#[inline(always)]
fn after_digits(bytes: &[u8]) -> Option<&[u8]> {
    let [b'0'..=b'9', rest @ ..] = bytes else { return None };
    let mut rest = rest;
    while let [b'0'..=b'9', more @ ..] = rest {
        rest = more;
    }
    Some(rest)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_byte_is_judged_rightly_in_every_place() {
        for (byte, place) in (0..=u8::MAX).flat_map(|byte| (0..16).map(move |at| (byte, at))) {
            let mut block = [b'a'; 16];
            block[place] = byte;
            let is_plain = matches!(byte, b' '..=b'~') && !b"\"\\&<>".contains(&byte);
            assert_eq!(not_plain(block), u32::from(!is_plain) << place, "{byte}");
            assert_eq!(PLAIN[usize::from(byte)], is_plain, "{byte}");
        }
    }
}
