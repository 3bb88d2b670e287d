//! Reads single cells.

pub(crate) fn is_null(cell: &str) -> bool {
    ["", "NULL", "null", "\\N", "{NULL}"].contains(&cell.trim())
}

pub(crate) fn text(cell: &str) -> Option<String> {
    (!is_null(cell)).then(|| cell.trim().to_owned())
}

/// Splits a list of authorities, as `string_agg`, `array_agg` or a person would write it.
pub(crate) fn authorities(cell: &str) -> Vec<String> {
    let mut names = Vec::new();
    for item in cell.split(|c| ",;|{}[]\"\n".contains(c)).filter(|item| !is_null(item)) {
        // Spaces separate names only if each starts with `ROLE_`. `Super Admin` is one name, and
        // must not make its user an administrator.
        if item.split_whitespace().all(|word| word.starts_with("ROLE_")) {
            names.extend(item.split_whitespace().map(str::to_owned));
        } else {
            names.push(item.trim().to_owned());
        }
    }
    names
}

/// Returns the form in which a cell is counted and compared as a code. A null is empty, and MySQL's
/// `bit(1)` is a digit.
pub(crate) fn code(cell: &str) -> String {
    let word = cell.trim().to_lowercase();
    match word.as_str() {
        _ if is_null(cell) => String::new(),
        "\u{1}" | "\\1" | "\\x01" | "b'1'" | "0x01" => "1".to_owned(),
        "\0" | "\\0" | "\\x00" | "b'0'" | "0x00" => "0".to_owned(),
        _ => word,
    }
}

/// Parses a [`code`] as a boolean. An empty cell is neither true nor false.
pub(crate) fn boolean(code: &str) -> Option<bool> {
    match code {
        "true" | "t" | "yes" | "y" | "1" => Some(true),
        "false" | "f" | "no" | "n" | "0" => Some(false),
        _ => None,
    }
}
