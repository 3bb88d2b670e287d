//! Services written in Rust: their arguments, replies and failures.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::time::Duration;

use axle::poem_openapi::{self, Enum, Object, Union};
use axle::{Axle, Call, Fault, Operation, Service};

use crate::support::*;

type Pings = AtomicU32;

#[derive(Object)]
struct Person {
    name: String,
    age: String,
    gender: String,
}

#[derive(Enum)]
enum Size {
    Small,
    Large,
}

#[derive(Object)]
struct Circle {
    radius: u8,
}

#[derive(Object)]
struct Label {
    text: String,
}

#[derive(Union)]
#[oai(discriminator_name = "kind")]
enum Shape {
    Circle(Circle),
    Label(Label),
}

#[derive(Object)]
#[oai(rename_all = "camelCase")]
struct Everything {
    /// A documented reference is described differently from a bare one.
    size: Option<Size>,
    small_count: Option<u8>,
    big: Option<i64>,
    ratio: Option<f64>,
    flag: Option<bool>,
    #[oai(validator(max_length = 3))]
    code: Option<String>,
    texts: Option<Vec<Option<String>>>,
    map: Option<HashMap<String, Vec<i32>>>,
    shape: Option<Shape>,
    id: Option<uuid::Uuid>,
    #[oai(validator(multiple_of = "2", minimum(value = "2"), unique_items))]
    even: Option<Vec<u8>>,
    #[oai(validator(custom = "Odd"))]
    odd: Option<u8>,
    any: Option<Value>,
    children: Option<Vec<Everything>>,
}

struct Odd;

impl poem_openapi::Validator<u8> for Odd {
    fn check(&self, number: &u8) -> bool {
        number % 2 == 1
    }
}

impl std::fmt::Display for Odd {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("it must be odd")
    }
}

async fn echo<T>(_: Call<Pings>, value: T) -> Result<T, Fault> {
    Ok(value)
}

async fn ping(call: Call<Pings>, _: Person) -> Result<(), Fault> {
    tokio::time::sleep(Duration::from_millis(20)).await;
    call.state().fetch_add(1, SeqCst);
    Ok(())
}

async fn about(call: Call<Pings>) -> Result<Value, Fault> {
    let roles: Vec<_> = call.roles().collect();
    Ok(json!([call.state().load(SeqCst), call.email(), roles, call.request_id(), call.address()]))
}

async fn repeat(
    _: Call<Pings>,
    text: String,
    times: u8,
    glue: Option<String>,
) -> Result<String, Fault> {
    Ok(vec![text; times.into()].join(&glue.unwrap_or_default()))
}

async fn fail(_: Call<Pings>, how: String) -> Result<(), Fault> {
    match &*how {
        "fault" => Err(Fault::new(409, "<b>taken</b>")),
        "success" => Err(Fault::new(200, "inner secret")),
        "error" => Err(std::io::Error::other("inner secret"))?,
        "panic" => panic!("inner secret"),
        _ => std::future::pending().await,
    }
}

async fn start(site: &Site) -> (TestServer, String) {
    let service = Service::with_state("test", Pings::default())
        .operation(Operation::new("echoPerson", echo::<Person>))
        .operation(Operation::new("echo", echo::<Everything>))
        .operation(Operation::new("ping", ping))
        .operation(Operation::new("about", about))
        .operation(Operation::new("repeat", repeat))
        .operation(Operation::new("fail", fail).timeout(Duration::from_millis(50)));
    let server = site.serve_own(Axle::new().service(service), &[ADA]).await;
    let token = server.log_in_as(ADA).await;
    (server, token)
}

