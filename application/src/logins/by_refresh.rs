//! Use case: exchange a refresh token for a new access token and a new refresh token.

use std::sync::Arc;
use std::time::Duration;

use axle_domain::ports::{
    Clock, CredentialStore, LoginDetailsRepository, LoginRepository, Rotation, RotationOutcome,
    SecretSource,
};
use axle_domain::{Digest, EventKind, Grant, LoginDetails, Network, RefreshChain, Token};

use super::grants::initial_details;
use super::{ActiveLogins, GrantIssuer};
use crate::audit::AuditLog;
use crate::identity::DirectoryAccounts;
use crate::{Client, Error, MAX_WRITE_ATTEMPTS, run_to_completion};

/// Rotates refresh tokens, and detects their reuse.
#[derive(Clone)]
pub struct Refresh {
    pub(crate) logins: Arc<dyn LoginRepository>,
    pub(crate) details: Arc<dyn LoginDetailsRepository>,
    /// The store that holds both the logins and their details, if one does.
    pub(crate) store: Option<Arc<dyn CredentialStore>>,
    pub(crate) secrets: Arc<dyn SecretSource>,
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) active: ActiveLogins,
    pub(crate) grants: GrantIssuer,
    pub(crate) directory: Option<Arc<DirectoryAccounts>>,
    pub(crate) audit: AuditLog,
    pub(crate) grace: Duration,
}

impl Refresh {
    /// Exchanges a refresh token. A token that is used again after the grace period must have been
    /// copied, so its login is ended.
    pub async fn run(&self, token: Token, client: Client) -> Result<Grant, Error> {
        run_to_completion(self.clone().rotate(token, client)).await
    }

    async fn rotate(self, token: Token, client: Client) -> Result<Grant, Error> {
        let now = self.clock.now();
        let digest = self.secrets.digest(token.expose());
        let id = self.active.find_by_refresh_token(&token).await?.ok_or(Error::BadToken)?;
        let found = self.active.find(id).await?.filter(|(login, _)| now < login.expires_at);
        let (login, caller) = found.ok_or(Error::BadToken)?;
        let end_as_reused = async || {
            self.active
                .end(&login, &caller, EventKind::REFRESH_REUSED, &client.anonymous(), None)
                .await?;
            Err(Error::BadToken)
        };

        let details = match self.details.find(id).await? {
            Some(details) => details,
            // An earlier release began this login, so it has no details yet. Saving them raises the
            // version to 0, which inserts them.
            None => LoginDetails { version: -1, ..initial_details(&login, client, now) },
        };
        let (family, step) = self.position_in_chain(&token, &digest, &details.chain);
        if details.chain.is_reuse(step, now, self.grace) {
            return end_as_reused().await;
        }
        let record = self.logins.find_refresh(&digest).await?.ok_or(Error::BadToken)?;
        if record.expires_at <= now {
            return Err(Error::BadToken);
        }
        let lifetimes = self.grants.lifetimes(details.first_seen_at, now)?;
        let mut current = caller.clone();
        if let Some(directory) = &self.directory
            && directory.recheck_if_linked(caller.id).await?
        {
            // The directory may have changed the roles, or ended the login.
            (_, current) = self.active.find(id).await?.ok_or(Error::BadToken)?;
        }

        // The token is marked as used only after the new ones exist, so an earlier failure leaves
        // it safe to retry.
        let access = self.grants.access_token(current, lifetimes).await?;
        let (renewal, next) = self.grants.renewal(id, family, step.saturating_add(1), lifetimes);
        let rotation = Rotation { used: digest, next, keep_until: lifetimes.last_expiry(), now };
        let last_address = details.address;
        let update = |details: &mut LoginDetails| {
            if family.is_none() {
                details.chain.family = self.grants.family_of(&renewal.refresh_token);
                details.chain.adopted = Some((digest, step));
            }
            details.address = client.address;
            details.refreshed_at = Some(now);
            details.expires_at = details.expires_at.max(lifetimes.last_expiry());
        };
        if !self.record_step(details, step, &rotation, update).await? {
            return end_as_reused().await;
        }
        self.active.record_login(caller.id, now).await;
        if Network::from(last_address) != client.address.into() {
            let origin = client.acting_as(&caller.email);
            let detail = format!("last at {last_address}");
            self.audit
                .record_best_effort(
                    EventKind::REFRESHED_ELSEWHERE,
                    &origin,
                    Some(&caller.email),
                    detail,
                )
                .await;
        }
        Ok(Grant { token: access, renewal: Some(renewal), recovery_codes_left: None })
    }

    /// Returns the token's family and its step in the chain. A token from outside the family, such
    /// as one that an earlier release issued, gets the next step and starts a new family.
    fn position_in_chain<'a>(
        &self,
        token: &'a Token,
        digest: &Digest,
        chain: &RefreshChain,
    ) -> (Option<&'a str>, u32) {
        match (RefreshChain::read(token), chain.adopted) {
            (Some((family, step)), _) if chain.family == self.grants.family_of(token) => {
                (Some(family), step)
            }
            (_, Some((adopted, step))) if adopted == *digest => (None, step),
            _ => (None, chain.next_step),
        }
    }

    /// Stores the rotation, together with the details in which the step is marked as used and
    /// `update` is applied. Returns `false` if a concurrent refresh has turned this one into a
    /// reuse.
    async fn record_step(
        &self,
        mut details: LoginDetails,
        step: u32,
        rotation: &Rotation,
        update: impl Fn(&mut LoginDetails),
    ) -> Result<bool, Error> {
        let now = rotation.now;
        for attempt in 0..MAX_WRITE_ATTEMPTS {
            if details.chain.is_reuse(step, now, self.grace) {
                return Ok(false);
            }
            let outcome = if attempt > 0 && details.chain.next_step > step {
                // A parallel refresh has already recorded the same step.
                self.rotate_token(rotation).await?
            } else {
                details.chain.mark_used(step, now);
                details.version += 1;
                update(&mut details);
                self.rotate_token_and_save(rotation, &details).await?
            };
            match outcome {
                RotationOutcome::Rotated { first_use } => {
                    return Ok(now.since(first_use) <= self.grace);
                }
                RotationOutcome::LoginEnded => return Err(Error::BadToken),
                RotationOutcome::Stale => {
                    details = self.details.find(details.login).await?.ok_or(Error::BadToken)?;
                }
            }
        }
        Err(Error::Contended)
    }

    async fn rotate_token_and_save(
        &self,
        rotation: &Rotation,
        details: &LoginDetails,
    ) -> Result<RotationOutcome, Error> {
        if let Some(store) = &self.store {
            return Ok(store.rotate_refresh_token(rotation, details).await?);
        }
        // If the second write fails, the token counts as used, and works only within its grace.
        if !self.details.save(details).await? {
            return Ok(RotationOutcome::Stale);
        }
        self.rotate_token(rotation).await
    }

    async fn rotate_token(&self, rotation: &Rotation) -> Result<RotationOutcome, Error> {
        let Rotation { used, next, keep_until, now } = rotation;
        Ok(self.logins.rotate(used, next, *keep_until, *now).await?.into())
    }
}
