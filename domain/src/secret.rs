//! Passwords, hashes and tokens. Their `Debug` output never shows the secret.

use secrecy::{ExposeSecret, SecretString};
use unicode_normalization::UnicodeNormalization;

const MAX_PASSWORD_BYTES: usize = 1024;
const MIN_NEW_PASSWORD_CHARS: usize = 8;
const UNSET: &str = "!";

/// A password exactly as typed.
#[derive(Clone, Debug)]
pub struct Password(SecretString);

/// A password that is long enough to be set on an account.
#[derive(Clone, Debug)]
pub struct NewPassword(Password);

/// The reason why a text is not a valid password.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum InvalidPassword {
    #[error("the password is empty")]
    Empty,
    #[error("a new password needs at least {MIN_NEW_PASSWORD_CHARS} characters")]
    TooShort,
    #[error("a password is at most {MAX_PASSWORD_BYTES} bytes long")]
    TooLong,
}

/// The reason why the operator's password policy refuses a new password.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum WeakPassword {
    #[error("a new password needs at least {0} characters")]
    TooShort(usize),
    #[error("the password is one of the most common, and would soon be guessed")]
    Common,
    #[error("the password is the account's own name")]
    OwnName,
}

/// The stored form of a password. Its text identifies the scheme that produced it.
#[derive(Clone, Debug)]
pub struct PasswordHash(SecretString);

/// A secret that Axle has generated, such as an access token, a refresh token or an API key.
#[derive(Clone, Debug)]
pub struct Token(SecretString);

/// A one-way digest of a token. Axle stores and caches the digest instead of the token.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Digest(pub [u8; 32]);

impl Password {
    pub fn parse(text: String) -> Result<Self, InvalidPassword> {
        match text.len() {
            0 => Err(InvalidPassword::Empty),
            1..=MAX_PASSWORD_BYTES => Ok(Self(text.into())),
            _ => Err(InvalidPassword::TooLong),
        }
    }

    pub fn expose(&self) -> &str {
        self.0.expose_secret()
    }
}

impl NewPassword {
    pub fn parse(text: String) -> Result<Self, InvalidPassword> {
        if text.nfc().count() < MIN_NEW_PASSWORD_CHARS {
            return Err(InvalidPassword::TooShort);
        }
        Password::parse(text).map(Self)
    }

    /// Returns the length in characters. A letter and its accent count as one character, however
    /// they were typed.
    pub fn characters(&self) -> usize {
        self.0.expose().nfc().count()
    }

    pub fn as_password(&self) -> &Password {
        &self.0
    }
}

impl From<NewPassword> for Password {
    fn from(new: NewPassword) -> Self {
        new.0
    }
}

impl PasswordHash {
    pub fn new(text: String) -> Self {
        Self(text.into())
    }

    /// Returns the placeholder hash of an account that has no password, and so cannot log in.
    pub fn unset() -> Self {
        Self(UNSET.into())
    }

    pub fn is_set(&self) -> bool {
        self.expose() != UNSET
    }

    pub fn expose(&self) -> &str {
        self.0.expose_secret()
    }
}

impl Token {
    pub fn new(text: String) -> Self {
        Self(text.into())
    }

    pub fn expose(&self) -> &str {
        self.0.expose_secret()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn secrets_do_not_print() {
        let text = || "hunter2hunter2".to_owned();
        let all = (NewPassword::parse(text()), PasswordHash::new(text()), Token::new(text()));
        assert!(!format!("{all:?}").contains("hunter2"));
    }

    #[test]
    fn the_minimum_counts_characters_and_the_maximum_bytes() {
        assert_eq!(NewPassword::parse("é".repeat(7)).unwrap_err(), InvalidPassword::TooShort);
        assert_eq!(
            NewPassword::parse("e\u{301}".repeat(4)).unwrap_err(),
            InvalidPassword::TooShort
        );
        assert!(NewPassword::parse("é".repeat(512)).is_ok());
        assert_eq!(NewPassword::parse("é".repeat(513)).unwrap_err(), InvalidPassword::TooLong);
    }
}
