//! Sends an authorised call on to a backend, and brings its reply back.

mod address;
mod passing;
pub(crate) mod pool;
mod reply;
mod request;

use std::sync::Arc;
use std::time::Duration;

pub(crate) use address::Address;
use axle_application::tokens::BackendTokens;
use axle_service::{Answer, Encoding, Fault, Invocation, Invoke, Signature};
use futures_util::future::BoxFuture;
use hyper::Uri;
use hyper::header::HeaderValue;
pub(crate) use passing::{HeaderList, QueryList};
use tokio::sync::Semaphore;

pub(crate) struct Backend {
    pub(crate) address: Address,
    pub(crate) client: pool::Client,
    pub(crate) timeout: Duration,
    pub(crate) encoding: Encoding,
    pub(crate) max_reply: usize,
    /// Bounds the calls under way, so that a stuck backend cannot use up the server's sockets.
    pub(crate) room: Arc<Semaphore>,
    pub(crate) credential: Credential,
    pub(crate) pass_headers: HeaderList,
    pub(crate) pass_query: QueryList,
}

/// What the backend gets as `Authorization`.
pub(crate) enum Credential {
    Callers,
    Fixed(HeaderValue),
    Jwt { tokens: Arc<BackendTokens>, audience: Arc<str> },
}

/// One operation of a backend.
pub(crate) struct Forwarded {
    pub(crate) backend: Arc<Backend>,
    pub(crate) url: Uri,
    pub(crate) signature: Signature,
    pub(crate) streams: bool,
}

impl Invoke for Forwarded {
    fn invoke<'a>(&'a self, invocation: Invocation<'a>) -> BoxFuture<'a, Result<Answer, Fault>> {
        let backend = &*self.backend;
        Box::pin(async move {
            let busy = |_| Fault::new(503, "the backend has too many calls under way");
            let place = backend.room.clone().try_acquire_owned().map_err(busy)?;
            let asked = &invocation.request;
            let wish = reply::Wish {
                streams: self.streams,
                fields: asked.fields,
                delivery: asked.delivery,
                request_id: asked.client.request_id,
                place,
            };
            let exchange = async {
                let request = request::build(backend, &self.url, invocation).await?;
                reply::read(backend, backend.client.request(request).await, wish).await
            };
            tokio::time::timeout(backend.timeout, exchange).await.map_err(|_| {
                Fault::new(504, "the backend did not answer in time")
                    .because(format_args!("no reply within {:?}", backend.timeout))
            })?
        })
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }
}
