//! Lets pages of the listed origins call from a browser.

use poem::http::header::{
    ACCESS_CONTROL_ALLOW_CREDENTIALS, ACCESS_CONTROL_ALLOW_HEADERS, ACCESS_CONTROL_ALLOW_METHODS,
    ACCESS_CONTROL_ALLOW_ORIGIN, ACCESS_CONTROL_EXPOSE_HEADERS, ACCESS_CONTROL_MAX_AGE,
    ACCESS_CONTROL_REQUEST_HEADERS, ACCESS_CONTROL_REQUEST_METHOD, CONTENT_TYPE, ORIGIN,
    RETRY_AFTER, SET_COOKIE, VARY, WWW_AUTHENTICATE,
};
use poem::http::{HeaderMap, HeaderValue, Method, StatusCode};
use poem::{Request, Response};

const ALWAYS_EXPOSED: &str = "X-Request-Id, Retry-After, WWW-Authenticate";

/// Answers a preflight request from a listed origin. It returns `None` for any other request.
pub(crate) fn preflight(origins: &[String], request: &Request) -> Option<Response> {
    let headers = request.headers();
    if request.method() != Method::OPTIONS || !headers.contains_key(ACCESS_CONTROL_REQUEST_METHOD) {
        return None;
    }
    listed(origins, headers)?;
    let wanted = headers.get(ACCESS_CONTROL_REQUEST_HEADERS).cloned();
    let usual = HeaderValue::from_static("authorization, content-type");
    let response = Response::builder()
        .status(StatusCode::NO_CONTENT)
        .header(ACCESS_CONTROL_ALLOW_METHODS, "GET, POST")
        .header(ACCESS_CONTROL_ALLOW_HEADERS, wanted.unwrap_or(usual))
        .header(ACCESS_CONTROL_MAX_AGE, "600");
    Some(response.finish())
}

/// Adds the headers with which a page may read any response, including a fault. The page may also
/// read the headers that the response has so far, such as those that a backend passed.
pub(crate) fn allow(origins: &[String], request: &HeaderMap, response: &mut HeaderMap) {
    if origins.is_empty() {
        return;
    }
    if let Some(origin) = listed(origins, request) {
        let exposed = exposed_headers(response);
        response.insert(ACCESS_CONTROL_ALLOW_ORIGIN, origin.clone());
        response.insert(ACCESS_CONTROL_ALLOW_CREDENTIALS, HeaderValue::from_static("true"));
        response.insert(ACCESS_CONTROL_EXPOSE_HEADERS, exposed);
    }
    response.insert(VARY, HeaderValue::from_static("Origin"));
}

fn exposed_headers(response: &HeaderMap) -> HeaderValue {
    let mut list = ALWAYS_EXPOSED.to_owned();
    for name in response.keys() {
        // A browser always shows `Content-Type` to a page, and never `Set-Cookie`.
        let needs_no_entry = [CONTENT_TYPE, SET_COOKIE, RETRY_AFTER, WWW_AUTHENTICATE]
            .contains(name)
            || name.as_str().starts_with("access-control-");
        if !needs_no_entry {
            list.push_str(", ");
            list.push_str(name.as_str());
        }
    }
    HeaderValue::try_from(list).unwrap_or(HeaderValue::from_static(ALWAYS_EXPOSED))
}

fn listed<'a>(origins: &[String], headers: &'a HeaderMap) -> Option<&'a HeaderValue> {
    headers.get(ORIGIN).filter(|origin| origins.iter().any(|listed| *origin == listed))
}
