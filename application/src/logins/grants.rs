//! Makes the tokens of a login.

use std::sync::Arc;
use std::time::Duration;

use axle_domain::ports::{Clock, LoginRepository, SecretSource, TokenIssuer};
use axle_domain::{
    Account, Caller, Claims, Grant, Login, LoginId, RefreshRecord, Renewal, Timestamp, Token,
};

use crate::{Error, Policy, Ports};

#[derive(Clone)]
pub(crate) struct Grants {
    logins: Arc<dyn LoginRepository>,
    tokens: Arc<dyn TokenIssuer>,
    secrets: Arc<dyn SecretSource>,
    clock: Arc<dyn Clock>,
    token_ttl: Duration,
    refresh_ttl: Duration,
}

impl Grants {
    pub(crate) fn new(ports: &Ports, policy: &Policy) -> Self {
        Self {
            logins: ports.logins.clone(),
            tokens: ports.tokens.clone(),
            secrets: ports.secrets.clone(),
            clock: ports.clock.clone(),
            token_ttl: policy.token_ttl,
            refresh_ttl: policy.refresh_ttl,
        }
    }

    pub(crate) async fn begin_login(
        &self,
        account: Account,
        refresh: bool,
    ) -> Result<Grant, Error> {
        let now = self.clock.now();
        let login = Login::begin(&account, self.last_expiry(now, refresh));
        let (renewal, record) = refresh.then(|| self.renewal(login.id, now)).unzip();
        let caller = login.caller(account).ok_or(Error::BadToken)?;
        self.logins.insert(&login, record.as_ref()).await?;
        Ok(Grant { token: self.access_token(caller, now).await?, renewal })
    }

    pub(super) async fn access_token(
        &self,
        caller: Caller,
        now: Timestamp,
    ) -> Result<Token, Error> {
        let claims = Claims { caller, issued_at: now, expires_at: now + self.token_ttl };
        Ok(self.tokens.issue(&claims).await?)
    }

    pub(super) fn renewal(&self, login: LoginId, now: Timestamp) -> (Renewal, RefreshRecord) {
        let refresh_token = self.secrets.refresh_token();
        let digest = self.secrets.digest(refresh_token.expose());
        (
            Renewal { refresh_token, expires_in: self.token_ttl },
            RefreshRecord { digest, login, expires_at: now + self.refresh_ttl },
        )
    }

    pub(super) fn last_expiry(&self, now: Timestamp, refresh: bool) -> Timestamp {
        let access = now + self.token_ttl;
        if refresh { access.max(now + self.refresh_ttl) } else { access }
    }
}
