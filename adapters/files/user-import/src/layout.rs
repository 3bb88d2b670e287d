//! Recognises the layouts in which database clients print tables, and files that are no table.

/// Returns whether a line is a rule, such as `----+----`, or a row count, such as `(3 rows)`.
pub(crate) fn is_decoration(line: &str) -> bool {
    let line = line.trim();
    let counted = line.strip_prefix('(').filter(|_| line.ends_with(')'));
    let words = counted.and_then(|text| text.split_once(' '));
    let is_number = |text: &str| text.parse::<u64>().is_ok();
    is_rule(line)
        || words
            .is_some_and(|(count, rest)| is_number(count) && !rest.contains([',', ';', '|', '\t']))
        || line.split_once(' ').is_some_and(|(count, rest)| {
            is_number(count) && (rest.starts_with("rows in set") || rest.starts_with("row in set"))
        })
}

pub(crate) fn is_rule(line: &str) -> bool {
    line.contains("--") && line.chars().all(|c| "-+|,; \t".contains(c))
}

/// Converts columns of fixed width, as sqlcmd prints them, to cells separated by tabs. The rule below
/// the header gives the widths. Returns `None` for any other text.
pub(crate) fn split_fixed_width(text: &str) -> Option<String> {
    let rule = text.lines().skip_while(|line| line.trim().is_empty()).nth(1)?.trim_end();
    if !rule.starts_with('-') || !rule.contains(' ') || rule.contains(|c| c != '-' && c != ' ') {
        return None;
    }
    let is_gap = |column: usize| rule.as_bytes().get(column) == Some(&b' ');
    let mut cells = String::with_capacity(text.len());
    for line in text.lines() {
        if is_decoration(line) {
            cells.push_str(line);
        } else {
            let split = line.chars().enumerate();
            cells
                .extend(split.map(|(column, c)| if c == ' ' && is_gap(column) { '\t' } else { c }));
        }
        cells.push('\n');
    }
    Some(cells)
}

/// Returns what to do with a file that is in a known format other than a table.
pub(crate) fn advice_for_other_format(text: &str) -> Option<&'static str> {
    let mut lines =
        text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
    let first = lines.clone().next()?;
    let is_htpasswd = |line: &str| {
        line.split_once(':').is_some_and(|(_, hash)| !hash.is_empty() && !hash.contains([':', ' ']))
    };
    if first.starts_with('<') {
        Some("this is XML; export the table as CSV")
    } else if first.starts_with(['{', '[']) {
        Some("this is JSON; export the table as CSV")
    } else if lines.all(is_htpasswd) {
        Some(
            "this is an htpasswd file; replace each colon with a comma, and add the first line username,password",
        )
    } else {
        None
    }
}
