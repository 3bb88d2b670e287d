//! Limits the number of open connections. At the limit, the one that has been idle longest is
//! closed.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::Notify;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;

use crate::activity::Activity;

/// How often to look for an idle connection while all are busy. Nothing signals that one has become
/// idle.
const RETRY_INTERVAL: Duration = Duration::from_millis(100);

pub(crate) struct ConnectionLimiter {
    capacity: usize,
    /// Each open connection's activity and the token that closes it, keyed by the activity's
    /// address.
    connections: Mutex<HashMap<usize, (Arc<Activity>, CancellationToken)>>,
    released: Notify,
}

/// A permit that counts one connection against the limit until it is dropped.
pub(crate) struct ConnectionPermit {
    limiter: Arc<ConnectionLimiter>,
    pub(crate) activity: Arc<Activity>,
}

impl ConnectionLimiter {
    pub(crate) fn new(capacity: usize) -> Arc<Self> {
        Arc::new(Self { capacity, connections: Mutex::default(), released: Notify::new() })
    }

    /// Waits until there is capacity for one more connection. The limiter cancels `stop` if it
    /// later evicts that connection.
    pub(crate) async fn acquire(self: &Arc<Self>, stop: CancellationToken) -> ConnectionPermit {
        while self.connections.lock().len() >= self.capacity {
            self.evict_idle().await;
        }
        let activity = Arc::new(Activity::new());
        self.connections.lock().insert(Arc::as_ptr(&activity).addr(), (activity.clone(), stop));
        ConnectionPermit { limiter: self.clone(), activity }
    }

    /// Tells the connection that has been idle longest to close, and waits briefly for a permit to
    /// be released.
    async fn evict_idle(&self) {
        let released = self.released.notified();
        {
            let connections = self.connections.lock();
            let open = connections.values().filter(|(_, stop)| !stop.is_cancelled());
            let idle = open.filter_map(|(activity, stop)| Some((activity.idle_since()?, stop)));
            if let Some((_, stop)) = idle.min_by_key(|(since, _)| *since) {
                stop.cancel();
            }
        }
        // The caller checks the capacity again, whether or not this times out.
        let _ignored = timeout(RETRY_INTERVAL, released).await;
    }
}

impl Drop for ConnectionPermit {
    fn drop(&mut self) {
        self.limiter.connections.lock().remove(&Arc::as_ptr(&self.activity).addr());
        self.limiter.released.notify_waiters();
    }
}
