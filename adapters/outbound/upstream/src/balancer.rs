//! Spreads a backend's calls over its URLs, and moves a call on while none of it has been sent.

#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use async_trait::async_trait;
use axle_application::operations::{AddressCheck, AddressStatus, BackendMonitor};
use axle_gateway::Fault;
use bytes::Bytes;
use futures_util::future::join_all;
use http_body_util::Full;
use hyper::header::HOST;
use hyper::{Request, Response, Uri};

use crate::address::Origin;
use crate::body::ReplyBody;
use crate::connection::Connection;
use crate::error::ConnectError;
use crate::health::Health;
use crate::pool::Pool;
use crate::reply::root_cause;
use crate::{Addresses, Connector, HealthRegistry, bad_gateway};

/// The HTTP client of one backend. It follows no redirect.
pub struct Balancer {
    /// There is one for each URL, in the order of `forward`.
    endpoints: Vec<Endpoint>,
    connector: Connector,
    turn: AtomicUsize,
}

struct Endpoint {
    origin: Origin,
    health: Arc<Health>,
    pool: Arc<Pool>,
}

/// How far one call has got. It outlives the call's future, so that a timeout can be classified.
#[derive(Default)]
pub(crate) struct Progress {
    /// Whether a byte of the request may have reached a backend.
    pub(crate) is_sent: bool,
    /// The index of the URL that is being tried.
    current: Option<usize>,
    /// A bit is set for each URL that this call could not connect to.
    failed: u64,
    last_error: Option<ConnectError>,
}

impl Balancer {
    pub fn new(
        service: &str,
        addresses: &Addresses,
        connector: Connector,
        registry: &HealthRegistry,
    ) -> Self {
        let endpoints = addresses.iter().map(|address| Endpoint {
            origin: address.origin.clone(),
            health: registry.health_of(service, address),
            pool: Arc::default(),
        });
        Self { endpoints: endpoints.collect(), connector, turn: AtomicUsize::new(0) }
    }

    /// Sends the request on one connection. `target` returns the path and query for the URL with
    /// the given index.
    ///
    /// `None` means that the connection failed before the backend could get a byte. The caller then
    /// calls again, with the same `progress`, until there is a response or a fault.
    pub(crate) async fn try_send(
        &self,
        mut request: Request<Full<Bytes>>,
        target: impl Fn(usize) -> Result<Uri, Fault>,
        progress: &mut Progress,
    ) -> Result<Option<Response<ReplyBody>>, Fault> {
        let (index, mut connection) = self.connection(progress).await?;
        let Endpoint { origin, health, pool } = &self.endpoints[index];
        *request.uri_mut() = target(index)?;
        request.headers_mut().insert(HOST, origin.host_header.clone());

        let is_new = !connection.is_reused();
        let error = match connection.send(request, &mut progress.is_sent).await {
            Ok(response) => {
                health.record_success();
                // Connecting does not prove that a URL works, because with TLS 1.3 the server can
                // still refuse Axle's certificate.
                if is_new {
                    health.mark_up();
                }
                return Ok(Some(
                    response.map(|body| ReplyBody::new(body, connection, pool.clone())),
                ));
            }
            Err(error) => error,
        };
        if is_new {
            let cause = ConnectError::new(&error);
            // In TLS 1.3, the refusal of a certificate can arrive after the request has left. The
            // server's handshake has failed, so it cannot have read the request.
            if !progress.is_sent || matches!(cause, ConnectError::ClientCertificate(_)) {
                progress.is_sent = false;
                self.give_up_on(index, cause, progress);
            }
        }
        if !progress.is_sent {
            return Ok(None);
        }
        health.record_failure(format!("no reply: {}", root_cause(&error)));
        Err(bad_gateway("got the call, but sent no valid reply", &error))
    }

    /// Records that a call ran out of time after it was sent.
    pub(crate) fn record_timeout(&self, progress: &Progress) {
        if let (true, Some(index)) = (progress.is_sent, progress.current) {
            self.endpoints[index].health.record_failure("no reply within `timeout`".to_owned());
        }
    }

    /// Returns an idle or a new connection, and the index of its URL.
    async fn connection(&self, progress: &mut Progress) -> Result<(usize, Box<Connection>), Fault> {
        while let Some(index) = progress.current.or_else(|| self.choose(progress.failed)) {
            progress.current = Some(index);
            let endpoint = &self.endpoints[index];
            // Only a new connection can show that a URL is up again.
            if endpoint.health.is_up()
                && let Some(connection) = endpoint.pool.take()
            {
                return Ok((index, connection));
            }
            // The future is boxed, so that it does not enlarge the future of every call.
            match Box::pin(self.connect(endpoint)).await {
                Ok(connection) => return Ok((index, connection)),
                // The backend is not to blame, and no other URL would fare better.
                Err(error @ ConnectError::OutOfFiles) => return Err(error.into_fault()),
                Err(error) => self.give_up_on(index, error, progress),
            }
        }
        let error = progress.last_error.take();
        Err(error.map_or_else(|| "a backend has no URL".into(), ConnectError::into_fault))
    }

    async fn connect(&self, endpoint: &Endpoint) -> Result<Box<Connection>, ConnectError> {
        let Endpoint { origin, health, .. } = endpoint;
        let transport = self.connector.connect(origin, &health.failover_order).await?;
        Connection::new(transport).await
    }

    fn give_up_on(&self, index: usize, error: ConnectError, progress: &mut Progress) {
        self.endpoints[index].health.mark_down(error.to_string());
        progress.failed |= 1 << index;
        progress.current = None;
        progress.last_error = Some(error);
    }

    /// Chooses among the URLs that have not failed this call: one that is due for a retry, or else
    /// one that is up, or else one that is down.
    fn choose(&self, failed: u64) -> Option<usize> {
        if self.endpoints.len() == 1 {
            return (failed == 0).then_some(0);
        }
        let health = |index: usize| &self.endpoints[index].health;
        let untried = (0..self.endpoints.len()).filter(|index| failed & (1 << index) == 0);
        // A call that has lost time on one URL already is spared the retry of another.
        if failed == 0
            && let Some(due) = untried.clone().find(|&index| health(index).claim_retry())
        {
            return Some(due);
        }
        let turn = self.turn.fetch_add(1, Relaxed);
        let up = untried.clone().filter(|&index| health(index).is_up());
        // After one failure, a call may have no time for a second, so it prefers a proven URL.
        if failed != 0
            && let Some(proven) =
                in_turn(up.clone().filter(|&index| health(index).has_answered()), turn)
        {
            return Some(proven);
        }
        in_turn(up, turn).or_else(|| in_turn(untried, turn))
    }
}

fn in_turn(mut indices: impl Iterator<Item = usize> + Clone, turn: usize) -> Option<usize> {
    let position = turn.checked_rem(indices.clone().count())?;
    indices.nth(position)
}

#[async_trait]
impl BackendMonitor for Balancer {
    fn status(&self) -> Vec<AddressStatus> {
        self.endpoints.iter().map(|endpoint| endpoint.health.status()).collect()
    }

    async fn check(&self) -> Vec<AddressCheck> {
        let checks = self.endpoints.iter().map(|endpoint| self.connector.check(&endpoint.origin));
        let outcomes = join_all(checks).await.into_iter().zip(self.status());
        let to_check = |(outcome, status): (Result<(), ConnectError>, AddressStatus)| {
            AddressCheck { url: status.url, problem: outcome.err().map(|error| error.to_string()) }
        };
        outcomes.map(to_check).collect()
    }
}
