//! What the use cases are built from: the ports and the operator's policy.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::Duration;

use axle_domain::ports::{
    AccountFactsRepository, AccountIndex, ApiKeyRepository, AuditTrail, BackendTokenIssuer,
    CallCounter, Clock, CodeScheme, CommonPasswords, CredentialRepository, CredentialStore,
    DigestRecipes, DirectoryFailures, IdentityProvider, ImportRepository, ImportedIds, KeyFactory,
    KeyRepository, LinkRepository, LoginDetailsRepository, LoginRepository, OpaqueTokenRepository,
    PasswordChecker, PasswordLinkRepository, Sealer, SecondFactorRepository, SecretSource,
    SignOnProvider, ThrottleRepository, TokenIssuer, UserDirectory, WriteProbe,
};
use axle_domain::{Limit, Limits, RateLimit, Role};

use crate::background::Retention;
use crate::credential_writer::ExternalStores;
use crate::identity::{DirectoryPolicy, ProviderPolicy};

/// The adapter that is plugged into each port.
pub struct Ports {
    pub accounts: Arc<dyn CredentialRepository>,
    /// The index of `accounts`, if their repository has one.
    pub account_index: Option<Arc<dyn AccountIndex>>,
    pub account_facts: Arc<dyn AccountFactsRepository>,
    pub credentials: Arc<dyn CredentialStore>,
    pub external: ExternalStores,
    /// The login repository in the database of `credentials`. If `logins` is external, the servers
    /// also follow this one's change feed.
    pub database_logins: Arc<dyn LoginRepository>,
    pub imports: Arc<dyn ImportRepository>,
    pub digest_recipes: Arc<dyn DigestRecipes>,
    pub imported_ids: Arc<dyn ImportedIds>,
    pub logins: Arc<dyn LoginRepository>,
    pub login_details: Arc<dyn LoginDetailsRepository>,
    pub opaque_tokens: Arc<dyn OpaqueTokenRepository>,
    pub keys: Arc<dyn KeyRepository>,
    pub api_keys: Arc<dyn ApiKeyRepository>,
    pub second_factors: Arc<dyn SecondFactorRepository>,
    pub password_links: Arc<dyn PasswordLinkRepository>,
    pub links: Arc<dyn LinkRepository>,
    pub directory: Option<Arc<dyn UserDirectory>>,
    pub directory_failures: Arc<dyn DirectoryFailures>,
    pub provider: Option<Arc<dyn IdentityProvider>>,
    pub sign_on: Option<Arc<dyn SignOnProvider>>,
    pub codes: Arc<dyn CodeScheme>,
    pub sealer: Arc<dyn Sealer>,
    pub calls: Arc<dyn CallCounter>,
    pub throttle: Arc<dyn ThrottleRepository>,
    pub audit: Arc<dyn AuditTrail>,
    pub passwords: Arc<dyn PasswordChecker>,
    pub common_passwords: Arc<dyn CommonPasswords>,
    pub tokens: Arc<dyn TokenIssuer>,
    /// The issuer for logins that must still enrol a second factor. `tokens` verifies its tokens.
    pub enrolment_tokens: Arc<dyn TokenIssuer>,
    /// The issuer of backends' JWTs, or `None` if the published keys would not verify its tokens.
    pub backend_tokens: Option<Arc<dyn BackendTokenIssuer>>,
    pub secrets: Arc<dyn SecretSource>,
    pub key_factory: Arc<dyn KeyFactory>,
    pub probe: Arc<dyn WriteProbe>,
    pub clock: Arc<dyn Clock>,
}

/// The operator's settings that the use cases depend on.
#[derive(Clone)]
pub struct Policy {
    pub token_ttl: Duration,
    pub refresh_ttl: Duration,
    /// How long a used refresh token still works, so that parallel refreshes do not end a login.
    pub refresh_grace: Duration,
    pub max_login_age: Option<Duration>,
    pub min_password_chars: usize,
    pub refuses_common_passwords: bool,
    pub password_link_ttl: Duration,
    /// How long a network counts as familiar after an account has logged in from it.
    pub familiar_for: Duration,
    /// The limits on failed logins, or `None` if throttling is off.
    pub limits: Option<Limits>,
    pub wrong_codes: Limit,
    /// Whether a login can do nothing but enrol until its account has a second factor.
    pub requires_second_factor: bool,
    /// The roles that a login gets only if its account has a second factor.
    pub roles_needing_a_code: Vec<Role>,
    pub directory: Option<DirectoryPolicy>,
    pub provider: Option<ProviderPolicy>,
    /// The rate limit for operations that have none of their own.
    pub rate_limit: Option<RateLimit>,
    pub tool_rate_limit: RateLimit,
    pub hashes_at_once: NonZeroUsize,
    pub hashes_waiting: usize,
    pub cached_tokens: NonZeroUsize,
    pub audit_retention: Duration,
    /// How many of the audit events that anonymous clients can cause are kept.
    pub audit_max_failures: u32,
}

impl Ports {
    /// Returns the repositories in whose feeds changes are announced.
    pub(super) fn feeds(&self) -> Vec<Arc<dyn LoginRepository>> {
        let mut feeds = vec![self.logins.clone()];
        if self.external.logins {
            feeds.push(self.database_logins.clone());
        }
        feeds
    }
}

impl Policy {
    pub(super) fn retention(&self) -> Retention {
        Retention {
            token_ttl: self.token_ttl,
            refresh_ttl: self.refresh_ttl,
            familiar_networks: self.familiar_for,
            failed_logins: self.limits.as_ref().map(Limits::longest_window),
            directory_failures: self.directory.as_ref().map(|it| it.failures.window),
            audit_events: self.audit_retention,
            max_audited_failures: self.audit_max_failures,
        }
    }
}
