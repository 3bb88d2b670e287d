//! The tasks that serve a listener's open connections.

use std::time::Duration;

use tokio::task::JoinSet;
use tokio::time::timeout;

/// A set of connection tasks. If it is dropped, they run on until their calls are done.
#[derive(Default)]
pub(crate) struct Connections(JoinSet<()>);

impl Connections {
    pub(crate) fn spawn(&mut self, connection: impl Future<Output = ()> + Send + 'static) {
        // The set keeps a finished task until it is joined.
        while self.0.try_join_next().is_some() {}
        self.0.spawn(connection);
    }

    /// Waits up to `grace` for the connections to close. It then aborts the rest and waits for that
    /// too, so that their calls are logged before the process exits.
    pub(crate) async fn finish(mut self, grace: Duration) {
        let all_closed = async { while self.0.join_next().await.is_some() {} };
        if timeout(grace, all_closed).await.is_err() {
            tracing::warn!(connections = self.0.len(), "stopping with calls still in flight");
            self.0.shutdown().await;
        }
    }
}

impl Drop for Connections {
    fn drop(&mut self) {
        self.0.detach_all();
    }
}
