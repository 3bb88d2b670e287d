//! JSON in front of a backend that speaks SOAP.

use std::sync::{Arc, Mutex};

use poem::http::{HeaderMap, StatusCode};
use poem::listener::TcpAcceptor;
use poem::{Request, Response};
use tokio::net::TcpListener;

use crate::protocol::mcp;
use crate::support::*;

const OPERATIONS: &str = "[operations.route]\n[operations.park]\nwsdl_operation = 'park.all'";
const ROUTE: &str = r#"{"route":{"from":"A"}}"#;
const ROUTE_XML: &str = "<owner>Smith &amp; Sons</owner><km>1.50</km>";

/// A backend that gives the reply that a test has set, and records its requests.
#[derive(Clone)]
struct Backend {
    url: String,
    /// The status and body to answer with. If this is `None`, the backend never answers.
    reply: Arc<Mutex<Option<(u16, String)>>>,
    requests: Arc<Mutex<Vec<(HeaderMap, String)>>>,
}

/// A server in front of a [`Backend`], and a caller who has logged in.
struct Fleet {
    backend: Backend,
    site: Site,
    server: TestServer,
    token: String,
}

impl Backend {
    async fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}/Fleet", listener.local_addr().unwrap());
        let backend = Self { url, reply: Arc::default(), requests: Arc::default() };
        backend.will_answer(200, &route_reply());
        let shared = backend.clone();
        let endpoint = poem::endpoint::make(move |request| shared.clone().answer(request));
        let acceptor = TcpAcceptor::from_tokio(listener).unwrap();
        tokio::spawn(poem::Server::new_with_acceptor(acceptor).run(endpoint));
        backend
    }

    async fn answer(self, mut request: Request) -> Response {
        let body = request.take_body().into_string().await.unwrap();
        self.requests.lock().unwrap().push((request.headers().clone(), body));
        let reply = self.reply.lock().unwrap().clone();
        let Some((status, body)) = reply else { return std::future::pending().await };
        let response = Response::builder().status(StatusCode::from_u16(status).unwrap());
        response.content_type("text/xml").header("x-depot", "north").body(body)
    }

    fn will_answer(&self, status: u16, body: &str) {
        *self.reply.lock().unwrap() = Some((status, body.to_owned()));
    }

    fn calls(&self) -> usize {
        self.requests.lock().unwrap().len()
    }

    fn last(&self) -> (HeaderMap, String) {
        self.requests.lock().unwrap().last().unwrap().clone()
    }
}

impl Fleet {
    async fn start(settings: &str) -> Self {
        Self::listing(settings, OPERATIONS).await
    }

    async fn listing(settings: &str, operations: &str) -> Self {
        let backend = Backend::start().await;
        let url = &backend.url;
        let site = site_with(&format!(
            "forward = '{url}'\nwsdl = 'wsdl/Fleet.wsdl'\n{settings}\n{operations}"
        ));
        let server = site.serve(&[ADA]).await;
        let token = server.log_in_as(ADA).await;
        Self { backend, site, server, token }
    }

    async fn post(&self, body: &str) -> Reply {
        self.server.post(&self.token, "Fleet", body).await
    }
}

fn site_with(descriptor: &str) -> Site {
    let site = Site::new();
    for name in ["Fleet.wsdl", "types/fleet.xsd"] {
        site.write(&format!("services/wsdl/{name}"), read_case(&format!("soap-backend/{name}")));
    }
    site.write("services/key.txt", "Basic b3duOmtleQ==\n");
    site.write("services/Fleet.toml", descriptor);
    site
}

fn envelope(body: &str) -> String {
    format!(
        "<s:Envelope xmlns:s='http://schemas.xmlsoap.org/soap/envelope/' xmlns:f='urn:fleet' \
         xmlns:xsi='http://www.w3.org/2001/XMLSchema-instance'><s:Body>{body}</s:Body></s:Envelope>"
    )
}

fn route_reply() -> String {
    envelope(&format!("<f:routeResponse><return>{ROUTE_XML}</return></f:routeResponse>"))
}

fn nil_reply() -> String {
    envelope("<f:routeResponse><return xsi:nil='true'/></f:routeResponse>")
}

fn fault(code: &str, text: &str, detail: &str) -> String {
    envelope(&format!(
        "<s:Fault><faultcode>s:{code}</faultcode><faultstring>{text}</faultstring>\
         <detail>{detail}</detail></s:Fault>"
    ))
}

