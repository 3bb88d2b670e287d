//! Bounds the connections. When they are all taken, the longest idle one gives way.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use tokio::sync::Notify;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;

use crate::activity::Activity;

/// While every connection is busy, one may turn idle at any moment.
const LOOK_AGAIN: Duration = Duration::from_millis(100);

pub(crate) struct Room {
    capacity: usize,
    /// By the address of the activity.
    occupants: Mutex<HashMap<usize, (Arc<Activity>, CancellationToken)>>,
    vacated: Notify,
}

/// One connection's place, until dropped.
pub(crate) struct Place {
    room: Arc<Room>,
    pub(crate) activity: Arc<Activity>,
}

impl Room {
    pub(crate) fn new(capacity: usize) -> Arc<Self> {
        Arc::new(Self { capacity, occupants: Mutex::default(), vacated: Notify::new() })
    }

    /// `leave` is cancelled if the connection is to give way.
    pub(crate) async fn enter(self: &Arc<Self>, leave: CancellationToken) -> Place {
        while self.occupants.lock().len() >= self.capacity {
            self.make_way().await;
        }
        let activity = Arc::new(Activity::new());
        self.occupants.lock().insert(Arc::as_ptr(&activity).addr(), (activity.clone(), leave));
        Place { room: self.clone(), activity }
    }

    /// Sends the longest idle connection away, and waits a moment for a place to come free.
    async fn make_way(&self) {
        let vacated = self.vacated.notified();
        {
            let occupants = self.occupants.lock();
            let staying = occupants.values().filter(|(_, leave)| !leave.is_cancelled());
            let idle =
                staying.filter_map(|(activity, leave)| Some((activity.idle_since()?, leave)));
            idle.min_by_key(|(since, _)| *since).inspect(|(_, leave)| leave.cancel());
        }
        let _or_not_yet = timeout(LOOK_AGAIN, vacated).await;
    }
}

impl Drop for Place {
    fn drop(&mut self) {
        self.room.occupants.lock().remove(&Arc::as_ptr(&self.activity).addr());
        self.room.vacated.notify_waiters();
    }
}
