//! The state machine of JSON's grammar, which tracks which token may come next.

use crate::MAX_DEPTH;
use crate::tokens::{after_number, after_plain_string};

const _: () = assert!(MAX_DEPTH <= u64::BITS as usize);

/// The parser's state between two tokens.
#[derive(Clone, Copy, Default)]
pub(crate) struct ParserState {
    pub(crate) expected: Expected,
    pub(crate) depth: usize,
    /// A stack with one bit for each open bracket, the innermost in the lowest bit. The bit is 1
    /// for an object and 0 for an array.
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
    /// A comma or a closing bracket. At depth 0 the document is complete, and neither is allowed.
    CommaOrEnd,
}

impl ParserState {
    pub(crate) fn is_complete(&self) -> bool {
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

    /// Advances past a bracket, a colon or a comma. If it is not allowed here, this returns `None`
    /// and leaves the state unchanged.
    #[inline(always)]
    pub(crate) fn advance(&mut self, punctuation: u8) -> Option<()> {
        use Expected::{Colon, CommaOrEnd, Name, NameOrEnd, Value, ValueOrEnd};
        let in_object = self.objects & 1 == 1;
        self.expected = match (punctuation, self.expected) {
            (b':', Colon) => Value,
            (b',', CommaOrEnd) if in_object => Name,
            (b',', CommaOrEnd) if self.depth > 0 => Value,
            (b'{' | b'[', Value | ValueOrEnd) if self.depth < MAX_DEPTH => {
                self.depth += 1;
                self.objects = self.objects << 1 | u64::from(punctuation == b'{');
                if punctuation == b'{' { NameOrEnd } else { ValueOrEnd }
            }
            (b'}' | b']', CommaOrEnd | NameOrEnd | ValueOrEnd)
                if self.depth > 0 && in_object == (punctuation == b'}') =>
            {
                self.depth -= 1;
                self.objects >>= 1;
                CommaOrEnd
            }
            _ => return None,
        };
        Some(())
    }

    /// The fast path: advances past the leading bytes that are valid and can be copied to the
    /// output unchanged, and returns their number. It leaves everything else, including errors, to
    /// the caller. It also stops at top-level member names, so that the caller can look for
    /// `Fault`.
    pub(crate) fn scan_verbatim(&mut self, bytes: &[u8]) -> usize {
        // The loop works on local copies, which the compiler can keep in registers.
        let mut state = *self;
        let mut rest = bytes;
        while state.scan_member(&mut rest).is_some() {}
        *self = state;
        bytes.len() - rest.len()
    }

    /// Advances past one member or item, or returns `None` where the fast path ends. The steps are
    /// in the order of a member's parts (name, colon, value, comma), which suits branch prediction.
    #[inline(always)]
    fn scan_member(&mut self, rest: &mut &[u8]) -> Option<()> {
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
                self.advance(b',')?;
                *rest = after;
                return Some(());
            }
        }
        let (&punctuation, after) = rest.split_first()?;
        self.advance(punctuation)?;
        *rest = after;
        Some(())
    }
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
