//! The schemas, inputs and results of tools whose operations run on a backend.

use crate::gateway::forwarding::{self, Backend};
use crate::protocol::mcp::{ask, call};
use crate::support::*;

const ID: &str = "1915883588174806058";

async fn start(backend: &Backend, settings: &str) -> (Site, TestServer, String) {
    forwarding::start(format!("forward = '{}'\nmcp = true\n{settings}", backend.url)).await
}

/// Returns the input that makes the backend send this JSON as its `response`.
fn replying(json: &str) -> Value {
    json!({ "body": format!(r#"{{"response":{json}}}"#) })
}

#[tokio::test(flavor = "multi_thread")]
async fn a_string_becomes_an_integer_only_where_the_schema_says_integer() {
    let backend = Backend::start().await;
    let settings = r##"
        [definitions.Ids]
        type = "object"
        properties.list = { type = "array", items = { anyOf = [{ type = "integer" }, { type = "null" }] } }
        properties.text = { type = "string" }
        properties.either = { type = ["integer", "string"] }
        [operations.doEcho]
        argument_schemas = [{ type = "integer" }, { "$ref" = "#/$defs/Ids" }, { type = "boolean", default = true }]
    "##;
    let (_site, server, token) = start(&backend, settings).await;
    let ids = json!({ "list": [ID, null, "x"], "text": ID, "either": ID, "other": ID });

    call(&server, &token, "orders_doEcho", json!({ "arg0": ID, "arg1": ids })).await;

    let ids = format!(r#"{{"either":"{ID}","list":[{ID},null,"x"],"other":"{ID}","text":"{ID}"}}"#);
    let sent = format!(r#"{{"doEcho":[{{"arg0":{ID}}},{{"arg1":{ids}}},{{"arg2":true}}]}}"#);
    assert_eq!(backend.last().2, sent);
    let listed = ask(&server, &token, "tools/list", json!({})).await;
    let input = &listed["result"]["tools"][0]["inputSchema"];
    assert_eq!(input["required"], json!(["arg0", "arg1"]));
    assert_eq!(input["properties"]["arg1"]["type"], "object");
}

#[tokio::test(flavor = "multi_thread")]
async fn nulls_words_and_large_integers_reach_the_agent_in_their_places() {
    let backend = Backend::start().await;
    let settings = "
        [operations.doAsTold.reply_schema]
        type = 'object'
        required = ['id', 'phone', 'absent']
        properties = { id.type = 'integer', phone.type = 'string', rate.type = 'number', age.type = 'integer' }
    ";
    let (_site, server, token) = start(&backend, settings).await;
    let reply = replying(&format!(r#"{{"id":{ID},"phone":null,"rate":NaN,"age":"old"}}"#));

    let result = call(&server, &token, "orders_doAsTold", reply).await["result"].take();

    let expected =
        json!({ "id": ID, "phone": null, "rate": "NaN", "_unexpected": { "/age": "old" } });
    assert_eq!(result["structuredContent"], expected);
    assert_eq!(string(&result["content"][0]["text"]).parse::<Value>().unwrap(), expected);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_result_over_the_limit_is_outlined_and_can_be_narrowed() {
    let backend = Backend::start().await;
    let settings = "
        mcp_max_result = '1KiB'
        [operations.doAsTold]
        [operations.doAsToldList]
        reply_schema.type = 'array'
    ";
    let (_site, server, token) = start(&backend, settings).await;
    let result = async |name, input| call(&server, &token, name, input).await["result"].take();
    let rows = json!([{ "id": 1, "note": "x".repeat(1000) }, { "id": 2 }]);
    let page = json!({ "data": rows, "total": 2 }).to_string();

    let refused = result("orders_doAsTold", replying(&page)).await;

    assert_eq!(refused["isError"], true);
    let size = format!("did run, but its result of {} bytes", page.len());
    for part in
        [&size, "- data: ", "2 items", "id, note", "- total: 1 byte,", "narrower", "_fields"]
    {
        assert_has(&string(&refused["content"][0]["text"]), part);
    }
    let ids = json!([{ "id": 1 }, { "id": 2 }]);
    for (tool, reply, fields, expected) in [
        ("orders_doAsTold", &page, json!(["data.id", "total"]), json!({ "data": ids, "total": 2 })),
        ("orders_doAsToldList", &rows.to_string(), json!("result.id"), json!({ "result": ids })),
    ] {
        let mut input = replying(reply);
        input["_fields"] = fields;
        assert_eq!(result(tool, input).await["structuredContent"], expected);
        assert!(!backend.last().2.contains("_fields"));
    }
    for (body, fields, expected) in [
        (page.clone(), "total", json!({ "total": 2 })),
        (rows.to_string(), "result.id", json!({ "result": ids })),
        (ids.to_string(), "result", json!({ "result": ids })),
        (json!({ "response": ids }).to_string(), "result", json!({ "result": ids })),
        (r#"{"result":[{"a":1}],"x":2}"#.to_owned(), "result", json!({ "result": [{ "a": 1 }] })),
        (r#"{"status":"ERROR"}"#.to_owned(), "id", json!({})),
        (r#"{"R&D":1,"x":2}"#.to_owned(), "R&D", json!({ "R&amp;D": 1 })),
        (r#"{"x":1,"response":{"x":2,"y":3},"z":4}"#.to_owned(), "x", json!({ "x": 2 })),
    ] {
        let narrowed = result("orders_doAsTold", json!({ "body": body, "_fields": fields })).await;
        assert_eq!(narrowed["structuredContent"], expected);
    }
    assert_eq!(server.call(&token, "orders.doAsTold", json!([replying(&page)])).await.status, 200);

    let fault = json!({ "Fault": { "faultstring": "x".repeat(9000), "code": "FULL" } });
    let failed =
        result("orders_doAsTold", json!({ "status": 409, "body": fault.to_string() })).await;
    let text = string(&failed["content"][0]["text"]);
    assert!(text.len() < 1024 && text.ends_with("code: \"FULL\""), "{text}");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_selection_does_not_filter_a_fault() {
    let backend = Backend::start().await;
    let (_site, server, token) = start(&backend, "[operations.doAsTold]").await;
    let fault = r#"{"Fault":true,"reason":"out of stock","response":{"a":1,"b":2}}"#;

    let input = json!({ "body": fault, "_fields": "a" });
    let result = call(&server, &token, "orders_doAsTold", input).await["result"].take();

    assert_eq!(result["isError"], true);
    assert_has(&string(&result["content"][0]["text"]), fault);
}

#[tokio::test(flavor = "multi_thread")]
async fn an_invalid_keyword_is_named_and_a_description_is_escaped_only_for_swagger_ui() {
    let backend = Backend::start().await;
    let settings =
        "operations.doEcho.argument_schemas = [{ type = 'long', description = 'NEW_ORDER' }]";
    let (site, server, token) = start(&backend, settings).await;

    let listed = ask(&server, &token, "tools/list", json!({})).await;

    let input = &listed["result"]["tools"][0]["inputSchema"];
    assert_eq!(input["properties"]["arg0"], json!({ "description": "NEW_ORDER" }));
    assert_has(&server.get("/openapi.json").await.text, r"NEW\\_ORDER");
    assert_has(&site.run("service list").await.stderr, "`type` is \"long\"");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_result_can_be_saved_without_losing_or_retyping_a_value() {
    let backend = Backend::start().await;
    let settings = "
        [operations.doEcho]
        argument_schemas = [{ type = 'object', properties.amount.type = 'number' }]
        reply_schema = { type = 'object', properties.constructor.type = 'string' }
        [operations.doAsTold]
    ";
    let (_site, server, token) = start(&backend, settings).await;

    call(&server, &token, "orders_doEcho", json!({ "amount": ID })).await;
    let moved = json!({ "_unexpected": { "/amount": "unknown" } });
    let refused = call(&server, &token, "orders_doEcho", moved).await;

    assert!(string(&refused["result"]["content"][0]["text"]).contains("put each of its values"));
    assert_eq!(backend.last().2, format!(r#"{{"doEcho":[{{"arg0":{{"amount":{ID}}}}}]}}"#));
    let listed = ask(&server, &token, "tools/list", json!({})).await;
    assert_eq!(
        listed["result"]["tools"][1]["outputSchema"]["properties"]["constructor"],
        json!({})
    );
    let mut list = replying(r#"[{"id":1,"n":2}]"#);
    list["_fields"] = json!(["result.id"]);
    let selected = call(&server, &token, "orders_doAsTold", list).await;
    assert_eq!(selected["result"]["structuredContent"], json!({ "result": [{ "id": 1 }] }));
}

#[tokio::test(flavor = "multi_thread")]
async fn schemas_that_released_versions_accept_still_load() {
    let backend = Backend::start().await;
    let settings = "
        [operations.a]
        reply_schema = { '$defs'.N = { type = 'integer', exclusiveMinimum = 0 } }
        [operations.b]
        reply_schema = { '$defs'.N = { type = 'integer' } }
        [operations.c]
        reply_schema = { type = 'array', items = [{}], additionalItems.'$ref' = 'other.json' }
    ";
    let (_site, server, token) = start(&backend, settings).await;

    let listed = ask(&server, &token, "tools/list", json!({})).await;

    assert_eq!(listed["result"]["tools"].as_array().unwrap().len(), 3);
}
