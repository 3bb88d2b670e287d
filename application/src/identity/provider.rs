//! Use case: accept the access tokens of an identity provider.

use std::sync::Arc;
use std::time::Duration;

use axle_domain::ports::{Clock, IdentityProvider, ProviderError};
use axle_domain::{
    Caller, Credential, Digest, Email, LoginId, Origin, Principal, ProviderToken, RoleMapping,
    Roles, Token,
};
use tokio::time::{Instant, sleep};
use uuid::Uuid;

use super::{Links, Provisioner};
use crate::logins::ActiveLogins;
use crate::token_cache::TokenCache;
use crate::{Error, run_to_completion};

/// How soon a failed fetch of the keys is repeated, at the latest.
const RETRY_DELAY: Duration = Duration::from_secs(10);

/// The operator's settings for an identity provider.
#[derive(Clone)]
pub struct ProviderPolicy {
    pub roles: RoleMapping,
    /// How often the provider's keys are fetched.
    pub recheck: Duration,
}

/// Finds the callers behind a provider's tokens.
#[derive(Clone)]
pub struct ProviderTokens {
    pub(crate) provider: Arc<dyn IdentityProvider>,
    pub(crate) policy: Arc<ProviderPolicy>,
    pub(crate) links: Links,
    pub(crate) provisioner: Provisioner,
    pub(crate) logins: ActiveLogins,
    pub(crate) cache: Arc<TokenCache>,
    pub(crate) clock: Arc<dyn Clock>,
}

impl ProviderTokens {
    /// Keeps the provider's keys current, and invalidates the cached tokens when one is withdrawn.
    /// Runs until it is dropped.
    pub async fn follow_keys(self: Arc<Self>) {
        let mut version = self.provider.keys_version();
        let mut due = Instant::now();
        let mut is_failing = false;
        loop {
            if Instant::now() >= due {
                let outcome = self.provider.refresh_keys().await;
                if let Err(error) = &outcome
                    && !is_failing
                {
                    tracing::warn!(cause = error.to_string(), "cannot fetch the provider's keys");
                }
                is_failing = outcome.is_err();
                let delay = if is_failing {
                    self.policy.recheck.min(RETRY_DELAY)
                } else {
                    self.policy.recheck
                };
                due = Instant::now() + delay;
            }
            // A token with an unknown key can cause a fetch too.
            let latest = self.provider.keys_version();
            if std::mem::replace(&mut version, latest) != latest {
                self.cache.invalidate_all();
            }
            sleep(Duration::from_secs(1)).await;
        }
    }

    /// Returns whether the token claims to be the provider's.
    pub(crate) fn has_issued(&self, token: &Token) -> bool {
        self.provider.claimed_issuer(token).is_some_and(|it| it == self.provider.issuer())
    }

    /// Returns the error for a token that neither Axle nor the provider has issued. If its issuer is
    /// a URL, the setting may be wrong, and the log says so.
    pub(crate) fn unknown_token(&self, token: &Token) -> Error {
        match self.provider.claimed_issuer(token).filter(|issuer| issuer.starts_with("http")) {
            Some(found) => Error::ProviderTokenRefused(format!(
                "its issuer is {found:?}, and oidc.issuer is {:?}",
                self.provider.issuer()
            )),
            None => Error::BadToken,
        }
    }

    pub(crate) async fn verify(&self, token: &Token) -> Result<Arc<ProviderToken>, Error> {
        match self.provider.verify(token, self.clock.now()).await {
            Ok(claims) => Ok(Arc::new(claims)),
            Err(ProviderError::Refused(reason)) => Err(Error::ProviderTokenRefused(reason)),
            Err(ProviderError::Unavailable(cause)) => Err(Error::ProviderUnavailable(cause)),
        }
    }

    /// Returns the caller behind a verified token, and creates its account if it has none.
    ///
    /// The roles are the token's. They are never stored, because one person's roles can differ from
    /// one client to another.
    pub(crate) async fn principal(
        &self,
        claims: Arc<ProviderToken>,
        digest: &Digest,
    ) -> Result<Principal, Error> {
        let roles = self.roles_of(&claims)?;
        let account = match self.links.account_of(&claims).await? {
            Some(account) => account,
            None => {
                let (this, claims) = (self.clone(), claims.clone());
                run_to_completion(async move {
                    let name = name_of(&claims)?;
                    let origin =
                        Origin { actor: name.to_string(), address: None, request_id: None };
                    this.provisioner
                        .provision(&claims.identity, name, Roles::default(), origin)
                        .await?;
                    this.links.account_of(&claims).await?.ok_or(Error::Contended)
                })
                .await?
            }
        };
        // No login is stored for a provider's token, so the token's digest takes the place of its id.
        let login = LoginId(Uuid::from_bytes(std::array::from_fn(|index| digest.0[index])));
        let caller = Caller { id: account.id, email: account.email, roles, login };
        self.logins.principal(caller, Credential::Provider(claims)).await
    }

    pub(super) fn roles_of(&self, claims: &ProviderToken) -> Result<Roles, Error> {
        self.policy.roles.roles_for(&claims.roles).ok_or_else(|| {
            let (name, found, mapped) = (&claims.name, &claims.roles, self.policy.roles.groups());
            Error::NoMappedRole(format!(
                "{name:?} has {found:?} in oidc.roles_claim, and oidc.roles lists {mapped:?}"
            ))
        })
    }
}

pub(super) fn name_of(claims: &ProviderToken) -> Result<Email, Error> {
    Email::parse_name(&claims.name).map_err(|error| {
        Error::ProviderTokenRefused(format!("oidc.name_claim gives {:?}, but {error}", claims.name))
    })
}
