//! `axle service import` on WSDLs and on archives that speak SOAP, with a mock as their server.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use poem::http::StatusCode;
use poem::listener::TcpAcceptor;
use poem::{Request, Response};
use tokio::net::TcpListener;

use crate::support::*;

const CREDENTIAL: &str = "Basic b3duOmtleQ==";
const ADDRESS: &str = "http://127.0.0.1:1/wrong/Fleet";
const STOCK_AXIS2_XML: &str = r#"<axisconfig><messageBuilders>
    <messageBuilder contentType="application/xml" class="a.XmlBuilder"/></messageBuilders></axisconfig>"#;
const SCHEMA: &str = r#"<schema xmlns="http://www.w3.org/2001/XMLSchema" targetNamespace="urn:types">
    <simpleType name="Text"><restriction base="string"/></simpleType></schema>"#;

/// A server that returns documents by path and query. Paths under `/private` need the credential,
/// and a document that is a URL becomes a redirect.
#[derive(Clone, Default)]
struct Mock {
    url: String,
    documents: Arc<Mutex<BTreeMap<String, String>>>,
    requests: Arc<Mutex<Vec<String>>>,
}

impl Mock {
    async fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let mock = Self { url, ..Self::default() };
        let served = mock.clone();
        let endpoint = poem::endpoint::make_sync(move |request| served.answer(&request));
        let acceptor = TcpAcceptor::from_tokio(listener).unwrap();
        tokio::spawn(poem::Server::new_with_acceptor(acceptor).run(endpoint));
        mock
    }

    /// Adds a document, and returns its URL.
    fn offer(&self, target: &str, document: impl Into<String>) -> String {
        self.documents.lock().unwrap().insert(target.to_owned(), document.into());
        format!("{}{target}", self.url)
    }

    fn requests(&self) -> Vec<String> {
        self.requests.lock().unwrap().clone()
    }

    fn answer(&self, request: &Request) -> Response {
        let target = request.uri().to_string();
        self.requests.lock().unwrap().push(target.clone());
        if target.starts_with("/private") && request.header("authorization") != Some(CREDENTIAL) {
            return StatusCode::UNAUTHORIZED.into();
        }
        match self.documents.lock().unwrap().get(&target) {
            Some(url) if url.starts_with("http") => {
                Response::builder().status(StatusCode::FOUND).header("location", url).finish()
            }
            Some(document) => document.clone().into(),
            None => StatusCode::NOT_FOUND.into(),
        }
    }
}

