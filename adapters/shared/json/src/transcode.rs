//! Validates, encodes and writes a reply in one pass, without a tree, as its chunks arrive.
//!
//! It accepts the same documents and produces the same bytes as [`read_reply`] followed by
//! [`write`](crate::write). A property test compares the two.

use std::borrow::Cow;
use std::ops::Range;

use axle_domain::ports::OutputEncoder;
use serde::de::IgnoredAny;

use crate::chunk::{Chunk, Stops};
use crate::escape::write_string;
use crate::fields::Selection;
use crate::grammar::{Expected, ParserState};
use crate::rewrite::Rewriter;
use crate::tokens::{self, Scan};
use crate::{Fields, Value, fast_path, read_reply};

/// The streaming state for one JSON document.
pub struct Transcoder {
    state: ParserState,
    selection: Option<Selection>,
    rewriter: Rewriter,
    /// The start of a token that the previous chunk left incomplete.
    partial_token: Vec<u8>,
    /// How many bytes of `partial_token` have already been scanned for the token's end.
    scanned: usize,
    has_fault: bool,
    /// The offset in the output at which the value of the top-level member `response` starts.
    response_start: Option<usize>,
    /// The offset at which that value ends, if another member follows it.
    response_end: Option<usize>,
}

/// Why a reply is not valid JSON. The message never quotes the reply.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct NotJson(&'static str);

const BAD_STRING: NotJson = NotJson("a string is malformed, or not UTF-8");

impl Transcoder {
    pub fn new(fields: Option<Fields>) -> Self {
        Self {
            state: ParserState::default(),
            selection: fields.map(Selection::new),
            rewriter: Rewriter::default(),
            partial_token: Vec::new(),
            scanned: 0,
            has_fault: false,
            response_start: None,
            response_end: None,
        }
    }

    /// Processes a chunk, and appends the tokens that it completes to `out`. Every call must
    /// have the same encoder. After an error, the transcoder must not be used again.
    pub fn push(
        &mut self,
        mut chunk: &[u8],
        encoder: &dyn OutputEncoder,
        out: &mut Vec<u8>,
    ) -> Result<(), NotJson> {
        let mut partial_token = std::mem::take(&mut self.partial_token);
        // The incomplete token is finished first. The chunk is copied in growing steps, so that
        // little more is copied than the token needs.
        while !partial_token.is_empty() && !chunk.is_empty() {
            let (more, rest) = chunk.split_at(chunk.len().min(partial_token.len() + 32));
            partial_token.extend_from_slice(more);
            let unconsumed =
                partial_token.len() - self.transcode_tokens(&partial_token, encoder, out)?;
            if unconsumed <= more.len() {
                chunk = &chunk[more.len() - unconsumed..];
                partial_token.clear();
            } else {
                chunk = rest;
            }
        }
        if partial_token.is_empty() {
            partial_token.extend_from_slice(&chunk[self.transcode_tokens(chunk, encoder, out)?..]);
        }
        self.partial_token = partial_token;
        Ok(())
    }

    /// Ends the input, and fails if the document is incomplete.
    pub fn finish(
        &mut self,
        encoder: &dyn OutputEncoder,
        out: &mut Vec<u8>,
    ) -> Result<(), NotJson> {
        self.push(b" ", encoder, out)?;
        if self.is_whole() {
            Ok(())
        } else {
            Err(NotJson("the text ends before the document does"))
        }
    }

    /// Returns whether the document is complete. Later input other than white space is still an
    /// error.
    pub fn is_whole(&self) -> bool {
        self.state.is_complete()
    }

    /// Returns whether the input so far has been only white space.
    pub fn is_blank(&self) -> bool {
        self.state.expects_value() && self.state.depth == 0 && self.partial_token.is_empty()
    }

    /// Returns whether a top-level member named `Fault` has been read.
    pub fn has_fault(&self) -> bool {
        self.has_fault
    }

