//! What the use cases share: the ports, the policy, and this server's cache and queue.

use std::net::IpAddr;
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::Duration;

use axle_domain::ports::{
    AuditTrail, Clock, CredentialRepository, KeyRepository, KeySmith, LoginRepository,
    OpaqueTokenRepository, PasswordChecker, SecretSource, StoreError, ThrottleRepository,
    TokenIssuer,
};
use axle_domain::{Email, Limits, Origin};
use uuid::Uuid;

use crate::Error;
use crate::hashing::HashQueue;
use crate::statistics::LoginCounters;
use crate::throttle::Reported;
use crate::token_cache::TokenCache;

/// One adapter for each port.
pub struct Ports {
    pub accounts: Arc<dyn CredentialRepository>,
    pub logins: Arc<dyn LoginRepository>,
    pub opaque_tokens: Arc<dyn OpaqueTokenRepository>,
    pub keys: Arc<dyn KeyRepository>,
    pub throttle: Arc<dyn ThrottleRepository>,
    pub audit: Arc<dyn AuditTrail>,
    pub passwords: Arc<dyn PasswordChecker>,
    pub tokens: Arc<dyn TokenIssuer>,
    pub secrets: Arc<dyn SecretSource>,
    pub smith: Arc<dyn KeySmith>,
    pub clock: Arc<dyn Clock>,
}

/// The operator's choices.
pub struct Policy {
    pub token_ttl: Duration,
    pub refresh_ttl: Duration,
    pub refresh_grace: Duration,
    /// `None` turns throttling off.
    pub limits: Option<Limits>,
    pub hashes_at_once: NonZeroUsize,
    pub hashes_waiting: usize,
    pub cached_tokens: NonZeroUsize,
    pub audit_retention: Duration,
    pub audit_max_failures: u32,
}

/// The remote end of one request.
#[derive(Clone, Copy, Debug)]
pub struct Client {
    pub address: IpAddr,
    pub request_id: Uuid,
}

impl Client {
    pub fn acting_as(self, email: &Email) -> Origin {
        self.origin(email.as_str())
    }

    pub(crate) fn anonymous(self) -> Origin {
        self.origin("anonymous")
    }

    fn origin(self, actor: &str) -> Origin {
        let Self { address, request_id } = self;
        Origin { actor: actor.to_owned(), address: Some(address), request_id: Some(request_id) }
    }
}

pub(crate) struct Context {
    pub(crate) ports: Ports,
    pub(crate) policy: Policy,
    pub(crate) cache: TokenCache,
    pub(crate) hashing: HashQueue,
    pub(crate) reported: Reported,
    pub(crate) counters: LoginCounters,
}

impl Context {
    pub(crate) fn new(ports: Ports, policy: Policy) -> Self {
        Self {
            cache: TokenCache::new(policy.cached_tokens.get()),
            hashing: HashQueue::new(policy.hashes_at_once.get(), policy.hashes_waiting),
            reported: Reported::new(),
            counters: LoginCounters::default(),
            ports,
            policy,
        }
    }

    /// Runs `work` to its end even if the caller stops waiting, as a client does by hanging up.
    /// Otherwise a client could skip the count of its failure or the record of its change.
    pub(crate) async fn finish<T, Work>(
        self: &Arc<Self>,
        work: impl FnOnce(Arc<Self>) -> Work,
    ) -> Result<T, Error>
    where
        T: Send + 'static,
        Work: Future<Output = Result<T, Error>> + Send + 'static,
    {
        tokio::spawn(work(self.clone())).await.map_err(StoreError::new)?
    }
}
