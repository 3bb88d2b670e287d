//! Decompresses gzip data, with a limit on the size of the result.

use std::io::Read;

use flate2::bufread::MultiGzDecoder;

/// Why gzip data could not be decompressed.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum InflateError {
    #[error("it is declared as gzip, but is damaged or not gzip")]
    Damaged,
    #[error("it is too large once inflated")]
    TooLarge,
}

/// Decompresses `gzip`, and fails as soon as the result exceeds `limit` bytes.
pub fn inflate(gzip: &[u8], limit: usize) -> Result<Vec<u8>, InflateError> {
    let mut bytes = Vec::new();
    match MultiGzDecoder::new(gzip).take(limit as u64 + 1).read_to_end(&mut bytes) {
        Ok(length) if length > limit => Err(InflateError::TooLarge),
        Ok(_) => Ok(bytes),
        Err(_) => Err(InflateError::Damaged),
    }
}
