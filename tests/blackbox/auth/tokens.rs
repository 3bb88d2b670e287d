//! What tokens hold, and which ones are refused.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD as BASE64URL, Engine};
use jsonwebtoken::{Algorithm, EncodingKey, Header};

use crate::support::*;

suite!(each pairing: a_missing_invented_or_altered_token_gets_401, no_token_is_stored_as_it_is);

pub fn part(token: &str, position: usize) -> Value {
    serde_json::from_slice(&BASE64URL.decode(token.split('.').nth(position).unwrap()).unwrap())
        .unwrap()
}

fn with_part(token: &str, position: usize, value: &Value) -> String {
    let mut parts: Vec<_> = token.split('.').map(str::to_owned).collect();
    parts[position] = BASE64URL.encode(value.to_string());
    parts.join(".")
}

async fn a_missing_invented_or_altered_token_gets_401(site: Site) {
    let server = site.serve(&[ADA]).await;
    let token = server.log_in_as(ADA).await;
    assert_eq!(server.status_with(&token).await, 200);
    let altered = (0..token.len()).step_by(7).chain([token.len() - 1]).map(|at| {
        let other = if &token[at..=at] == "A" { "B" } else { "A" };
        format!("{}{other}{}", &token[..at], &token[at + 1..])
    });
    let others = [
        "",
        "95104Rn2I2oEATfuI90N",
        "a.b.c",
        "....",
        &token[1..],
        &format!("{token}A"),
        &format!("{token}."),
    ];

    for bad in altered.chain(others.map(str::to_owned)) {
        assert_eq!(server.status_with(&bad).await, 401, "{bad}");
    }
}

async fn no_token_is_stored_as_it_is(site: Site) {
    let server = site.serve(&[ADA]).await;
    let (token, refresh) = server.log_in_with_refresh(ADA).await;

    site.run("db copy --to sqlite://all.db").await.succeeds();

    let stored = String::from_utf8_lossy(&std::fs::read(site.path("all.db")).unwrap()).into_owned();
    assert_has(&stored, ADA);
    assert!(!stored.contains(&token) && !stored.contains(&refresh));
}

#[tokio::test]
async fn a_jwt_has_the_documented_claims() {
    let site = Site::new().with("token.issuer", "us").with("token.audience", "them");
    let server = site.serve(&[ADA]).await;
    let token = server.log_in_as(ADA).await;
    let claims = part(&token, 1);

    let names: Vec<_> = claims.as_object().unwrap().keys().collect();
    assert_eq!(names, ["aud", "email", "exp", "iat", "iss", "jti", "roles", "sid", "sub"]);
    assert_eq!([&claims["iss"], &claims["aud"], &claims["email"]], ["us", "them", ADA]);
    assert_eq!(claims["exp"].as_i64().unwrap() - claims["iat"].as_i64().unwrap(), 3600);
    assert_eq!(
        claims["sub"],
        server.call(&token, "accountService.doWhoAmI", json!([])).await.member("id")
    );
}

#[tokio::test]
async fn a_jwt_must_be_signed_with_es256_by_our_key() {
    let site = Site::new();
    let server = site.serve(&[ADA]).await;
    let token = server.log_in_as(ADA).await;
    let (kid, mut claims) = (part(&token, 0)["kid"].clone(), part(&token, 1));
    let jwk = server.get("/.well-known/jwks.json").await.json()["keys"][0].take();
    let coordinate = |name: &str| BASE64URL.decode(string(&jwk[name])).unwrap();
    let point = [vec![4], coordinate("x"), coordinate("y")].concat();
    let signed = |algorithm, key| {
        let mut header = Header::new(algorithm);
        header.kid = Some(string(&kid));
        jsonwebtoken::encode(&header, &part(&token, 1), &key).unwrap()
    };
    let none = with_part(&token, 0, &json!({ "alg": "none", "kid": kid }));
    let stranger = rcgen::KeyPair::generate_for(&rcgen::PKCS_ECDSA_P256_SHA256).unwrap();
    claims["roles"] = json!(["ROLE_ADMIN"]);

    for forged in [
        format!("{}.", none.rsplit_once('.').unwrap().0),
        none,
        signed(Algorithm::HS256, EncodingKey::from_secret(&point).unwrap()),
        signed(Algorithm::HS256, EncodingKey::from_secret(jwk.to_string().as_bytes()).unwrap()),
        signed(Algorithm::ES256, EncodingKey::from_ec_der(&stranger.serialize_der())),
        with_part(&token, 1, &claims),
    ] {
        assert_eq!(server.status_with(&forged).await, 401, "{forged}");
    }
}

#[tokio::test]
async fn a_jwt_for_another_issuer_or_audience_is_refused() {
    let mut site = Site::new();
    let token = site.serve(&[ADA]).await.log_in_as(ADA).await;
    for (issuer, audience, status) in
        [("x", "axle", 401), ("axle", "x", 401), ("axle", "axle", 200)]
    {
        site = site.with("token.issuer", issuer).with("token.audience", audience);
        assert_eq!(site.serve(&[]).await.status_with(&token).await, status);
    }
}

#[tokio::test]
async fn a_jwe_shows_nothing_but_how_to_decrypt_it() {
    let site = Site::new().with("token.format", "jwe");
    let server = site.serve(&[ADA]).await;
    let token = server.log_in_as(ADA).await;
    let header = part(&token, 0);

    assert_eq!(
        [&header["alg"], &header["enc"], &header["epk"]["crv"]],
        ["ECDH-ES", "A256GCM", "P-256"]
    );
    for part in token.split('.') {
        let bytes = BASE64URL.decode(part).unwrap();
        assert!(!String::from_utf8_lossy(&bytes).contains(ADA) && !bytes.starts_with(b"eyJ"));
    }
    let mut off_the_curve = header.clone();
    off_the_curve["epk"]["y"] = header["epk"]["x"].clone();
    assert_eq!(server.status_with(&with_part(&token, 0, &off_the_curve)).await, 401);
}

#[tokio::test]
async fn changing_the_format_logs_nobody_out() {
    let mut site = Site::new();
    site.add_user(ADA).await;
    let mut tokens = Vec::new();
    for (format, parts) in [("opaque", 1), ("jwt", 3), ("jwe", 5), ("opaque", 1), ("jwt", 3)] {
        site = site.with("token.format", format);
        let server = site.serve(&[]).await;
        tokens.push(server.log_in_as(ADA).await);

        assert_eq!(tokens.last().unwrap().split('.').count(), parts);
        for token in &tokens {
            assert_eq!(server.status_with(token).await, 200);
        }
    }
}
