//! Validates, encodes and writes a reply in one pass, without a tree, as its chunks arrive.
//!
//! It gives the bytes and the refusals of [`read_reply`](crate::read_reply) and then
//! [`write`](crate::write), which are its oracle.

use std::borrow::Cow;

use axle_domain::ports::OutputEncoder;

use crate::Fields;
use crate::fields::Selection;
use crate::grammar::{Expected, Position};
use crate::tokens::{self, Reach};
use crate::write::write_string;

/// One document on its way through.
pub struct Transcoder {
    position: Position,
    selection: Option<Selection>,
    /// A token that the last chunk cut, and how far it has been searched.
    cut: Vec<u8>,
    searched: usize,
    has_fault: bool,
}

/// Why a reply is refused. It quotes nothing.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct NotJson(&'static str);

impl Transcoder {
    pub fn new(fields: Option<Fields>) -> Self {
        Self {
            position: Position::default(),
            selection: fields.map(Selection::new),
            cut: Vec::new(),
            searched: 0,
            has_fault: false,
        }
    }

    /// Appends to `out` what this chunk completes. After an error, it must not be used again.
    pub fn push(
        &mut self,
        mut chunk: &[u8],
        encoder: &dyn OutputEncoder,
        out: &mut Vec<u8>,
    ) -> Result<(), NotJson> {
        let mut cut = std::mem::take(&mut self.cut);
        // Little more of the chunk is copied than ends the token.
        while !cut.is_empty() && !chunk.is_empty() {
            let (more, rest) = chunk.split_at(chunk.len().min(cut.len() + 32));
            cut.extend_from_slice(more);
            match cut.len() - self.run(&cut, encoder, out)? {
                left if left <= more.len() => {
                    chunk = &chunk[more.len() - left..];
                    cut.clear();
                }
                _ => chunk = rest,
            }
        }
        if cut.is_empty() {
            cut.extend_from_slice(&chunk[self.run(chunk, encoder, out)?..]);
        }
        self.cut = cut;
        Ok(())
    }

    /// Fails unless the document is whole.
    pub fn finish(
        &mut self,
        encoder: &dyn OutputEncoder,
        out: &mut Vec<u8>,
    ) -> Result<(), NotJson> {
        self.push(b" ", encoder, out)?;
        self.is_whole().then_some(()).ok_or(NotJson("the text ends before the document does"))
    }

    /// Whether the document has closed. Anything but white space may yet spoil it.
    pub fn is_whole(&self) -> bool {
        self.position.is_whole()
    }

    /// Whether there has been nothing but white space.
    pub fn is_blank(&self) -> bool {
        self.position.expects_value() && self.position.depth == 0 && self.cut.is_empty()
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
        encoder: &dyn OutputEncoder,
        out: &mut Vec<u8>,
    ) -> Result<usize, NotJson> {
        let may_skim = self.selection.is_none() && encoder.keeps_plain_text();
        let mut rest = bytes;
        loop {
            // A long token would be skimmed again for every chunk that adds to it.
            if may_skim && self.searched == 0 {
                let (same, after) = rest.split_at(self.position.skim(rest));
                out.extend_from_slice(same);
                rest = after;
            }
            match self.token(rest, encoder, out)? {
                Reach::Whole(length) => rest = &rest[length..],
                Reach::Cut(searched) => {
                    self.searched = searched;
                    return Ok(bytes.len() - rest.len());
                }
            }
        }
    }

    /// Takes the token that `bytes` start with, if all of it is there.
    fn token(
        &mut self,
        bytes: &[u8],
        encoder: &dyn OutputEncoder,
        out: &mut Vec<u8>,
    ) -> Result<Reach, NotJson> {
        let (position, searched) = (&mut self.position, std::mem::take(&mut self.searched));
        match *bytes {
            [] => Ok(Reach::Cut(0)),
            [b' ' | b'\t' | b'\r' | b'\n', ..] => Ok(Reach::Whole(1)),
            [mark @ (b'{' | b'}' | b'[' | b']' | b':' | b','), ..] => {
                position.pass(mark).ok_or(NotJson("a mark is out of place, or nested too deep"))?;
                if self.selection.as_mut().is_none_or(|it| it.keeps_mark(mark, out)) {
                    out.push(mark);
                }
                Ok(Reach::Whole(1))
            }
            [b'"', ..] if position.expects_value() || position.expects_name() => {
                let reach = tokens::string(bytes, searched);
                if let Reach::Whole(length) = reach {
                    self.string(&unquoted(&bytes[..length])?, encoder, out);
                }
                Ok(reach)
            }
            _ if position.expects_value() => {
                let reach = tokens::bare(bytes, searched);
                if let Reach::Whole(length) = reach {
                    self.bare(&bytes[..length], encoder, out)?;
                }
                Ok(reach)
            }
            _ => Err(NotJson("a character is out of place")),
        }
    }

    fn string(&mut self, text: &str, encoder: &dyn OutputEncoder, out: &mut Vec<u8>) {
        let is_kept = if self.position.expects_name() {
            self.has_fault |= self.position.depth == 1 && text == "Fault";
            self.position.expected = Expected::Colon;
            self.selection.as_mut().is_none_or(|it| it.keeps_name(text, out))
        } else {
            self.pass_value(out)
        };
        if is_kept {
            write_string(&encoder.encode(text), out);
        }
    }

    fn bare(
        &mut self,
        word: &[u8],
        encoder: &dyn OutputEncoder,
        out: &mut Vec<u8>,
    ) -> Result<(), NotJson> {
        match word {
            b"NaN" => self.string("NaN", encoder, out),
            b"Infinity" => self.string("Infinity", encoder, out),
            b"-Infinity" => self.string("-Infinity", encoder, out),
            _ if matches!(word, b"true" | b"false" | b"null")
                || tokens::after_number(word).is_some_and(<[u8]>::is_empty) =>
            {
                if self.pass_value(out) {
                    out.extend_from_slice(word);
                }
            }
            _ => return Err(NotJson("a value is expected")),
        }
        Ok(())
    }

    /// Returns whether the value is to be written.
    fn pass_value(&mut self, out: &mut Vec<u8>) -> bool {
        self.position.expected = Expected::CommaOrEnd;
        self.selection.as_mut().is_none_or(|it| it.keeps_value(out))
    }
}

fn unquoted(quoted: &[u8]) -> Result<Cow<'_, str>, NotJson> {
    let inside = &quoted[1..quoted.len() - 1];
    let text = match inside.iter().fold(true, |all, &it| all & (it >= b' ') & (it != b'\\')) {
        true => str::from_utf8(inside).ok().map(Cow::Borrowed),
        false => serde_json::from_slice(quoted).ok().map(Cow::Owned),
    };
    text.ok_or(NotJson("a string is malformed, or not UTF-8"))
}
