//! The request to log in, and its outcome.

use crate::{Code, Email, Grant, Password};

/// A well-formed attempt to log in.
#[derive(Debug)]
pub struct LoginRequest {
    pub email: Email,
    pub password: Password,
    pub code: Option<Code>,
    /// Whether the client also wants a refresh token.
    pub refresh: bool,
}

/// The outcome of a login whose password was checked.
#[derive(Debug)]
pub enum LoginResponse {
    Granted(Grant),
    /// The email is unknown, the password is wrong or the account is disabled. A client must not
    /// learn which.
    Denied,
    /// A login with a plain name was denied. The client gets the same reply as for a malformed
    /// request.
    Malformed,
    /// The password is correct, but the account has a second factor and no code was given.
    CodeRequired,
}

impl LoginRequest {
    /// Validates the fields of a request. Returns `None` if one is missing or malformed.
    pub fn parse(
        email: Option<&str>,
        password: Option<String>,
        code: Option<&str>,
        refresh: bool,
    ) -> Option<Self> {
        Some(Self {
            email: Email::parse_name(email?).ok()?,
            password: Password::parse(password?).ok()?,
            code: code.and_then(Code::parse),
            refresh,
        })
    }
}
