//! An application on the fake ports, and shortcuts for the steps that tests share.

use std::sync::Arc;
use std::time::Duration;

use axle_domain::{
    Access, Email, Event, EventKind, Grant, Limit, Limits, LoginRequest, LoginResponse,
    NewPassword, Password, Principal, RateLimit, RoleMapping, Roles, Target, Token,
};
use uuid::Uuid;

use super::fakes::Fakes;
use crate::accounts::AccountChange;
use crate::api_keys::{CreateApiKey, NewApiKey};
use crate::operations::{
    Catalog, CatalogService, Deployment, Narrowing, RuleSource, Rules, ServiceRules, ToolChoice,
};
use crate::{Application, Authority, Client, Error, Policy};

/// An administrator.
pub(super) const ADA: &str = "ada@example.org";
/// An account with `ROLE_USER` alone.
pub(super) const BOB: &str = "bob@example.org";
pub(super) const PASSWORD: &str = "correct horse";

pub(super) const SECOND: Duration = Duration::from_secs(1);
pub(super) const MINUTE: Duration = Duration::from_secs(60);
pub(super) const TOKEN_TTL: Duration = Duration::from_secs(600);
pub(super) const REFRESH_TTL: Duration = Duration::from_secs(1200);
pub(super) const REFRESH_GRACE: Duration = Duration::from_secs(10);

/// Asserts that a result is an error that matches the pattern.
macro_rules! assert_err {
    ($result:expr, $pattern:pat) => {
        match $result.err() {
            Some($pattern) => {}
            other => panic!("expected {}, got {other:?}", stringify!($pattern)),
        }
    };
}
pub(super) use assert_err;

/// One server, which follows the revocation feed as a real one does.
pub(super) struct Node {
    pub(super) app: Application,
    pub(super) fakes: Arc<Fakes>,
}

impl Node {
    /// Starts a server that has the accounts [`ADA`] and [`BOB`].
    pub(super) async fn start() -> Self {
        Self::with_policy(policy()).await
    }

    pub(super) async fn with_policy(policy: Policy) -> Self {
        let node = Self::on(Fakes::new(), &policy).await;
        node.add_account(ADA, &["ROLE_ADMIN"]).await;
        node.add_account(BOB, &[]).await;
        node
    }

    /// Starts another server on the same storage.
    pub(super) async fn peer(&self) -> Self {
        Self::on(self.fakes.clone(), &policy()).await
    }

    async fn on(fakes: Arc<Fakes>, policy: &Policy) -> Self {
        let app = Application::new(&fakes.ports(), policy);
        tokio::spawn(app.feed.start().await.unwrap());
        if let Some(recheck) = app.directory_recheck.clone() {
            tokio::spawn(recheck.repeat());
        }
        if let Some(tokens) = app.provider_tokens.clone() {
            tokio::spawn(tokens.follow_keys());
        }
        Self { app, fakes }
    }

    pub(super) async fn add_account(&self, name: &str, roles: &[&str]) {
        let roles = Roles::parse(roles).unwrap();
        self.app
            .accounts
            .create(email(name), Some(new_password()), roles, operator())
            .await
            .unwrap();
    }

    pub(super) async fn change(
        &self,
        name: &str,
        change: AccountChange,
        by: Authority,
    ) -> Result<(), Error> {
        self.app.accounts.update(email(name), change, by).await.map(drop)
    }

    pub(super) async fn try_log_in(
        &self,
        name: &str,
        password: &str,
        from: Client,
    ) -> Result<LoginResponse, Error> {
        let request = LoginRequest::parse(Some(name), Some(password.to_owned()), None, true);
        self.app.log_in.run(request.unwrap(), from).await
    }

    pub(super) async fn log_in(&self, name: &str) -> Grant {
        match self.try_log_in(name, PASSWORD, client(1)).await {
            Ok(LoginResponse::Granted(grant)) => grant,
            other => panic!("{name} cannot log in: {other:?}"),
        }
    }

    pub(super) async fn authenticate(&self, token: &Token) -> Result<Arc<Principal>, Error> {
        let authenticated = self.app.authenticator.authenticate(token.expose()).await?;
        self.app.authenticator.confirm(authenticated, token.expose()).await
    }

    /// Returns the caller behind a new login.
    pub(super) async fn caller(&self, name: &str) -> Arc<Principal> {
        self.authenticate(&self.log_in(name).await.token).await.unwrap()
    }

    pub(super) async fn create_key(&self, owner: &str, request: CreateApiKey) -> NewApiKey {
        self.app.api_keys.create(&email(owner), request, operator()).await.unwrap()
    }

    /// Returns the caller behind a new API key.
    pub(super) async fn key_caller(&self, owner: &str, request: CreateApiKey) -> Arc<Principal> {
        self.authenticate(&self.create_key(owner, request).await.secret).await.unwrap()
    }

