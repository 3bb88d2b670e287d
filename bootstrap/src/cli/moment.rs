//! A point in time as a command's argument.

use std::str::FromStr;
use std::time::Duration;

use axle_domain::Timestamp;

use crate::wiring::Wired;

/// A date or a time in UTC, or a span that counts back from now.
#[derive(Clone, Copy)]
pub(super) enum Moment {
    At(Timestamp),
    Ago(Duration),
}

impl Moment {
    pub(super) fn resolve(self, wired: &Wired) -> Timestamp {
        match self {
            Self::At(time) => time,
            Self::Ago(span) => wired.resources.clock().now() - span,
        }
    }
}

impl FromStr for Moment {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        if let Ok(time) = axle_api::parse_time(text) {
            return Ok(Self::At(time));
        }
        humantime::parse_duration(text).map(Self::Ago).map_err(|_| {
            "write a date such as 2026-01-31, a time in UTC such as 2026-01-31T12:00:00Z, or a span before now such as 24h or 7d"
        })
    }
}
