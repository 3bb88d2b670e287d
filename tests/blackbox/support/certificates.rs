//! A certificate authority for one test.

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, IsCa, KeyPair};
use reqwest::{Certificate, ClientBuilder};

use super::Site;

pub struct Authority(CertifiedIssuer<'static, KeyPair>);

impl Authority {
    pub fn new() -> Self {
        let mut params = CertificateParams::default();
        params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        params.distinguished_name.push(rcgen::DnType::CommonName, uuid::Uuid::new_v4().to_string());
        Self(CertifiedIssuer::self_signed(params, KeyPair::generate().unwrap()).unwrap())
    }

    pub fn pem(&self) -> String {
        self.0.pem()
    }

    /// Returns a certificate for 127.0.0.1 and its key, both in PEM.
    pub fn issue(&self) -> (String, String) {
        let key = KeyPair::generate().unwrap();
        let params = CertificateParams::new(["127.0.0.1".to_owned()]).unwrap();
        (params.signed_by(&key, &self.0).unwrap().pem(), key.serialize_pem())
    }

    /// Gives the site a certificate, or renews the one that it has.
    pub fn certify(&self, site: Site) -> Site {
        let (cert, key) = self.issue();
        let (cert, key) = (site.write("cert.pem", cert), site.write("key.pem", key));
        site.with("tls.cert", cert).with("tls.key", key)
    }

    /// Returns the builder of a client that trusts only this authority.
    pub fn trusted(&self) -> ClientBuilder {
        reqwest::Client::builder()
            .tls_certs_only([Certificate::from_pem(self.pem().as_bytes()).unwrap()])
    }
}
