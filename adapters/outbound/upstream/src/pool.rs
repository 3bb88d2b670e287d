//! A pooled client for one backend. It follows no redirect and ignores proxy variables.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use http_body_util::Full;
use hyper_rustls::{HttpsConnector, HttpsConnectorBuilder};
use hyper_util::client::legacy::connect::HttpConnector;
use hyper_util::rt::{TokioExecutor, TokioTimer};
use rustls::crypto::aws_lc_rs;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use rustls::{ClientConfig, RootCertStore};

/// This is shorter than servers keep idle connections, so that a call rarely meets one that is closing.
const IDLE_TIMEOUT: Duration = Duration::from_secs(4);

/// The size limit of one read, and so of a reply's headers. Each connection keeps a buffer of up to
/// this size.
const MAX_READ_BYTES: usize = 64 << 10;

pub type Client = hyper_util::client::legacy::Client<HttpsConnector<HttpConnector>, Full<Bytes>>;

/// Makes a client that trusts the certificate `authorities`, in PEM form, or else the system's.
///
/// hyper tries another connection only for a request of which it has written nothing, so a call
/// is never sent twice.
pub fn client(is_https: bool, authorities: Option<&[u8]>) -> Result<Client, String> {
    let mut roots = RootCertStore::empty();
    if is_https {
        roots.add_parsable_certificates(match authorities {
            Some(pem) => CertificateDer::pem_slice_iter(pem).flatten().collect(),
            None => rustls_native_certs::load_native_certs().certs,
        });
        if roots.is_empty() {
            return Err(
                "no certificate authority was found; set `ca_file` to a PEM file".to_owned()
            );
        }
    }
    let tls = ClientConfig::builder_with_provider(Arc::new(aws_lc_rs::default_provider()))
        .with_safe_default_protocol_versions()
        .map_err(|error| error.to_string())?
        .with_root_certificates(roots)
        .with_no_client_auth();
    let mut tcp = HttpConnector::new();
    tcp.enforce_http(false);
    tcp.set_nodelay(true);
    let connector =
        HttpsConnectorBuilder::new().with_tls_config(tls).https_or_http().enable_http1();
    Ok(hyper_util::client::legacy::Client::builder(TokioExecutor::new())
        .http1_max_buf_size(MAX_READ_BYTES)
        .http1_writev(false)
        .pool_timer(TokioTimer::new())
        .pool_idle_timeout(IDLE_TIMEOUT)
        .build(connector.wrap_connector(tcp)))
}
