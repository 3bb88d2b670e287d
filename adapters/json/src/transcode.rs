//! Validates, encodes and writes a reply in one pass, without a tree, as its chunks arrive.
//!
//! It gives the bytes and the refusals of [`read_reply`](crate::read_reply) and then
//! [`write`](crate::write), which are its oracle.

use std::borrow::Cow;

use axle_domain::ports::OutputEncoder;

use crate::fields::Keep;
use crate::tokens::{self, Reach};
use crate::{Fields, MAX_DEPTH};

/// One document on its way through.
pub struct Transcoder {
    fields: Option<Fields>,
    expected: Expected,
    open: Vec<Open>,
    /// Of the value that comes next.
    keep: Keep,
    /// A token that the last chunk cut, and how far it has been searched.
    cut: Vec<u8>,
    searched: usize,
    has_fault: bool,
}

/// Why a reply is refused. It quotes nothing.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct NotJson(&'static str);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Expected {
    Value,
    ValueOrEnd,
    Name,
    NameOrEnd,
    Colon,
    CommaOrEnd,
    Nothing,
}

struct Open {
    closer: u8,
    keep: Keep,
    has_written: bool,
}

impl Transcoder {
    pub fn new(fields: Option<Fields>) -> Self {
        let keep = if fields.is_some() { Keep::Envelope } else { Keep::All };
        Self {
            fields,
            expected: Expected::Value,
            open: Vec::new(),
            keep,
            cut: Vec::new(),
            searched: 0,
            has_fault: false,
        }
    }

    /// Appends to `out` what this chunk completes. After an error, it must not be used again.
    pub fn push(
        &mut self,
        chunk: &[u8],
        encoder: Option<&dyn OutputEncoder>,
        out: &mut Vec<u8>,
    ) -> Result<(), NotJson> {
        let mut joined = std::mem::take(&mut self.cut);
        if joined.is_empty() {
            let used = self.run(chunk, encoder, out)?;
            joined.extend_from_slice(&chunk[used..]);
        } else {
            joined.extend_from_slice(chunk);
            let used = self.run(&joined, encoder, out)?;
            joined.drain(..used);
        }
        self.cut = joined;
        Ok(())
    }

    /// Fails unless the document is whole.
    pub fn finish(
        &mut self,
        encoder: Option<&dyn OutputEncoder>,
        out: &mut Vec<u8>,
    ) -> Result<(), NotJson> {
        self.push(b" ", encoder, out)?;
        self.is_whole().then_some(()).ok_or(NotJson("the text ends before the document does"))
    }

    /// Whether the document has closed. Anything but white space may yet spoil it.
    pub fn is_whole(&self) -> bool {
        self.expected == Expected::Nothing
    }

    /// Whether there has been nothing but white space.
    pub fn is_blank(&self) -> bool {
        self.expected == Expected::Value && self.open.is_empty() && self.cut.is_empty()
    }

    /// Whether the document has had a member named `Fault`.
    pub fn has_fault(&self) -> bool {
        self.has_fault
    }

    /// The bytes of the one token that it is holding.
    pub fn held(&self) -> usize {
        self.cut.len()
    }

    /// Returns how many bytes it used. The rest begin a token.
    fn run(
        &mut self,
        bytes: &[u8],
        encoder: Option<&dyn OutputEncoder>,
        out: &mut Vec<u8>,
    ) -> Result<usize, NotJson> {
        use Expected::{Colon, CommaOrEnd, Name, NameOrEnd, Value, ValueOrEnd};
        // Checked once for the chunk, which costs far less than once for each string.
        let valid = str::from_utf8(bytes)
            .unwrap_or_else(|_| bytes.utf8_chunks().next().map_or("", |it| it.valid()));
        let mut at = 0;
        while let Some(&byte) = bytes.get(at) {
            at += match (byte, self.expected) {
                (b'"', Value | ValueOrEnd | Name | NameOrEnd) => {
                    match tokens::string(&bytes[at..], std::mem::take(&mut self.searched)) {
                        Reach::Whole { length, is_literal } => {
                            let quoted = valid
                                .get(at..at + length)
                                .ok_or(NotJson("the text is not UTF-8"))?;
                            self.string(quoted, is_literal, encoder, out)?;
                            length
                        }
                        Reach::Cut(searched) => {
                            self.searched = searched;
                            break;
                        }
                    }
                }
                (b':', Colon) => {
                    self.expected = Value;
                    1
                }
                (b',', CommaOrEnd) => {
                    let is_object = self.open.last().is_some_and(|open| open.closer == b'}');
                    self.expected = if is_object { Name } else { Value };
                    1
                }
                (b' ' | b'\t' | b'\r' | b'\n', _) => 1,
                (b'{' | b'[', Value | ValueOrEnd) => self.begin(byte, out).map(|()| 1)?,
                (b'}' | b']', CommaOrEnd | NameOrEnd | ValueOrEnd) => {
                    self.end(byte, out).map(|()| 1)?
                }
                (_, Value | ValueOrEnd) => {
                    match tokens::bare(&bytes[at..], std::mem::take(&mut self.searched)) {
                        Reach::Whole { length, .. } => {
                            self.bare(&bytes[at..at + length], encoder, out).map(|()| length)?
                        }
                        Reach::Cut(searched) => {
                            self.searched = searched;
                            break;
                        }
                    }
                }
                _ => return Err(NotJson("a character is out of place")),
            };
        }
        Ok(at)
    }

