//! Recognises an element of the form `<name>text</name>`, of which most of a SOAP reply consists.
//!
//! Anything unusual, including every error, is left to quick-xml.

/// An element without attributes, whose content is text that needs no decoding.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Leaf<'a> {
    pub(crate) prefix: &'a str,
    pub(crate) local: &'a str,
    pub(crate) text: &'a str,
    /// The length of the whole element, with both its tags.
    pub(crate) length: usize,
}

impl<'a> Leaf<'a> {
    /// Reads the leaf that `input` starts with, if there is one.
    #[inline]
    pub(crate) fn at_start_of(input: &'a str) -> Option<Self> {
        let tag = input.strip_prefix('<')?;
        let (first, rest) = split_ascii_name(tag)?;
        let (prefix, (local, rest)) = match rest.strip_prefix(':') {
            Some(rest) => (first, split_ascii_name(rest)?),
            None => ("", (first, rest)),
        };
        let name = &tag[..tag.len() - rest.len()];

        let content = rest.strip_prefix('>')?;
        let text_end = content.bytes().position(|byte| matches!(byte, b'<' | b'&' | ..b' '))?;
        let (text, rest) = content.split_at(text_end);
        let rest = rest.strip_prefix("</")?.strip_prefix(name)?.strip_prefix('>')?;
        Some(Self { prefix, local, text, length: input.len() - rest.len() })
    }
}

/// Splits off a name that consists of ASCII letters, digits and underscores.
#[inline]
fn split_ascii_name(input: &str) -> Option<(&str, &str)> {
    if !input.starts_with(|first: char| first.is_ascii_alphabetic()) {
        return None;
    }
    let end = input.bytes().position(|byte| !byte.is_ascii_alphanumeric() && byte != b'_')?;
    Some(input.split_at(end))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_leaf_is_read_up_to_its_end_tag() {
        let leaf = Leaf { prefix: "p", local: "a_1", text: "é >", length: 19 };
        assert_eq!(Leaf::at_start_of("<p:a_1>é ></p:a_1><b/>"), Some(leaf));
    }

    #[test]
    fn anything_else_is_left_to_the_general_parser() {
        for input in [
            "<a>x</b>",
            "<a>x</ab>",
            "<p:a>x</a>",
            "<p:q:a>x</p:q:a>",
            "<1>x</1>",
            "<a b=''>x</a>",
            "<a>&amp;</a>",
            "<a>\r</a>",
            "<a><b/></a>",
            "<a>x</a",
        ] {
            assert_eq!(Leaf::at_start_of(input), None, "{input}");
        }
    }
}
