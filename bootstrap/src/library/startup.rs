//! Lets a program add background tasks and metrics while its server starts.

use std::error::Error;
use std::ops::Deref;
use std::sync::Arc;

use anyhow::anyhow;
use parking_lot::Mutex;
use prometheus_client::registry::{Metric, Registry};
use tokio_util::sync::CancellationToken;

use crate::background::Background;
use crate::{Resources, StartError};

/// The error of a startup hook. Any error converts to it with `?`, and its message is printed.
pub type SetUpError = Box<dyn Error + Send + Sync>;

/// The argument of a startup hook. It dereferences to [`Resources`], and can add background tasks
/// and metrics.
pub struct Startup {
    pub(crate) resources: Resources,
    pub(crate) background: Background,
    /// The program's metrics. This is `None` once startup has ended and the server has taken them.
    pub(crate) metrics: Arc<Mutex<Option<Registry>>>,
}

/// Tells a background task when to finish.
#[derive(Clone)]
pub struct Shutdown(CancellationToken);

impl Startup {
    /// Runs a task in the background, from the moment that the server serves.
    ///
    /// At shutdown, the task is signalled after the last call has finished, and then has up to
    /// `server.shutdown_grace` to end. If the task panics, the server stops.
    pub fn spawn<Task>(&self, name: &'static str, task: impl FnOnce(Shutdown) -> Task)
    where
        Task: Future<Output = ()> + Send + 'static,
    {
        self.background.spawn(name, task(Shutdown(self.background.stopping())));
    }

    /// Adds a metric to `/metrics`. Keep a clone of the metric to update it.
    pub fn register_metric(
        &self,
        name: &str,
        help: &str,
        metric: impl Metric,
    ) -> Result<(), StartError> {
        let is_plain = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
        if !is_plain || !name.starts_with(char::is_alphabetic) || name.starts_with("axle_") {
            let cause = anyhow!(
                "{name:?} cannot name a metric: use letters, digits and _, and do not start with axle_"
            );
            return Err(StartError(cause));
        }
        let mut registry = self.metrics.lock();
        let registry = registry.as_mut().ok_or_else(|| {
            StartError(anyhow!("a metric cannot be registered after the server has started"))
        })?;
        registry.register(name, help, metric);
        Ok(())
    }
}

impl Deref for Startup {
    type Target = Resources;

    fn deref(&self) -> &Resources {
        &self.resources
    }
}

impl Shutdown {
    /// Returns once the task should finish.
    pub async fn requested(&self) {
        self.0.cancelled().await;
    }

    /// Whether the task should finish.
    pub fn is_requested(&self) -> bool {
        self.0.is_cancelled()
    }
}
