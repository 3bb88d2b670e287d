//! Reads the dialect that Moshi and Gson accept in lenient mode, in one pass.

use std::borrow::Cow;

use crate::{MAX_DEPTH, SyntaxError, Value};

/// A prefix that guards against cross-site script inclusion. Gson skips it.
const NON_EXECUTE_PREFIX: &str = ")]}'\n";

const NEEDS_QUOTES: &str =
    "a value that contains a blank or any of / \\ ; # = : , [ ] { } needs quotes";

type ParseResult<T> = Result<T, SyntaxError>;

/// What to do with a `\u` escape that is half of a surrogate pair, and so is not Unicode text.
#[derive(Clone, Copy)]
pub(crate) enum LoneSurrogate {
    Refuse,
    /// U+FFFD takes its place.
    Replace,
}

pub(crate) fn read(text: &str, lone_surrogate: LoneSurrogate) -> ParseResult<Value<'_>> {
    let text = text.strip_prefix('\u{feff}').unwrap_or(text);
    let mut parser = Parser { text, offset: 0, comment_after_value: None, lone_surrogate };
    parser.skip_whitespace()?;
    if parser.rest().starts_with(NON_EXECUTE_PREFIX) {
        parser.offset += NON_EXECUTE_PREFIX.len();
    }
    match parser.skip_whitespace()? {
        None => return parser.fail("the body is empty"),
        Some(b'\'') if parser.rest()[1..].trim_start().starts_with('{') => {
            return parser.fail(
                "the shell's single quotes were sent with the body; \
                 on Windows, put it in a file and use --data @file",
            );
        }
        Some(_) => {}
    }
    let value = parser.value(0)?;

    // Axis2 ignores any text after the document. So does Axle, unless the text looks like a second
    // call, which must not be dropped silently.
    if parser.skip_whitespace().is_ok() && parser.rest().contains(['{', '[']) {
        return parser.fail("a second document follows the first; send one call per request");
    }
    Ok(value)
}

/// A recursive-descent parser. `offset` is always on a character boundary, so slicing there cannot
/// panic.
struct Parser<'a> {
    text: &'a str,
    offset: usize,
    /// The offset at which a comment directly followed an unquoted value. If the text then ends too
    /// early, that comment is the likely cause.
    comment_after_value: Option<usize>,
    lone_surrogate: LoneSurrogate,
}

