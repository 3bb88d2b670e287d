//! The transcoder's fast paths, which take a whole member at a time.
//!
//! Each handles only what is common and valid. It leaves everything else, including every error, to
//! the transcoder's general path, which takes one token at a time. Both stop at top-level member
//! names, so that the general path can look for `Fault`.

use axle_domain::ports::OutputEncoder;

use crate::chunk::Chunk;
use crate::fields::Selection;
use crate::grammar::{Expected, ParserState};
use crate::rewrite::Rewriter;

/// Transcodes a chunk from `start` when no fields are selected, and returns where it stopped.
#[inline(never)]
pub(crate) fn copy(
    parser: &mut ParserState,
    chunk: Chunk<'_>,
    start: usize,
    rewriter: Option<&Rewriter>,
    encoder: &dyn OutputEncoder,
    out: &mut Vec<u8>,
) -> usize {
    let mut copier = Copier { state: *parser, chunk, position: start, copied: start, out };
    loop {
        if copier.state.expects_name() && copier.state.depth > 1 {
            while copier.member().is_some() {}
        } else if copier.state.expects_value()
            && let Some(end) = chunk.after_verbatim_scalar(copier.position)
        {
            copier.advance_to(end, Expected::CommaOrEnd);
        }
        match chunk.byte(copier.position) {
            b' ' | b'\t' | b'\r' | b'\n' => copier.drop_white_space(),
            b'"' => {
                let Some(rewriter) = rewriter else { break };
                if copier.rewrite(rewriter, encoder).is_none() {
                    break;
                }
            }
            punctuation => {
                if copier.state.advance(punctuation).is_none() {
                    break;
                }
                copier.position += 1;
            }
        }
    }
    copier.flush();
    *parser = copier.state;
    copier.position
}

/// Advances through a chunk, and copies each run of bytes that needs no change in one piece.
struct Copier<'a> {
    state: ParserState,
    chunk: Chunk<'a>,
    position: usize,
    /// The position up to which the chunk has been written or dropped.
    copied: usize,
    out: &'a mut Vec<u8>,
}

// The methods are all inlined, so that the compiler can keep the fields in registers.
impl Copier<'_> {
    /// Advances past `"NAME":SCALAR,` or as much of it as needs no change.
    #[inline(always)]
    fn member(&mut self) -> Option<()> {
        self.advance_to(self.chunk.after_verbatim_string(self.position)?, Expected::Colon);
        self.separator(b':', Expected::Value)?;
        self.advance_to(self.chunk.after_verbatim_scalar(self.position)?, Expected::CommaOrEnd);
        self.separator(b',', Expected::Name)
    }

    /// Advances past a colon or a comma, and any white space after it.
    #[inline(always)]
    fn separator(&mut self, separator: u8, next: Expected) -> Option<()> {
        if self.chunk.byte(self.position) != separator {
            return None;
        }
        self.advance_to(self.position + 1, next);
        if self.chunk.byte(self.position) <= b' ' {
            self.drop_white_space();
        }
        Some(())
    }

    #[inline(always)]
    fn advance_to(&mut self, position: usize, expected: Expected) {
        self.position = position;
        self.state.expected = expected;
    }

    #[inline(always)]
    fn drop_white_space(&mut self) {
        self.flush();
        self.position = self.chunk.after_white_space(self.position);
        self.copied = self.position;
    }

    /// Writes the encoded form of a string that cannot be copied as it is.
    #[inline(always)]
    fn rewrite(&mut self, rewriter: &Rewriter, encoder: &dyn OutputEncoder) -> Option<()> {
        let next = match self.state.expected {
            Expected::Value | Expected::ValueOrEnd => Expected::CommaOrEnd,
            Expected::Name | Expected::NameOrEnd if self.state.depth > 1 => Expected::Colon,
            _ => return None,
        };
        self.flush();
        self.position = rewriter.rewrite(self.chunk, self.position, encoder, self.out)?;
        self.copied = self.position;
        self.state.expected = next;
        Some(())
    }

    #[inline(always)]
    fn flush(&mut self) {
        self.chunk.copy(self.copied..self.position, self.out);
        self.copied = self.position;
    }
}

/// Filters a chunk by the selected fields from `position`, and returns where it stopped.
#[inline(never)]
pub(crate) fn select(
    parser: &mut ParserState,
    chunk: Chunk<'_>,
    mut position: usize,
    selection: &mut Selection,
    out: &mut Vec<u8>,
) -> usize {
    loop {
        if parser.expects_name() && parser.depth > 1 {
            while let Some((name, end)) = verbatim_member(chunk, position) {
                if selection.keeps_name(name, out) {
                    chunk.copy(position..end, out);
                }
                if chunk.byte(end) != b',' {
                    (parser.expected, position) = (Expected::CommaOrEnd, end);
                    break;
                }
                (parser.expected, position) = (Expected::Name, end + 1);
            }
        }
        let punctuation = chunk.byte(position);
        if parser.advance(punctuation).is_none() {
            return position;
        }
        if selection.keeps_punctuation(punctuation, out) {
            out.push(punctuation);
        }
        position += 1;
    }
}

/// Reads `"NAME":SCALAR` if it needs no change, and returns the name and the end of the scalar.
#[inline(always)]
fn verbatim_member(chunk: Chunk<'_>, start: usize) -> Option<(&[u8], usize)> {
    let colon = chunk.after_verbatim_string(start)?;
    if chunk.byte(colon) != b':' {
        return None;
    }
    Some((chunk.bytes.get(start + 1..colon - 1)?, chunk.after_verbatim_scalar(colon + 1)?))
}
