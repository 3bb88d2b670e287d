//! An account's name, which is an email address or a plain name such as `admin`.

use std::fmt;
use std::fmt::Write;

use unicode_normalization::UnicodeNormalization;
use unicode_properties::{GeneralCategoryGroup, UnicodeGeneralCategory};

use crate::Digest;

const MAX_BYTES: usize = 254;

/// An account's name. It is trimmed, in lower case and in Unicode form NFC, so that equivalent
/// spellings compare equal.
#[doc(alias = "Username")]
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Email(String);

/// The reason why a text is not an email address. The message never quotes the text, which may be a
/// password typed into the wrong field.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum InvalidEmail {
    #[error("an email is at most {MAX_BYTES} bytes long")]
    TooLong,
    #[error("an email has the form name@example.org")]
    Malformed,
}

/// The reason why a text cannot name an account. The message never quotes the text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum InvalidName {
    #[error(transparent)]
    Email(#[from] InvalidEmail),
    #[error(
        "an account's name is an email such as name@example.org, or one word of up to \
         {MAX_BYTES} bytes without any of ()<>[]:;\\,\""
    )]
    Plain,
}

impl Email {
    /// Parses an email address or a plain name.
    pub fn parse_name(text: &str) -> Result<Self, InvalidName> {
        if text.contains('@') {
            return Ok(Self::parse(text)?);
        }
        let name = Self::fold(text);
        let is_valid = (1..=MAX_BYTES).contains(&name.len()) && name.chars().all(is_allowed);
        if is_valid { Ok(Self(name)) } else { Err(InvalidName::Plain) }
    }

    /// Returns whether this is a plain name rather than an email address. A plain name that no
    /// account has may be a password typed into the wrong field.
    pub fn is_plain(&self) -> bool {
        !self.0.contains('@')
    }

    /// Returns a placeholder for the name that has this digest. No account can have the placeholder
    /// as its name, because it contains a colon.
    #[doc(alias = "placeholder")]
    pub fn stand_in(digest: Digest) -> Self {
        let mut text = "name:".to_owned();
        for byte in digest.0 {
            let _infallible = write!(text, "{byte:02x}");
        }
        Self(text)
    }

    /// Parses an email address, and refuses a plain name.
    pub fn parse(text: &str) -> Result<Self, InvalidEmail> {
        let email = Self::fold(text);
        if email.len() > MAX_BYTES {
            return Err(InvalidEmail::TooLong);
        }
        let (name, host) = email.split_once('@').ok_or(InvalidEmail::Malformed)?;
        let is_word = |part: &str| !part.is_empty() && part.chars().all(is_allowed);
        if is_word(name) && host.split('.').all(is_word) {
            Ok(Self(email))
        } else {
            Err(InvalidEmail::Malformed)
        }
    }

    /// Normalises any text, such as a search term, to the form in which names are stored.
    #[doc(alias = "normalize")]
    pub fn fold(text: &str) -> String {
        text.trim().to_lowercase().nfc().collect()
    }

    /// Returns whether a valid name could contain this text.
    pub fn could_contain(text: &str) -> bool {
        text.len() <= MAX_BYTES && text.chars().all(|c| c == '@' || is_allowed(c))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for Email {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Returns whether a name may contain this character. It may contain any visible character, except
/// those that RFC 5322 allows only in quotes.
fn is_allowed(c: char) -> bool {
    use GeneralCategoryGroup::{Other, Separator};
    !"()<>[]:;@\\,\"".contains(c) && !matches!(c.general_category_group(), Other | Separator)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn case_white_space_and_composition_do_not_matter() {
        assert_eq!(Email::parse(" Zoe\u{308}@Example.ORG\n").unwrap().as_str(), "zoë@example.org");
    }

    #[test]
    fn malformed_and_invisible_text_is_refused() {
        let bad =
            ["", "a", "@b", "a@", "a@b@c", "a b@c", "a@b..c", "a\0@b", "a\u{202e}@b", "<a>@b"];
        for text in bad {
            assert_eq!(Email::parse(text), Err(InvalidEmail::Malformed), "{text:?}");
        }
    }

    #[test]
    fn a_plain_name_is_a_name_but_no_email() {
        assert_eq!(Email::parse_name(" Ann.Lee ").unwrap().as_str(), "ann.lee");
        assert_eq!(Email::parse("ann.lee"), Err(InvalidEmail::Malformed));
        for text in ["", "ann lee", "a@", Email::stand_in(Digest([0; 32])).as_str()] {
            assert!(Email::parse_name(text).is_err(), "{text:?}");
        }
    }

    #[test]
    fn the_limit_is_254_bytes() {
        assert!(Email::parse(&format!("{}@b", "a".repeat(252))).is_ok());
        assert_eq!(Email::parse(&format!("{}@b", "a".repeat(253))), Err(InvalidEmail::TooLong));
    }
}
