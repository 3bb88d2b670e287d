//! TLS, HTTP/2 and client certificates.

use reqwest::{Identity, Method, Version};

use crate::support::*;

async fn version(client: &Client) -> Option<Version> {
    client.request(Method::GET, "/health/live").send().await.ok().map(|reply| reply.version())
}

#[tokio::test]
async fn the_protocol_is_chosen_by_alpn() {
    let authority = Authority::new();
    let site = authority.certify(Site::new());
    let server = site.spawn("serve --demo").await;

    for (builder, wanted) in [
        (authority.trusted(), Version::HTTP_2),
        (authority.trusted().http1_only(), Version::HTTP_11),
    ] {
        let client = Client::built(&server.url, builder);
        assert_eq!(version(&client).await, Some(wanted));
        crate::protocol::guide::follow_the_guide(&client).await;
    }
    assert_eq!(version(&Client::new(&server.url.replace("https", "http"))).await, None);
}

#[tokio::test]
async fn a_required_client_certificate_comes_on_top_of_the_token() {
    let (servers, clients) = (Authority::new(), Authority::new());
    let site = servers.certify(Site::new());
    let client_ca = site.write("clients.pem", clients.pem());
    let site = site.with("tls.client_ca", client_ca);
    let server = site.serve(&[ADA]).await;
    let certified_by = |authority: &Authority| {
        let (cert, key) = authority.issue();
        let identity = Identity::from_pem((cert + &key).as_bytes()).unwrap();
        Client::built(&server.url, servers.trusted().identity(identity))
    };

    assert_eq!(version(&Client::built(&server.url, servers.trusted())).await, None);
    assert_eq!(version(&certified_by(&servers)).await, None);
    let client = certified_by(&clients);
    assert_eq!(
        [client.status_with("").await, client.status_with(&client.log_in_as(ADA).await).await],
        [401, 200]
    );
}

#[tokio::test]
async fn a_renewed_certificate_is_picked_up_and_half_a_renewal_is_not() {
    let (old, new) = (Authority::new(), Authority::new());
    let site = old.certify(Site::new());
    let server = site.spawn("serve").await;
    let is_from = async |authority: &Authority| {
        version(&Client::built(&server.url, authority.trusted())).await.is_some()
    };

    site.write("cert.pem", new.issue().0);
    eventually("it notices", async || server.log().contains("keeping the last TLS files")).await;
    assert!(is_from(&old).await);
    site.run("serve").await.fails_with("key.pem");

    let _site = new.certify(site);
    eventually("the new certificate is served", async || is_from(&new).await).await;
    assert!(!is_from(&old).await);
}
