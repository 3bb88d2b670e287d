//! Accepts connections for a poem endpoint.
//!
//! poem's own server sets no deadline for the headers and no `TCP_NODELAY`, and retries a failed
//! `accept` without a pause, so hyper is driven from here instead.

mod activity;
mod connection;
mod room;
mod sending;
mod tls;

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use connection::Connection;
use poem::Endpoint;
use room::Room;
pub use tls::{Tls, TlsError, TlsFiles};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

const BACKLOG: u32 = 4096;

/// The pause after a failed `accept`, which most often means that file descriptors have run out.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

/// A bound port.
pub struct Server {
    listener: TcpListener,
    address: SocketAddr,
    tls: Option<Arc<Tls>>,
    limits: ConnectionLimits,
}

/// How many connections are kept, and for how long without a call.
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
        // On Windows this would let two servers take one port.
        socket.set_reuseaddr(cfg!(unix))?;
        socket.bind(address)?;
        let listener = socket.listen(BACKLOG)?;
        let (address, tls) = (listener.local_addr()?, tls.map(Arc::new));
        Ok(Self { listener, address, tls, limits })
    }

    /// The scheme, address and port, as in `http://127.0.0.1:8080`.
    pub fn origin(&self) -> String {
        format!("{}://{}", if self.tls.is_some() { "https" } else { "http" }, self.address)
    }

    /// Serves until `stop` is cancelled, then gives the calls under way `grace` to finish.
    pub async fn serve(
        self,
        endpoint: impl Endpoint + 'static,
        stop: CancellationToken,
        grace: Duration,
    ) {
        let endpoint = Arc::new(endpoint);
        let connections = TaskTracker::new();
        let room = Room::new(self.limits.max_connections);
        let accept = async {
            loop {
                let (stream, peer) = self.accept().await;
                let (endpoint, stop) = (endpoint.clone(), stop.child_token());
                let place = room.enter(stop.clone()).await;
                let (activity, idle_timeout) = (place.activity.clone(), self.limits.idle_timeout);
                let connection = Connection {
                    endpoint,
                    local: self.address,
                    peer,
                    activity,
                    idle_timeout,
                    stop,
                };
                let tls = self.tls.clone();
                connections.spawn(async move {
                    connection.serve(stream, tls).await;
                    drop(place);
                });
            }
        };
        let renew = async {
            if let Some(tls) = &self.tls {
                tls.follow_files().await;
            }
        };
        stop.run_until_cancelled(async { tokio::join!(accept, renew) }).await;

        drop(self.listener);
        connections.close();
        if timeout(grace, connections.wait()).await.is_err() {
            tracing::warn!(connections = connections.len(), "stopping with calls still under way");
        }
    }

    async fn accept(&self) -> (TcpStream, SocketAddr) {
        let mut is_reported = false;
        loop {
            match self.listener.accept().await {
                Ok(accepted) => return accepted,
                Err(error) if error.kind() == io::ErrorKind::ConnectionAborted => {}
                Err(error) => {
                    if !std::mem::replace(&mut is_reported, true) {
                        tracing::error!(cause = %error, "cannot accept connections");
                    }
                    sleep(ACCEPT_PAUSE).await;
                }
            }
        }
    }
}
