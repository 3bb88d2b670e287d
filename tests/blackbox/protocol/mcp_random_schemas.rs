//! A seeded property test. Whatever a descriptor's schemas say and whatever its backend sends, each
//! listed schema is valid JSON Schema 2020-12 and each result matches its tool's schema.

use boon::{Compiler, Draft, SchemaIndex, Schemas};
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use crate::gateway::forwarding::Backend;
use crate::protocol::mcp::{ask, call};
use crate::support::*;

const OPERATIONS: usize = 100;
const REPLIES: usize = 5;
const DEFINITIONS: usize = 6;
const NAMES: [&str; 6] = ["id", "name", "a&b", "result", "_unexpected", "type"];

/// The scalars that a backend sends, as JSON text.
const SCALARS: [&str; 16] = [
    "null",
    "true",
    "0",
    "-7",
    "1.0",
    "2.5",
    "1e30",
    "1e999",
    "NaN",
    "-Infinity",
    "1915883588174806058",
    r#""12""#,
    r#""A""#,
    r#""<&>""#,
    r#""""#,
    r#""1\"""#,
];

struct Generator(StdRng);

impl Generator {
    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices.choose(&mut self.0).unwrap().clone()
    }

    fn schema(&mut self, depth: usize) -> Value {
        if self.0.random_ratio(1, 20) {
            return self.0.random::<bool>().into();
        }
        let mut schema = json!({});
        let kind =
            self.pick(&["object", "object", "array", "integer", "number", "string", "boolean", ""]);
        if !kind.is_empty() {
            schema["type"] = kind.into();
        }
        if depth > 0 && kind == "object" {
            schema["properties"] = self.members(depth - 1);
        }
        if depth > 0 && kind == "array" {
            schema["items"] = self.schema(depth - 1);
        }
        for _ in 0..self.0.random_range(0..3) {
            let (keyword, value) = self.keyword(depth);
            schema[keyword] = value;
        }
        schema
    }

    fn members(&mut self, depth: usize) -> Value {
        (0..4).map(|_| (self.pick(&NAMES), self.schema(depth))).collect()
    }

    /// Returns a keyword and its value, which may be of another dialect or invalid.
    fn keyword(&mut self, depth: usize) -> (&'static str, Value) {
        match self.0.random_range(0..if depth > 0 { 8 } else { 5 }) {
            0 => ("$ref", format!("#/$defs/T{}", self.0.random_range(0..DEFINITIONS)).into()),
            1..5 => self.pick(&[
                ("type", json!(["integer", "null"])),
                ("type", json!(["string", "object"])),
                ("type", json!("null")),
                ("type", json!("long")),
                ("type", json!([])),
                ("nullable", json!(true)),
                ("required", json!(["id", "name"])),
                ("required", json!(true)),
                ("required", json!(["id", "id"])),
                ("enum", json!(["A", "<&>", 1915883588174806058_u64])),
                ("enum", json!("A")),
                ("const", json!(1)),
                ("format", json!("int32")),
                ("format", json!("uuid")),
                ("minimum", json!(1)),
                ("maximum", json!(5)),
                ("exclusiveMinimum", json!(true)),
                ("exclusiveMaximum", json!(0)),
                ("multipleOf", json!(0)),
                ("maxLength", json!(-1)),
                ("minItems", json!(3)),
                ("pattern", json!("^A$")),
                ("pattern", json!("[")),
                ("description", json!(7)),
                ("anyOf", json!([])),
                ("additionalProperties", json!(false)),
                ("patternProperties", json!({ "^i": { "type": "string" } })),
            ]),
            5 => {
                (self.pick(&["additionalProperties", "not", "if", "then"]), self.schema(depth - 1))
            }
            _ => {
                let keyword = self.pick(&["allOf", "anyOf", "oneOf", "prefixItems", "items"]);
                let other = [json!({ "type": "null" }), self.schema(depth - 1)];
                (keyword, json!([self.schema(depth - 1), self.pick(&other)]))
            }
        }
    }

    /// Returns JSON text that mostly has the shape that the schema describes.
    fn reply(&mut self, schema: &Value, depth: usize) -> String {
        let kind = match schema["type"].as_str() {
            Some(kind) if self.0.random_ratio(4, 5) => kind,
            _ => self.pick(&["object", "array", "scalar"]),
        };
        let mut parts = Vec::new();
        match kind {
            "object" if depth > 0 => {
                for name in NAMES {
                    if self.0.random() {
                        let value = self.reply(&schema["properties"][name], depth - 1);
                        parts.push(format!("{name:?}: {value}"));
                    }
                }
                format!("{{{}}}", parts.join(", "))
            }
            "array" if depth > 0 => {
                for _ in 0..self.0.random_range(0..3) {
                    parts.push(self.reply(&schema["items"], depth - 1));
                }
                format!("[{}]", parts.join(", "))
            }
            _ => self.pick(&SCALARS).to_owned(),
        }
    }
}

