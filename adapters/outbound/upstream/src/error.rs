//! Why no connection to a backend could be made.

use std::error::Error;
use std::io;
use std::time::Duration;

use axle_gateway::Fault;
use rustls::AlertDescription;

use crate::reply::root_cause;

/// The message is for operators. Clients get the shorter text of [`Self::into_fault`].
#[derive(Debug, thiserror::Error)]
pub(crate) enum ConnectError {
    #[error("its name cannot be resolved: {0}")]
    Lookup(io::Error),
    #[error("its name was not resolved within {0:?}")]
    LookupTimeout(Duration),
    #[error("no connection within {0:?}")]
    Timeout(Duration),
    #[error("{0}")]
    Untrusted(String),
    #[error("it demands a client certificate that it trusts ({0:?}); check `cert_file`")]
    ClientCertificate(AlertDescription),
    #[error("the TLS handshake failed: {0}; if it demands a client certificate, check `cert_file`")]
    Handshake(rustls::Error),
    #[error("out of file descriptors; raise the hard limit, as with LimitNOFILE")]
    OutOfFiles,
    #[error("{0}")]
    Other(String),
}

impl ConnectError {
    /// Classifies an error of a socket, of TLS or of hyper.
    pub(crate) fn new(error: &(dyn Error + 'static)) -> Self {
        let mut chain = std::iter::successors(Some(error), |error| (*error).source());
        let io_error = chain.find_map(|error| error.downcast_ref::<io::Error>());
        // These codes are ENFILE and EMFILE.
        if cfg!(unix) && matches!(io_error.and_then(io::Error::raw_os_error), Some(23 | 24)) {
            return Self::OutOfFiles;
        }
        if let Some(problem) = axle_text::certificate_problem(error) {
            return Self::Untrusted(problem);
        }
        match io_error.and_then(io::Error::get_ref).and_then(|inner| inner.downcast_ref()) {
            Some(rustls::Error::AlertReceived(alert)) if refuses_certificate(*alert) => {
                Self::ClientCertificate(*alert)
            }
            Some(other) => Self::Handshake(other.clone()),
            None => Self::Other(root_cause(error).to_string()),
        }
    }

    pub(crate) fn into_fault(self) -> Fault {
        let fault = match &self {
            Self::OutOfFiles => Fault::new(503, "this server has too many connections open"),
            Self::Timeout(_) | Self::LookupTimeout(_) => {
                Fault::new(504, "the backend could not be reached in time")
            }
            Self::Untrusted(problem) => {
                Fault::new(502, format!("the backend is not trusted: {problem}"))
            }
            Self::ClientCertificate(_) => Fault::new(
                502,
                "the backend demands a client certificate that it trusts; check `cert_file` in the \
                 descriptor",
            ),
            Self::Handshake(_) => Fault::new(502, "the TLS handshake with the backend failed"),
            Self::Lookup(_) | Self::Other(_) => Fault::new(502, "the backend is down"),
        };
        fault.because(self)
    }
}

/// A server sends these alerts only during a handshake, and so before it reads a request.
fn refuses_certificate(alert: AlertDescription) -> bool {
    matches!(
        alert,
        AlertDescription::CertificateRequired
            | AlertDescription::BadCertificate
            | AlertDescription::UnsupportedCertificate
            | AlertDescription::CertificateRevoked
            | AlertDescription::CertificateExpired
            | AlertDescription::CertificateUnknown
            | AlertDescription::UnknownCA
            | AlertDescription::DecryptError
    )
}
