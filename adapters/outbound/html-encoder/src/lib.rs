//! The output encoders: one that escapes HTML, and one that changes nothing.

use std::borrow::Cow;

use axle_domain::ports::OutputEncoder;

/// For each byte, whether it can be the first UTF-8 byte of a character that is replaced. The
/// encoder decodes a character only where it finds such a byte.
const MAY_CHANGE: [bool; 256] = {
    let mut table = [false; 256];
    let mut byte = 0;
    while byte < table.len() {
        table[byte] = matches!(byte as u8, ..b' ' | b'&' | b'<' | b'>' | 0x7f | 0xc2 | 0xef..);
        byte += 1;
    }
    table
};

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
        for (offset, _) in
            text.bytes().enumerate().filter(|&(_, byte)| MAY_CHANGE[usize::from(byte)])
        {
            let Some(c) = text[offset..].chars().next() else { break };
            let Some(replacement) = replacement(c) else { continue };
            if copied == 0 {
                encoded.reserve(text.len() + text.len() / 2);
            }
            encoded.push_str(&text[copied..offset]);
            encoded.push_str(replacement);
            copied = offset + c.len_utf8();
        }
        if copied == 0 { Cow::Borrowed(text) } else { Cow::Owned(encoded + &text[copied..]) }
    }

    fn keeps_plain_text(&self) -> bool {
        true
    }

    fn encodes_each_character(&self) -> bool {
        true
    }
}

impl OutputEncoder for PassThrough {
    fn encode<'a>(&self, text: &'a str) -> Cow<'a, str> {
        Cow::Borrowed(text)
    }

    fn keeps_plain_text(&self) -> bool {
        true
    }

    fn encodes_each_character(&self) -> bool {
        true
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
    fn the_scan_misses_no_character() {
        let all = || '\0'..=char::MAX;
        let one_by_one: String =
            all().map(|c| replacement(c).map_or(c.into(), String::from)).collect();
        assert!(HtmlEncoder.encode(&String::from_iter(all())) == one_by_one);
    }

    #[test]
    fn noncharacters_of_every_plane_become_spaces() {
        assert_eq!(HtmlEncoder.encode("\u{1fffe}\u{10ffff}\u{fdef}\u{fffd}"), "   \u{fffd}");
    }
}
