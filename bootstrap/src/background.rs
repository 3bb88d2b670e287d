//! Runs a server's background tasks, both Axle's and those that a program adds.

use std::panic::AssertUnwindSafe;
use std::time::Duration;

use futures_util::FutureExt;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

/// The background tasks of one server. Each token is a one-time signal, which is sent by cancelling
/// it.
#[derive(Clone, Default)]
pub(crate) struct Background {
    tasks: TaskTracker,
    /// Signals that the server has begun to serve, so the tasks may start.
    serving: CancellationToken,
    /// Signals that the tasks should finish.
    stopping: CancellationToken,
    /// Signals that the tasks are dropped, whether or not they have finished.
    aborted: CancellationToken,
    /// Signals that a task has panicked. The server must then stop, because without the task it
    /// would give wrong answers, or answer 503 forever.
    pub(crate) failed: CancellationToken,
}

impl Background {
    /// Spawns a task, which waits until [`begin`](Self::begin) is called.
    pub(crate) fn spawn(
        &self,
        name: &'static str,
        task: impl Future<Output = ()> + Send + 'static,
    ) {
        let Self { serving, aborted, failed, .. } = self.clone();
        self.tasks.spawn(aborted.run_until_cancelled_owned(async move {
            serving.cancelled().await;
            if AssertUnwindSafe(task).catch_unwind().await.is_err() {
                tracing::error!(task = name, "a background task has panicked, so the server stops");
                failed.cancel();
            }
        }));
    }

    /// Spawns a task that is safe to drop at any `.await`, and drops it when shutdown begins.
    pub(crate) fn spawn_cancellable(
        &self,
        name: &'static str,
        task: impl Future<Output = ()> + Send + 'static,
    ) {
        self.spawn(name, self.stopping().run_until_cancelled_owned(task).map(drop));
    }

    pub(crate) fn stopping(&self) -> CancellationToken {
        self.stopping.clone()
    }

    /// Returns a guard that aborts every task when it is dropped.
    pub(crate) fn owner(&self) -> tokio_util::sync::DropGuard {
        self.aborted.clone().drop_guard()
    }

    /// Lets the spawned tasks start.
    pub(crate) fn begin(&self) {
        self.serving.cancel();
    }

    /// Tells the tasks to finish, waits up to `grace` for them, and aborts the rest.
    pub(crate) async fn finish(&self, grace: Duration) {
        self.stopping.cancel();
        self.tasks.close();
        // Axle's own tasks need a moment to end, so the wait is at least 100 ms.
        if timeout(grace.max(Duration::from_millis(100)), self.tasks.wait()).await.is_err() {
            tracing::warn!(
                tasks = self.tasks.len(),
                "stopping with background tasks still running"
            );
        }
        self.aborted.cancel();
    }
}
