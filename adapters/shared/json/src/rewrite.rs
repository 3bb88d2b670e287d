//! Validates and encodes a JSON string without decoding it first.
//!
//! It copies the text between the chunk's stops, which are where a character may have to change. It works for
//! an encoder that [encodes each character](OutputEncoder::encodes_each_character) by itself.

use std::cell::OnceCell;

use axle_domain::ports::OutputEncoder;

use crate::chunk::Chunk;
use crate::escape::write_string;

/// Rewrites the strings of one document, which must all have the same encoder. It caches the
/// encoded forms of `&`, `<` and `>`, as JSON without quotes.
#[derive(Default)]
pub(crate) struct Rewriter {
    ampersand: OnceCell<Vec<u8>>,
    less_than: OnceCell<Vec<u8>>,
    greater_than: OnceCell<Vec<u8>>,
}

impl Rewriter {
    /// Appends the encoded form of the string whose quote is at `start`, and returns its end.
    ///
    /// It appends nothing and returns `None` if the string is incomplete or invalid, or has a rare
    /// character that only the encoder can judge. The caller then decodes the string.
    pub(crate) fn rewrite(
        &self,
        chunk: Chunk<'_>,
        start: usize,
        encoder: &dyn OutputEncoder,
        out: &mut Vec<u8>,
    ) -> Option<usize> {
        let written = out.len();
        let end = self.copy_string(chunk, start, encoder, out);
        if end.is_none() {
            out.truncate(written);
        }
        end
    }

    #[inline]
    fn copy_string(
        &self,
        chunk: Chunk<'_>,
        start: usize,
        encoder: &dyn OutputEncoder,
        out: &mut Vec<u8>,
    ) -> Option<usize> {
        let mut copied = start;
        let mut position = start + 1;
        loop {
            let stop = chunk.next_stop(position)?;
            match chunk.bytes.get(stop..)? {
                [b'"', ..] => {
                    chunk.copy(copied..stop + 1, out);
                    return Some(stop + 1);
                }
                [b'\\', b'"' | b'\\' | b'n' | b'r' | b't', ..] => position = stop + 2,
                rest => {
                    chunk.copy(copied..stop, out);
                    let (character, after) = next_character(rest)?;
                    self.write_character(character, encoder, out)?;
                    position = chunk.bytes.len() - after.len();
                    copied = position;
                }
            }
        }
    }

    #[inline]
    fn write_character(
        &self,
        character: char,
        encoder: &dyn OutputEncoder,
        out: &mut Vec<u8>,
    ) -> Option<()> {
        match character {
            '&' => out.extend_from_slice(self.ampersand.get_or_init(|| encoded("&", encoder))),
            '<' => out.extend_from_slice(self.less_than.get_or_init(|| encoded("<", encoder))),
            '>' => out.extend_from_slice(self.greater_than.get_or_init(|| encoded(">", encoder))),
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
    let unit = digits.iter().fold(0, |unit, digit| unit << 4 | HEX_VALUES[usize::from(*digit)]);
    Some((unit.try_into().ok()?, after))
}

/// The value of each byte as a hexadecimal digit. Any other byte makes a code unit negative.
static HEX_VALUES: [i32; 256] = {
    let mut table = [-1; 256];
    let mut byte = 0;
    while byte < 128u8 {
        if let Some(value) = (byte as char).to_digit(16) {
            table[byte as usize] = value as i32;
        }
        byte += 1;
    }
    table
};

fn is_noncharacter(character: char) -> bool {
    matches!(character, '\u{fdd0}'..='\u{fdef}') || u32::from(character) & 0xfffe == 0xfffe
}

#[cold]
fn encoded(text: &str, encoder: &dyn OutputEncoder) -> Vec<u8> {
    let mut quoted = Vec::new();
    write_string(&encoder.encode(text), &mut quoted);
    quoted[1..quoted.len() - 1].to_vec()
}
