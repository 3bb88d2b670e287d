//! Finds the bytes of a class with vector instructions.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, u8x16, u8x64};

/// A set of bytes.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Class {
    /// `"` and `\`.
    Quoting,
    /// The bytes that JSON must escape, which are `"`, `\` and the control characters.
    Escaped,
    /// Every byte but printable ASCII, and also `"`, `\`, `&`, `<` and `>`.
    NotPlain,
    /// The bytes that JSON must escape, and those that may begin a character which an encoder
    /// changes if it [encodes each character](axle_domain::ports::OutputEncoder::encodes_each_character).
    Special,
}

impl Class {
    /// Returns a bit for each of 16 bytes.
    ///
    /// It uses only the instructions that every processor of the target has, so it can be inlined.
    #[inline(always)]
    pub(crate) fn in_block(self, block: [u8; 16]) -> u64 {
        dispatch!(Level::baseline(), simd => self.mask(u8x16::load_array(simd, block)))
    }

    /// Returns a bitmap with a bit for each byte, by the widest vectors that this processor has.
    /// At least 64 further bits follow, as if the bytes were padded with zeros.
    pub(crate) fn bitmap(self, bytes: &[u8]) -> Vec<[u8; 8]> {
        dispatch!(Level::new(), simd => self.bitmap_with(simd, bytes))
    }

    #[inline(always)]
    fn bitmap_with<S: Simd>(self, simd: S, bytes: &[u8]) -> Vec<[u8; 8]> {
        let (blocks, tail) = bytes.as_chunks();
        let mut bitmap = vec![[0; 8]; blocks.len() + 2];
        let last_blocks = [first_block(tail), [0; 64]];
        let (words, last_words) = bitmap.split_at_mut(blocks.len());
        for (words, blocks) in [(words, blocks), (last_words, &last_blocks)] {
            for (word, block) in words.iter_mut().zip(blocks) {
                *word = self.mask(u8x64::load_array_ref(simd, block)).to_le_bytes();
            }
        }
        bitmap
    }

    #[inline(always)]
    fn mask<S: Simd, V: SimdInt<S, Element = u8>>(self, block: V) -> u64 {
        let quoting = block.simd_eq(b'"') | block.simd_eq(b'\\');
        // `"` and `&` differ in one bit, as do `<` and `>`, so one comparison finds each pair.
        let quoting_or_markup =
            (block | 4).simd_eq(b'&') | (block | 2).simd_eq(b'>') | block.simd_eq(b'\\');
        let mask = match self {
            Self::Quoting => quoting,
            Self::Escaped => quoting | block.simd_le(0x1f),
            // Subtracting wraps the control characters around to above the printable ones.
            Self::NotPlain => quoting_or_markup | (block - b' ').simd_ge(0x7f - b' '),
            // The control characters beyond ASCII begin with 0xc2, and the noncharacters with 0xef
            // or more.
            Self::Special => {
                quoting_or_markup
                    | (block - b' ').simd_ge(0xef - b' ')
                    | block.simd_eq(0x7f)
                    | block.simd_eq(0xc2)
            }
        };
        mask.to_bitmask()
    }
}

/// Returns the first `N` bytes. Zeros stand for any that are missing.
#[inline(always)]
pub(crate) fn first_block<const N: usize>(bytes: &[u8]) -> [u8; N] {
    if let Some(block) = bytes.first_chunk() {
        return *block;
    }
    let mut block = [0; N];
    block[..bytes.len()].copy_from_slice(bytes);
    block
}

#[cfg(test)]
mod tests {
    use super::*;

    fn contains(class: Class, byte: u8) -> bool {
        let is_markup = b"&<>".contains(&byte);
        b"\"\\".contains(&byte)
            || match class {
                Class::Quoting => false,
                Class::Escaped => byte < b' ',
                Class::NotPlain => is_markup || !matches!(byte, b' '..=b'~'),
                Class::Special => is_markup || matches!(byte, ..b' ' | 0x7f | 0xc2 | 0xef..),
            }
    }

    /// Returns the best instructions of this processor, and the fallbacks for older ones.
    fn levels() -> Vec<Level> {
        let best = Level::new();
        let mut levels = vec![best, Level::baseline()];
        #[cfg(target_arch = "x86_64")]
        levels.extend(
            [best.as_avx2().map(Level::Avx2), best.as_sse4_2().map(Level::Sse4_2)]
                .into_iter()
                .flatten(),
        );
        levels
    }

    #[test]
    fn every_byte_is_classified_correctly_at_every_position_and_vector_width() {
        for class in [Class::Quoting, Class::Escaped, Class::NotPlain, Class::Special] {
            for byte in 0..=u8::MAX {
                for position in 0..64 {
                    let mut block = [b'a'; 64];
                    block[position] = byte;
                    let expected = u64::from(contains(class, byte)) << position;
                    assert_eq!(class.in_block(first_block(&block)), expected & 0xffff);
                    for level in levels() {
                        let bitmap = dispatch!(level, simd => class.bitmap_with(simd, &block));
                        assert_eq!(bitmap[0], expected.to_le_bytes(), "{class:?} {byte} {level:?}");
                    }
                }
            }
        }
    }
}
