//! Use cases: begin, refresh and end a login.

use std::sync::Arc;

use axle_domain::{
    Account, Caller, Claims, EventKind, Grant, Login, LoginId, Origin, RefreshRecord, Renewal,
    Timestamp, Token,
};

use crate::{Client, Context, Error};

/// The life of a login after its password check.
#[derive(Clone)]
pub struct Logins(pub(crate) Arc<Context>);

impl Logins {
    /// Exchanges a refresh token for a new access token and a new refresh token.
    ///
    /// A token used again after the grace period has been copied, so its whole login ends.
    pub async fn refresh(&self, token: Token, client: Client) -> Result<Grant, Error> {
        self.0.finish(async move |context| context.refresh(&token, client).await).await
    }

    /// Ends the login that an access or refresh token belongs to, if any.
    pub async fn log_out(&self, token: Token, client: Client) -> Result<(), Error> {
        self.0.finish(async move |context| context.log_out(&token, client).await).await
    }
}

impl Context {
    pub(crate) async fn begin_login(
        &self,
        account: Account,
        refresh: bool,
    ) -> Result<Grant, Error> {
        let now = self.ports.clock.now();
        let login = Login::begin(&account, self.last_expiry(now, refresh));
        let (renewal, record) = refresh.then(|| self.renewal(login.id, now)).unzip();
        let caller = login.caller(account).ok_or(Error::BadToken)?;
        self.ports.logins.insert(&login, record.as_ref()).await?;
        Ok(Grant { token: self.access_token(caller, now).await?, renewal })
    }

    /// The login and who calls under it, unless it has ended.
    pub(crate) async fn live_login(&self, id: LoginId) -> Result<Option<(Login, Caller)>, Error> {
        let Some(login) = self.ports.logins.find(id).await? else { return Ok(None) };
        let account = self.ports.accounts.find_by_id(login.account).await?;
        Ok(account.and_then(|account| login.caller(account)).map(|caller| (login, caller)))
    }

    async fn refresh(&self, token: &Token, client: Client) -> Result<Grant, Error> {
        let now = self.ports.clock.now();
        let digest = self.ports.secrets.digest(token.expose());
        let record = self.ports.logins.find_refresh(&digest).await?;
        let record = record.filter(|record| now < record.expires_at).ok_or(Error::BadToken)?;
        let (login, caller) = self.live_login(record.login).await?.ok_or(Error::BadToken)?;

        // Rotating comes last: a failure before it leaves the token unused and safe to retry.
        let token = self.access_token(caller.clone(), now).await?;
        let (renewal, next) = self.renewal(login.id, now);
        let rotated = self.ports.logins.rotate(&digest, &next, self.last_expiry(now, true), now);
        let first_use = rotated.await?.ok_or(Error::BadToken)?;
        if now.since(first_use) > self.policy.refresh_grace {
            self.end(&login, &caller, EventKind::REFRESH_REUSED, &client.anonymous()).await?;
            return Err(Error::BadToken);
        }
        Ok(Grant { token, renewal: Some(renewal) })
    }

    async fn log_out(&self, token: &Token, client: Client) -> Result<(), Error> {
        let id = match self.ports.tokens.verify(token).await? {
            Some(verified) => Some(verified.login),
            None => {
                let digest = self.ports.secrets.digest(token.expose());
                self.ports.logins.find_refresh(&digest).await?.map(|record| record.login)
            }
        };
        let Some(id) = id else { return Ok(()) };
        let Some((login, caller)) = self.live_login(id).await? else { return Ok(()) };
        self.end(&login, &caller, EventKind::LOGOUT, &client.acting_as(&caller.email)).await
    }

    async fn end(
        &self,
        login: &Login,
        caller: &Caller,
        why: EventKind,
        origin: &Origin,
    ) -> Result<(), Error> {
        self.ports.logins.end(login).await?;
        self.cache.doubt(login.account);
        self.note(why, origin, Some(&caller.email), "").await;
        Ok(())
    }

    async fn access_token(&self, caller: Caller, now: Timestamp) -> Result<Token, Error> {
        let claims = Claims { caller, issued_at: now, expires_at: now + self.policy.token_ttl };
        Ok(self.ports.tokens.issue(&claims).await?)
    }

    fn renewal(&self, login: LoginId, now: Timestamp) -> (Renewal, RefreshRecord) {
        let refresh_token = self.ports.secrets.refresh_token();
        let digest = self.ports.secrets.digest(refresh_token.expose());
        (
            Renewal { refresh_token, expires_in: self.policy.token_ttl },
            RefreshRecord { digest, login, expires_at: now + self.policy.refresh_ttl },
        )
    }

    fn last_expiry(&self, now: Timestamp, refresh: bool) -> Timestamp {
        let access = now + self.policy.token_ttl;
        if refresh { access.max(now + self.policy.refresh_ttl) } else { access }
    }
}
