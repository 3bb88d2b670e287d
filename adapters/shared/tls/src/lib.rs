//! The TLS settings for a connection to another server: whom Axle trusts, and the certificate that it
//! presents.

use std::sync::Arc;

use rustls::client::WebPkiServerVerifier;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::aws_lc_rs;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::{
    CertificateError, ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme,
};

/// The contents of the PEM files that the operator has named. The type has no `Debug`, because it holds a key.
#[derive(Clone, Copy, Default)]
pub struct TlsFiles<'a> {
    /// The contents of `ca_file`. Without it, the system's authorities are trusted.
    pub trusted: Option<&'a [u8]>,
    /// The contents of `cert_file` and of `key_file`.
    pub client: Option<(&'a [u8], &'a [u8])>,
}

/// Accepts a certificate that is pinned, or else one that an authority has issued for the name.
#[derive(Debug)]
struct PinningVerifier {
    pinned: Vec<CertificateDer<'static>>,
    web_pki: Arc<WebPkiServerVerifier>,
}

impl TlsFiles<'_> {
    /// No error quotes a file, or a parser's message about one.
    pub fn client_config(self) -> Result<Arc<ClientConfig>, String> {
        let provider = Arc::new(aws_lc_rs::default_provider());
        let pinned = self.trusted.map(certificates_in).unwrap_or_default();
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(match self.trusted {
            Some(_) => pinned.clone(),
            None => rustls_native_certs::load_native_certs().certs,
        });
        let web_pki = WebPkiServerVerifier::builder_with_provider(roots.into(), provider.clone())
            .build()
            .or(Err(match self.trusted {
                Some(_) => {
                    "`ca_file` holds no certificate in PEM form; keytool writes that with -rfc"
                }
                None => "the system has no certificate authorities; set `ca_file` to a PEM file",
            }))?;
        let builder = ClientConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()
            .map_err(|error| error.to_string())?
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(PinningVerifier { pinned, web_pki }));

        let Some((chain, key)) = self.client else {
            return Ok(Arc::new(builder.with_no_client_auth()));
        };
        let chain = certificates_in(chain);
        if chain.is_empty() {
            return Err("`cert_file` must hold a certificate in PEM form".to_owned());
        }
        let key = PrivateKeyDer::from_pem_slice(key)
            .or(Err("`key_file` must hold a private key in PEM form, without a passphrase"))?;
        let config = builder.with_client_auth_cert(chain, key).map_err(|error| match error {
            Error::InconsistentKeys(_) => {
                "`key_file` does not hold the key of the first certificate in `cert_file`"
            }
            Error::InvalidCertificate(_) => "`cert_file` must hold an X.509 version 3 certificate",
            _ => "`key_file` must hold an RSA key of 2048 bits or more, or an ECDSA or Ed25519 key",
        })?;
        Ok(Arc::new(config))
    }
}

fn certificates_in(pem: &[u8]) -> Vec<CertificateDer<'static>> {
    CertificateDer::pem_slice_iter(pem).flatten().collect()
}

impl ServerCertVerifier for PinningVerifier {
    fn verify_server_cert(
        &self,
        end_entity: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        ocsp_response: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let verdict =
            self.web_pki.verify_server_cert(end_entity, intermediates, name, ocsp_response, now);
        let is_pinned = self.pinned.iter().any(|pinned| pinned[..] == end_entity[..]);
        match verdict {
            // The dates are checked before the issuer and the names, so no other error hides them.
            Err(error) if is_pinned && !is_about_dates(&error) => {
                Ok(ServerCertVerified::assertion())
            }
            verdict => verdict,
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.web_pki.verify_tls12_signature(message, certificate, signature)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.web_pki.verify_tls13_signature(message, certificate, signature)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.web_pki.supported_verify_schemes()
    }
}

fn is_about_dates(error: &Error) -> bool {
    matches!(
        error,
        Error::InvalidCertificate(
            CertificateError::Expired
                | CertificateError::ExpiredContext { .. }
                | CertificateError::NotValidYet
                | CertificateError::NotValidYetContext { .. }
        )
    )
}
