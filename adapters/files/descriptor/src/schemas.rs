//! Reads a descriptor's JSON Schemas. They only document a service, and no call is validated
//! against them.

use std::collections::BTreeSet;
use std::path::PathBuf;

use axle_gateway::schema::{
    DEFINITION_PREFIX, Definitions, is_circular, normalize, sole_type, subschemas_mut,
};
use serde::Deserialize;
use serde_json::{Map, Value, json};

use crate::attachments::Attachments;

/// Under these keywords, a reference that leads nowhere is an error. Under the others it is only a
/// warning, because released versions ignore those keywords and so accept such descriptors.
const STRICT_KEYWORDS: [&str; 7] =
    ["additionalProperties", "allOf", "anyOf", "items", "not", "oneOf", "properties"];

/// The keywords under which a schema keeps its named definitions.
const DEFINITION_KEYWORDS: [&str; 2] = ["$defs", "definitions"];

/// A schema as a descriptor gives it: an inline table, or the path of a JSON file.
#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a JSON Schema as a table, or the path of a file")]
pub(crate) enum Schema {
    File(PathBuf),
    Inline(Map<String, Value>),
}

/// Reads the schemas of one service, and collects their named definitions.
pub(crate) struct SchemaReader<'a> {
    service: &'a str,
    attachments: &'a Attachments,
    definitions: Definitions,
    /// Each name that a reference uses, and whether it is an error if no definition has that name.
    referred_to: BTreeSet<(String, bool)>,
    warnings: BTreeSet<String>,
}

impl Schema {
    pub(crate) fn file(&self) -> Option<&PathBuf> {
        if let Self::File(path) = self { Some(path) } else { None }
    }
}

impl<'a> SchemaReader<'a> {
    pub(crate) fn new(service: &'a str, attachments: &'a Attachments) -> Self {
        Self {
            service,
            attachments,
            definitions: Definitions::new(),
            referred_to: BTreeSet::new(),
            warnings: BTreeSet::new(),
        }
    }

    /// Adds named schemas, given either as a table of them or as a schema that has them in its
    /// `$defs`.
    pub(crate) fn define(&mut self, named: &Schema) -> Result<(), String> {
        let mut named = self.load(named)?;
        if DEFINITION_KEYWORDS.iter().all(|keyword| named.get(keyword).is_none()) {
            named = json!({ "$defs": named });
        }
        self.convert(named).map(drop)
    }

    pub(crate) fn schema(&mut self, schema: &Schema) -> Result<Value, String> {
        self.convert(self.load(schema)?)
    }

    /// Returns the collected definitions, and adds to `warnings` what was left out of the schemas.
    pub(crate) fn finish(mut self, warnings: &mut Vec<String>) -> Result<Definitions, String> {
        warnings.extend(std::mem::take(&mut self.warnings));
        let undefined = self
            .referred_to
            .iter()
            .filter(|(name, _)| !self.definitions.contains_key(&self.qualified(name)));
        for (name, is_strict) in undefined.collect::<Vec<_>>() {
            let problem = format!("a schema refers to {name:?}, which `definitions` lacks");
            if *is_strict {
                return Err(problem);
            }
            warnings.push(problem);
            self.definitions.insert(self.qualified(name), json!({}));
        }
        for name in Vec::from_iter(self.definitions.keys().cloned()) {
            if is_circular(&name, &self.definitions) {
                warnings.push(format!("the schema {name} is defined as itself, and is left empty"));
                self.definitions.insert(name, json!({}));
            }
        }
        Ok(self.definitions)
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

    fn define_each(&mut self, named: Value) -> Result<(), String> {
        let Value::Object(named) = named else {
            return Err("definitions must map names to schemas".to_owned());
        };
        for (name, mut schema) in named {
            if !is_valid_name(&name) {
                return Err(format!("{name:?} cannot name a schema: use letters, digits, . and _"));
            }
            self.link(&mut schema, true)?;
            let earlier = self.definitions.insert(self.qualified(&name), schema.clone());
            match earlier {
                Some(earlier) if !have_same_shape(&earlier, &schema) => {
                    return Err(format!("two schemas are named {name}"));
                }
                Some(earlier) if earlier != schema => {
                    self.warnings.insert(format!("two schemas are named {name}; the last is used"));
                }
                _ => {}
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

    fn convert(&mut self, mut schema: Value) -> Result<Value, String> {
        if !schema.is_object() && !schema.is_boolean() {
            return Err("a schema must be a table, or in JSON an object".to_owned());
        }
        for named in DEFINITION_KEYWORDS.iter().filter_map(|keyword| schema.get(keyword)) {
            let is_schema = |value: &Value| value.is_object() || value.is_boolean();
            if !named.as_object().is_some_and(|named| named.values().all(is_schema)) {
                return Err("definitions must map names to schemas".to_owned());
            }
        }
        normalize(&mut schema, &mut |warning| {
            self.warnings.insert(warning);
        });
        self.link(&mut schema, true)?;
        Ok(schema)
    }

    /// Moves the schema's definitions to those of the service, and points its references there.
    fn link(&mut self, schema: &mut Value, is_strict: bool) -> Result<(), String> {
        let Value::Object(keywords) = schema else { return Ok(()) };
        for keyword in DEFINITION_KEYWORDS {
            if let Some(named) = keywords.remove(keyword)
                && is_strict
            {
                self.define_each(named)?;
            }
        }
        if let Some(target) = keywords.remove("$ref") {
            let problem = r##"a schema's $ref must have the form "#/$defs/NAME""##;
            match defined_name(&target) {
                Some(name) if is_strict || is_valid_name(name) => {
                    self.referred_to.insert((name.to_owned(), is_strict));
                    schema["$ref"] = format!("{DEFINITION_PREFIX}{}", self.qualified(name)).into();
                }
                _ if is_strict => return Err(problem.to_owned()),
                _ => {
                    self.warnings.insert(problem.to_owned());
                }
            }
        }
        let is_tuple = schema.get("prefixItems").is_some();
        for (keyword, subschema) in subschemas_mut(schema) {
            let is_rest_of_tuple = is_tuple && keyword == "items";
            let is_strict = is_strict && STRICT_KEYWORDS.contains(&keyword) && !is_rest_of_tuple;
            self.link(subschema, is_strict)?;
        }
        Ok(())
    }
}

/// Returns whether two schemas agree in their type and in the names of their members. Released
/// versions accept two schemas of one name that differ only in keywords which they ignore.
fn have_same_shape(first: &Value, second: &Value) -> bool {
    let names = |schema: &Value| {
        BTreeSet::from_iter(
            schema["properties"].as_object().into_iter().flat_map(Map::keys).cloned(),
        )
    };
    sole_type(first) == sole_type(second) && names(first) == names(second)
}

/// Returns the name in a reference such as `#/$defs/NAME`.
fn defined_name(target: &Value) -> Option<&str> {
    let (keyword, name) = target.as_str()?.strip_prefix("#/")?.split_once('/')?;
    DEFINITION_KEYWORDS.contains(&keyword).then_some(name)
}

fn is_valid_name(name: &str) -> bool {
    !name.is_empty()
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._".contains(&byte))
}
