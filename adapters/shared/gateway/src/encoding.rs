//! Decides what is done to the strings of a reply, from the descriptor and the kind of call.

use std::borrow::Cow;
use std::sync::Arc;

use axle_domain::ports::OutputEncoder;

use crate::{Fault, Reservation};

/// Whether an operation's strings are encoded. It is the descriptor's `encode_output`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Encoding {
    #[default]
    Always,
    /// Character references that the backend wrote are kept, and all other text is encoded.
    Once,
    Never,
}

/// How the reply to one call is to be written. Only the [`Gateway`](crate::Gateway) makes one.
#[derive(Clone, Copy)]
pub struct ResponseContext<'a> {
    pub reservation: &'a Reservation,
    /// The number of copies of a reply that the inbound adapter makes to frame it.
    pub(crate) framing_copies: usize,
    pub(crate) encoder: &'a Arc<dyn OutputEncoder>,
    pub(crate) can_stream: bool,
    /// Whether the call is to a tool whose results are not encoded.
    pub(crate) plain_text: bool,
}

/// What is done to each string of one reply.
pub(crate) enum TextEncoder<'a> {
    Encode(&'a dyn OutputEncoder),
    EncodeOnce(&'a dyn OutputEncoder),
    Keep,
    /// The backend has encoded the text, and the caller wants it plain.
    Decode,
}

impl<'a> ResponseContext<'a> {
    /// Reserves memory for a reply of this size that is read whole and then converted, so that it
    /// is held twice. It waits if the budget is used up.
    pub async fn reserve_for_conversion(self, bytes: usize) -> Result<(), Fault> {
        self.reservation.reserve_reply(bytes, 2 + self.framing_copies).await
    }

    pub(crate) fn text_encoder(self, encoding: Encoding) -> TextEncoder<'a> {
        TextEncoder::new(&**self.encoder, encoding, self.plain_text)
    }
}

impl<'a> TextEncoder<'a> {
    pub(crate) fn new(
        encoder: &'a dyn OutputEncoder,
        encoding: Encoding,
        plain_text: bool,
    ) -> Self {
        match encoding {
            Encoding::Never => Self::Keep,
            Encoding::Always if plain_text => Self::Keep,
            Encoding::Always => Self::Encode(encoder),
            Encoding::Once if plain_text => Self::Decode,
            Encoding::Once => Self::EncodeOnce(encoder),
        }
    }
}

impl OutputEncoder for TextEncoder<'_> {
    fn encode<'a>(&self, text: &'a str) -> Cow<'a, str> {
        match self {
            Self::Encode(encoder) => encoder.encode(text),
            Self::EncodeOnce(encoder) => {
                let encoded = encoder.encode(text);
                // Undoing a doubled `&` cannot make markup, whichever encoder this is.
                if encoded == text { encoded } else { undo_double_encoding(&encoded).into() }
            }
            Self::Keep => text.into(),
            Self::Decode => decode_references(text).into(),
        }
    }

    fn keeps_plain_text(&self) -> bool {
        match self {
            Self::Encode(encoder) | Self::EncodeOnce(encoder) => encoder.keeps_plain_text(),
            Self::Keep | Self::Decode => true,
        }
    }

    fn encodes_each_character(&self) -> bool {
        match self {
            Self::Encode(encoder) => encoder.encodes_each_character(),
            Self::Keep => true,
            // What these do to an `&` depends on the characters after it.
            Self::EncodeOnce(_) | Self::Decode => false,
        }
    }
}

/// Undoes a backend's encoding. It replaces each reference that [`Encoding::Once`] leaves alone
/// with its character, in one pass, and keeps any other `&`.
fn decode_references(text: &str) -> String {
    let mut pieces = text.split('&');
    let mut decoded = String::with_capacity(text.len());
    decoded.extend(pieces.next());
    for piece in pieces {
        if let Some((name, rest)) = piece.split_once(';')
            && let Some(character) = character_named(name)
        {
            decoded.push(character);
            decoded.push_str(rest);
        } else {
            decoded.extend(["&", piece]);
        }
    }
    decoded
}

fn character_named(name: &str) -> Option<char> {
    let numbered = |digits: &str, radix| {
        let code = u32::from_str_radix(digits, radix).ok().filter(|_| !digits.starts_with('+'));
        char::from_u32(code?)
    };
    match name.as_bytes() {
        b"amp" => Some('&'),
        b"lt" => Some('<'),
        b"gt" => Some('>'),
        b"quot" => Some('"'),
        b"apos" => Some('\''),
        [b'#', b'x' | b'X', ..] => numbered(&name[2..], 16),
        [b'#', ..] => numbered(&name[1..], 10),
        _ => None,
    }
}

/// Turns `&amp;lt;` back into `&lt;`.
fn undo_double_encoding(encoded: &str) -> String {
    let mut pieces = encoded.split("&amp;");
    let mut text = String::with_capacity(encoded.len());
    text.extend(pieces.next());
    for piece in pieces {
        text.push_str(if finishes_a_reference(piece) { "&" } else { "&amp;" });
        text.push_str(piece);
    }
    text
}

/// Returns whether the text after an `&` makes it a reference of a kind that encoders write: one of
/// XML's five names, or a number.
fn finishes_a_reference(text: &str) -> bool {
    let Some((name, _)) = text.split_once(';') else { return false };
    let is_number =
        |digits: &str, radix| !digits.is_empty() && digits.chars().all(|c| c.is_digit(radix));
    match name.as_bytes() {
        b"amp" | b"lt" | b"gt" | b"quot" | b"apos" => true,
        [b'#', b'x' | b'X', ..] => is_number(&name[2..], 16),
        [b'#', ..] => is_number(&name[1..], 10),
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn references_are_decoded_once_and_other_text_is_kept() {
        assert_eq!(decode_references("&lt;&gt;&quot;&apos;&#233;&#xE9; &amp;lt;"), "<>\"'éé &lt;");
        let other = "A & B; &nbsp; &#; &#+65; &#xD800; &#99999999999; &amp &";
        assert_eq!(decode_references(other), other);
    }
}
