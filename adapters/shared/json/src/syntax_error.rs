//! Describes a syntax error without quoting the text, which may hold a password.

/// The position and the cause of a syntax error.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("bad JSON at line {line}, column {column}: {cause}")]
pub struct SyntaxError {
    line: usize,
    column: usize,
    cause: String,
}

impl SyntaxError {
    pub(crate) fn at(text: &str, offset: usize, cause: &str) -> Self {
        let before = &text[..text.floor_char_boundary(offset)];
        let last_line = before.rsplit('\n').next().unwrap_or_default();
        let line = before.split('\n').count();
        let column = last_line.chars().count() + 1;
        Self { line, column, cause: cause.to_owned() }
    }

    pub(crate) fn strict(error: &serde_json::Error) -> Self {
        let message = error.to_string();
        let cause = message.split(" at line ").next().unwrap_or_default();
        let cause = format!("{cause}; this server reads strict JSON only");
        Self { line: error.line(), column: error.column().max(1), cause }
    }
}
