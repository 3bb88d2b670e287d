//! Describes operations in JSON Schema, for the OpenAPI document and for MCP tools.

use std::collections::{HashMap, HashSet};
use std::ops::Bound;
use std::sync::Arc;

use axle_gateway::schema::{ALTERNATIVE_KEYWORD, DEFINITION_PREFIX, Definitions, allow_null};
use axle_gateway::{Described, Parameters, Returns, Signature};
use bigdecimal::BigDecimal;
use serde_json::{Map, Number, Value, json};

use crate::Operation;
use crate::model::{
    Complex, Member, Model, Particle, Shape, Source, TYPE_LABEL, Term, Type, TypeId, UNBOUNDED,
};
use crate::simple::{Kind, Simple, parse_number};

/// Returns one signature for each operation, in order. The operations must be of one service.
pub fn signatures(service: &str, operations: &[&Operation]) -> Vec<Signature> {
    let Some(first) = operations.first() else { return Vec::new() };
    let mut describer = Describer {
        model: &first.model,
        service,
        names: HashMap::new(),
        taken_names: HashSet::new(),
        pending: Vec::new(),
    };
    let mut signatures: Vec<_> =
        operations.iter().map(|operation| describer.signature(operation)).collect();
    let mut definitions = Definitions::new();
    while let Some((name, complex)) = describer.pending.pop() {
        definitions.insert(name, describer.definition(complex));
    }
    let definitions = Arc::new(definitions);
    for signature in &mut signatures {
        signature.definitions = definitions.clone();
    }
    signatures
}

struct Describer<'m> {
    model: &'m Model,
    service: &'m str,
    /// The name of each type's definition.
    names: HashMap<TypeId, String>,
    /// The names in use. They are compared in lower case, because client generators make a file of
    /// each name.
    taken_names: HashSet<String>,
    /// The types that have a name but no definition yet.
    pending: Vec<(String, &'m Complex)>,
}

impl<'m> Describer<'m> {
    fn signature(&mut self, operation: &Operation) -> Signature {
        let parameters = Parameters::Named(self.object(operation.parameters(&operation.input)));
        let returns = operation.output.as_ref().map_or(Returns::Nothing, |output| {
            let results = operation.parameters(output);
            let schema = match &results.members[..] {
                [only] => self.member(only),
                _ => self.reference(output.parameters, &operation.name),
            };
            Returns::Value(Described { schema, is_required: false })
        });
        let summary = operation.description.clone();
        Signature { summary, parameters, returns, ..Signature::default() }
    }

    fn definition(&mut self, complex: &'m Complex) -> Value {
        match self.model.shape(complex) {
            Shape::Map(entry) => {
                let value = nullable(self.schema(entry.value.type_id));
                json!({"type": "object", "additionalProperties": value})
            }
            _ => self.object(complex),
        }
    }

    /// Returns the schema of a complex type. The members of its subtypes are optional members of
    /// the same object, which generated clients and agents handle better than `oneOf`.
    fn object(&mut self, complex: &Complex) -> Value {
        let mut alternatives = HashSet::new();
        for particle in &complex.content {
            find_alternatives(particle, &mut alternatives);
        }
        let mut properties = Map::new();
        let mut required = Vec::new();
        for (index, member) in complex.members.iter().enumerate() {
            let mut schema = self.member(member);
            if member.is_required() {
                required.push(member.label.as_str());
            } else if alternatives.contains(&index) {
                schema[ALTERNATIVE_KEYWORD] = true.into();
            }
            properties.insert(member.label.clone(), schema);
        }
        self.add_subtypes(complex, &mut properties);

        let mut sentences = vec![complex.description.clone()];
        for particle in &complex.content {
            describe_choices(particle, complex, &mut sentences);
        }
        let schema = json!({"type": "object", "properties": properties});
        let mut schema = described(schema, sentences.join(" ").trim());
        if !required.is_empty() {
            schema["required"] = required.into();
        }
        schema
    }

