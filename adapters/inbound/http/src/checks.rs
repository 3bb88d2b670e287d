//! The checks that come before a body is read.

use axle_application::operations::LOGIN_SERVICE;
use axle_gateway::Fault;
use poem::http::Method;

use crate::Exchange;

/// The names in `/services/{service}` or `/services/{service}/{operation}`.
pub(crate) struct Target<'a> {
    pub(crate) service: &'a str,
    pub(crate) operation: Option<&'a str>,
}

pub fn only_post(exchange: &Exchange<'_>) -> Result<(), Fault> {
    match *exchange.request.method() {
        Method::POST => Ok(()),
        _ => Err(Fault::new(405, "services take POST only")),
    }
}

/// Refuses a path that a proxy and this server might read differently.
pub fn plain_path(exchange: &Exchange<'_>) -> Result<(), Fault> {
    let path = exchange.request.uri().path().as_bytes();
    let is_ambiguous = |at: usize| match &path[at..] {
        [b';' | b'\\', ..] | [b'/', b'/', ..] => true,
        b"/." | b"/.." | [b'/', b'.', b'/', ..] | [b'/', b'.', b'.', b'/', ..] => true,
        &[b'%', high, low, ..] => {
            matches!(&[high, low.to_ascii_lowercase()], b"2f" | b"5c" | b"2e" | b"3b" | b"25")
        }
        _ => false,
    };
    if (0..path.len()).any(is_ambiguous) {
        let text =
            "the path must have no . or .. segment, no // ; or \\, and no encoded / \\ . ; or %";
        return Err(Fault::new(400, text));
    }
    Ok(())
}

/// Returns whether the path names exactly the login service. The dispatcher parses the path with
/// the same code.
pub fn is_login_service(exchange: &Exchange<'_>) -> bool {
    exchange.route().and_then(Target::parse).is_some_and(|target| target.service == LOGIN_SERVICE)
}

impl<'a> Target<'a> {
    pub(crate) fn parse(route: &'a str) -> Option<Self> {
        let names = route.strip_prefix("/services/")?;
        let names = names.strip_suffix('/').unwrap_or(names);
        let (service, operation) = split(names, b'/');
        let is_deeper = operation.is_some_and(|operation| operation.contains('/'));
        (!is_deeper).then(|| Self { service: without_endpoint(service), operation })
    }
}

/// Strips the endpoint from a service's name. A WSDL gives a service's address as `X.XHttpEndpoint`
/// or `X.XHttpsEndpoint`. Any other name with a dot is returned unchanged, and matches no service.
fn without_endpoint(name: &str) -> &str {
    let (service, Some(endpoint)) = split(name, b'.') else { return name };
    match endpoint.strip_prefix(service) {
        Some("HttpEndpoint" | "HttpsEndpoint") => service,
        _ => name,
    }
}

/// Splits at the first `separator`, which must be ASCII. On a text this short, it is faster than
/// `split_once`.
fn split(text: &str, separator: u8) -> (&str, Option<&str>) {
    match text.bytes().position(|byte| byte == separator) {
        Some(at) => (&text[..at], Some(&text[at + 1..])),
        None => (text, None),
    }
}
