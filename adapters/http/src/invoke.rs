//! What the dispatcher needs of an operation, wherever it runs.

use std::collections::BTreeMap;
use std::sync::Arc;

use axle_application::Client;
use axle_domain::Caller;
use axle_json::Envelope;
use futures_util::future::BoxFuture;
use poem::http::HeaderValue;
use poem_openapi::registry::{MetaSchema, MetaSchemaRef};

use crate::{Answer, Fault};

/// A typed function, or a backend.
pub trait Invoke: Send + Sync {
    /// The caller's roles have been checked. The operation keeps its own time limit.
    fn invoke<'a>(&'a self, invocation: Invocation<'a>) -> BoxFuture<'a, Result<Answer, Fault>>;

    fn signature(&self) -> &Signature;
}

/// One authorised call.
pub struct Invocation<'a> {
    pub envelope: Envelope<'a>,
    /// `None` in the login service alone.
    pub caller: Option<Arc<Caller>>,
    pub client: Client,
    pub authorization: Option<&'a HeaderValue>,
}

/// What is known of an operation's arguments and reply.
#[derive(Default)]
pub struct Signature {
    pub(crate) summary: String,
    /// `None` for a backend, which may take and return anything.
    pub(crate) types: Option<Types>,
    pub(crate) example: Option<Vec<serde_json::Value>>,
}

/// Schemas by name.
pub(crate) type Schemas = BTreeMap<String, MetaSchema>;

/// The types of a function, as poem-openapi describes them.
pub struct Types {
    pub(crate) arguments: Vec<Slot>,
    /// `None` if it is in-only.
    pub(crate) reply: Option<Slot>,
    pub(crate) schemas: Schemas,
}

/// The type of one argument or reply.
pub struct Slot {
    pub(crate) schema: MetaSchemaRef,
    pub(crate) is_required: bool,
}

impl Types {
    /// Optional arguments at the end may be left out, so adding one breaks no client.
    pub(crate) fn fewest_arguments(&self) -> usize {
        self.arguments.iter().rposition(|slot| slot.is_required).map_or(0, |last| last + 1)
    }
}

impl Signature {
    /// The signature of an operation whose types Axle does not know.
    pub fn untyped(summary: String) -> Self {
        Self { summary, ..Self::default() }
    }
}

/// The schema itself, or the one that it names.
pub(crate) fn resolve<'a>(schema: &'a MetaSchemaRef, schemas: &'a Schemas) -> &'a MetaSchema {
    static ANY: MetaSchema = MetaSchema::ANY;
    match schema {
        MetaSchemaRef::Inline(schema) => schema,
        MetaSchemaRef::Reference(name) => schemas.get(name).unwrap_or(&ANY),
    }
}
