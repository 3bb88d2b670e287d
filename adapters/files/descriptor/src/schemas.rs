//! Converts a descriptor's JSON Schemas to OpenAPI's dialect. They only document a service, and no
//! call is validated against them.

use std::path::PathBuf;

use axle_gateway::{DEFINITION_PREFIX, Definitions};
use axle_text::as_markdown;
use serde::Deserialize;
use serde_json::{Map, Value, json};

use crate::attachments::Attachments;

/// The keywords that mean the same in both dialects, and are copied unchanged. A keyword that
/// OpenAPI 3.0 lacks is dropped.
const SHARED_KEYWORDS: [&str; 21] = [
    "default",
    "deprecated",
    "enum",
    "example",
    "format",
    "maxItems",
    "maxLength",
    "maxProperties",
    "maximum",
    "minItems",
    "minLength",
    "minProperties",
    "minimum",
    "multipleOf",
    "nullable",
    "pattern",
    "readOnly",
    "required",
    "title",
    "uniqueItems",
    "writeOnly",
];
/// The keywords under which a schema keeps its named definitions.
const DEFINITION_KEYWORDS: [&str; 2] = ["$defs", "definitions"];

/// A schema as a descriptor gives it: an inline table, or the path of a JSON file.
#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a JSON Schema as a table, or the path of a file")]
pub(crate) enum Schema {
    File(PathBuf),
    Inline(Map<String, Value>),
}

/// Converts the schemas of one service, and collects their named definitions.
pub(crate) struct Converter<'a> {
    service: &'a str,
    attachments: &'a Attachments,
    definitions: Definitions,
    referred_to: Vec<String>,
}

impl Schema {
    pub(crate) fn file(&self) -> Option<&PathBuf> {
        if let Self::File(path) = self { Some(path) } else { None }
    }
}

impl<'a> Converter<'a> {
    pub(crate) fn new(service: &'a str, attachments: &'a Attachments) -> Self {
        Self { service, attachments, definitions: Definitions::new(), referred_to: Vec::new() }
    }

    /// Adds named schemas, given either as a table of them or as a schema that has them in its
    /// `$defs`.
    pub(crate) fn define(&mut self, named: &Schema) -> Result<(), String> {
        let named = self.load(named)?;
        if DEFINITION_KEYWORDS.iter().any(|keyword| named.get(keyword).is_some()) {
            // Converting a schema adds its definitions.
            self.convert(&named)?;
            Ok(())
        } else {
            self.define_each(&named)
        }
    }

    pub(crate) fn schema(&mut self, schema: &Schema) -> Result<Value, String> {
        self.convert(&self.load(schema)?)
    }

    /// Returns the collected definitions. Fails if a reference names none of them.
    pub(crate) fn finish(self) -> Result<Definitions, String> {
        let is_undefined = |name: &&String| !self.definitions.contains_key(&self.qualified(name));
        match self.referred_to.iter().find(is_undefined) {
            Some(name) => Err(format!("a schema refers to {name:?}, which `definitions` lacks")),
            None => Ok(self.definitions),
        }
    }

    fn load(&self, schema: &Schema) -> Result<Value, String> {
        let path = match schema {
            Schema::Inline(table) => return Ok(table.clone().into()),
            Schema::File(path) => path,
        };
        let error_in_file = |cause: &dyn std::error::Error| format!("{}: {cause}", path.display());
        let text = axle_text::decode(self.attachments.get(path), None)
            .map_err(|error| error_in_file(&error))?;
        serde_json::from_str(&text).map_err(|error| error_in_file(&error))
    }

    fn define_each(&mut self, named: &Value) -> Result<(), String> {
        for (name, schema) in named.as_object().ok_or("definitions must map names to schemas")? {
            if name.is_empty()
                || !name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._".contains(&byte))
            {
                return Err(format!("{name:?} cannot name a schema: use letters, digits, . and _"));
            }
            let schema = self.convert(schema)?;
            let earlier = self.definitions.insert(self.qualified(name), schema.clone());
            if earlier.is_some_and(|earlier| earlier != schema) {
                return Err(format!("two schemas are named {name}"));
            }
        }
        Ok(())
    }

    /// Prefixes a schema's name with its service's, because all services share one OpenAPI
    /// namespace. The `-` keeps it apart from Rust types and Axle's own schemas, whose names have
    /// none.
    fn qualified(&self, name: &str) -> String {
        format!("{}-{name}", self.service)
    }

    fn convert(&mut self, schema: &Value) -> Result<Value, String> {
        let keywords = match schema {
            Value::Object(keywords) => keywords,
            Value::Bool(_) => return Ok(json!({})),
            _ => return Err("a schema must be a table, or in JSON an object".to_owned()),
        };
        let mut out = json!({});
        for (keyword, value) in keywords {
            match (keyword.as_str(), value) {
                (keyword, _) if DEFINITION_KEYWORDS.contains(&keyword) => {
                    self.define_each(value)?
                }
                ("$ref", _) => out[keyword] = self.reference(value)?.into(),
                ("description", Value::String(text)) => out[keyword] = as_markdown(text).into(),
                ("const", _) => out["enum"] = json!([value]),
                ("examples", _) => out["example"] = value[0].clone(),
                ("type", Value::Array(_)) => set_types(&mut out, value),
                ("type", _) => set_types(&mut out, &json!([value])),
                ("additionalProperties", Value::Bool(_)) => out[keyword] = value.clone(),
                ("additionalProperties" | "items" | "not", Value::Object(_)) => {
                    out[keyword] = self.convert(value)?;
                }
                ("allOf" | "anyOf" | "oneOf", Value::Array(parts)) => {
                    out[keyword] =
                        parts.iter().map(|part| self.convert(part)).collect::<Result<_, _>>()?;
                }
                ("properties", Value::Object(members)) => {
                    let members =
                        members.iter().map(|(name, member)| Ok((name, self.convert(member)?)));
                    out[keyword] = members.collect::<Result<_, String>>()?;
                }
                (shared, _) if SHARED_KEYWORDS.contains(&shared) => out[keyword] = value.clone(),
                _ => {}
            }
        }
        if out["type"] == "array" && out.get("items").is_none() {
            out["items"] = json!({});
        }
        // Client generators assume that an object which lists no member allows none.
        if out["type"] == "object"
            && ["properties", "additionalProperties"]
                .iter()
                .all(|keyword| out.get(keyword).is_none())
        {
            out["additionalProperties"] = true.into();
        }
        Ok(out)
    }

    fn reference(&mut self, target: &Value) -> Result<String, String> {
        let name = target.as_str().and_then(|text| text.strip_prefix("#/")?.split_once('/'));
        let Some((_, name)) = name.filter(|(keyword, _)| DEFINITION_KEYWORDS.contains(keyword))
        else {
            return Err(r##"a schema's $ref must have the form "#/$defs/NAME""##.to_owned());
        };
        self.referred_to.push(name.to_owned());
        Ok(format!("{DEFINITION_PREFIX}{}", self.qualified(name)))
    }
}

/// Converts a list of types. An OpenAPI 3.0 schema has either one type or no restriction, and marks
/// null with `nullable`.
fn set_types(schema: &mut Value, types: &Value) {
    let (nulls, others): (Vec<_>, Vec<_>) =
        types.as_array().into_iter().flatten().partition(|name| *name == "null");
    if let [only] = others[..] {
        schema["type"] = only.clone();
        if !nulls.is_empty() {
            schema["nullable"] = true.into();
        }
    }
}
