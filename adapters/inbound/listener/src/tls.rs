//! Configures TLS with rustls, and reloads the configuration when its files change.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use arc_swap::ArcSwap;
use rustls::crypto::aws_lc_rs;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::server::WebPkiClientVerifier;
use rustls::{RootCertStore, ServerConfig};
use tokio_rustls::TlsAcceptor;

const POLL_INTERVAL: Duration = Duration::from_secs(1);

/// The paths of the PEM files that configure TLS.
#[derive(Clone)]
pub struct TlsFiles {
    pub cert: PathBuf,
    pub key: PathBuf,
    /// If set, a client needs a certificate from one of these authorities.
    pub client_ca: Option<PathBuf>,
}

/// The current TLS configuration, and the files that it is reloaded from.
pub struct Tls {
    files: TlsFiles,
    initial: Contents,
    config: ArcSwap<ServerConfig>,
}

/// The reason why a TLS file cannot be used.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("cannot use {} for TLS: {cause}", .path.display())]
pub struct TlsError {
    path: PathBuf,
    cause: String,
}

#[derive(Clone, PartialEq, Eq)]
struct Contents {
    cert: Vec<u8>,
    key: Vec<u8>,
    client_ca: Option<Vec<u8>>,
}

impl Tls {
    pub fn load(files: TlsFiles) -> Result<Self, TlsError> {
        let initial = files.read()?;
        let config = ArcSwap::from_pointee(files.configure(&initial)?);
        Ok(Self { files, initial, config })
    }

    pub(crate) fn acceptor(&self) -> TlsAcceptor {
        self.config.load_full().into()
    }

    /// Watches the files and reloads them on each change. Runs until shutdown. A renewal writes the
    /// certificate and the key separately, so a pair that does not match leaves the old one in use.
    pub(crate) async fn watch_files(&self) {
        let mut last = Ok(self.initial.clone());
        loop {
            tokio::time::sleep(POLL_INTERVAL).await;
            let files = self.files.clone();
            let Ok(found) = tokio::task::spawn_blocking(move || files.read()).await else {
                continue;
            };
            if found == last {
                continue;
            }
            match found.clone().and_then(|contents| self.files.configure(&contents)) {
                Ok(config) => {
                    self.config.store(Arc::new(config));
                    tracing::info!("loaded the renewed TLS files");
                }
                Err(error) => {
                    tracing::error!(cause = error.to_string(), "keeping the last TLS files")
                }
            }
            last = found;
        }
    }
}

impl TlsFiles {
    fn read(&self) -> Result<Contents, TlsError> {
        let read = |path: &PathBuf| {
            let bytes = std::fs::read(path).map_err(error_in(path))?;
            let text =
                axle_text::decode(&bytes, None).map_err(|_| error_in(path)("it is not PEM"))?;
            Ok(text.as_bytes().to_vec())
        };
        let client_ca = self.client_ca.as_ref().map(read).transpose()?;
        Ok(Contents { cert: read(&self.cert)?, key: read(&self.key)?, client_ca })
    }

    fn configure(&self, contents: &Contents) -> Result<ServerConfig, TlsError> {
        let provider = Arc::new(aws_lc_rs::default_provider());
        let verifier = match self.client_ca.as_ref().zip(contents.client_ca.as_ref()) {
            None => WebPkiClientVerifier::no_client_auth(),
            Some((path, pem)) => {
                let mut roots = RootCertStore::empty();
                for authority in certificates(path, pem)? {
                    roots.add(authority).map_err(error_in(path))?;
                }
                let verifier =
                    WebPkiClientVerifier::builder_with_provider(roots.into(), provider.clone());
                verifier.build().map_err(error_in(path))?
            }
        };
        let chain = certificates(&self.cert, &contents.cert)?;
        let key = PrivateKeyDer::from_pem_slice(&contents.key)
            .map_err(|_| error_in(&self.key)("it holds no unencrypted private key in PEM form"))?;
        let mut config = ServerConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .and_then(|builder| {
                builder.with_client_cert_verifier(verifier).with_single_cert(chain, key)
            })
            .map_err(|error| match axle_text::certificate_problem(&error) {
                Some(problem) => error_in(&self.cert)(problem),
                None => error_in(&self.key)(format!("it is not the certificate's key ({error})")),
            })?;
        config.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
        Ok(config)
    }
}

fn certificates(path: &Path, pem: &[u8]) -> Result<Vec<CertificateDer<'static>>, TlsError> {
    let found: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(pem).collect();
    let found = found.ok().filter(|found| !found.is_empty());
    found.ok_or_else(|| error_in(path)("it holds no whole certificate in PEM form"))
}

/// Returns a function that turns a cause into an error about the file at `path`.
fn error_in<E: Display>(path: &Path) -> impl Fn(E) -> TlsError {
    move |cause| TlsError { path: path.to_owned(), cause: cause.to_string() }
}
