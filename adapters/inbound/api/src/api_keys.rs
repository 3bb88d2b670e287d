//! The operations on API keys, in `accountService` and `adminService`.

use axle_application::api_keys::{CreateApiKey, Lifetime, ListedApiKey, NewApiKey};
use axle_application::{Application, Authority, Error, PageRequest};
use axle_domain::{ApiKeyId, Email, Password, Roles};
use axle_gateway::{CatalogCall, CoreCall, Operation, Service, Services};
use axle_text::Span;
use poem_openapi::Object;
use serde_json::json;
use uuid::Uuid;

use crate::admin_service::UserName;
use crate::{DONE, Done, Pagination, Status, time};

type Call = CoreCall<Application>;

pub(crate) fn add_account_operations(service: Service<Application>) -> Service<Application> {
    let create = Operation::fallible("doCreateApiKey", create_own)
        .summary("Create an API key, whose secret is shown only once")
        .example([json!({ "name": "reports", "credentials": "userguide" })]);
    service
        .operation(create)
        .operation(Operation::fallible("doListApiKeys", list_own).summary("List the API keys"))
        .operation(Operation::fallible("doRevokeApiKey", revoke_own).summary("Revoke an API key"))
}

pub(crate) fn add_admin_operations(service: Service<Application>) -> Service<Application> {
    let create = Operation::fallible("doCreateApiKey", create)
        .summary("Create an API key for an account")
        .example([json!({ "email": "ada@example.org", "name": "reports" })]);
    service
        .operation(create)
        .operation(
            Operation::fallible("doListApiKeys", list)
                .summary("List an account's API keys")
                .example([json!({ "email": "ada@example.org" })]),
        )
        .operation(
            Operation::fallible("doListAllApiKeys", list_all)
                .summary("List everyone's API keys, those about to expire first")
                .example([json!({ "offset": 0, "limit": 50 })]),
        )
        .operation(Operation::fallible("doRevokeApiKey", revoke).summary("Revoke anyone's API key"))
}

/// Parses the options of a new API key. The operations and the command line share this syntax.
pub fn parse_api_key_request(
    name: String,
    roles: Option<Vec<String>>,
    only: Option<Vec<String>>,
    expires: Option<String>,
) -> Result<CreateApiKey, Error> {
    let lifetime = |text: String| match text.as_str() {
        "never" => Ok(Lifetime::Unlimited),
        _ => Span::<1000>::try_from(text).map(|span| Lifetime::For(span.0)).map_err(|_| {
            Error::BadRequest(
                "`expires` must be a span from 1s to 100 years, such as 90d, or never",
            )
        }),
    };
    Ok(CreateApiKey {
        name,
        roles: Roles::parse(roles.unwrap_or_default())?,
        only: only.map(|only| only.iter().map(|target| target.as_str().into()).collect()),
        lifetime: expires.map(lifetime).transpose()?,
    })
}

#[derive(Object)]
#[oai(rename = "Axle.OwnApiKeyOrder")]
struct OwnOrder {
    name: String,
    /// The caller's password
    credentials: String,
    /// The roles to give in addition to ROLE_USER
    roles: Option<Vec<String>>,
    /// Restricts the key to these targets, each written as SERVICE or SERVICE/OPERATION
    only: Option<Vec<String>>,
    /// The key's lifetime, such as 90d (the default), or never
    expires: Option<String>,
}

#[derive(Object)]
#[oai(rename = "Axle.ApiKeyOrder")]
struct Order {
    email: String,
    name: String,
    roles: Option<Vec<String>>,
    only: Option<Vec<String>>,
    expires: Option<String>,
}

#[derive(Object)]
#[oai(rename = "Axle.OwnApiKeyId")]
struct OwnKeyId {
    id: Uuid,
}

#[derive(Object)]
#[oai(rename = "Axle.ApiKeyId")]
struct KeyId {
    id: Uuid,
    /// If given, the key must be this account's
    email: Option<String>,
}

#[derive(Object)]
#[oai(rename = "Axle.NewApiKey", rename_all = "camelCase")]
struct Created {
    status: Status,
    /// The secret
    key: String,
    id: Uuid,
    expires_at: Option<String>,
    /// Present if an entry of `only` names nothing, or needs a role that the key lacks
    warnings: Option<Vec<String>>,
}

