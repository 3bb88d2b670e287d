//! An account with every kind of credential, and what the API reports about it.

use uuid::Uuid;

use super::Cluster;
use crate::support::*;

const ROLE: &str = "ROLE_AUDITOR";

pub struct User {
    pub email: String,
    pub logins: Vec<Credential>,
    pub keys: Vec<Credential>,
    /// The refresh token of the first login.
    pub refresh_token: String,
    /// A recovery code if the second factor is on, and otherwise a code that confirms it.
    pub code: String,
    id: String,
    first_hash: Vec<String>,
    first_password_link: Vec<String>,
}

pub struct Credential {
    pub id: String,
    pub token: String,
}

/// The stored state of a user, without the values that differ between users.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct State {
    exists: bool,
    is_enabled: bool,
    is_renamed: bool,
    is_linked: bool,
    /// Whether Axle remembers that the provider's earlier tokens are revoked.
    has_revoked_provider_tokens: bool,
    /// For the password link, if there is one, whether it is still the first.
    is_first_password_link: Option<bool>,
    has_role: bool,
    has_first_password: bool,
    has_second_factor: bool,
    recovery_codes: usize,
    /// Whether each of the user's first logins and keys is still listed.
    is_listed: Vec<bool>,
    logins: usize,
    refreshed_logins: usize,
    keys: usize,
}

impl User {
    /// Creates a user with two logins and two keys, which both nodes have in their caches.
    pub async fn create(cluster: &Cluster, has_second_factor: bool) -> Self {
        let node = &cluster.nodes[0];
        let email = format!("{}@example.org", Uuid::new_v4());
        let new = json!({ "email": email, "credentials": PASSWORD, "roles": [ROLE] });
        let id =
            string(&cluster.as_administrator("doCreateUser", new).await.response()["user"]["id"]);

        let (token, refresh_token) = node.log_in_with_refresh(&email).await;
        let (other_token, code) = if has_second_factor {
            let mut codes = Authenticator::enrol(node, &token, PASSWORD).await.recovery_codes;
            (node.log_in_with(&email, PASSWORD, &codes[1]).await.member("token"), codes.remove(0))
        } else {
            let password = json!([{ "credentials": PASSWORD }]);
            let begun = node.call(&token, "accountService.doBeginTotp", password).await;
            let app = Authenticator::with_secret(begun.member("secret"));
            (node.log_in_as(&email).await, app.code(node, 1))
        };
        let mut logins = Vec::new();
        let mut keys = Vec::new();
        for token in [token, other_token] {
            let listed =
                node.call(&token, "accountService.doListLogins", json!([])).await.response();
            let current =
                listed["data"].as_array().unwrap().iter().find(|it| it["current"] == true);
            logins.push(Credential { id: string(&current.unwrap()["id"]), token });
            let request = json!({ "email": email, "name": "x", "roles": [ROLE] });
            let key = cluster.as_administrator("doCreateApiKey", request).await;
            keys.push(Credential { id: key.member("id"), token: key.member("key") });
        }

        let first_hash = password_hash(cluster, &id).await;
        let user = Self {
            email,
            logins,
            keys,
            refresh_token,
            code,
            id,
            first_hash,
            first_password_link: Vec::new(),
        };
        for node in &cluster.nodes {
            assert_eq!(user.access_on(node).await, [Some(true); 4]);
        }
        user
    }

    pub async fn add_password_link(&mut self, cluster: &Cluster) {
        let owner = json!({ "email": self.email });
        cluster.as_administrator("doCreatePasswordLink", owner).await.response();
        self.first_password_link = password_link(cluster, &self.id).await;
    }

    /// Links the user in SQL, because the command would remove the credentials under test. The link
    /// records an earlier logout.
    pub async fn add_link_to_provider(&mut self, cluster: &Cluster) {
        let id = &self.id;
        let unset = format!("UPDATE axle_accounts SET password_hash = '!' WHERE id = '{id}'");
        cluster.site_of_accounts().pooled_sql(&unset).await;
        self.first_hash = password_hash(cluster, id).await;
        let link = format!(
            "INSERT INTO axle_links
                 (account_id, source, issuer, subject, follows_name, tokens_revoked_at, checked_at)
             VALUES ('{id}', 'oidc', 'https://id.example.org', '{id}', 0, 1, 0)"
        );
        cluster.sites[0].pooled_sql(&link).await;
    }

