//! The state of each backend's addresses.

use std::fmt;
use std::sync::Arc;

use axle_application::operations::{AddressStatus, Catalog};
use prometheus_client::collector::Collector;
use prometheus_client::encoding::{DescriptorEncoder, EncodeMetric};
use prometheus_client::metrics::MetricType;
use prometheus_client::metrics::gauge::ConstGauge;

/// A gauge's name, its help text, and its value for an address, if it has one.
type Gauge = (&'static str, &'static str, fn(&AddressStatus) -> Option<i64>);

const GAUGES: [Gauge; 3] = [
    ("axle_backend_up", "0 if the last attempt to connect failed, else 1", |address| {
        Some(address.is_up.into())
    }),
    ("axle_backend_last_success_timestamp_seconds", "When a reply last began", |address| {
        address.last_success.map(|at| at.seconds())
    }),
    (
        "axle_backend_last_failure_timestamp_seconds",
        "When a connection last failed, or a call got no reply",
        |address| address.last_failure.as_ref().map(|failure| failure.at.seconds()),
    ),
];

/// A collector that reads the current catalog at each scrape, so that a removed address vanishes.
pub struct BackendCollector<T> {
    catalog: Box<dyn Fn() -> Arc<Catalog<T>> + Send + Sync>,
}

impl<T> BackendCollector<T> {
    pub fn new(catalog: impl Fn() -> Arc<Catalog<T>> + Send + Sync + 'static) -> Self {
        Self { catalog: Box::new(catalog) }
    }
}

impl<T: 'static> Collector for BackendCollector<T> {
    fn encode(&self, mut out: DescriptorEncoder<'_>) -> fmt::Result {
        let catalog = (self.catalog)();
        let mut addresses = Vec::new();
        for (name, service) in catalog.iter() {
            for address in service.addresses() {
                // These two characters are special in a label's value.
                let url = address.url.replace('"', "%22").replace('\\', "%5C");
                addresses.push(([("service", name.to_owned()), ("address", url)], address));
            }
        }
        for (name, help, value_of) in GAUGES {
            let mut family = out.encode_descriptor(name, help, None, MetricType::Gauge)?;
            for (labels, address) in &addresses {
                if let Some(value) = value_of(address) {
                    ConstGauge::new(value).encode(family.encode_family(labels)?)?;
                }
            }
        }
        Ok(())
    }
}

impl<T> fmt::Debug for BackendCollector<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BackendCollector").finish_non_exhaustive()
    }
}
