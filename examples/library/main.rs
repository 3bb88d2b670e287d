//! A small SOAP service to put behind Axle: `cargo run --example library [ADDRESS]`.
//!
//! It stands in for an existing backend, so it uses nothing of Axle and has no login of its own.
//! It keeps its books in memory, and every loan is forgotten when it stops.

mod books;
mod soap;

use std::sync::Arc;

use books::Library;
use poem::http::StatusCode;
use poem::listener::{Acceptor, Listener, TcpListener};
use poem::web::Data;
use poem::{EndpointExt, Request, Response, Route, Server, get, handler};
use quick_xml::escape::escape;
use soap::{Call, ClientFault};

const DEFAULT_ADDRESS: &str = "127.0.0.1:9090";
const PATH: &str = "/services/Library";
const WSDL: &str = include_str!("Library.wsdl");

#[tokio::main]
async fn main() -> std::io::Result<()> {
    let address = std::env::args().nth(1).unwrap_or_else(|| DEFAULT_ADDRESS.to_owned());
    let acceptor = TcpListener::bind(address).into_acceptor().await?;
    for address in acceptor.local_addr().iter().filter_map(|address| address.as_socket_addr()) {
        eprintln!("The library's WSDL is at http://{address}{PATH}?wsdl");
    }

    let routes = Route::new().at(PATH, get(describe).post(answer));
    Server::new_with_acceptor(acceptor).run(routes.data(Arc::new(Library::new()))).await
}

/// Serves the WSDL, with the address at which the client reached this server.
#[handler]
fn describe(request: &Request) -> Response {
    if !request.uri().query().is_some_and(|query| query.eq_ignore_ascii_case("wsdl")) {
        return Response::builder()
            .status(StatusCode::BAD_REQUEST)
            .body("POST a SOAP 1.1 request here, or add ?wsdl to the URL.\n");
    }
    let host = request.header("Host").unwrap_or(DEFAULT_ADDRESS);
    xml_response(StatusCode::OK, WSDL.replace(DEFAULT_ADDRESS, &escape(host)))
}

/// Answers a SOAP request. SOAP 1.1 gives every fault the status 500.
#[handler]
fn answer(Data(library): Data<&Arc<Library>>, envelope: String) -> Response {
    match carry_out(library, &envelope) {
        Ok(reply) => xml_response(StatusCode::OK, reply),
        Err(fault) => xml_response(StatusCode::INTERNAL_SERVER_ERROR, fault.to_envelope()),
    }
}

fn carry_out(library: &Library, envelope: &str) -> Result<String, ClientFault> {
    let call = Call::parse(envelope)?;
    let books = match call.operation.as_str() {
        "findBooks" => library.find(call.parameter("author")?),
        "lendBook" => vec![library.lend(call.number("id")?)?],
        other => return Err(ClientFault(format!("there is no operation {other}"))),
    };
    Ok(call.reply(&books.iter().map(books::Book::to_xml).collect::<String>()))
}

fn xml_response(status: StatusCode, xml: String) -> Response {
    Response::builder().status(status).content_type("text/xml; charset=utf-8").body(xml)
}