    fn add_subtypes(&mut self, base: &Complex, properties: &mut Map<String, Value>) {
        let mut labels = Vec::new();
        let mut types_of_members = HashMap::new();
        for subtype in &base.subtypes {
            let usable = self.model.complex(subtype.type_id).filter(|found| !found.is_abstract);
            let Some(complex) = usable else { continue };
            // The example of an abstract type shows its first subtype.
            let is_in_example = base.is_abstract && labels.is_empty();
            labels.push(subtype.label.as_str());
            for member in &complex.members {
                if base.position_of(&member.label).is_some() {
                    continue;
                }
                let own_type = (member.type_id, member.is_array());
                let mut schema = match types_of_members.get(&member.label) {
                    None => self.member(member),
                    Some(earlier) if *earlier == own_type => continue,
                    Some(_) => json!({}),
                };
                types_of_members.entry(&member.label).or_insert(own_type);
                if !is_in_example {
                    schema[ALTERNATIVE_KEYWORD] = true.into();
                }
                properties.insert(member.label.clone(), schema);
            }
        }
        let Some(first) = labels.first() else { return };
        let text = format!("The derived type, which is one of: {}.", labels.join(", "));
        let mut schema = described(json!({"type": "string", "examples": [first]}), &text);
        if !base.is_abstract {
            schema[ALTERNATIVE_KEYWORD] = true.into();
        }
        properties.insert(TYPE_LABEL.to_owned(), schema);
    }

    fn member(&mut self, member: &Member) -> Value {
        let mut schema = match member.source {
            Source::Wildcard | Source::Mixed => xml_string(),
            _ => self.schema(member.type_id),
        };
        if member.is_array() {
            let items = if member.is_nillable { nullable(schema) } else { schema };
            schema = json!({"type": "array", "items": items});
            if member.is_required() {
                schema["minItems"] = member.occurs.min.into();
            }
            if member.occurs.max != UNBOUNDED {
                schema["maxItems"] = member.occurs.max.into();
            }
        }
        described(schema, &member.description)
    }

    fn schema(&mut self, id: TypeId) -> Value {
        match self.model.get(id) {
            Type::Simple(simple) => scalar(simple),
            Type::Complex(complex) if matches!(self.model.shape(complex), Shape::Xml(_)) => {
                xml_string()
            }
            Type::Complex(_) => self.reference(id, "type"),
            Type::Any | Type::Unusable(_) => json!({"examples": ["text"]}),
        }
    }

    /// Returns a reference to a complex type's definition. `fallback_name` is for the type of a
    /// message's parts, which has no name of its own.
    fn reference(&mut self, id: TypeId, fallback_name: &str) -> Value {
        let Some(complex) = self.model.complex(id) else { return json!({}) };
        if !self.names.contains_key(&id) {
            let wanted = match complex.name.local.as_str() {
                "" => format!("{fallback_name}Response"),
                local => local.to_owned(),
            };
            let wanted = wanted.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
            let mut name = format!("{}-{wanted}", self.service);
            while !self.taken_names.insert(name.to_lowercase()) {
                name = format!("{name}_{}", self.names.len());
            }
            self.pending.push((name.clone(), complex));
            self.names.insert(id, name);
        }
        json!({"$ref": format!("{DEFINITION_PREFIX}{}", self.names[&id])})
    }
}

/// Adds a sentence for each choice that occurs once, since the schema does not show it.
fn describe_choices(particle: &Particle, complex: &Complex, sentences: &mut Vec<String>) {
    let labels = |branch: &Particle| {
        let members = branch.members().into_iter();
        members.map(|index| &*complex.members[index].label).collect::<Vec<_>>().join(" with ")
    };
    match &particle.term {
        _ if particle.occurs.max > 1 => {}
        Term::Choice(branches) if branches.len() > 1 => {
            let branches: Vec<_> = branches.iter().map(labels).collect();
            sentences.push(format!("It has only one of: {}.", branches.join(", ")));
        }
        Term::Sequence(parts) | Term::Choice(parts) => {
            for part in parts {
                describe_choices(part, complex, sentences);
            }
        }
        Term::Member(_) => {}
    }
}

