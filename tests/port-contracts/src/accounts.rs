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

    check_listing(accounts).await;
    check_writes(accounts, all).await;
}

async fn check_listing(accounts: &dyn CredentialRepository) {
    let list = async |query| {
        Vec::from_iter(
            accounts.list(&query).await.unwrap().into_iter().map(|account| account.email),
        )
    };
    let all = AccountQuery { limit: 9, ..AccountQuery::default() };
    assert_eq!(
        list(all.clone()).await,
        ["a_b", "axb", "zoë"].map(email),
        "accounts must be sorted by the bytes of their email"
    );
    assert_eq!(list(AccountQuery { offset: 1, limit: 1, ..all.clone() }).await, [email("axb")]);
    assert_eq!(
        list(AccountQuery { after: Some(email("axb")), ..all.clone() }).await,
        [email("zoë")]
    );
    assert_eq!(
        list(AccountQuery { search: "_".into(), ..all }).await,
        [email("a_b")],
        "a search must treat wildcards as literal text"
    );
    assert_eq!([accounts.count("").await.unwrap(), accounts.count("%").await.unwrap()], [3, 0]);
}

async fn check_writes(
    accounts: &dyn CredentialRepository,
    [first, second, mut user]: [Account; 3],
) {
    user.end_logins(Some(LoginId(Uuid::new_v4())));
    user.password_hash = PasswordHash::new("another".to_owned());
    user.enabled = false;
    accounts.update(&user, WriteCondition::None).await.unwrap();
    let stale = [
        accounts.update(&user, WriteCondition::None).await,
        accounts.remove(&user, WriteCondition::None).await,
    ];
    assert!(
        stale.iter().all(|outcome| matches!(outcome, Err(WriteError::Stale))),
        "an old version must be refused"
    );
    user.version += 1;
    assert_stored(accounts, &user).await;
    accounts.remove(&user, WriteCondition::None).await.unwrap();
    assert!(accounts.find(&user.email).await.unwrap().is_none());

    let condition = WriteCondition::AnAdministratorRemains;
    let demoted = Account { roles: Roles::default(), ..second };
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
    let all_fields = |account: &Account| format!("{account:?} {}", account.password_hash.expose());
    for found in [accounts.find(&expected.email).await, accounts.find_by_id(expected.id).await] {
        assert_eq!(
            found.unwrap().as_ref().map(all_fields),
            Some(all_fields(expected)),
            "every field must be kept"
        );
    }
}
