//! Use cases: create, list and revoke API keys.

use std::sync::Arc;
use std::time::Duration;

use axle_domain::ports::{
    AccountWrite, ApiKeyRepository, ApiKeyWrite, Clock, CredentialChange, CredentialRepository,
    SecretSource,
};
use axle_domain::{
    Account, ApiKey, ApiKeyId, Email, EventKind, Password, Principal, Roles, Target, Token,
};
use uuid::Uuid;

use crate::accounts::AccountEditor;
use crate::audit::describe_key;
use crate::credential_writer::{AuditContext, CredentialWriter};
use crate::operations::check_operation_name;
use crate::passwords::PasswordVerifier;
use crate::{
    Action, Authority, Client, Error, MAX_WRITE_ATTEMPTS, Page, PageRequest, run_to_completion,
};

const DEFAULT_LIFETIME: Duration = Duration::from_secs(90 * 86_400);
const MAX_NAME_CHARS: usize = 100;
const MAX_TARGETS: usize = 100;
const MAX_ACTIVE_KEYS: usize = 100;

const ROLE_WITHHELD: Error = Error::BadRequest(
    "a key cannot have a role that you get only after you enrol a second factor; \
     call doBeginTotp and doConfirmTotp of accountService, or use the console",
);

/// Manages the API keys of accounts.
#[derive(Clone)]
pub struct ApiKeys {
    pub(crate) keys: Arc<dyn ApiKeyRepository>,
    pub(crate) accounts: Arc<dyn CredentialRepository>,
    pub(crate) secrets: Arc<dyn SecretSource>,
    pub(crate) writer: CredentialWriter,
    pub(crate) editor: AccountEditor,
    pub(crate) verifier: PasswordVerifier,
    pub(crate) clock: Arc<dyn Clock>,
}

/// A request to create an API key.
pub struct CreateApiKey {
    pub name: String,
    pub roles: Roles,
    /// The services and operations that the key may call, or `None` for no restriction.
    pub only: Option<Vec<Target>>,
    pub lifetime: Option<Lifetime>,
}

/// How long a key lasts.
#[derive(Clone, Copy)]
pub enum Lifetime {
    For(Duration),
    Unlimited,
}

/// A key that has just been created. Its secret is not stored, so it is available only here.
pub struct NewApiKey {
    pub secret: Token,
    pub key: ApiKey,
}

/// A key as a list shows it.
pub struct ListedApiKey {
    pub owner: Email,
    pub key: ApiKey,
    pub has_expired: bool,
}

impl ApiKeys {
    /// Creates a key for the caller's own account. It needs the password, because a stolen token
    /// could otherwise be exchanged for a long-lived key.
    pub async fn create_own(
        &self,
        caller: Arc<Principal>,
        password: Password,
        request: CreateApiKey,
        client: Client,
    ) -> Result<NewApiKey, Error> {
        let by = Authority::Remote(caller.clone(), client);
        by.check(Action::CreateApiKey)?;
        if caller.withheld_roles.iter().any(|role| request.roles.contains(role.as_str())) {
            return Err(ROLE_WITHHELD);
        }
        request.check(&caller.roles)?;
        self.verifier.reauthenticate(&caller, password, client).await?;
        self.create(&caller.email, request, by).await
    }

    /// Creates a key for any account.
    pub async fn create(
        &self,
        owner: &Email,
        request: CreateApiKey,
        by: Authority,
    ) -> Result<NewApiKey, Error> {
        by.check(Action::CreateApiKey)?;
        let (this, owner) = (self.clone(), owner.clone());
        run_to_completion(async move {
            for _ in 0..MAX_WRITE_ATTEMPTS {
                let account = this.editor.load(&owner, &by).await?;
                let new = this.generate(&account, &request).await?;
                // Checking the account keeps a key from surviving a concurrent password reset.
                let change = CredentialChange {
                    account: Some(AccountWrite::CheckUnchanged(account)),
                    api_keys: Some(ApiKeyWrite::Insert(new.key.clone())),
                    ..CredentialChange::of(new.key.account)
                };
                let event = Some((EventKind::API_KEY_CREATED, describe_key(&new.key)));
                let context = AuditContext { by: &by, email: Some(&owner), event };
                if this.writer.write(change, context).await? {
                    return Ok(new);
                }
            }
            Err(Error::Contended)
        })
        .await
    }

