//! The operations of `adminService` that list accounts and roles.

use axle_application::accounts::{ListedAccount, RoleInUse};
use axle_application::{Application, Error, PageRequest};
use axle_domain::{Account, AccountFilter, Role};
use axle_gateway::{CatalogCall, CoreCall, Operation, Service};
use poem_openapi::Object;
use serde_json::json;
use uuid::Uuid;

use crate::{Pagination, Status, parse_time, source_names, time};

pub(crate) fn add_admin_operations(service: Service<Application>) -> Service<Application> {
    service
        .operation(
            Operation::fallible("doListUsers", list_users)
                .summary("List accounts in the order of their emails")
                .example([json!({ "offset": 0, "limit": 50 })]),
        )
        .operation(
            Operation::fallible("doListRoles", list_roles)
                .summary("List the roles in use, with their holders and operations"),
        )
}

#[derive(Default, Object)]
#[oai(rename = "Axle.UserQuery", rename_all = "camelCase")]
struct UserQuery {
    offset: Option<i64>,
    /// The page size, which is 50 by default and at most 2000
    limit: Option<i64>,
    /// Text that the email contains
    search: Option<String>,
    /// A role that the account holds
    role: Option<String>,
    enabled: Option<bool>,
    /// Whether the account has a second factor
    has_totp: Option<bool>,
    /// A date or time in UTC. It matches the accounts that have not logged in since, or ever
    last_login_before: Option<String>,
}

#[derive(Object)]
#[oai(rename = "Axle.User", rename_all = "camelCase")]
pub(crate) struct User {
    id: Uuid,
    email: String,
    roles: Vec<String>,
    enabled: bool,
    /// The account's id in the table that it was imported from
    imported_id: Option<String>,
    /// Only doListUsers and doShowUser give this member and those that follow
    created_at: Option<String>,
    has_password: Option<bool>,
    has_totp: Option<bool>,
    /// Absent if the account has never logged in. Using an API key is not a login
    last_login_at: Option<String>,
    /// Has `ldap`, `oidc` or both, if the account is linked to a directory or an identity provider
    linked_to: Option<Vec<String>>,
}

#[derive(Object)]
#[oai(rename = "Axle.UserPage")]
struct UserPage {
    status: Status,
    data: Vec<User>,
    pagination: Pagination,
}

#[derive(Object)]
#[oai(rename = "Axle.RoleList")]
struct RoleList {
    status: Status,
    data: Vec<ListedRole>,
}

#[derive(Object)]
#[oai(rename = "Axle.Role", rename_all = "camelCase")]
struct ListedRole {
    name: String,
    /// The number of accounts that hold the role, including disabled ones
    holders: u64,
    /// The operations that require the role, each written as SERVICE/OPERATION
    operations: Vec<String>,
    /// Whether a login gets the role only if its account has a second factor
    needs_second_factor: bool,
}

async fn list_users(
    call: CoreCall<Application>,
    query: Option<UserQuery>,
) -> Result<UserPage, Error> {
    let query = query.unwrap_or_default();
    let filter = AccountFilter {
        role: query.role.as_deref().map(Role::parse).transpose()?,
        enabled: query.enabled,
        has_totp: query.has_totp,
        last_login_before: query.last_login_before.as_deref().map(parse_time).transpose()?,
    };
    let request = PageRequest::parse(query.offset, query.limit)?;
    let page = call.state.review.list(&query.search.unwrap_or_default(), &filter, request).await?;
    let pagination = Pagination::of(&page);
    Ok(UserPage {
        status: Status::Ok,
        data: page.items.into_iter().map(User::from).collect(),
        pagination,
    })
}

async fn list_roles(call: CatalogCall<Application>) -> Result<RoleList, Error> {
    let to_wire = |RoleInUse { name, holders, operations, needs_second_factor }| ListedRole {
        name,
        holders,
        operations,
        needs_second_factor,
    };
    let roles = call.state.review.roles(&call.services).await?;
    Ok(RoleList { status: Status::Ok, data: roles.into_iter().map(to_wire).collect() })
}

impl User {
    /// Describes an account that has just been created or changed.
    pub(crate) fn new(account: Account, imported_id: Option<String>) -> Self {
        Self {
            id: account.id.0,
            email: account.email.to_string(),
            roles: account.roles.names().map(str::to_owned).collect(),
            enabled: account.enabled,
            imported_id,
            created_at: None,
            has_password: None,
            has_totp: None,
            last_login_at: None,
            linked_to: None,
        }
    }
}

impl From<ListedAccount> for User {
    fn from(ListedAccount { account, facts, imported_id }: ListedAccount) -> Self {
        Self {
            created_at: Some(time(account.created_at)),
            has_password: Some(account.password_hash.is_set()),
            has_totp: Some(facts.has_totp),
            last_login_at: facts.last_login_at.map(time),
            linked_to: source_names(facts.sources),
            ..Self::new(account, imported_id)
        }
    }
}
