//! Audit events, which record what happened, who did it, and from where.

use std::borrow::Cow;
use std::net::IpAddr;

use uuid::Uuid;

use crate::{Email, Timestamp};

/// One entry of the audit trail.
#[doc(alias = "AuditEvent")]
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Event {
    pub at: Timestamp,
    pub kind: EventKind,
    pub origin: Origin,
    /// The account that the event concerns. That account need not exist.
    pub email: Option<Email>,
    pub detail: String,
}

/// The actor that caused an event, and the request in which it did so.
#[doc(alias("Actor", "AuditContext"))]
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Origin {
    /// The actor's name: an email, `anonymous`, `server`, or `cli:` followed by a system user's
    /// name.
    pub actor: String,
    pub address: Option<IpAddr>,
    pub request_id: Option<Uuid>,
}

/// The name of a kind of event. It is a string rather than an enum, so that an audit trail can hold
/// kinds that this version does not know.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct EventKind(Cow<'static, str>);

impl EventKind {
    pub const LOGIN: Self = Self::named("login");
    pub const LOGIN_FAILED: Self = Self::named("login_failed");
    pub const THROTTLED: Self = Self::named("throttled");
    pub const LOGOUT: Self = Self::named("logout");
    pub const REFRESH_REUSED: Self = Self::named("refresh_reused");
    pub const REFRESHED_ELSEWHERE: Self = Self::named("refreshed_elsewhere");
    pub const PASSWORD_CHANGED: Self = Self::named("password_changed");
    pub const PASSWORD_CHANGE_FAILED: Self = Self::named("password_change_failed");
    pub const PASSWORD_LINK_CREATED: Self = Self::named("password_link_created");
    pub const ACCOUNT_CREATED: Self = Self::named("account_created");
    pub const ACCOUNT_UPDATED: Self = Self::named("account_updated");
    pub const ACCOUNT_UNLOCKED: Self = Self::named("account_unlocked");
    pub const ACCOUNT_LINKED: Self = Self::named("account_linked");
    pub const ACCOUNT_UNLINKED: Self = Self::named("account_unlinked");
    pub const ACCESS_REVOKED: Self = Self::named("access_revoked");
    pub const ACCOUNT_REMOVED: Self = Self::named("account_removed");
    pub const ACCOUNTS_IMPORTED: Self = Self::named("accounts_imported");
    pub const PASSWORD_CHECK_FAILED: Self = Self::named("password_check_failed");
    pub const API_KEY_CREATED: Self = Self::named("api_key_created");
    pub const API_KEY_REVOKED: Self = Self::named("api_key_revoked");
    pub const TOTP_BEGUN: Self = Self::named("totp_begun");
    pub const TOTP_ENABLED: Self = Self::named("totp_enabled");
    pub const TOTP_DISABLED: Self = Self::named("totp_disabled");
    pub const TOTP_RESET: Self = Self::named("totp_reset");
    pub const TOTP_SEALED: Self = Self::named("totp_sealed");
    pub const CODE_FAILED: Self = Self::named("code_failed");
    pub const CODE_REQUIRED: Self = Self::named("code_required");
    pub const RECOVERY_CODES_RENEWED: Self = Self::named("recovery_codes_renewed");
    pub const RECOVERY_CODE_USED: Self = Self::named("recovery_code_used");
    pub const TOOL_CALLED: Self = Self::named("tool_called");
    pub const KEY_CREATED: Self = Self::named("key_created");
    pub const KEY_SEALED: Self = Self::named("key_sealed");
    pub const KEY_REVOKED: Self = Self::named("key_revoked");
    pub const DATABASE_BACKED_UP: Self = Self::named("database_backed_up");
    pub const DATABASE_COPIED: Self = Self::named("database_copied");

    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// Returns whether a client without any credentials can cause events of this kind. The audit
    /// trail keeps only a limited number of them.
    #[doc(alias = "is_unauthenticated")]
    pub fn is_noise(&self) -> bool {
        [Self::LOGIN_FAILED, Self::THROTTLED].contains(self)
    }

    const fn named(name: &'static str) -> Self {
        Self(Cow::Borrowed(name))
    }
}

impl From<String> for EventKind {
    fn from(name: String) -> Self {
        Self(name.into())
    }
}
