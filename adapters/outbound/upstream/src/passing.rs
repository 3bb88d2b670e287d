//! The allow-lists of headers and query parameters that are forwarded.

use axle_gateway::Fault;
use hyper::header::{COOKIE, HeaderName, HeaderValue};
use hyper::{HeaderMap, Uri};
use percent_encoding::percent_decode_str;
use serde::Deserialize;

/// These headers cannot be listed, because Axle sets them or because they are hop-by-hop.
const RESERVED: [&str; 26] = [
    "accept",
    "accept-encoding",
    "allow",
    "authorization",
    "cache-control",
    "connection",
    "content-encoding",
    "content-length",
    "content-type",
    "expect",
    "expires",
    "host",
    "keep-alive",
    "pragma",
    "retry-after",
    "soapaction",
    "te",
    "trailer",
    "transfer-encoding",
    "upgrade",
    "vary",
    "www-authenticate",
    "x-content-type-options",
    "x-forwarded-for",
    "x-frame-options",
    "x-request-id",
];
const RESERVED_PREFIXES: [&str; 3] = ["access-control-", "proxy-", "x-auth-"];

/// The value of `pass_headers`.
#[derive(Default, Deserialize)]
#[serde(try_from = "Vec<String>")]
pub struct HeaderList(Vec<HeaderName>);

/// The value of `pass_query`.
#[derive(Default, Deserialize)]
#[serde(try_from = "Vec<String>")]
pub struct QueryList(Vec<String>);

impl HeaderList {
    pub(crate) fn of_request(&self, headers: &HeaderMap) -> Vec<(HeaderName, HeaderValue)> {
        let (cookies, mut listed): (Vec<_>, Vec<_>) =
            self.of_reply(headers).partition(|(name, _)| name == COOKIE);
        // HTTP/2 sends a line for each cookie, and HTTP/1.1 allows one (RFC 9113, section 8.2.3).
        if !cookies.is_empty() {
            let values: Vec<_> = cookies.iter().map(|(_, value)| value.as_bytes()).collect();
            let joined = HeaderValue::from_bytes(&values.join(&b"; "[..]));
            listed.extend(joined.ok().map(|value| (COOKIE, value)));
        }
        listed
    }

    pub(crate) fn of_reply(
        &self,
        headers: &HeaderMap,
    ) -> impl Iterator<Item = (HeaderName, HeaderValue)> {
        let values = |name: &HeaderName| headers.get_all(name).into_iter().cloned();
        self.0.iter().flat_map(move |name| values(name).map(|value| (name.clone(), value)))
    }
}

impl QueryList {
    /// Adds the listed parameters of the client's query to the backend's URL.
    pub(crate) fn append(&self, url: &Uri, query: Option<&str>) -> Result<Uri, Fault> {
        let mut passed = self.listed_in(query.unwrap_or_default()).peekable();
        if passed.peek().is_none() {
            return Ok(url.clone());
        }
        // Some servers split a query at `;` too, which would let an unlisted parameter in.
        let passed = passed.collect::<Vec<_>>().join("&").replace(';', "%3B");
        let url = format!("{url}{}{passed}", if url.query().is_some() { '&' } else { '?' });
        url.parse().map_err(|_| Fault::new(414, "the query is too long"))
    }

    /// Returns the `name=value` pairs of a query whose names are listed.
    pub fn listed_in<'a>(&self, query: &'a str) -> impl Iterator<Item = &'a str> {
        query.split('&').filter(|pair| {
            let name = || percent_decode_str(pair.split('=').next().unwrap_or_default());
            self.0.iter().any(|listed| name().eq(listed.bytes()))
        })
    }
}

impl TryFrom<Vec<String>> for HeaderList {
    type Error = String;

    fn try_from(names: Vec<String>) -> Result<Self, String> {
        let mut list = Vec::new();
        for name in names {
            check_unreserved(&name)?;
            let name = name.parse().map_err(|_| format!("{name:?} is not the name of a header"))?;
            if !list.contains(&name) {
                list.push(name);
            }
        }
        Ok(Self(list))
    }
}

impl TryFrom<Vec<String>> for QueryList {
    type Error = String;

    fn try_from(names: Vec<String>) -> Result<Self, String> {
        if names.iter().any(String::is_empty) {
            return Err("the name of a parameter is empty".to_owned());
        }
        names.iter().try_for_each(|name| check_unreserved(name)).map(|()| Self(names))
    }
}

fn check_unreserved(name: &str) -> Result<(), String> {
    // Servers that follow CGI's conventions cannot tell `_` from `-`.
    let folded = name.to_ascii_lowercase().replace('_', "-");
    if RESERVED.contains(&&*folded)
        || RESERVED_PREFIXES.iter().any(|prefix| folded.starts_with(prefix))
    {
        return Err(format!("{name:?} cannot pass, because Axle sets that header itself"));
    }
    Ok(())
}
