//! The OpenAPI description of the services, and the page that shows it.

mod document;
mod example;
mod faults;
mod schema;
pub mod swagger;

use std::sync::{Arc, OnceLock};

use axle_gateway::{Directory, Services};
use bytes::Bytes;
use parking_lot::Mutex;

/// The OpenAPI description of a directory's current catalog. Its JSON and its YAML are each
/// rendered once per catalog.
pub struct Description {
    directory: Arc<Directory>,
    frame: Frame,
    latest: Mutex<Arc<Cache>>,
}

/// The metadata of a description: everything that does not come from the catalog.
pub struct Frame {
    pub title: &'static str,
    pub version: &'static str,
    /// The address of the base path, as clients reach it.
    pub server_url: String,
}

/// The renderings of one catalog, each made on first use.
struct Cache {
    services: Arc<Services>,
    json: OnceLock<Bytes>,
    yaml: OnceLock<Bytes>,
}

impl Description {
    pub fn new(directory: Arc<Directory>, frame: Frame) -> Self {
        Self { latest: Mutex::new(Cache::new(directory.load_full())), directory, frame }
    }

    pub fn json(&self) -> Bytes {
        let cache = self.current();
        cache.json.get_or_init(|| format!("{:#}\n", self.document(&cache)).into()).clone()
    }

    pub fn yaml(&self) -> Bytes {
        let cache = self.current();
        // Any JSON value can be written as YAML.
        let write = || serde_yaml::to_string(&self.document(&cache)).unwrap_or_default().into();
        cache.yaml.get_or_init(write).clone()
    }

    fn document(&self, cache: &Cache) -> serde_json::Value {
        document::describe(&cache.services, &self.frame)
    }

    fn current(&self) -> Arc<Cache> {
        let mut latest = self.latest.lock();
        let services = self.directory.load_full();
        if !Arc::ptr_eq(&latest.services, &services) {
            *latest = Cache::new(services);
        }
        latest.clone()
    }
}

impl Cache {
    fn new(services: Arc<Services>) -> Arc<Self> {
        Arc::new(Self { services, json: OnceLock::new(), yaml: OnceLock::new() })
    }
}
