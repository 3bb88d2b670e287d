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
