//! The OpenAPI description of the services, and the page that shows it.

mod document;
mod example;
mod faults;
pub mod swagger;

use std::sync::{Arc, OnceLock};

use axle_gateway::{Directory, Services};
use bytes::Bytes;
use parking_lot::Mutex;

/// Describes whatever a directory holds, writing each form once for each catalog.
pub struct Description {
    directory: Arc<Directory>,
    frame: Frame,
    latest: Mutex<Arc<Written>>,
}

/// What a description says besides its operations.
pub struct Frame {
    pub title: &'static str,
    pub version: &'static str,
    /// The address of the base path, as clients reach it.
    pub server_url: String,
}

struct Written {
    services: Arc<Services>,
    json: OnceLock<Bytes>,
    yaml: OnceLock<Bytes>,
}

impl Description {
    pub fn new(directory: Arc<Directory>, frame: Frame) -> Self {
        Self { latest: Mutex::new(Written::of(directory.load_full())), directory, frame }
    }

    pub fn json(&self) -> Bytes {
        let written = self.current();
        written.json.get_or_init(|| format!("{:#}\n", self.document(&written)).into()).clone()
    }

    pub fn yaml(&self) -> Bytes {
        let written = self.current();
        // Any JSON value can be written as YAML.
        let write = || serde_yaml::to_string(&self.document(&written)).unwrap_or_default().into();
        written.yaml.get_or_init(write).clone()
    }

    fn document(&self, written: &Written) -> serde_json::Value {
        document::describe(&written.services, &self.frame)
    }

    fn current(&self) -> Arc<Written> {
        let mut latest = self.latest.lock();
        let services = self.directory.load_full();
        if !Arc::ptr_eq(&latest.services, &services) {
            *latest = Written::of(services);
        }
        latest.clone()
    }
}

impl Written {
    fn of(services: Arc<Services>) -> Arc<Self> {
        Arc::new(Self { services, json: OnceLock::new(), yaml: OnceLock::new() })
    }
}
