//! Reports each request exactly once: to the observers (metrics and the console) and to the log.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use axle_application::Client;
use axle_application::operations::{ACCOUNT_SERVICE, ADMIN_SERVICE, LOGIN_SERVICE};
use axle_domain::Principal;
use axle_domain::ports::{Clock, FinishedCall, Observer};
use bytes::Bytes;
use futures_util::stream::{self, BoxStream, StreamExt};
use http::{HeaderValue, Method, StatusCode, Uri};
use tracing::field::display;

use crate::Fault;

/// The status of a request whose client hung up before the answer was complete. nginx uses it too.
const CLIENT_CLOSED_REQUEST: u16 = 499;

const MAX_LOGGED_BYTES: usize = 200;

/// Where finished requests are reported.
pub struct Reporter {
    pub access_log: bool,
    pub observers: Vec<Arc<dyn Observer>>,
    /// The observer behind the console's overview. It is not told of the console's own calls.
    pub overview: Arc<dyn Observer>,
    pub clock: Arc<dyn Clock>,
}

/// The parts of a request that only the access log needs.
pub struct RequestLine {
    pub method: Method,
    pub uri: Uri,
    /// The `X-Request-Id` that a trusted proxy sent.
    pub proxy_request_id: Option<HeaderValue>,
}

/// Collects what becomes known about one request, until the request is reported.
///
/// If it is dropped before [`finish`](Self::finish), the request was cancelled, and it is reported
/// with the status 499.
pub struct CallReport {
    client: Client,
    /// What is known so far, or `None` once the request has been reported.
    pending: Option<Pending>,
}

struct Pending {
    reporter: Arc<Reporter>,
    began: Duration,
    service: String,
    operation: String,
    /// The request's line for the access log, or `None` if that log is off.
    line: Option<Box<RequestLine>>,
    caller: Option<Arc<Principal>>,
    claims_to_be_the_console: bool,
}

impl Reporter {
    /// Starts timing a request. `line` is called only if the access log is on.
    pub fn begin(
        self: &Arc<Self>,
        client: Client,
        line: impl FnOnce() -> RequestLine,
    ) -> CallReport {
        let pending = Pending {
            reporter: self.clone(),
            began: self.clock.uptime(),
            service: String::new(),
            operation: String::new(),
            line: self.access_log.then(|| Box::new(line())),
            caller: None,
            claims_to_be_the_console: false,
        };
        CallReport { client, pending: Some(pending) }
    }
}

impl CallReport {
    pub fn client(&self) -> Client {
        self.client
    }

    /// Names the service. The name becomes a metric label, so it must not be a client's own text.
    pub fn set_service(&mut self, name: &str) {
        if let Some(pending) = &mut self.pending {
            name.clone_into(&mut pending.service);
        }
    }

    /// Names the operation. Like the service's name, it must come from the catalog.
    pub fn set_operation(&mut self, name: &str) {
        if let Some(pending) = &mut self.pending {
            name.clone_into(&mut pending.operation);
        }
    }

    /// Notes that the request says that it comes from the console.
    pub fn set_from_console(&mut self) {
        if let Some(pending) = &mut self.pending {
            pending.claims_to_be_the_console = true;
        }
    }

    pub(crate) fn set_caller(&mut self, caller: &Arc<Principal>) {
        if let Some(pending) = &mut self.pending
            && pending.line.is_some()
        {
            pending.caller = Some(caller.clone());
        }
    }

    /// Reports the request, unless it has been reported already.
    pub fn finish(&mut self, status: StatusCode, cause: Option<&str>) {
        if let Some(pending) = self.pending.take() {
            pending.report(self.client, status.as_u16(), cause);
        }
    }

    /// Hands the report over to a streamed reply, which finishes it when it ends or fails.
    pub(crate) fn finish_with_stream(
        &mut self,
        status: StatusCode,
        chunks: BoxStream<'static, Result<Bytes, Fault>>,
    ) -> BoxStream<'static, io::Result<Bytes>> {
        let report = Self { client: self.client, pending: self.pending.take() };
        let reported =
            stream::try_unfold((chunks, report), move |(mut chunks, mut report)| async move {
                match chunks.next().await {
                    Some(Ok(chunk)) => Ok(Some((chunk, (chunks, report)))),
                    Some(Err(Fault(fault))) => {
                        report.finish(fault.status, fault.cause.as_deref());
                        // Yielding lets the server send the response's head before it aborts. Some
                        // clients repeat a request whose connection closes without any response.
                        tokio::task::yield_now().await;
                        Err(io::Error::other("the backend failed"))
                    }
                    None => {
                        report.finish(status, None);
                        Ok(None)
                    }
                }
            });
        reported.boxed()
    }
}

impl Drop for CallReport {
    fn drop(&mut self) {
        if let Some(pending) = self.pending.take() {
            pending.report(self.client, CLIENT_CLOSED_REQUEST, None);
        }
    }
}

impl Pending {
    fn report(&self, client: Client, status: u16, cause: Option<&str>) {
        let request_id = client.request_id;
        let service = self.service.as_str();
        let operation = self.operation.as_str();
        let elapsed = self.reporter.clock.uptime().saturating_sub(self.began);
        match cause {
            Some(cause) if status < 500 => tracing::warn!(%request_id, status, cause, "fault"),
            Some(cause) => tracing::error!(%request_id, status, cause, "fault"),
            None => {}
        }

        let call = FinishedCall { request_id, service, operation, status, elapsed, cause };
        for observer in &self.reporter.observers {
            observer.observe(&call);
        }
        // Any client can make the claim, so it counts only for the services that the console calls.
        if !(self.claims_to_be_the_console
            && [LOGIN_SERVICE, ACCOUNT_SERVICE, ADMIN_SERVICE].contains(&service))
        {
            self.reporter.overview.observe(&call);
        }

        let Some(line) = &self.line else { return };
        // A query or a path parameter may hold a token, so neither is logged.
        let path = line.uri.path().split(';').next().unwrap_or_default();
        let proxy_request_id = line.proxy_request_id.as_ref().and_then(|id| id.to_str().ok());
        let key = self.caller.as_deref().and_then(Principal::api_key).map(|key| display(key.id.0));
        tracing::info!(
            %request_id,
            proxy_request_id = proxy_request_id.map(truncate),
            client = %client.address,
            method = truncate(line.method.as_str()),
            path = truncate(path),
            service,
            operation,
            status,
            account = self.caller.as_ref().map(|caller| caller.email.as_str()),
            key,
            micros = elapsed.as_micros() as u64,
            "request"
        );
    }
}

fn truncate(text: &str) -> &str {
    &text[..text.floor_char_boundary(MAX_LOGGED_BYTES)]
}
