//! Writes text and elements as XML.

use crate::scope::split_prefix;
use crate::{Scope, Tag};

/// Writes parsed elements again as XML that stands alone, declaring each prefix that they use.
#[derive(Default)]
pub struct Copier {
    out: String,
    /// The name of each open element, and the declarations that the output has made so far.
    open: Vec<(String, Scope)>,
}

impl Copier {
    pub fn start(&mut self, tag: &Tag<'_>) {
        let name = qualified(tag.prefix, tag.local);
        let mut declared = self.open.last().map(|(_, scope)| scope.clone()).unwrap_or_default();
        self.out.push('<');
        self.out.push_str(&name);
        self.declare(tag.prefix, tag, &mut declared);
        for attribute in &tag.attributes {
            // A value such as that of `xsi:type` uses a prefix too.
            let (prefix_in_value, _) = split_prefix(&attribute.value);
            for prefix in [attribute.prefix, prefix_in_value] {
                if !prefix.is_empty() {
                    self.declare(prefix, tag, &mut declared);
                }
            }
            self.attribute(&qualified(attribute.prefix, attribute.local), &attribute.value);
        }
        self.out.push('>');
        self.open.push((name, declared));
    }

    pub fn text(&mut self, text: &str) {
        escape_text(text, &mut self.out);
    }

    /// Closes the innermost open element. Returns false if none is open.
    pub fn end(&mut self) -> bool {
        let Some((name, _)) = self.open.pop() else { return false };
        self.out.extend(["</", &name, ">"]);
        true
    }

    /// Returns how many elements are open.
    pub fn depth(&self) -> usize {
        self.open.len()
    }

    /// Returns what has been written.
    pub fn as_str(&self) -> &str {
        &self.out
    }

    fn declare(&mut self, prefix: &str, tag: &Tag<'_>, declared: &mut Scope) {
        let Some(namespace) = tag.scope.namespace(prefix) else { return };
        if declared.namespace(prefix) != Some(namespace) {
            let name = if prefix.is_empty() { "xmlns" } else { &qualified("xmlns", prefix) };
            self.attribute(name, namespace);
            *declared = declared.with(prefix, namespace);
        }
    }

    fn attribute(&mut self, name: &str, value: &str) {
        self.out.extend([" ", name, "=\""]);
        escape_attribute(value, &mut self.out);
        self.out.push('"');
    }
}

/// Appends an element's text. A raw carriage return would be read back as a line feed.
pub fn escape_text(text: &str, out: &mut String) {
    for character in text.chars() {
        match character {
            '&' => out.push_str("&amp;"),
            '<' => out.push_str("&lt;"),
            '>' => out.push_str("&gt;"),
            '\r' => out.push_str("&#13;"),
            other => out.push(other),
        }
    }
}

/// Appends an attribute's value. A raw tab or line end would be read back as a space.
pub fn escape_attribute(text: &str, out: &mut String) {
    for character in text.chars() {
        match character {
            '"' => out.push_str("&quot;"),
            '\'' => out.push_str("&apos;"),
            '\t' => out.push_str("&#9;"),
            '\n' => out.push_str("&#10;"),
            other => escape_text(other.encode_utf8(&mut [0; 4]), out),
        }
    }
}

/// Whether XML 1.0 can carry this character (section 2.2).
pub fn is_xml_char(character: char) -> bool {
    matches!(character, '\t' | '\n' | '\r' | ' '..='\u{fffd}' | '\u{10000}'..)
}

/// Whether this is a name without a colon (XML 1.0, section 2.3).
pub fn is_name(text: &str) -> bool {
    let may_follow = |character: char| {
        may_start_a_name(character)
            || matches!(character, '-' | '.' | '0'..='9' | '\u{b7}')
            || matches!(character, '\u{300}'..='\u{36f}' | '\u{203f}' | '\u{2040}')
    };
    // Nearly all names pass the first test, which decodes no characters.
    text.starts_with(may_start_a_name)
        && (text.bytes().all(|byte| byte.is_ascii_alphanumeric()) || text.chars().all(may_follow))
}

fn may_start_a_name(character: char) -> bool {
    matches!(character,
        'A'..='Z' | '_' | 'a'..='z' | '\u{c0}'..='\u{d6}' | '\u{d8}'..='\u{f6}'
        | '\u{f8}'..='\u{2ff}' | '\u{370}'..='\u{37d}' | '\u{37f}'..='\u{1fff}'
        | '\u{200c}' | '\u{200d}' | '\u{2070}'..='\u{218f}' | '\u{2c00}'..='\u{2fef}'
        | '\u{3001}'..='\u{d7ff}' | '\u{f900}'..='\u{fdcf}' | '\u{fdf0}'..='\u{fffd}'
        | '\u{10000}'..='\u{effff}')
}

fn qualified(prefix: &str, local: &str) -> String {
    if prefix.is_empty() { local.to_owned() } else { format!("{prefix}:{local}") }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Event, Parser};

    #[test]
    fn a_copy_declares_the_prefixes_that_it_inherited() {
        let document = "<r xmlns='d' xmlns:p='n' xmlns:t='m' xmlns:unused='u'>\
                        <a p:type='t:T' b='\"&#10;'>&lt;<p:c/><e xmlns=''/></a></r>";
        let mut parser = Parser::new(document);
        parser.root().unwrap();
        let mut copier = Copier::default();
        loop {
            match parser.next_event().unwrap() {
                Event::Start(tag) => copier.start(&tag),
                Event::Text(text) => copier.text(&text),
                Event::End if copier.end() => {}
                Event::End => break,
            }
        }
        assert_eq!(
            copier.as_str(),
            r#"<a xmlns="d" xmlns:p="n" xmlns:t="m" p:type="t:T" b="&quot;&#10;">&lt;<p:c></p:c><e xmlns=""></e></a>"#
        );
    }
}
