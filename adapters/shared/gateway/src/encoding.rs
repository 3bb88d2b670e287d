//! How often the strings of a reply are encoded.

use std::borrow::Cow;

use axle_domain::ports::OutputEncoder;

/// What is done to the strings of a reply.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Encoding {
    #[default]
    Always,
    /// What is encoded already stays so, and the rest is encoded.
    Once,
    Never,
}

/// An encoder, applied as an [`Encoding`] says.
pub(crate) struct Applied<'a>(pub(crate) Encoding, pub(crate) &'a dyn OutputEncoder);

impl OutputEncoder for Applied<'_> {
    fn encode<'a>(&self, text: &'a str) -> Cow<'a, str> {
        match self.0 {
            Encoding::Always => self.1.encode(text),
            // Undoing a doubled `&` cannot make markup, whichever encoder this is.
            Encoding::Once => match self.1.encode(text) {
                encoded if encoded == text => encoded,
                encoded => without_doubling(&encoded).into(),
            },
            Encoding::Never => text.into(),
        }
    }

    fn keeps_plain_text(&self) -> bool {
        self.0 == Encoding::Never || self.1.keeps_plain_text()
    }
}

/// Undoes a backend's encoding. It replaces each reference that [`Encoding::Once`] leaves alone
/// with its character, in one pass, and keeps any other `&`.
pub fn decode_references(text: &str) -> String {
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
fn without_doubling(encoded: &str) -> String {
    let mut pieces = encoded.split("&amp;");
    let mut text = String::with_capacity(encoded.len());
    text.extend(pieces.next());
    for piece in pieces {
        text.push_str(if finishes_a_reference(piece) { "&" } else { "&amp;" });
        text.push_str(piece);
    }
    text
}

/// The references that encoders write: XML's five, and numbers.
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
