//! Parses a backend's reply.

use serde::de::IgnoredAny;

use crate::lenient::{self, LoneSurrogate};
use crate::{SyntaxError, Value};

/// The words that lenient writers use for the numbers that JSON cannot represent.
const NON_FINITE: [&str; 3] = ["NaN", "Infinity", "-Infinity"];

/// Parses strict JSON, but also accepts an unquoted `NaN`, `Infinity` or `-Infinity`, which it
/// reads as it would in a request. Half of a surrogate pair becomes U+FFFD, because a Java backend
/// sends one whenever it cuts a string in the middle of an emoji.
///
/// The full lenient dialect is unsuitable, because it would read an error page as one unquoted
/// word.
pub fn read_reply(text: &str) -> Result<Value<'_>, SyntaxError> {
    if let Err(error) = serde_json::from_str::<IgnoredAny>(text)
        && serde_json::from_str::<IgnoredAny>(&with_null_for_non_finite(text)).is_err()
    {
        return Err(SyntaxError::strict(&error));
    }
    lenient::read(text, LoneSurrogate::Replace)
}

/// Replaces the non-finite words with `null`, so that serde_json can validate the rest.
///
/// Words inside strings are replaced too. The space before `null` keeps an invalid string invalid:
/// without it, `\NaN` would become `\null`, which starts with a valid escape.
fn with_null_for_non_finite(text: &str) -> String {
    NON_FINITE.iter().rev().fold(text.to_owned(), |text, word| text.replace(word, " null"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn non_finite_numbers_are_the_only_leniency() {
        let value = read_reply(r#"[NaN,{"NaN":-Infinity},Infinity]"#).unwrap();
        assert_eq!(crate::write(&value, None), br#"["NaN",{"NaN":"-Infinity"},"Infinity"]"#);
        for text in ["<html>NaN</html>", "[NaN,]", "{NaN:1}", "1NaN", r#""\NaN""#, "nan", "[NaN"] {
            assert!(read_reply(text).is_err(), "{text}");
        }
    }
}
