//! Where in a document a reader stands, and so what may come next.

use crate::MAX_DEPTH;
use crate::tokens::{after_number, after_plain_string};

const _: () = assert!(MAX_DEPTH <= u64::BITS as usize);

#[derive(Clone, Copy, Default)]
pub(crate) struct Position {
    pub(crate) expected: Expected,
    pub(crate) depth: usize,
    /// A bit for each open bracket, the innermost lowest. It is set for an object.
    objects: u64,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Expected {
    #[default]
    Value,
    ValueOrEnd,
    Name,
    NameOrEnd,
    Colon,
    /// Once every bracket has closed, neither will do.
    CommaOrEnd,
}

impl Position {
    pub(crate) fn is_whole(&self) -> bool {
        self.expected == Expected::CommaOrEnd && self.depth == 0
    }

    #[inline(always)]
    pub(crate) fn expects_name(&self) -> bool {
        matches!(self.expected, Expected::Name | Expected::NameOrEnd)
    }

    #[inline(always)]
    pub(crate) fn expects_value(&self) -> bool {
        matches!(self.expected, Expected::Value | Expected::ValueOrEnd)
    }

    /// Moves past a bracket, a colon or a comma. `None`, and no move, if it cannot stand here.
    #[inline(always)]
    pub(crate) fn pass(&mut self, mark: u8) -> Option<()> {
        use Expected::{Colon, CommaOrEnd, Name, NameOrEnd, Value, ValueOrEnd};
        let in_object = self.objects & 1 == 1;
        self.expected = match (mark, self.expected) {
            (b':', Colon) => Value,
            (b',', CommaOrEnd) if in_object => Name,
            (b',', CommaOrEnd) if self.depth > 0 => Value,
            (b'{' | b'[', Value | ValueOrEnd) if self.depth < MAX_DEPTH => {
                self.depth += 1;
                self.objects = self.objects << 1 | u64::from(mark == b'{');
                if mark == b'{' { NameOrEnd } else { ValueOrEnd }
            }
            (b'}' | b']', CommaOrEnd | NameOrEnd | ValueOrEnd)
                if self.depth > 0 && in_object == (mark == b'}') =>
            {
                self.depth -= 1;
                self.objects >>= 1;
                CommaOrEnd
            }
            _ => return None,
        };
        Some(())
    }

    /// Moves past all that is valid and would be written as it stands, and returns its length.
    /// It judges nothing else, and stops at the names of the document's own members too.
    pub(crate) fn skim(&mut self, bytes: &[u8]) -> usize {
        // Copies, which stay in registers.
        let (mut position, mut rest) = (*self, bytes);
        while position.skim_member(&mut rest).is_some() {}
        *self = position;
        bytes.len() - rest.len()
    }

    /// The steps follow each other as a member's parts do, which a processor predicts well.
    #[inline(always)]
    fn skim_member(&mut self, rest: &mut &[u8]) -> Option<()> {
        if self.expects_name()
            && self.depth > 1
            && let [b'"', name @ ..] = rest
        {
            *rest = after_plain_string(name)?;
            self.expected = Expected::Colon;
            *rest = rest.strip_prefix(b":")?;
            self.expected = Expected::Value;
        }
        if self.expects_value()
            && let Some(after) = after_plain_scalar(rest)
        {
            *rest = after;
            self.expected = Expected::CommaOrEnd;
            if let [b',', after @ ..] = after {
                return self.pass(b',').map(|()| *rest = after);
            }
        }
        let (&mark, after) = rest.split_first()?;
        self.pass(mark).map(|()| *rest = after)
    }
}

#[inline(always)]
fn after_plain_scalar(bytes: &[u8]) -> Option<&[u8]> {
    match bytes.split_first()? {
        (b'"', string) => after_plain_string(string),
        // A number that reaches the end of a chunk may go on in the next.
        (..=b'9', _) => after_number(bytes).filter(|rest| !rest.is_empty()),
        _ => (bytes.strip_prefix(b"true"))
            .or_else(|| bytes.strip_prefix(b"false"))
            .or_else(|| bytes.strip_prefix(b"null")),
    }
}
