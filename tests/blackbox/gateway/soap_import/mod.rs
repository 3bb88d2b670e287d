//! `axle service import` on WSDLs and on archives that speak SOAP, with a mock as their server.

mod archives;
mod descriptors;
mod sources;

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
