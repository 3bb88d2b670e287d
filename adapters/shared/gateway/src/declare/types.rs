//! The types of a function, as poem-openapi describes them.

use std::collections::BTreeMap;

use poem_openapi::registry::{MetaSchema, MetaSchemaRef};
use serde_json::json;

use crate::{Described, Parameters, Returns, Signature};

/// Schemas by name.
pub(super) type Schemas = BTreeMap<String, MetaSchema>;

/// The arguments and the reply.
pub struct Types {
    pub(super) arguments: Vec<TypeOfValue>,
    /// `None` if it is in-only.
    pub(super) reply: Option<TypeOfValue>,
    pub(super) schemas: Schemas,
}

/// The type of one argument or reply.
pub struct TypeOfValue {
    pub(super) schema: MetaSchemaRef,
    pub(super) is_required: bool,
}

impl Types {
    /// Optional arguments at the end may be left out, so adding one breaks no client.
    pub(super) fn fewest_arguments(&self) -> usize {
        self.arguments.iter().rposition(|declared| declared.is_required).map_or(0, |last| last + 1)
    }

    pub(super) fn signature(&self) -> Signature {
        let describe = |declared: &TypeOfValue| Described {
            schema: json!(declared.schema),
            is_required: declared.is_required,
        };
        let named = || self.schemas.iter().map(|(name, schema)| (name.clone(), schema));
        Signature {
            parameters: Parameters::Listed(self.arguments.iter().map(describe).collect()),
            returns: self.reply.as_ref().map(describe).map_or(Returns::Nothing, Returns::Value),
            definitions: BTreeMap::from_iter(named().map(|(name, it)| (name, json!(it)))).into(),
            rust_types: named()
                .map(|(name, it)| (name, it.rust_typename.unwrap_or_default()))
                .collect(),
            ..Signature::default()
        }
    }
}

/// The schema itself, or the one that it names.
pub(super) fn resolve<'a>(schema: &'a MetaSchemaRef, schemas: &'a Schemas) -> &'a MetaSchema {
    static ANY: MetaSchema = MetaSchema::ANY;
    match schema {
        MetaSchemaRef::Inline(schema) => schema,
        MetaSchemaRef::Reference(name) => schemas.get(name).unwrap_or(&ANY),
    }
}