impl<'a> Parser<'a> {
    fn value(&mut self, depth: usize) -> ParseResult<Value<'a>> {
        match self.next_token()? {
            b'{' | b'[' if depth == MAX_DEPTH => {
                self.fail(&format!("the nesting is deeper than {MAX_DEPTH} levels"))
            }
            b'{' => self.object(depth + 1),
            b'[' => self.array(depth + 1),
            quote @ (b'"' | b'\'') => self.quoted(quote).map(Value::Quoted),
            _ => match self.bare("a value is missing")? {
                word if word.eq_ignore_ascii_case("null") => Ok(Value::Null),
                word => Ok(Value::Bare(word.into())),
            },
        }
    }

    fn object(&mut self, depth: usize) -> ParseResult<Value<'a>> {
        self.offset += 1;
        let mut members = Vec::new();
        loop {
            let name = match self.next_token()? {
                b'}' => break,
                quote @ (b'"' | b'\'') => self.quoted(quote)?,
                _ if self.rest().starts_with(['“', '”', '„', '‘', '’', '«']) => {
                    return self.fail("typographic quotes are not JSON; use straight ones (\")");
                }
                _ => self.bare("a member's name is missing")?.into(),
            };
            self.offset += match self.next_token()? {
                b'=' if self.rest().starts_with("=>") => 2,
                b':' | b'=' => 1,
                _ if members.last().is_some_and(|(_, value)| matches!(value, Value::Bare(_))) => {
                    return self.fail(&format!("expected ':' after a name; {NEEDS_QUOTES}"));
                }
                _ => return self.fail("expected ':' after a name"),
            };
            let value = self.value(depth)?;
            self.separator(b'}', &value)?;
            members.push((name, value));
        }
        self.offset += 1;
        Ok(Value::Object(members))
    }

    fn array(&mut self, depth: usize) -> ParseResult<Value<'a>> {
        self.offset += 1;
        let mut items = Vec::new();
        loop {
            let item = match self.next_token()? {
                b']' => break,
                b',' | b';' => Value::Null,
                _ => self.value(depth)?,
            };
            self.separator(b']', &item)?;
            items.push(item);
        }
        self.offset += 1;
        Ok(Value::Array(items))
    }

    /// Consumes the separator after a value, or stops before the closing bracket.
    fn separator(&mut self, close: u8, after: &Value<'_>) -> ParseResult<()> {
        match self.next_token()? {
            b',' | b';' => self.offset += 1,
            byte if byte == close => {}
            _ => {
                let expected = format!("expected ',' or '{}'", char::from(close));
                return match after {
                    Value::Bare(_) => self.fail(&format!("{expected}; {NEEDS_QUOTES}")),
                    _ => self.fail(&expected),
                };
            }
        }
        Ok(())
    }

    fn bare(&mut self, if_missing: &str) -> ParseResult<&'a str> {
        let rest = self.rest();
        let (word, after) = rest.split_at(rest.bytes().position(ends_bare).unwrap_or(rest.len()));
        if word.is_empty() {
            return self.fail(match after.bytes().next() {
                Some(b'\\') => "backslashes were sent before the quotes; remove the escaping",
                Some(b'/') => NEEDS_QUOTES,
                _ => if_missing,
            });
        }
        self.offset += word.len();
        if after.starts_with(['#', '/']) {
            self.comment_after_value = Some(self.offset);
        }
        Ok(word)
    }

    fn quoted(&mut self, quote: u8) -> ParseResult<Cow<'a, str>> {
        let opening = self.offset;
        self.offset += 1;
        let mut unescaped = String::new();
        loop {
            let rest = self.rest();
            let Some(end) = rest.bytes().position(|byte| byte == quote || byte == b'\\') else {
                return Err(SyntaxError::at(self.text, opening, "this string is never closed"));
            };
            self.offset += end + 1;
            if rest.as_bytes()[end] == quote {
                let tail = &rest[..end];
                return Ok(if unescaped.is_empty() {
                    tail.into()
                } else {
                    (unescaped + tail).into()
                });
            }
            unescaped.push_str(&rest[..end]);
            unescaped.extend(self.escape()?);
        }
    }

    /// Reads the escape sequence after a backslash. Returns `None` at the end of the text.
    fn escape(&mut self) -> ParseResult<Option<char>> {
        let Some(c) = self.rest().chars().next() else { return Ok(None) };
        self.offset += c.len_utf8();
        Ok(Some(match c {
            'b' => '\u{8}',
            'f' => '\u{c}',
            'n' => '\n',
            'r' => '\r',
            't' => '\t',
            'u' => self.unicode_escape()?,
            other => other,
        }))
    }

    fn unicode_escape(&mut self) -> ParseResult<char> {
        let first = self.code_unit()?;
        let after_first = self.offset;
        let mut second = None;
        if (0xd800..0xdc00).contains(&first) && self.rest().starts_with("\\u") {
            self.offset += 2;
            second = Some(self.code_unit()?);
        }
        if let Some(Ok(c)) = char::decode_utf16([first].into_iter().chain(second)).next() {
            return Ok(c);
        }
        match self.lone_surrogate {
            LoneSurrogate::Refuse => {
                self.fail("a \\u escape is half of a surrogate pair, which is not Unicode text")
            }
            LoneSurrogate::Replace => {
                // A second escape did not complete the pair, so it is read again on its own.
                self.offset = after_first;
                Ok(char::REPLACEMENT_CHARACTER)
            }
        }
    }

    fn code_unit(&mut self) -> ParseResult<u16> {
        let digits =
            self.rest().get(..4).filter(|hex| hex.bytes().all(|byte| byte.is_ascii_hexdigit()));
        let Some(unit) = digits.and_then(|hex| u16::from_str_radix(hex, 16).ok()) else {
            return self.fail("\\u needs four hexadecimal digits");
        };
        self.offset += 4;
        Ok(unit)
    }

    /// Moves to the next token, which must exist, and returns its first byte.
    #[inline]
    fn next_token(&mut self) -> ParseResult<u8> {
        // Most tokens follow the previous one directly, so this case is inlined.
        match self.text.as_bytes().get(self.offset) {
            Some(&byte) if byte > b' ' && byte != b'#' && byte != b'/' => Ok(byte),
            _ => self.next_token_after_whitespace(),
        }
    }

    #[inline(never)]
    fn next_token_after_whitespace(&mut self) -> ParseResult<u8> {
        self.skip_whitespace()?.ok_or_else(|| match self.comment_after_value {
            Some(offset) => SyntaxError::at(
                self.text,
                offset,
                &format!("a comment starts here; {NEEDS_QUOTES}"),
            ),
            None => {
                SyntaxError::at(self.text, self.offset, "the body ends before all brackets close")
            }
        })
    }

    /// Skips white space and comments, and returns the byte after them.
    fn skip_whitespace(&mut self) -> ParseResult<Option<u8>> {
        loop {
            self.offset += match self.text.as_bytes()[self.offset..] {
                [b' ' | b'\t' | b'\r' | b'\n', ..] => 1,
                [b'#', ..] | [b'/', b'/', ..] => {
                    self.rest().find(['\r', '\n']).unwrap_or(self.rest().len())
                }
                [b'/', b'*', ..] => match self.rest()[2..].find("*/") {
                    Some(length) => length + 4,
                    None => return self.fail("this comment is never closed"),
                },
                [byte, ..] => return Ok(Some(byte)),
                [] => return Ok(None),
            };
        }
    }

    fn rest(&self) -> &'a str {
        &self.text[self.offset..]
    }

    fn fail<T>(&self, cause: &str) -> ParseResult<T> {
        Err(SyntaxError::at(self.text, self.offset, cause))
    }
}

fn ends_bare(byte: u8) -> bool {
    byte.is_ascii_whitespace()
        || matches!(
            byte,
            b'/' | b'\\' | b';' | b'#' | b'=' | b'{' | b'}' | b'[' | b']' | b':' | b','
        )
}
