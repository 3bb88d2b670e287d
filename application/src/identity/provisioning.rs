//! Creates the account of an identity when it first appears.

use std::slice;
use std::sync::Arc;

use axle_domain::ports::{Clock, CredentialChange, InsertError, LinkWrite};
use axle_domain::{
    Account, AccountId, Email, EventKind, ExternalId, Link, Origin, PasswordHash, Roles, Source,
};

use super::Links;
use crate::credential_writer::{AuditContext, CredentialWriter};
use crate::{Authority, Error, MAX_WRITE_ATTEMPTS};

#[derive(Clone)]
pub(crate) struct Provisioner {
    pub(crate) links: Links,
    pub(crate) writer: CredentialWriter,
    pub(crate) clock: Arc<dyn Clock>,
}

impl Provisioner {
    /// Returns the identity's account, and creates it if there is none. It never takes over an
    /// account that has the same name.
    ///
    /// The link is stored first and names the new account's id. So a concurrent or a repeated call
    /// creates that same account, even if the accounts are in another database.
    pub(crate) async fn provision(
        &self,
        identity: &ExternalId,
        name: Email,
        roles: Roles,
        origin: Origin,
    ) -> Result<Account, Error> {
        let accounts = &self.links.accounts;
        let by = Authority::Operator(origin);
        let now = self.clock.now();
        for _ in 0..MAX_WRITE_ATTEMPTS {
            // The name is read first, so that an account which a concurrent call has just created
            // is found by its link.
            let is_taken = accounts.find(&name).await?.is_some();
            let link = self.links.repository.find(identity).await?;
            if let Some(link) = &link
                && let Some(account) = accounts.find_by_id(link.account).await?
            {
                return Ok(account);
            }
            if is_taken {
                return Err(Error::NameTaken(name));
            }
            let Some(link) = link else {
                self.insert_link(identity, &by).await?;
                continue;
            };
            let account = Account {
                id: link.account,
                // If an earlier account had this id, none of its logins has this generation.
                generation: now.millis(),
                ..Account::new(name.clone(), PasswordHash::unset(), roles.clone(), now)
            };
            match accounts.insert(slice::from_ref(&account)).await {
                Ok(()) => {
                    let detail = describe(identity);
                    let audit = &self.writer.audit;
                    audit
                        .record_change(EventKind::ACCOUNT_CREATED, &by, Some(&name), &detail)
                        .await;
                    return Ok(account);
                }
                Err(InsertError::EmailTaken) => {}
                // A concurrent insert of the same id can be reported as a failure.
                Err(InsertError::Store(error)) => {
                    return accounts.find_by_id(link.account).await?.ok_or(error.into());
                }
            }
        }
        Err(Error::Contended)
    }

    /// Links the identity to a new account id, unless a concurrent call has already done so.
    async fn insert_link(&self, identity: &ExternalId, by: &Authority) -> Result<(), Error> {
        let id = AccountId::random();
        let link = Link {
            follows_name: identity.source == Source::Ldap,
            ..Link::new(id, identity.clone(), self.clock.now())
        };
        let change =
            CredentialChange { links: Some(LinkWrite::Put(link)), ..CredentialChange::of(id) };
        self.writer.write(change, AuditContext { by, email: None, event: None }).await.map(drop)
    }
}

/// Describes an identity for the audit trail.
pub(super) fn describe(identity: &ExternalId) -> String {
    format!("{} {:?}", identity.source.as_str(), identity.subject)
}
