//! The format of a descriptor.

use std::collections::BTreeMap;
use std::num::NonZeroU16;
use std::path::PathBuf;
use std::sync::Arc;

use axle_application::catalog::{Deployment, Guarded, Narrowing, Offer};
use axle_domain::Access;
use axle_http::{Invoke, Signature};
use axle_text::{Size, Span};
use hyper::Uri;
use hyper::header::HeaderValue;
use serde::Deserialize;
use tokio::sync::Semaphore;

use crate::backend::{Backend, Forwarded};
use crate::pool;

const DEFAULT_TIMEOUT: Span = Span::seconds(30);
const DEFAULT_MAX_REPLY: Size = Size(8 << 20);
const DEFAULT_MAX_CALLS: usize = 128;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Descriptor {
    description: Option<String>,
    enabled: Option<bool>,
    roles: Option<RoleList>,
    #[serde(default)]
    exclude_operations: Vec<String>,
    #[serde(default)]
    operations: BTreeMap<String, Operation>,
    forward: Option<Target>,
    timeout: Option<Span>,
    encode_output: Option<bool>,
    max_reply: Option<Size>,
    max_calls: Option<NonZeroU16>,
    pub(crate) authorization_file: Option<PathBuf>,
    pub(crate) ca_file: Option<PathBuf>,
}

/// The contents of the files that a descriptor names.
#[derive(Clone, Default, PartialEq, Eq)]
pub(crate) struct Attachments {
    pub(crate) authorization: Option<Vec<u8>>,
    pub(crate) authorities: Option<Vec<u8>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Operation {
    description: Option<String>,
    roles: Option<RoleList>,
}

#[derive(Deserialize)]
#[serde(try_from = "Vec<String>")]
struct RoleList(Access);

#[derive(Deserialize)]
#[serde(try_from = "String")]
struct Target(Uri);

impl Descriptor {
    pub(crate) fn deployment(
        mut self,
        attachments: &Attachments,
    ) -> Result<Deployment<Arc<dyn Invoke>>, String> {
        match self.forward.take() {
            Some(Target(url)) => self.forwarding(url, attachments).map(Deployment::Forward),
            None => self.narrowing().map(Deployment::Narrow),
        }
    }

    fn forwarding(
        self,
        url: Uri,
        attachments: &Attachments,
    ) -> Result<Option<Offer<Arc<dyn Invoke>>>, String> {
        if self.operations.is_empty() {
            return Err(
                "no operation is listed; add a line such as [operations.doPlace]".to_owned()
            );
        }
        if !self.exclude_operations.is_empty() {
            return Err(
                "`exclude_operations` does not go with `forward`; list fewer instead".to_owned()
            );
        }
        let backend = Arc::new(Backend {
            client: pool::client(&url, attachments.authorities.as_deref())?,
            url: url.clone(),
            timeout: self.timeout.unwrap_or(DEFAULT_TIMEOUT).0,
            encode_output: self.encode_output.unwrap_or(true),
            max_reply: self.max_reply.unwrap_or(DEFAULT_MAX_REPLY).0,
            room: Semaphore::new(self.max_calls.map_or(DEFAULT_MAX_CALLS, |max| max.get().into())),
            authorization: attachments.authorization.as_deref().map(credential).transpose()?,
        });
        let service_access = self.roles.map(|roles| roles.0).unwrap_or_default();
        let guarded = |(name, operation): (String, Operation)| {
            let access = operation.roles.map_or_else(|| service_access.clone(), |roles| roles.0);
            let signature = Signature::untyped(operation.description.unwrap_or_default());
            let operation: Arc<dyn Invoke> =
                Arc::new(Forwarded { backend: backend.clone(), signature });
            (name, Guarded { access, operation })
        };
        Ok(self.enabled.unwrap_or(true).then(|| Offer {
            description: self.description.unwrap_or_default(),
            // A query may hold a key.
            backend: url.to_string().split('?').next().map(str::to_owned),
            operations: self.operations.into_iter().map(guarded).collect(),
        }))
    }

    fn narrowing(self) -> Result<Narrowing, String> {
        let for_backends = [
            ("timeout", self.timeout.is_some()),
            ("encode_output", self.encode_output.is_some()),
            ("max_reply", self.max_reply.is_some()),
            ("max_calls", self.max_calls.is_some()),
            ("authorization_file", self.authorization_file.is_some()),
            ("ca_file", self.ca_file.is_some()),
            (
                "operations.*.description",
                self.operations.values().any(|it| it.description.is_some()),
            ),
        ];
        if let Some((key, _)) = for_backends.into_iter().find(|(_, is_set)| *is_set) {
            return Err(format!("`{key}` needs `forward`"));
        }
        // With `forward`, a bare entry means "only these". Here it would close nothing.
        let access = |(name, operation): (String, Operation)| match operation.roles {
            Some(RoleList(access)) => Ok((name, access)),
            None => Err(format!("[operations.{name}] needs `roles`, or the file needs `forward`")),
        };
        Ok(Narrowing {
            enabled: self.enabled.unwrap_or(true),
            description: self.description,
            excluded: self.exclude_operations,
            access: self.roles.map(|roles| roles.0).unwrap_or_default(),
            operations: self.operations.into_iter().map(access).collect::<Result<_, _>>()?,
        })
    }
}

impl TryFrom<Vec<String>> for RoleList {
    type Error = axle_domain::InvalidRole;

    fn try_from(names: Vec<String>) -> Result<Self, Self::Error> {
        Access::any_of(names).map(Self)
    }
}

impl TryFrom<String> for Target {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let url = text.trim().parse::<Uri>().ok();
        let url = url.filter(|url| matches!(url.scheme_str(), Some("http" | "https")));
        let url = url.ok_or("`forward` must be an http:// or https:// URL")?;
        match url.authority() {
            Some(host) if host.as_str().contains('@') => {
                Err("`forward` cannot hold a password; use `authorization_file`")
            }
            Some(host) if host.port().is_some() || host.as_str() == host.host() => Ok(Self(url)),
            _ => Err("`forward` has a bad host or port"),
        }
    }
}

fn credential(bytes: &[u8]) -> Result<HeaderValue, &'static str> {
    let text = axle_text::decode(bytes, None).ok().filter(|text| !text.trim().is_empty());
    let mut value = text
        .and_then(|text| HeaderValue::from_str(text.trim()).ok())
        .ok_or("`authorization_file` must hold one line, such as: Bearer TOKEN")?;
    value.set_sensitive(true);
    Ok(value)
}
