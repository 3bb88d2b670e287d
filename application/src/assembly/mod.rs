//! Builds the use cases from the ports and the policy. No other module depends on this one.

mod identity;
mod inputs;
mod shared;

use std::sync::Arc;

use axle_domain::Role;
pub use inputs::{Policy, Ports};
use shared::SharedServices;

use crate::accounts::{AccessReview, Administration, Importer, OwnAccount, PasswordLinks};
use crate::activity::RecentActivity;
use crate::api_keys::ApiKeys;
use crate::audit::{AuditLog, AuditReader};
use crate::background::{Purge, Readiness, RevocationFeed};
use crate::identity::{DirectoryRecheck, IdentityChecks, Linking, ProviderTokens, SignOn};
use crate::logins::{LogIn, LogOut, LogOutEveryone, LoginList, Refresh};
use crate::operations::{RateLimits, ToolCalls};
use crate::passwords::PasswordRules;
use crate::second_factor::SecondFactors;
use crate::statistics::{LoginCounters, Statistics};
use crate::tokens::{Authenticator, BackendTokens, SigningKeys};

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
    pub review: AccessReview,
    pub password_links: PasswordLinks,
    pub importer: Importer,
    pub linking: Linking,
    pub identity_checks: IdentityChecks,
    pub directory_recheck: Option<DirectoryRecheck>,
    pub provider_tokens: Option<Arc<ProviderTokens>>,
    pub sign_on: Option<SignOn>,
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
        let (directory, provider) = (&shared.identity.directory, &shared.identity.provider);
        let logins = LoginList {
            accounts: ports.accounts.clone(),
            logins: ports.logins.clone(),
            details: ports.login_details.clone(),
            clock: ports.clock.clone(),
            active: shared.logins.clone(),
        };
        let accounts = Administration {
            accounts: ports.accounts.clone(),
            imported_ids: ports.imported_ids.clone(),
            facts: ports.account_facts.clone(),
            editor: shared.editor.clone(),
            // A second factor that is required of everyone makes no role privileged.
            privileged_roles: [&[Role::ADMIN], &*policy.roles_needing_a_code].concat().into(),
            codes: shared.codes.clone(),
            hasher: shared.hasher.clone(),
            rules: shared.password_rules.clone(),
            verifier: shared.verifier.clone(),
            audit: shared.audit.clone(),
            clock: ports.clock.clone(),
        };
        Self {
            log_in: LogIn {
                verifier: shared.verifier.clone(),
                codes: shared.codes.clone(),
                grants: shared.grants.clone(),
                active: shared.logins.clone(),
                audit: shared.audit.clone(),
                imports: ports.imports.clone(),
                counters: login_counters.clone(),
                activity: activity.clone(),
            },
            refresh: Refresh {
                logins: ports.logins.clone(),
                details: ports.login_details.clone(),
                store: (!ports.external.logins).then(|| ports.credentials.clone()),
                secrets: ports.secrets.clone(),
                clock: ports.clock.clone(),
                active: shared.logins.clone(),
                grants: shared.grants.clone(),
                audit: shared.audit.clone(),
                directory: directory.clone(),
                grace: policy.refresh_grace,
            },
            log_out: LogOut {
                tokens: ports.tokens.clone(),
                secrets: ports.secrets.clone(),
                active: shared.logins.clone(),
                provider: provider.clone(),
            },
            log_out_everyone: LogOutEveryone {
                links: ports.links.clone(),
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
                provider: provider.clone(),
                cache: shared.cache.clone(),
                look_ups: Arc::default(),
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
                writer: shared.writer.clone(),
                editor: shared.editor.clone(),
                verifier: shared.verifier.clone(),
                clock: ports.clock.clone(),
            },
            second_factors: SecondFactors {
                factors: ports.second_factors.clone(),
                policy: shared.logins.factor_policy.clone(),
                scheme: ports.codes.clone(),
                sealer: ports.sealer.clone(),
                codes: shared.codes.clone(),
                verifier: shared.verifier.clone(),
                editor: shared.editor.clone(),
                writer: shared.writer.clone(),
                audit: shared.audit.clone(),
                clock: ports.clock.clone(),
            },
            tool_calls: ToolCalls::new(
                rate_limits.clone(),
                policy.tool_rate_limit,
                shared.audit.clone(),
            ),
            own_account: OwnAccount {
                verifier: shared.verifier.clone(),
                editor: shared.editor.clone(),
                rules: shared.password_rules.clone(),
                audit: shared.audit.clone(),
            },
            password_links: PasswordLinks {
                links: ports.password_links.clone(),
                administration: Arc::new(accounts.clone()),
                secrets: ports.secrets.clone(),
                lifetime: policy.password_link_ttl,
            },
            accounts,
            review: AccessReview {
                accounts: ports.accounts.clone(),
                index: ports.account_index.clone(),
                facts: ports.account_facts.clone(),
                imported_ids: ports.imported_ids.clone(),
                factor_policy: shared.logins.factor_policy.clone(),
            },
            importer: Importer {
                accounts: ports.accounts.clone(),
                has_external_accounts: ports.external.accounts,
                imports: ports.imports.clone(),
                api_keys: ports.api_keys.clone(),
                digests: ports.digest_recipes.clone(),
                codes: ports.codes.clone(),
                sealer: ports.sealer.clone(),
                ids: ports.imported_ids.clone(),
                passwords: ports.passwords.clone(),
                audit: shared.audit.clone(),
                clock: ports.clock.clone(),
            },
            linking: Linking {
                links: shared.editor.links.clone(),
                editor: shared.editor.clone(),
                directory: directory.clone(),
                issuer: ports.provider.as_ref().map(|provider| provider.issuer().to_owned()),
                clock: ports.clock.clone(),
            },
            identity_checks: IdentityChecks {
                directory: directory.clone(),
                provider: provider.clone(),
            },
            directory_recheck: directory.clone().zip(policy.directory.as_ref()).map(
                |(directory, policy)| DirectoryRecheck {
                    directory,
                    logins: logins.clone(),
                    keys: ports.api_keys.clone(),
                    clock: ports.clock.clone(),
                    interval: policy.recheck,
                },
            ),
            provider_tokens: provider.clone(),
            sign_on: ports.sign_on.clone().zip(provider.clone()).map(|(provider, tokens)| SignOn {
                provider,
                tokens,
                secrets: ports.secrets.clone(),
                heartbeat: shared.heartbeat.clone(),
            }),
            audit: AuditReader { trail: ports.audit.clone() },
            feed: RevocationFeed {
                feeds: ports.feeds(),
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
                directory_failures: ports.directory_failures.clone(),
                audit: ports.audit.clone(),
                keys: ports.keys.clone(),
                api_keys: ports.api_keys.clone(),
                clock: ports.clock.clone(),
                password_links: ports.password_links.clone(),
                retention: policy.retention(),
            },
            statistics: Statistics {
                logins: login_counters,
                hasher: shared.hasher,
                cache: shared.cache,
            },
            password_rules: shared.password_rules,
            audit_log: shared.audit,
            logins,
            rate_limits,
            activity,
        }
    }
}
