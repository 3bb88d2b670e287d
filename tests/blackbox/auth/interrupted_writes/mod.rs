//! Fails each write of each use case that changes a credential, one at a time.

mod cluster;
mod user;

use cluster::{Cluster, External};
use user::User;

use crate::support::*;

suite!(each database:
    every_change_is_all_or_nothing,
    with_external_accounts_a_retry_finishes_every_change,
    with_external_logins_a_retry_finishes_every_change,
    with_external_accounts_and_logins_a_retry_finishes_every_change,
    linking_and_unlinking_are_all_or_nothing,
    a_replacing_import_is_all_or_nothing,
    logging_everyone_out_is_all_or_nothing,
    revoking_the_active_signing_key_is_all_or_nothing,
);

#[derive(Clone, Copy, Debug)]
enum UseCase {
    LogInWithRecoveryCode,
    Refresh,
    LogOut,
    EndLogin,
    LogOutEverywhere,
    ChangePassword,
    ResetPassword,
    RevokeRole,
    Rename,
    CreatePasswordLink,
    Disable,
    Delete,
    DeleteLinked,
    CreateApiKey,
    RevokeApiKey,
    ConfirmTotp,
    DisableTotp,
    ResetTotp,
    RenewRecoveryCodes,
    Link,
    Unlink,
}

/// The use cases that are operations. The others are commands, and `axle` has only one database.
const USE_CASES: &[UseCase] = &[
    UseCase::LogInWithRecoveryCode,
    UseCase::Refresh,
    UseCase::LogOut,
    UseCase::EndLogin,
    UseCase::LogOutEverywhere,
    UseCase::ChangePassword,
    UseCase::ResetPassword,
    UseCase::RevokeRole,
    UseCase::Rename,
    UseCase::CreatePasswordLink,
    UseCase::Disable,
    UseCase::Delete,
    UseCase::DeleteLinked,
    UseCase::CreateApiKey,
    UseCase::RevokeApiKey,
    UseCase::ConfirmTotp,
    UseCase::DisableTotp,
    UseCase::ResetTotp,
    UseCase::RenewRecoveryCodes,
];

impl UseCase {
    fn needs_a_second_factor(self) -> bool {
        matches!(
            self,
            Self::LogInWithRecoveryCode
                | Self::RenewRecoveryCodes
                | Self::Delete
                | Self::DisableTotp
                | Self::ResetTotp
        )
    }

    /// Creates a user who has everything that the use case changes.
    async fn create_user(self, cluster: &Cluster) -> User {
        let mut user = User::create(cluster, self.needs_a_second_factor()).await;
        match self {
            Self::Rename | Self::CreatePasswordLink | Self::Link => {
                user.add_password_link(cluster).await;
            }
            Self::Unlink | Self::DeleteLinked => user.add_link_to_provider(cluster).await,
            _ => {}
        }
        user
    }

