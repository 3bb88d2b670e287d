//! Inflates gzip within a limit.

use std::io::Read;

use flate2::bufread::MultiGzDecoder;

/// Why bytes were not inflated.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum InflateError {
    #[error("it is declared as gzip, but is damaged or not gzip")]
    Damaged,
    #[error("it is too large once inflated")]
    TooLarge,
}

/// Stops as soon as the result passes `limit` bytes.
pub fn inflate(gzip: &[u8], limit: usize) -> Result<Vec<u8>, InflateError> {
    let mut bytes = Vec::new();
    match MultiGzDecoder::new(gzip).take(limit as u64 + 1).read_to_end(&mut bytes) {
        Ok(length) if length > limit => Err(InflateError::TooLarge),
        Ok(_) => Ok(bytes),
        Err(_) => Err(InflateError::Damaged),
    }
}
