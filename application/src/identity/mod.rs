//! Accounts that stand for someone in a company's directory or at its identity provider.

mod checks;
mod directory;
mod directory_throttle;
mod linking;
mod links;
mod provider;
mod provisioning;
mod recheck;
mod sign_on;

pub use checks::IdentityChecks;
pub use directory::DirectoryPolicy;
pub(crate) use directory::{DirectoryAccounts, DirectoryPermit};
pub(crate) use directory_throttle::DirectoryThrottle;
pub use linking::{LinkTarget, Linking};
pub(crate) use links::Links;
pub use provider::{ProviderPolicy, ProviderTokens};
pub(crate) use provisioning::Provisioner;
pub use recheck::DirectoryRecheck;
pub use sign_on::{SignOn, SignedOn};

use crate::Error;

pub(crate) const HAS_NO_PASSWORD: Error = Error::Conflict(
    "a linked account has no password in Axle; change it in the directory or at the provider",
);
pub(crate) const HAS_MAPPED_ROLES: Error = Error::Conflict(
    "a linked account gets its roles from the directory or the provider; change them there",
);
pub(crate) const HAS_LINKED_NAME: Error = Error::Conflict(
    "a linked account cannot be renamed by a call, because its name stands for someone in the \
     directory or at the provider; an operator can use `axle user rename`",
);
const NO_DIRECTORY: Error = Error::BadRequest("the settings have no [ldap] section");
const NO_PROVIDER: Error = Error::BadRequest("the settings have no [oidc] section");