#[tokio::test]
async fn a_json_call_goes_out_as_soap_and_its_reply_comes_back_as_json() {
    let fleet = Fleet::start("").await;

    for body in [
        r#"{"route":{"to":"C","from":"A"}}"#,
        r#"{"route":[{"from":"A"},{"to":"C"}]}"#,
        r#"{"route":[{"arg0":"A"},{"arg1":null},{"arg2":"C"}]}"#,
    ] {
        let reply = fleet.post(body).await;

        assert_eq!(reply.text, r#"{"response":{"owner":"Smith &amp; Sons","km":1.50}}"#);
        let (headers, xml) = fleet.backend.last();
        assert_has(&xml, "<from>A</from><to>C</to>");
        assert_eq!(headers["soapaction"], "\"urn:route\"");
    }
    fleet.backend.will_answer(200, &nil_reply());
    assert_eq!(fleet.post(ROUTE).await.text, r#"{"response":null}"#);
}

#[tokio::test]
async fn a_descriptor_chooses_the_binding_and_names_the_operation() {
    let park = "[operations.park]\nwsdl_operation = 'park.all'";
    for (settings, media_type) in
        [("", "text/xml"), ("wsdl_binding = 'Soap12'", "application/soap+xml")]
    {
        let fleet = Fleet::listing(settings, park).await;
        fleet.backend.will_answer(202, "");

        let reply = fleet.post(r#"{"park":{}}"#).await;

        assert_eq!((reply.status, &*reply.text), (202, ""));
        let (headers, _) = fleet.backend.last();
        assert_has(headers["content-type"].to_str().unwrap(), media_type);
        assert_eq!(headers["soapaction"], "\"urn:park\"");
    }
}

#[tokio::test]
async fn a_callers_text_stays_text() {
    let fleet = Fleet::start("").await;

    fleet.post(r#"{"route":{"from":"</from><to>&x;<![CDATA[]]>"}}"#).await.response();

    let escaped = "<from>&lt;/from&gt;&lt;to&gt;&amp;x;&lt;![CDATA[]]&gt;</from>";
    assert_has(&fleet.backend.last().1, escaped);
}

#[tokio::test]
async fn a_refused_request_reaches_no_backend() {
    let fleet = Fleet::listing("", &format!("{OPERATIONS}\nroles = ['ROLE_ADMIN']")).await;

    for (body, status, mention) in [
        (r#"{"route":{}}"#, 400, "from"),
        (r#"{"route":{"from":"A","colour":"red"}}"#, 400, "colour"),
        (r#"{"route":{"from":"A","seats":"many"}}"#, 400, "seats"),
        (r#"{"route":{"from":"A","seats":128}}"#, 422, "seats"),
        (r#"{"route":{"from":"A","to":"C","depot":1}}"#, 400, "depot"),
        (r#"{"route":{"from":"\u0000"}}"#, 422, "from"),
        (r#"{"sell":{}}"#, 400, "unknown operation"),
        (r#"{"park":{}}"#, 403, "ROLE_ADMIN"),
    ] {
        fleet.post(body).await.assert_fault(status, mention);
    }
    assert_eq!(fleet.server.post("", "Fleet", ROUTE).await.status, 401);
    assert_eq!(fleet.backend.calls(), 0);
}

#[tokio::test]
async fn a_reply_that_is_not_soap_gives_502() {
    let fleet = Fleet::start("").await;
    let whole = route_reply();

    for (status, body) in [
        (200, "<html><body>Tomcat</body></html>"),
        (404, "<html><body>Tomcat</body></html>"),
        (200, r#"{"response":"Tomcat"}"#),
        (200, ""),
        (200, whole.strip_suffix("</s:Envelope>").unwrap()),
        (200, &format!("<!DOCTYPE Envelope>{whole}")),
        (200, &format!("<!DOCTYPE a [<!ENTITY x 'Tomcat'>]>{}", whole.replace("Smith", "&x;"))),
    ] {
        fleet.backend.will_answer(status, body);

        let reply = fleet.post(ROUTE).await;

        reply.assert_fault(502, "without SOAP");
        assert_eq!(reply.code(), "OUTCOME_UNKNOWN");
        assert!(!reply.text.contains("Tomcat"), "{}", reply.text);
    }
}

#[tokio::test]
async fn a_soap_fault_becomes_a_fault_without_the_backends_address() {
    let fleet = Fleet::start("").await;
    let text = format!("no &lt;road&gt; at {}", fleet.backend.url);

    fleet.backend.will_answer(500, &fault("Client", &text, ""));
    fleet.post(ROUTE).await.assert_fault(400, "no &lt;road&gt; at [backend]");

    let detail = format!("<f:NoRoad>{ROUTE_XML}</f:NoRoad>");
    fleet.backend.will_answer(500, &fault("Server", "closed", &detail));
    let reply = fleet.post(ROUTE).await;
    reply.assert_fault(500, "closed");
    assert_has(&reply.text, r#""code":"NoRoad","data":{"owner":"Smith &amp; Sons","km":1.50}"#);
}

#[tokio::test]
async fn a_call_fails_over_and_neither_a_soap_fault_nor_bad_input_gains_a_code() {
    let backend = Backend::start().await;
    let refusing = tokio::net::TcpSocket::new_v4().unwrap();
    refusing.bind(([127, 0, 0, 1], 0).into()).unwrap();
    let urls = [&format!("http://{}", refusing.local_addr().unwrap()), &backend.url];
    let site = site_with(&format!("forward = {urls:?}\nwsdl = 'wsdl/Fleet.wsdl'\n{OPERATIONS}"));
    let server = site.serve(&[ADA]).await;
    let token = server.log_in_as(ADA).await;
    backend.will_answer(500, &fault("Server", "closed", ""));

    for (body, status) in [(ROUTE, 500), (r#"{"route":{"from":{"a":[]}}}"#, 400)] {
        let reply = server.post(&token, "Fleet", body).await;

        assert_eq!((reply.status, reply.code()), (status, Value::Null));
    }
    assert_eq!(backend.calls(), 1);
}

#[tokio::test]
async fn the_backend_never_gets_the_callers_token() {
    let sent_with = async |settings| {
        let fleet = Fleet::start(settings).await;
        fleet.post(ROUTE).await.response();
        let (headers, _) = fleet.backend.last();
        assert_eq!(headers["x-auth-email"], ADA);
        assert!(!format!("{headers:?}").contains(&fleet.token));
        headers.get("authorization").map(|value| value.to_str().unwrap().to_owned())
    };

    assert_eq!(sent_with("").await, None);
    assert_eq!(sent_with("authorization_file = 'key.txt'").await.unwrap(), "Basic b3duOmtleQ==");
    assert_has(&sent_with("identity = 'jwt'").await.unwrap(), "Bearer ey");
}

#[tokio::test]
async fn the_limits_of_a_descriptor_apply() {
    let fleet = Fleet::start("max_reply = 100\nrate_limit = '1/1h'").await;
    fleet.post(ROUTE).await.assert_fault(502, "more than 100 bytes");
    fleet.post(ROUTE).await.assert_fault(429, "too many calls");

    let fleet = Fleet::start("timeout = '1s'").await;
    *fleet.backend.reply.lock().unwrap() = None;
    fleet.post(ROUTE).await.assert_fault(504, "in time");
}

#[tokio::test]
async fn fields_are_selected_and_listed_headers_pass() {
    let fleet = Fleet::start("pass_headers = ['X-Depot']").await;
    let request = fleet.server.prepare(&fleet.token, "Fleet?fields=km", ROUTE);

    let reply = Reply::to(request.header("x-depot", "south").header("x-other", "1")).await;

    assert_eq!((&*reply.text, reply.header("x-depot")), (r#"{"response":{"km":1.50}}"#, "north"));
    let (headers, _) = fleet.backend.last();
    assert_eq!(headers["x-depot"], "south");
    assert!(!headers.contains_key("x-other"));
}

#[tokio::test]
async fn openapi_describes_the_listed_operations_with_examples_that_work() {
    let fleet =
        Fleet::listing("", &format!("{OPERATIONS}\ndescription = 'Parks every truck'")).await;

    let description = fleet.server.get("/openapi.json").await;

    assert!(
        !description.text.contains("x-alternative") && !description.text.contains("Fleet/sell")
    );
    let paths = &description.json()["paths"];
    assert_eq!(paths["/services/Fleet/park"]["post"]["summary"], "Parks every truck");
    let route = &paths["/services/Fleet/route"]["post"];
    assert_eq!(route["summary"], "Finds a route.");
    let example = &route["requestBody"]["content"]["application/json"]["example"];
    assert_eq!(example, &json!({ "route": { "from": "text", "seats": 1, "to": "text" } }));
    assert_eq!(fleet.post(&example.to_string()).await.status, 200);
}

#[tokio::test(flavor = "multi_thread")]
async fn an_agent_calls_an_operation_as_a_tool() {
    let Fleet { backend, server, token, site: _site } =
        Fleet::start("mcp = true\nmcp_plain_text = true").await;
    let route =
        async |input| mcp::call(&server, &token, "Fleet_route", input).await["result"].take();

    let listed = mcp::ask(&server, &token, "tools/list", json!({})).await;
    let tool = &listed["result"]["tools"][1];
    assert_eq!(tool["inputSchema"]["required"], json!(["from"]));
    assert_eq!(tool["outputSchema"].get("required"), None);

    let result = route(json!({ "from": "A", "depot": 7 })).await;
    assert_eq!(result["content"][0]["text"], r#"{"owner":"Smith & Sons","km":1.50}"#);
    assert_has(&backend.last().1, "<from>A</from><depot>7</depot>");

    backend.will_answer(200, &nil_reply());
    assert_eq!(route(json!({ "from": "A" })).await["structuredContent"], json!({}));

    backend.will_answer(500, &fault("Client", "no &lt;road&gt;", ""));
    let result = route(json!({ "from": "A" })).await;
    assert_eq!(
        (&result["isError"], &result["content"][0]["text"]),
        (&json!(true), &json!("no <road>"))
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn a_change_to_the_wsdl_or_to_an_import_takes_effect() {
    let fleet = Fleet::start("").await;
    let edit = |name: &str, old: &str, new: &str| {
        let text = read_case(&format!("soap-backend/{name}")).replace(old, new);
        fleet.site.write(&format!("services/wsdl/{name}"), text);
    };
    let renamed = r#"{"route":{"origin":"A"}}"#;
    assert_eq!(fleet.post(renamed).await.status, 400);

    edit("types/fleet.xsd", r#"name="from""#, r#"name="origin""#);
    eventually("the import is read again", async || fleet.post(renamed).await.status == 200).await;

    edit("Fleet.wsdl", "urn:route", "urn:plan");
    eventually("the WSDL is read again", async || {
        fleet.post(renamed).await.response();
        fleet.backend.last().0["soapaction"] == "\"urn:plan\""
    })
    .await;
}

#[tokio::test]
async fn a_descriptor_that_does_not_fit_its_wsdl_is_refused_with_the_reason() {
    let forward = "forward = 'http://127.0.0.1:1'";
    let soap = format!("{forward}\nwsdl = 'wsdl/Fleet.wsdl'");
    let route = "[operations.route]";
    let mut cases = vec![
        (format!("wsdl = 'wsdl/Fleet.wsdl'\n{route}"), "`wsdl` needs `forward`"),
        (format!("{forward}\nwsdl_binding = 'Soap11'\n{route}"), "`wsdl_binding` needs `wsdl`"),
        (format!("{forward}\n{route}\nwsdl_operation = 'a'"), "`wsdl_operation` needs `wsdl`"),
        (
            format!("{forward}\nwsdl = 'absent.wsdl'\n{route}"),
            "absent.wsdl: the WSDL cannot be read",
        ),
        (format!("{soap}\nwsdl_binding = 'Absent'\n{route}"), "Absent"),
        (format!("{soap}\n[operations.fly]"), "[operations.fly]: the WSDL has no operation fly"),
        (format!("{soap}\n[operations.legacy]"), "encoded"),
        (soap.clone(), "no operation is listed"),
    ];
    for key in ["stream = true", "arguments = 'any'", "definitions = {}"] {
        cases.push((format!("{soap}\n{key}\n{route}"), "does not go with `wsdl`"));
    }
    for key in ["stream = true", "argument_schemas = []", "reply_schema = {}", "in_only = true"] {
        cases.push((format!("{soap}\n{route}\n{key}"), "does not go with `wsdl`"));
    }
    for (descriptor, cause) in cases {
        site_with(&descriptor).run("service list").await.fails_with(cause);
    }
    site_with(&format!("{soap}\nenabled = false")).run("service list").await.succeeds();
}

#[tokio::test]
async fn a_wsdl_may_lie_outside_the_folder_and_each_of_its_files_may_have_4_mib() {
    let site =
        site_with("forward = 'http://127.0.0.1:1'\nwsdl = '../Fleet.wsdl'\n[operations.route]");
    site.write("Fleet.wsdl", read_case("soap-backend/Fleet.wsdl"));
    site.run("service list").await.fails_with("fleet.xsd cannot be read");

    let schema = read_case("soap-backend/types/fleet.xsd");
    let padded = |bytes: usize| schema.clone() + &" ".repeat(bytes - schema.len());
    site.write("types/fleet.xsd", padded(4 << 20));
    assert_has(&site.run("service list").await.succeeds(), "route");
    site.write("types/fleet.xsd", padded((4 << 20) + 1));
    site.run("service list").await.fails_with("larger than 4 MiB");
}
