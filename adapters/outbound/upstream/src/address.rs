//! A backend's URLs, and how they are redacted from the faults that clients see.

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;

use axle_json::Value;
use hyper::Uri;
use hyper::header::HeaderValue;
use serde::de::{self, Deserialize, Deserializer, SeqAccess, Visitor};

const PLACEHOLDER: &str = "{operation}";
const HIDDEN: &str = "[backend]";

/// A call notes the URLs that it has tried in the bits of a `u64`.
const MAX_URLS: usize = u64::BITS as usize;

/// The value of `forward`, which is one URL or a list of them. It is never empty.
pub struct Addresses(Vec<Address>);

/// One URL of a backend.
pub struct Address {
    template: String,
    pub(crate) origin: Origin,
    /// The parts of the URL that clients must not see, in lower case. A word of a fault that
    /// contains one of them is replaced.
    private_parts: Vec<String>,
}

/// The server that a URL names.
#[derive(Clone)]
pub(crate) struct Origin {
    pub(crate) is_https: bool,
    /// A name, or an IP address without brackets.
    pub(crate) host: String,
    pub(crate) port: u16,
    pub(crate) host_header: HeaderValue,
}

impl Addresses {
    pub(crate) fn parse(urls: &[impl AsRef<str>]) -> Result<Self, String> {
        if !(1..=MAX_URLS).contains(&urls.len()) {
            return Err(format!("`forward` must list 1 to {MAX_URLS} URLs"));
        }
        let mut list: Vec<Address> = Vec::new();
        for url in urls {
            let address = Address::try_from(url.as_ref().to_owned())?;
            // Health and metrics know a URL without its query.
            if list.iter().any(|earlier| earlier.shown() == address.shown()) {
                return Err(format!("`forward` lists {} twice", address.shown()));
            }
            list.push(address);
        }
        Ok(Self(list))
    }

    pub fn iter(&self) -> impl Iterator<Item = &Address> {
        self.0.iter()
    }

    pub fn any_is_https(&self) -> bool {
        self.iter().any(|address| address.origin.is_https)
    }

    /// Returns the path and query of an operation at each URL.
    pub fn targets_of(&self, operation: &str) -> Result<Vec<Uri>, String> {
        let target = |address: &Address| {
            target_of(&address.template.replace(PLACEHOLDER, operation).parse().ok()?)
        };
        let targets = self.iter().map(target).collect::<Option<_>>();
        targets.ok_or_else(|| format!("{operation:?} cannot name an operation in a URL"))
    }

    /// Hides every URL, because a server may name its peers.
    pub fn hide_in(&self, value: &mut Value<'_>) {
        for address in self.iter() {
            address.hide_in(value);
        }
    }
}

impl<'de> Deserialize<'de> for Addresses {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(OneOrMany)
    }
}

struct OneOrMany;

impl<'de> Visitor<'de> for OneOrMany {
    type Value = Addresses;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a URL or a list of URLs")
    }

    fn visit_str<E: de::Error>(self, url: &str) -> Result<Addresses, E> {
        Addresses::parse(&[url]).map_err(E::custom)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Addresses, A::Error> {
        let mut urls: Vec<String> = Vec::new();
        while let Some(url) = items.next_element()? {
            urls.push(url);
        }
        Addresses::parse(&urls).map_err(de::Error::custom)
    }
}

impl Origin {
    pub(crate) fn of(url: &Uri) -> Option<Self> {
        let (is_https, default_port) = match url.scheme_str()? {
            "http" => (false, 80),
            "https" => (true, 443),
            _ => return None,
        };
        let host = url.host()?;
        let port = url.port_u16().unwrap_or(default_port);
        let header = if port == default_port { host.to_owned() } else { format!("{host}:{port}") };
        Some(Self {
            is_https,
            host: host.trim_matches(['[', ']']).to_owned(),
            port,
            host_header: header.try_into().ok()?,
        })
    }
}

/// Returns a URL's path and query, as they appear in a request line.
pub(crate) fn target_of(url: &Uri) -> Option<Uri> {
    match url.query() {
        Some(query) => format!("{}?{query}", url.path()).parse().ok(),
        None => url.path().parse().ok(),
    }
}

impl Address {
    /// Returns the URL without its query, which may hold a key.
    pub fn shown(&self) -> &str {
        self.template.split('?').next().unwrap_or_default()
    }

    pub fn query(&self) -> &str {
        self.template.split_once('?').map_or("", |(_, query)| query)
    }

    fn hide_in(&self, value: &mut Value<'_>) {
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

        let origin = Origin::of(&url).ok_or("`forward` has a bad host or port")?;
        let (host, port) = (authority.host(), origin.port);
        // A host like `orders` is also a plain word, so it counts only as part of an address.
        let mut private_parts = if host.contains(['.', ':']) {
            vec![origin.host.clone()]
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
        Ok(Self { template, origin, private_parts })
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
    fn a_url_is_split_into_its_server_and_its_target() {
        let urls = ["https://a:443?op={operation}", "http://[::1]:90/x/{operation}"];
        let addresses = Addresses::parse(&urls).unwrap();

        assert_eq!(addresses.targets_of("doIt").unwrap(), ["/?op=doIt", "/x/doIt"]);
        let [first, second] = [0, 1].map(|index| &addresses.0[index].origin);
        assert_eq!(
            [(&*first.host, first.port), (&*second.host, second.port)],
            [("a", 443), ("::1", 90)]
        );
        assert_eq!([&first.host_header, &second.host_header], ["a", "[::1]:90"]);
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