#[derive(Object)]
#[oai(rename = "Axle.ApiKeyList")]
struct Keys {
    status: Status,
    data: Vec<Key>,
}

#[derive(Default, Object)]
#[oai(rename = "Axle.ApiKeyQuery")]
struct KeyQuery {
    offset: Option<i64>,
    /// The page size, which is 50 by default and at most 2000
    limit: Option<i64>,
}

#[derive(Object)]
#[oai(rename = "Axle.ApiKeyPage")]
struct KeyPage {
    status: Status,
    data: Vec<Key>,
    pagination: Pagination,
}

#[derive(Object)]
#[oai(rename = "Axle.ApiKey", rename_all = "camelCase")]
struct Key {
    id: Uuid,
    /// The account that the key belongs to
    email: String,
    name: String,
    roles: Vec<String>,
    only: Vec<String>,
    created_at: String,
    expires_at: Option<String>,
    expired: bool,
    last_used_at: Option<String>,
}

async fn create_own(call: CatalogCall<Application>, own: OwnOrder) -> Result<Created, Error> {
    let password = Password::parse(own.credentials)?;
    let request = parse_api_key_request(own.name, own.roles, own.only, own.expires)?;
    let new = call.state.api_keys.create_own(call.caller.clone(), password, request, call.client);
    Ok(Created::new(new.await?, &call.services))
}

async fn create(call: CatalogCall<Application>, arguments: Order) -> Result<Created, Error> {
    let owner = Email::parse_name(&arguments.email)?;
    let request =
        parse_api_key_request(arguments.name, arguments.roles, arguments.only, arguments.expires)?;
    let by = Authority::Remote(call.caller.clone(), call.client);
    let new = call.state.api_keys.create(&owner, request, by).await?;
    Ok(Created::new(new, &call.services))
}

async fn list_own(call: Call) -> Result<Keys, Error> {
    call.state.api_keys.list(Some(&call.caller.email)).await.map(Keys::from)
}

async fn list(call: Call, owner: UserName) -> Result<Keys, Error> {
    call.state.api_keys.list(Some(&Email::parse_name(&owner.email)?)).await.map(Keys::from)
}

async fn list_all(call: Call, query: Option<KeyQuery>) -> Result<KeyPage, Error> {
    let KeyQuery { offset, limit } = query.unwrap_or_default();
    let page = call.state.api_keys.list_by_expiry(PageRequest::parse(offset, limit)?).await?;
    let pagination = Pagination::of(&page);
    Ok(KeyPage {
        status: Status::Ok,
        data: page.items.into_iter().map(Key::from).collect(),
        pagination,
    })
}

async fn revoke_own(call: Call, key: OwnKeyId) -> Result<Done, Error> {
    let owner = Some(&call.caller.email);
    call.state.api_keys.revoke(ApiKeyId(key.id), owner, call.authority()).await.map(|()| DONE)
}

async fn revoke(call: Call, key: KeyId) -> Result<Done, Error> {
    let owner = key.email.as_deref().map(Email::parse_name).transpose()?;
    call.state
        .api_keys
        .revoke(ApiKeyId(key.id), owner.as_ref(), call.authority())
        .await
        .map(|()| DONE)
}

impl Created {
    fn new(NewApiKey { secret, key }: NewApiKey, services: &Services) -> Self {
        let warnings = services.warn_of_unusable_scope(&key);
        Self {
            status: Status::Ok,
            key: secret.expose().to_owned(),
            id: key.id.0,
            expires_at: key.expires_at.map(time),
            warnings: (!warnings.is_empty()).then_some(warnings),
        }
    }
}

impl From<Vec<ListedApiKey>> for Keys {
    fn from(keys: Vec<ListedApiKey>) -> Self {
        Self { status: Status::Ok, data: keys.into_iter().map(Key::from).collect() }
    }
}

impl From<ListedApiKey> for Key {
    fn from(ListedApiKey { owner, key, has_expired }: ListedApiKey) -> Self {
        Self {
            id: key.id.0,
            email: owner.to_string(),
            name: key.name,
            roles: key.roles.names().map(str::to_owned).collect(),
            only: key.only.iter().map(ToString::to_string).collect(),
            created_at: time(key.created_at),
            expires_at: key.expires_at.map(time),
            expired: has_expired,
            last_used_at: key.last_used_at.map(time),
        }
    }
}