/// Compiles a schema, which checks it against the meta-schema of 2020-12.
fn compile(schema: &Value) -> (Schemas, SchemaIndex) {
    let (mut compiler, mut schemas) = (Compiler::new(), Schemas::new());
    compiler.set_default_draft(Draft::V2020_12);
    compiler.enable_format_assertions();
    compiler.add_resource("urn:tool", schema.clone()).unwrap();
    let index = compiler.compile("urn:tool", &mut schemas);
    (schemas, index.unwrap_or_else(|error| panic!("{error:#} in {schema}")))
}

/// Counts the scalars that are not null.
fn count_values(value: &Value) -> usize {
    match value {
        Value::Null => 0,
        Value::Array(items) => items.iter().map(count_values).sum(),
        Value::Object(members) => members.values().map(count_values).sum(),
        _ => 1,
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn every_schema_is_valid_and_every_result_matches_it_and_loses_nothing() {
    let mut generator = Generator(StdRng::seed_from_u64(2020));
    let backend = Backend::start().await;
    let site = Site::new().with("mcp.rate_limit", "100000/1m");
    let definitions: Value =
        (0..DEFINITIONS).map(|n| (format!("T{n}"), generator.schema(2))).collect();
    site.write("services/schemas/definitions.json", definitions.to_string());
    let mut descriptor = format!(
        "forward = '{}'\nmcp = true\ndefinitions = 'schemas/definitions.json'\n",
        backend.url
    );
    let schemas = Vec::from_iter((0..OPERATIONS).map(|_| generator.schema(3)));
    for (n, schema) in schemas.iter().enumerate() {
        site.write(&format!("services/schemas/{n}.json"), schema.to_string());
        descriptor += &format!(
            "operations.doAsTold{n} = {{ reply_schema = 'schemas/{n}.json', mcp_plain_text = {} }}
             operations.doTake{n}.argument_schemas = ['schemas/{n}.json']\n",
            n % 2 == 0
        );
    }
    site.write("services/orders.toml", descriptor);
    let server = site.serve(&[ADA]).await;
    let token = server.log_in_as(ADA).await;

    let tools = ask(&server, &token, "tools/list", json!({})).await["result"]["tools"].take();
    let tools = tools.as_array().unwrap();
    assert_eq!(tools.len(), 2 * OPERATIONS);
    let mut with_unexpected = 0;
    for (n, schema) in schemas.iter().enumerate() {
        let tool = |name: &str| tools.iter().find(|tool| tool["name"] == name).unwrap();
        let name = format!("orders_doAsTold{n}");
        compile(&tool(&format!("orders_doTake{n}"))["inputSchema"]);
        let published = &tool(&name)["outputSchema"];
        let (compiled, index) = compile(published);
        for _ in 0..REPLIES {
            let reply = generator.reply(schema, 4);
            let input = json!({ "body": format!(r#"{{"response": {reply}}}"#) });

            let result =
                call(&server, &token, &name, input).await["result"]["structuredContent"].take();

            if let Err(error) = compiled.validate(&result, index) {
                panic!("{error:#}\nreply: {reply}\nresult: {result}\nschema: {published}");
            }
            let sent = reply.replace("NaN", "0").replace("-Infinity", "0").replace("1e999", "0");
            assert_eq!(count_values(&result), count_values(&sent.parse().unwrap()), "{reply}");
            with_unexpected += usize::from(result.get("_unexpected").is_some());
        }
    }
    let results = OPERATIONS * REPLIES;
    assert!((results / 10..results * 9 / 10).contains(&with_unexpected), "{with_unexpected}");
}
