//! Writes the text of a simple type as a JSON scalar.

use axle_json::write_string;
use axle_xml::Scope;

use crate::simple::{Kind, to_json_number};

/// Writes text as the JSON scalar of its kind. Text that does not fit its type stays a string, so
/// that nothing is lost.
pub(super) fn write(kind: Kind, text: &str, scope: &Scope, out: &mut Vec<u8>) {
    let trimmed = text.trim_ascii();
    if kind.is_number()
        && let Some(number) = to_json_number(trimmed)
    {
        return out.extend(number.as_bytes());
    }
    match (kind, trimmed) {
        (Kind::Boolean, "true" | "1") => out.extend(b"true"),
        (Kind::Boolean, "false" | "0") => out.extend(b"false"),
        (Kind::Float | Kind::Double, "INF" | "+INF") => write_string("Infinity", out),
        (Kind::Float | Kind::Double, "-INF") => write_string("-Infinity", out),
        (Kind::QName, _) if let Some(name) = scope.resolve(trimmed) => {
            write_string(&name.to_string(), out);
        }
        (Kind::Text | Kind::Character, _) => write_string(text, out),
        _ => write_string(trimmed, out),
    }
}
