//! The client that sent a request.

use std::net::IpAddr;

use axle_domain::{Email, Origin};
use uuid::Uuid;

/// The address that a request came from, and the request's id.
#[derive(Clone, Copy, Debug)]
pub struct Client {
    pub address: IpAddr,
    pub request_id: Uuid,
}

impl Client {
    /// Returns the audit origin of something that this client does as the account `email`.
    pub fn acting_as(self, email: &Email) -> Origin {
        self.origin(email.as_str())
    }

    pub(crate) fn anonymous(self) -> Origin {
        self.origin("anonymous")
    }

    fn origin(self, actor: &str) -> Origin {
        let Self { address, request_id } = self;
        Origin { actor: actor.to_owned(), address: Some(address), request_id: Some(request_id) }
    }
}
