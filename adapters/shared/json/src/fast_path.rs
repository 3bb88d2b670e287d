//! The transcoder's fast paths, which take a whole member at a time.
//!
//! Each handles only what is common and valid. It leaves everything else, including every error, to
//! the transcoder's general path, which takes one token at a time.

use axle_domain::ports::OutputEncoder;

use crate::fields::Selection;
use crate::grammar::{Expected, ParserState};
use crate::rewrite::Rewriter;
use crate::tokens::{after_number, after_plain_string, after_white_space, copy_start};

/// Transcodes the start of `bytes` when no fields are selected, and returns the rest. It stops at
/// top-level member names, so that the caller can look for `Fault`.
pub(crate) fn copy<'a>(
    parser: &mut ParserState,
    bytes: &'a [u8],
    rewriter: Option<&Rewriter>,
    encoder: &dyn OutputEncoder,
    out: &mut Vec<u8>,
) -> &'a [u8] {
    // The loop works on a local copy, which the compiler can keep in registers.
    let mut state = *parser;
    let mut rest = bytes;
    loop {
        let run = rest;
        while scan_member(&mut state, &mut rest).is_some() {}
        copy_start(run, run.len() - rest.len(), out);

        match rest {
            [b' ' | b'\t' | b'\r' | b'\n', ..] => rest = after_white_space(rest),
            [b'"', ..] if state.expects_value() || (state.expects_name() && state.depth > 1) => {
                let Some(after) =
                    rewriter.and_then(|rewriter| rewriter.rewrite(rest, encoder, out))
                else {
                    break;
                };
                state.expected =
                    if state.expects_value() { Expected::CommaOrEnd } else { Expected::Colon };
                rest = after;
            }
            _ => break,
        }
    }
    *parser = state;
    rest
}

/// Advances past one member or item that needs no change, or returns `None` where that ends. The steps
/// are in the order of a member's parts (name, colon, value, comma), which suits branch prediction.
#[inline(always)]
fn scan_member(state: &mut ParserState, rest: &mut &[u8]) -> Option<()> {
    if state.expects_name()
        && state.depth > 1
        && let [b'"', name @ ..] = rest
    {
        *rest = after_plain_string(name)?;
        state.expected = Expected::Colon;
        *rest = rest.strip_prefix(b":")?;
        state.expected = Expected::Value;
    }
    if state.expects_value()
        && let Some(after) = after_plain_scalar(rest)
    {
        *rest = after;
        state.expected = Expected::CommaOrEnd;
        if let [b',', after @ ..] = after {
            state.advance(b',')?;
            *rest = after;
            return Some(());
        }
    }
    let (&punctuation, after) = rest.split_first()?;
    state.advance(punctuation)?;
    *rest = after;
    Some(())
}

/// Filters the members at the start of `bytes` whose names and values are plain scalars, and returns
/// the rest. The parser must expect a name, below the top level.
pub(crate) fn select<'a>(
    parser: &mut ParserState,
    mut bytes: &'a [u8],
    selection: &mut Selection,
    out: &mut Vec<u8>,
) -> &'a [u8] {
    while let Some((name, after)) = plain_member(bytes) {
        if selection.keeps_name(name, out) {
            copy_start(bytes, bytes.len() - after.len(), out);
        }
        let [b',', next @ ..] = after else {
            parser.expected = Expected::CommaOrEnd;
            return after;
        };
        parser.expected = Expected::Name;
        bytes = next;
    }
    bytes
}

/// Reads `"NAME":SCALAR`, and returns the name and the bytes after the scalar.
#[inline(always)]
fn plain_member(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let name = bytes.strip_prefix(b"\"")?;
    let after_name = after_plain_string(name)?;
    let after_value = after_plain_scalar(after_name.strip_prefix(b":")?)?;
    Some((&name[..name.len() - after_name.len() - 1], after_value))
}

#[inline(always)]
fn after_plain_scalar(bytes: &[u8]) -> Option<&[u8]> {
    match bytes.split_first()? {
        (b'"', string) => after_plain_string(string),
        // A number that reaches the end of a chunk may continue in the next chunk.
        (..=b'9', _) => after_number(bytes).filter(|rest| !rest.is_empty()),
        _ => (bytes.strip_prefix(b"true"))
            .or_else(|| bytes.strip_prefix(b"false"))
            .or_else(|| bytes.strip_prefix(b"null")),
    }
}
