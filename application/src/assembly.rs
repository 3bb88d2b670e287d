//! Builds the use cases from the ports and the policy. No other module depends on this one.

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

use crate::accounts::{AccountEditor, Administration, Importer, OwnAccount};
use crate::activity::RecentActivity;
use crate::api_keys::{ActiveApiKeys, ApiKeys};
use crate::audit::{AuditLog, AuditReader};
use crate::background::{Purge, Readiness, Retention, RevocationFeed};
use crate::heartbeat::DatabaseHeartbeat;
use crate::logins::{ActiveLogins, GrantIssuer, LogIn, LogOut, LogOutEveryone, LoginList, Refresh};
use crate::operations::{RateLimits, ToolCalls};
use crate::passwords::{Hasher, PasswordRules, PasswordVerifier};
use crate::second_factor::{CodeChecker, SecondFactorPolicy, SecondFactors};
use crate::statistics::{LoginCounters, Statistics};
use crate::token_cache::TokenCache;
use crate::tokens::{Authenticator, BackendTokens, SigningKeys};

/// The adapter that is plugged into each port.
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
    /// How long a network counts as familiar after an account has logged in from it.
    pub familiar_for: Duration,
    /// The limits on failed logins, or `None` if throttling is off.
    pub limits: Option<Limits>,
    pub wrong_codes: Limit,
    /// The roles that a login gets only if its account has a second factor.
    pub roles_needing_a_code: Vec<Role>,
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

/// All the use cases, built on one set of ports.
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

impl Application {
    /// Builds every use case, giving each only the ports and services that it uses.
    pub fn new(ports: &Ports, policy: &Policy) -> Self {
        let shared = SharedServices::new(ports, policy);
        let login_counters = Arc::new(LoginCounters::default());
        let activity = RecentActivity::new(ports.clock.clone());
        let rate_limits = RateLimits::new(ports.calls.clone(), policy.rate_limit);
        Self {
            log_in: LogIn {
                verifier: shared.verifier.clone(),
                codes: shared.codes.clone(),
                grants: shared.grants.clone(),
                audit: shared.audit.clone(),
                counters: login_counters.clone(),
                activity: activity.clone(),
            },
            refresh: Refresh {
                logins: ports.logins.clone(),
                details: ports.login_details.clone(),
                secrets: ports.secrets.clone(),
                clock: ports.clock.clone(),
                active: shared.logins.clone(),
                grants: shared.grants.clone(),
                audit: shared.audit.clone(),
                grace: policy.refresh_grace,
            },
            log_out: LogOut {
                tokens: ports.tokens.clone(),
                secrets: ports.secrets.clone(),
                active: shared.logins.clone(),
            },
            logins: LoginList {
                accounts: ports.accounts.clone(),
                logins: ports.logins.clone(),
                details: ports.login_details.clone(),
                clock: ports.clock.clone(),
                active: shared.logins.clone(),
            },
            log_out_everyone: LogOutEveryone {
                logins: ports.logins.clone(),
                accounts: ports.accounts.clone(),
                editor: shared.editor.clone(),
                audit: shared.audit.clone(),
            },
            authenticator: Authenticator {
                tokens: ports.tokens.clone(),
                secrets: ports.secrets.clone(),
                clock: ports.clock.clone(),
                logins: shared.logins.clone(),
                keys: shared.api_keys.clone(),
                cache: shared.cache.clone(),
                heartbeat: shared.heartbeat.clone(),
            },
            backend_tokens: ports.backend_tokens.clone().map(|issuer| {
                let capacity = policy.cached_tokens.get();
                Arc::new(BackendTokens::new(
                    issuer,
                    ports.clock.clone(),
                    shared.cache.clone(),
                    capacity,
                ))
            }),
            keys: SigningKeys {
                keys: ports.keys.clone(),
                factory: ports.key_factory.clone(),
                audit: shared.audit.clone(),
                clock: ports.clock.clone(),
            },
            api_keys: ApiKeys {
                keys: ports.api_keys.clone(),
                accounts: ports.accounts.clone(),
                secrets: ports.secrets.clone(),
                active: shared.api_keys.clone(),
                editor: shared.editor.clone(),
                verifier: shared.verifier.clone(),
                audit: shared.audit.clone(),
                clock: ports.clock.clone(),
            },
            second_factors: SecondFactors {
                factors: ports.second_factors.clone(),
                scheme: ports.codes.clone(),
                sealer: ports.sealer.clone(),
                codes: shared.codes.clone(),
                verifier: shared.verifier.clone(),
                editor: shared.editor.clone(),
                audit: shared.audit.clone(),
            },
            tool_calls: ToolCalls::new(
                rate_limits.clone(),
                policy.tool_rate_limit,
                shared.audit.clone(),
            ),
            own_account: OwnAccount {
                verifier: shared.verifier.clone(),
                editor: shared.editor.clone(),
                keys: shared.api_keys.clone(),
                rules: shared.password_rules.clone(),
                audit: shared.audit.clone(),
            },
            accounts: Administration {
                accounts: ports.accounts.clone(),
                imported_ids: ports.imported_ids.clone(),
                editor: shared.editor.clone(),
                keys: shared.api_keys.clone(),
                codes: shared.codes.clone(),
                hasher: shared.hasher.clone(),
                rules: shared.password_rules.clone(),
                verifier: shared.verifier.clone(),
                audit: shared.audit.clone(),
                clock: ports.clock.clone(),
            },
            importer: Importer {
                accounts: ports.accounts.clone(),
                ids: ports.imported_ids.clone(),
                passwords: ports.passwords.clone(),
                audit: shared.audit.clone(),
                clock: ports.clock.clone(),
            },
            audit: AuditReader { trail: ports.audit.clone(), clock: ports.clock.clone() },
            feed: RevocationFeed {
                logins: ports.logins.clone(),
                tokens: ports.tokens.clone(),
                clock: ports.clock.clone(),
                cache: shared.cache.clone(),
                heartbeat: shared.heartbeat.clone(),
            },
            readiness: Readiness::new(
                ports.accounts.clone(),
                ports.probe.clone(),
                ports.clock.clone(),
                shared.heartbeat,
            ),
            purge: Purge {
                logins: ports.logins.clone(),
                details: ports.login_details.clone(),
                opaque_tokens: ports.opaque_tokens.clone(),
                throttle: ports.throttle.clone(),
                audit: ports.audit.clone(),
                keys: ports.keys.clone(),
                api_keys: ports.api_keys.clone(),
                clock: ports.clock.clone(),
                retention: policy.retention(),
            },
            statistics: Statistics {
                logins: login_counters,
                hasher: shared.hasher,
                cache: shared.cache,
            },
            password_rules: shared.password_rules,
            audit_log: shared.audit,
            rate_limits,
            activity,
        }
    }
}

