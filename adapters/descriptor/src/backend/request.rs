//! Builds what a backend is sent.

use std::borrow::Cow;

use axle_service::{Fault, IntoFault, Invocation};
use bytes::Bytes;
use http_body_util::Full;
use hyper::header::{ACCEPT, AUTHORIZATION, CONTENT_TYPE, HeaderName, HeaderValue};
use hyper::{HeaderMap, Method, Request, Uri};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use uuid::Uuid;

use super::{Backend, Credential};

const SOAP_ACTION: HeaderName = HeaderName::from_static("soapaction");
const X_REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");
const X_FORWARDED_FOR: HeaderName = HeaderName::from_static("x-forwarded-for");
const X_AUTH_ID: HeaderName = HeaderName::from_static("x-auth-id");
const X_AUTH_EMAIL: HeaderName = HeaderName::from_static("x-auth-email");
const X_AUTH_ROLES: HeaderName = HeaderName::from_static("x-auth-roles");
const X_AUTH_IMPORTED_ID: HeaderName = HeaderName::from_static("x-auth-imported-id");

/// Escaped in a name or an id, besides all that is not ASCII, so that no two read alike.
const ESCAPED: &AsciiSet = &CONTROLS.add(b'%');

/// Built from nothing, so that only what the descriptor lists comes from the client's headers
/// and query.
pub(super) async fn build(
    backend: &Backend,
    url: &Uri,
    invocation: Invocation<'_>,
) -> Result<Request<Full<Bytes>>, Fault> {
    let axle_service::Request { envelope, client, headers, query, .. } = invocation.request;
    let caller = invocation.caller.ok_or("an anonymous call reached a backend")?;
    let authorization = match &backend.credential {
        // A key lasts for months, and a backend has no way to check one.
        Credential::Callers if caller.key.is_some() => None,
        Credential::Callers => headers.get(AUTHORIZATION).cloned(),
        Credential::Fixed(value) => Some(value.clone()),
        Credential::Jwt { tokens, audience } => {
            let token = tokens.token(&caller, audience).await.map_err(IntoFault::into_fault)?;
            Some(HeaderValue::try_from(format!("Bearer {}", token.expose()))?)
        }
    };
    let mut sent = HeaderMap::with_capacity(12);
    let mut id = Uuid::encode_buffer();
    sent.insert(CONTENT_TYPE, const { HeaderValue::from_static("application/json;charset=UTF-8") });
    sent.insert(ACCEPT, const { HeaderValue::from_static("application/json") });
    // Axis2 chooses the operation before it reads the body. `urn:NAME` fails once the operation
    // has an `actionMapping`.
    sent.insert(SOAP_ACTION, envelope.operation.parse()?);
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

    let mut request = Request::new(axle_json::write(&envelope.into(), None).into());
    *request.method_mut() = Method::POST;
    *request.uri_mut() = backend.pass_query.append(url, query)?;
    *request.headers_mut() = sent;
    Ok(request)
}

fn escaped(text: &str) -> Cow<'_, str> {
    utf8_percent_encode(text, ESCAPED).into()
}
