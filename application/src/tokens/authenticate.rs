//! Use case: authenticate an access token or an API key.

use std::sync::Arc;
use std::time::Duration;

use axle_domain::ports::{Clock, SecretSource, TokenIssuer, Verified};
use axle_domain::{Credential, Digest, Principal, Timestamp, Token};

use super::shared_look_ups::SharedLookUps;
use crate::Error;
use crate::api_keys::ActiveApiKeys;
use crate::heartbeat::DatabaseHeartbeat;
use crate::identity::ProviderTokens;
use crate::logins::ActiveLogins;
use crate::token_cache::{Entry, Epoch, TokenCache};

/// The longest time for which a token is cached. Even a change that nobody announced, such as one
/// made by hand in SQL, takes effect within it.
const RECHECK_AFTER: Duration = Duration::from_secs(300);

/// Finds the caller behind an access token or an API key.
#[derive(Clone)]
pub struct Authenticator {
    pub(crate) tokens: Arc<dyn TokenIssuer>,
    pub(crate) secrets: Arc<dyn SecretSource>,
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) logins: ActiveLogins,
    pub(crate) keys: ActiveApiKeys,
    pub(crate) provider: Option<Arc<ProviderTokens>>,
    pub(crate) cache: Arc<TokenCache>,
    pub(crate) look_ups: Arc<SharedLookUps>,
    pub(crate) heartbeat: DatabaseHeartbeat,
}

/// Proof that a token was valid at some moment. [`Authenticator::confirm`] returns its caller.
#[derive(Clone)]
pub struct Authenticated(Entry);

impl Authenticated {
    /// Returns the caller as they were at that moment. It may be used to refuse a request early,
    /// but never to admit one.
    pub fn caller(&self) -> &Arc<Principal> {
        &self.0.caller
    }
}

impl Authenticator {
    /// Authenticates a token. For a cached token, this checks no signature and runs no query.
    pub async fn authenticate(&self, token: &str) -> Result<Authenticated, Error> {
        self.heartbeat.check()?;
        let now = self.clock.now();
        let digest = self.secrets.digest(token);
        if let Some(entry) = self.cache.get(&digest, now) {
            return Ok(Authenticated(entry));
        }
        // The look-up is boxed so that this rare path does not enlarge the future of every call.
        let entry = Box::pin(self.share_look_up(token, digest)).await?;
        Ok(Authenticated(entry))
    }

    /// Checks that a token is still valid, and returns its caller. A request's body may take half a
    /// minute to arrive, and the token may be revoked in that time.
    pub async fn confirm(
        &self,
        earlier: Authenticated,
        token: &str,
    ) -> Result<Arc<Principal>, Error> {
        self.heartbeat.check()?;
        if self.cache.is_fresh(&earlier.0, self.clock.now()) {
            return Ok(earlier.0.caller);
        }
        let Authenticated(entry) = Box::pin(self.authenticate(token)).await?;
        Ok(entry.caller)
    }

    /// Returns the public keys with which others can verify tokens, as a JSON Web Key Set.
    pub async fn jwks(&self) -> Result<String, Error> {
        Ok(self.tokens.jwks().await?)
    }

    /// Looks up a token, unless a concurrent call is doing so and leaves a fresh entry in the cache.
    /// If that call fails or is cancelled, each waiting call makes its own look-up, so none waits twice.
    async fn share_look_up(&self, token: &str, digest: Digest) -> Result<Entry, Error> {
        let _guard = self.look_ups.begin_or_wait(digest).await;
        let now = self.clock.now();
        match self.cache.peek(&digest, now) {
            Some(entry) => Ok(entry),
            None => self.look_up(Token::new(token.to_owned()), digest, now).await,
        }
    }