    /// Returns where the value of the top-level member `response` is in `out`, which must hold all
    /// the output of a complete document. If the member is repeated, the last one counts.
    pub fn response_range(&self, out: &[u8]) -> Option<Range<usize>> {
        let closing_brace = out.len().checked_sub(1)?;
        Some(self.response_start?..self.response_end.unwrap_or(closing_brace))
    }

    /// Returns the number of bytes buffered for an incomplete token.
    pub fn held(&self) -> usize {
        self.partial_token.len()
    }

    /// Transcodes every complete token, and returns the number of bytes consumed. The remaining
    /// bytes are the start of an incomplete token.
    fn transcode_tokens(
        &mut self,
        bytes: &[u8],
        encoder: &dyn OutputEncoder,
        out: &mut Vec<u8>,
    ) -> Result<usize, NotJson> {
        let keeps_plain_text = encoder.keeps_plain_text();
        let encodes_each_character = encoder.encodes_each_character();
        let mut stops = None;
        let mut position = 0;
        loop {
            // The fast paths are skipped while a token is incomplete, or they would rescan a long
            // token for every chunk.
            if keeps_plain_text && self.scanned == 0 {
                let stops = stops.get_or_insert_with(|| {
                    if encodes_each_character {
                        Stops::at_special_characters(bytes)
                    } else {
                        Stops::outside_plain_text(bytes)
                    }
                });
                let chunk = Chunk::new(bytes, stops);
                let state = &mut self.state;
                let rewriter = encodes_each_character.then_some(&self.rewriter);
                position = match &mut self.selection {
                    None => fast_path::copy(state, chunk, position, rewriter, encoder, out),
                    Some(selection) => fast_path::select(state, chunk, position, selection, out),
                };
            }
            match self.token(&bytes[position..], encoder, out)? {
                Scan::Complete(length) => position += length,
                Scan::Partial(scanned) => {
                    self.scanned = scanned;
                    return Ok(position);
                }
            }
        }
    }

    /// Transcodes the first token of `bytes`, if it is complete.
    fn token(
        &mut self,
        bytes: &[u8],
        encoder: &dyn OutputEncoder,
        out: &mut Vec<u8>,
    ) -> Result<Scan, NotJson> {
        let state = &mut self.state;
        let scanned = std::mem::take(&mut self.scanned);
        match *bytes {
            [] => Ok(Scan::Partial(0)),
            [b' ' | b'\t' | b'\r' | b'\n', ..] => {
                Ok(Scan::Complete(bytes.len() - tokens::after_white_space(bytes).len()))
            }
            [punctuation @ (b'{' | b'}' | b'[' | b']' | b':' | b','), ..] => {
                state.advance(punctuation).ok_or(NotJson(
                    "a bracket, colon or comma is out of place, or nested too deeply",
                ))?;
                if self
                    .selection
                    .as_mut()
                    .is_none_or(|selection| selection.keeps_punctuation(punctuation, out))
                {
                    out.push(punctuation);
                }
                Ok(Scan::Complete(1))
            }
            [b'"', ..] if state.expects_value() || state.expects_name() => {
                let scan = tokens::string(bytes, scanned);
                if let Scan::Complete(length) = scan {
                    self.quoted(&bytes[..length], encoder, out)?;
                }
                Ok(scan)
            }
            _ if state.expects_value() => {
                let scan = tokens::bare(bytes, scanned);
                if let Scan::Complete(length) = scan {
                    self.bare(&bytes[..length], encoder, out)?;
                }
                Ok(scan)
            }
            _ => Err(NotJson("a character is out of place")),
        }
    }

    /// Transcodes a complete string, which is a name or a value.
    fn quoted(
        &mut self,
        quoted: &[u8],
        encoder: &dyn OutputEncoder,
        out: &mut Vec<u8>,
    ) -> Result<(), NotJson> {
        if self.state.expects_name() {
            self.name(&unquoted(quoted)?, encoder, out);
        } else if !self.advance_past_value(out) {
            check_string(quoted)?;
        } else if !self.rewrite(quoted, encoder, out) {
            write_string(&encoder.encode(&unquoted(quoted)?), out);
        }
        Ok(())
    }