#[tokio::test]
async fn axis2s_own_round_trips_work() {
    let site = Site::new();
    let (server, token) = start(&site).await;
    let person = r#"{"name":"Simon","age":"35","gender":"male"}"#;

    let echoed =
        server.post(&token, "test", format!(r#"{{"echoPerson":[{{"arg0":{person}}}]}}"#)).await;
    let pinged = server.post(&token, "test", format!(r#"{{"ping":[{{"arg0":{person}}}]}}"#)).await;

    assert_eq!(echoed.text, r#"{"response":{"age":"35","gender":"male","name":"Simon"}}"#);
    assert_eq!((pinged.status, &*pinged.text), (202, ""));
    let about = server.call(&token, "test.about", json!([])).await;
    assert_eq!(
        about.response(),
        json!([1, ADA, ["ROLE_USER"], about.header("x-request-id"), "127.0.0.1"])
    );
}

#[tokio::test]
async fn each_field_reads_a_value_as_its_type_wants_and_every_string_is_encoded() {
    let site = Site::new();
    let (server, token) = start(&site).await;
    let value = r#"{size:Large, smallCount:"35", big:9007199254740993.0, ratio:'1.5', flag:"TRUE", code:007,
        texts:[1.50, null, "<"], map:{"<k>":[1e3]}, shape:{text:1e3, kind:Label}, any:{"&":[1, true, x], n:null},
        children:[{flag:False, ratio:null, unknown:1}]}"#;

    let reply = server.post(&token, "test", format!("{{echo:[{{it:{value}}}]}}")).await;

    let expected = r#"{"response":{"any":{"&amp;":[1,true,"x"]},"big":9007199254740993,"children":[{"flag":false}],
        "code":"007","flag":true,"map":{"&lt;k&gt;":[1000]},"ratio":1.5,"shape":{"kind":"Label","text":"1e3"},
        "size":"Large","smallCount":35,"texts":["1.50",null,"&lt;"]}}"#;
    assert_eq!(reply.text, expected.split_whitespace().collect::<String>());
}

#[tokio::test]
async fn a_value_that_does_not_fit_is_refused_by_its_place() {
    let site = Site::new();
    let (server, token) = start(&site).await;
    for (members, status, mention) in [
        ("smallCount:3.5", 400, "arg0.smallCount must be an integer from 0 to 255"),
        ("smallCount:256", 400, "arg0.smallCount"),
        ("big:9223372036854775808", 400, "arg0.big"),
        ("ratio:NaN", 400, "arg0.ratio must be a finite number"),
        ("flag:1", 400, "arg0.flag must be true or false"),
        ("size:Huge", 400, r#"arg0.size must be one of "Small", "Large""#),
        ("children:[{}, {map:{'<':[x]}}]", 400, "arg0.children[1].map.&lt;[0] must be"),
        ("shape:{kind:Circle}", 400, "arg0.shape.radius is missing"),
        ("shape:{kind:Blob}", 400, "arg0.shape fits none"),
        ("map:{a:[null]}", 400, "arg0.map.a[0] must not be null"),
        (
            "texts:[null], children:[{code:four}]",
            422,
            "arg0.children[0].code must have at most 3 characters",
        ),
        ("id:7", 400, "arg0.id must be a UUID"),
        ("even:[2, 3]", 422, "arg0.even[1] must be a multiple of 2"),
        ("even:[2, 2]", 422, "arg0.even must not repeat an item"),
        ("odd:2", 422, "`odd` verification failed. it must be odd"),
    ] {
        let reply = server.post(&token, "test", format!("{{echo:[{{arg0:{{{members}}}}}]}}")).await;
        reply.assert_fault(status, mention);
    }
}

#[tokio::test]
async fn arguments_go_by_position() {
    let site = Site::new();
    let (server, token) = start(&site).await;

    let reply = server.post(&token, "test", "{repeat:[{arg2:ab},{arg1:2},{arg0:null}]}").await;

    assert_eq!(reply.response(), "abab");
    assert_eq!(server.call(&token, "test.repeat", json!(["a", 2])).await.response(), "aa");
    server
        .call(&token, "test.repeat", json!(["a"]))
        .await
        .assert_fault(400, "takes 2 to 3 arguments, not 1");
    server
        .call(&token, "test.repeat", json!([null, 2, ""]))
        .await
        .assert_fault(400, "arg0 must not be null");
}

#[tokio::test]
async fn only_a_fault_meant_for_the_client_is_shown() {
    let site = Site::new();
    let (server, token) = start(&site).await;
    let fail = async |how| server.call(&token, "test.fail", json!([how])).await;

    fail("fault").await.assert_fault(409, "&lt;b&gt;taken&lt;/b&gt;");
    fail("hang").await.assert_fault(504, "too long");
    for how in ["error", "panic", "success"] {
        let reply = fail(how).await;
        reply.assert_fault(500, "request id");
        assert!(!reply.text.contains("secret"));
    }
    assert_eq!(server.status_with(&token).await, 200);
}

#[tokio::test]
async fn examples_made_up_from_the_types_work() {
    let site = Site::new();
    let (server, token) = start(&site).await;
    let mut examples = crate::protocol::openapi::examples(&server).await;
    examples.retain(|(path, _)| path.starts_with("test/") && path != "test/fail");

    assert_eq!(examples.len(), 5);
    for (path, body) in examples {
        let reply = server.post(&token, &path, body).await;
        assert!(matches!(reply.status, 200 | 202), "{path}: {}", reply.text);
    }
}

#[tokio::test]
async fn a_wrong_declaration_stops_the_start() {
    #[derive(Object)]
    #[oai(rename = "Person")]
    struct Impostor {}
    let named =
        |name| Service::with_state(name, Pings::default()).operation(Operation::new("ping", ping));

    for (service, mention) in [
        (named("LOGINservice"), "already exists"),
        (named("a/b"), "cannot name"),
        (named("a").operation(Operation::new("ping", about)), "two operations"),
        (named("a").roles(["admin"]), "not a role"),
        (named("a").operation(Operation::new("b", about).roles([])), "admit nobody"),
        (named("a").operation(Operation::new("b", echo::<Impostor>)), "both called Person"),
    ] {
        let refused = Axle::new().service(service).start(&Site::new().toml()).await.err().unwrap();
        assert_has(&refused.to_string(), mention);
    }
}
