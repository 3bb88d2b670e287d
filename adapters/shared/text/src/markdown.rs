//! Keeps plain text plain where it is read as Markdown.

/// Descriptions are Markdown, in which plain text could become a link, an image or a tag.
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
