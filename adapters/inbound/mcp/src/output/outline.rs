//! Describes a result that is too large to send, so that an agent can ask for a part of it.

use axle_json::Scanner;

const MAX_MEMBERS: usize = 30;
const MAX_NAME_CHARS: usize = 64;

/// Returns one line for each top-level member of a JSON object, or one line for any other value.
pub(super) fn outline(json: &str) -> String {
    if !json.starts_with('{') {
        return format!("It is {}.", describe(json));
    }
    let mut lines = vec!["Its members are:".to_owned()];
    lines.extend(list_members(json, |name, value| {
        let unit = if value.len() == 1 { "byte" } else { "bytes" };
        format!("- {name}: {} {unit}, {}", value.len(), describe(value))
    }));
    lines.join("\n")
}

fn describe(json: &str) -> String {
    let names = |object| list_members(object, |name, _| name).join(", ");
    if json.starts_with('{') {
        return format!("an object with the members {}", names(json));
    }
    let Some(items) = json.strip_prefix('[') else { return "a single value".to_owned() };
    let mut scanner = Scanner::new(items);
    let mut items = std::iter::from_fn(|| scanner.next_value()).peekable();
    let first_object = items.peek().copied().filter(|first| first.starts_with('{'));
    let list = format!("a list of {} items", items.count());
    match first_object {
        Some(first) => format!("{list}, of which the first has the members {}", names(first)),
        None => list,
    }
}

/// Applies `show` to the name and the value of an object's first members.
fn list_members(object: &str, show: impl Fn(String, &str) -> String) -> Vec<String> {
    let mut scanner = Scanner::new(object.strip_prefix('{').unwrap_or_default());
    let mut shown = Vec::new();
    while let Some(name) = scanner.next_inside() {
        if shown.len() == MAX_MEMBERS {
            shown.push("and more".to_owned());
            break;
        }
        let name = Scanner::unquote(name).chars().take(MAX_NAME_CHARS).collect();
        shown.push(show(name, scanner.next_value().unwrap_or_default()));
    }
    shown
}
