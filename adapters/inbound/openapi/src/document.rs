//! Builds the OpenAPI description of a catalog.
//!
//! poem-openapi supplies the document's outline. Its paths are fixed at compile
//! time, so this module writes them instead, from the catalog that dispatches calls.

use std::collections::BTreeMap;

use axle_application::operations::LOGIN_SERVICE;
use axle_domain::Access;
use axle_gateway::{Described, Encoding, Parameters, Returns, Services, Signature};
use axle_text::as_markdown;
use poem_openapi::OpenApiService;
use serde_json::{Map, Value, json};

use crate::schema::{Source, allow_null, to_openapi, wrapper};
use crate::{Frame, example, faults};

const INTRODUCTION: &str = "Call `doLogin`, and send the `token` of its reply as a bearer token. \
    Swagger UI does so by itself. Strings in replies are encoded for HTML.";

pub(crate) fn describe(services: &Services, frame: &Frame) -> Value {
    let Frame { title, version, server_url } = frame;
    let outline = OpenApiService::new((), *title, *version)
        .description(INTRODUCTION)
        .server(if server_url.is_empty() { "/" } else { server_url });
    let mut document: Value = serde_json::from_str(&outline.spec()).unwrap_or_default();

    let mut listed: Vec<_> = services.iter().collect();
    listed.sort_by_key(|(name, _)| *name != LOGIN_SERVICE);
    let mut tags = Vec::new();
    let mut paths = Map::new();
    let mut schemas = BTreeMap::new();
    for (service, offered) in listed {
        tags.push(json!({ "name": service, "description": as_markdown(&offered.description) }));
        let source = if offered.backend.is_some() { Source::Backend } else { Source::Rust };
        for (name, entry) in &offered.operations {
            let signature = entry.operation.signature();
            let post = operation(service, name, &entry.access, signature, source);
            paths.insert(format!("/services/{service}/{name}"), json!({ "post": post }));
            for (name, schema) in &*signature.definitions {
                schemas.entry(name.as_str()).or_insert_with(|| to_openapi(schema, source));
            }
        }
    }
    schemas.insert(faults::SCHEMA_NAME, faults::schema());

    document["tags"] = tags.into();
    document["paths"] = paths.into();
    document["components"] = json!({
        "schemas": schemas,
        "responses": faults::responses(),
        "securitySchemes": { "bearer": { "type": "http", "scheme": "bearer" } },
    });
    document
}

fn operation(
    service: &str,
    name: &str,
    access: &Access,
    signature: &Signature,
    source: Source,
) -> Value {
    let mut responses = faults::references(source == Source::Backend);
    responses.extend(successes(signature, source));

    let mut operation = json!({
        "tags": [service],
        "operationId": format!("{service}.{name}"),
        "summary": signature.summary,
        "security": if service == LOGIN_SERVICE { json!([]) } else { json!([{ "bearer": [] }]) },
        "requestBody": {
            "required": true,
            "content": { "application/json": {
                "schema": wrapper(name, payload(&signature.parameters, source), true),
                "example": { name: example::payload(signature) },
            } },
        },
        "responses": responses,
    });
    let mut notes = Vec::new();
    if access.needs_a_role() {
        notes.push(format!("Needs `{access}`."));
    }
    if signature.encoding == Encoding::Never {
        notes.push("Axle does not encode its reply for HTML.".to_owned());
        operation["x-encode-output"] = false.into();
    }
    if !notes.is_empty() {
        operation["description"] = notes.join(" ").into();
    }
    operation
}

/// Returns the schema of the value under the operation's name in a request.
fn payload(parameters: &Parameters, source: Source) -> Value {
    let arguments = match parameters {
        Parameters::Listed(arguments) => arguments,
        Parameters::Named(object) => return to_openapi(object, source),
        Parameters::AnyPayload => return json!({}),
        Parameters::Unknown => {
            // Without `additionalProperties`, generators make an object that allows no member.
            let any_argument = json!({
                "type": "object", "minProperties": 1, "maxProperties": 1, "additionalProperties": true,
            });
            return json!({ "type": "array", "items": any_argument });
        }
    };
    let argument = |(index, argument): (usize, &Described)| {
        wrapper(&format!("arg{index}"), to_openapi(&argument.schema, source), true)
    };
    let items = match &arguments.iter().enumerate().map(argument).collect::<Vec<_>>()[..] {
        [] => json!({}),
        [only] => only.clone(),
        // OpenAPI 3.0 has no tuples, so only the names `arg0`, `arg1` and so on give the order.
        several => json!({ "oneOf": several }),
    };
    let min_items =
        arguments.iter().rposition(|argument| argument.is_required).map_or(0, |last| last + 1);
    json!({ "type": "array", "minItems": min_items, "maxItems": arguments.len(), "items": items })
}

/// Returns the responses of a successful call, keyed by status.
fn successes(signature: &Signature, source: Source) -> Map<String, Value> {
    let ok = |schema| {
        let content = json!({ "application/json": { "schema": schema } });
        ("200".to_owned(), json!({ "description": "The reply", "content": content }))
    };
    let accepted = ("202".to_owned(), json!({ "description": "Done. There is no body" }));
    match &signature.returns {
        Returns::Value(Described { schema, is_required }) => {
            let mut schema = to_openapi(schema, source);
            if matches!(signature.parameters, Parameters::Named(_)) {
                allow_null(&mut schema);
            }
            Map::from_iter([ok(wrapper("response", schema, *is_required))])
        }
        Returns::Nothing => Map::from_iter([accepted]),
        Returns::Unknown => Map::from_iter([ok(json!({})), accepted]),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn named_parameters_are_an_object_and_their_result_may_be_null() {
        let (text, truck) =
            (json!({ "type": "string" }), json!({ "$ref": "#/components/schemas/T" }));
        let properties = json!({ "id": text, "name": { "type": "string", "x-alternative": true } });
        let signature = Signature {
            parameters: Parameters::Named(json!({ "type": "object", "properties": properties })),
            returns: Returns::Value(Described {
                schema: json!({ "$ref": "#/$defs/T" }),
                is_required: false,
            }),
            ..Signature::default()
        };

        let described = operation("Fleet", "find", &Access::default(), &signature, Source::Backend);

        let body = &described["requestBody"]["content"]["application/json"];
        assert_eq!(body["example"], json!({ "find": { "id": "text" } }));
        assert_eq!(
            body["schema"]["properties"]["find"]["properties"],
            json!({ "id": text, "name": text })
        );
        let reply = &described["responses"]["200"]["content"]["application/json"]["schema"];
        assert_eq!(reply["properties"]["response"], json!({ "allOf": [truck], "nullable": true }));
    }
}
