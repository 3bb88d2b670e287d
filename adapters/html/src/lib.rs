//! Output encoders: HTML, and none.

use std::borrow::Cow;

use axle_domain::ports::OutputEncoder;

/// Encodes as the OWASP Java Encoder's `forHtmlContent` does, which Axis2 clients expect.
///
/// The result is safe between tags. Quotes are left alone, so it is not safe in an attribute.
pub struct HtmlEncoder;

/// Leaves text as it is.
pub struct PassThrough;

impl OutputEncoder for HtmlEncoder {
    fn encode<'a>(&self, text: &'a str) -> Cow<'a, str> {
        let mut encoded = String::new();
        let mut copied = 0;
        for (at, c) in text.char_indices() {
            let Some(replacement) = replacement(c) else { continue };
            if copied == 0 {
                encoded.reserve(text.len() + text.len() / 2);
            }
            encoded.push_str(&text[copied..at]);
            encoded.push_str(replacement);
            copied = at + c.len_utf8();
        }
        if copied == 0 { Cow::Borrowed(text) } else { Cow::Owned(encoded + &text[copied..]) }
    }
}

impl OutputEncoder for PassThrough {
    fn encode<'a>(&self, text: &'a str) -> Cow<'a, str> {
        Cow::Borrowed(text)
    }
}

fn replacement(c: char) -> Option<&'static str> {
    match c {
        '&' => Some("&amp;"),
        '<' => Some("&lt;"),
        '>' => Some("&gt;"),
        ' '..='~' | '\t' | '\n' | '\r' | '\u{85}' => None,
        _ if c.is_control() || is_noncharacter(c) => Some(" "),
        _ => None,
    }
}

fn is_noncharacter(c: char) -> bool {
    matches!(c, '\u{fdd0}'..='\u{fdef}') || u32::from(c) & 0xfffe == 0xfffe
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn noncharacters_of_every_plane_become_spaces() {
        assert_eq!(HtmlEncoder.encode("\u{1fffe}\u{10ffff}\u{fdef}\u{fffd}"), "   \u{fffd}");
    }
}
