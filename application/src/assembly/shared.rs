//! Builds the services that several use cases depend on.

use std::sync::Arc;
use std::time::Duration;

use super::identity::IdentityServices;
use super::{Policy, Ports};
use crate::accounts::AccountEditor;
use crate::api_keys::ActiveApiKeys;
use crate::audit::AuditLog;
use crate::credential_writer::CredentialWriter;
use crate::heartbeat::DatabaseHeartbeat;
use crate::identity::Links;
use crate::logins::{ActiveLogins, GrantIssuer};
use crate::passwords::{Hasher, PasswordRules, PasswordVerifier};
use crate::second_factor::{CodeChecker, SecondFactorPolicy};
use crate::token_cache::TokenCache;

pub(super) struct SharedServices {
    pub(super) cache: Arc<TokenCache>,
    pub(super) heartbeat: DatabaseHeartbeat,
    pub(super) audit: AuditLog,
    pub(super) hasher: Hasher,
    pub(super) password_rules: PasswordRules,
    pub(super) verifier: PasswordVerifier,
    pub(super) codes: CodeChecker,
    pub(super) grants: GrantIssuer,
    pub(super) logins: ActiveLogins,
    pub(super) api_keys: ActiveApiKeys,
    pub(super) writer: CredentialWriter,
    pub(super) editor: AccountEditor,
    pub(super) identity: IdentityServices,
}

impl SharedServices {
    pub(super) fn new(ports: &Ports, policy: &Policy) -> Self {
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
        let links = Links {
            repository: ports.links.clone(),
            accounts: ports.accounts.clone(),
            has_directory: ports.directory.is_some() && policy.directory.is_some(),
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
            is_required: policy.requires_second_factor,
            roles: policy.roles_needing_a_code.clone().into(),
        };
        let grants = GrantIssuer {
            logins: ports.logins.clone(),
            details: ports.login_details.clone(),
            tokens: ports.tokens.clone(),
            enrolment_tokens: ports.enrolment_tokens.clone(),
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
            facts: ports.account_facts.clone(),
            links: links.clone(),
            secrets: ports.secrets.clone(),
            factor_policy,
            cache: cache.clone(),
            audit: audit.clone(),
        };
        let api_keys = ActiveApiKeys {
            keys: ports.api_keys.clone(),
            links: links.clone(),
            accounts: ports.accounts.clone(),
            clock: ports.clock.clone(),
        };
        let writer = CredentialWriter {
            store: ports.credentials.clone(),
            accounts: ports.accounts.clone(),
            logins: ports.logins.clone(),
            external: ports.external,
            cache: cache.clone(),
            audit: audit.clone(),
        };
        let editor = AccountEditor {
            accounts: ports.accounts.clone(),
            logins: logins.clone(),
            keys: api_keys.clone(),
            links,
            writer: writer.clone(),
            clock: ports.clock.clone(),
        };
        let identity = IdentityServices::new(ports, policy, &editor);
        let verifier = PasswordVerifier {
            accounts: ports.accounts.clone(),
            throttle: ports.throttle.clone(),
            secrets: ports.secrets.clone(),
            limits: policy.limits,
            hasher: hasher.clone(),
            directory: identity.directory.clone(),
            audited_throttles: Arc::default(),
            heartbeat: heartbeat.clone(),
            audit: audit.clone(),
            clock: ports.clock.clone(),
        };
        Self {
            identity,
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
            writer,
            editor,
        }
    }
}
