//! The interface between the gateway and an operation, wherever the operation runs.

use std::sync::Arc;

use arc_swap::ArcSwap;
use axle_application::Client;
use axle_application::operations::Catalog;
use axle_domain::Principal;
use axle_json::{Envelope, Fields};
use futures_util::future::BoxFuture;
use http::header::AUTHORIZATION;
use http::{HeaderMap, HeaderValue};

use crate::{Answer, Fault, ResponseContext, Signature};

/// A catalog of operations that can be invoked.
pub type Services = Catalog<Arc<dyn Invoke>>;

/// The current catalog, which a deployment replaces. A call keeps the catalog that it began with.
pub type Directory = ArcSwap<Services>;

/// An operation that can be invoked: a Rust function, or a call to a backend.
pub trait Invoke: Send + Sync {
    /// Runs the operation. The implementation enforces its own timeout.
    fn invoke<'a>(&'a self, invocation: Invocation<'a>) -> BoxFuture<'a, Result<Answer, Fault>>;

    fn signature(&self) -> &Signature;
}

/// What a client asks an operation to do.
pub struct Request<'a> {
    pub envelope: Envelope<'a>,
    pub client: Client,
    /// The client's headers. A backend gets only those that its descriptor lists.
    pub headers: &'a HeaderMap,
    /// The client's `Authorization` header, if a backend may be given it.
    pub authorization: Option<&'a HeaderValue>,
    /// The client's query. A backend gets only the parameters that its descriptor lists.
    pub query: Option<&'a str>,
    pub fields: Option<&'a Fields>,
    pub response_context: ResponseContext<'a>,
}

/// A request that has been admitted. Only the [`Gateway`](crate::Gateway) makes one.
#[non_exhaustive]
pub struct Invocation<'a> {
    pub request: Request<'a>,
    pub services: &'a Services,
    /// The caller is `None` only in the login service.
    pub caller: Option<Arc<Principal>>,
}

/// Returns the token in the `Authorization` header. A request with two such headers has no token,
/// because a backend or a proxy might read the other one.
pub fn bearer_token(headers: &HeaderMap) -> Option<&str> {
    let mut values = headers.get_all(AUTHORIZATION).into_iter();
    let (Some(value), None) = (values.next(), values.next()) else { return None };
    let (scheme, token) = value.as_bytes().split_at_checked("Bearer ".len())?;
    let token = str::from_utf8(token.trim_ascii()).ok()?;
    scheme.eq_ignore_ascii_case(b"Bearer ").then_some(token)
}
