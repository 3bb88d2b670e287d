//! Describes faults in the OpenAPI document.

use serde_json::{Map, Value, json};

use crate::schema::wrapper;

/// The name of the fault's schema. No Rust type has a dot in its name, so no service's schema can
/// collide with it.
pub(crate) const SCHEMA_NAME: &str = "Axle.Fault";

const FAULTS: [(u16, &str); 13] = [
    (400, "The envelope or an argument is bad, or the operation is unknown"),
    (401, "The token is missing, wrong, expired or revoked"),
    (403, "The caller lacks the role"),
    (404, "What the call names does not exist"),
    (408, "The body came too slowly"),
    (409, "The call conflicts with what is stored"),
    (413, "The body is too large"),
    (415, "The body is not application/json"),
    (422, "A value breaks a rule"),
    (429, "There were too many calls or failed attempts"),
    (500, "The service failed"),
    (503, "The server is overloaded, or its database is unavailable"),
    (504, "The call took too long"),
];

pub(crate) fn schema() -> Value {
    let fault = json!({
        "type": "object",
        "required": ["faultcode", "faultstring", "detail"],
        "properties": {
            "faultcode": { "type": "string", "enum": ["soapenv:Client", "soapenv:Server"] },
            "faultstring": { "type": "string", "description": "What is wrong" },
            "detail": { "type": "string", "format": "uuid", "description": "The request id" },
            "code": { "type": "string", "description": "A machine-readable code, if the service gives one" },
            "data": { "description": "Further details, if the service gives any" },
        },
    });
    wrapper("Fault", fault, true)
}

/// Returns the shared response for each fault status, for the document's `components`.
pub(crate) fn responses() -> Map<String, Value> {
    let response = |(status, description)| {
        let schema = json!({ "$ref": format!("#/components/schemas/{SCHEMA_NAME}") });
        let content = json!({ "application/json": { "schema": schema } });
        let mut response = json!({ "description": description, "content": content });
        let header = |kind| json!({ "required": true, "schema": { "type": kind } });
        match status {
            401 => response["headers"] = json!({ "WWW-Authenticate": header("string") }),
            429 | 503 => response["headers"] = json!({ "Retry-After": header("integer") }),
            _ => {}
        }
        (format!("Fault{status}"), response)
    };
    FAULTS.into_iter().map(response).collect()
}

/// Returns one operation's fault responses, keyed by status. A forwarded operation lists only 401
/// and a default, because its backend may answer with any status.
pub(crate) fn references(is_forwarded: bool) -> Map<String, Value> {
    let reference = |(status, _): (u16, _)| {
        (status.to_string(), json!({ "$ref": format!("#/components/responses/Fault{status}") }))
    };
    if is_forwarded {
        let description = "The backend's own status and JSON, or a fault. The fault's `code` is \
            `NOT_DELIVERED` if no backend got the call, so that a retry is safe, and \
            `OUTCOME_UNKNOWN` if a backend may have carried it out";
        let content = json!({ "application/json": { "schema": {} } });
        let default = json!({ "description": description, "content": content });
        return Map::from_iter([reference(FAULTS[1]), ("default".to_owned(), default)]);
    }
    FAULTS.into_iter().map(reference).collect()
}
