//! A chunk of a reply, as the fast paths read it.
//!
//! A stop is a byte at which the copying of a string must stop: its closing quote, an escape, or a
//! character that the encoder may change. All the stops of a chunk are marked in a bitmap first, so
//! that finding the end of a string takes one read of that bitmap.

use std::ops::Range;

use crate::classify::Class;
use crate::tokens::{after_number, after_white_space};

/// How many bytes one read of the bitmap is sure to cover.
const BITS_PER_READ: usize = 56;

/// The bitmap of a chunk's stops. The chunk's end is a stop too.
pub(crate) struct Stops(Vec<[u8; 8]>);

/// The bytes of a chunk together with their [`Stops`]. Its methods take and return positions.
#[derive(Clone, Copy)]
pub(crate) struct Chunk<'a> {
    pub(crate) bytes: &'a [u8],
    stops: &'a [u8],
}

impl Stops {
    /// Marks every byte that is not plain ASCII text.
    pub(crate) fn outside_plain_text(bytes: &[u8]) -> Self {
        Self(Class::NotPlain.bitmap(bytes))
    }

    /// Marks the few characters that matter to an encoder which encodes each character by itself.
    pub(crate) fn at_special_characters(bytes: &[u8]) -> Self {
        let mut bitmap = Class::Special.bitmap(bytes);
        // The transcoder cannot get past the first byte that is not UTF-8, so later ones need no mark.
        if let Err(error) = simdutf8::compat::from_utf8(bytes) {
            let position = error.valid_up_to();
            bitmap.as_flattened_mut()[position / 8] |= 1 << (position % 8);
        }
        Self(bitmap)
    }
}

impl<'a> Chunk<'a> {
    pub(crate) fn new(bytes: &'a [u8], stops: &'a Stops) -> Self {
        Self { bytes, stops: stops.0.as_flattened() }
    }

    /// Returns one byte. Past the end it returns 0, which is valid nowhere in JSON.
    #[inline(always)]
    pub(crate) fn byte(self, position: usize) -> u8 {
        self.bytes.get(position).copied().unwrap_or(0)
    }

    /// Returns the position of the first stop at or after `position`.
    #[inline(always)]
    pub(crate) fn next_stop(self, mut position: usize) -> Option<usize> {
        loop {
            let word = self.stops.get(position / 8..position / 8 + 8)?;
            let stops = u64::from_le_bytes(word.try_into().ok()?) >> (position % 8);
            if stops != 0 {
                return Some(position + stops.trailing_zeros() as usize);
            }
            position += BITS_PER_READ;
        }
    }

    /// Returns the end of the string that begins at `start`, if it is complete and has no stop.
    #[inline(always)]
    pub(crate) fn after_verbatim_string(self, start: usize) -> Option<usize> {
        if self.byte(start) != b'"' {
            return None;
        }
        let stop = self.next_stop(start + 1)?;
        (self.byte(stop) == b'"').then_some(stop + 1)
    }

    /// Returns the end of the scalar that begins at `start`, if it is complete and needs no change.
    #[inline(always)]
    pub(crate) fn after_verbatim_scalar(self, start: usize) -> Option<usize> {
        let bytes = self.bytes.get(start..)?;
        let rest = match bytes.first()? {
            b'"' => return self.after_verbatim_string(start),
            // A number that reaches the end of a chunk may continue in the next chunk.
            b'-' | b'0'..=b'9' => after_number(bytes).filter(|rest| !rest.is_empty()),
            _ => (bytes.strip_prefix(b"true"))
                .or_else(|| bytes.strip_prefix(b"false"))
                .or_else(|| bytes.strip_prefix(b"null")),
        };
        Some(self.bytes.len() - rest?.len())
    }

    #[inline(always)]
    pub(crate) fn after_white_space(self, start: usize) -> usize {
        self.bytes.len() - after_white_space(&self.bytes[start..]).len()
    }

    /// Appends some of the bytes. For a few, copying a fixed number and cutting them back is quicker
    /// than a call of `memcpy`.
    #[inline(always)]
    pub(crate) fn copy(self, range: Range<usize>, out: &mut Vec<u8>) {
        let length = range.end - range.start;
        match self.bytes[range.start..].first_chunk::<32>() {
            Some(block) if length <= block.len() => {
                let end = out.len() + length;
                out.extend_from_slice(block);
                out.truncate(end);
            }
            _ => out.extend_from_slice(&self.bytes[range]),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_next_stop_is_found_at_any_distance() {
        for stop in [&b"&a"[..], b"\x80a", b"\xe4\xb8", b""] {
            for distance in 0..150 {
                let bytes = [&vec![b'a'; distance][..], stop].concat();
                let stops = Stops::at_special_characters(&bytes);
                for start in 0..=distance {
                    assert_eq!(Chunk::new(&bytes, &stops).next_stop(start), Some(distance));
                }
            }
        }
    }
}
