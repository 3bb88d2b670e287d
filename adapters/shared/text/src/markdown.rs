//! Escapes plain text for use in Markdown.

/// Escapes Markdown's special characters, and replaces control characters with spaces. Descriptions
/// are rendered as Markdown, where plain text could otherwise become a link, an image or a tag.
pub fn as_markdown(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for c in text.chars() {
        if "\\`*_[]<>&#|~!:+=@".contains(c) {
            escaped.push('\\');
        }
        escaped.push(if c.is_control() { ' ' } else { c });
    }
    escaped
}
