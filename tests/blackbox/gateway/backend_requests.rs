//! What a descriptor lets a client send to its backend.

use crate::gateway::forwarding::{Backend, start};
use crate::support::*;

#[tokio::test]
async fn the_url_may_name_the_operation_which_may_start_with_an_underscore() {
    let backend = Backend::start().await;
    let url = &backend.url;
    let (_site, server, token) =
        start(format!("forward = \"{url}/{{operation}}?op={{operation}}\"\n[operations._it]"))
            .await;

    assert_eq!(server.post(&token, "orders", "{_it:[]}").await.status, 200);
    assert_eq!(backend.last().0, "/orders/_it?op=_it");
}

#[tokio::test]
async fn any_payload_goes_on_under_the_one_checked_name() {
    let backend = Backend::start().await;
    let (_site, server, token) = start(backend.descriptor("arguments = \"any\"")).await;

    assert_eq!(server.post(&token, "orders", "{doEcho:{a:1}}").await.text, r#"{"doEcho":{"a":1}}"#);
    server.post(&token, "orders", "{doEcho:1,doOther:1}").await.assert_fault(400, "one member");
    server.post(&token, "orders", "{doOther:1}").await.assert_fault(400, "unknown operation");
    server.post(&token, "testws", "{doEcho:{a:1}}").await.assert_fault(400, "must be an array");
}

#[tokio::test]
async fn listed_headers_pass_both_ways_and_listed_parameters_pass_on() {
    let backend = Backend::start().await;
    let lists = "pass_headers = [\"Cookie\", \"Set-Cookie\"]\npass_query = [\"lang\"]";
    let (_site, server, token) = start(backend.descriptor(lists)).await;
    let order =
        json!({ "headers": [["set-cookie", "a=1"], ["set-cookie", "b=2"], ["server", "x"]] });
    let body = json!({ "doAsTold": [{ "arg0": order }] }).to_string();
    let request = server.prepare(&token, "orders?admin=1&lang=de;admin=1&l%61ng=fr&language", body);

    let reply =
        Reply::to(request.header("cookie", "a=0").header("cookie", "b=0").header("via", "x")).await;

    let (url, headers, _) = backend.last();
    assert_eq!(url, "/orders?lang=de%3Badmin=1&l%61ng=fr");
    assert_eq!((&headers["cookie"], headers.get("via")), (&"a=0; b=0".parse().unwrap(), None));
    assert_eq!(Vec::from_iter(reply.headers.get_all("set-cookie")), ["a=1", "b=2"]);
    assert_eq!(reply.header("server"), "");
}

#[tokio::test]
async fn a_service_may_have_its_own_limit_on_bodies() {
    let (site, backend) = (Site::new().with("server.max_body", "1KiB"), Backend::start().await);
    site.write("services/orders.toml", backend.descriptor("max_body = \"4KiB\""));
    site.write("services/loginService.toml", "max_body = \"1MiB\"");
    let server = site.serve(&[ADA]).await;
    let token = server.log_in_as(ADA).await;
    let send = async |name, length| server.call(&token, name, json!(["x".repeat(length)])).await;

    assert_eq!(send("orders.doEcho", 3000).await.status, 200);
    send("orders.doEcho", 5000).await.assert_fault(413, "4096");
    send("testws.doEcho", 3000).await.assert_fault(413, "1024");
    send("loginService.doLogin", 20_000).await.assert_fault(413, "16384");
}

#[tokio::test]
async fn schemas_describe_and_refuse_nothing() {
    let (site, backend) = (Site::new(), Backend::start().await);
    let line = json!({ "type": "object", "description": "*", "properties": {
        "count": { "type": ["integer", "null"], "minimum": 2 },
        "more": { "type": "object" },
    } });
    let list = json!({ "$schema": "x", "type": "array", "items": { "$ref": "#/$defs/Line" }, "$defs": { "Line": line } });
    site.write("services/lines.json", format!("\u{feff}{list}"));
    let operation = "argument_schemas = [\"lines.json\", { const = \"a\" }]\nreply_schema = { type = \"boolean\" }";
    site.write(
        "services/orders.toml",
        format!("forward = \"{}\"\n[operations.doEcho]\n{operation}", backend.url),
    );
    let server = site.serve(&[ADA]).await;

    let description = server.get("/openapi.json").await.json();

    let body = &description["paths"]["/services/orders/doEcho"]["post"]["requestBody"];
    let example = json!({ "doEcho": [{ "arg0": [{ "count": 2, "more": {} }] }, { "arg1": "a" }] });
    assert_eq!(body["content"]["application/json"]["example"], example);
    let line = json!({ "type": "object", "description": "\\*", "properties": {
        "count": { "type": "integer", "nullable": true, "minimum": 2 },
        "more": { "type": "object", "additionalProperties": true },
    } });
    assert_eq!(description["components"]["schemas"]["orders-Line"], line);
    let token = server.log_in_as(ADA).await;
    assert_eq!(server.call(&token, "orders.doEcho", json!([1, 2, 3])).await.status, 200);
}
