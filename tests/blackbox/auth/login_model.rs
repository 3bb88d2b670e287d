//! A model-based test. It applies random operations on logins to two nodes, and compares the
//! nodes' answers with a simple model. Many revocations first fail at one of their writes, which
//! must leave the model unchanged.

use std::time::Duration;

use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use tokio::time::{Instant, sleep};

use crate::support::*;

suite!(each database: access_always_matches_the_model);

const STEPS: usize = 240;
const TTL: Duration = Duration::from_secs(3600);
const REFRESH_TTL: Duration = Duration::from_secs(4 * 3600);
const ROOT: &str = "root@example.org";

/// A change, and where and when it was made. The other node has one second to notice it.
#[derive(Clone, Copy)]
struct Change {
    node: usize,
    at: Instant,
}

struct Account {
    email: &'static str,
    password: String,
    is_enabled: bool,
    is_admin: bool,
    role_changed: Option<Change>,
    state_changed: Option<Change>,
    app: Option<Authenticator>,
}

struct Key {
    account: usize,
    id: String,
    secret: String,
    expiry: Duration,
    revoked: Option<Change>,
}

struct Login {
    account: usize,
    /// The access tokens, each with the time at which it expires.
    tokens: Vec<(String, Duration)>,
    refresh_tokens: Vec<(String, Duration)>,
    ended: Option<Change>,
}

struct World {
    site: Site,
    nodes: [TestServer; 2],
    random: StdRng,
    /// The model's time. It never comes close to an expiry, so real time makes no difference.
    now: Duration,
    accounts: Vec<Account>,
    logins: Vec<Login>,
    keys: Vec<Key>,
    codes_used: usize,
    interruptions: usize,
}

async fn access_always_matches_the_model(site: Site) {
    let site = site
        .with("token.refresh_ttl", "4h")
        .with("token.refresh_grace", "0s")
        .with("totp.max_failures", 1000)
        .with("throttle.enabled", false);
    site.add_administrator(ROOT).await;
    let account = |email| Account {
        email,
        password: PASSWORD.to_owned(),
        is_enabled: true,
        is_admin: false,
        role_changed: None,
        state_changed: None,
        app: None,
    };
    let mut world = World {
        nodes: [site.serve(&[ADA, BOB]).await, site.serve(&[]).await],
        random: StdRng::seed_from_u64(if site.postgres.is_some() { 6750 } else { 7519 }),
        site,
        interruptions: 0,
        now: Duration::ZERO,
        accounts: vec![account(ADA), account(BOB)],
        logins: Vec::new(),
        keys: Vec::new(),
        codes_used: 0,
    };

    world.site.add_write_triggers().await;

    for _ in 0..STEPS {
        world.step().await;
        world.check(4).await;
    }
    sleep(REVOCATION_DELAY).await;
    world.check(usize::MAX).await;

    let ended = world.logins.iter().filter(|login| login.ended.is_some()).count();
    assert!(ended >= 10, "the seed ends only {ended} logins");
    let revoked = world.keys.iter().filter(|key| key.revoked.is_some()).count();
    assert!(world.interruptions >= 10, "the seed interrupts only {}", world.interruptions);
    assert!(revoked >= 2 && world.codes_used >= 2, "{revoked} keys and {} codes", world.codes_used);
}

impl World {
    async fn step(&mut self) {
        let (node, account) = (self.random.random_range(0..2), self.random.random_range(0..2));
        let recent = self.logins.len().checked_sub(self.random.random_range(1..4));
        match (self.random.random_range(0..29), recent) {
            (25..29, Some(login)) => self.interrupt(node, login).await,
            (20..22, _) => self.create_key(node, account).await,
            (22, _) => self.revoke_key(node).await,
            (23..25, Some(login)) => self.toggle_second_factor(node, login).await,
            (0..4, Some(login)) => self.refresh(node, login).await,
            (4, Some(login)) => self.reuse(node, login).await,
            (5, Some(login)) => self.log_out(node, login).await,
            (6..8, Some(login)) => self.change_password(node, login).await,
            (8..12, _) => self.administer(node, account).await,
            (12..14, _) => {
                let span = *[25 * MINUTE, 130 * MINUTE].choose(&mut self.random).unwrap();
                for node in &self.nodes {
                    node.clock.advance(span);
                }
                self.now += span;
            }
            _ => self.log_in(node, account).await,
        }
    }

    async fn log_in(&mut self, node: usize, account: usize) {
        let Account { email, password, is_enabled, app, .. } = &mut self.accounts[account];
        let mut code = String::new();
        if let Some(app) = app.as_mut().filter(|_| *is_enabled) {
            assert_eq!(
                self.nodes[node].log_in(email, password).await.member("status"),
                "CODE REQUIRED"
            );
            let Some(unused) = app.recovery_codes.pop() else { return };
            code = unused;
            self.codes_used += 1;
        }
        let arguments =
            json!([{ "email": email, "credentials": password, "code": code, "refresh": true }]);
        let reply = self.nodes[node].call("", "loginService.doLogin", arguments).await;
        if let Some(app) = app {
            for used in [&code, &app.first_code] {
                assert_eq!(
                    self.nodes[1 - node].log_in_with(email, password, used).await.member("status"),
                    "LOGIN FAILED"
                );
            }
        }
        assert_eq!(reply.member("status") == "OK", *is_enabled);
        if *is_enabled {
            self.logins.push(Login {
                account,
                tokens: Vec::new(),
                refresh_tokens: Vec::new(),
                ended: None,
            });
            self.keep(self.logins.len() - 1, &reply);
        }
    }

