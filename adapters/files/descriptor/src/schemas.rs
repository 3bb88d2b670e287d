//! Turns a descriptor's JSON Schemas into OpenAPI's. They describe, and refuse nothing.

use std::path::PathBuf;

use axle_gateway::{DEFINITION_PREFIX, Definitions};
use axle_text::as_markdown;
use serde::Deserialize;
use serde_json::{Map, Value, json};

use crate::folder::Attachments;

/// The keywords that mean the same in both dialects. Any that OpenAPI 3.0 lacks is dropped.
const PLAIN: [&str; 21] = [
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
const HOMES: [&str; 2] = ["$defs", "definitions"];

/// A table in the descriptor, or the path of a JSON file.
#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a JSON Schema as a table, or the path of a file")]
pub(crate) enum Schema {
    File(PathBuf),
    Inline(Map<String, Value>),
}

/// Gathers the schemas of one service.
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

    /// Takes in named schemas: a table of them, or a schema that has them in its `$defs`.
    pub(crate) fn define(&mut self, named: &Schema) -> Result<(), String> {
        let named = self.load(named)?;
        match HOMES.iter().any(|home| named.get(home).is_some()) {
            true => self.convert(&named).map(drop),
            false => self.define_each(&named),
        }
    }

    pub(crate) fn schema(&mut self, schema: &Schema) -> Result<Value, String> {
        self.convert(&self.load(schema)?)
    }

    /// Fails if a reference leads nowhere.
    pub(crate) fn finish(self) -> Result<Definitions, String> {
        match self.referred_to.iter().find(|it| !self.definitions.contains_key(&self.qualified(it)))
        {
            Some(name) => Err(format!("a schema refers to {name:?}, which `definitions` lacks")),
            None => Ok(self.definitions),
        }
    }

    fn load(&self, schema: &Schema) -> Result<Value, String> {
        let path = match schema {
            Schema::Inline(table) => return Ok(table.clone().into()),
            Schema::File(path) => path,
        };
        let blame = |cause: &dyn std::error::Error| format!("{}: {cause}", path.display());
        let text = axle_text::decode(self.attachments.get(path), None).map_err(|e| blame(&e))?;
        serde_json::from_str(&text).map_err(|error| blame(&error))
    }

    fn define_each(&mut self, named: &Value) -> Result<(), String> {
        for (name, schema) in named.as_object().ok_or("definitions must be schemas by name")? {
            if name.is_empty()
                || !name.bytes().all(|b| b.is_ascii_alphanumeric() || b"._".contains(&b))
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

    /// All services share OpenAPI's names. Neither a Rust type nor one of Axle's has a `-`.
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
                (home, _) if HOMES.contains(&home) => self.define_each(value)?,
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
                        parts.iter().map(|it| self.convert(it)).collect::<Result<_, _>>()?;
                }
                ("properties", Value::Object(members)) => {
                    let members = members.iter().map(|(name, it)| Ok((name, self.convert(it)?)));
                    out[keyword] = members.collect::<Result<_, String>>()?;
                }
                (plain, _) if PLAIN.contains(&plain) => out[keyword] = value.clone(),
                _ => {}
            }
        }
        if out["type"] == "array" && out.get("items").is_none() {
            out["items"] = json!({});
        }
        // Generators take an object that lists no member for one that allows none.
        if out["type"] == "object"
            && ["properties", "additionalProperties"].iter().all(|it| out.get(it).is_none())
        {
            out["additionalProperties"] = true.into();
        }
        Ok(out)
    }

    fn reference(&mut self, target: &Value) -> Result<String, String> {
        let name = target.as_str().and_then(|it| it.strip_prefix("#/")?.split_once('/'));
        let Some((_, name)) = name.filter(|(home, _)| HOMES.contains(home)) else {
            return Err(r##"a schema's $ref must have the form "#/$defs/NAME""##.to_owned());
        };
        self.referred_to.push(name.to_owned());
        Ok(format!("{DEFINITION_PREFIX}{}", self.qualified(name)))
    }
}

/// OpenAPI 3.0 has one type or any, and a flag for null.
fn set_types(schema: &mut Value, types: &Value) {
    let (nulls, others): (Vec<_>, Vec<_>) =
        types.as_array().into_iter().flatten().partition(|it| *it == "null");
    if let [only] = others[..] {
        schema["type"] = only.clone();
        if !nulls.is_empty() {
            schema["nullable"] = true.into();
        }
    }
}
