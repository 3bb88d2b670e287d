//! Fetches the provider's metadata and keys, and keeps the latest that arrived.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::Duration;

use axle_upstream::TlsFiles;
use serde::Deserialize;
use tokio::time::{Instant, sleep_until};

use crate::client::{Client, secure_url};
use crate::keys::{KeySet, SigningKey};

/// The shortest time between two fetches, however many tokens name an unknown key.
const MIN_FETCH_INTERVAL: Duration = Duration::from_secs(2);

pub(crate) struct Discovery {
    pub(crate) url: String,
    pub(crate) client: Client,
    issuer: String,
    /// The result of the latest fetch that succeeded.
    published: parking_lot::Mutex<Option<Arc<Published>>>,
    /// The latest fetch. This lock is held during a fetch, so only one runs at a time.
    latest: tokio::sync::Mutex<Option<Fetch>>,
    keys_version: AtomicU64,
}

struct Fetch {
    began: Instant,
    outcome: Result<Arc<Published>, String>,
}

/// What the provider publishes.
pub(crate) struct Published {
    pub(crate) metadata: Metadata,
    pub(crate) keys: Vec<SigningKey>,
}

#[derive(Deserialize)]
pub(crate) struct Metadata {
    pub(crate) issuer: String,
    pub(crate) jwks_uri: String,
    pub(crate) authorization_endpoint: Option<String>,
    pub(crate) token_endpoint: Option<String>,
    pub(crate) end_session_endpoint: Option<String>,
}

impl Discovery {
    pub(crate) fn new(
        issuer: &str,
        url: Option<String>,
        trusted: Option<&[u8]>,
    ) -> Result<Self, String> {
        secure_url(issuer).map_err(|problem| format!("bad value for oidc.issuer: {problem}"))?;
        let below_issuer =
            || format!("{}/.well-known/openid-configuration", issuer.trim_end_matches('/'));
        let url = secure_url(&url.unwrap_or_else(below_issuer))
            .map_err(|problem| format!("bad value for oidc.discovery_url: {problem}"))?;
        let uses_tls = url.scheme() == "https" || issuer.starts_with("https");
        Ok(Self {
            url: url.into(),
            client: Client::new(uses_tls.then_some(TlsFiles { trusted, client: None }))?,
            issuer: issuer.to_owned(),
            published: parking_lot::Mutex::default(),
            latest: tokio::sync::Mutex::default(),
            keys_version: AtomicU64::new(0),
        })
    }

    /// Returns what was last fetched, and fetches only if nothing has been.
    pub(crate) async fn current(self: &Arc<Self>) -> Result<Arc<Published>, String> {
        let known = self.published.lock().clone();
        match known {
            Some(published) => Ok(published),
            None => self.fetch().await,
        }
    }

    /// Returns the result of a fetch that begins after this call. Concurrent callers share one, and
    /// it runs in a task of its own so that none of them can cancel it.
    pub(crate) async fn fetch(self: &Arc<Self>) -> Result<Arc<Published>, String> {
        let (this, asked) = (self.clone(), Instant::now());
        let fetch = async move {
            let mut latest = this.latest.lock().await;
            if let Some(fetch) = &*latest {
                if fetch.began >= asked {
                    return fetch.outcome.clone();
                }
                sleep_until(fetch.began + MIN_FETCH_INTERVAL).await;
            }
            let began = Instant::now();
            let outcome = this.download().await.map(|published| this.store(published));
            *latest = Some(Fetch { began, outcome: outcome.clone() });
            outcome
        };
        tokio::spawn(fetch).await.map_err(|error| error.to_string())?
    }

    pub(crate) fn keys_version(&self) -> u64 {
        self.keys_version.load(SeqCst)
    }

    async fn download(&self) -> Result<Published, String> {
        let metadata: Metadata = self.client.get(&self.url).await?;
        if metadata.issuer != self.issuer {
            let (url, found, expected) = (&self.url, &metadata.issuer, &self.issuer);
            return Err(format!(
                "{url} names the issuer {found:?}, and oidc.issuer is {expected:?}"
            ));
        }
        let keys = self.client.get::<KeySet>(&metadata.jwks_uri).await.map_err(|problem| {
            format!(
                "{problem}; that is the jwks_uri in {}, and the provider must advertise addresses \
                 that Axle can reach",
                self.url
            )
        })?;
        Ok(Published { metadata, keys: keys.signing_keys() })
    }

    fn store(&self, published: Published) -> Arc<Published> {
        let published = Arc::new(published);
        let earlier = self.published.lock().replace(published.clone());
        if earlier.is_some_and(|it| it.keys.iter().any(|key| !published.keys.contains(key))) {
            self.keys_version.fetch_add(1, SeqCst);
        }
        published
    }
}