    async fn refresh(&mut self, node: usize, login: usize) {
        let (token, expiry) = self.logins[login].refresh_tokens.last().unwrap();
        let reply = self.nodes[node].refresh(token).await;
        let is_live = self.logins[login].ended.is_none() && self.now < *expiry;
        assert_eq!(reply.status, if is_live { 200 } else { 401 });
        if is_live {
            self.keep(login, &reply);
        }
    }

    async fn reuse(&mut self, node: usize, login: usize) {
        if let [(first, _), _, ..] = &self.logins[login].refresh_tokens[..] {
            assert_eq!(self.nodes[node].refresh(first).await.status, 401);
            self.end(node, |at, _| at == login);
        }
    }

    async fn log_out(&mut self, node: usize, login: usize) {
        let Login { tokens, refresh_tokens, .. } = &self.logins[login];
        let kind = if self.random.random() { tokens } else { refresh_tokens };
        self.nodes[node].log_out(&kind.choose(&mut self.random).unwrap().0).await;
        self.end(node, |at, _| at == login);
    }

    async fn change_password(&mut self, node: usize, login: usize) {
        let Login { account, ended, ref tokens, .. } = self.logins[login];
        let (token, expiry) = tokens.last().unwrap();
        let (new, ends_this) =
            (format!("horse {}", self.random.random::<u64>()), self.random.random::<bool>());
        let arguments = json!([{ "credentials": self.accounts[account].password, "newCredentials": new, "endThisLogin": ends_this }]);
        let reply =
            self.nodes[node].call(token, "accountService.doChangePassword", arguments).await;
        // A write checks the login in the database, so the other node may not lag here.
        let is_live = ended.is_none() && self.now < *expiry;
        assert_eq!(reply.status, if is_live { 200 } else { 401 });
        if is_live {
            self.accounts[account].password = new;
            for key in self.keys.iter_mut().filter(|key| key.account == account) {
                key.revoked.get_or_insert(Change { node, at: Instant::now() });
            }
            self.end(node, |at, it| it.account == account && (ends_this || at != login));
        }
    }

    async fn administer(&mut self, node: usize, at: usize) {
        let (server, account) = (&self.nodes[node], &mut self.accounts[at]);
        let is_role_change = account.is_enabled && self.random.random_ratio(2, 3);
        let flag = if is_role_change { &mut account.is_admin } else { &mut account.is_enabled };
        *flag = !*flag;
        let roles = Vec::from_iter(account.is_admin.then_some("ROLE_ADMIN"));
        let change =
            json!([{ "email": account.email, "enabled": account.is_enabled, "roles": roles }]);
        server
            .call(&server.log_in_as(ROOT).await, "adminService.doUpdateUser", change)
            .await
            .response();
        let last =
            if is_role_change { &mut account.role_changed } else { &mut account.state_changed };
        // Two changes in one second, on different nodes, leave neither node certain.
        let is_second = last.is_some_and(|it| it.node != node && !it.is_known_at(node));
        *last = Some(Change { node: if is_second { 2 } else { node }, at: Instant::now() });
        if !account.is_enabled {
            self.end(node, |_, login| login.account == at);
        }
    }

    async fn as_administrator(&self, node: usize, operation: &str, argument: Value) -> Reply {
        let server = &self.nodes[node];
        server
            .call(
                &server.log_in_as(ROOT).await,
                &format!("adminService.{operation}"),
                json!([argument]),
            )
            .await
    }

    async fn create_key(&mut self, node: usize, account: usize) {
        let request =
            json!({ "email": self.accounts[account].email, "name": "x", "expires": "4h" });
        let reply = self.as_administrator(node, "doCreateApiKey", request).await;
        let (id, secret, expiry) =
            (reply.member("id"), reply.member("key"), self.now + REFRESH_TTL);
        self.keys.push(Key { account, id, secret, expiry, revoked: None });
    }

    async fn revoke_key(&mut self, node: usize) {
        let Some(at) = self.keys.len().checked_sub(1) else { return };
        let reply =
            self.as_administrator(node, "doRevokeApiKey", json!({ "id": self.keys[at].id })).await;
        assert_eq!(reply.status, if self.keys[at].revoked.is_some() { 404 } else { 200 });
        self.keys[at].revoked.get_or_insert(Change { node, at: Instant::now() });
    }

