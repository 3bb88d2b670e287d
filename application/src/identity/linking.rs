//! Use cases: link an existing account to an identity on purpose, and undo that.

use std::sync::Arc;

use axle_domain::ports::{Clock, CredentialChange, LinkWrite};
use axle_domain::{
    Account, Caller, Email, EventKind, ExternalId, Link, Origin, PasswordHash, Roles, Source,
};

use super::provisioning::describe;
use super::{DirectoryAccounts, Links, NO_DIRECTORY, NO_PROVIDER};
use crate::accounts::{AccountEditor, Edit};
use crate::credential_writer::AuditContext;
use crate::{Authority, Error};

/// Links and unlinks accounts. Only an operator may, because a link hands an account over.
#[derive(Clone)]
pub struct Linking {
    pub(crate) links: Links,
    pub(crate) editor: AccountEditor,
    pub(crate) directory: Option<Arc<DirectoryAccounts>>,
    /// The issuer of the identity provider, if one is configured.
    pub(crate) issuer: Option<String>,
    pub(crate) clock: Arc<dyn Clock>,
}

/// The identity that an account is linked to.
pub enum LinkTarget {
    /// The person who logs in to the directory by this name.
    DirectoryName(String),
    /// The provider's user or service account with this subject.
    ProviderSubject(String),
}

impl Linking {
    /// Returns the systems that the caller's account is linked to. It costs no query if neither system
    /// is configured.
    pub async fn sources_of_caller(&self, caller: &Caller) -> Result<Vec<Source>, Error> {
        if self.directory.is_none() && self.issuer.is_none() {
            return Ok(Vec::new());
        }
        let links = self.links.repository.of_account(caller.id).await?;
        Ok(links.iter().map(|link| link.identity.source).collect())
    }

    /// Links an account, which removes its password, ends its logins and replaces its roles. It
    /// keeps its API keys only if the directory vouches for it.
    pub async fn link(
        &self,
        email: &Email,
        target: LinkTarget,
        origin: Origin,
    ) -> Result<ExternalId, Error> {
        let by = Authority::Operator(origin);
        let account = self.editor.find(email).await?;
        let was_in_directory = self.links.to_directory(&account).await?.is_some();
        let (identity, directory_roles) = self.resolve(target).await?;
        self.free(&identity, &account, &by).await?;

        let earlier = self
            .links
            .of(&account)
            .await?
            .into_iter()
            .find(|it| it.identity.source == identity.source);
        // Replacing a link would hand the first person's API keys to the second.
        if earlier.as_ref().is_some_and(|earlier| earlier.identity != identity) {
            return Err(Error::Conflict(
                "the account is linked to another identity; if the name has passed to a new \
                 person, free it with `axle user rename`; if the same person has a new id or \
                 issuer, run `axle user unlink` first",
            ));
        }
        let link =
            earlier.unwrap_or_else(|| Link::new(account.id, identity.clone(), self.clock.now()));
        let edit = |edited: &mut Account| {
            if edited.id != account.id {
                return Err(Error::Contended);
            }
            edited.password_hash = PasswordHash::unset();
            edited.end_logins(None);
            if directory_roles.is_some() || !was_in_directory {
                edited.roles = directory_roles.clone().unwrap_or_default();
            }
            Ok(Edit {
                revokes_api_keys: directory_roles.is_none() && !was_in_directory,
                links: Some(LinkWrite::Put(link.clone())),
                ..Edit::audited_as(EventKind::ACCOUNT_LINKED, describe(&identity))
            })
        };
        self.editor.edit(email, &by, edit).await?;
        Ok(identity)
    }

    /// Makes an account local again, without a password, logins, API keys or extra roles.
    pub async fn unlink(&self, email: &Email, origin: Origin) -> Result<(), Error> {
        if self.links.of(&self.editor.find(email).await?).await?.is_empty() {
            return Err(Error::Conflict("the account is not linked"));
        }
        let edit = |account: &mut Account| {
            account.end_logins(None);
            account.roles = Roles::default();
            Ok(Edit {
                revokes_api_keys: true,
                links: Some(LinkWrite::RemoveAll),
                ..Edit::audited_as(EventKind::ACCOUNT_UNLINKED, "")
            })
        };
        self.editor.edit(email, &Authority::Operator(origin), edit).await.map(drop)
    }

    /// Returns the target's identity, and its roles if it is in the directory.
    async fn resolve(&self, target: LinkTarget) -> Result<(ExternalId, Option<Roles>), Error> {
        match target {
            LinkTarget::ProviderSubject(subject)
                if subject.is_empty() || subject.trim() != subject =>
            {
                Err(Error::BadRequest("the subject is empty, or begins or ends with a space"))
            }
            LinkTarget::ProviderSubject(subject) => Ok((
                ExternalId::at_provider(self.issuer.clone().ok_or(NO_PROVIDER)?, subject),
                None,
            )),
            LinkTarget::DirectoryName(name) => {
                let accounts = self.directory.as_ref().ok_or(NO_DIRECTORY)?;
                let found = accounts.directory.find_by_name(&name).await;
                let [entry] = &found.map_err(Error::DirectoryUnavailable)?[..] else {
                    return Err(Error::BadRequest(
                        "the name must find exactly one entry; try `axle ldap check NAME`",
                    ));
                };
                let (_, roles) = accounts.admit(entry).or(Err(Error::Conflict(
                    "that entry could not log in; `axle ldap check NAME` says why",
                )))?;
                Ok((entry.identity.clone(), Some(roles)))
            }
        }
    }

    /// Fails if another account is linked to the identity. A link whose account does not exist is
    /// deleted.
    async fn free(
        &self,
        identity: &ExternalId,
        owner: &Account,
        by: &Authority,
    ) -> Result<(), Error> {
        let link = self.links.repository.find(identity).await?;
        let Some(link) = link.filter(|link| link.account != owner.id) else { return Ok(()) };
        if let Some(other) = self.links.accounts.find_by_id(link.account).await? {
            return Err(Error::AlreadyLinked(other.email));
        }
        let change = CredentialChange {
            links: Some(LinkWrite::RemoveAll),
            ..CredentialChange::of(link.account)
        };
        self.editor
            .writer
            .write(change, AuditContext { by, email: None, event: None })
            .await
            .map(drop)
    }
}
