//! What a client is told when a call fails.

use std::borrow::Cow;
use std::error::Error;
use std::fmt::Display;

use axle_application::Error as UseCaseError;
use axle_json::Value;
use http::header::{RETRY_AFTER, WWW_AUTHENTICATE};
use http::{HeaderName, HeaderValue, StatusCode};
use poem_openapi::types::ToJSON;
use uuid::Uuid;

/// A failed call.
///
/// [`Fault::new`] makes one whose text is meant for the client. Any other error converts with
/// `?` into a 500 that shows only the request id, and has its cause written to the log.
#[derive(Debug)]
pub struct Fault(pub(crate) Box<Parts>);

#[derive(Debug)]
pub(crate) struct Parts {
    pub(crate) status: StatusCode,
    pub(crate) text: Cow<'static, str>,
    pub(crate) code: Option<Cow<'static, str>>,
    pub(crate) data: Option<Value<'static>>,
    pub(crate) headers: Vec<(HeaderName, HeaderValue)>,
    pub(crate) cause: Option<String>,
    pub(crate) is_access_denied: bool,
    /// Whether the fault passes a backend's own failure on.
    pub(crate) is_from_backend: bool,
}

impl Fault {
    /// A fault with a status from 400 to 599. Any other status is a bug, and gives a 500.
    ///
    /// The text is encoded like every reply. Keep passwords, tokens and internals out of it.
    pub fn new(status: u16, text: impl Into<Cow<'static, str>>) -> Self {
        match StatusCode::from_u16(status) {
            Ok(known) if (400..600).contains(&status) => Self(Box::new(Parts {
                status: known,
                text: text.into(),
                code: None,
                data: None,
                headers: Vec::new(),
                cause: None,
                is_access_denied: false,
                is_from_backend: false,
            })),
            _ => Self::internal(format_args!("{status} is not the status of a fault")),
        }
    }

    /// Adds a cause, which goes to the log and never to the client.
    #[must_use]
    pub fn because(mut self, cause: impl Display) -> Self {
        self.0.cause = Some(cause.to_string());
        self
    }

    /// Adds the member `code`, such as `OUT_OF_STOCK`, for programs to act on.
    #[must_use]
    pub fn code(mut self, code: impl Into<Cow<'static, str>>) -> Self {
        self.0.code = Some(code.into());
        self
    }

    /// Adds the member `data`, which is written and encoded like a reply.
    #[must_use]
    pub fn data(self, data: impl ToJSON) -> Self {
        with_data(self, Value::from_reply(data.to_json().unwrap_or_default()))
    }

    pub(crate) fn internal(cause: impl Display) -> Self {
        Self::new(500, "the service failed; report the request id in detail").because(cause)
    }

    /// Marks the refusal of a tool that the caller may not use.
    pub(crate) fn into_access_denied(mut self) -> Self {
        self.0.is_access_denied = true;
        self
    }
}

impl Parts {
    /// Builds Axis2's envelope `{"Fault":{…}}`. Its text is not encoded yet.
    pub(crate) fn into_envelope(self, request_id: Uuid) -> Value<'static> {
        let side = if self.status.is_server_error() { "soapenv:Server" } else { "soapenv:Client" };
        // The first three members are Axis2's, in its order.
        let mut members = vec![
            ("faultcode".into(), Value::Quoted(side.into())),
            ("faultstring".into(), Value::Quoted(self.text)),
            ("detail".into(), Value::Quoted(request_id.to_string().into())),
        ];
        if let Some(code) = self.code {
            members.push(("code".into(), Value::Quoted(code)));
        }
        if let Some(data) = self.data {
            members.push(("data".into(), data));
        }
        Value::Object(vec![("Fault".into(), Value::Object(members))])
    }
}

/// An error that chooses its own fault. See [`Operation::fallible`](crate::Operation::fallible).
pub trait IntoFault {
    /// Returns the fault that the client gets.
    fn into_fault(self) -> Fault;
}

impl IntoFault for Fault {
    fn into_fault(self) -> Fault {
        self
    }
}

