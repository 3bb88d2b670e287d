//! Builds what a backend is sent.

use std::borrow::Cow;

use axle_gateway::{Fault, IntoFault, Invocation};
use bytes::Bytes;
use http_body_util::Full;
use hyper::header::{ACCEPT, AUTHORIZATION, CONNECTION, CONTENT_TYPE, HeaderName, HeaderValue};
use hyper::{HeaderMap, Method, Request};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use uuid::Uuid;

use crate::{Backend, Credential};

const SOAP_ACTION: HeaderName = HeaderName::from_static("soapaction");
const X_REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");
const X_FORWARDED_FOR: HeaderName = HeaderName::from_static("x-forwarded-for");
const X_AUTH_ID: HeaderName = HeaderName::from_static("x-auth-id");
const X_AUTH_EMAIL: HeaderName = HeaderName::from_static("x-auth-email");
const X_AUTH_ROLES: HeaderName = HeaderName::from_static("x-auth-roles");
const X_AUTH_IMPORTED_ID: HeaderName = HeaderName::from_static("x-auth-imported-id");

/// These characters, and all that are not ASCII, are percent-encoded in a name or an id. Including
/// `%` keeps different names different.
const ESCAPED: &AsciiSet = &CONTROLS.add(b'%');

/// The part of a request that its protocol decides.
pub struct Message {
    pub content_type: HeaderValue,
    pub accept: HeaderValue,
    pub soap_action: HeaderValue,
    pub body: Vec<u8>,
}

/// Reads the value of `Authorization` from the contents of an `authorization_file`.
pub fn authorization_in(file: &[u8]) -> Result<HeaderValue, &'static str> {
    let text = axle_text::decode(file, None).unwrap_or_default();
    let mut value = HeaderValue::from_str(text.trim())
        .ok()
        .filter(|value| !value.is_empty())
        .ok_or("`authorization_file` must hold one line, such as: Bearer TOKEN")?;
    value.set_sensitive(true);
    Ok(value)
}

/// Builds the request from nothing, so that only what the descriptor lists comes from the client's
/// headers. The URL and `Host` are set once an address has been chosen.
pub(crate) async fn build(
    backend: &Backend,
    message: Message,
    invocation: &Invocation<'_>,
) -> Result<Request<Full<Bytes>>, Fault> {
    let axle_gateway::Request { client, headers, .. } = invocation.request;
    let caller = invocation.caller.as_ref().ok_or("an anonymous call reached a backend")?;
    let authorization = match &backend.credential {
        Credential::None => None,
        Credential::Callers => invocation.request.authorization.cloned(),
        Credential::Fixed(value) => Some(value.clone()),
        Credential::Jwt { tokens, audience } => {
            let token = tokens.token(caller, audience).await.map_err(IntoFault::into_fault)?;
            Some(HeaderValue::try_from(format!("Bearer {}", token.expose()))?)
        }
    };
    let mut sent = HeaderMap::with_capacity(12);
    let mut id = Uuid::encode_buffer();
    // Tomcat and httpd state their `Keep-Alive: timeout` only to a client that sends this.
    sent.insert(CONNECTION, const { HeaderValue::from_static("keep-alive") });
    sent.insert(CONTENT_TYPE, message.content_type);
    sent.insert(ACCEPT, message.accept);
    sent.insert(SOAP_ACTION, message.soap_action);
    sent.insert(X_REQUEST_ID, client.request_id.hyphenated().encode_lower(&mut id).parse()?);
    sent.insert(X_FORWARDED_FOR, client.address.to_string().try_into()?);
    sent.insert(X_AUTH_ID, caller.id.0.hyphenated().encode_lower(&mut id).parse()?);
    sent.insert(X_AUTH_EMAIL, escaped(caller.email.as_str()).parse()?);
    sent.insert(X_AUTH_ROLES, caller.roles.to_string().try_into()?);
    if let Some(id) = &caller.imported_id {
        sent.insert(X_AUTH_IMPORTED_ID, escaped(id).parse()?);
    }
    sent.extend(authorization.map(|value| (AUTHORIZATION, value)));
    sent.extend(backend.pass_headers.of_request(headers));

    let mut request = Request::new(message.body.into());
    *request.method_mut() = Method::POST;
    *request.headers_mut() = sent;
    Ok(request)
}

fn escaped(text: &str) -> Cow<'_, str> {
    utf8_percent_encode(text, ESCAPED).into()
}
