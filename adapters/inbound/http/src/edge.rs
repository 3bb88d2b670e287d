//! What every request gets, whatever its fate: an id, the standard headers, a line in the log.

use std::net::{IpAddr, Ipv6Addr};
use std::sync::Arc;
use std::time::Duration;

use axle_application::Client;
use axle_application::background::Readiness;
use axle_domain::Principal;
use axle_domain::ports::{Clock, FinishedCall, Observer, OutputEncoder};
use axle_gateway::{Answer, Fault, fault};
use ipnet::IpNet;
use poem::http::header::{
    CACHE_CONTROL, CONNECTION, CONTENT_LENGTH, EXPIRES, PRAGMA, TRANSFER_ENCODING,
    X_CONTENT_TYPE_OPTIONS, X_FRAME_OPTIONS,
};
use poem::http::{HeaderMap, HeaderName, HeaderValue, Method, Version};
use poem::{Body, Request, Response};
use uuid::Uuid;

use crate::{Outgoing, client_address, cors, response};

const X_REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");

/// Logged, as nginx does, for a request whose client left before the answer.
const CLIENT_GONE: u16 = 499;

const MAX_LOGGED_CHARS: usize = 200;

/// The outermost link of the chain.
pub struct Edge(EdgeOptions);

/// What the edge works with.
pub struct EdgeOptions {
    /// Empty, or with a leading slash and no trailing one.
    pub base_path: String,
    pub trusted_proxies: Vec<IpNet>,
    pub cors_origins: Vec<String>,
    pub access_log: bool,
    pub readiness: Readiness,
    pub observers: Vec<Arc<dyn Observer>>,
    pub encoder: Arc<dyn OutputEncoder>,
    pub clock: Arc<dyn Clock>,
}

/// One request on its way through the chain. Dropping it writes the access log.
pub struct Exchange<'a> {
    pub(crate) options: &'a EdgeOptions,
    pub(crate) request: Request,
    pub(crate) client: Client,
    pub(crate) body_was_read: bool,
    /// Present if anyone wants to hear of the outcome.
    record: Option<Record>,
}

struct Record {
    began: Duration,
    service: String,
    operation: String,
    status: u16,
    cause: Option<String>,
    caller: Option<Arc<Principal>>,
}

impl Edge {
    pub fn new(options: EdgeOptions) -> Self {
        Self(options)
    }

    pub fn receive(&self, request: Request) -> Exchange<'_> {
        let options = &self.0;
        let peer = request.remote_addr().as_socket_addr().map(|peer| peer.ip());
        let peer = peer.unwrap_or(IpAddr::V6(Ipv6Addr::UNSPECIFIED));
        let address = client_address::resolve(peer, request.headers(), &options.trusted_proxies);
        let record = (options.access_log || !options.observers.is_empty()).then(|| Record {
            began: options.clock.uptime(),
            service: String::new(),
            operation: String::new(),
            status: CLIENT_GONE,
            cause: None,
            caller: None,
        });
        let client = Client { address, request_id: Uuid::new_v4() };
        Exchange { options, request, client, body_was_read: false, record }
    }
}

impl Exchange<'_> {
    /// Encodes the outcome and adds the headers that every answer carries.
    pub fn respond(&mut self, outcome: Result<Outgoing, Fault>) -> Response {
        let mut buffer = Uuid::encode_buffer();
        let id = &*self.client.request_id.hyphenated().encode_lower(&mut buffer);
        let outgoing = outcome.unwrap_or_else(|fault| {
            if let Some((status, cause)) = fault::for_the_log(&fault) {
                tracing::error!(request_id = %id, status, cause, "fault");
                self.record.iter_mut().for_each(|record| record.cause = Some(cause.to_owned()));
            }
            Outgoing::Answer(Answer::fault(fault, id))
        });
        let mut response = match outgoing {
            Outgoing::Resource(response) => *response,
            Outgoing::Answer(answer) => {
                response::of_answer(answer, &*self.options.encoder, self.request.headers())
            }
        };

        let headers = response.headers_mut();
        if let Ok(id) = HeaderValue::from_str(id) {
            headers.insert(X_REQUEST_ID, id);
        }
        add_standard_headers(headers);
        cors::allow(&self.options.cors_origins, self.request.headers(), headers);
        // With a body unread hyper would close the connection anyway, but without warning. And
        // while the server drains, each client is sent away between two calls, not in one.
        if self.request.version() < Version::HTTP_2
            && (self.leaves_a_body_unread() || self.options.readiness.is_draining())
        {
            headers.insert(CONNECTION, HeaderValue::from_static("close"));
        }
        if self.request.method() == Method::HEAD && self.request.version() == Version::HTTP_2 {
            response.set_body(Body::empty());
        }
        if let Some(record) = &mut self.record {
            record.status = response.status().as_u16();
        }
        response
    }

    /// The path below the base path, if it is below it.
    pub(crate) fn route(&self) -> Option<&str> {
        self.request.uri().path().strip_prefix(&self.options.base_path)
    }

    pub(crate) fn note_service(&mut self, name: &str) {
        if let Some(record) = &mut self.record {
            record.service.push_str(name);
        }
    }

    pub(crate) fn note_operation(&mut self, name: &str) {
        if let Some(record) = &mut self.record {
            record.operation.push_str(name);
        }
    }

    pub(crate) fn note_caller(&mut self, caller: Option<&Arc<Principal>>) {
        if let Some(record) = &mut self.record {
            record.caller = caller.cloned();
        }
    }

    fn leaves_a_body_unread(&self) -> bool {
        let headers = self.request.headers();
        !self.body_was_read
            && (headers.contains_key(TRANSFER_ENCODING)
                || headers.get(CONTENT_LENGTH).is_some_and(|length| length != "0"))
    }
}

impl Drop for Exchange<'_> {
    fn drop(&mut self) {
        let Some(Record { began, service, operation, status, cause, caller }) = &self.record else {
            return;
        };
        let elapsed = self.options.clock.uptime().saturating_sub(*began);
        let (request_id, cause) = (self.client.request_id, cause.as_deref());
        let call = FinishedCall { request_id, service, operation, status: *status, elapsed, cause };
        self.options.observers.iter().for_each(|observer| observer.observe(&call));
        if self.options.access_log {
            // A query or a path parameter may hold a token.
            let path = self.request.uri().path().split(';').next().unwrap_or_default();
            tracing::info!(
                request_id = %self.client.request_id,
                client = %self.client.address,
                method = clip(self.request.method().as_str()),
                path = clip(path),
                operation = operation.as_str(),
                status,
                account = caller.as_ref().filter(|_| *status == 403).map(|it| it.email.as_str()),
                micros = elapsed.as_micros() as u64,
                "request"
            );
        }
    }
}

fn add_standard_headers(headers: &mut HeaderMap) {
    const NO_CACHE: &str = "no-cache, no-store, max-age=0, must-revalidate";
    headers.insert(CACHE_CONTROL, const { HeaderValue::from_static(NO_CACHE) });
    headers.insert(PRAGMA, const { HeaderValue::from_static("no-cache") });
    headers.insert(EXPIRES, const { HeaderValue::from_static("0") });
    headers.insert(X_FRAME_OPTIONS, const { HeaderValue::from_static("SAMEORIGIN") });
    headers.insert(X_CONTENT_TYPE_OPTIONS, const { HeaderValue::from_static("nosniff") });
}

fn clip(text: &str) -> &str {
    &text[..text.floor_char_boundary(MAX_LOGGED_CHARS)]
}
