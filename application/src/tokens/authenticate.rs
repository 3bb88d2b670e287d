//! Use case: find out who stands behind a bearer token or an API key.

use std::sync::Arc;
use std::time::Duration;

use axle_domain::ports::{Clock, SecretSource, TokenIssuer, Verified};
use axle_domain::{Credential, Digest, Principal, Timestamp, Token};

use crate::Error;
use crate::api_keys::ActiveApiKeys;
use crate::heartbeat::DatabaseHeartbeat;
use crate::logins::ActiveLogins;
use crate::token_cache::{Entry, Epoch, TokenCache};

/// Even a change that nobody announced, such as one made in SQL by hand, shows within this time.
const RECHECK_AFTER: Duration = Duration::from_secs(300);

/// Authentication.
#[derive(Clone)]
pub struct Authenticator {
    pub(crate) tokens: Arc<dyn TokenIssuer>,
    pub(crate) secrets: Arc<dyn SecretSource>,
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) logins: ActiveLogins,
    pub(crate) keys: ActiveApiKeys,
    pub(crate) cache: Arc<TokenCache>,
    pub(crate) heartbeat: DatabaseHeartbeat,
}

/// A token that was found good at some moment. [`Authenticator::confirm`] gives its caller.
#[derive(Clone)]
pub struct Authenticated(Entry);

impl Authenticated {
    /// Returns the caller as they were at that moment. Use it for logging, and not to decide access.
    pub fn caller(&self) -> &Arc<Principal> {
        &self.0.caller
    }
}

impl Authenticator {
    /// For a token that is in use, this checks no signature and runs no query.
    pub async fn authenticate(&self, token: &str) -> Result<Authenticated, Error> {
        self.heartbeat.check()?;
        let now = self.clock.now();
        let digest = self.secrets.digest(token);
        match self.cache.get(&digest, now) {
            Some(entry) => Ok(entry),
            // Boxed, so that the rare path does not enlarge the future of every call.
            None => Box::pin(self.look_up(Token::new(token.to_owned()), digest, now)).await,
        }
        .map(Authenticated)
    }

    /// Who stands behind the same token now. A body may have taken half a minute to arrive.
    pub async fn confirm(
        &self,
        earlier: Authenticated,
        token: &str,
    ) -> Result<Arc<Principal>, Error> {
        self.heartbeat.check()?;
        match self.cache.is_fresh(&earlier.0, self.clock.now()) {
            true => Ok(earlier.0.caller),
            false => Ok(Box::pin(self.authenticate(token)).await?.0.caller),
        }
    }

    /// The public keys with which others can verify tokens, as a JSON Web Key Set.
    pub async fn jwks(&self) -> Result<String, Error> {
        Ok(self.tokens.jwks().await?)
    }

    /// Only good tokens are cached, so invented ones can neither grow the cache nor empty it.
    async fn look_up(&self, token: Token, digest: Digest, now: Timestamp) -> Result<Entry, Error> {
        let looked_up_at = self.cache.epoch();
        // Spread out, or the tokens first seen at a restart would all come due together.
        let recheck_at = now + RECHECK_AFTER / 2 + RECHECK_AFTER / 512 * u32::from(digest.0[0]);
        let mut entry = match self.secrets.is_api_key(token.expose()) {
            true => self.look_up_api_key(&digest, recheck_at, looked_up_at).await?,
            false => self.look_up_access_token(&token, &digest, now, looked_up_at).await?,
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
        let verified = match self.cache.verified(digest) {
            None => self.tokens.verify(token).await?.map(|verified| (verified, looked_up_at)),
            known => known,
        };
        let (verified, verified_at) =
            verified.filter(|(token, _)| now < token.expires_at).ok_or(Error::BadToken)?;
        let (login, caller) = self.logins.find(verified.login).await?.ok_or(Error::BadToken)?;
        if login.expires_at <= now {
            return Err(Error::BadToken);
        }
        let caller = Arc::new(self.logins.principal(caller, Credential::Login).await?);
        let fresh_until = verified.expires_at.min(login.expires_at);
        Ok(Entry { caller, verified, verified_at, fresh_until, looked_up_at })
    }

    /// A key's use is recorded here, so once for each look-up and not for each call.
    async fn look_up_api_key(
        &self,
        digest: &Digest,
        recheck_at: Timestamp,
        looked_up_at: Epoch,
    ) -> Result<Entry, Error> {
        let (key, caller) = self.keys.find(digest).await?.ok_or(Error::BadToken)?;
        self.keys.note_use(&key).await;
        let fresh_until = key.expires_at.unwrap_or(recheck_at);
        let verified = Verified { login: caller.login, expires_at: fresh_until };
        let caller = Arc::new(self.logins.principal(caller, Credential::ApiKey(key)).await?);
        Ok(Entry { caller, verified, verified_at: looked_up_at, fresh_until, looked_up_at })
    }
}