    #[inline]
    fn string(
        &mut self,
        quoted: &str,
        is_literal: bool,
        encoder: Option<&dyn OutputEncoder>,
        out: &mut Vec<u8>,
    ) -> Result<(), NotJson> {
        let text: Cow<'_, str> = match is_literal {
            true => quoted[1..quoted.len() - 1].into(),
            false => serde_json::from_str::<String>(quoted)
                .map_err(|_| NotJson("a string is malformed"))?
                .into(),
        };
        let literal = is_literal.then_some(quoted);
        if let (Expected::Name | Expected::NameOrEnd, depth, Some(open)) =
            (self.expected, self.open.len(), self.open.last_mut())
        {
            self.has_fault |= depth == 1 && text == "Fault";
            self.keep = self.fields.as_ref().map_or(Keep::All, |it| it.member(open.keep, &text));
            if self.keep != Keep::Nothing {
                open.separate(out);
                write_string(&text, literal, encoder, out);
                out.push(b':');
            }
            self.expected = Expected::Colon;
        } else {
            if self.enter_value(out) {
                write_string(&text, literal, encoder, out);
            }
            self.leave_value();
        }
        Ok(())
    }

    #[inline]
    fn bare(
        &mut self,
        word: &[u8],
        encoder: Option<&dyn OutputEncoder>,
        out: &mut Vec<u8>,
    ) -> Result<(), NotJson> {
        let non_finite = match word {
            _ if tokens::is_number(word) => None,
            b"true" | b"false" | b"null" => None,
            b"NaN" => Some("NaN"),
            b"Infinity" => Some("Infinity"),
            b"-Infinity" => Some("-Infinity"),
            _ => return Err(NotJson("a value is expected")),
        };
        match (self.enter_value(out), non_finite) {
            (true, Some(text)) => write_string(text, None, encoder, out),
            (true, None) => out.extend_from_slice(word),
            (false, _) => {}
        }
        self.leave_value();
        Ok(())
    }

    fn begin(&mut self, opener: u8, out: &mut Vec<u8>) -> Result<(), NotJson> {
        if self.open.len() == MAX_DEPTH {
            return Err(NotJson("the nesting is too deep"));
        }
        if self.enter_value(out) {
            out.push(opener);
        }
        let (closer, expected, keep) = match (opener, self.keep) {
            (b'{', keep) => (b'}', Expected::NameOrEnd, keep),
            (_, Keep::Envelope) => (b']', Expected::ValueOrEnd, Keep::All),
            (_, keep) => (b']', Expected::ValueOrEnd, keep),
        };
        self.expected = expected;
        self.open.push(Open { closer, keep, has_written: false });
        Ok(())
    }

    fn end(&mut self, closer: u8, out: &mut Vec<u8>) -> Result<(), NotJson> {
        let open = self.open.pop().filter(|open| open.closer == closer);
        if open.ok_or(NotJson("the brackets do not match"))?.keep != Keep::Nothing {
            out.push(closer);
        }
        self.leave_value();
        Ok(())
    }

    /// Returns whether the value is to be written.
    #[inline]
    fn enter_value(&mut self, out: &mut Vec<u8>) -> bool {
        if let Some(array) = self.open.last_mut().filter(|open| open.closer == b']') {
            self.keep = array.keep;
            if self.keep != Keep::Nothing {
                array.separate(out);
            }
        }
        self.keep != Keep::Nothing
    }

    #[inline]
    fn leave_value(&mut self) {
        self.expected = if self.open.is_empty() { Expected::Nothing } else { Expected::CommaOrEnd };
    }
}

impl Open {
    #[inline]
    fn separate(&mut self, out: &mut Vec<u8>) {
        if std::mem::replace(&mut self.has_written, true) {
            out.push(b',');
        }
    }
}

/// `literal` is the text in its quotes, if it needs no escape.
#[inline]
fn write_string(
    text: &str,
    literal: Option<&str>,
    encoder: Option<&dyn OutputEncoder>,
    out: &mut Vec<u8>,
) {
    match (encoder.map_or(text.into(), |encoder| encoder.encode(text)), literal) {
        (Cow::Borrowed(same), Some(quoted)) if std::ptr::eq(same, text) => {
            out.extend_from_slice(quoted.as_bytes())
        }
        // Writing a string to a vector cannot fail.
        (encoded, _) => drop(serde_json::to_writer(out, &encoded)),
    }
}
