//! Prometheus metrics. Every label comes from the catalog or from a fixed list.

mod backends;
mod gauge;

use std::fmt;
use std::sync::Arc;

use axle_application::Statistics;
use axle_domain::ports::{FinishedCall, Observer};
pub use backends::BackendCollector;
pub use gauge::CallbackGauge;
use poem::http::StatusCode;
use poem::{Endpoint, Request, Response};
use prometheus_client::collector::Collector;
use prometheus_client::encoding::{DescriptorEncoder, EncodeMetric, text};
use prometheus_client::metrics::MetricType;
use prometheus_client::metrics::counter::{ConstCounter, Counter};
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::ConstGauge;
use prometheus_client::metrics::histogram::Histogram;
use prometheus_client::registry::Registry;

const BUCKET_SECONDS: [f64; 12] =
    [0.0001, 0.0005, 0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.5, 1.0, 5.0, 30.0];

type Labels = [(&'static str, String); 3];

/// The registry of all metrics. As an observer, it counts and times each request.
pub struct Metrics {
    registry: Registry,
    calls: Family<Labels, Counter>,
    latency: Family<Labels, Histogram>,
}

/// A collector that reads the application's statistics at each scrape.
struct StatisticsCollector(Statistics);

impl Metrics {
    /// Adds Axle's metrics to `registry`, which already holds the program's own.
    pub fn new(statistics: Statistics, mut registry: Registry) -> Self {
        let calls = Family::default();
        let latency: Family<_, _> = Family::new_with_constructor(|| Histogram::new(BUCKET_SECONDS));
        registry.register("axle_calls", "Requests answered", calls.clone());
        registry.register("axle_call_duration_seconds", "Time to answer", latency.clone());
        registry.register_collector(Box::new(StatisticsCollector(statistics)));
        Self { registry, calls, latency }
    }

    /// Serves `/metrics`.
    pub fn endpoint(self: Arc<Self>) -> impl Endpoint {
        poem::endpoint::make_sync(move |request: Request| {
            let mut body = String::new();
            if request.uri().path() != "/metrics" {
                return StatusCode::NOT_FOUND.into();
            }
            match text::encode(&mut body, &self.registry) {
                Ok(()) => Response::builder()
                    .content_type("application/openmetrics-text; version=1.0.0; charset=utf-8")
                    .body(body),
                Err(fmt::Error) => StatusCode::INTERNAL_SERVER_ERROR.into(),
            }
        })
    }
}

impl Observer for Metrics {
    fn observe(&self, call: &FinishedCall<'_>) {
        let FinishedCall { service, operation, status, elapsed, .. } = *call;
        let labels = [
            ("service", service.to_owned()),
            ("operation", operation.to_owned()),
            ("status", status.to_string()),
        ];
        self.calls.get_or_create(&labels).inc();
        self.latency.get_or_create(&labels).observe(elapsed.as_secs_f64());
    }
}

impl Collector for StatisticsCollector {
    fn encode(&self, mut out: DescriptorEncoder<'_>) -> fmt::Result {
        let now = self.0.read();
        let lookups = [("hit", now.cache_hits), ("miss", now.cache_misses)];
        let counters = [
            ("axle_logins", "Logins by outcome", &now.logins[..]),
            ("axle_token_cache_lookups", "Tokens looked for in the cache", &lookups),
        ];
        for (name, help, counts) in counters {
            let mut family = out.encode_descriptor(name, help, None, MetricType::Counter)?;
            for &(outcome, count) in counts {
                ConstCounter::new(count).encode(family.encode_family(&[("outcome", outcome)])?)?;
            }
        }
        let gauges = [
            ("axle_hashes_running", "Passwords being checked", now.hashes_running),
            ("axle_hashes_waiting", "Passwords in the hash queue", now.hashes_waiting),
            ("axle_token_cache_entries", "Tokens in the cache", now.cached_tokens),
        ];
        for (name, help, value) in gauges {
            let gauge = out.encode_descriptor(name, help, None, MetricType::Gauge)?;
            ConstGauge::new(value as i64).encode(gauge)?;
        }
        Ok(())
    }
}

impl fmt::Debug for StatisticsCollector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.read().fmt(f)
    }
}
