//! Describes Java types in JSON Schema, as Moshi or Gson reads and writes them.

use serde_json::{Map, Value, json};

use crate::Result;
use crate::class::{Class, Field, Method, simple_name};
use crate::class_path::ClassPath;
use crate::configuration::Engine;
use crate::signature::Type;

/// The most classes that are described for one service. Any further class gets an empty schema.
const MAX_DEFINITIONS: usize = 400;
const MAX_SUPERCLASSES: usize = 64;

const LISTS: [&str; 12] = [
    "ArrayDeque",
    "ArrayList",
    "Collection",
    "Deque",
    "HashSet",
    "LinkedHashSet",
    "LinkedList",
    "List",
    "Queue",
    "Set",
    "TreeSet",
    "Vector",
];

/// Builds the schemas of one service.
pub(crate) struct Schemas<'a> {
    classes: &'a ClassPath,
    /// Each class that a schema refers to, with the name of its definition.
    named: Vec<(String, Type, Engine)>,
}

impl<'a> Schemas<'a> {
    pub(crate) fn new(classes: &'a ClassPath) -> Self {
        Self { classes, named: Vec::new() }
    }

    pub(crate) fn of(&mut self, kind: &Type, engine: Engine) -> Result<Value> {
        let (name, arguments) = match kind {
            Type::Primitive(code) => return Ok(primitive(*code)),
            Type::Array(item) => {
                return Ok(json!({ "type": "array", "items": self.of(item, engine)? }));
            }
            Type::Class(name, arguments) => (name, arguments),
            Type::Variable(_) | Type::Unknown => return Ok(json!({})),
        };
        let mut argument = |index| self.of(arguments.get(index).unwrap_or(&Type::Unknown), engine);
        match name.strip_prefix("java/util/").map(simple_name) {
            Some(list) if LISTS.contains(&list) => {
                Ok(json!({ "type": "array", "items": argument(0)? }))
            }
            Some(map) if map.ends_with("Map") || map == "Hashtable" => {
                Ok(json!({ "type": "object", "additionalProperties": argument(1)? }))
            }
            _ => match self.classes.class(name)? {
                // An abstract class gets no definition, because its concrete class is known only at
                // run time.
                Some(class) if class.is_enum || !class.is_abstract => {
                    Ok(self.reference(kind, engine))
                }
                _ => Ok(jdk_schema(name, engine)),
            },
        }
    }

    /// Returns the schemas of a method's arguments, labelled with their names if those are known.
    /// Axis2 takes arguments by position, so only these labels say which is which.
    pub(crate) fn of_arguments(&mut self, method: &Method, engine: Engine) -> Result<Vec<Value>> {
        let mut schemas = Vec::new();
        for (position, kind) in method.parameters.iter().enumerate() {
            let mut schema = self.of(kind, engine)?;
            if let Some(name) = method.parameter_names.get(position) {
                let earlier = schema["description"].as_str().unwrap_or_default();
                schema["description"] =
                    format!("The parameter {name}. {earlier}").trim_end().into();
                schema["title"] = name.as_str().into();
            }
            schemas.push(schema);
        }
        Ok(schemas)
    }

    /// Returns the definitions of all referenced classes, and of the classes that those refer to.
    pub(crate) fn definitions(mut self) -> Result<Map<String, Value>> {
        let mut definitions = Map::new();
        while let Some((name, kind, engine)) = self.named.get(definitions.len()).cloned() {
            definitions.insert(name, self.define(kind, engine)?);
        }
        Ok(definitions)
    }

    fn reference(&mut self, kind: &Type, engine: Engine) -> Value {
        let known = self.named.iter().find(|(_, known, _)| known == kind);
        let name = match known {
            Some((name, ..)) => name.clone(),
            None if self.named.len() == MAX_DEFINITIONS => return json!({}),
            None => {
                let mut name = name_of(kind);
                while self.named.iter().any(|(taken, ..)| *taken == name) {
                    name = format!("{name}{}", self.named.len());
                }
                self.named.push((name.clone(), kind.clone(), engine));
                name
            }
        };
        json!({ "$ref": format!("#/$defs/{name}") })
    }

