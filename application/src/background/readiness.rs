//! Use case: tell a load balancer whether to send calls here.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;

use axle_domain::AccountId;
use axle_domain::ports::{Clock, CredentialRepository, StoreError, WriteProbe};
use tokio::sync::Mutex;
use uuid::Uuid;

use crate::Error;
use crate::heartbeat::DatabaseHeartbeat;

/// The shortest time between two test writes. It is needed because anyone may ask for readiness.
const PROBE_INTERVAL: Duration = Duration::from_millis(500);

/// Reports whether this server can serve calls.
#[derive(Clone)]
pub struct Readiness {
    heartbeat: DatabaseHeartbeat,
    accounts: Arc<dyn CredentialRepository>,
    probe: Arc<dyn WriteProbe>,
    clock: Arc<dyn Clock>,
    last_probe: Arc<Mutex<Option<ProbeResult>>>,
    is_draining: Arc<AtomicBool>,
}

struct ProbeResult {
    uptime: Duration,
    failure: Option<String>,
}

impl Readiness {
    pub(crate) fn new(
        accounts: Arc<dyn CredentialRepository>,
        probe: Arc<dyn WriteProbe>,
        clock: Arc<dyn Clock>,
        heartbeat: DatabaseHeartbeat,
    ) -> Self {
        Self {
            heartbeat,
            accounts,
            probe,
            clock,
            last_probe: Arc::default(),
            is_draining: Arc::default(),
        }
    }

    /// Succeeds if the token cache is up to date and the database accepts reads and writes, as a
    /// login needs.
    pub async fn check(&self) -> Result<(), Error> {
        if self.is_draining() {
            return Err(Error::Draining);
        }
        self.heartbeat.check()?;
        self.accounts.find_by_id(AccountId(Uuid::nil())).await?;
        let mut last = self.last_probe.lock().await;
        if last.as_ref().is_none_or(|last| last.uptime + PROBE_INTERVAL <= self.clock.uptime()) {
            let failure = self.probe.try_a_write().await.err().map(|error| error.to_string());
            *last = Some(ProbeResult { uptime: self.clock.uptime(), failure });
        }
        match last.as_ref().and_then(|last| last.failure.clone()) {
            Some(cause) => Err(StoreError::new(cause).into()),
            None => Ok(()),
        }
    }

    /// Makes the server report that it is not ready, while it goes on serving calls.
    pub fn drain(&self) {
        self.is_draining.store(true, SeqCst);
    }

    pub fn is_draining(&self) -> bool {
        self.is_draining.load(SeqCst)
    }
}
