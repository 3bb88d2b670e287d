//! The contract of the port for accounts.

use axle_domain::ports::{
    AccountQuery, CredentialRepository, InsertError, WriteCondition, WriteError,
};
use axle_domain::{Account, LoginId, PasswordHash, Roles};
use futures_util::future::join;
use uuid::Uuid;

use crate::{at, email};

/// Checks a [`CredentialRepository`].
pub async fn credential_repository(accounts: &dyn CredentialRepository) {
    let account = |name, roles: &[&str]| {
        Account::new(
            email(name),
            PasswordHash::new(format!("hash of {name}")),
            Roles::parse(roles).unwrap(),
            at(0),
        )
    };
    let all =
        [account("zoë", &["ROLE_ADMIN"]), account("a_b", &["ROLE_ADMIN"]), account("axb", &[])];
    accounts.insert(&all).await.unwrap();

    for account in &all {
        assert_stored(accounts, account).await;
    }
    let refused = accounts.insert(&[account("new", &[]), account("axb", &[])]).await;
    assert!(matches!(refused, Err(InsertError::EmailTaken)), "a taken email must be refused");
    let taken = accounts.taken(&[email("new"), email("axb")]).await.unwrap();
    assert_eq!(taken, [email("axb")], "a refused insert must store nothing");

    listing(accounts).await;
    writing(accounts, all).await;
}

async fn listing(accounts: &dyn CredentialRepository) {
    let list = async |query| {
        Vec::from_iter(accounts.list(&query).await.unwrap().into_iter().map(|it| it.email))
    };
    let all = AccountQuery { limit: 9, ..AccountQuery::default() };
    assert_eq!(
        list(all.clone()).await,
        ["a_b", "axb", "zoë"].map(email),
        "the order is that of the bytes"
    );
    assert_eq!(list(AccountQuery { offset: 1, limit: 1, ..all.clone() }).await, [email("axb")]);
    assert_eq!(
        list(AccountQuery { after: Some(email("axb")), ..all.clone() }).await,
        [email("zoë")]
    );
    assert_eq!(
        list(AccountQuery { search: "_".into(), ..all }).await,
        [email("a_b")],
        "a search has no wildcards"
    );
    assert_eq!([accounts.count("").await.unwrap(), accounts.count("%").await.unwrap()], [3, 0]);
}

async fn writing(accounts: &dyn CredentialRepository, [first, second, mut plain]: [Account; 3]) {
    plain.end_logins(Some(LoginId(Uuid::new_v4())));
    plain.password_hash = PasswordHash::new("another".to_owned());
    plain.enabled = false;
    accounts.update(&plain, WriteCondition::None).await.unwrap();
    let stale = [
        accounts.update(&plain, WriteCondition::None).await,
        accounts.remove(&plain, WriteCondition::None).await,
    ];
    assert!(
        stale.iter().all(|it| matches!(it, Err(WriteError::Stale))),
        "an old version must be refused"
    );
    plain.version += 1;
    assert_stored(accounts, &plain).await;
    accounts.remove(&plain, WriteCondition::None).await.unwrap();
    assert!(accounts.find(&plain.email).await.unwrap().is_none());

    let (condition, demoted) =
        (WriteCondition::AnAdministratorRemains, Account { roles: Roles::default(), ..second });
    let outcomes =
        join(accounts.remove(&first, condition), accounts.update(&demoted, condition)).await;
    assert!(
        matches!(
            outcomes,
            (Ok(()), Err(WriteError::LastAdministrator))
                | (Err(WriteError::LastAdministrator), Ok(()))
        ),
        "of the last two administrators, exactly one must remain: {outcomes:?}"
    );
}

async fn assert_stored(accounts: &dyn CredentialRepository, expected: &Account) {
    let whole = |it: &Account| format!("{it:?} {}", it.password_hash.expose());
    for found in [accounts.find(&expected.email).await, accounts.find_by_id(expected.id).await] {
        assert_eq!(
            found.unwrap().as_ref().map(whole),
            Some(whole(expected)),
            "every field must be kept"
        );
    }
}
