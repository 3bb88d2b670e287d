//! The services on offer right now. A call keeps the edition that it began with.

use std::sync::{Arc, OnceLock};

use arc_swap::ArcSwap;
use axle_application::catalog::Catalog;
use bytes::Bytes;

use crate::{Invoke, openapi};

/// A catalog of operations that can be invoked.
pub type Services = Catalog<Arc<dyn Invoke>>;

/// The current catalog and its OpenAPI description, replaced together.
pub struct Directory {
    server_url: String,
    edition: ArcSwap<Edition>,
}

pub(crate) struct Edition {
    pub(crate) services: Services,
    json: OnceLock<Bytes>,
    yaml: OnceLock<Bytes>,
}

impl Directory {
    /// `server_url` is the address of the base path that the description gives to clients.
    pub fn new(services: Services, server_url: String) -> Self {
        Self { server_url, edition: ArcSwap::new(Edition::of(services)) }
    }

    pub fn replace(&self, services: Services) {
        self.edition.store(Edition::of(services));
    }

    pub fn openapi_json(&self) -> Bytes {
        let edition = self.edition();
        let write = || format!("{:#}\n", openapi::describe(&edition.services, &self.server_url));
        edition.json.get_or_init(|| write().into()).clone()
    }

    pub(crate) fn openapi_yaml(&self) -> Bytes {
        let edition = self.edition();
        // Any JSON value can be written as YAML.
        let write =
            || serde_yaml::to_string(&openapi::describe(&edition.services, &self.server_url));
        edition.yaml.get_or_init(|| write().unwrap_or_default().into()).clone()
    }

    pub(crate) fn edition(&self) -> Arc<Edition> {
        self.edition.load_full()
    }
}

impl Edition {
    fn of(services: Services) -> Arc<Self> {
        Arc::new(Self { services, json: OnceLock::new(), yaml: OnceLock::new() })
    }
}
