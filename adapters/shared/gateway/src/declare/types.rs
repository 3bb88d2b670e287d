//! The types of a function, as poem-openapi describes them.

use std::collections::BTreeMap;

use poem_openapi::registry::{MetaSchema, MetaSchemaRef};
use serde_json::{Value, json};

use crate::schema::{DEFINITION_PREFIX, normalize, subschemas_mut};
use crate::{Described, Parameters, Returns, Signature};

/// The named schemas that a function's types refer to.
pub(super) type Schemas = BTreeMap<String, MetaSchema>;

/// The types of a function's arguments and of its reply.
pub struct FunctionTypes {
    pub(super) arguments: Vec<ValueType>,
    /// The reply's type, or `None` if the operation returns nothing.
    pub(super) reply: Option<ValueType>,
    pub(super) schemas: Schemas,
}

/// The type of one argument or reply.
pub struct ValueType {
    pub(super) schema: MetaSchemaRef,
    pub(super) is_required: bool,
}

impl FunctionTypes {
    /// Returns how many arguments a call must have. Trailing optional arguments may be left out, so
    /// adding one breaks no client.
    pub(super) fn min_arguments(&self) -> usize {
        self.arguments.iter().rposition(|declared| declared.is_required).map_or(0, |last| last + 1)
    }

    pub(super) fn signature(&self) -> Signature {
        let describe = |declared: &ValueType| Described {
            schema: to_json_schema(json!(declared.schema)),
            is_required: declared.is_required,
        };
        let named = || self.schemas.iter().map(|(name, schema)| (name.clone(), schema));
        Signature {
            parameters: Parameters::Listed(self.arguments.iter().map(describe).collect()),
            returns: self.reply.as_ref().map(describe).map_or(Returns::Nothing, Returns::Value),
            definitions: BTreeMap::from_iter(
                named().map(|(name, schema)| (name, to_json_schema(json!(schema)))),
            )
            .into(),
            rust_types: named()
                .map(|(name, schema)| (name, schema.rust_typename.unwrap_or_default()))
                .collect(),
            ..Signature::default()
        }
    }
}

/// Converts a schema from OpenAPI 3.0, which is the dialect that poem-openapi writes.
fn to_json_schema(mut schema: Value) -> Value {
    normalize(&mut schema, &mut |warning| tracing::warn!("in a Rust type, {warning}"));
    rewrite_references(&mut schema);
    schema
}

fn rewrite_references(schema: &mut Value) {
    let name = schema["$ref"].as_str().and_then(|it| it.strip_prefix("#/components/schemas/"));
    if let Some(name) = name {
        schema["$ref"] = format!("{DEFINITION_PREFIX}{name}").into();
    }
    for (_, subschema) in subschemas_mut(schema) {
        rewrite_references(subschema);
    }
}

/// Follows a reference to a named schema. An inline schema is returned as is.
pub(super) fn resolve<'a>(schema: &'a MetaSchemaRef, schemas: &'a Schemas) -> &'a MetaSchema {
    static ANY: MetaSchema = MetaSchema::ANY;
    match schema {
        MetaSchemaRef::Inline(schema) => schema,
        MetaSchemaRef::Reference(name) => schemas.get(name).unwrap_or(&ANY),
    }
}
