//! JSON as Axis2 speaks it: two reading engines, the request envelope, and the writer.

mod envelope;
mod fields;
mod grammar;
mod lenient;
mod reply;
mod scalar;
mod syntax_error;
mod tokens;
mod transcode;
mod value;
mod write;

pub use envelope::{Envelope, EnvelopeError};
pub use fields::Fields;
pub use reply::read_reply;
pub use scalar::{to_boolean, to_float, to_integer};
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};
pub use syntax_error::SyntaxError;
pub use transcode::{NotJson, Transcoder};
pub use value::{Member, Value};
pub use write::{write, write_envelope, write_reply};

/// How deep arrays and objects may nest.
pub const MAX_DEPTH: usize = 64;

/// Which texts count as JSON. Time and memory are linear in the input for both.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Engine {
    /// Whatever Moshi or Gson reads in lenient mode.
    #[default]
    Lenient,
    /// RFC 8259.
    Strict,
}

impl Engine {
    pub fn read(self, text: &str) -> Result<Value<'_>, SyntaxError> {
        // serde_json is the judge of what is valid, but it would not keep a number's digits. So
        // one reader builds the values for both engines, which therefore cannot disagree.
        if self == Self::Strict
            && let Err(error) = serde_json::from_str::<IgnoredAny>(text)
        {
            return Err(SyntaxError::strict(&error));
        }
        lenient::read(text)
    }
}
