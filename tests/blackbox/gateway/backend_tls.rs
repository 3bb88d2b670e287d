//! Pinned certificates and client certificates, against a TLS server.

use std::sync::Arc;

use rcgen::{BasicConstraints, CertificateParams, IsCa, KeyPair};
use rustls::crypto::aws_lc_rs;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::server::WebPkiClientVerifier;
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::version::{TLS12, TLS13};
use rustls::{RootCertStore, ServerConfig, SupportedProtocolVersion};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio_rustls::TlsAcceptor;

use crate::support::*;

const CLIENT_FILES: &str = "cert_file = 'cert.pem'\nkey_file = 'key.pem'";

/// Returns a certificate and its key. Like keytool's default, it is self-signed and has no
/// subjectAltName.
fn self_signed(adjust: fn(&mut CertificateParams)) -> (String, String) {
    let (key, mut params) = (KeyPair::generate().unwrap(), CertificateParams::default());
    adjust(&mut params);
    (params.self_signed(&key).unwrap().pem(), key.serialize_pem())
}

/// Starts a server that answers `{}`, and returns its URL. With `clients`, it demands a certificate
/// from that authority.
async fn backend(
    version: &'static SupportedProtocolVersion,
    (certificate, key): (&str, &str),
    clients: Option<&Authority>,
) -> String {
    let provider = Arc::new(aws_lc_rs::default_provider());
    let parse = |pem: &str| CertificateDer::from_pem_slice(pem.as_bytes()).unwrap();
    let verifier = clients.map_or_else(WebPkiClientVerifier::no_client_auth, |authority| {
        let mut roots = RootCertStore::empty();
        roots.add(parse(&authority.pem())).unwrap();
        WebPkiClientVerifier::builder_with_provider(roots.into(), provider.clone()).build().unwrap()
    });
    let key = PrivateKeyDer::from_pem_slice(key.as_bytes()).unwrap();
    let key = provider.key_provider.load_private_key(key).unwrap();
    let identity = SingleCertAndKey::from(CertifiedKey::new(vec![parse(certificate)], key));
    let config = ServerConfig::builder_with_provider(provider)
        .with_protocol_versions(&[version])
        .unwrap()
        .with_client_cert_verifier(verifier)
        .with_cert_resolver(Arc::new(identity));
    let acceptor = TlsAcceptor::from(Arc::new(config));
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("https://{}", listener.local_addr().unwrap());
    tokio::spawn(async move {
        while let Ok((stream, _)) = listener.accept().await {
            tokio::spawn(answer(acceptor.clone(), stream));
        }
    });
    url
}

async fn answer(acceptor: TlsAcceptor, mut stream: TcpStream) -> std::io::Result<()> {
    if let Ok(mut tls) = acceptor.accept(&mut stream).await {
        tls.read_u8().await?;
        tls.write_all(b"HTTP/1.1 200 OK\r\nconnection: close\r\ncontent-length: 2\r\n\r\n{}")
            .await?;
        tls.flush().await?;
    }
    // Closing with unread bytes would reset the connection, and might discard what was sent.
    stream.read_to_end(&mut Vec::new()).await.map(drop)
}

fn site_for(url: &str, trusted: &str, settings: &str) -> Site {
    let site = Site::new();
    site.write("services/ca.pem", trusted);
    let descriptor =
        format!("forward = '{url}'\nca_file = 'ca.pem'\n{settings}\n[operations.doIt]");
    site.write("services/orders.toml", descriptor);
    site
}

fn with_client_files(site: Site, (certificate, key): (String, String)) -> Site {
    site.write("services/cert.pem", certificate);
    site.write("services/key.pem", key);
    site
}

async fn call(site: &Site) -> Reply {
    let server = site.serve(&[ADA]).await;
    server.call(&server.log_in_as(ADA).await, "orders.doIt", json!([])).await
}

#[tokio::test]
async fn the_servers_own_certificate_in_ca_file_is_accepted_whatever_its_names() {
    let authoritys_own = self_signed(|it| it.is_ca = IsCa::Ca(BasicConstraints::Unconstrained));
    for (certificate, key) in [self_signed(|_| {}), authoritys_own, Authority::new().issue()] {
        let url = backend(&TLS13, (&certificate, &key), None).await;
        let bundle = Authority::new().pem() + &certificate;

        assert_eq!(call(&site_for(&url, &bundle, "")).await.status, 200);
    }
}

#[tokio::test]
async fn a_pin_admits_no_other_certificate_no_other_key_and_no_expired_certificate() {
    let (pinned, _) = self_signed(|_| {});
    let (other, other_key) = self_signed(|_| {});
    let (expired, expired_key) = self_signed(|it| it.not_after = rcgen::date_time_ymd(2001, 1, 1));

    for (version, served, trusted, problem) in [
        (&TLS13, (&*other, &*other_key), &pinned, "not trusted"),
        (&TLS13, (&pinned, &other_key), &pinned, "wrong signature"),
        (&TLS12, (&pinned, &other_key), &pinned, "wrong signature"),
        (&TLS13, (&expired, &expired_key), &expired, "has expired"),
    ] {
        let site = site_for(&backend(version, served, None).await, trusted, "");

        let reply = call(&site).await;

        reply.assert_fault(502, problem);
        assert_eq!(reply.code(), "NOT_DELIVERED");
    }
}

#[tokio::test]
async fn a_backend_that_demands_a_client_certificate_gets_the_descriptors() {
    let authority = Authority::new();
    let (certificate, key) = authority.issue();
    for version in [&TLS12, &TLS13] {
        let url = backend(version, (&certificate, &key), Some(&authority)).await;
        let site = |settings| site_for(&url, &authority.pem(), settings);

        let trusted = with_client_files(site(CLIENT_FILES), authority.issue());
        assert_eq!(call(&trusted).await.status, 200);
        trusted.run("service check").await.succeeds();

        for refused in [site(""), with_client_files(site(CLIENT_FILES), Authority::new().issue())] {
            let reply = call(&refused).await;
            reply.assert_fault(502, "`cert_file`");
            assert_eq!(reply.code(), "NOT_DELIVERED");
            assert_has(&refused.run("service check").await.stdout, "demands a client certificate");
        }
    }
}

#[tokio::test]
async fn a_bad_client_certificate_is_refused_at_load_without_showing_its_key() {
    let authority = Authority::new();
    let ((certificate, key), (_, other_key)) = (authority.issue(), authority.issue());
    let damaged = key.replace("-----END", "!\n-----END");
    for (files, cause) in [
        ((&certificate, &other_key), "does not hold the key"),
        ((&key, &key), "must hold a certificate"),
        ((&certificate, &damaged), "must hold a private key"),
    ] {
        let site = site_for("https://127.0.0.1:1", &authority.pem(), CLIENT_FILES);
        let site = with_client_files(site, (files.0.clone(), files.1.clone()));

        let outcome = site.run("service list").await;

        assert!(!outcome.stderr.contains(files.1.lines().nth(1).unwrap()));
        outcome.fails_with(cause);
    }
}
