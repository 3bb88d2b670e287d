//! What a client is told when a call fails.

use std::borrow::Cow;
use std::error::Error;
use std::fmt::Display;

use axle_application::Error as UseCaseError;
use poem::http::header::RETRY_AFTER;
use poem::http::{HeaderName, HeaderValue, StatusCode};

/// A failed call.
///
/// [`Fault::new`] makes one whose text is meant for the client. Any other error converts with
/// `?` into a 500 that shows only the request id, and has its cause written to the log.
#[derive(Debug)]
pub struct Fault {
    pub(crate) status: StatusCode,
    pub(crate) text: Cow<'static, str>,
    pub(crate) cause: Option<String>,
    pub(crate) headers: Vec<(HeaderName, HeaderValue)>,
}

impl Fault {
    /// A fault with a status from 400 to 599. Any other status is a bug, and gives a 500.
    ///
    /// The text is encoded like every reply. Keep passwords, tokens and internals out of it.
    pub fn new(status: u16, text: impl Into<Cow<'static, str>>) -> Self {
        match StatusCode::from_u16(status) {
            Ok(code) if (400..600).contains(&status) => {
                Self { status: code, text: text.into(), cause: None, headers: Vec::new() }
            }
            _ => Self::internal(format_args!("{status} is not the status of a fault")),
        }
    }

    /// Adds a cause, which goes to the log and never to the client.
    #[must_use]
    pub fn because(self, cause: impl Display) -> Self {
        Self { cause: Some(cause.to_string()), ..self }
    }

    #[doc(hidden)]
    #[must_use]
    pub fn with_headers(self, headers: Vec<(HeaderName, HeaderValue)>) -> Self {
        Self { headers, ..self }
    }

    pub(crate) fn internal(cause: impl Display) -> Self {
        Self::new(500, "the service failed; report the request id in detail").because(cause)
    }

    /// Use this, not `?`, on a use case's error: it knows which texts are for the client.
    #[doc(hidden)]
    pub fn refusal(error: UseCaseError) -> Self {
        use UseCaseError as E;
        let status = match &error {
            E::BadToken => 401,
            E::NoSuchAccount(_) | E::NoSuchKey(_) => 404,
            E::EmailTaken(_) | E::LastAdministrator | E::Contended | E::KeysNotSealed => 409,
            E::WrongPassword | E::BadPage(_) | E::Email(_) | E::Password(_) | E::Role(_) => 422,
            E::Overloaded => 503,
            &E::Throttled { retry_after } => {
                let seconds = retry_after.as_millis().div_ceil(1000) as u64;
                return Self::new(429, error.to_string())
                    .with_headers(vec![(RETRY_AFTER, seconds.into())]);
            }
            E::Unavailable(cause) => {
                return Self::new(503, "the database is away; try again shortly").because(cause);
            }
        };
        Self::new(status, error.to_string())
    }

    /// A value that has the right type but breaks a rule.
    pub(crate) fn invalid(error: impl Into<UseCaseError>) -> Self {
        Self::refusal(error.into())
    }
}

impl<E: Into<Box<dyn Error + Send + Sync>>> From<E> for Fault {
    fn from(error: E) -> Self {
        let error: Box<dyn Error + Send + Sync> = error.into();
        let chain = std::iter::successors(Some(&*error as &dyn Error), |error| (*error).source());
        Self::internal(chain.map(ToString::to_string).collect::<Vec<_>>().join(": "))
    }
}
