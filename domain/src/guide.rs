//! The requests and responses of the Axis2 guide's two services.

use unicode_properties::{GeneralCategory, GeneralCategoryGroup, UnicodeGeneralCategory};

use crate::{Email, Grant, Password};

const MAX_MESSAGE_CHARS: usize = 100;

/// A well-formed attempt to log in.
#[derive(Debug)]
pub struct LoginRequest {
    pub email: Email,
    pub password: Password,
    /// Whether the client wants a refresh token too.
    pub refresh: bool,
}

/// The outcome of a login whose password was checked.
#[derive(Debug)]
pub enum LoginResponse {
    Granted(Grant),
    /// An unknown email, a wrong password or a disabled account. A client must not learn which.
    Denied,
}

/// A message for the test service.
#[derive(Debug)]
pub struct TestwsRequest {
    pub messagein: Option<String>,
}

/// The test service's answer: raw text, or none if the message was refused.
#[derive(Debug, PartialEq, Eq)]
pub struct TestwsResponse {
    pub messageout: Option<String>,
}

impl LoginRequest {
    /// `None` if a field is missing or malformed.
    pub fn parse(email: Option<&str>, password: Option<String>, refresh: bool) -> Option<Self> {
        Some(Self {
            email: Email::parse(email?).ok()?,
            password: Password::parse(password?).ok()?,
            refresh,
        })
    }
}

impl TestwsRequest {
    /// Whether the message is 1 to 100 letters, marks, digits, white space and `. , _ -`.
    pub fn is_plain_text(&self) -> bool {
        self.messagein.as_deref().is_some_and(|text| {
            (1..=MAX_MESSAGE_CHARS).contains(&text.chars().count()) && text.chars().all(is_plain)
        })
    }
}

fn is_plain(c: char) -> bool {
    use GeneralCategoryGroup::{Letter, Mark};
    c.is_ascii_alphanumeric()
        || c.is_whitespace()
        || matches!(c, '.' | ',' | '_' | '-')
        || matches!(c.general_category_group(), Letter | Mark)
        || c.general_category() == GeneralCategory::DecimalNumber
}
