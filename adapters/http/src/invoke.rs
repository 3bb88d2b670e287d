//! What the dispatcher needs of an operation, wherever it runs.

use std::sync::Arc;

use axle_application::Client;
use axle_domain::Caller;
use axle_json::Envelope;
use futures_util::future::BoxFuture;
use poem::http::HeaderMap;

use crate::{Answer, Fault, Signature};

/// A typed function, or a backend.
pub trait Invoke: Send + Sync {
    /// The caller's roles have been checked. The operation keeps its own time limit.
    fn invoke<'a>(&'a self, invocation: Invocation<'a>) -> BoxFuture<'a, Result<Answer, Fault>>;

    fn signature(&self) -> &Signature;
}

/// One authorised call.
pub struct Invocation<'a> {
    pub envelope: Envelope<'a>,
    /// `None` in the login service alone.
    pub caller: Option<Arc<Caller>>,
    pub client: Client,
    /// The client's headers and query, of which a descriptor may let some pass.
    pub headers: &'a HeaderMap,
    pub query: Option<&'a str>,
}
