//! A gauge whose value is read at each scrape.

use std::fmt;

use prometheus_client::collector::Collector;
use prometheus_client::encoding::{DescriptorEncoder, EncodeMetric};
use prometheus_client::metrics::MetricType;
use prometheus_client::metrics::gauge::ConstGauge;

/// A collector for one number that is kept elsewhere, and that `read` returns.
pub struct CallbackGauge<F> {
    pub name: &'static str,
    pub help: &'static str,
    pub read: F,
}

impl<F: Fn() -> usize + Send + Sync + 'static> Collector for CallbackGauge<F> {
    fn encode(&self, mut out: DescriptorEncoder<'_>) -> fmt::Result {
        let gauge = out.encode_descriptor(self.name, self.help, None, MetricType::Gauge)?;
        ConstGauge::new((self.read)() as i64).encode(gauge)
    }
}

impl<F> fmt::Debug for CallbackGauge<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }
}
