//! What an operation learns about the call that it serves.

use std::net::IpAddr;
use std::sync::Arc;

use axle_application::Client;
use axle_domain::Caller;
use uuid::Uuid;

/// The first parameter of every operation: who is calling, and the service's state.
pub struct Call<S = ()> {
    state: Arc<S>,
    pub(crate) caller: Arc<Caller>,
    pub(crate) client: Client,
}

/// Takes the place of [`Call`] in the login service, whose callers have no token yet.
pub(crate) struct Anonymous<S> {
    pub(crate) state: Arc<S>,
    pub(crate) client: Client,
}

/// A type that can be an operation's first parameter.
pub trait Context<S>: Sized {
    /// `None` if it needs a caller and there is none.
    fn new(state: Arc<S>, caller: Option<Arc<Caller>>, client: Client) -> Option<Self>;
}

impl<S> Call<S> {
    /// What was given to [`Service::with_state`](crate::Service::with_state).
    pub fn state(&self) -> &S {
        &self.state
    }

    /// The caller's account. Keep data under this id: an email can pass to someone else.
    pub fn account_id(&self) -> Uuid {
        self.caller.id.0
    }

    /// The caller's email, in lower case.
    pub fn email(&self) -> &str {
        self.caller.email.as_str()
    }

    /// The roles that the caller holds now, in alphabetical order.
    pub fn roles(&self) -> impl Iterator<Item = &str> {
        self.caller.roles.names()
    }

    /// Whether the caller holds this role.
    pub fn has_role(&self, role: &str) -> bool {
        self.caller.roles.contains(role)
    }

    /// The id in the answer's `X-Request-Id` and in the log.
    pub fn request_id(&self) -> Uuid {
        self.client.request_id
    }

    /// The client's address, as seen through the trusted proxies.
    pub fn address(&self) -> IpAddr {
        self.client.address
    }
}

impl<S> Context<S> for Call<S> {
    fn new(state: Arc<S>, caller: Option<Arc<Caller>>, client: Client) -> Option<Self> {
        Some(Self { state, caller: caller?, client })
    }
}

impl<S> Context<S> for Anonymous<S> {
    fn new(state: Arc<S>, _: Option<Arc<Caller>>, client: Client) -> Option<Self> {
        Some(Self { state, client })
    }
}