    /// Lists one account's keys or everyone's, oldest first.
    pub async fn list(&self, owner: Option<&Email>) -> Result<Vec<ListedApiKey>, Error> {
        let now = self.clock.now();
        let list =
            |owner, key: ApiKey| ListedApiKey { owner, has_expired: key.has_expired(now), key };
        if let Some(owner) = owner {
            let keys = self.keys.list(Some(self.editor.find(owner).await?.id)).await?;
            return Ok(keys.into_iter().map(|key| list(owner.clone(), key)).collect());
        }
        self.add_owners(self.keys.list(None).await?).await
    }

    /// Returns one page of everyone's keys. The keys that expire soonest come first, then those that
    /// never expire, and then those that have expired.
    pub async fn list_by_expiry(&self, request: PageRequest) -> Result<Page<ListedApiKey>, Error> {
        let (keys, total) =
            self.keys.list_by_expiry(self.clock.now(), request.offset, request.limit).await?;
        Ok(Page { items: self.add_owners(keys).await?, request, total })
    }

    /// Revokes a key. If `owner` is given, another account's key is treated as if it did not exist.
    pub async fn revoke(
        &self,
        id: ApiKeyId,
        owner: Option<&Email>,
        by: Authority,
    ) -> Result<(), Error> {
        by.check(Action::RevokeApiKey)?;
        let key = self.keys.find(id).await?.ok_or(Error::NoSuchApiKey)?;
        let actual = self.accounts.find_by_id(key.account).await?.map(|account| account.email);
        if owner.is_some_and(|owner| Some(owner) != actual.as_ref()) {
            return Err(Error::NoSuchApiKey);
        }
        let writer = self.writer.clone();
        run_to_completion(async move {
            let api_keys = Some(ApiKeyWrite::Revoke(id));
            let change = CredentialChange { api_keys, ..CredentialChange::of(key.account) };
            let context = AuditContext { by: &by, email: actual.as_ref(), event: None };
            if writer.write(change, context).await? { Ok(()) } else { Err(Error::NoSuchApiKey) }
        })
        .await
    }

    async fn add_owners(&self, keys: Vec<ApiKey>) -> Result<Vec<ListedApiKey>, Error> {
        let now = self.clock.now();
        let mut listed = Vec::new();
        for key in keys {
            if let Some(account) = self.accounts.find_by_id(key.account).await? {
                listed.push(ListedApiKey {
                    owner: account.email,
                    has_expired: key.has_expired(now),
                    key,
                });
            }
        }
        Ok(listed)
    }

    /// Checks the request, and generates its key without storing it.
    async fn generate(&self, owner: &Account, request: &CreateApiKey) -> Result<NewApiKey, Error> {
        let now = self.clock.now();
        self.editor.links.check_may_hold_keys(owner).await?;
        request.check(&owner.roles)?;
        let held = self.keys.list(Some(owner.id)).await?;
        if held.iter().filter(|key| !key.has_expired(now)).count() >= MAX_ACTIVE_KEYS {
            return Err(Error::Conflict("an account has at most 100 API keys; revoke one first"));
        }
        let secret = self.secrets.api_key();
        let key = ApiKey {
            id: ApiKeyId(Uuid::new_v4()),
            account: owner.id,
            name: request.name.trim().to_owned(),
            digest: self.secrets.digest(secret.expose()),
            roles: request.roles.clone(),
            only: request.only.clone().unwrap_or_default(),
            created_at: now,
            expires_at: match request.lifetime.unwrap_or(Lifetime::For(DEFAULT_LIFETIME)) {
                Lifetime::For(span) => Some(now + span),
                Lifetime::Unlimited => None,
            },
            last_used_at: None,
        };
        Ok(NewApiKey { secret, key })
    }
}

impl CreateApiKey {
    fn check(&self, held: &Roles) -> Result<(), Error> {
        let name = self.name.trim();
        if !(1..=MAX_NAME_CHARS).contains(&name.chars().count()) || name.contains(char::is_control)
        {
            return Err(Error::BadRequest("a key's name must be 1 to 100 characters on one line"));
        }
        if let Some(only) = &self.only
            && (!(1..=MAX_TARGETS).contains(&only.len()) || !only.iter().all(has_valid_names))
        {
            return Err(Error::BadRequest(
                "`only` must list 1 to 100 names, each SERVICE or SERVICE/OPERATION",
            ));
        }
        match self.roles.names().find(|role| !held.contains(role)) {
            Some(role) => Err(Error::RoleNotHeld(role.to_owned())),
            None => Ok(()),
        }
    }
}

fn has_valid_names(target: &Target) -> bool {
    let is_valid = |name: &str| check_operation_name(name).is_ok();
    is_valid(&target.service) && target.operation.as_deref().is_none_or(is_valid)
}
