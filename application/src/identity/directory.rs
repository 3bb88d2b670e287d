//! Verifies passwords with the directory, and keeps accounts in step with their entries.

use std::sync::Arc;
use std::time::Duration;

use axle_domain::ports::{BindOutcome, UserDirectory};
use axle_domain::{
    Account, AccountId, Digest, DirectoryEntry, Email, EventKind, ExternalId, Limit, Link, Origin,
    Password, RoleMapping, Roles, Timestamp,
};
use tokio::sync::{MutexGuard, OwnedSemaphorePermit, Semaphore};
use uuid::Uuid;

use super::{DirectoryThrottle, Links, Provisioner};
use crate::accounts::{AccountEditor, Edit, describe_role_change};
use crate::{Authority, Error};

/// The operator's settings for a directory.
#[derive(Clone)]
pub struct DirectoryPolicy {
    pub roles: RoleMapping,
    /// The time within which a change in the directory takes effect.
    pub recheck: Duration,
    /// The limit on wrong passwords for one entry.
    pub failures: Limit,
}

pub(crate) struct DirectoryAccounts {
    pub(crate) directory: Arc<dyn UserDirectory>,
    pub(crate) roles: Arc<RoleMapping>,
    pub(crate) throttle: DirectoryThrottle,
    pub(crate) links: Links,
    pub(crate) provisioner: Provisioner,
    pub(crate) editor: AccountEditor,
    /// These permits are separate from those for hashing, so that a directory that hangs delays no
    /// local login.
    pub(crate) permits: Arc<Semaphore>,
}

/// Permission to wait for the directory, which lasts until it is dropped.
pub(crate) struct DirectoryPermit {
    _permit: OwnedSemaphorePermit,
}

/// A login that is refused.
pub(crate) struct Refusal {
    pub(crate) reason: &'static str,
    /// The name of the entry, if one was found.
    pub(crate) name: Option<Email>,
}

impl DirectoryAccounts {
    /// How many logins and refreshes may wait for the directory at once.
    pub(crate) const MAX_WAITING: usize = 128;

    /// Returns whether the directory checks this name's password. It never sees the password of a
    /// local account.
    pub(crate) async fn is_responsible_for(&self, name: &Email) -> Result<bool, Error> {
        match self.links.accounts.find(name).await? {
            Some(account) => Ok(self.links.to_directory(&account).await?.is_some()),
            None => Ok(true),
        }
    }

    pub(crate) fn acquire_permit(&self) -> Result<DirectoryPermit, Error> {
        let permit = self.permits.clone().try_acquire_owned().map_err(|_| Error::Overloaded)?;
        Ok(DirectoryPermit { _permit: permit })
    }

    /// Verifies a password, and returns the account, which is created at the first login.
    pub(crate) async fn verify(
        &self,
        _permit: &DirectoryPermit,
        name: &Email,
        password: &Password,
        origin: &Origin,
    ) -> Result<Result<Account, Refusal>, Error> {
        let entries = self.find_entries(name).await?;
        let [entry] = &entries[..] else {
            // A plain name that finds nobody may be a password that was typed into the wrong field.
            let audited = (!name.is_plain()).then(|| name.clone());
            drop(self.reserve(&self.throttle.key_of_name(name), audited.as_ref(), origin).await?);
            let reason = if entries.is_empty() {
                "not in the directory"
            } else {
                "several entries have the name"
            };
            return Ok(Err(Refusal { reason, name: audited }));
        };
        let audited = Email::parse_name(&entry.name).ok();
        let refuse = |reason| Ok(Err(Refusal { reason, name: audited.clone() }));

        // The password of someone who may not log in is never sent, so Axle cannot be used to guess it.
        let (own_name, roles) = match self.admit(entry) {
            Ok(admitted) => admitted,
            Err(reason) => {
                let key = self.throttle.key_of_name(name);
                drop(self.reserve(&key, audited.as_ref(), origin).await?);
                if let Some(link) = self.links.repository.find(&entry.identity).await? {
                    self.recheck_soon(&link).await?;
                }
                return refuse(reason);
            }
        };
        let key = self.throttle.key_of_entry(&entry.identity);
        let turn = self.reserve(&key, audited.as_ref(), origin).await?;
        match self.directory.bind(entry, password).await {
            BindOutcome::Accepted => self.throttle.clear(&key).await?,
            BindOutcome::Refused(reason) => return refuse(reason),
            BindOutcome::PasswordOutdated(reason) => {
                self.throttle.release(&key).await?;
                return refuse(reason);
            }
            BindOutcome::NotChecked(cause) => {
                self.throttle.release(&key).await?;
                return Err(Error::DirectoryUnavailable(cause));
            }
            BindOutcome::Unknown(cause) => return Err(Error::DirectoryUnavailable(cause)),
        }
        drop(turn);

        let account = match self.links.find(&entry.identity).await? {
            Some((link, account)) => self.update(account, &link, own_name, roles).await?,
            None => {
                match self
                    .provisioner
                    .provision(&entry.identity, own_name, roles, origin.clone())
                    .await
                {
                    Err(Error::NameTaken(_)) => {
                        return refuse("another account has the entry's name");
                    }
                    provisioned => provisioned?,
                }
            }
        };
        if account.enabled { Ok(Ok(account)) } else { refuse("disabled account") }
    }

