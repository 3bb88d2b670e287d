//! Finds the end of a string or an unquoted value, in input that may stop partway through it.

use memchr::memchr2;
use wide::{i8x16, u8x16};

/// The result of scanning for the end of a token.
pub(crate) enum Scan {
    /// The token is complete and has this length.
    Complete(usize),
    /// The input ended inside the token. The next scan can resume at this offset.
    Partial(usize),
}

/// Scans a string. `bytes` starts with the opening quote, and `from` is 0 or the offset that an
/// earlier scan returned.
pub(crate) fn string(bytes: &[u8], from: usize) -> Scan {
    let mut offset = from.max(1);
    while let Some(found) = bytes.get(offset..).and_then(|rest| memchr2(b'"', b'\\', rest)) {
        offset += found;
        if bytes[offset] == b'"' {
            return Scan::Complete(offset + 1);
        }
        offset += 2;
    }
    Scan::Partial(offset.max(bytes.len()))
}

/// Scans an unquoted value, such as a number or `true`, starting at the offset `from`.
pub(crate) fn bare(bytes: &[u8], from: usize) -> Scan {
    let is_end = |byte: &u8| !(byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'+' | b'.'));
    match bytes[from..].iter().position(is_end) {
        Some(length) => Scan::Complete(from + length),
        None => Scan::Partial(bytes.len()),
    }
}

/// Returns whether `text` is plain: printable ASCII without `"`, `\`, `&`, `<` or `>`. Plain text
/// needs neither JSON escaping nor HTML encoding.
#[inline]
pub(crate) fn is_plain(text: &str) -> bool {
    let (blocks, rest) = text.as_bytes().as_chunks();
    blocks.iter().all(|block| non_plain_mask(*block) == 0)
        && rest.iter().all(|byte| PLAIN[usize::from(*byte)])
}

/// For each byte, whether it is allowed in plain text.
static PLAIN: [bool; 256] = {
    let mut table = [false; 256];
    let mut byte = b' ';
    while byte <= b'~' {
        table[byte as usize] = !matches!(byte, b'"' | b'\\' | b'&' | b'<' | b'>');
        byte += 1;
    }
    table
};

/// Takes the bytes after a string's opening quote, and returns the bytes after its closing quote.
/// Returns `None` if the string is not plain. It reads whole 16-byte blocks, so it may also return
/// `None` for a plain string near the end of `bytes`.
#[inline(always)]
pub(crate) fn after_plain_string(mut bytes: &[u8]) -> Option<&[u8]> {
    loop {
        let (block, rest) = bytes.split_first_chunk()?;
        match non_plain_mask(*block) {
            0 => bytes = rest,
            found => return bytes.get(found.trailing_zeros() as usize..)?.strip_prefix(b"\""),
        }
    }
}

/// Returns a mask with a bit set for each byte that is not allowed in plain text.
#[inline(always)]
fn non_plain_mask(block: [u8; 16]) -> u32 {
    let block = u8x16::from_array(block);
    let splat = u8x16::splat;
    // `"` and `&` differ in one bit, as do `<` and `>`, so one comparison finds each pair.
    let special = (block | splat(4)).simd_eq(splat(b'&'))
        | (block | splat(2)).simd_eq(splat(b'>'))
        | block.simd_eq(splat(b'\\'));
    // Adding one makes every byte from 0x7f up negative or zero as a signed number, so one
    // comparison finds those bytes and the control characters.
    let unprintable = (block + splat(1)).cast_signed().simd_lt(i8x16::splat(0x21));
    (special | unprintable.cast_unsigned()).to_bitmask()
}

/// Returns the first 16 bytes. Zeros stand for any that are missing.
#[inline(always)]
pub(crate) fn first_block(bytes: &[u8]) -> [u8; 16] {
    if let Some(block) = bytes.first_chunk() {
        return *block;
    }
    let mut block = [0; 16];
    block[..bytes.len()].copy_from_slice(bytes);
    block
}

/// Appends the first `length` bytes. For a few, copying a fixed number and cutting them back is
/// quicker than a call of `memcpy`.
#[inline(always)]
pub(crate) fn copy_start(bytes: &[u8], length: usize, out: &mut Vec<u8>) {
    match bytes.first_chunk::<32>() {
        Some(block) if length <= block.len() => {
            let end = out.len() + length;
            out.extend_from_slice(block);
            out.truncate(end);
        }
        _ => out.extend_from_slice(&bytes[..length]),
    }
}

/// Returns the bytes after the white space that `bytes` starts with.
#[inline(always)]
pub(crate) fn after_white_space(mut bytes: &[u8]) -> &[u8] {
    while let [b' ' | b'\t' | b'\r' | b'\n', rest @ ..] = bytes {
        bytes = rest;
        // Indentation is long, and most other white space is one byte.
        while let [b' ', b' ', rest @ ..] = bytes {
            bytes = rest;
        }
    }
    bytes
}

/// Returns the bytes after the RFC 8259 number, of any size, at the start of `bytes`.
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
    fn every_byte_is_classified_correctly_at_every_position() {
        for byte in 0..=u8::MAX {
            for position in 0..16 {
                let mut block = [b'a'; 16];
                block[position] = byte;
                let is_plain = matches!(byte, b' '..=b'~') && !b"\"\\&<>".contains(&byte);
                assert_eq!(non_plain_mask(block), u32::from(!is_plain) << position, "{byte}");
                assert_eq!(PLAIN[usize::from(byte)], is_plain, "{byte}");
            }
        }
    }
}
