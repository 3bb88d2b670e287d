//! The text of an API key: `axle_`, 32 random letters and digits, and their CRC-32 in base 62.

pub(crate) const PREFIX: &str = "axle_";
pub(crate) const RANDOM_CHARS: usize = 32;
const DIGITS: &[u8; 62] = b"0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";

/// Adds the prefix and the checksum to the random part of a key.
pub(crate) fn with_checksum(random: &str) -> String {
    let checksum = crc32fast::hash(random.as_bytes());
    let digit = |place| char::from(DIGITS[(checksum / 62_u32.pow(place) % 62) as usize]);
    format!("{PREFIX}{random}{}", String::from_iter((0..6).rev().map(digit)))
}

/// Returns whether `text` has the prefix, the length and a correct checksum.
pub(crate) fn is_well_formed(text: &str) -> bool {
    let random = text.strip_prefix(PREFIX).and_then(|rest| rest.get(..RANDOM_CHARS));
    random.is_some_and(|random| with_checksum(random) == text)
}
