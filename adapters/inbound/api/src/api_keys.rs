//! The operations on API keys, in `accountService` and `adminService`.

use axle_application::api_keys::{CreateApiKey, Lifetime, NewApiKey};
use axle_application::{Application, Error};
use axle_domain::{ApiKey, ApiKeyId, Email, Password, Roles};
use axle_gateway::{CoreCall, Operation, Service};
use axle_text::Span;
use poem_openapi::Object;
use serde_json::json;
use uuid::Uuid;

use crate::admin_service::UserName;
use crate::{DONE, Done, Status, time};

type Call = CoreCall<Application>;

pub(crate) fn for_owners(service: Service<Application>) -> Service<Application> {
    let create = Operation::fallible("doCreateApiKey", create_own)
        .summary("Create an API key, which is shown this once")
        .example([json!({ "name": "reports", "credentials": "userguide" })]);
    service
        .operation(create)
        .operation(Operation::fallible("doListApiKeys", list_own).summary("List the API keys"))
        .operation(Operation::fallible("doRevokeApiKey", revoke_own).summary("Revoke an API key"))
}

pub(crate) fn for_administrators(service: Service<Application>) -> Service<Application> {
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
        .operation(Operation::fallible("doRevokeApiKey", revoke).summary("Revoke anyone's API key"))
}

/// Reads a key's options as the wire and the command line both write them.
pub fn key_order(
    name: String,
    roles: Option<Vec<String>>,
    only: Option<Vec<String>>,
    expires: Option<String>,
) -> Result<CreateApiKey, Error> {
    let lifetime = |text: String| match text.as_str() {
        "never" => Ok(Lifetime::Unlimited),
        _ => Span::<1000>::try_from(text).map(|span| Lifetime::For(span.0)).map_err(|_| {
            Error::BadRequest("`expires` is a span from 1s to 100 years, such as 90d, or never")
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
    /// Besides ROLE_USER
    roles: Option<Vec<String>>,
    /// Confines it to these, each SERVICE or SERVICE/OPERATION
    only: Option<Vec<String>>,
    /// A span such as 90d, which is the default, or never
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
}

#[derive(Object)]
#[oai(rename = "Axle.ApiKeyList")]
struct Keys {
    status: Status,
    data: Vec<Key>,
}

#[derive(Object)]
#[oai(rename = "Axle.ApiKey", rename_all = "camelCase")]
struct Key {
    id: Uuid,
    name: String,
    roles: Vec<String>,
    only: Vec<String>,
    created_at: String,
    expires_at: Option<String>,
    last_used_at: Option<String>,
}

async fn create_own(call: Call, own: OwnOrder) -> Result<Created, Error> {
    let password = Password::parse(own.credentials)?;
    let order = key_order(own.name, own.roles, own.only, own.expires)?;
    call.state
        .api_keys
        .create_own(call.caller.clone(), password, order, call.client)
        .await
        .map(Created::from)
}

async fn create(call: Call, asked: Order) -> Result<Created, Error> {
    let owner = Email::parse_name(&asked.email)?;
    let order = key_order(asked.name, asked.roles, asked.only, asked.expires)?;
    call.state.api_keys.create(&owner, order, call.authority()).await.map(Created::from)
}

async fn list_own(call: Call) -> Result<Keys, Error> {
    call.state.api_keys.list(Some(&call.caller.email)).await.map(Keys::from)
}

async fn list(call: Call, owner: UserName) -> Result<Keys, Error> {
    call.state.api_keys.list(Some(&Email::parse_name(&owner.email)?)).await.map(Keys::from)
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

impl From<NewApiKey> for Created {
    fn from(NewApiKey { secret, key }: NewApiKey) -> Self {
        let (id, expires_at) = (key.id.0, key.expires_at.map(time));
        Self { status: Status::Ok, key: secret.expose().to_owned(), id, expires_at }
    }
}

impl From<Vec<(Email, ApiKey)>> for Keys {
    fn from(keys: Vec<(Email, ApiKey)>) -> Self {
        let shown = |(_, key): (Email, ApiKey)| Key {
            id: key.id.0,
            name: key.name,
            roles: key.roles.names().map(str::to_owned).collect(),
            only: key.only.iter().map(ToString::to_string).collect(),
            created_at: time(key.created_at),
            expires_at: key.expires_at.map(time),
            last_used_at: key.last_used_at.map(time),
        };
        Self { status: Status::Ok, data: keys.into_iter().map(shown).collect() }
    }
}
