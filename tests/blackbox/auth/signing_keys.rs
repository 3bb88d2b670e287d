//! Publishing, rotating, revoking and sealing keys.

use crate::auth::tokens::part;
use crate::support::*;

suite!(each token format: rotation_logs_nobody_out, sealed_keys_need_their_secret);

/// Opaque tokens do not depend on a key, so they are left out here.
mod revoking {
    use super::*;

    suite!(@on jwt ["token.format" = "jwt"] a_revoked_key_stops_its_tokens_and_no_others);
    suite!(@on jwe ["token.format" = "jwe"] a_revoked_key_stops_its_tokens_and_no_others);
}

async fn published(client: &Client) -> Vec<String> {
    let jwks = client.get("/.well-known/jwks.json").await.json();
    let public = |key: &Value| {
        let members: Vec<_> = key.as_object().unwrap().keys().collect();
        assert_eq!(members, ["alg", "crv", "kid", "kty", "use", "x", "y"]);
        string(&key["kid"])
    };
    jwks["keys"].as_array().unwrap().iter().map(public).collect()
}

async fn rotation_logs_nobody_out(site: Site) {
    let server = site.serve(&[ADA]).await;
    let before = server.log_in_as(ADA).await;

    let rotated = site.run("key rotate").await.succeeds();

    let (after, keys) = (server.log_in_as(ADA).await, published(&server).await);
    assert_eq!([server.status_with(&before).await, server.status_with(&after).await], [200, 200]);
    assert_has(&rotated, &keys[1]);
    assert!(after.len() == 20 || part(&after, 0)["kid"] == keys[1]);
    let listed = site.run("key list").await.succeeds();
    assert_eq!([listed.matches("retired").count(), listed.matches("active").count()], [1, 1]);

    server.clock.advance(31 * 24 * 60 * MINUTE);
    eventually("the retired key is purged", async || published(&server).await == keys[1..]).await;
}

async fn a_revoked_key_stops_its_tokens_and_no_others(site: Site) {
    let server = site.serve(&[ADA]).await;
    let older = server.log_in_as(ADA).await;
    site.run("key rotate").await.succeeds();
    let (token, refresh) = server.log_in_with_refresh(ADA).await;
    assert_eq!(server.status_with(&token).await, 200);
    let kid = string(&part(&token, 0)["kid"]);

    site.run(&format!("key revoke {kid}")).await.succeeds();

    assert_eq!([server.status_with(&token).await, server.status_with(&older).await], [401, 200]);
    assert!(!published(&server).await.contains(&kid));
    assert_eq!(server.status_with(&server.refresh(&refresh).await.member("token")).await, 200);
    site.run(&format!("key revoke {kid}")).await.fails_with("no key");
}

async fn sealed_keys_need_their_secret(site: Site) {
    let token = site.serve(&[ADA]).await.log_in_as(ADA).await;
    let plain = site.sql("SELECT material FROM axle_keys").await.remove(0);
    let secret = site.write("secret", "a secret of some length\n");
    let site = site.with("token.key_secret_file", &*secret);
    site.run("key rotate").await.fails_with("not sealed yet");

    assert_eq!(site.serve(&[]).await.status_with(&token).await, 200);
    site.run("key rotate").await.succeeds();
    let sealed = site.sql("SELECT material FROM axle_keys ORDER BY id").await;
    assert!(sealed.iter().all(|key| key.starts_with("sealed:") && !key.contains(&plain[60..100])));

    site.write("secret", "another secret altogether");
    site.run("serve").await.fails_with("does not hold the secret");
    site.run("key rotate").await.fails_with("does not hold the secret");
    site.write("secret", "short");
    site.run("serve").await.fails_with("at least 16 bytes");
    site.run("AXLE_TOKEN__KEY_SECRET_FILE=absent serve").await.fails_with("absent");
    let site = site.with("token.key_secret_file", ());
    site.run("serve").await.fails_with("the keys are sealed");
    assert_eq!(site.sql("SELECT material FROM axle_keys ORDER BY id").await, sealed);

    site.write("secret", "a secret of some length\r\n");
    let site = site.with("token.key_secret_file", secret);
    assert_eq!(site.serve(&[]).await.status_with(&token).await, 200);
}
