//! The most that poem can do: read the body and return constant bytes. Takes an address.

use poem::listener::TcpListener;
use poem::{Request, Response, Server};

const REPLY: &str = include_str!("../cases/guide/test.response").trim_ascii_end();

#[tokio::main]
async fn main() -> std::io::Result<()> {
    let address = std::env::args().nth(1).unwrap_or_default();
    let endpoint = poem::endpoint::make(|mut request: Request| async move {
        request.take_body().into_bytes().await?;
        Ok::<_, poem::Error>(Response::builder().content_type("application/json").body(REPLY))
    });
    Server::new(TcpListener::bind(address)).run(endpoint).await
}
