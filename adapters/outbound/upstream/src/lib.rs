//! Sends an admitted call on to a backend over HTTP, and brings its reply back.
//!
//! A [`Protocol`] decides what the bodies look like. [`Json`] is here, and SOAP is a crate of its
//! own.

mod address;
mod balancer;
mod body;
mod connection;
mod connector;
mod error;
mod fetch;
mod health;
mod json;
mod passing;
mod pool;
mod reply;
mod request;
mod socket;

use std::sync::Arc;
use std::time::Duration;

pub use address::{Address, Addresses};
use axle_application::tokens::BackendTokens;
use axle_gateway::{Answer, Encoding, Fault, Invocation, Invoke, Signature, fault};
use axle_json::Envelope;
pub use axle_tls::TlsFiles;
pub use balancer::Balancer;
use balancer::Progress;
pub use connector::Connector;
pub use fetch::{Fetcher, SingleRequest};
use futures_util::future::BoxFuture;
pub use health::HealthRegistry;
use hyper::Uri;
use hyper::header::HeaderValue;
pub use json::Json;
pub use passing::{HeaderList, QueryList};
pub use reply::{Reply, bad_gateway};
pub use request::{Message, authorization_in};
use tokio::sync::Semaphore;

/// One service that runs elsewhere, and how to reach it.
pub struct Backend {
    pub addresses: Addresses,
    pub balancer: Arc<Balancer>,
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
    ///
    /// A failure that the backend itself reports is an answer too. An error means that Axle cannot
    /// use the reply, and so does not know the call's outcome.
    fn answer(&self, reply: Reply<'_>) -> impl Future<Output = Result<Answer, Fault>> + Send;
}

/// One operation of a backend.
pub struct Forwarded<P> {
    pub backend: Arc<Backend>,
    /// The operation's path and query at each of the backend's URLs.
    pub targets: Vec<Uri>,
    pub signature: Signature,
    pub protocol: P,
}

impl<P: Protocol> Forwarded<P> {
    async fn exchange(
        &self,
        invocation: &Invocation<'_>,
        progress: &mut Progress,
    ) -> Result<Answer, Fault> {
        let backend = &*self.backend;
        let mut message = self.protocol.request(&invocation.request.envelope)?;
        invocation.request.response_context.reservation.try_add_to_request(message.body.len())?;
        let Ok(permit) = backend.permits.clone().try_acquire_owned() else {
            let fault = Fault::new(503, "the backend has too many calls in progress");
            return Err(fault.because("`max_calls` is reached"));
        };
        let target = |index: usize| {
            backend.pass_query.append(&self.targets[index], invocation.request.query)
        };
        let response = loop {
            let request = request::build(backend, message, invocation).await?;
            if let Some(response) = backend.balancer.try_send(request, target, progress).await? {
                break response;
            }
            // Writing the request again in this rare case spares every other call a copy of it.
            message = self.protocol.request(&invocation.request.envelope)?;
        };
        self.protocol.answer(Reply::new(backend, response, permit, &invocation.request)?).await
    }
}

impl<P: Protocol> Invoke for Forwarded<P> {
    fn invoke<'a>(&'a self, invocation: Invocation<'a>) -> BoxFuture<'a, Result<Answer, Fault>> {
        let timeout = self.backend.timeout;
        Box::pin(async move {
            let mut progress = Progress::default();
            let exchange = self.exchange(&invocation, &mut progress);
            let outcome = tokio::time::timeout(timeout, exchange).await.unwrap_or_else(|_| {
                let reservation = invocation.request.response_context.reservation;
                if let Some(fault) = reservation.timed_out_waiting() {
                    return Err(fault);
                }
                self.backend.balancer.record_timeout(&progress);
                Err(Fault::new(504, "the backend did not answer in time")
                    .because(format_args!("no reply within {timeout:?}")))
            });
            outcome.map_err(|fault| classify(fault, &progress))
        })
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }
}

/// Gives a fault of Axle's own the code that tells the client whether a retry is safe.
fn classify(fault: Fault, progress: &Progress) -> Fault {
    if progress.is_sent {
        fault::outcome_unknown(fault)
    } else if fault::is_client_error(&fault) {
        // The same input would be refused again.
        fault
    } else {
        fault::not_delivered(fault)
    }
}