    /// Runs the use case on the first node or as a command, and returns the HTTP status.
    async fn run(self, cluster: &Cluster, user: &User) -> u16 {
        let (own, admin, email) = (&user.logins[0].token, &cluster.admin, &user.email);
        let new = "another horse";
        let (token, name, argument) = match self {
            Self::LogInWithRecoveryCode => (
                own,
                "loginService.doLogin",
                json!({ "email": email, "credentials": PASSWORD, "code": user.code, "refresh": true }),
            ),
            Self::RenewRecoveryCodes => {
                (own, "accountService.doRenewRecoveryCodes", json!({ "credentials": PASSWORD }))
            }
            Self::Refresh => {
                (own, "loginService.doRefresh", json!({ "refreshToken": user.refresh_token }))
            }
            Self::LogOut => (own, "loginService.doLogout", json!({})),
            Self::EndLogin => {
                (own, "accountService.doEndLogin", json!({ "id": user.logins[1].id }))
            }
            Self::LogOutEverywhere => (own, "accountService.doLogoutEverywhere", Value::Null),
            Self::ChangePassword => (
                own,
                "accountService.doChangePassword",
                json!({ "credentials": PASSWORD, "newCredentials": new }),
            ),
            Self::ResetPassword => {
                (admin, "adminService.doUpdateUser", json!({ "email": email, "credentials": new }))
            }
            Self::RevokeRole => {
                (admin, "adminService.doUpdateUser", json!({ "email": email, "roles": [] }))
            }
            Self::Rename => (
                admin,
                "adminService.doUpdateUser",
                json!({ "email": email, "newEmail": format!("new-{email}") }),
            ),
            Self::CreatePasswordLink => {
                (admin, "adminService.doCreatePasswordLink", json!({ "email": email }))
            }
            Self::Link => return cluster.run(&format!("user link {email} --oidc {email}")).await,
            Self::Unlink => return cluster.run(&format!("user unlink {email}")).await,
            Self::Disable => {
                (admin, "adminService.doUpdateUser", json!({ "email": email, "enabled": false }))
            }
            Self::Delete | Self::DeleteLinked => {
                (admin, "adminService.doDeleteUser", json!({ "email": email }))
            }
            Self::CreateApiKey => (
                own,
                "accountService.doCreateApiKey",
                json!({ "name": "x", "credentials": PASSWORD }),
            ),
            Self::RevokeApiKey => {
                (own, "accountService.doRevokeApiKey", json!({ "id": user.keys[0].id }))
            }
            Self::ConfirmTotp => {
                (own, "accountService.doConfirmTotp", json!({ "code": user.code }))
            }
            Self::DisableTotp => (
                own,
                "accountService.doDisableTotp",
                json!({ "credentials": PASSWORD, "code": user.code }),
            ),
            Self::ResetTotp => (admin, "adminService.doResetTotp", json!({ "email": email })),
        };
        let arguments = if argument.is_null() { json!([]) } else { json!([argument]) };
        cluster.nodes[0].call(token, name, arguments).await.status
    }

    /// Runs the use case once without a failure, and then once for each of its writes with that
    /// write failing. Each run has a user of its own.
    async fn check(self, cluster: &Cluster) {
        let user = self.create_user(cluster).await;
        let before = user.state(cluster).await;
        cluster.fail_write(None).await;
        assert_eq!(self.run(cluster, &user).await, 200, "{self:?}");
        let writes = cluster.recorded_writes().await;
        let after = user.state(cluster).await;
        assert_ne!(before, after, "{self:?} changes nothing");

        let mut interrupted = Vec::new();
        for write in writes {
            let user = self.create_user(cluster).await;
            let run = format!("{self:?} with {write:?} failing");
            cluster.fail_write(Some(&write)).await;
            let status = self.run(cluster, &user).await;
            cluster.fail_write(None).await;

            let state = user.state(cluster).await;
            if status == 200 {
                assert_eq!(state, after, "{run}");
            } else if cluster.has_one_database() {
                assert_eq!((status, &state), (503, &before), "{run}");
            } else {
                assert_eq!(status, 503, "{run}");
                state.assert_is_a_safe_step(&before, &run);
            }
            interrupted.push((user, run, status));
        }
        assert!(interrupted.iter().any(|(_, _, status)| *status == 503), "{self:?} never fails");

        for (user, run, _) in &interrupted {
            user.assert_nodes_follow_the_api(cluster, run).await;
        }
        for (user, run, _) in interrupted.iter().filter(|(_, _, status)| *status != 200) {
            self.run(cluster, user).await;
            assert_eq!(user.state(cluster).await, after, "a retry of {run}");
        }
        for (user, run, _) in &interrupted {
            user.assert_nodes_follow_the_api(cluster, &format!("a retry of {run}")).await;
        }
    }
}

async fn check_every_use_case(site: Site, external: External) {
    let cluster = Cluster::start(site, external).await;
    for use_case in USE_CASES {
        use_case.check(&cluster).await;
    }
}

async fn every_change_is_all_or_nothing(site: Site) {
    // Without a grace period, a retry shows whether a failed refresh has used its token.
    let site = site.with("token.refresh_grace", "0s");
    check_every_use_case(site, External { accounts: false, logins: false }).await;
}

async fn with_external_accounts_a_retry_finishes_every_change(site: Site) {
    check_every_use_case(site, External { accounts: true, logins: false }).await;
}

async fn with_external_logins_a_retry_finishes_every_change(site: Site) {
    let site = site.with("token.refresh_grace", "1h");
    check_every_use_case(site, External { accounts: false, logins: true }).await;
}

