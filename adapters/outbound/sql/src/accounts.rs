//! Stores accounts. An update or a removal is written to the change feed in the same transaction,
//! so a crash cannot keep one without the other.

use async_trait::async_trait;
use axle_domain::ports::{
    AccountIndex, AccountQuery, AccountWrite, CredentialChange, CredentialRepository,
    CredentialStore, InsertError, StoreError, WriteCondition, WriteError,
};
use axle_domain::{Account, AccountFilter, AccountId, Email, LoginId, PasswordHash, Role, Roles};
use sqlx::any::AnyRow;
use sqlx::{Any, AssertSqlSafe, query};
use uuid::Uuid;

use crate::Database;
use crate::database::{Query, Session, placeholders};
use crate::row::Columns;

/// The table's columns, in the order in which [`bind`] binds them.
pub(crate) const COLUMNS: &str =
    "id, email, password_hash, roles, enabled, created_at, generation, spared_login, version";

/// The number of accounts in one `INSERT`. It is small because SQLite looks up each `$N` by name,
/// which takes time quadratic in the statement's length.
const ROWS_PER_INSERT: usize = 32;

#[async_trait]
impl CredentialRepository for Database {
    async fn find(&self, email: &Email) -> Result<Option<Account>, StoreError> {
        let find = select("email = $1").bind(email.as_str());
        self.read(find).await?.first().map(account).transpose()
    }

    async fn find_by_id(&self, id: AccountId) -> Result<Option<Account>, StoreError> {
        let find = select("id = $1").bind(id.0.to_string());
        self.read(find).await?.first().map(account).transpose()
    }

    async fn taken(&self, emails: &[Email]) -> Result<Vec<Email>, StoreError> {
        let mut taken = Vec::new();
        for emails in emails.chunks(ROWS_PER_INSERT * 8) {
            let list = placeholders(1, emails.len());
            let sql =
                AssertSqlSafe(format!("SELECT email FROM axle_accounts WHERE email IN {list}"));
            let find = emails.iter().fold(query(sql), |find, email| find.bind(email.as_str()));
            for row in self.read(find).await? {
                taken.push(row.parsed("email", Email::parse_name)?);
            }
        }
        Ok(taken)
    }

    async fn list(&self, page: &AccountQuery) -> Result<Vec<Account>, StoreError> {
        AccountIndex::list(self, &AccountFilter::default(), page).await
    }

    async fn count(&self, search: &str) -> Result<u64, StoreError> {
        AccountIndex::count(self, &AccountFilter::default(), search).await
    }

    async fn insert(&self, accounts: &[Account]) -> Result<(), InsertError> {
        let mut transaction = self.begin().await?;
        if !insert(&mut transaction, accounts, &|_| ()).await? {
            transaction.roll_back().await?;
            return Err(InsertError::EmailTaken);
        }
        Ok(transaction.commit().await?)
    }

    async fn update(&self, account: &Account, condition: WriteCondition) -> Result<(), WriteError> {
        let update = Some(AccountWrite::Update(account.clone(), condition));
        self.apply(&CredentialChange { account: update, ..CredentialChange::of(account.id) })
            .await
            .map(drop)
    }

    async fn remove(&self, account: &Account, condition: WriteCondition) -> Result<(), WriteError> {
        let remove = Some(AccountWrite::Remove(account.clone(), condition));
        self.apply(&CredentialChange { account: remove, ..CredentialChange::of(account.id) })
            .await
            .map(drop)
    }
}

/// Inserts accounts in a transaction. Returns `false` if an email is taken, and the caller must then
/// roll back.
pub(crate) async fn insert(
    transaction: &mut Session,
    accounts: &[Account],
    on_stored: &(dyn Fn(usize) + Sync),
) -> Result<bool, StoreError> {
    for accounts in accounts.chunks(ROWS_PER_INSERT) {
        let sql = AssertSqlSafe(format!(
            "INSERT INTO axle_accounts ({COLUMNS}) VALUES {} ON CONFLICT (email) DO NOTHING",
            placeholders(accounts.len(), 9)
        ));
        if transaction.write(accounts.iter().fold(query(sql), bind)).await? != accounts.len() as u64
        {
            return Ok(false);
        }
        on_stored(accounts.len());
    }
    Ok(true)
}