/// Convert a use case's error with this rather than with `?`, which would turn it into a 500.
impl IntoFault for UseCaseError {
    fn into_fault(self) -> Fault {
        let status = match &self {
            Self::NoSuchOperation(_) => 400,
            Self::NoToken => {
                let text =
                    "log in at loginService, and send one header Authorization: Bearer TOKEN";
                return Fault::new(401, text);
            }
            Self::BadToken | Self::BadApiKey => 401,
            Self::ApiKeyExpired(id) => {
                let cause = format!("the API key {} has expired", id.0);
                return Fault::new(401, self.to_string()).because(cause);
            }
            Self::ProviderTokenRefused(_) => {
                return Fault::new(401, self.to_string()).because(self.cause());
            }
            Self::NoMappedRole(_) | Self::NameTaken(_) => {
                return insufficient_scope(&self).because(self.cause());
            }
            Self::DirectoryUnavailable(_) | Self::ProviderUnavailable(_) => {
                return Fault::new(503, self.to_string()).because(self.cause());
            }
            Self::BadPasswordLink => return Fault::new(422, self.to_string()).code("INVALID_LINK"),
            Self::MustEnrol | Self::RoleNeedsSecondFactor(_) => {
                return insufficient_scope(&self).code("ENROLMENT_REQUIRED");
            }
            Self::Forbidden(_)
            | Self::RoleWithdrawn
            | Self::ServiceForbidden(_)
            | Self::KeyLacksRole(_)
            | Self::KeyConfined
            | Self::KeyForCredentials
            | Self::KeyForRenaming
            | Self::KeyForPrivilegedRole(_)
            | Self::NoRecentCode => return insufficient_scope(&self),
            Self::NoSuchService
            | Self::NoSuchAccount(_)
            | Self::NoSuchKey(_)
            | Self::NoSuchApiKey
            | Self::NoSuchLogin => 404,
            Self::EmailTaken(_)
            | Self::AlreadyLinked(_)
            | Self::LastAdministrator
            | Self::Contended
            | Self::Conflict(_)
            | Self::KeysNotSealed => 409,
            Self::WrongPassword
            | Self::WrongCode
            | Self::SignOnRefused(_)
            | Self::RoleNotHeld(_)
            | Self::BadRequest(_)
            | Self::Email(_)
            | Self::Password(_)
            | Self::Role(_)
            | Self::WeakPassword(_) => 422,
            Self::Overloaded | Self::Draining => 503,
            Self::Throttled { retry_after } | Self::RateLimited { retry_after } => {
                let seconds = retry_after.as_millis().div_ceil(1000).max(1) as u64;
                return with_headers(
                    Fault::new(429, self.to_string()),
                    vec![(RETRY_AFTER, seconds.into())],
                );
            }
            Self::Unavailable(cause) => {
                return Fault::new(503, "the database is unavailable; try again shortly")
                    .because(cause);
            }
        };
        Fault::new(status, self.to_string())
    }
}

/// Returns a 403 with the challenge that RFC 6750, section 3.1, defines.
fn insufficient_scope(error: &UseCaseError) -> Fault {
    let challenge = HeaderValue::from_static(r#"Bearer realm="axle", error="insufficient_scope""#);
    with_headers(Fault::new(403, error.to_string()), vec![(WWW_AUTHENTICATE, challenge)])
}

impl<E: Into<Box<dyn Error + Send + Sync>>> From<E> for Fault {
    fn from(error: E) -> Self {
        let error: Box<dyn Error + Send + Sync> = error.into();
        let chain = std::iter::successors(Some(&*error as &dyn Error), |error| (*error).source());
        Self::internal(chain.map(ToString::to_string).collect::<Vec<_>>().join(": "))
    }
}

// The helpers below are functions, not methods, so that they stay out of the library's API.

/// Sets the headers that are sent with the fault.
pub fn with_headers(mut fault: Fault, headers: Vec<(HeaderName, HeaderValue)>) -> Fault {
    fault.0.headers = headers;
    fault
}

/// Returns whether the fault's status is 4xx.
pub fn is_client_error(fault: &Fault) -> bool {
    fault.0.status.is_client_error()
}

/// Returns whether the fault's status is 400.
pub fn is_bad_request(fault: &Fault) -> bool {
    fault.0.status == StatusCode::BAD_REQUEST
}

/// Sets the member `data` to a value, keeping its digits and the order of its members.
pub fn with_data(mut fault: Fault, data: Value<'static>) -> Fault {
    fault.0.data = (data != Value::Null).then_some(data);
    fault
}

/// Marks the fault of a call of which no byte reached a backend, so that a retry is safe.
pub fn not_delivered(fault: Fault) -> Fault {
    fault.code("NOT_DELIVERED")
}

/// Marks the fault of a call that may have been carried out. HTTP clients repeat a request after a
/// 503 or a `Retry-After`, so the fault has neither.
pub fn outcome_unknown(mut fault: Fault) -> Fault {
    if fault.0.status == StatusCode::SERVICE_UNAVAILABLE {
        fault.0.status = StatusCode::BAD_GATEWAY;
    }
    fault.0.headers.retain(|(name, _)| name != RETRY_AFTER);
    fault.code("OUTCOME_UNKNOWN")
}
