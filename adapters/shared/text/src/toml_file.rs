//! Reads TOML files, with errors that give the line but never quote it.

use std::fmt;

use serde::de::DeserializeOwned;

use crate::{DecodeError, decode};

/// Why a TOML file cannot be read.
#[derive(Debug, thiserror::Error)]
pub struct TomlError {
    line: Option<usize>,
    cause: String,
}

/// Parses a TOML file. It accepts UTF-8, and also UTF-16 with a byte-order mark, which Windows
/// editors and shells write.
pub fn read_toml<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, TomlError> {
    let text = decode(bytes, None).map_err(|error| match error {
        DecodeError::Invalid(name) => TomlError {
            line: None,
            cause: format!("the file is not valid {name}; save it as UTF-8"),
        },
        other => TomlError { line: None, cause: other.to_string() },
    })?;
    // The library's own display shows the whole line, which may hold a database password.
    toml::from_str(&text).map_err(|error| {
        let before = error.span().and_then(|span| text.get(..span.start));
        let mut cause = error.message().trim().replace('\n', "; ");
        if cause.contains("escape") || cause.contains("unicode") {
            cause += " (write a path with backslashes in 'single quotes')";
        }
        TomlError { line: before.map(|before| before.split('\n').count()), cause }
    })
}

impl fmt::Display for TomlError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(f, "line {line}: {}", self.cause),
            None => f.write_str(&self.cause),
        }
    }
}
