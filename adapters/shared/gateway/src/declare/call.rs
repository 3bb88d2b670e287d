//! What an operation learns about the call that it serves.

use std::net::IpAddr;
use std::sync::Arc;

use axle_application::Authority;
use axle_application::Client;
use axle_domain::{Principal, Token};
use tracing::Span;
use uuid::Uuid;

use crate::{Invocation, Services};

/// The first parameter of every operation: who is calling, and the service's state.
pub struct Call<S = ()>(CoreCall<S>);

/// The first parameter of Axle's built-in operations. Unlike [`Call`], it exposes the values that
/// the use cases take.
pub struct CoreCall<S> {
    pub state: Arc<S>,
    pub caller: Arc<Principal>,
    pub client: Client,
}

/// The first parameter of the login service's operations, whose callers are not authenticated.
pub struct LoginCall<S> {
    pub state: Arc<S>,
    pub client: Client,
    /// The request's bearer token, which has not been verified.
    pub bearer: Option<Token>,
}

/// The first parameter of an operation that reads the deployed services.
pub struct CatalogCall<S> {
    pub state: Arc<S>,
    pub caller: Arc<Principal>,
    pub client: Client,
    pub services: Services,
}

/// A type that can be an operation's first parameter.
pub trait FirstParameter<S>: Sized {
    /// Builds the parameter. Returns `None` if it needs a caller and the call is anonymous.
    fn new(state: Arc<S>, invocation: &Invocation<'_>) -> Option<Self>;

    /// Returns the tracing span that the operation runs in. Built-in operations log nothing, so
    /// they need no span.
    fn span(&self) -> Span {
        Span::none()
    }
}

impl<S> CoreCall<S> {
    pub fn authority(&self) -> Authority {
        Authority::Remote(self.caller.clone(), self.client)
    }
}

impl<S> Call<S> {
    /// Returns the state that was given to [`Service::with_state`](crate::Service::with_state).
    pub fn state(&self) -> &S {
        &self.0.state
    }

    /// The id of the caller's account. Store a user's data under this id, because an email can
    /// later belong to someone else.
    pub fn account_id(&self) -> Uuid {
        self.0.caller.id.0
    }

    /// The caller's id in the user table that the account was imported from.
    pub fn imported_id(&self) -> Option<&str> {
        self.0.caller.imported_id.as_deref()
    }

    /// The id of the API key that authenticated the call, or `None` if a login's token did.
    pub fn api_key_id(&self) -> Option<Uuid> {
        self.0.caller.api_key().map(|key| key.id.0)
    }

    /// The caller's email or plain name, in lower case.
    pub fn email(&self) -> &str {
        self.0.caller.email.as_str()
    }

    /// The roles that the caller holds now, in alphabetical order.
    pub fn roles(&self) -> impl Iterator<Item = &str> {
        self.0.caller.roles.names()
    }

    /// Whether the caller holds this role.
    pub fn has_role(&self, role: &str) -> bool {
        self.0.caller.roles.contains(role)
    }

    /// The request's id, which also appears in the `X-Request-Id` response header and in the log.
    pub fn request_id(&self) -> Uuid {
        self.0.client.request_id
    }

    /// The client's address, as seen through the trusted proxies.
    pub fn address(&self) -> IpAddr {
        self.0.client.address
    }
}

/// A program's own operation changes accounts on behalf of its caller.
impl<S> From<&Call<S>> for Authority {
    fn from(call: &Call<S>) -> Self {
        Self::Delegated(call.0.caller.clone(), call.0.client)
    }
}

impl<S> FirstParameter<S> for Call<S> {
    fn new(state: Arc<S>, invocation: &Invocation<'_>) -> Option<Self> {
        CoreCall::new(state, invocation).map(Self)
    }

    /// The span has the level `ERROR`, so that no log level filters it out.
    fn span(&self) -> Span {
        tracing::error_span!("call", request_id = %self.request_id())
    }
}

impl<S> FirstParameter<S> for CoreCall<S> {
    fn new(state: Arc<S>, invocation: &Invocation<'_>) -> Option<Self> {
        Some(Self { state, caller: invocation.caller.clone()?, client: invocation.request.client })
    }
}

impl<S> FirstParameter<S> for LoginCall<S> {
    fn new(state: Arc<S>, invocation: &Invocation<'_>) -> Option<Self> {
        let bearer = crate::bearer_token(invocation.request.headers)
            .map(|token| Token::new(token.to_owned()));
        Some(Self { state, client: invocation.request.client, bearer })
    }
}

impl<S> FirstParameter<S> for CatalogCall<S> {
    fn new(state: Arc<S>, invocation: &Invocation<'_>) -> Option<Self> {
        Some(Self {
            state,
            caller: invocation.caller.clone()?,
            client: invocation.request.client,
            services: invocation.services.clone(),
        })
    }
}