    pub async fn state(&self, cluster: &Cluster) -> State {
        let query = format!("SELECT email FROM axle_accounts WHERE id = '{}'", self.id);
        let stored = cluster.site_of_accounts().pooled_sql(&query).await;
        let email = stored.first().unwrap_or(&self.email);
        let ask =
            async |operation| cluster.as_administrator(operation, json!({ "email": email })).await;
        let shown = ask("doShowUser").await;
        let revocations = format!(
            "SELECT subject FROM axle_links WHERE subject = '{}' AND tokens_revoked_at IS NOT NULL",
            self.id
        );
        let has_revoked_provider_tokens =
            !cluster.sites[0].pooled_sql(&revocations).await.is_empty();
        if shown.status == 404 {
            let is_listed = vec![false; 4];
            return State { is_listed, has_revoked_provider_tokens, ..State::default() };
        }
        let shown = shown.response();
        let list =
            async |operation| ask(operation).await.response()["data"].as_array().unwrap().clone();
        let (logins, keys) = (list("doListLogins").await, list("doListApiKeys").await);
        let is_listed = |own: &Credential| logins.iter().chain(&keys).any(|it| it["id"] == own.id);
        let codes = format!(
            "SELECT recovery_codes FROM axle_second_factors WHERE account_id = '{}'",
            self.id
        );
        let link = password_link(cluster, &self.id).await;
        State {
            exists: true,
            is_enabled: shown["user"]["enabled"] == true,
            is_renamed: *email != self.email,
            is_linked: shown["linkedTo"].is_array(),
            has_revoked_provider_tokens,
            is_first_password_link: (!link.is_empty()).then(|| link == self.first_password_link),
            has_role: has_role(&shown["user"]),
            has_first_password: password_hash(cluster, &self.id).await == self.first_hash,
            has_second_factor: shown["hasTotp"] == true,
            recovery_codes: cluster.sites[0]
                .pooled_sql(&codes)
                .await
                .concat()
                .split_terminator(',')
                .count(),
            is_listed: self.credentials().map(is_listed).collect(),
            logins: logins.len(),
            refreshed_logins: logins.iter().filter(|it| it["refreshedAt"].is_string()).count(),
            keys: keys.len(),
        }
    }

    /// Asserts that every node accepts just the credentials, and grants just the roles, that the
    /// API reports.
    pub async fn assert_nodes_follow_the_api(&self, cluster: &Cluster, run: &str) {
        let state = self.state(cluster).await;
        let access = |is_listed: &bool| (*is_listed && state.is_enabled).then_some(state.has_role);
        let expected = (run, Vec::from_iter(state.is_listed.iter().map(access)));
        for node in &cluster.nodes {
            let actual = async || (run, self.access_on(node).await);
            assert_within(REVOCATION_DELAY, expected.clone(), actual).await;
        }
    }

    fn credentials(&self) -> impl Iterator<Item = &Credential> {
        self.logins.iter().chain(&self.keys)
    }

    /// Returns, for each credential, `None` if the node refuses it, or else whether it has the role.
    async fn access_on(&self, node: &TestServer) -> Vec<Option<bool>> {
        let mut access = Vec::new();
        for Credential { token, .. } in self.credentials() {
            let reply = node.call(token, "accountService.doWhoAmI", json!([])).await;
            access.push((reply.status != 401).then(|| has_role(&reply.response())));
        }
        access
    }
}

impl State {
    /// Asserts that a change that stopped halfway has left no access that it was meant to remove
    /// together with what it did remove.
    pub fn assert_is_a_safe_step(&self, before: &Self, run: &str) {
        if before.has_revoked_provider_tokens {
            assert!(self.has_revoked_provider_tokens, "a logout is forgotten after {run}");
        }
        if !self.has_first_password {
            assert_eq!(self.keys, 0, "keys outlive the password after {run}");
        }
        if self.is_renamed {
            assert_eq!(self.logins, 0, "logins outlive the name after {run}");
            assert_eq!(self.is_first_password_link, None, "a link outlives the name after {run}");
        }
        if self.has_second_factor != before.has_second_factor {
            assert!(!self.is_listed[1], "a login outlives the change of factor after {run}");
        }
        assert!(self.keys <= before.keys && self.logins <= before.logins, "{run}: {self:?}");
    }
}

fn has_role(account: &Value) -> bool {
    account["roles"].as_array().unwrap().contains(&ROLE.into())
}

async fn password_hash(cluster: &Cluster, id: &str) -> Vec<String> {
    let query = format!("SELECT password_hash FROM axle_accounts WHERE id = '{id}'");
    cluster.site_of_accounts().pooled_sql(&query).await
}

async fn password_link(cluster: &Cluster, id: &str) -> Vec<String> {
    let query = format!("SELECT digest FROM axle_password_links WHERE account_id = '{id}'");
    cluster.sites[0].pooled_sql(&query).await
}
