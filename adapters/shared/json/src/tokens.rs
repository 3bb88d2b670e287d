//! Finds the end of a string or an unquoted value, in input that may stop partway through it.

use memchr::memchr2;

use crate::classify::Class;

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
    blocks.iter().all(|block| Class::NotPlain.in_block(*block) == 0)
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
    fn plain_text_is_recognised_in_a_block_and_after_the_last_block() {
        for character in '\0'..='\u{ff}' {
            let expected = matches!(character, ' '..='~') && !"\"\\&<>".contains(character);
            for length in [0, 20] {
                assert_eq!(is_plain(&format!("{character}{}", "a".repeat(length))), expected);
            }
        }
    }
}