impl Policy {
    fn retention(&self) -> Retention {
        Retention {
            token_ttl: self.token_ttl,
            refresh_ttl: self.refresh_ttl,
            familiar_networks: self.familiar_for,
            failed_logins: self.limits.as_ref().map(Limits::longest_window),
            audit_events: self.audit_retention,
            max_audited_failures: self.audit_max_failures,
        }
    }
}

/// The services that several use cases depend on.
struct SharedServices {
    cache: Arc<TokenCache>,
    heartbeat: DatabaseHeartbeat,
    audit: AuditLog,
    hasher: Hasher,
    password_rules: PasswordRules,
    verifier: PasswordVerifier,
    codes: CodeChecker,
    grants: GrantIssuer,
    logins: ActiveLogins,
    api_keys: ActiveApiKeys,
    editor: AccountEditor,
}

impl SharedServices {
    fn new(ports: &Ports, policy: &Policy) -> Self {
        let cache = Arc::new(TokenCache::new(policy.cached_tokens.get()));
        let heartbeat = DatabaseHeartbeat::new(ports.clock.clone());
        let audit = AuditLog { trail: ports.audit.clone(), clock: ports.clock.clone() };
        let hasher = Hasher::new(
            ports.passwords.clone(),
            policy.hashes_at_once.get(),
            policy.hashes_waiting,
        );
        let password_rules = PasswordRules {
            common: ports.common_passwords.clone(),
            min_chars: policy.min_password_chars,
            refuses_common: policy.refuses_common_passwords,
        };
        let verifier = PasswordVerifier {
            accounts: ports.accounts.clone(),
            throttle: ports.throttle.clone(),
            secrets: ports.secrets.clone(),
            limits: policy.limits,
            hasher: hasher.clone(),
            audited_throttles: Arc::default(),
            heartbeat: heartbeat.clone(),
            audit: audit.clone(),
            clock: ports.clock.clone(),
        };
        let codes = CodeChecker {
            factors: ports.second_factors.clone(),
            scheme: ports.codes.clone(),
            sealer: ports.sealer.clone(),
            secrets: ports.secrets.clone(),
            limit: policy.wrong_codes,
            audit: audit.clone(),
            clock: ports.clock.clone(),
        };
        let factor_policy = SecondFactorPolicy {
            factors: ports.second_factors.clone(),
            roles: policy.roles_needing_a_code.clone().into(),
        };
        let grants = GrantIssuer {
            logins: ports.logins.clone(),
            details: ports.login_details.clone(),
            tokens: ports.tokens.clone(),
            secrets: ports.secrets.clone(),
            clock: ports.clock.clone(),
            factor_policy: factor_policy.clone(),
            token_ttl: policy.token_ttl,
            refresh_ttl: policy.refresh_ttl,
            max_age: policy.max_login_age.unwrap_or(Duration::MAX),
        };
        let logins = ActiveLogins {
            logins: ports.logins.clone(),
            details: ports.login_details.clone(),
            accounts: ports.accounts.clone(),
            imported_ids: ports.imported_ids.clone(),
            secrets: ports.secrets.clone(),
            factor_policy,
            cache: cache.clone(),
            audit: audit.clone(),
        };
        let api_keys = ActiveApiKeys {
            keys: ports.api_keys.clone(),
            accounts: ports.accounts.clone(),
            logins: logins.clone(),
            audit: audit.clone(),
            clock: ports.clock.clone(),
        };
        let editor = AccountEditor {
            accounts: ports.accounts.clone(),
            logins: logins.clone(),
            keys: api_keys.clone(),
            cache: cache.clone(),
        };
        Self {
            cache,
            heartbeat,
            audit,
            hasher,
            password_rules,
            verifier,
            codes,
            grants,
            logins,
            api_keys,
            editor,
        }
    }
}
