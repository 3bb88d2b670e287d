//! Exchanges JSON with the provider.

use std::time::Duration;

use axle_upstream::{Connector, SingleRequest, TlsFiles};
use http::StatusCode;
use serde::de::DeserializeOwned;
use tokio::time::timeout;
use url::{Host, Url};

const TIMEOUT: Duration = Duration::from_secs(5);
const MAX_REPLY_BYTES: usize = 1 << 20;

pub(crate) struct Client(Connector);

impl Client {
    pub(crate) fn new(tls: Option<TlsFiles<'_>>) -> Result<Self, String> {
        Connector::new(TIMEOUT, tls).map(Self).map_err(|problem| format!("in [oidc], {problem}"))
    }

    pub(crate) async fn get<T: DeserializeOwned>(&self, url: &str) -> Result<T, String> {
        let (status, body) =
            self.send(SingleRequest { url, authorization: None, form: None }).await?;
        if status != StatusCode::OK {
            return Err(format!("{url} answered {status}"));
        }
        serde_json::from_slice(&body)
            .map_err(|error| format!("{url} is not the expected JSON: {error}"))
    }

    pub(crate) async fn send(
        &self,
        request: SingleRequest<'_>,
    ) -> Result<(StatusCode, Vec<u8>), String> {
        let url = request.url;
        secure_url(url)?;
        let reply = timeout(TIMEOUT, request.send(&self.0, MAX_REPLY_BYTES)).await;
        let reply = reply.unwrap_or_else(|_| Err(format!("no answer within {TIMEOUT:?}")));
        reply.map_err(|problem| format!("{url}: {problem}"))
    }
}

/// Parses a URL that is https, or else http on loopback.
pub(crate) fn secure_url(text: &str) -> Result<Url, String> {
    let is_secure = |url: &Url| match (url.scheme(), url.host()) {
        ("https", Some(_)) | ("http", Some(Host::Domain("localhost"))) => true,
        ("http", Some(Host::Ipv4(address))) => address.is_loopback(),
        ("http", Some(Host::Ipv6(address))) => address.is_loopback(),
        _ => false,
    };
    match Url::parse(text) {
        Ok(url) if url.authority().contains('@') => {
            Err("a URL must not have a user or a password".to_owned())
        }
        Ok(url) if is_secure(&url) => Ok(url),
        _ => Err(format!("{text:?} is not an https URL; http is allowed only on loopback")),
    }
}
