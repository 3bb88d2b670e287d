//! Sends an authorised call on to a backend, and brings its reply back.

use std::error::Error;
use std::sync::Arc;
use std::time::Duration;

use axle_http::{Answer, Fault, Invocation, Invoke, MediaType, Signature};
use axle_json::Engine;
use bytes::Bytes;
use futures_util::future::BoxFuture;
use http_body_util::{BodyExt, Full, LengthLimitError, Limited};
use hyper::header::{ACCEPT, AUTHORIZATION, CONTENT_TYPE, HeaderValue, RETRY_AFTER};
use hyper::{Request, StatusCode, Uri};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use tokio::sync::Semaphore;

use crate::pool::Client;

/// Escaped in `X-Auth-Email`, besides all that is not ASCII, so that no two emails read alike.
const ESCAPED: &AsciiSet = &CONTROLS.add(b'%');

pub(crate) struct Backend {
    pub(crate) url: Uri,
    pub(crate) client: Client,
    pub(crate) timeout: Duration,
    pub(crate) encode_output: bool,
    pub(crate) max_reply: usize,
    /// Bounds the calls under way, so that a stuck backend cannot use up the server's sockets.
    pub(crate) room: Semaphore,
    pub(crate) authorization: Option<HeaderValue>,
}

/// One operation of a backend.
pub(crate) struct Forwarded {
    pub(crate) backend: Arc<Backend>,
    pub(crate) signature: Signature,
}

impl Invoke for Forwarded {
    fn invoke<'a>(&'a self, invocation: Invocation<'a>) -> BoxFuture<'a, Result<Answer, Fault>> {
        let backend = &*self.backend;
        Box::pin(async move {
            let busy = |_| Fault::new(503, "the backend has too many calls under way");
            let _place = backend.room.try_acquire().map_err(busy)?;
            let exchange = backend.exchange(backend.request(invocation)?);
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

impl Backend {
    /// Built from nothing, so no header, path or query of the client's reaches the backend.
    fn request(&self, invocation: Invocation<'_>) -> Result<Request<Full<Bytes>>, Fault> {
        let Invocation { envelope, caller, client, authorization } = invocation;
        let caller = caller.ok_or("an anonymous call reached a backend")?;
        let mut request = Request::post(self.url.clone())
            .header(CONTENT_TYPE, "application/json;charset=UTF-8")
            .header(ACCEPT, "application/json")
            .header("x-request-id", client.request_id.to_string())
            .header("x-forwarded-for", client.address.to_string())
            .header("x-auth-id", caller.id.0.to_string())
            .header("x-auth-email", utf8_percent_encode(caller.email.as_str(), ESCAPED).to_string())
            .header("x-auth-roles", caller.roles.to_string());
        if let Some(authorization) = self.authorization.as_ref().or(authorization) {
            request = request.header(AUTHORIZATION, authorization);
        }
        Ok(request.body(axle_json::write(&envelope.into(), None).into())?)
    }

    async fn exchange(&self, request: Request<Full<Bytes>>) -> Result<Answer, Fault> {
        let response = self.client.request(request).await;
        let (head, body) = response.map_err(|error| bad_gateway("is down", &error))?.into_parts();
        let status = head.status;
        if status.is_redirection() || status.is_informational() {
            return Err(Fault::new(502, "the backend answered with a redirect").because(status));
        }
        let body = Limited::new(body, self.max_reply).collect().await.map_err(|error| {
            match error.is::<LengthLimitError>() {
                true => bad_gateway(&format!("sent more than {} bytes", self.max_reply), &*error),
                false => bad_gateway("broke off its reply", &*error),
            }
        })?;
        if matches!(status, StatusCode::ACCEPTED | StatusCode::NO_CONTENT) {
            return Ok(Answer::empty(status));
        }

        // Axis2 may send no Content-Type, so the body alone decides whether this is JSON.
        let body = body.to_bytes();
        let not_json = |error: &dyn Error| {
            bad_gateway(&format!("answered {} without JSON", status.as_u16()), error)
        };
        let charset = MediaType::of(&head.headers).charset;
        let text = axle_text::decode(&body, charset).map_err(|error| not_json(&error))?;
        let value = Engine::Strict.read(&text).map_err(|error| not_json(&error))?.into_owned();
        let answer = if self.encode_output { Answer::json } else { Answer::encoded_json };
        Ok(answer(status, value).retry_after(head.headers.get(RETRY_AFTER).cloned()))
    }
}

fn bad_gateway(what: &str, error: &dyn Error) -> Fault {
    let root =
        std::iter::successors(Some(error), |error| (*error).source()).last().unwrap_or(error);
    Fault::new(502, format!("the backend {what}")).because(root)
}