    pub(super) fn events(&self, kind: EventKind) -> Vec<Event> {
        self.fakes.state().events.iter().filter(|event| event.kind == kind).cloned().collect()
    }

    /// Returns a catalog with one service.
    pub(super) fn catalog(
        &self,
        service: &str,
        source: RuleSource,
        rules: Rules,
        operations: &[(&str, Rules)],
    ) -> Catalog<()> {
        let rules = ServiceRules { service, source, rules: &rules };
        let entry = |(name, own): &(&str, Rules)| (name.to_string(), rules.entry(name, own, ()));
        let operations = operations.iter().map(entry).collect();
        let added = CatalogService {
            description: String::new(),
            backend: None,
            monitor: None,
            max_body: None,
            operations,
        };
        let mut catalog = Catalog::new(self.app.rate_limits.clone());
        catalog.add(service, added).unwrap();
        catalog
    }

    /// Returns a catalog whose compiled-in service `shop` has the operations `buy` and `refund`.
    pub(super) fn shop(&self, rules: Rules, refund_rules: Rules) -> Catalog<()> {
        self.catalog(
            "shop",
            RuleSource::Code,
            rules,
            &[("buy", no_rules()), ("refund", refund_rules)],
        )
    }
}

/// Returns a policy that allows, each minute, 3 failed logins for one account from one address, 5
/// from one address, and 4 for one account from unfamiliar addresses.
pub(super) fn policy() -> Policy {
    let limit = |failures: u32| Limit { failures: failures.try_into().unwrap(), window: MINUTE };
    Policy {
        token_ttl: TOKEN_TTL,
        refresh_ttl: REFRESH_TTL,
        refresh_grace: REFRESH_GRACE,
        max_login_age: None,
        min_password_chars: 8,
        refuses_common_passwords: false,
        password_link_ttl: MINUTE,
        familiar_for: Duration::MAX,
        limits: Some(Limits {
            account_and_address: limit(3),
            address: limit(5),
            strangers: limit(4),
        }),
        wrong_codes: limit(3),
        requires_second_factor: false,
        roles_needing_a_code: Vec::new(),
        directory: None,
        provider: None,
        rate_limit: None,
        tool_rate_limit: per_minute(100),
        hashes_at_once: 1.try_into().unwrap(),
        hashes_waiting: 8,
        cached_tokens: 100.try_into().unwrap(),
        audit_retention: Duration::MAX,
        audit_max_failures: 100,
    }
}

/// Returns a mapping in which the group `staff` gives `ROLE_USER`, and `admins` gives `ROLE_ADMIN`.
pub(super) fn role_mapping() -> RoleMapping {
    let table = [("ROLE_USER", "staff"), ("ROLE_ADMIN", "admins")];
    RoleMapping::parse(table.map(|(role, group)| (role.to_owned(), vec![group.to_owned()])))
        .unwrap()
}

pub(super) fn email(name: &str) -> Email {
    Email::parse_name(name).unwrap()
}

pub(super) fn password() -> Password {
    new_password().into()
}

pub(super) fn new_password() -> NewPassword {
    NewPassword::parse(PASSWORD.to_owned()).unwrap()
}

/// Returns a client at the address 192.0.2.`host`.
pub(super) fn client(host: u8) -> Client {
    Client { address: [192, 0, 2, host].into(), request_id: Uuid::nil() }
}

pub(super) fn operator() -> Authority {
    Authority::Operator(client(1).anonymous())
}

pub(super) fn remote(caller: &Arc<Principal>) -> Authority {
    Authority::Remote(caller.clone(), client(1))
}

pub(super) fn key_with(roles: &[&str]) -> CreateApiKey {
    CreateApiKey {
        name: "robot".to_owned(),
        roles: Roles::parse(roles).unwrap(),
        only: None,
        lifetime: None,
    }
}

pub(super) fn key_only_for(target: &str) -> CreateApiKey {
    CreateApiKey { only: Some(vec![Target::from(target)]), ..key_with(&[]) }
}

pub(super) fn per_minute(calls: u32) -> RateLimit {
    RateLimit { calls: calls.try_into().unwrap(), per: MINUTE }
}

pub(super) fn no_rules() -> Rules {
    Rules::default()
}

pub(super) fn requiring(role: &str) -> Rules {
    Rules { access: Some(Access::any_of([role]).unwrap()), ..no_rules() }
}

pub(super) fn limited_to(calls: u32) -> Rules {
    Rules { rate_limit: Some(per_minute(calls)), ..no_rules() }
}

pub(super) fn as_tools() -> Rules {
    Rules { tool: ToolChoice { is_offered: Some(true), ..ToolChoice::default() }, ..no_rules() }
}

/// Returns a descriptor that sets these rules on a whole compiled-in service.
pub(super) fn narrowing(rules: Rules) -> Deployment<()> {
    Deployment::Narrow(Narrowing {
        enabled: true,
        description: None,
        max_body: None,
        excluded: Vec::new(),
        rules,
        operations: Default::default(),
    })
}
