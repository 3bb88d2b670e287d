//! Finds where a string or a bare value ends, in bytes that may stop short of that.

use memchr::memchr2;

/// The bytes that a string holds as themselves, and that are ASCII.
const PLAIN: [bool; 256] = {
    let (mut table, mut byte) = ([false; 256], b' ');
    while byte < 0x80 {
        table[byte as usize] = byte != b'"' && byte != b'\\';
        byte += 1;
    }
    table
};

/// Most strings end within this, sooner than a vector search is set up.
const SHORT: usize = 24;

/// How far a token reaches.
pub(crate) enum Reach {
    /// Its length, and for a string whether it has neither escapes nor control characters.
    Whole { length: usize, is_literal: bool },
    /// It goes on, and the next search may start here.
    Cut(usize),
}

/// `bytes` start with the opening quote, and `from` is 0 or what an earlier search returned.
#[inline]
pub(crate) fn string(bytes: &[u8], from: usize) -> Reach {
    if from == 0
        && let Some(inside) = bytes[1..].iter().take(SHORT).position(|&it| !PLAIN[usize::from(it)])
        && bytes[inside + 1] == b'"'
    {
        return Reach::Whole { length: inside + 2, is_literal: true };
    }
    let mut at = from.max(1);
    while let Some(found) = bytes.get(at..).and_then(|rest| memchr2(b'"', b'\\', rest)) {
        at += found;
        if bytes[at] == b'"' {
            // Without an early exit, this compiles to vector instructions too.
            let is_literal =
                bytes[..at].iter().fold(true, |all, &it| all & (it >= b' ') & (it != b'\\'));
            return Reach::Whole { length: at + 1, is_literal };
        }
        at += 2;
    }
    Reach::Cut(at.max(bytes.len()))
}

#[inline]
pub(crate) fn bare(bytes: &[u8], from: usize) -> Reach {
    let is_end = |byte: &u8| !(byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'+' | b'.'));
    match bytes[from..].iter().position(is_end) {
        Some(rest) => Reach::Whole { length: from + rest, is_literal: true },
        None => Reach::Cut(bytes.len()),
    }
}

/// Whether this is a number by RFC 8259, of any size.
#[inline]
pub(crate) fn is_number(text: &[u8]) -> bool {
    fn digits(text: &[u8]) -> Option<&[u8]> {
        let count = text.iter().take_while(|byte| byte.is_ascii_digit()).count();
        (count > 0).then(|| &text[count..])
    }
    let whole = match text.strip_prefix(b"-").unwrap_or(text) {
        [b'0', rest @ ..] => Some(rest),
        unsigned => digits(unsigned),
    };
    let fraction = whole.and_then(|rest| rest.strip_prefix(b".").map_or(Some(rest), digits));
    match fraction {
        Some([]) => true,
        Some([b'e' | b'E', b'+' | b'-', rest @ ..] | [b'e' | b'E', rest @ ..]) => {
            digits(rest).is_some_and(<[u8]>::is_empty)
        }
        _ => false,
    }
}
