//! Validates and encodes a JSON string without decoding it first.
//!
//! It copies 16 bytes at a time, and stops only where a character may have to change. It works for
//! an encoder that [encodes each character](OutputEncoder::encodes_each_character) by itself.

use std::cell::OnceCell;

use axle_domain::ports::OutputEncoder;
use wide::u8x16;

use crate::tokens::first_block;
use crate::write::write_string;

/// Rewrites the strings of one document, which must all have the same encoder.
#[derive(Default)]
pub(crate) struct Rewriter {
    /// What the encoder makes of `&`, `<` and `>`, as JSON without quotes.
    markup: OnceCell<[Vec<u8>; 3]>,
}

impl Rewriter {
    /// Appends the encoded form of the string at the start of `bytes`, and returns the bytes after it.
    ///
    /// It appends nothing and returns `None` if the string is incomplete or invalid, or has a rare
    /// character that only the encoder can judge. The caller then decodes the string.
    pub(crate) fn rewrite<'a>(
        &self,
        bytes: &'a [u8],
        encoder: &dyn OutputEncoder,
        out: &mut Vec<u8>,
    ) -> Option<&'a [u8]> {
        let start = out.len();
        let rest = self.copy_string(bytes, encoder, out).filter(|rest| {
            let string = &bytes[..bytes.len() - rest.len()];
            string.is_ascii() || simdutf8::basic::from_utf8(string).is_ok()
        });
        if rest.is_none() {
            out.truncate(start);
        }
        rest
    }

    #[inline]
    fn copy_string<'a>(
        &self,
        bytes: &'a [u8],
        encoder: &dyn OutputEncoder,
        out: &mut Vec<u8>,
    ) -> Option<&'a [u8]> {
        let mut rest = bytes.strip_prefix(b"\"")?;
        out.push(b'"');
        loop {
            // Copying a whole block and cutting it back is quicker than copying a varying length.
            let block = first_block(rest);
            out.extend_from_slice(&block);
            let ordinary = special_mask(block).trailing_zeros().min(16) as usize;
            rest = &rest[ordinary..];
            if ordinary == 16 {
                continue;
            }
            out.truncate(out.len() - 16 + ordinary);
            rest = match *rest {
                [b'"', ref after @ ..] => {
                    out.push(b'"');
                    return Some(after);
                }
                [b'\\', escape @ (b'"' | b'\\' | b'n' | b'r' | b't'), ref after @ ..] => {
                    out.extend_from_slice(&[b'\\', escape]);
                    after
                }
                _ => {
                    let (character, after) = next_character(rest)?;
                    self.write_character(character, encoder, out)?;
                    after
                }
            };
        }
    }

    #[inline]
    fn write_character(
        &self,
        character: char,
        encoder: &dyn OutputEncoder,
        out: &mut Vec<u8>,
    ) -> Option<()> {
        let markup =
            || self.markup.get_or_init(|| ["&", "<", ">"].map(|text| encoded(text, encoder)));
        match character {
            '&' => out.extend_from_slice(&markup()[0]),
            '<' => out.extend_from_slice(&markup()[1]),
            '>' => out.extend_from_slice(&markup()[2]),
            '"' | '\\' => return None,
            _ if character.is_control() || is_noncharacter(character) => return None,
            _ => {
                let mut utf8 = [0; 4];
                let unused = utf8.len() - character.encode_utf8(&mut utf8).len();
                out.extend_from_slice(&utf8);
                out.truncate(out.len() - unused);
            }
        }
        Some(())
    }
}

/// Returns a mask with a bit set for each byte that ends the string, begins an escape, or may begin a
/// character that the encoder changes. The control characters beyond ASCII begin with 0xc2, and the
/// noncharacters with 0xef or more.
#[inline(always)]
fn special_mask(block: [u8; 16]) -> u32 {
    let block = u8x16::from_array(block);
    let splat = u8x16::splat;
    // `"` and `&` differ in one bit, as do `<` and `>`, so one comparison finds each pair.
    let special = (block | splat(4)).simd_eq(splat(b'&'))
        | (block | splat(2)).simd_eq(splat(b'>'))
        | block.simd_eq(splat(b'\\'))
        | block.simd_eq(splat(0x7f))
        | block.simd_eq(splat(0xc2));
    // Adding 0x11 wraps the bytes from 0xef up around to just below the control characters.
    let shifted = block + splat(0x11);
    (special | shifted.min(splat(0x30)).simd_eq(shifted)).to_bitmask()
}

/// Decodes the character or the escape at the start of `bytes`, and returns it with the bytes after
/// it. Half of a surrogate pair gives `None`.
#[inline]
fn next_character(bytes: &[u8]) -> Option<(char, &[u8])> {
    match *bytes {
        [b'\\', b'/', ref after @ ..] => Some(('/', after)),
        [b'\\', ..] => {
            let (unit, after) = code_unit(bytes)?;
            if let Some(character) = char::from_u32(unit.into()) {
                return Some((character, after));
            }
            let (low, after) = code_unit(after)?;
            Some((char::decode_utf16([unit, low]).next()?.ok()?, after))
        }
        [ascii @ ..0x80, ref after @ ..] => Some((ascii.into(), after)),
        [lead, ..] => {
            let (character, after) = bytes.split_at_checked(lead.leading_ones() as usize)?;
            Some((str::from_utf8(character).ok()?.chars().next()?, after))
        }
        [] => None,
    }
}

/// Reads an escape of the form `\uXXXX`.
#[inline]
fn code_unit(bytes: &[u8]) -> Option<(u16, &[u8])> {
    let (digits, after) = bytes.strip_prefix(b"\\u")?.split_first_chunk::<4>()?;
    let mut unit = 0;
    for digit in digits {
        unit = unit << 4 | char::from(*digit).to_digit(16)? as u16;
    }
    Some((unit, after))
}

fn is_noncharacter(character: char) -> bool {
    matches!(character, '\u{fdd0}'..='\u{fdef}') || u32::from(character) & 0xfffe == 0xfffe
}

#[cold]
fn encoded(text: &str, encoder: &dyn OutputEncoder) -> Vec<u8> {
    let mut quoted = Vec::new();
    write_string(&encoder.encode(text), &mut quoted);
    quoted[1..quoted.len() - 1].to_vec()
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
                let is_special =
                    matches!(byte, ..b' ' | 0x7f | 0xc2 | 0xef..) || b"\"\\&<>".contains(&byte);
                assert_eq!(special_mask(block), u32::from(is_special) << position, "{byte}");
            }
        }
    }
}
