//! The state machine of JSON's grammar, which tracks which token may come next.

use crate::MAX_DEPTH;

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
}
