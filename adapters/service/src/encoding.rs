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
