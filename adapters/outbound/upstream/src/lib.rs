//! Sends an admitted call on to a backend over HTTP, and brings its reply back.
//!
//! A [`Protocol`] decides what the bodies look like. [`Json`] is here, and SOAP is a crate of its
//! own.

mod address;
mod fetch;
mod json;
mod passing;
pub mod pool;
mod reply;
mod request;

use std::sync::Arc;
use std::time::Duration;

pub use address::Address;
use axle_application::tokens::BackendTokens;
use axle_gateway::{Answer, Encoding, Fault, Invocation, Invoke, Signature};
use axle_json::Envelope;
pub use fetch::Fetcher;
use futures_util::future::BoxFuture;
use hyper::Uri;
use hyper::header::HeaderValue;
pub use json::Json;
pub use passing::{HeaderList, QueryList};
pub use reply::{Reply, bad_gateway};
pub use request::{Message, authorization_in};
use tokio::sync::Semaphore;

/// One service that runs elsewhere, and how to reach it.
pub struct Backend {
    pub address: Address,
    pub client: pool::Client,
    pub timeout: Duration,
    pub encoding: Encoding,
    pub max_reply: usize,
    /// Limits the calls in flight, so that a stuck backend cannot use up the server's sockets.
    pub permits: Arc<Semaphore>,
    pub credential: Credential,
    pub pass_headers: HeaderList,
    pub pass_query: QueryList,
}

/// What the backend gets as `Authorization`.
pub enum Credential {
    None,
    /// The caller's own token, if the gateway allows that for the call.
    Callers,
    Fixed(HeaderValue),
    Jwt {
        tokens: Arc<BackendTokens>,
        audience: Arc<str>,
    },
}

/// How one operation's request is written and its reply is read.
pub trait Protocol: Send + Sync {
    /// Writes the request. After a fault here, nothing is sent.
    fn request(&self, envelope: &Envelope<'_>) -> Result<Message, Fault>;

    /// Turns the backend's reply into the client's answer.
    fn answer(&self, reply: Reply<'_>) -> impl Future<Output = Result<Answer, Fault>> + Send;
}

/// One operation of a backend.
pub struct Forwarded<P> {
    pub backend: Arc<Backend>,
    pub url: Uri,
    pub signature: Signature,
    pub protocol: P,
}

impl<P: Protocol> Forwarded<P> {
    async fn exchange(&self, invocation: &Invocation<'_>) -> Result<Answer, Fault> {
        let backend = &*self.backend;
        let message = self.protocol.request(&invocation.request.envelope)?;
        invocation.request.response_context.reservation.try_add_to_request(message.body.len())?;
        let Ok(permit) = backend.permits.clone().try_acquire_owned() else {
            let fault = Fault::new(503, "the backend has too many calls in progress");
            return Err(fault.because("`max_calls` is reached"));
        };
        let request = request::build(backend, &self.url, message, invocation).await?;
        let response = backend.client.request(request).await;
        let response = response.map_err(|error| reply::unreachable(&error))?;
        self.protocol.answer(Reply::new(backend, response, permit, &invocation.request)?).await
    }
}

impl<P: Protocol> Invoke for Forwarded<P> {
    fn invoke<'a>(&'a self, invocation: Invocation<'a>) -> BoxFuture<'a, Result<Answer, Fault>> {
        let timeout = self.backend.timeout;
        Box::pin(async move {
            tokio::time::timeout(timeout, self.exchange(&invocation)).await.map_err(|_| {
                let reservation = invocation.request.response_context.reservation;
                reservation.timed_out_waiting().unwrap_or_else(|| {
                    Fault::new(504, "the backend did not answer in time")
                        .because(format_args!("no reply within {timeout:?}"))
                })
            })?
        })
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }
}
