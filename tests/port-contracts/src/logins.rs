//! The contracts of the ports for logins and their tokens.

use axle_domain::ports::{Changes, LoginRepository, OpaqueTokenRepository, Verified};
use axle_domain::{AccountId, Digest, Login, LoginId, RefreshRecord};
use uuid::Uuid;

use crate::at;

/// Checks a [`LoginRepository`].
pub async fn login_repository(logins: &dyn LoginRepository) {
    let id = LoginId(Uuid::new_v4());
    let account = AccountId(Uuid::new_v4());
    let login = Login { id, account, generation: 3, expires_at: at(10) };
    let record = |n| RefreshRecord { digest: Digest([n; 32]), login: id, expires_at: at(50) };
    logins.insert(&login, Some(&record(1))).await.unwrap();
    assert_eq!(logins.find(id).await.unwrap(), Some(login.clone()));

    let rotate = async |used, next, now| {
        logins.rotate(&record(used).digest, &record(next), at(60 - now), at(now)).await.unwrap()
    };
    assert_eq!(
        [rotate(1, 2, 1).await, rotate(1, 3, 2).await],
        [Some(at(1)); 2],
        "every rotation of a token must return the time of its first use"
    );
    assert_eq!(
        logins.find(id).await.unwrap().unwrap().expires_at,
        at(59),
        "a rotation must never shorten a login"
    );
    assert_eq!(rotate(9, 4, 3).await, None);
    for (n, is_stored) in [(1, true), (2, true), (3, true), (4, false)] {
        assert_eq!(
            logins.find_refresh(&record(n).digest).await.unwrap(),
            is_stored.then(|| record(n))
        );
    }

    let (changes, cursor) = logins.changes(None).await.unwrap();
    assert_eq!(changes, Changes::Unknown, "without a cursor, anything may have changed");
    let other = AccountId(Uuid::new_v4());
    logins.announce(other).await.unwrap();
    logins.end(&login).await.unwrap();
    let (changes, cursor) = logins.changes(Some(cursor)).await.unwrap();
    assert_eq!(
        changes,
        Changes::Accounts(vec![other, account]),
        "ending a login announces its account"
    );
    assert_eq!(logins.changes(Some(cursor)).await.unwrap().0, Changes::Accounts(Vec::new()));
    assert_eq!(logins.find(id).await.unwrap(), None);
    assert_eq!(rotate(2, 5, 4).await, None);

    let login = Login { id: LoginId(Uuid::new_v4()), ..login };
    logins.insert(&login, None).await.unwrap();
    for (before, is_kept) in [(10, true), (11, false)] {
        logins.purge(at(before)).await.unwrap();
        assert_eq!(
            logins.find(login.id).await.unwrap().is_some(),
            is_kept,
            "a purge must delete only expired logins"
        );
    }
}

/// Checks an [`OpaqueTokenRepository`].
pub async fn opaque_token_repository(tokens: &dyn OpaqueTokenRepository) {
    let token = Verified { login: LoginId(Uuid::new_v4()), expires_at: at(10) };
    tokens.insert(&Digest([1; 32]), token).await.unwrap();
    assert_eq!(tokens.find(&Digest([2; 32])).await.unwrap(), None);
    for (before, found) in [(10, Some(token)), (11, None)] {
        tokens.purge(at(before)).await.unwrap();
        assert_eq!(
            tokens.find(&Digest([1; 32])).await.unwrap(),
            found,
            "a purge must delete only expired tokens"
        );
    }
}
