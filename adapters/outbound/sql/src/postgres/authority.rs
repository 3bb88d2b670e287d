//! Verifies the server's certificate against `sslrootcert` alone, as libpq does.
//!
//! sqlx always trusts the system's certificate authorities as well as that file, so this module
//! performs a separate TLS handshake.

use std::sync::Arc;

use rustls::crypto::aws_lc_rs;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, ServerName};
use rustls::{CertificateError, ClientConfig, RootCertStore};
use sqlx::ConnectOptions;
use sqlx::postgres::{PgConnectOptions, PgSslMode};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;

use super::PostgresUrl;

/// PostgreSQL's `SSLRequest` message: the length 8 and the request code 80877103.
const SSL_REQUEST: [u8; 8] = [0, 0, 0, 8, 4, 210, 22, 47];

/// Fails if the server's certificate chain is invalid under `sslrootcert`. Any other failure,
/// including a wrong host name, is left for sqlx to report.
pub(super) async fn check(url: &PostgresUrl) -> Result<(), String> {
    let options = PgConnectOptions::from_url(url.as_url()).map_err(|error| error.to_string())?;
    let verifies = matches!(options.get_ssl_mode(), PgSslMode::VerifyCa | PgSslMode::VerifyFull);
    if !verifies || options.get_socket().is_some() {
        return Ok(());
    }
    let Some(file) = url.root_cert_file() else { return Ok(()) };

    let mut roots = RootCertStore::empty();
    let found = CertificateDer::pem_file_iter(&file)
        .map_err(|error| format!("cannot read sslrootcert: {error}"))?;
    roots.add_parsable_certificates(found.flatten());
    let config = ClientConfig::builder_with_provider(Arc::new(aws_lc_rs::default_provider()))
        .with_safe_default_protocol_versions()
        .map_err(|error| error.to_string())?
        .with_root_certificates(roots)
        .with_no_client_auth();
    let host = options.get_host().trim_matches(['[', ']']).to_owned();
    let address = url.parameter(&["hostaddr"]).unwrap_or_else(|| host.clone());

    let handshake = async {
        let mut stream = TcpStream::connect((address, options.get_port())).await?;
        stream.write_all(&SSL_REQUEST).await?;
        if stream.read_u8().await? != b'S' {
            return Ok(());
        }
        let name = ServerName::try_from(host).map_err(std::io::Error::other)?;
        TlsConnector::from(Arc::new(config)).connect(name, stream).await?.shutdown().await
    };
    let Err(error): std::io::Result<()> = handshake.await else { return Ok(()) };
    match error.get_ref().and_then(|inner| inner.downcast_ref()) {
        Some(rustls::Error::InvalidCertificate(
            CertificateError::NotValidForName | CertificateError::NotValidForNameContext { .. },
        )) => Ok(()),
        Some(rustls::Error::InvalidCertificate(_)) => {
            Err(axle_text::certificate_problem(&error).unwrap_or_default())
        }
        _ => Ok(()),
    }
}
