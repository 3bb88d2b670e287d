//! Reads what a backend answers.

use serde::de::IgnoredAny;

use crate::{Engine, SyntaxError, Value, lenient};

/// What lenient writers make of a number that JSON has no room for.
const NON_FINITE: [&str; 3] = ["NaN", "Infinity", "-Infinity"];

/// Reads strict JSON, and in it a bare `NaN` or `Infinity` as a request's would be read.
///
/// The whole lenient dialect will not do: it takes an error page for one long bare word.
pub fn read_reply(text: &str) -> Result<Value<'_>, SyntaxError> {
    Engine::Strict.read(text).or_else(|error| {
        match serde_json::from_str::<IgnoredAny>(&with_null_for_non_finite(text)) {
            Ok(_) => lenient::read(text),
            Err(_) => Err(error),
        }
    })
}

/// The replacement is made in strings too, which cannot turn a bad string into a good one: an
/// `n` after a backslash would, so it has a blank before it.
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
