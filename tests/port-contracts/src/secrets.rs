//! The contracts of the ports for passwords and tokens.

use axle_domain::ports::{PasswordChecker, TokenIssuer, Verdict, Verified};
use axle_domain::{AccountId, Caller, Claims, LoginId, Password, PasswordHash, Roles, Token};
use uuid::Uuid;

use crate::{at, email};

/// Checks a [`PasswordChecker`].
pub async fn password_checker(checker: &dyn PasswordChecker) {
    let [right, wrong] =
        ["é 😀 horse", "é 😀 horse "].map(|text| Password::parse(text.into()).unwrap());
    let hash = checker.hash(&right).await.unwrap();
    let unlabelled = PasswordHash::new(right.expose().into());

    assert_eq!(checker.verify(&right, Some(&hash)).await.unwrap(), Verdict::Right);
    for (password, hash) in [(&wrong, Some(&hash)), (&right, None), (&right, Some(&unlabelled))] {
        assert_eq!(checker.verify(password, hash).await.unwrap(), Verdict::Wrong);
    }
}

/// Checks a [`TokenIssuer`].
pub async fn token_issuer(issuer: &dyn TokenIssuer) {
    let id = AccountId(Uuid::new_v4());
    let login = LoginId(Uuid::new_v4());
    let caller = Caller { id, email: email("ada"), roles: Roles::default(), login };
    let token =
        issuer.issue(&Claims { caller, issued_at: at(0), expires_at: at(60) }).await.unwrap();

    assert_eq!(issuer.verify(&token).await.unwrap(), Some(Verified { login, expires_at: at(60) }));
    let text = token.expose();
    assert!(
        text.bytes().all(|byte| byte.is_ascii_graphic() && !b"&<>".contains(&byte)),
        "a token must be valid in a header, and unchanged by the HTML encoder"
    );
    for index in 0..text.len() {
        let other = if &text[index..=index] < "a" { "z" } else { "1" };
        let forged = Token::new([&text[..index], other, &text[index + 1..]].concat());
        assert_eq!(issuer.verify(&forged).await.unwrap(), None, "an altered token must be refused");
    }
    assert_eq!(issuer.verify(&Token::new(String::new())).await.unwrap(), None);
}
