//! What is known of an operation's arguments and reply, as [JSON Schemas](crate::schema).

use std::sync::Arc;

use serde_json::Value;

use crate::Encoding;
use crate::schema::Definitions;

/// The description of an operation. By default nothing is known.
#[derive(Default)]
pub struct Signature {
    pub summary: String,
    pub parameters: Parameters,
    pub returns: Returns,
    pub encoding: Encoding,
    pub definitions: Arc<Definitions>,
    /// The Rust type behind each definition that has one.
    pub rust_types: Vec<(String, &'static str)>,
    pub example: Option<Vec<Value>>,
}

/// The payload that an operation accepts, which is the value under its name in a request.
#[derive(Default)]
pub enum Parameters {
    /// Any value, as in Axis2's other JSON styles.
    AnyPayload,
    /// Any list of arguments.
    #[default]
    Unknown,
    /// A list of these arguments.
    Listed(Vec<Described>),
    /// Parameters by name, with the inline schema of the object that holds them. The payload is
    /// that object or a list, and the operation checks it. The result may be null.
    Named(Value),
}

/// What a successful call returns.
#[derive(Default)]
pub enum Returns {
    #[default]
    Unknown,
    Nothing,
    Value(Described),
}

/// The description of one argument, or of the result.
pub struct Described {
    pub schema: Value,
    pub is_required: bool,
}
