//! Takes a call to its operation, whichever way it came in and wherever the operation runs.

use std::sync::Arc;

use arc_swap::ArcSwap;
use axle_application::Client;
use axle_application::operations::{Admitted, Catalog};
use axle_domain::{Credential, Principal};
use axle_json::{Envelope, Fields};
use futures_util::future::BoxFuture;
use http::header::AUTHORIZATION;
use http::{HeaderMap, HeaderValue};

use crate::{Answer, Fault, IntoFault, Parameters, ResponseContext, Signature};

/// A catalog of operations that can be invoked.
pub type Services = Catalog<Arc<dyn Invoke>>;

/// The services on offer right now. A call keeps the catalog that it began with.
pub type Directory = ArcSwap<Services>;

/// A typed function, or a backend.
pub trait Invoke: Send + Sync {
    /// The operation keeps its own time limit.
    fn invoke<'a>(&'a self, invocation: Invocation<'a>) -> BoxFuture<'a, Result<Answer, Fault>>;

    fn signature(&self) -> &Signature;
}

/// What a client asks for.
pub struct Request<'a> {
    pub envelope: Envelope<'a>,
    pub client: Client,
    /// The client's headers and query, of which a descriptor may let some pass.
    pub headers: &'a HeaderMap,
    pub query: Option<&'a str>,
    pub fields: Option<&'a Fields>,
    pub response_context: &'a ResponseContext,
}

/// A request that has been admitted. Only [`call`] makes one.
#[non_exhaustive]
pub struct Invocation<'a> {
    pub request: Request<'a>,
    pub services: &'a Services,
    /// `None` in the login service alone.
    pub caller: Option<Arc<Principal>>,
}

impl Invocation<'_> {
    /// Returns the caller's `Authorization` header, if a backend may be given it.
    pub fn callers_authorization(&self) -> Option<&HeaderValue> {
        match self.caller.as_ref()?.credential {
            Credential::Login => self.request.headers.get(AUTHORIZATION),
            // A key lasts for months, and a backend has no way to check one.
            Credential::ApiKey(_) => None,
        }
    }
}

/// Checks the envelope, asks whether the caller may call, and starts the operation.
pub fn call<'a>(
    services: &'a Services,
    service: &str,
    caller: Option<Arc<Principal>>,
    mut request: Request<'a>,
) -> Result<BoxFuture<'a, Result<Answer, Fault>>, Fault> {
    let envelope = &mut request.envelope;
    let Admitted { operation, caller, .. } =
        services.admit(service, &envelope.operation, caller).map_err(IntoFault::into_fault)?;
    if matches!(operation.signature().parameters, Parameters::Unknown | Parameters::Listed(_)) {
        envelope.check_arguments().map_err(|error| Fault::new(400, error.to_string()))?;
    }
    envelope.payload.drop_repeated_members();
    Ok(operation.invoke(Invocation { request, services, caller }))
}

/// `None` for two headers too, since a backend or a proxy might heed the other one.
pub fn bearer_token(headers: &HeaderMap) -> Option<&str> {
    let mut values = headers.get_all(AUTHORIZATION).into_iter();
    let (Some(value), None) = (values.next(), values.next()) else { return None };
    let (scheme, token) = value.as_bytes().split_at_checked("Bearer ".len())?;
    let token = str::from_utf8(token.trim_ascii()).ok()?;
    scheme.eq_ignore_ascii_case(b"Bearer ").then_some(token)
}
