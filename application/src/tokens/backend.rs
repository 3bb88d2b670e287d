//! Use case: tell a backend who is calling, without handing it the caller's own token.

use std::sync::Arc;
use std::time::Duration;

use axle_domain::ports::{BackendTokenIssuer, Clock};
use axle_domain::{Claims, LoginId, Principal, Timestamp, Token};
use quick_cache::sync::Cache;

use crate::Error;
use crate::token_cache::{Epoch, TokenCache};

const LIFETIME: Duration = Duration::from_secs(60);

/// A token is reused only for the first half of its lifetime, so none arrives about to expire.
const REUSE: Duration = Duration::from_secs(30);

/// Issues short-lived tokens, each valid for one service.
pub struct BackendTokens {
    cache: Arc<TokenCache>,
    clock: Arc<dyn Clock>,
    issuer: Arc<dyn BackendTokenIssuer>,
    recent: Cache<(LoginId, Arc<str>), Arc<Issued>>,
}

struct Issued {
    token: Token,
    caller: Arc<Principal>,
    at: Timestamp,
    epoch: Epoch,
}

impl BackendTokens {
    pub(crate) fn new(
        issuer: Arc<dyn BackendTokenIssuer>,
        clock: Arc<dyn Clock>,
        cache: Arc<TokenCache>,
        capacity: usize,
    ) -> Self {
        Self { cache, clock, issuer, recent: Cache::new(capacity) }
    }

    /// Returns a token that identifies the caller to this service. For a caller who keeps calling,
    /// it signs a new one twice a minute.
    pub async fn token(&self, caller: &Arc<Principal>, service: &Arc<str>) -> Result<Token, Error> {
        let key = (caller.login, service.clone());
        let now = self.clock.now();
        if let Some(issued) = self.recent.get(&key)
            && (issued.at..issued.at + REUSE).contains(&now)
            && issued.caller.email == caller.email
            && issued.caller.roles == caller.roles
            && self.cache.keys_unchanged_since(issued.epoch)
        {
            return Ok(issued.token.clone());
        }
        let epoch = self.cache.epoch();
        let claims =
            Claims { caller: caller.caller.clone(), issued_at: now, expires_at: now + LIFETIME };
        let token = self.issuer.issue_for(service, &claims).await?;
        let issued = Issued { token: token.clone(), caller: caller.clone(), at: now, epoch };
        self.recent.insert(key, Arc::new(issued));
        Ok(token)
    }
}