    /// Counts a failure in advance, and audits the first refusal of a lockout.
    async fn reserve(
        &self,
        key: &Digest,
        name: Option<&Email>,
        origin: &Origin,
    ) -> Result<MutexGuard<'_, ()>, Error> {
        let reserved = self.throttle.reserve(key).await;
        if matches!(reserved, Err(Error::Throttled { .. }))
            && self.throttle.should_audit(key).await?
        {
            let audit = &self.editor.writer.audit;
            audit.record_best_effort(EventKind::THROTTLED, origin, name, "limit directory").await;
        }
        reserved
    }

    /// Returns whether the directory answers a search for an id that nobody has. This tells an
    /// outage from a problem with one entry.
    pub(super) async fn answers(&self) -> bool {
        let nobody = ExternalId::in_directory(Uuid::nil().to_string());
        self.directory.find_by_id(&nobody).await.is_ok()
    }

    /// Puts an account first in the next background recheck, which revokes its credentials if it
    /// still has any.
    async fn recheck_soon(&self, link: &Link) -> Result<(), Error> {
        Ok(self.links.repository.mark_checked(&[link.account], Timestamp::from_seconds(0)).await?)
    }

    /// Like [`recheck`](Self::recheck), for a client that waits. Returns `false` if the account is
    /// not the directory's.
    pub(crate) async fn recheck_if_linked(&self, id: AccountId) -> Result<bool, Error> {
        let Some(account) = self.links.accounts.find_by_id(id).await? else { return Ok(false) };
        let Some(link) = self.links.to_directory(&account).await? else { return Ok(false) };
        let _permit = self.acquire_permit()?;
        self.recheck(account, &link).await.map(|()| true)
    }

    /// Compares an account with its entry. It updates the roles, or revokes the account's logins and
    /// API keys if the person may no longer log in.
    pub(super) async fn recheck(&self, account: Account, link: &Link) -> Result<(), Error> {
        let entry =
            self.directory.find_by_id(&link.identity).await.map_err(Error::DirectoryUnavailable)?;
        let roles = entry.as_ref().map_or(Err("not in the directory"), |it| self.roles_of(it));
        let reason = match roles {
            Ok(roles) => {
                // An entry without a usable name has not left, and its account keeps the old name.
                let name = entry.and_then(|it| Email::parse_name(&it.name).ok());
                let name = name.unwrap_or_else(|| account.email.clone());
                return self.update(account, link, name, roles).await.map(drop);
            }
            Err(reason) => reason,
        };
        let revoke = |account: &mut Account| {
            account.end_logins(None);
            account.roles = Roles::default();
            Edit { revokes_api_keys: true, ..Edit::audited_as(EventKind::ACCESS_REVOKED, reason) }
        };
        self.edit(&account, revoke).await.map(drop)
    }

    /// Returns the name and the roles of an entry that may log in, or else the reason why it may not.
    pub(super) fn admit(&self, entry: &DirectoryEntry) -> Result<(Email, Roles), &'static str> {
        let roles = self.roles_of(entry)?;
        let name =
            Email::parse_name(&entry.name).or(Err("ldap.name_attribute gives no valid name"))?;
        Ok((name, roles))
    }

    fn roles_of(&self, entry: &DirectoryEntry) -> Result<Roles, &'static str> {
        match entry.disabled_because {
            Some(reason) => Err(reason),
            None => self.roles.roles_for(&entry.groups).ok_or("in no group of ldap.roles"),
        }
    }

    pub(crate) async fn throttled_until(
        &self,
        account: &Account,
    ) -> Result<Option<Timestamp>, Error> {
        let Some(link) = self.links.to_directory(account).await? else { return Ok(None) };
        self.throttle.throttled_until(&self.throttle.key_of_entry(&link.identity)).await
    }

    pub(crate) async fn clear_failures(&self, account: &Account) -> Result<(), Error> {
        let Some(link) = self.links.to_directory(account).await? else { return Ok(()) };
        self.throttle.clear(&self.throttle.key_of_entry(&link.identity)).await
    }

    /// Clears the wrong passwords of someone who has no account by this name. Returns `false` if the
    /// name does not find exactly one entry.
    pub(crate) async fn clear_failures_by_name(&self, name: &Email) -> Result<bool, Error> {
        let _permit = self.acquire_permit()?;
        let [entry] = &self.find_by_name(name).await?[..] else { return Ok(false) };
        self.throttle.clear(&self.throttle.key_of_entry(&entry.identity)).await?;
        Ok(true)
    }

    pub(super) async fn find_by_name(&self, name: &Email) -> Result<Vec<DirectoryEntry>, Error> {
        self.directory.find_by_name(name.as_str()).await.map_err(Error::DirectoryUnavailable)
    }

    /// Returns the entries that a typed name stands for. An account's link comes first, unless its
    /// entry has since been renamed or deleted, and so may have passed the name on.
    async fn find_entries(&self, name: &Email) -> Result<Vec<DirectoryEntry>, Error> {
        if let Some(account) = self.links.accounts.find(name).await?
            && let Some(link) = self.links.to_directory(&account).await?
        {
            let entry = self.directory.find_by_id(&link.identity).await;
            let Some(entry) = entry.map_err(Error::DirectoryUnavailable)? else {
                self.recheck_soon(&link).await?;
                return self.find_by_name(name).await;
            };
            let current = match self.admit(&entry) {
                Ok((own_name, roles)) => self.update(account, &link, own_name, roles).await?,
                Err(_) => account,
            };
            if current.email == *name {
                return Ok(vec![entry]);
            }
        }
        self.find_by_name(name).await
    }

    /// Stores an entry's roles and name on its account. The old name stays if the new one is taken.
    async fn update(
        &self,
        account: Account,
        link: &Link,
        name: Email,
        roles: Roles,
    ) -> Result<Account, Error> {
        let renames = link.follows_name
            && name != account.email
            && self.links.accounts.find(&name).await?.is_none()
            && self.has_lost_name(link, &account.email).await;
        if !renames && roles == account.roles {
            return Ok(account);
        }
        let update = |account: &mut Account| {
            let mut detail =
                format!("from the directory; {}", describe_role_change(&account.roles, &roles));
            account.roles = roles.clone();
            if renames {
                detail += &format!("; renamed from {}", account.email);
                account.email = name.clone();
                // The tokens of the logins carry the old name.
                account.end_logins(None);
            }
            Edit::audited_as(EventKind::ACCOUNT_UPDATED, detail)
        };
        self.edit(&account, update).await
    }

    /// Returns whether a name is known to find the entry no longer. An entry can have several names,
    /// and gaining one is not a rename.
    async fn has_lost_name(&self, link: &Link, name: &Email) -> bool {
        let found = self.find_by_name(name).await;
        found.is_ok_and(|entries| entries.iter().all(|entry| entry.identity != link.identity))
    }

    async fn edit(
        &self,
        read: &Account,
        edit: impl Fn(&mut Account) -> Edit,
    ) -> Result<Account, Error> {
        let by = Authority::Operator(Origin {
            actor: "server".to_owned(),
            address: None,
            request_id: None,
        });
        let edit_same = |account: &mut Account| {
            if account.id == read.id { Ok(edit(account)) } else { Err(Error::Contended) }
        };
        match self.editor.edit(&read.email, &by, edit_same).await {
            // A concurrent call has renamed the account.
            Err(Error::NoSuchAccount(_)) => Err(Error::Contended),
            outcome => outcome,
        }
    }
}