    /// Writes a string without decoding it, and returns whether that was possible.
    fn rewrite(&self, quoted: &[u8], encoder: &dyn OutputEncoder, out: &mut Vec<u8>) -> bool {
        if !encoder.encodes_each_character() {
            return false;
        }
        let stops = Stops::at_special_characters(quoted);
        self.rewriter.rewrite(Chunk::new(quoted, &stops), 0, encoder, out).is_some()
    }

    fn name(&mut self, name: &str, encoder: &dyn OutputEncoder, out: &mut Vec<u8>) {
        self.state.expected = Expected::Colon;
        let is_kept = self
            .selection
            .as_mut()
            .is_none_or(|selection| selection.keeps_name(name.as_bytes(), out));
        if !is_kept {
            return;
        }
        let name_start = out.len();
        write_string(&encoder.encode(name), out);

        // A selection always keeps `Fault` and `response`, so neither is missed here.
        if self.state.depth == 1 {
            self.has_fault |= name == "Fault";
            if name == "response" {
                // The value starts after the colon.
                self.response_start = Some(out.len() + 1);
                self.response_end = None;
            } else if self.response_start.is_some() && self.response_end.is_none() {
                // The value ended before the comma.
                self.response_end = Some(name_start.saturating_sub(1));
            }
        }
    }

    fn bare(
        &mut self,
        word: &[u8],
        encoder: &dyn OutputEncoder,
        out: &mut Vec<u8>,
    ) -> Result<(), NotJson> {
        match word {
            b"NaN" => self.quoted(br#""NaN""#, encoder, out)?,
            b"Infinity" => self.quoted(br#""Infinity""#, encoder, out)?,
            b"-Infinity" => self.quoted(br#""-Infinity""#, encoder, out)?,
            _ if matches!(word, b"true" | b"false" | b"null")
                || tokens::after_number(word).is_some_and(<[u8]>::is_empty) =>
            {
                if self.advance_past_value(out) {
                    out.extend_from_slice(word);
                }
            }
            _ => return Err(NotJson("a value is expected")),
        }
        Ok(())
    }

    /// Advances past a scalar value, and returns whether it should be written.
    fn advance_past_value(&mut self, out: &mut Vec<u8>) -> bool {
        self.state.expected = Expected::CommaOrEnd;
        self.selection.as_mut().is_none_or(|selection| selection.keeps_value(out))
    }
}

/// Returns the text of a quoted string, which is borrowed unless the string has escapes.
fn unquoted(quoted: &[u8]) -> Result<Cow<'_, str>, NotJson> {
    let text = if is_literal(quoted) {
        str::from_utf8(&quoted[1..quoted.len() - 1]).ok().map(Cow::Borrowed)
    } else {
        serde_json::from_slice(quoted).ok().map(Cow::Owned).or_else(|| with_lone_surrogates(quoted))
    };
    text.ok_or(BAD_STRING)
}

/// Validates a quoted string without decoding it.
fn check_string(quoted: &[u8]) -> Result<(), NotJson> {
    let text = simdutf8::basic::from_utf8(quoted).or(Err(BAD_STRING))?;
    if is_literal(quoted) || serde_json::from_str::<IgnoredAny>(text).is_ok() {
        Ok(())
    } else {
        Err(BAD_STRING)
    }
}

/// Returns whether a string has neither an escape nor a control character.
fn is_literal(quoted: &[u8]) -> bool {
    // The check uses `&` and never exits early, so that the compiler can vectorise it.
    quoted.iter().fold(true, |all, &byte| all & (byte >= b' ') & (byte != b'\\'))
}

/// Reads a string that serde_json refused. The tree-based parser accepts it if its only defect is
/// half of a surrogate pair.
#[cold]
fn with_lone_surrogates(quoted: &[u8]) -> Option<Cow<'_, str>> {
    match read_reply(str::from_utf8(quoted).ok()?) {
        Ok(Value::Quoted(text)) => Some(text),
        _ => None,
    }
}
