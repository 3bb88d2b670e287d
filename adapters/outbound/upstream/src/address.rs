//! A backend's URL, and how it is redacted from the faults that clients see.

use std::borrow::Cow;
use std::ops::Range;

use axle_json::Value;
use hyper::Uri;
use serde::Deserialize;

const PLACEHOLDER: &str = "{operation}";
const HIDDEN: &str = "[backend]";

/// The value of `forward`.
#[derive(Clone, Deserialize)]
#[serde(try_from = "String")]
pub struct Address {
    template: String,
    pub is_https: bool,
    /// The parts of the URL that clients must not see, in lower case. A word of a fault that
    /// contains one of them is replaced.
    private_parts: Vec<String>,
}

impl Address {
    pub fn of_operation(&self, name: &str) -> Result<Uri, String> {
        let url = self.template.replace(PLACEHOLDER, name).parse();
        url.map_err(|_| format!("{name:?} cannot name an operation in a URL"))
    }

    /// Returns the URL without its query, which may hold a key.
    pub fn shown(&self) -> &str {
        self.template.split('?').next().unwrap_or_default()
    }

    pub fn query(&self) -> &str {
        self.template.split_once('?').map_or("", |(_, query)| query)
    }

    pub fn hide_in(&self, value: &mut Value<'_>) {
        match value {
            Value::Quoted(text) => self.hide(text),
            Value::Array(items) => items.iter_mut().for_each(|item| self.hide_in(item)),
            Value::Object(members) => {
                for (name, value) in members {
                    self.hide(name);
                    self.hide_in(value);
                }
            }
            Value::Null | Value::Bare(_) => {}
        }
    }

    fn hide(&self, text: &mut Cow<'_, str>) {
        let is_break = |c: char| c.is_whitespace() || "\"'<>()".contains(c);
        let hide_word = |piece| {
            let word = str::trim_end_matches(piece, is_break);
            let lower = word.to_ascii_lowercase();
            let is_in_word = |part: &String| {
                let mut places = lower.match_indices(part);
                places.any(|(at, _)| stands_alone(&lower, at..at + part.len()))
            };
            [
                if self.private_parts.iter().any(is_in_word) { HIDDEN } else { word },
                &piece[word.len()..],
            ]
        };
        *text = text.split_inclusive(is_break).flat_map(hide_word).collect::<String>().into();
    }
}

impl TryFrom<String> for Address {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let template = text.trim().to_owned();
        let sample = |name| template.replace(PLACEHOLDER, name).parse::<Uri>().ok();
        let url = sample("a").filter(|url| matches!(url.scheme_str(), Some("http" | "https")));
        let url = url.ok_or("`forward` must be an http:// or https:// URL")?;
        let authority = match url.authority() {
            Some(found) if found.as_str().contains('@') => {
                return Err("`forward` cannot hold a password; use `authorization_file`");
            }
            Some(found) if sample("b").is_none_or(|other| other.authority() != Some(found)) => {
                return Err("`forward` cannot have {operation} in its host");
            }
            Some(found) if found.port().is_some() || found.as_str() == found.host() => found,
            _ => return Err("`forward` has a bad host or port"),
        };

        let (host, is_https) = (authority.host(), url.scheme_str() == Some("https"));
        let port = authority.port_u16().unwrap_or(if is_https { 443 } else { 80 });
        // A host like `orders` is also a plain word, so it counts only as part of an address.
        let mut private_parts = if host.contains(['.', ':']) {
            vec![host.trim_matches(['[', ']']).to_owned()]
        } else {
            vec![format!("//{host}"), format!("{host}:{port}")]
        };
        let query = template.split_once('?').map_or("", |(_, query)| query);
        let fixed =
            query.split('&').filter(|pair| pair.contains('=') && !pair.contains(PLACEHOLDER));
        private_parts.extend(fixed.map(str::to_owned));
        for part in &mut private_parts {
            part.make_ascii_lowercase();
        }
        Ok(Self { template, is_https, private_parts })
    }
}

/// `10.0.0.1` is not in `10.0.0.12`.
fn stands_alone(word: &str, Range { start, end }: Range<usize>) -> bool {
    let is_plain = |c: char| c.is_ascii_alphanumeric();
    let runs_on = |left: &str, right: &str| left.ends_with(is_plain) && right.starts_with(is_plain);
    !runs_on(&word[..start], &word[start..]) && !runs_on(&word[..end], &word[end..])
}

#[cfg(test)]
mod tests {
    use super::*;

    fn hidden(forward: &str, text: &str) -> String {
        let mut text = Cow::Borrowed(text);
        Address::try_from(forward.to_owned()).unwrap().hide(&mut text);
        text.into_owned()
    }

    #[test]
    fn the_address_is_hidden_in_every_spelling_and_nothing_else_is() {
        let text = "no orders at HTTP://Orders/x, (orders:80) or /x?key=k1 but é orders:8080";
        assert_eq!(
            hidden("http://orders/x?key=k1", text),
            "no orders at [backend] ([backend]) or [backend] but é orders:8080"
        );
        let text = "10.0.0.1, 10.0.0.12 and \"http://10.0.0.1:90/a\"";
        assert_eq!(hidden("http://10.0.0.1:90", text), "[backend] 10.0.0.12 and \"[backend]\"");
    }
}