    /// Looks up a token and caches it if it is valid. Invalid tokens are never cached, so they can
    /// neither grow the cache nor evict anything.
    async fn look_up(&self, token: Token, digest: Digest, now: Timestamp) -> Result<Entry, Error> {
        let looked_up_at = self.cache.epoch();
        // The jitter keeps the tokens that are first seen after a restart from expiring together.
        let jitter = RECHECK_AFTER / 512 * u32::from(digest.0[0]);
        let recheck_at = now + RECHECK_AFTER / 2 + jitter;
        let mut entry = if self.secrets.is_api_key(token.expose()) {
            self.look_up_api_key(&digest, recheck_at, looked_up_at).await?
        } else if let Some(provider) = self.provider.as_ref().filter(|it| it.has_issued(&token)) {
            self.look_up_provider_token(provider, &token, &digest, looked_up_at).await?
        } else {
            self.look_up_access_token(&token, &digest, now, looked_up_at).await?
        };
        entry.fresh_until = entry.fresh_until.min(recheck_at);
        self.cache.insert(digest, entry.clone());
        Ok(entry)
    }

    async fn look_up_access_token(
        &self,
        token: &Token,
        digest: &Digest,
        now: Timestamp,
        looked_up_at: Epoch,
    ) -> Result<Entry, Error> {
        let (verified, verified_at) = match self.cache.verified(digest) {
            Some(cached) => cached,
            None => {
                let unknown = || self.unknown_token(token);
                (self.tokens.verify(token).await?.ok_or_else(unknown)?, looked_up_at)
            }
        };
        if verified.expires_at <= now {
            return Err(Error::BadToken);
        }
        let (login, caller) =
            self.logins.find_principal(verified.login).await?.ok_or(Error::BadToken)?;
        if login.expires_at <= now {
            return Err(Error::BadToken);
        }
        let caller = Arc::new(caller);
        let fresh_until = verified.expires_at.min(login.expires_at);
        Ok(Entry { caller, verified, verified_at, fresh_until, looked_up_at })
    }

    /// Returns the refusal whose advice suits a token that this server has not issued.
    fn unknown_token(&self, token: &Token) -> Error {
        if self.secrets.has_api_key_prefix(token.expose()) {
            return Error::BadApiKey;
        }
        self.provider.as_ref().map_or(Error::BadToken, |provider| provider.unknown_token(token))
    }

    async fn look_up_provider_token(
        &self,
        provider: &ProviderTokens,
        token: &Token,
        digest: &Digest,
        looked_up_at: Epoch,
    ) -> Result<Entry, Error> {
        let now = self.clock.now();
        let cached =
            self.cache.provider_claims(digest).filter(|(claims, _)| now < claims.expires_at);
        let is_new = cached.is_none();
        let (claims, verified_at) = match cached {
            Some(cached) => cached,
            None => (provider.verify(token).await?, looked_up_at),
        };
        let fresh_until = claims.expires_at;
        let logged_in_at = claims.issued_at.unwrap_or(now).min(now);
        let caller = Arc::new(provider.principal(claims, digest).await?);
        if is_new {
            self.logins.record_login(caller.id, logged_in_at).await;
        }
        let verified = Verified { login: caller.login, expires_at: fresh_until };
        Ok(Entry { caller, verified, verified_at, fresh_until, looked_up_at })
    }

    /// Looks up an API key and records its use, which therefore costs nothing on a cache hit.
    async fn look_up_api_key(
        &self,
        digest: &Digest,
        recheck_at: Timestamp,
        looked_up_at: Epoch,
    ) -> Result<Entry, Error> {
        let (key, caller) = self.keys.find(digest).await?;
        self.keys.record_use(&key).await;
        let fresh_until = key.expires_at.unwrap_or(recheck_at);
        let verified = Verified { login: caller.login, expires_at: fresh_until };
        let caller = Arc::new(self.logins.principal(caller, Credential::ApiKey(key)).await?);
        Ok(Entry { caller, verified, verified_at: looked_up_at, fresh_until, looked_up_at })
    }
}
