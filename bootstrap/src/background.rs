//! The tasks that run beside the calls: Axle's own, and the program's.

use std::panic::AssertUnwindSafe;
use std::time::Duration;

use futures_util::FutureExt;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

/// Each token marks a moment in the life of a server.
#[derive(Clone, Default)]
pub(crate) struct Background {
    tasks: TaskTracker,
    serving: CancellationToken,
    stopping: CancellationToken,
    abandoned: CancellationToken,
    /// A task has panicked. Without it the server would answer wrongly, or 503 for good.
    pub(crate) failed: CancellationToken,
}

impl Background {
    /// The task begins when the server serves.
    pub(crate) fn spawn(
        &self,
        name: &'static str,
        task: impl Future<Output = ()> + Send + 'static,
    ) {
        let Self { serving, abandoned, failed, .. } = self.clone();
        self.tasks.spawn(abandoned.run_until_cancelled_owned(async move {
            serving.cancelled().await;
            if AssertUnwindSafe(task).catch_unwind().await.is_err() {
                tracing::error!(task = name, "a background task has panicked, so the server stops");
                failed.cancel();
            }
        }));
    }

    /// For a task that may be dropped at any moment.
    pub(crate) fn spawn_cancellable(
        &self,
        name: &'static str,
        chore: impl Future<Output = ()> + Send + 'static,
    ) {
        self.spawn(name, self.stopping().run_until_cancelled_owned(chore).map(drop));
    }

    pub(crate) fn stopping(&self) -> CancellationToken {
        self.stopping.clone()
    }

    /// Dropping the result drops every task.
    pub(crate) fn owner(&self) -> tokio_util::sync::DropGuard {
        self.abandoned.clone().drop_guard()
    }

    pub(crate) fn begin(&self) {
        self.serving.cancel();
    }

    /// Tells the tasks to finish, and waits for them.
    pub(crate) async fn finish(&self, grace: Duration) {
        self.stopping.cancel();
        self.tasks.close();
        // However short the grace, Axle's own tasks get the moment that they need.
        if timeout(grace.max(Duration::from_millis(100)), self.tasks.wait()).await.is_err() {
            tracing::warn!(
                tasks = self.tasks.len(),
                "stopping with background tasks still running"
            );
        }
        self.abandoned.cancel();
    }
}
