//! Reads and writes JSON as Axis2 does. The crate has a lenient and a strict parser, the request
//! envelope, a writer, and a streaming transcoder for backends' replies.

mod chunk;
mod classify;
mod envelope;
mod escape;
mod fast_path;
mod fields;
mod grammar;
mod lenient;
mod reply;
mod rewrite;
mod scalar;
mod scanner;
mod syntax_error;
mod tokens;
mod transcode;
mod value;
mod write;

pub use envelope::{Envelope, EnvelopeError};
pub use escape::write_string;
pub use fields::Fields;
use lenient::LoneSurrogate;
pub use reply::read_reply;
pub use scalar::{is_json_number, to_boolean, to_float, to_integer};
pub use scanner::Scanner;
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};
pub use syntax_error::SyntaxError;
pub use transcode::{NotJson, Transcoder};
pub use value::{Member, Value};
pub use write::{write, write_envelope, write_reply};

/// How deep arrays and objects may nest.
pub const MAX_DEPTH: usize = 64;

/// The dialect of JSON that is accepted. Both engines take time and memory linear in the input.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Engine {
    /// Accepts whatever Moshi or Gson reads in lenient mode.
    #[default]
    Lenient,
    /// Accepts only RFC 8259.
    Strict,
}

impl Engine {
    pub fn read(self, text: &str) -> Result<Value<'_>, SyntaxError> {
        // serde_json only validates, because it would not preserve a number's digits. The lenient
        // parser builds the value for both engines, so they cannot disagree about it.
        if self == Self::Strict
            && let Err(error) = serde_json::from_str::<IgnoredAny>(text)
        {
            return Err(SyntaxError::strict(&error));
        }
        lenient::read(text, LoneSurrogate::Refuse)
    }
}
