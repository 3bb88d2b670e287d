//! What an API key may do to accounts and credentials. The table in `docs/credentials.md` lists the
//! same rules by operation.
//!
//! A key may read whatever its roles allow. It may not create a credential or hand out a privileged
//! role, because either would outlive the key's revocation.

use axle_domain::Role;

use crate::Error;

/// A change to an account or a credential. Every use case that makes one names it here first.
#[derive(Clone, Copy, Debug)]
pub enum Action<'a> {
    CreateAccount,
    RemoveAccount,
    /// Changes the roles or the state of an account.
    UpdateAccount {
        /// A role that the account gains, or gets back by being enabled, and that is either
        /// `ROLE_ADMIN` or listed in `totp.required_roles`.
        privileged_role: Option<&'a Role>,
    },
    RenameAccount,
    SetPassword,
    CreatePasswordLink,
    EndLogins,
    ClearPasswordFailures,
    ClearCodeFailures,
    ClearDirectoryFailures,
    CreateApiKey,
    RevokeApiKey,
    ChangeSecondFactor,
}

/// Checks that an API key may take the action. The match has no wildcard, so a new action does not
/// compile until it has a rule.
pub(crate) fn check(action: Action<'_>) -> Result<(), Error> {
    match action {
        Action::UpdateAccount { privileged_role: None }
        | Action::RemoveAccount
        | Action::EndLogins
        | Action::ClearPasswordFailures => Ok(()),
        Action::UpdateAccount { privileged_role: Some(role) } => {
            Err(Error::KeyForPrivilegedRole(role.clone()))
        }
        Action::CreateAccount
        | Action::SetPassword
        | Action::CreatePasswordLink
        | Action::CreateApiKey
        | Action::RevokeApiKey
        | Action::ChangeSecondFactor => Err(Error::KeyForCredentials),
        // Backends trust the name, so a key could otherwise pass its owner off as someone else.
        Action::RenameAccount => Err(Error::KeyForRenaming),
        // Clearing this count again and again would allow unlimited guesses at a code.
        Action::ClearCodeFailures => Err(Error::KeyForCredentials),
        // Clearing this count would let enough guesses through to lock the account in the directory.
        Action::ClearDirectoryFailures => Err(Error::KeyForCredentials),
    }
}