/// Runs the write in a transaction that holds the write lock. After an error, the caller must roll
/// back.
pub(crate) async fn write(
    transaction: &mut Session,
    write: &AccountWrite,
) -> Result<(), WriteError> {
    let at_version = |sql, account: &Account| {
        query::<Any>(sql).bind(account.id.0.to_string()).bind(account.version)
    };
    let (rows, condition) = match write {
        AccountWrite::CheckUnchanged(account) => {
            let find = "SELECT id FROM axle_accounts WHERE id = $1 AND version = $2";
            (transaction.read(at_version(find, account)).await?.len() as u64, WriteCondition::None)
        }
        AccountWrite::Update(account, condition) => {
            // A new name that another account has just taken makes the write stale.
            let update = query(
                "UPDATE axle_accounts
                 SET email = $2, password_hash = $3, roles = $4, enabled = $5, created_at = $6,
                     generation = $7, spared_login = $8, version = version + 1
                 WHERE id = $1 AND version = $9
                   AND NOT EXISTS (SELECT 1 FROM axle_accounts WHERE email = $2 AND id <> $1)",
            );
            (transaction.write(bind(update, account)).await?, *condition)
        }
        AccountWrite::Remove(account, condition) => {
            let remove = "DELETE FROM axle_accounts WHERE id = $1 AND version = $2";
            (transaction.write(at_version(remove, account)).await?, *condition)
        }
    };
    if rows == 0 {
        return Err(WriteError::Stale);
    }
    // The `roles <>` condition lets the query use the index of accounts that have extra roles.
    let administrator = query(
        "SELECT id FROM axle_accounts
         WHERE roles <> 'ROLE_USER' AND enabled = 1
           AND ',' || roles || ',' LIKE '%,ROLE!_ADMIN,%' ESCAPE '!'
         LIMIT 1",
    );
    if condition == WriteCondition::AnAdministratorRemains
        && transaction.read(administrator).await?.is_empty()
    {
        return Err(WriteError::LastAdministrator);
    }
    Ok(())
}

fn select(condition: &'static str) -> Query<'static> {
    query(AssertSqlSafe(format!("SELECT {COLUMNS} FROM axle_accounts WHERE {condition}")))
}

fn bind<'a>(query: Query<'a>, account: &Account) -> Query<'a> {
    query
        .bind(account.id.0.to_string())
        .bind(account.email.to_string())
        .bind(account.password_hash.expose().to_owned())
        .bind(account.roles.to_string())
        .bind(i64::from(account.enabled))
        .bind(account.created_at.millis())
        .bind(account.generation)
        .bind(account.spared_login.map(|login| login.0.to_string()))
        .bind(account.version)
}

/// Reads an account from a row. Errors identify the row, because only a manual edit can cause one.
pub(crate) fn account(row: &AnyRow) -> Result<Account, StoreError> {
    let describe_row = || {
        let id = row.column::<String>("id").unwrap_or_default();
        let email = row.column::<String>("email").unwrap_or_default();
        format!("the row of axle_accounts with the id {id:?} and the email {email:?}")
    };
    let read = || {
        let mut account = Account {
            id: AccountId(row.id("id")?),
            email: row.parsed("email", Email::parse_name)?,
            password_hash: PasswordHash::new(row.column("password_hash")?),
            roles: Roles::default(),
            enabled: row.flag("enabled")?,
            created_at: row.time("created_at")?,
            generation: row.column("generation")?,
            spared_login: row.optional("spared_login", Uuid::parse_str)?.map(LoginId),
            version: row.column("version")?,
        };
        let roles: String = row.column("roles")?;
        match Roles::parse(roles.split(',')) {
            Ok(roles) => account.roles = roles,
            Err(error) => {
                tracing::warn!(
                    "{} has bad roles, so it counts as disabled until `axle user enable`: {error}",
                    describe_row()
                );
                let valid =
                    roles.split(',').map(str::trim).filter(|role| Role::parse(role).is_ok());
                account.roles = Roles::parse(valid).unwrap_or_default();
                account.enabled = false;
            }
        }
        Ok(account)
    };
    read().map_err(|error: StoreError| {
        StoreError::new(format!("cannot read {}: {error}", describe_row()))
    })
}
