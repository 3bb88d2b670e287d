//! Issues the access tokens and refresh tokens of a login.

use std::sync::Arc;
use std::time::Duration;

use axle_domain::ports::{
    Clock, LoginDetailsRepository, LoginRepository, SecretSource, TokenIssuer,
};
use axle_domain::{
    Account, Caller, Claims, Digest, Grant, Login, LoginDetails, LoginId, RefreshChain,
    RefreshRecord, Renewal, Timestamp, Token,
};

use crate::second_factor::SecondFactorPolicy;
use crate::{Client, Error};

#[derive(Clone)]
pub(crate) struct GrantIssuer {
    pub(crate) logins: Arc<dyn LoginRepository>,
    pub(crate) details: Arc<dyn LoginDetailsRepository>,
    pub(crate) tokens: Arc<dyn TokenIssuer>,
    /// The issuer for logins that must still enrol a second factor. No other service accepts its
    /// tokens, whereas one that verifies a JWT by itself would not know of the restriction.
    pub(crate) enrolment_tokens: Arc<dyn TokenIssuer>,
    pub(crate) secrets: Arc<dyn SecretSource>,
    pub(crate) clock: Arc<dyn Clock>,
    pub(crate) factor_policy: SecondFactorPolicy,
    pub(crate) token_ttl: Duration,
    pub(crate) refresh_ttl: Duration,
    pub(crate) max_age: Duration,
}

/// The expiry times of the tokens that are issued at one moment.
#[derive(Clone, Copy)]
pub(super) struct TokenLifetimes {
    now: Timestamp,
    access_until: Timestamp,
    refresh_until: Timestamp,
}

impl GrantIssuer {
    /// Stores a new login and issues its first tokens, with a refresh token if `refresh` is set.
    pub(crate) async fn begin_login(
        &self,
        id: LoginId,
        account: Account,
        refresh: bool,
        client: Client,
    ) -> Result<Grant, Error> {
        let now = self.clock.now();
        let lifetimes = self.lifetimes(now, now)?;
        let expires_at = if refresh { lifetimes.last_expiry() } else { lifetimes.access_until };
        let login = Login { id, ..Login::begin(&account, expires_at) };
        let (renewal, record) = refresh.then(|| self.renewal(login.id, None, 0, lifetimes)).unzip();
        let caller =
            login.caller(self.factor_policy.apply(account).await?).ok_or(Error::BadToken)?;
        let mut details =
            LoginDetails { began_at: Some(now), ..initial_details(&login, client, now) };
        details.chain.family =
            renewal.as_ref().and_then(|renewal| self.family_of(&renewal.refresh_token));
        self.details.save(&details).await?;
        self.logins.insert(&login, record.as_ref()).await?;
        let token = self.access_token(caller, lifetimes).await?;
        Ok(Grant { token, renewal, recovery_codes_left: None })
    }

    /// Deletes a login whose tokens were never handed out, if it was stored.
    pub(crate) async fn discard_login(&self, id: LoginId) -> Result<(), Error> {
        if let Some(login) = self.logins.find(id).await? {
            self.logins.end(&login).await?;
        }
        Ok(())
    }

    /// Returns the lifetimes of tokens issued now. Fails if the login has reached its maximum age.
    pub(super) fn lifetimes(
        &self,
        first_seen_at: Timestamp,
        now: Timestamp,
    ) -> Result<TokenLifetimes, Error> {
        let end = first_seen_at + self.max_age;
        if end <= now {
            return Err(Error::BadToken);
        }
        Ok(TokenLifetimes {
            now,
            access_until: end.min(now + self.token_ttl),
            refresh_until: end.min(now + self.refresh_ttl),
        })
    }

    pub(super) async fn access_token(
        &self,
        caller: Caller,
        lifetimes: TokenLifetimes,
    ) -> Result<Token, Error> {
        let must_enrol = self.factor_policy.must_enrol(caller.id).await?;
        let issuer = if must_enrol { &self.enrolment_tokens } else { &self.tokens };
        let claims =
            Claims { caller, issued_at: lifetimes.now, expires_at: lifetimes.access_until };
        Ok(issuer.issue(&claims).await?)
    }

    /// Creates a refresh token, and the record to store for it. Without a family it starts a new
    /// one.
    pub(super) fn renewal(
        &self,
        login: LoginId,
        family: Option<&str>,
        step: u32,
        lifetimes: TokenLifetimes,
    ) -> (Renewal, RefreshRecord) {
        let refresh_token = RefreshChain::write(family, step, &self.secrets.refresh_token());
        let digest = self.secrets.digest(refresh_token.expose());
        (
            Renewal { refresh_token, expires_in: lifetimes.access_until.since(lifetimes.now) },
            RefreshRecord { digest, login, expires_at: lifetimes.refresh_until },
        )
    }

    /// Returns the digest of the part that all refresh tokens of one login share.
    pub(super) fn family_of(&self, token: &Token) -> Option<Digest> {
        RefreshChain::read(token).map(|(family, _)| self.secrets.digest(family))
    }
}

impl TokenLifetimes {
    pub(super) fn last_expiry(self) -> Timestamp {
        self.access_until.max(self.refresh_until)
    }
}

pub(super) fn initial_details(login: &Login, client: Client, now: Timestamp) -> LoginDetails {
    LoginDetails {
        login: login.id,
        account: login.account,
        began_at: None,
        first_seen_at: now,
        refreshed_at: None,
        address: client.address,
        expires_at: login.expires_at,
        chain: RefreshChain::default(),
        version: 0,
    }
}
