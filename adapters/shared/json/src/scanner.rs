//! Walks through JSON that is known to be valid, without building a tree.

use std::borrow::Cow;

use crate::classify::{Class, first_block};

/// Yields the brackets, strings and bare values of a document as slices of its text. Commas and
/// colons are skipped, so inside an object the names and the values alternate.
#[derive(Clone)]
pub struct Scanner<'a> {
    rest: &'a str,
}

impl<'a> Scanner<'a> {
    /// `json` must be valid. Other text causes no panic, but gives meaningless tokens.
    pub fn new(json: &'a str) -> Self {
        Self { rest: json }
    }

    /// Returns the text after the last token that was read.
    pub fn rest(&self) -> &'a str {
        self.rest
    }

    /// Returns the next token inside an array or an object, or `None` after its closing bracket.
    #[inline(always)]
    pub fn next_inside(&mut self) -> Option<&'a str> {
        self.next().filter(|token| !matches!(*token, "]" | "}"))
    }

    /// Returns the whole text of the next value, or `None` after a closing bracket.
    pub fn next_value(&mut self) -> Option<&'a str> {
        self.skip_separators();
        let start = self.rest;
        let mut depth = usize::from(matches!(self.next_inside()?, "[" | "{"));
        while depth > 0 {
            match self.next()? {
                "[" | "{" => depth += 1,
                "]" | "}" => depth -= 1,
                _ => {}
            }
        }
        start.get(..start.len() - self.rest.len())
    }

    /// Returns the text of a string token, without its quotes and escapes.
    pub fn unquote(token: &str) -> Cow<'_, str> {
        if token.contains('\\') {
            return serde_json::from_str::<String>(token).unwrap_or_default().into();
        }
        token.trim_matches('"').into()
    }

    fn skip_separators(&mut self) {
        let count = self.rest.bytes().take_while(|byte| is_separator(*byte)).count();
        self.rest = &self.rest[count..];
    }
}

impl<'a> Iterator for Scanner<'a> {
    type Item = &'a str;

    #[inline(always)]
    fn next(&mut self) -> Option<&'a str> {
        self.skip_separators();
        let bytes = self.rest.as_bytes();
        let length = match bytes.first()? {
            b'[' | b']' | b'{' | b'}' => 1,
            b'"' => string_length(bytes)?,
            _ => {
                let is_end = |byte: &u8| is_separator(*byte) || matches!(byte, b']' | b'}');
                bytes.iter().position(is_end).unwrap_or(bytes.len())
            }
        };
        let (token, rest) = self.rest.split_at_checked(length)?;
        self.rest = rest;
        Some(token)
    }
}

fn is_separator(byte: u8) -> bool {
    matches!(byte, b',' | b':') || byte.is_ascii_whitespace()
}

/// Returns the length of the string at the start of `bytes`, including both quotes.
fn string_length(bytes: &[u8]) -> Option<usize> {
    let mut position = 1;
    loop {
        // Most strings are short, so one block is quicker than a call of `memchr`.
        let found = Class::Quoting.in_block(first_block(bytes.get(position..)?));
        if found == 0 {
            position += 16;
            continue;
        }
        position += found.trailing_zeros() as usize;
        if bytes[position] == b'"' {
            return Some(position + 1);
        }
        position += 2;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn brackets_and_quotes_inside_strings_are_text() {
        let mut scanner = Scanner::new(r#"{"a\"}": [1.5e3, {"é":"]\\"}], "b":null}"#);

        assert_eq!(scanner.next(), Some("{"));
        assert_eq!(Scanner::unquote(scanner.next().unwrap()), "a\"}");
        assert_eq!(scanner.next_value(), Some(r#"[1.5e3, {"é":"]\\"}]"#));
        assert_eq!(Vec::from_iter(scanner), [r#""b""#, "null", "}"]);
    }
}
