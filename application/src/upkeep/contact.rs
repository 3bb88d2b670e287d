//! Whether this server is in touch with its database, and so fit to serve.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::Duration;

use axle_domain::AccountId;
use axle_domain::ports::{Clock, CredentialRepository, StoreError};
use uuid::Uuid;

use crate::assembly::Shared;
use crate::{Error, Ports};

/// How long the cache may be trusted without word from the database.
const MAX_SILENCE: Duration = Duration::from_secs(5);

/// Use case: say whether calls can be served.
#[derive(Clone)]
pub struct Readiness {
    contact: DatabaseContact,
    accounts: Arc<dyn CredentialRepository>,
}

/// When the database was last heard from.
#[derive(Clone)]
pub(crate) struct DatabaseContact {
    /// In milliseconds of uptime. Zero until the first confirmation.
    trusted_until: Arc<AtomicU64>,
    clock: Arc<dyn Clock>,
}

impl Readiness {
    pub(crate) fn new(ports: &Ports, shared: &Shared) -> Self {
        Self { contact: shared.contact.clone(), accounts: ports.accounts.clone() }
    }

    /// The cache is confirmed, and the database answers right now.
    pub async fn check(&self) -> Result<(), Error> {
        self.contact.check()?;
        self.accounts.find_by_id(AccountId(Uuid::nil())).await?;
        Ok(())
    }
}

impl DatabaseContact {
    pub(crate) fn new(ports: &Ports) -> Self {
        Self { trusted_until: Arc::default(), clock: ports.clock.clone() }
    }

    /// Every change stored before this uptime has been applied.
    pub(super) fn confirm(&self, uptime: Duration) {
        self.trusted_until.store((uptime + MAX_SILENCE).as_millis() as u64, SeqCst);
    }

    pub(crate) fn check(&self) -> Result<(), StoreError> {
        if self.clock.uptime().as_millis() < u128::from(self.trusted_until.load(SeqCst)) {
            Ok(())
        } else {
            Err(StoreError::new("the database has not answered for 5 s"))
        }
    }
}
