//! The request and the response of the Axis2 guide's test service.

use unicode_properties::{GeneralCategory, GeneralCategoryGroup, UnicodeGeneralCategory};

const MAX_MESSAGE_CHARS: usize = 100;

/// A message for the test service.
#[derive(Debug)]
pub struct TestwsRequest {
    pub messagein: Option<String>,
}

/// The test service's reply. It holds text that is not yet encoded, or `None` if the message was
/// refused.
#[derive(Debug, PartialEq, Eq)]
pub struct TestwsResponse {
    pub messageout: Option<String>,
}

impl TestwsRequest {
    /// Returns whether the message is 1 to 100 letters, marks, digits, white space and `. , _ -`.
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
