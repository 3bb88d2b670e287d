//! The JWT that a backend gets in place of the caller's token.

use std::time::Duration;

use jsonwebtoken::jwk::JwkSet;
use jsonwebtoken::{Algorithm, DecodingKey, Validation};

use crate::gateway::forwarding::Backend;
use crate::support::*;

suite!(each token format: the_jwt_is_for_one_service_and_is_reused_until_it_is_stale);

async fn verified_claims(server: &Client, jwt: &str, audience: &str) -> Value {
    let keys: JwkSet =
        serde_json::from_value(server.get("/.well-known/jwks.json").await.json()).unwrap();
    let key = keys.find(&jsonwebtoken::decode_header(jwt).unwrap().kid.unwrap()).unwrap();
    let mut validation = Validation::new(Algorithm::ES256);
    validation.set_audience(&[audience]);
    jsonwebtoken::decode(jwt, &DecodingKey::from_jwk(key).unwrap(), &validation).unwrap().claims
}

async fn the_jwt_is_for_one_service_and_is_reused_until_it_is_stale(site: Site) {
    let backend = Backend::start().await;
    // The second service is named like the audience of Axle's own tokens.
    for name in ["orders", "axle"] {
        site.write(&format!("services/{name}.toml"), backend.descriptor("identity = \"jwt\""));
    }
    let server = site.serve(&[ADA]).await;
    let sent = async |token: &str, service: &str| {
        assert_eq!(server.post(token, service, "{doEcho:[]}").await.status, 200);
        backend.last().1["authorization"].to_str().unwrap().replace("Bearer ", "")
    };
    let (token, refresh) = server.log_in_with_refresh(ADA).await;

    let first = sent(&token, "orders").await;

    let claims = verified_claims(&server, &first, "orders").await;
    assert_eq!((&claims["email"], &claims["roles"]), (&json!(ADA), &json!(["ROLE_USER"])));
    assert_eq!(claims["exp"].as_i64().unwrap() - claims["iat"].as_i64().unwrap(), 60);
    for jwt in [first.clone(), sent(&token, "axle").await] {
        assert_eq!(server.status_with(&jwt).await, 401);
    }
    assert_eq!(sent(&token, "orders").await, first);
    server.clock.advance(Duration::from_secs(31));
    assert_ne!(sent(&token, "orders").await, first);

    site.run(&format!("user grant {ADA} ROLE_A")).await.succeeds();
    assert_within(REVOCATION_DELAY, json!(["ROLE_A", "ROLE_USER"]), async || {
        verified_claims(&server, &sent(&token, "orders").await, "orders").await["roles"].take()
    })
    .await;

    let key = jsonwebtoken::decode_header(&first).unwrap().kid.unwrap();
    site.run(&format!("key revoke {key}")).await.succeeds();
    let token = server.refresh(&refresh).await.member("token");
    assert_eq!(
        verified_claims(&server, &sent(&token, "orders").await, "orders").await["email"],
        ADA
    );
}