/// Collects the members that occur only in the later branches of a choice.
fn find_alternatives(particle: &Particle, found: &mut HashSet<usize>) {
    match &particle.term {
        Term::Member(_) => {}
        Term::Sequence(parts) => {
            for part in parts {
                find_alternatives(part, found);
            }
        }
        Term::Choice(branches) => {
            let Some(first) = branches.first() else { return };
            let in_first: HashSet<_> = first.members().into_iter().collect();
            found.extend(particle.members().into_iter().filter(|it| !in_first.contains(it)));
            find_alternatives(first, found);
        }
    }
}

/// Returns the schema of a simple type. A date has no `format`, because its time zone is optional
/// in XML Schema, unlike in RFC 3339.
fn scalar(simple: &Simple) -> Value {
    let string = |example: &str| json!({"type": "string", "examples": [example]});
    let mut schema = match simple.kind {
        Kind::Text | Kind::List => json!({"type": "string"}),
        Kind::Character => string("A"),
        Kind::Boolean => json!({"type": "boolean"}),
        Kind::Integer => json!({"type": "integer"}),
        Kind::Decimal => json!({"type": "number"}),
        Kind::Float => json!({"type": "number", "format": "float"}),
        Kind::Double => json!({"type": "number", "format": "double"}),
        Kind::Date => string("2026-01-31"),
        Kind::Time => string("14:30:00"),
        Kind::DateTime => string("2026-01-31T14:30:00Z"),
        Kind::Base64 => json!({"type": "string", "format": "byte", "examples": ["AAEC"]}),
        Kind::Hex => string("00FF"),
        Kind::QName => string("{urn:example}name"),
    };
    if simple.kind == Kind::Text {
        for (keyword, length) in
            [("minLength", simple.min_length), ("maxLength", simple.max_length)]
        {
            if let Some(length) = length {
                schema[keyword] = length.into();
            }
        }
    }
    add_range(simple, &mut schema);
    add_enumeration(simple, &mut schema);
    schema
}

/// Adds a number's bounds to its schema. The ranges of `int` and `long` are written as formats,
/// from which generators choose a type.
fn add_range(simple: &Simple, schema: &mut Value) {
    let is_range = |minimum: i64, maximum: i64| {
        simple.kind == Kind::Integer
            && simple.minimum == Bound::Included(minimum.into())
            && simple.maximum == Bound::Included(maximum.into())
    };
    if is_range(i32::MIN.into(), i32::MAX.into()) {
        schema["format"] = "int32".into();
        return;
    }
    if is_range(i64::MIN, i64::MAX) {
        schema["format"] = "int64".into();
        return;
    }
    for (bound, keyword, exclusive_keyword) in [
        (&simple.minimum, "minimum", "exclusiveMinimum"),
        (&simple.maximum, "maximum", "exclusiveMaximum"),
    ] {
        let (Bound::Included(limit) | Bound::Excluded(limit)) = bound else { continue };
        let Some(limit) = to_json(limit) else { continue };
        let is_excluded = matches!(bound, Bound::Excluded(_));
        schema[if is_excluded { exclusive_keyword } else { keyword }] = limit;
    }
}

fn add_enumeration(simple: &Simple, schema: &mut Value) {
    let mut seen = HashSet::new();
    let distinct = simple.enumeration.iter().filter(|value| seen.insert(*value));
    let values: Option<Vec<Value>> = match simple.kind {
        Kind::Boolean => None,
        kind if kind.is_number() => {
            distinct.map(|text| to_json(&parse_number(text.trim())?)).collect()
        }
        _ => Some(distinct.map(|text| text.as_str().into()).collect()),
    };
    if let Some(values) = values.filter(|values| !values.is_empty()) {
        schema["examples"] = json!([values[0]]);
        schema["enum"] = values.into();
    }
}

fn to_json(number: &BigDecimal) -> Option<Value> {
    number.normalized().to_plain_string().parse::<Number>().ok().map(Value::Number)
}

fn xml_string() -> Value {
    json!({"type": "string", "description": "A string of XML.", "examples": ["<note/>"]})
}

fn nullable(mut schema: Value) -> Value {
    allow_null(&mut schema);
    schema
}

fn described(mut schema: Value, description: &str) -> Value {
    if !description.is_empty() && schema.get("$ref").is_none() {
        schema["description"] = description.into();
    }
    schema
}