    async fn toggle_second_factor(&mut self, node: usize, login: usize) {
        let Login { account, ended, ref tokens, .. } = self.logins[login];
        let (token, expiry) = tokens.last().unwrap();
        if self.accounts[account].app.take().is_some() {
            self.as_administrator(
                node,
                "doResetTotp",
                json!({ "email": self.accounts[account].email }),
            )
            .await
            .response();
            self.end(node, |_, it| it.account == account);
        } else if ended.is_none() && self.now < *expiry {
            let app =
                Authenticator::enrol(&self.nodes[node], token, &self.accounts[account].password)
                    .await;
            self.accounts[account].app = Some(app);
            self.end(node, |at, it| it.account == account && at != login);
        }
    }

    /// Makes a call that would revoke something, with one of its writes failing.
    async fn interrupt(&mut self, node: usize, login: usize) {
        let Login { account, ended, ref tokens, ref refresh_tokens } = self.logins[login];
        let (token, expiry) = tokens.last().unwrap().clone();
        if ended.is_some() || expiry <= self.now {
            return;
        }
        let Account { email, password, app, .. } = &self.accounts[account];
        let admin = self.nodes[node].log_in_as(ROOT).await;
        let new = "never stored";
        let mut calls = vec![
            (&token, "loginService.doLogout", json!({}), "DELETE axle_logins"),
            (
                &token,
                "accountService.doChangePassword",
                json!({ "credentials": password, "newCredentials": new }),
                "UPDATE axle_accounts",
            ),
            (
                &admin,
                "adminService.doUpdateUser",
                json!({ "email": email, "credentials": new }),
                "UPDATE axle_accounts",
            ),
            (
                &admin,
                "adminService.doDeleteUser",
                json!({ "email": email }),
                "DELETE axle_accounts",
            ),
        ];
        if let Some(key) = self.keys.iter().rfind(|key| key.revoked.is_none()) {
            calls.push((
                &admin,
                "adminService.doRevokeApiKey",
                json!({ "id": key.id }),
                "DELETE axle_api_keys",
            ));
        }
        if app.is_some() {
            calls.push((
                &admin,
                "adminService.doResetTotp",
                json!({ "email": email }),
                "DELETE axle_second_factors",
            ));
        }
        let (caller, name, argument, own_write) = calls.choose(&mut self.random).unwrap();
        let statement = *[*own_write, "INSERT axle_changes"].choose(&mut self.random).unwrap();
        let refresh_token = &refresh_tokens.last().unwrap().0;

        self.site.fail_write(Some(&Write::first(statement))).await;
        assert_eq!(
            self.nodes[node].call(caller, name, json!([argument])).await.status,
            503,
            "{name}"
        );
        self.site.fail_write(Some(&Write::first("UPDATE axle_login_details"))).await;
        assert_eq!(self.nodes[node].refresh(refresh_token).await.status, 503);
        self.site.fail_write(None).await;
        self.interruptions += 1;
    }

    fn keep(&mut self, login: usize, reply: &Reply) {
        let (token, refresh) = reply.tokens();
        self.logins[login].tokens.push((token, self.now + TTL));
        self.logins[login].refresh_tokens.push((refresh, self.now + REFRESH_TTL));
    }

    fn end(&mut self, node: usize, is_ended: impl Fn(usize, &Login) -> bool) {
        for (_, login) in
            self.logins.iter_mut().enumerate().filter(|(at, login)| is_ended(*at, login))
        {
            login.ended.get_or_insert(Change { node, at: Instant::now() });
        }
    }

    /// Tries the `latest` newest API keys and logins on both nodes.
    async fn check(&self, latest: usize) {
        for (key, node) in self.keys.iter().rev().take(latest).flat_map(|it| [(it, 0), (it, 1)]) {
            let account = &self.accounts[key.account];
            let is_uncertain =
                |change: Option<Change>| change.is_some_and(|it| !it.is_known_at(node));
            let allowed: &[u16] = match key.revoked {
                _ if key.expiry <= self.now => &[401],
                Some(revoked) if revoked.is_known_at(node) => &[401],
                _ if key.revoked.is_some() || is_uncertain(account.state_changed) => &[200, 401],
                _ if account.is_enabled => &[200],
                _ => &[401],
            };
            let status = self.nodes[node].status_with(&key.secret).await;
            assert!(allowed.contains(&status), "a key gets {status} on node {node}");
        }
        for login in self.logins.iter().rev().take(latest) {
            let account = &self.accounts[login.account];
            for ((token, expiry), node) in login.tokens.iter().flat_map(|it| [(it, 0), (it, 1)]) {
                let allowed: &[u16] = match login.ended {
                    _ if *expiry <= self.now => &[401],
                    Some(ended) if ended.is_known_at(node) => &[401],
                    Some(_) => &[200, 401, 403],
                    None if account.role_changed.is_some_and(|it| !it.is_known_at(node)) => {
                        &[200, 403]
                    }
                    None if account.is_admin => &[200],
                    None => &[403],
                };
                let status = self.nodes[node]
                    .call(token, "adminService.doListUsers", json!([]))
                    .await
                    .status;
                assert!(
                    allowed.contains(&status),
                    "{status} on node {node}, not one of {allowed:?}"
                );
            }
        }
    }
}

impl Change {
    fn is_known_at(self, node: usize) -> bool {
        self.node == node || self.at.elapsed() > REVOCATION_DELAY
    }
}