/// The parts of an rpc/literal WSDL for one service. An operation named `old` is rpc/encoded.
fn service(id: usize, name: &str, address: &str, operations: &[&str]) -> String {
    let mut declared = String::new();
    let mut bound = String::new();
    for operation in operations {
        let usage = if *operation == "old" { "encoded" } else { "literal" };
        let body = format!(r#"<soap:body use="{usage}" namespace="urn:fleet"/>"#);
        declared += &format!(
            r#"<operation name="{operation}"><input message="t:m"/><output message="t:m"/></operation>"#
        );
        bound += &format!(
            r#"<operation name="{operation}"><soap:operation soapAction=""/>
            <input>{body}</input><output>{body}</output></operation>"#
        );
    }
    format!(
        r#"<portType name="P{id}">{declared}</portType>
        <binding name="B{id}" type="t:P{id}">
          <soap:binding style="rpc" transport="http://schemas.xmlsoap.org/soap/http"/>{bound}</binding>
        <service name="{name}"><port name="p" binding="t:B{id}">
          <soap:address location="{address}"/></port></service>"#
    )
}

fn definitions(part_type: &str, content: &str) -> String {
    format!(
        r#"<definitions xmlns="http://schemas.xmlsoap.org/wsdl/" xmlns:t="urn:fleet"
          xmlns:soap="http://schemas.xmlsoap.org/wsdl/soap/" xmlns:types="urn:types"
          xmlns:xs="http://www.w3.org/2001/XMLSchema" targetNamespace="urn:fleet">
        <message name="m"><part name="text" type="{part_type}"/></message>{content}</definitions>"#
    )
}

fn wsdl(name: &str, operations: &[&str]) -> String {
    definitions("xs:string", &service(0, name, ADDRESS, operations))
}

/// A WSDL for `Fleet`, whose operation needs `SCHEMA` from this location.
fn importing(location: &str) -> String {
    let types = format!(
        r#"<types><xs:schema><xs:import namespace="urn:types" schemaLocation="{location}"/>
        </xs:schema></types>"#
    );
    definitions("types:Text", &(types + &service(0, "Fleet", ADDRESS, &["route"])))
}

fn text(site: &Site, name: &str) -> String {
    std::fs::read_to_string(site.path(&format!("services/{name}"))).unwrap()
}

fn descriptor(site: &Site, name: &str) -> Value {
    toml::from_str(&text(site, &format!("{name}.toml"))).unwrap()
}

/// Runs an import that must fail and write nothing, and returns its standard error.
async fn refusal(site: &Site, arguments: &str, cause: &str) -> String {
    let outcome = site.run(&format!("service import {arguments}")).await;
    let stderr = outcome.stderr.clone();
    outcome.fails_with(cause);
    assert!(!site.path("services").exists());
    stderr
}

/// Makes an unpacked WAR named `app` with one package, `a`.
fn soap_war(services_xml: &str) -> Site {
    let site = Site::new();
    site.write("app/WEB-INF/conf/axis2.xml", STOCK_AXIS2_XML);
    site.write("app/WEB-INF/services/a/META-INF/services.xml", services_xml);
    site
}

#[tokio::test]
async fn a_url_gives_a_descriptor_that_loads_without_the_backend() {
    let (site, mock) = (Site::new(), Mock::start().await);
    let url = mock.offer("/s/Fleet?wsdl", importing("Fleet?xsd=1"));
    mock.offer("/s/Fleet?xsd=1", SCHEMA);

    let report = site.run(&format!("service import {url}")).await.succeeds();

    let forward = format!("{}/s/Fleet", mock.url);
    assert_has(&report, &format!("with 1 operation: route\n  Calls go to {forward}\n"));
    assert_eq!(
        descriptor(&site, "Fleet"),
        json!({ "forward": forward, "wsdl": "wsdl/Fleet.wsdl", "operations": { "route": {} } })
    );
    assert_has(&text(&site, "Fleet.toml"), "\n#max_body = ");
    assert_has(&site.run("service list").await.succeeds(), &forward);
    assert_eq!(mock.requests(), ["/s/Fleet?wsdl", "/s/Fleet?xsd=1"]);
}

#[tokio::test]
async fn an_import_from_another_origin_is_named_and_not_fetched() {
    let (site, mock, other) = (Site::new(), Mock::start().await, Mock::start().await);
    let elsewhere = other.offer("/types.xsd", SCHEMA);
    let local = format!("file://{}", site.write("types.xsd", SCHEMA));

    refusal(&site, &mock.offer("/a?wsdl", importing(&elsewhere)), &elsewhere).await;
    refusal(&site, &mock.offer("/b?wsdl", importing(&local)), "types.xsd").await;
    site.write("fleet.wsdl", importing(&elsewhere));
    refusal(&site, "fleet.wsdl", &elsewhere).await;

    assert!(other.requests().is_empty());
}

#[tokio::test]
async fn the_credential_is_sent_for_the_wsdl_and_its_imports() {
    let (site, mock) = (Site::new(), Mock::start().await);
    let url = mock.offer("/private/Fleet?wsdl", importing("types.xsd"));
    mock.offer("/private/types.xsd", SCHEMA);
    let key = site.write("key.txt", format!("{CREDENTIAL}\n"));

    refusal(&site, &url, "--authorization-file").await;
    site.run(&format!("service import {url} --authorization-file key.txt")).await.succeeds();

    assert_eq!(descriptor(&site, "Fleet")["authorization_file"], key);
}

#[tokio::test]
async fn a_redirect_is_not_followed() {
    let (site, mock, other) = (Site::new(), Mock::start().await, Mock::start().await);
    let url = mock.offer("/Fleet?wsdl", other.offer("/Fleet?wsdl", wsdl("Fleet", &["route"])));

    refusal(&site, &url, "redirects are not followed").await;

    assert!(other.requests().is_empty());
}

#[tokio::test]
async fn a_document_that_is_too_large_or_no_wsdl_gets_a_clear_error() {
    let (site, mock) = (Site::new(), Mock::start().await);
    for number in 0..200 {
        let include = format!(r#"<include schemaLocation="{}.xsd"/><simpleType"#, number + 1);
        mock.offer(&format!("/{number}.xsd"), SCHEMA.replacen("<simpleType", &include, 1));
    }
    for (document, cause) in [
        (" ".repeat(5 << 20), "larger than 4 MiB"),
        (importing("0.xsd"), "over 100 files"),
        (importing("absent.xsd"), "absent.xsd cannot be read: the server answered 404"),
        ("<a>".repeat(100_000), "nested too deeply"),
        ("<!DOCTYPE a [<!ENTITY b 'c'>]><a>&b;</a>".to_owned(), "entities"),
        ("<html/>".to_owned(), "neither a WSDL nor a schema"),
    ] {
        refusal(&site, &mock.offer("/Fleet?wsdl", document), cause).await;
    }
    assert!(!mock.requests().contains(&"/100.xsd".to_owned()));
}

#[tokio::test]
async fn a_failed_download_suggests_the_wsdl_query_only_for_a_given_url_without_a_query() {
    let (site, mock) = (Site::new(), Mock::start().await);

    refusal(&site, &format!("{}/Absent", mock.url), "add ?wsdl").await;

    let with_query = format!("{}/Absent?wsdl", mock.url);
    let with_absent_import = mock.offer("/fleet.wsdl", importing("absent.xsd"));
    for url in [with_query, with_absent_import] {
        let stderr = refusal(&site, &url, "404").await;
        assert!(!stderr.contains("add ?wsdl"), "{stderr}");
    }
}

#[tokio::test]
async fn no_error_quotes_a_password() {
    let (site, mock) = (Site::new(), Mock::start().await);
    let host = mock.url.trim_start_matches("http://");
    site.write("fleet.wsdl", wsdl("Fleet", &["route"]));
    let address = "http://ada:hunter2@127.0.0.1:1/";
    site.write("own.wsdl", wsdl("Fleet", &["route"]).replace(ADDRESS, address));

    for (arguments, cause) in [
        (format!("http://ada:hunter2@{host}/a?wsdl"), "--authorization-file"),
        (format!("htp://ada:hunter2@{host}/a?wsdl"), "http://"),
        (format!("ada:hunter2@{host}/a"), "http://"),
        (format!("http://{host}/a?wsdl&key=hunter2"), "404"),
        (format!("fleet.wsdl --endpoint http://ada:hunter2@{host}"), "--endpoint"),
        (format!("fleet.wsdl --endpoint ada:hunter2@{host}"), "--endpoint"),
        (format!("fleet.wsdl --backend http://ada:hunter2@{host}"), "--backend"),
        ("own.wsdl".to_owned(), "--endpoint"),
    ] {
        let stderr = refusal(&site, &arguments, cause).await;

        assert!(!stderr.contains("hunter2"), "{stderr}");
    }
}

#[tokio::test]
async fn a_file_is_recognised_by_its_content_and_called_at_its_address() {
    let site = Site::new();
    let utf16 = format!("\u{feff}\n{}", importing("types/t.xsd"));
    site.write("saved.txt", Vec::from_iter(utf16.encode_utf16().flat_map(u16::to_le_bytes)));
    site.write("types/t.xsd", SCHEMA);

    site.run("service import saved.txt").await.succeeds();

    assert_eq!(descriptor(&site, "Fleet")["forward"], ADDRESS);
    assert_has(&text(&site, "wsdl/Fleet.1.xsd"), "urn:types");
}

#[tokio::test]
async fn an_endpoint_replaces_an_address_that_cannot_be_called() {
    for address in ["", "REPLACE_WITH_ACTUAL_URL", "jms:/queue"] {
        let site = Site::new();
        site.write("a.wsdl", wsdl("Fleet", &["route"]).replace(ADDRESS, address));

        refusal(&site, "a.wsdl", "--endpoint").await;
        let import = "service import a.wsdl --endpoint http://127.0.0.1:1/x?key=hunter2";
        let report = site.run(import).await.succeeds();

        assert_eq!(descriptor(&site, "Fleet")["forward"], "http://127.0.0.1:1/x?key=hunter2");
        assert!(!report.contains("hunter2"));
    }
}

#[tokio::test]
async fn a_url_without_a_query_gets_a_warning_unless_an_endpoint_is_given() {
    let (site, mock) = (Site::new(), Mock::start().await);
    let import = format!("service import {}", mock.offer("/a.wsdl", wsdl("Fleet", &["route"])));

    assert_has(&site.run(&import).await.stderr, "--endpoint");
    let outcome = site.run(&format!("{import} --force --endpoint http://127.0.0.1:1/x")).await;

    assert_eq!(outcome.stderr, "");
    assert_eq!(descriptor(&site, "Fleet")["forward"], "http://127.0.0.1:1/x");
}

#[tokio::test]
async fn several_services_get_a_descriptor_and_an_endpoint_each() {
    let (site, mock) = (Site::new(), Mock::start().await);
    let services = [
        service(0, "Fleet", ADDRESS, &["route"]),
        service(1, "Depot", "http://127.0.0.1:1/wrong/Yard", &["park"]),
        service(2, "Legacy", "http://127.0.0.1:1/wrong/Legacy", &["old"]),
    ];
    let url = mock.offer("/s/Fleet?wsdl", definitions("xs:string", &services.concat()));

    refusal(&site, &format!("{url} --name Cars"), "write OLD=Cars").await;
    refusal(&site, &format!("{url} --name Fleet=depot"), "two services would be named").await;
    refusal(&site, &format!("{url} --name Fleet=a --name Fleet=b"), "renamed twice").await;
    let outcome = site.run(&format!("service import {url} --name Depot=Garage")).await;

    assert_has(&outcome.stderr, "Legacy: it is left out, because none of its operations");
    outcome.succeeds();
    assert_eq!(descriptor(&site, "Fleet")["forward"], format!("{}/s/Fleet", mock.url));
    assert_eq!(descriptor(&site, "Garage")["forward"], format!("{}/s/Yard", mock.url));
    assert_eq!(descriptor(&site, "Garage")["wsdl_binding"], "B1");
    assert!(!site.path("services/Legacy.toml").exists());
    assert_has(&site.run("service list").await.succeeds(), "park");
}

#[tokio::test]
async fn names_that_axle_does_not_allow_are_changed_and_reported() {
    let site = Site::new();
    site.write("a.wsdl", wsdl("../fleet.v2", &["get.all", "get_all"]));

    let report = site.run("service import a.wsdl").await.succeeds();

    assert_has(&report, "Renamed the service ../fleet.v2 to fleet_v2");
    assert_has(&report, "Renamed the operation get.all to get_all_2");
    assert_eq!(
        descriptor(&site, "fleet_v2")["operations"],
        json!({ "get_all_2": { "wsdl_operation": "get.all" }, "get_all": {} })
    );
    assert_has(&site.run("service list").await.succeeds(), "get_all_2");
}

#[tokio::test]
async fn a_wsdl_with_a_reserved_name_needs_another() {
    let site = Site::new();
    site.write("a.wsdl", wsdl("LoginService", &["route"]));

    refusal(&site, "a.wsdl", "--name").await;
    refusal(&site, "a.wsdl --name testws", "Axle's own").await;
    refusal(&site, "a.wsdl --name ../up", "cannot name a service").await;
    refusal(&site, "a.wsdl --name Other=Legacy", "the services are LoginService").await;
    site.run("service import a.wsdl --name Legacy").await.succeeds();

    assert_eq!(descriptor(&site, "Legacy")["wsdl"], "wsdl/Legacy.wsdl");
}

#[tokio::test]
async fn a_renamed_service_of_an_archive_keeps_its_url() {
    let site = Site::new();
    let group = r#"<serviceGroup><service name="loginService"><operation name="x"/></service>
        <service name="orders"><operation name="x"/></service></serviceGroup>"#;
    site.write("aar/META-INF/services.xml", group);
    let import = "service import aar --backend http://127.0.0.1:1";

    assert_has(&site.run(import).await.stderr, "--name");
    site.run(&format!("{import} --name legacy")).await.succeeds();

    assert_eq!(descriptor(&site, "legacy")["forward"], "http://127.0.0.1:1/services/loginService");
}

#[tokio::test]
async fn mcp_offers_each_operation_whose_tool_name_fits() {
    let site = Site::new();
    let (fits, too_long) = ("a".repeat(58), "a".repeat(59));
    site.write("a.wsdl", wsdl("F", &[&fits, &too_long]));
    let operations = format!(r#"<operation name="{fits}"/><operation name="{too_long}"/>"#);
    site.write("aar/META-INF/services.xml", format!("<service>{operations}</service>"));

    for (source, name) in [("a.wsdl", "Fleet"), ("aar --backend http://127.0.0.1:1", "Depot")] {
        let outcome = site.run(&format!("service import {source} --mcp --name {name}")).await;

        assert_has(&outcome.stderr, &format!("{too_long}: its name is too long for a tool"));
        let written = descriptor(&site, name);
        assert_eq!([&written["mcp"], &written["mcp_plain_text"]], [true, true]);
        assert_eq!(written["operations"], json!({ &fits: {}, &too_long: { "mcp": false } }));
    }
    site.run("service list").await.succeeds();
}

#[tokio::test]
async fn a_wsdl_is_saved_once_unless_forced() {
    let site = Site::new();
    site.write("a.wsdl", wsdl("Fleet", &["first"]));

    assert_has(&site.run("service import a.wsdl --dry-run").await.succeeds(), "Would write");
    assert!(!site.path("services").exists());
    site.run("service import a.wsdl").await.succeeds();
    site.write("a.wsdl", wsdl("Fleet", &["second"]));
    assert_has(&site.run("service import a.wsdl").await.succeeds(), "another name, use --name");
    assert_has(&text(&site, "wsdl/Fleet.wsdl"), "first");
    site.run("service import a.wsdl --force").await.succeeds();
    assert_has(&text(&site, "wsdl/Fleet.wsdl"), "second");

    std::fs::rename(site.path("services/Fleet.toml"), site.path("services/Old.toml")).unwrap();
    site.write("a.wsdl", wsdl("Fleet", &["third"]));
    site.run("service import a.wsdl").await.fails_with("Old.toml");
    assert_has(&text(&site, "wsdl/Fleet.wsdl"), "second");
}

#[tokio::test]
async fn no_descriptor_is_written_if_its_wsdl_cannot_be() {
    let site = Site::new();
    site.write("a.wsdl", wsdl("Fleet", &["route"]));
    site.write("services/wsdl", "This file is in the folder's way.");

    site.run("service import a.wsdl").await.fails_with("Fleet.wsdl");

    assert_eq!(site.path("services").read_dir().unwrap().count(), 1);
}

#[tokio::test]
async fn a_security_policy_disables_the_service() {
    let site = Site::new();
    let policy = r#"<p:Policy xmlns:p="http://schemas.xmlsoap.org/ws/2004/09/policy">
        <s:SignedSupportingTokens xmlns:s="http://schemas.xmlsoap.org/ws/2005/07/securitypolicy"/>
        </p:Policy><soap:binding"#;
    site.write("a.wsdl", wsdl("Fleet", &["route"]).replace("<soap:binding", policy));

    let outcome = site.run("service import a.wsdl").await;

    assert_has(&outcome.stderr, "it is disabled, because");
    assert_has(&outcome.stderr, "policy");
    assert_eq!(descriptor(&site, "Fleet")["enabled"], false);
}

#[tokio::test]
async fn an_operation_that_cannot_be_mapped_is_left_out_and_one_must_remain() {
    let site = Site::new();
    site.write("none.wsdl", wsdl("Fleet", &[]));
    site.write("old.wsdl", wsdl("Fleet", &["old"]));
    site.write("both.wsdl", wsdl("Fleet", &["old", "route"]));

    refusal(&site, "none.wsdl", "no operation").await;
    refusal(&site, "old.wsdl", "encoded").await;
    let report = site.run("service import both.wsdl").await.succeeds();

    assert_has(&report, "Left out old: ");
    assert_eq!(descriptor(&site, "Fleet")["operations"], json!({ "route": {} }));
}

#[tokio::test]
async fn a_flag_for_the_other_kind_of_input_is_refused() {
    let (site, mock) = (soap_war("<service/>"), Mock::start().await);
    let url = &mock.url;
    site.write("a.wsdl", wsdl("Fleet", &["route"]));

    refusal(&site, "app", "an archive needs --backend").await;
    refusal(&site, &format!("app --backend {url} --endpoint {url}"), "is for a WSDL").await;
    refusal(&site, &format!("a.wsdl --backend {url}"), "is for an archive").await;
    refusal(&site, &format!("{url}?wsdl --backend {url}"), "is for an archive").await;

    assert!(mock.requests().is_empty());
}

#[tokio::test]
async fn a_soap_war_takes_each_wsdl_from_the_archive_or_else_from_the_backend() {
    let site = soap_war(
        r#"<serviceGroup><service name="Fleet"/><service name="Lost"/>
        <service name="Depot"><operation name="absent"/>
          <excludeOperations><operation>wipe</operation></excludeOperations></service>
        <service name="Vault"><module ref="rampart"/></service></serviceGroup>"#,
    );
    site.write("app/WEB-INF/services/a/META-INF/any name.wsdl", importing("../my types.xsd"));
    site.write("app/WEB-INF/services/a/my types.xsd", SCHEMA);
    site.write("key.txt", CREDENTIAL);
    let mock = Mock::start().await;
    mock.offer("/private/services/Depot?wsdl", wsdl("Depot", &["park", "wipe"]));
    mock.offer("/private/services/Vault?wsdl", wsdl("Vault", &["open"]));
    let backend = format!("{}/private", mock.url);

    let import = format!("service import app --backend {backend} --authorization-file key.txt");
    let outcome = site.run(&format!("{import} --name Depot=Yard")).await;

    assert_has(&outcome.stderr, "Lost: it is disabled, because it speaks SOAP");
    assert_has(&outcome.stderr, "404");
    assert_has(&outcome.stderr, "Vault: it is disabled, because its access rule");
    assert_has(&outcome.succeeds(), "Left out wipe: services.xml excludes it");
    for (name, operations, enabled) in [
        ("Fleet", json!({ "route": {} }), Value::Null),
        ("Yard", json!({ "park": {} }), Value::Null),
        ("Vault", json!({ "open": {} }), json!(false)),
        ("Lost", Value::Null, json!(false)),
    ] {
        let written = descriptor(&site, name);
        assert_eq!([&written["operations"], &written["enabled"]], [&operations, &enabled]);
        assert_eq!(written.get("encode_output"), None);
    }
    assert_eq!(descriptor(&site, "Yard")["forward"], format!("{backend}/services/Depot"));
    assert!(!mock.requests().iter().any(|target| target.contains("Fleet")));
    assert_has(&site.run("service list").await.succeeds(), "park");
}

#[tokio::test]
async fn a_wsdl_in_an_archive_cannot_import_a_file_outside_it() {
    let (site, mock) = (soap_war(r#"<service name="Fleet"/>"#), Mock::start().await);
    site.write("app/WEB-INF/services/types.xsd", SCHEMA);
    for location in ["../../types.xsd", "..%2F..%2Ftypes.xsd"] {
        site.write("app/WEB-INF/services/a/META-INF/Fleet.wsdl", importing(location));

        let outcome = site.run(&format!("service import app --force --backend {}", mock.url)).await;

        assert_has(&outcome.stderr, "Fleet.wsdl is not used");
        assert_eq!(descriptor(&site, "Fleet")["enabled"], false);
    }
}

#[tokio::test]
async fn an_archive_is_json_if_it_has_a_json_builder_or_no_axis2_xml() {
    let site = soap_war(
        r#"<service><operation name="x"><parameter name="mcpReadOnly">true</parameter></operation>
        </service>"#,
    );
    let mock = Mock::start().await;
    let import = format!("service import app --force --backend {}", mock.url);
    let axis2_xml =
        site.write("app/WEB-INF/conf/axis2.xml", STOCK_AXIS2_XML.replace("/xml", "/json"));

    assert!(!site.run(&import).await.stderr.contains("?wsdl"));
    let with_builder = descriptor(&site, "a");
    std::fs::remove_file(axis2_xml).unwrap();
    assert_has(&site.run(&import).await.stderr, "?wsdl");

    assert_eq!(descriptor(&site, "a"), with_builder);
    assert_eq!(with_builder["encode_output"], "once");
    let tool = json!({ "mcp": true, "mcp_plain_text": true, "read_only": true });
    assert_eq!(with_builder["operations"]["x"], tool);
    assert!(mock.requests().is_empty());
}