    /// Returns a class's schema. Its members are the fields, including private and inherited ones,
    /// and none is required.
    fn define(&mut self, mut kind: Type, engine: Engine) -> Result<Value> {
        let mut properties = Map::new();
        for _ in 0..MAX_SUPERCLASSES {
            let Type::Class(name, arguments) = &kind else { break };
            let Some(class) = self.classes.class(name)? else {
                if name.starts_with("java/util/") {
                    return self.of(&kind, engine);
                }
                break;
            };
            if class.is_enum {
                return Ok(enumeration(&class, engine));
            }
            for field in class.fields.iter().filter(|field| field.is_serialized) {
                if let Some(name) = member_name(field, engine) {
                    let schema = self.of(&field.kind.bind(&class.variables, arguments), engine)?;
                    properties.entry(name).or_insert(schema);
                }
            }
            kind = class.parent.bind(&class.variables, arguments);
        }
        Ok(json!({ "type": "object", "properties": properties }))
    }
}

fn enumeration(class: &Class, engine: Engine) -> Value {
    let constants = class.fields.iter().filter(|field| field.is_enum_constant);
    let names: Vec<_> = constants.filter_map(|constant| member_name(constant, engine)).collect();
    if names.is_empty() {
        json!({ "type": "string" })
    } else {
        json!({ "type": "string", "enum": names })
    }
}

/// Returns a field's name in JSON, or `None` if an annotation tells the library to ignore the
/// field.
fn member_name(field: &Field, engine: Engine) -> Option<&str> {
    let moshi = field.annotations.get("com/squareup/moshi/Json").filter(|_| engine != Engine::Gson);
    let gson = field
        .annotations
        .get("com/google/gson/annotations/SerializedName")
        .filter(|_| engine != Engine::Moshi);
    if moshi.is_some_and(|json| json.values("ignore").any(|flag| flag == "true")) {
        return None;
    }
    let renamed = moshi
        .and_then(|json| json.values("name").next())
        .or(gson.and_then(|annotation| annotation.values("value").next()));
    Some(renamed.unwrap_or(&field.name))
}

fn primitive(code: char) -> Value {
    match code {
        'Z' => json!({ "type": "boolean" }),
        'C' => json!({ "type": "string", "minLength": 1, "maxLength": 1 }),
        'B' | 'S' | 'I' => json!({ "type": "integer", "format": "int32" }),
        'J' => json!({ "type": "integer", "format": "int64" }),
        'F' => json!({ "type": "number", "format": "float" }),
        'D' => json!({ "type": "number", "format": "double" }),
        _ => json!({}),
    }
}

fn jdk_schema(class: &str, engine: Engine) -> Value {
    match class.strip_prefix("java/").unwrap_or_default() {
        "lang/Boolean" => primitive('Z'),
        "lang/Character" => primitive('C'),
        "lang/Byte" | "lang/Short" | "lang/Integer" => primitive('I'),
        "lang/Long" => primitive('J'),
        "lang/Float" => primitive('F'),
        "lang/Double" => primitive('D'),
        "lang/Number" | "math/BigDecimal" => json!({ "type": "number" }),
        "math/BigInteger" => json!({ "type": "integer" }),
        "lang/String" | "lang/StringBuilder" | "lang/StringBuffer" | "net/URI" => {
            json!({ "type": "string" })
        }
        "util/UUID" => json!({ "type": "string", "format": "uuid" }),
        "util/Date" if engine == Engine::Moshi => {
            json!({ "type": "string", "format": "date-time" })
        }
        "util/Date" | "sql/Timestamp" => json!({
            "type": "string",
            "description": "Gson reads RFC 3339, but writes as in Jan 2, 2020, 3:04:05 AM",
            "examples": ["2020-01-02T03:04:05Z"],
        }),
        _ => json!({}),
    }
}

/// Returns the name of a type's definition, such as `Order.Line` or `PageOfOrder`.
fn name_of(kind: &Type) -> String {
    match kind {
        Type::Class(name, arguments) => {
            let plain = |c: char| {
                if c.is_ascii_alphanumeric() {
                    c
                } else if c == '$' {
                    '.'
                } else {
                    '_'
                }
            };
            let name: String = simple_name(name).chars().map(plain).collect();
            arguments.iter().fold(name, |name, argument| format!("{name}Of{}", name_of(argument)))
        }
        Type::Array(item) => format!("{}Array", name_of(item)),
        Type::Primitive(code) => code.to_string(),
        Type::Variable(_) | Type::Unknown => "Any".to_owned(),
    }
}
