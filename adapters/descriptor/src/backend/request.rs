//! Builds what a backend is sent.

use axle_service::{Fault, IntoFault, Invocation};
use bytes::Bytes;
use http_body_util::Full;
use hyper::header::{ACCEPT, AUTHORIZATION, CONTENT_TYPE, HeaderValue};
use hyper::{Request, Uri};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

use super::{Backend, Credential};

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
    let mut request = Request::post(backend.pass_query.append(url, query)?)
        .header(CONTENT_TYPE, "application/json;charset=UTF-8")
        .header(ACCEPT, "application/json")
        // Axis2 chooses the operation before it reads the body. `urn:NAME` fails once the
        // operation has an `actionMapping`.
        .header("soapaction", &*envelope.operation)
        .header("x-request-id", client.request_id.to_string())
        .header("x-forwarded-for", client.address.to_string())
        .header("x-auth-id", caller.id.0.to_string())
        .header("x-auth-email", utf8_percent_encode(caller.email.as_str(), ESCAPED).to_string())
        .header("x-auth-roles", caller.roles.to_string())
        .body(axle_json::write(&envelope.into(), None).into())?;
    request.headers_mut().extend(authorization.map(|value| (AUTHORIZATION, value)));
    if let Some(id) = &caller.imported_id {
        let id = HeaderValue::try_from(utf8_percent_encode(id, ESCAPED).to_string())?;
        request.headers_mut().insert("x-auth-imported-id", id);
    }
    request.headers_mut().extend(backend.pass_headers.of_request(headers));
    Ok(request)
}
