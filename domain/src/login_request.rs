//! The request to log in, and its outcome.

use crate::{Code, Email, Grant, Password};

/// A well-formed attempt to log in.
#[derive(Debug)]
pub struct LoginRequest {
    pub email: Email,
    pub password: Password,
    pub code: Option<Code>,
    /// Whether the client wants a refresh token too.
    pub refresh: bool,
}

/// The outcome of a login whose password was checked.
#[derive(Debug)]
pub enum LoginResponse {
    Granted(Grant),
    /// An unknown email, a wrong password or a disabled account. A client must not learn which.
    Denied,
    /// The same for a plain name, which is answered like a malformed request.
    Malformed,
    /// The password is right, and the account has a second factor.
    CodeRequired,
}

impl LoginRequest {
    /// `None` if a field is missing or malformed.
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
