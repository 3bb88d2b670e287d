//! Puts the use cases together from the ports and the policy.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::Duration;

use axle_domain::ports::{
    ApiKeyRepository, AuditTrail, BackendTokenIssuer, CallCounter, Clock, CodeScheme,
    CommonPasswords, CredentialRepository, ImportedIds, KeyFactory, KeyRepository,
    LoginDetailsRepository, LoginRepository, OpaqueTokenRepository, PasswordChecker, Sealer,
    SecondFactorRepository, SecretSource, ThrottleRepository, TokenIssuer, WriteProbe,
};
use axle_domain::{Limit, Limits, RateLimit, Role};

use crate::Statistics;
use crate::accounts::{AccountEditor, Administration, Importer, OwnAccount};
use crate::activity::RecentActivity;
use crate::api_keys::{ActiveApiKeys, ApiKeys};
use crate::audit::{AuditLog, AuditReader};
use crate::background::{Purge, Readiness, RevocationFeed};
use crate::heartbeat::DatabaseHeartbeat;
use crate::logins::{ActiveLogins, GrantIssuer, LogIn, LogOut, LogOutEveryone, LoginList, Refresh};
use crate::operations::{RateLimits, ToolCalls};
use crate::passwords::{Hasher, PasswordRules, PasswordVerifier};
use crate::second_factor::{CodeChecker, SecondFactors};
use crate::token_cache::TokenCache;
use crate::tokens::{Authenticator, BackendTokens, SigningKeys};

/// One adapter for each port.
pub struct Ports {
    pub accounts: Arc<dyn CredentialRepository>,
    pub imported_ids: Arc<dyn ImportedIds>,
    pub logins: Arc<dyn LoginRepository>,
    pub login_details: Arc<dyn LoginDetailsRepository>,
    pub opaque_tokens: Arc<dyn OpaqueTokenRepository>,
    pub keys: Arc<dyn KeyRepository>,
    pub api_keys: Arc<dyn ApiKeyRepository>,
    pub second_factors: Arc<dyn SecondFactorRepository>,
    pub codes: Arc<dyn CodeScheme>,
    pub sealer: Arc<dyn Sealer>,
    pub calls: Arc<dyn CallCounter>,
    pub throttle: Arc<dyn ThrottleRepository>,
    pub audit: Arc<dyn AuditTrail>,
    pub passwords: Arc<dyn PasswordChecker>,
    pub common_passwords: Arc<dyn CommonPasswords>,
    pub tokens: Arc<dyn TokenIssuer>,
    /// `None` if the published keys would not verify its tokens.
    pub backend_tokens: Option<Arc<dyn BackendTokenIssuer>>,
    pub secrets: Arc<dyn SecretSource>,
    pub key_factory: Arc<dyn KeyFactory>,
    pub probe: Arc<dyn WriteProbe>,
    pub clock: Arc<dyn Clock>,
}

/// The operator's choices.
#[derive(Clone)]
pub struct Policy {
    pub token_ttl: Duration,
    pub refresh_ttl: Duration,
    pub refresh_grace: Duration,
    pub max_login_age: Option<Duration>,
    pub min_password_chars: usize,
    pub refuses_common_passwords: bool,
    pub familiar_for: Duration,
    /// `None` turns throttling off.
    pub limits: Option<Limits>,
    pub wrong_codes: Limit,
    pub roles_needing_a_code: Vec<Role>,
    /// For the operations that have none of their own.
    pub rate_limit: Option<RateLimit>,
    pub tool_rate_limit: RateLimit,
    pub hashes_at_once: NonZeroUsize,
    pub hashes_waiting: usize,
    pub cached_tokens: NonZeroUsize,
    pub audit_retention: Duration,
    pub audit_max_failures: u32,
}

/// Every use case, over one set of ports.
#[derive(Clone)]
pub struct Application {
    pub log_in: LogIn,
    pub refresh: Refresh,
    pub log_out: LogOut,
    pub logins: LoginList,
    pub log_out_everyone: LogOutEveryone,
    pub password_rules: PasswordRules,
    pub authenticator: Authenticator,
    pub backend_tokens: Option<Arc<BackendTokens>>,
    pub keys: SigningKeys,
    pub api_keys: ApiKeys,
    pub second_factors: SecondFactors,
    pub rate_limits: RateLimits,
    pub tool_calls: ToolCalls,
    pub own_account: OwnAccount,
    pub accounts: Administration,
    pub importer: Importer,
    pub audit: AuditReader,
    pub audit_log: AuditLog,
    pub feed: RevocationFeed,
    pub readiness: Readiness,
    pub purge: Purge,
    pub statistics: Statistics,
    pub activity: RecentActivity,
}

/// The parts that several use cases share.
pub(crate) struct Shared {
    pub(crate) cache: Arc<TokenCache>,
    pub(crate) heartbeat: DatabaseHeartbeat,
    pub(crate) audit: AuditLog,
    pub(crate) activity: RecentActivity,
    pub(crate) hasher: Hasher,
    pub(crate) rules: PasswordRules,
}

impl Application {
    pub fn new(ports: &Ports, policy: &Policy) -> Self {
        let shared = &Shared {
            cache: Arc::new(TokenCache::new(policy.cached_tokens.get())),
            heartbeat: DatabaseHeartbeat::new(ports),
            audit: AuditLog::new(ports),
            activity: RecentActivity::new(ports),
            hasher: Hasher::new(ports, policy),
            rules: PasswordRules::new(ports, policy),
        };
        let logins = ActiveLogins::new(ports, policy, shared);
        let api_keys = ActiveApiKeys::new(ports, shared, logins.clone());
        let codes = CodeChecker::new(ports, policy, shared);
        let editor = AccountEditor::new(ports, shared, logins.clone(), api_keys.clone());
        let (verifier, grants) =
            (PasswordVerifier::new(ports, policy, shared), GrantIssuer::new(ports, policy));
        let rate_limits = RateLimits::new(ports, policy);
        let log_in = LogIn::new(verifier.clone(), codes.clone(), grants.clone(), shared);
        Self {
            statistics: Statistics::new(&log_in, shared),
            activity: shared.activity.clone(),
            log_in,
            refresh: Refresh::new(ports, policy, shared, logins.clone(), grants),
            logins: LoginList::new(ports, logins.clone()),
            log_out_everyone: LogOutEveryone::new(ports, shared, editor.clone()),
            password_rules: shared.rules.clone(),
            audit_log: shared.audit.clone(),
            log_out: LogOut::new(ports, logins.clone()),
            authenticator: Authenticator::new(ports, shared, logins, api_keys.clone()),
            backend_tokens: BackendTokens::new(ports, policy, shared).map(Arc::new),
            keys: SigningKeys::new(ports, shared),
            api_keys: ApiKeys::new(
                ports,
                shared,
                api_keys.clone(),
                editor.clone(),
                verifier.clone(),
            ),
            second_factors: SecondFactors::new(
                ports,
                shared,
                codes.clone(),
                verifier.clone(),
                editor.clone(),
            ),
            tool_calls: ToolCalls::new(policy, shared, rate_limits.clone()),
            rate_limits,
            own_account: OwnAccount::new(
                verifier.clone(),
                editor.clone(),
                api_keys.clone(),
                shared,
            ),
            accounts: Administration::new(ports, shared, editor, api_keys, codes, verifier),
            importer: Importer::new(ports, shared),
            audit: AuditReader::new(ports),
            feed: RevocationFeed::new(ports, shared),
            readiness: Readiness::new(ports, shared),
            purge: Purge::new(ports, policy),
        }
    }
}