async fn with_external_accounts_and_logins_a_retry_finishes_every_change(site: Site) {
    let site = site.with("token.refresh_grace", "1h");
    check_every_use_case(site, External { accounts: true, logins: true }).await;
}

async fn linking_and_unlinking_are_all_or_nothing(site: Site) {
    // Linking needs the provider's settings, but no answer from it.
    let provider = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let site = site
        .with("oidc.issuer", format!("http://{}", provider.local_addr().unwrap()))
        .with("oidc.audiences", "axle")
        .with("oidc.roles_claim", "roles")
        .with("oidc.roles.ROLE_USER", "user");
    let cluster = Cluster::start(site, External { accounts: false, logins: false }).await;

    UseCase::Link.check(&cluster).await;
    UseCase::Unlink.check(&cluster).await;
}

async fn a_replacing_import_is_all_or_nothing(site: Site) {
    let secret = "JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP";
    let rows = ["ann", "ben"].map(|name| format!("{name},{name},{{noop}}{PASSWORD},{secret}\n"));
    site.write("users.csv", format!("id,login,pwd,totp_secret\n{}", rows.concat()));
    site.run("user import users.csv").await.succeeds();
    let replace = "user import users.csv --replace";
    // A replaced account has a new id, so this query shows every row that has been replaced.
    let ids = "SELECT id FROM axle_accounts
               UNION ALL SELECT account_id FROM axle_imported_ids
               UNION ALL SELECT account_id FROM axle_unused_imports
               UNION ALL SELECT account_id FROM axle_second_factors ORDER BY 1";
    site.add_write_triggers().await;
    site.run(replace).await.succeeds();
    let writes = site.recorded_writes().await;
    assert!(writes.iter().any(|write| write.statement == "DELETE axle_second_factors"));

    for write in writes {
        let before = site.sql(ids).await;
        site.fail_write(Some(&write)).await;
        let outcome = site.run(replace).await;
        site.fail_write(None).await;
        if outcome.code != Some(0) {
            assert_has(&outcome.stderr, "injected failure");
            assert_eq!(site.sql(ids).await, before, "{write:?}");
            site.run(replace).await.succeeds();
        }

        let after = site.sql(ids).await;
        assert_eq!(after.len(), 8, "{write:?}");
        assert!(after.iter().all(|id| !before.contains(id)), "{write:?}");
    }
}

/// Runs a command once for each of these statements with that statement failing, and asserts that
/// `query` returns the same after each run.
async fn assert_all_or_nothing(site: &Site, command: &str, statements: &[&str], query: &str) {
    site.add_write_triggers().await;
    let before = site.sql(query).await;
    for statement in statements {
        site.fail_write(Some(&Write::first(statement))).await;
        site.run(command).await.fails_with("injected failure");
        assert_eq!(site.sql(query).await, before, "{statement}");
    }
    site.fail_write(None).await;
}

async fn logging_everyone_out_is_all_or_nothing(site: Site) {
    let server = site.serve(&[ADA]).await;
    let (token, _) = server.log_in_with_refresh(ADA).await;
    assert_eq!(server.status_with(&token).await, 200);
    let statements = [
        "DELETE axle_logins",
        "DELETE axle_refresh_tokens",
        "INSERT axle_changes",
        "DELETE axle_changes",
    ];

    assert_all_or_nothing(&site, "user logout --all", &statements, "SELECT id FROM axle_logins")
        .await;

    site.run("user logout --all").await.succeeds();
    assert_within(REVOCATION_DELAY, 401, async || server.status_with(&token).await).await;
}

async fn revoking_the_active_signing_key_is_all_or_nothing(site: Site) {
    let server = site.serve(&[ADA]).await;
    let token = server.log_in_as(ADA).await;
    let active = "SELECT id FROM axle_keys WHERE retired_at IS NULL";
    let command = format!("key revoke {}", site.sql(active).await[0]);
    let statements = ["UPDATE axle_keys", "INSERT axle_keys", "DELETE axle_keys"];

    assert_all_or_nothing(&site, &command, &statements, active).await;

    site.run(&command).await.succeeds();
    assert_eq!(server.status_with(&token).await, 401);
}
