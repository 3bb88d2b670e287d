//! The error type of the use cases.

use std::time::Duration;

use axle_domain::ports::StoreError;
use axle_domain::{
    Access, ApiKeyId, Email, InvalidName, InvalidPassword, InvalidRole, KeyId, Role, WeakPassword,
};

/// The reason why a use case refused or failed. Every message except that of [`Error::Unavailable`]
/// is safe to show to a client.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("this call needs a token; log in at loginService")]
    NoToken,
    #[error("this operation needs {0}")]
    Forbidden(Access),
    #[error(
        "this operation needs {0}, which you get only after you enrol a second factor; \
         call doBeginTotp and doConfirmTotp of accountService, or use the console"
    )]
    RoleNeedsSecondFactor(Access),
    #[error("each operation of this service needs one of these: {0}")]
    ServiceForbidden(String),
    /// Adds a hint to [`Error::Forbidden`] or [`Error::ServiceForbidden`].
    #[error(
        "{0}; an API key has only the roles that it was given and that its account still holds"
    )]
    KeyLacksRole(Box<Error>),
    #[error("the caller has lost a role since this call began")]
    RoleWithdrawn,
    #[error("this API key is confined to other operations")]
    KeyConfined,
    #[error("an API key cannot create or change a credential; log in with a password")]
    KeyForCredentials,
    #[error(
        "an API key cannot give anyone {0}, or enable an account that has it; log in with a password"
    )]
    KeyForPrivilegedRole(Role),
    #[error("an API key cannot rename an account; log in with a password")]
    KeyForRenaming,
    #[error(
        "this password link is wrong, used, cancelled or expired; ask an administrator for a new one"
    )]
    BadPasswordLink,
    #[error("too many calls; try again later")]
    RateLimited { retry_after: Duration },
    #[error("there is no such API key")]
    NoSuchApiKey,
    #[error("a key cannot have {0}, which its owner does not hold")]
    RoleNotHeld(String),
    #[error("the code is wrong, or has been used")]
    WrongCode,
    #[error("{0}")]
    Conflict(&'static str),
    #[error("no service is at this path")]
    NoSuchService,
    #[error("unknown operation: {0} has none of that name")]
    NoSuchOperation(String),
    #[error("the token is wrong, expired or revoked; log in again")]
    BadToken,
    #[error("the API key is wrong or revoked, or its account is disabled; use another key")]
    BadApiKey,
    #[error("the API key has expired; create a new one")]
    ApiKeyExpired(ApiKeyId),
    #[error(
        "this login can do nothing else until it enrols a second factor; \
         call doBeginTotp and doConfirmTotp of accountService, or use the console"
    )]
    MustEnrol,
    #[error(
        "this needs a login that passed the second factor in the last ten minutes; log in again"
    )]
    NoRecentCode,
    #[error("the current password is wrong")]
    WrongPassword,
    #[error("too many failed attempts; try again later")]
    Throttled { retry_after: Duration },
    #[error("too many passwords are being checked; try again shortly")]
    Overloaded,
    #[error("this server is shutting down")]
    Draining,
    #[error("no account has the email {0}")]
    NoSuchAccount(Email),
    #[error("the account has no such login")]
    NoSuchLogin,
    #[error("an account with the email {0} already exists")]
    EmailTaken(Email),
    #[error("this is the last enabled administrator; appoint another one first")]
    LastAdministrator,
    #[error("the account is being changed by someone else; try again")]
    Contended,
    #[error("no key has the id {:?}", .0.0)]
    NoSuchKey(KeyId),
    #[error(
        "token.key_secret_file is set but the keys are not sealed yet; \
         restart the servers with that setting first"
    )]
    KeysNotSealed,
    #[error("the directory is unavailable; try again shortly")]
    DirectoryUnavailable(StoreError),
    #[error("the identity provider is unavailable; try again shortly")]
    ProviderUnavailable(StoreError),
    #[error("the identity provider's token is not accepted; the server's log says why")]
    ProviderTokenRefused(String),
    #[error("the identity provider has given you no role that this server accepts")]
    NoMappedRole(String),
    #[error("the sign-on failed: {0}")]
    SignOnRefused(String),
    #[error(
        "another account has the name {0}; if it is someone else's, an operator can free the name \
         with `axle user rename`; if it is yours, an operator can link it with `axle user link`"
    )]
    NameTaken(Email),
    #[error("that identity is already linked to the account {0}; unlink or remove that one first")]
    AlreadyLinked(Email),
    #[error("{0}")]
    BadRequest(&'static str),
    #[error(transparent)]
    Email(#[from] InvalidName),
    #[error(transparent)]
    Password(#[from] InvalidPassword),
    #[error(transparent)]
    Role(#[from] InvalidRole),
    #[error(transparent)]
    WeakPassword(#[from] WeakPassword),
    #[error(transparent)]
    Unavailable(#[from] StoreError),
}

impl Error {
    /// Returns the cause for an operator. It can say more than the message that a client gets.
    pub fn cause(&self) -> String {
        match self {
            Self::DirectoryUnavailable(cause) | Self::ProviderUnavailable(cause) => {
                cause.to_string()
            }
            Self::ProviderTokenRefused(reason) | Self::NoMappedRole(reason) => reason.clone(),
            other => other.to_string(),
        }
    }
}
