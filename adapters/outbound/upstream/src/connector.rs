//! Opens a connection to a URL: resolves its name, and tries its IP addresses in turn.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::BoxFuture;
use parking_lot::Mutex;
use rustls::pki_types::ServerName;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite};
use tokio::net::TcpStream;
use tokio::time::timeout;
use tokio_rustls::TlsConnector;

use crate::TlsFiles;
use crate::address::Origin;
use crate::error::ConnectError;
use crate::socket::{TrackedSocket, Writes};

/// How long a check waits after a TLS handshake. In TLS 1.3, a server refuses a client's
/// certificate only after the client has finished its part.
const REFUSAL_WAIT: Duration = Duration::from_millis(500);

/// Opens connections. It ignores proxy variables.
pub struct Connector {
    /// The limit for resolving a name, and then for each IP address, with its TLS handshake.
    timeout: Duration,
    /// The TLS settings, or `None` if no URL is https.
    tls: Option<TlsConnector>,
    pub(crate) resolver: Box<dyn Resolver>,
}

pub(crate) trait Resolver: Send + Sync {
    fn resolve<'a>(&'a self, origin: &'a Origin) -> BoxFuture<'a, io::Result<Vec<SocketAddr>>>;
}

struct SystemResolver;

/// A socket, with or without TLS.
pub(crate) trait Io: AsyncRead + AsyncWrite + Send + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Unpin> Io for T {}

/// An open connection that has not spoken HTTP yet.
pub(crate) struct Transport {
    pub(crate) io: Box<dyn Io>,
    pub(crate) writes: Arc<Writes>,
}

/// The IP addresses of a name, in the order in which they are tried. The first stays first until it
/// fails or leaves the name, so that a session's calls reach one server.
#[derive(Default)]
pub(crate) struct FailoverOrder(Mutex<Vec<SocketAddr>>);

impl Connector {
    /// `tls` is needed if any URL is https.
    pub fn new(timeout: Duration, tls: Option<TlsFiles<'_>>) -> Result<Self, String> {
        let tls = tls.map(TlsFiles::client_config).transpose()?.map(TlsConnector::from);
        Ok(Self { timeout, tls, resolver: Box::new(SystemResolver) })
    }

    /// Returns the first connection that succeeds, or else the error of the first IP address.
    pub(crate) async fn connect(
        &self,
        origin: &Origin,
        order: &FailoverOrder,
    ) -> Result<Transport, ConnectError> {
        let mut first_error = None;
        for address in self.resolve(origin, order).await? {
            let error = match timeout(self.timeout, self.open(origin, address)).await {
                Ok(Ok(transport)) => return Ok(transport),
                Ok(Err(error)) => ConnectError::new(&error),
                Err(_) => ConnectError::Timeout(self.timeout),
            };
            if matches!(error, ConnectError::OutOfFiles) {
                return Err(error);
            }
            order.demote(address);
            first_error.get_or_insert(error);
        }
        Err(first_error.unwrap_or_else(|| ConnectError::Other("its name has no address".into())))
    }

    /// Connects and sends nothing.
    pub(crate) async fn check(&self, origin: &Origin) -> Result<(), ConnectError> {
        let mut transport = self.connect(origin, &FailoverOrder::default()).await?;
        if origin.is_https
            && let Ok(Err(error)) = timeout(REFUSAL_WAIT, transport.io.read_u8()).await
        {
            return Err(ConnectError::new(&error));
        }
        Ok(())
    }

    async fn resolve(
        &self,
        origin: &Origin,
        order: &FailoverOrder,
    ) -> Result<Vec<SocketAddr>, ConnectError> {
        match timeout(self.timeout, self.resolver.resolve(origin)).await {
            Ok(Ok(found)) => Ok(order.update(found)),
            Ok(Err(error)) => Err(match ConnectError::new(&error) {
                ConnectError::OutOfFiles => ConnectError::OutOfFiles,
                _ => ConnectError::Lookup(error),
            }),
            // One lost DNS packet takes seconds, so the last answer stands in for a late one.
            Err(_) => {
                let known = order.0.lock().clone();
                if known.is_empty() {
                    return Err(ConnectError::LookupTimeout(self.timeout));
                }
                Ok(known)
            }
        }
    }

    async fn open(&self, origin: &Origin, address: SocketAddr) -> io::Result<Transport> {
        let tcp = TcpStream::connect(address).await?;
        tcp.set_nodelay(true)?;
        let writes = Arc::<Writes>::default();
        let socket = TrackedSocket { tcp, writes: writes.clone() };
        if !origin.is_https {
            return Ok(Transport { io: Box::new(socket), writes });
        }
        let tls = self.tls.as_ref().ok_or_else(|| io::Error::other("TLS is not set up"))?;
        let name = ServerName::try_from(origin.host.clone()).map_err(io::Error::other)?;
        Ok(Transport { io: Box::new(tls.connect(name, socket).await?), writes })
    }
}

impl Resolver for SystemResolver {
    fn resolve<'a>(&'a self, origin: &'a Origin) -> BoxFuture<'a, io::Result<Vec<SocketAddr>>> {
        Box::pin(async {
            Ok(tokio::net::lookup_host((origin.host.as_str(), origin.port)).await?.collect())
        })
    }
}

impl FailoverOrder {
    /// Takes a new answer from DNS, and returns the order. The addresses are sorted, because DNS
    /// servers rotate them.
    fn update(&self, mut found: Vec<SocketAddr>) -> Vec<SocketAddr> {
        found.sort_unstable();
        found.dedup();
        let mut order = self.0.lock();
        let first = found.iter().position(|address| Some(address) == order.first());
        found.rotate_left(first.unwrap_or(0));
        order.clone_from(&found);
        found
    }

    /// Moves an address that failed to the end, unless another call has done so.
    fn demote(&self, failed: SocketAddr) {
        let mut order = self.0.lock();
        if order.first() == Some(&failed) {
            order.rotate_left(1);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_address_stays_first_until_it_fails_or_leaves_the_name() {
        let [a, b, c] = [1, 2, 3].map(|last| SocketAddr::from(([127, 0, 0, last], 80)));
        let order = FailoverOrder::default();

        assert_eq!(order.update(vec![c, b]), [b, c]);
        assert_eq!(order.update(vec![c, a, b]), [b, c, a]);
        order.demote(b);
        order.demote(b);
        assert_eq!(order.update(vec![a, b, c]), [c, a, b]);
        assert_eq!(order.update(vec![b, a]), [a, b]);
    }
}
