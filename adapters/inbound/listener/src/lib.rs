//! Accepts connections for a poem endpoint.
//!
//! poem's own server sets no deadline for the headers and no `TCP_NODELAY`, and retries a failed
//! `accept` without a pause, so hyper is driven from here instead.

mod activity;
mod connection;
mod connections;
mod limiter;
mod stream_deadline;
#[cfg(test)]
mod tests;
mod tls;
mod tracked_body;

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use connection::Connection;
use connections::Connections;
use limiter::ConnectionLimiter;
use poem::Endpoint;
pub use tls::{Tls, TlsError, TlsFiles};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::time::sleep;
use tokio_util::sync::CancellationToken;

const BACKLOG: u32 = 4096;

/// The pause after a failed `accept`, which most often means that file descriptors have run out.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

/// An HTTP server that is bound to its port.
pub struct Server {
    listener: TcpListener,
    address: SocketAddr,
    tls: Option<Arc<Tls>>,
    limits: ConnectionLimits,
}

/// The limits on how many connections stay open, and on how long one may be idle.
#[derive(Clone, Copy)]
pub struct ConnectionLimits {
    pub max_connections: usize,
    pub idle_timeout: Duration,
}

impl Server {
    pub fn bind(
        address: SocketAddr,
        tls: Option<Tls>,
        limits: ConnectionLimits,
    ) -> io::Result<Self> {
        let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        // On Windows, `SO_REUSEADDR` would let two servers bind one port.
        socket.set_reuseaddr(cfg!(unix))?;
        socket.bind(address)?;
        let listener = socket.listen(BACKLOG)?;
        let address = listener.local_addr()?;
        let tls = tls.map(Arc::new);
        Ok(Self { listener, address, tls, limits })
    }

    /// Returns the address that is bound, which has the chosen port if port 0 was asked for.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Returns the scheme, address and port, as in `http://127.0.0.1:8080`.
    pub fn origin(&self) -> String {
        format!("{}://{}", if self.tls.is_some() { "https" } else { "http" }, self.address)
    }

    /// Serves until `stop` is cancelled, and then waits up to `grace` for the calls in flight.
    pub async fn serve(
        self,
        endpoint: impl Endpoint + 'static,
        stop: CancellationToken,
        grace: Duration,
    ) {
        let endpoint = Arc::new(endpoint);
        let mut connections = Connections::default();
        let limiter = ConnectionLimiter::new(self.limits.max_connections);
        let accept = async {
            loop {
                let (stream, peer) = self.accept().await;
                let stop = stop.child_token();
                let permit = limiter.acquire(stop.clone()).await;
                let connection = Connection {
                    endpoint: endpoint.clone(),
                    local: self.address,
                    peer,
                    activity: permit.activity.clone(),
                    idle_timeout: self.limits.idle_timeout,
                    stop,
                };
                let tls = self.tls.clone();
                connections.spawn(async move {
                    connection.serve(stream, tls).await;
                    drop(permit);
                });
            }
        };
        let reload_tls = async {
            if let Some(tls) = &self.tls {
                tls.watch_files().await;
            }
        };
        stop.run_until_cancelled(async { tokio::join!(accept, reload_tls) }).await;

        drop(self.listener);
        connections.finish(grace).await;
    }

    /// Waits for the next connection. It retries after an error, and logs only the first one.
    async fn accept(&self) -> (TcpStream, SocketAddr) {
        let mut is_reported = false;
        loop {
            match self.listener.accept().await {
                Ok(accepted) => return accepted,
                Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => {}
                Err(error) => {
                    if !is_reported {
                        is_reported = true;
                        tracing::error!(cause = %error, "cannot accept connections");
                    }
                    sleep(ACCEPT_PAUSE).await;
                }
            }
        }
    }
}
