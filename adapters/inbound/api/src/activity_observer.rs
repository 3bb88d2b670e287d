//! Feeds finished calls into the recent activity that `adminService` reports.

use axle_application::activity::{CallOutcome, RecentActivity};
use axle_domain::ports::{FinishedCall, Observer};

/// Translates each call's HTTP status into the outcome that [`RecentActivity`] counts.
pub struct ActivityObserver(pub RecentActivity);

impl Observer for ActivityObserver {
    fn observe(&self, call: &FinishedCall<'_>) {
        // Health probes and pages reach no service and are not counted. A call that is refused for
        // its token reaches none either, but it is counted.
        if call.service.is_empty() && call.status != 401 {
            return;
        }
        let outcome = match call.status {
            ..400 => CallOutcome::Success,
            400..500 => CallOutcome::ClientFault,
            500.. => CallOutcome::ServerFault,
        };
        self.0.record_call(call, outcome);
    }
}
