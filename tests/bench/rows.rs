//! Answers with 1 MB of typed rows: as Axle's command line, or after `poem ADDRESS` through
//! poem-openapi's own `Json`.

use std::process::ExitCode;

use axle::{Axle, Call, Fault, Operation, Service};
use poem::listener::TcpListener;
use poem::{Request, Server};
use poem_openapi::Object;
use poem_openapi::payload::Json;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const ROWS: u32 = 7000;

#[derive(Object)]
struct Filter {
    customer: u32,
}

#[derive(Object)]
#[oai(rename_all = "camelCase")]
struct Row {
    id: u32,
    sku: String,
    name: String,
    price: f64,
    quantity: u32,
    in_stock: bool,
    updated: String,
}

fn rows() -> Vec<Row> {
    let row = |n| Row {
        id: 100_000 + n,
        sku: "SKU-00012345".to_owned(),
        name: if n % 10 == 0 { "Fish & chips" } else { "Bread and butter" }.to_owned(),
        price: f64::from(n * 37 % 10_000) / 100.0,
        quantity: n * 13 % 500,
        in_stock: n % 3 > 0,
        updated: "2026-01-02T09:30:00Z".to_owned(),
    };
    (0..ROWS).map(row).collect()
}

async fn list(_: Call, _: Filter) -> Result<Vec<Row>, Fault> {
    Ok(rows())
}

#[tokio::main]
async fn serve_with_poem(address: String) -> std::io::Result<()> {
    let endpoint = poem::endpoint::make(|mut request: Request| async move {
        request.take_body().into_bytes().await?;
        Ok::<_, poem::Error>(Json(rows()))
    });
    Server::new(TcpListener::bind(address)).run(endpoint).await
}

fn main() -> std::io::Result<ExitCode> {
    match &Vec::from_iter(std::env::args())[..] {
        [_, mode, address] if mode == "poem" => {
            serve_with_poem(address.clone()).map(|()| ExitCode::SUCCESS)
        }
        _ => {
            let orders = Service::new("orders").operation(Operation::new("doList", list));
            Ok(Axle::new().service(orders).run())
        }
    }
}
