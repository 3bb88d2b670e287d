//! Stores the second factors of accounts.

use async_trait::async_trait;
use axle_domain::ports::{SecondFactorRepository, SecondFactorWrite, StoreError, WriteError};
use axle_domain::{
    AccountId, CodeUse, LoginId, PendingEnrolment, SecondFactor, StoredSecret, Timestamp, Token,
};
use sqlx::any::AnyRow;
use sqlx::{AssertSqlSafe, query};

use crate::Database;
use crate::database::{Query, Session, placeholders};
use crate::row::{Columns, comma_separated, digest};

/// The table's columns, in the order in which [`bind`] binds them.
const COLUMNS: &str = "account_id, secret, sealed, confirmed, used_steps, recovery_codes, \
                       failures, version, enrolment_begun_at, enrolment_generation, replacement, \
                       replacement_sealed, recent_uses, enrolment_login";

#[async_trait]
impl SecondFactorRepository for Database {
    async fn find(&self, account: AccountId) -> Result<Option<SecondFactor>, StoreError> {
        self.read(select("account_id = $1").bind(account.0.to_string()))
            .await?
            .first()
            .map(factor)
            .transpose()
    }

    async fn sample(&self, is_sealed: bool, limit: u32) -> Result<Vec<SecondFactor>, StoreError> {
        let sample =
            select("sealed = $1 LIMIT $2").bind(i64::from(is_sealed)).bind(i64::from(limit));
        self.read(sample).await?.iter().map(factor).collect()
    }

    async fn insert(&self, factor: &SecondFactor) -> Result<bool, StoreError> {
        Ok(self.write(insert(factor)).await? == 1)
    }

    async fn update(&self, factor: &SecondFactor) -> Result<bool, StoreError> {
        Ok(self.write(update(factor)).await? == 1)
    }
}

/// Runs the write in a transaction.
pub(crate) async fn write(
    transaction: &mut Session,
    owner: AccountId,
    write: &SecondFactorWrite,
) -> Result<(), WriteError> {
    let owner = owner.0.to_string();
    let statement = match write {
        SecondFactorWrite::Update(factor) => update(factor),
        SecondFactorWrite::RemoveVersion(version) => {
            let remove = "DELETE FROM axle_second_factors WHERE account_id = $1 AND version = $2";
            query(remove).bind(owner).bind(*version)
        }
        SecondFactorWrite::Remove => {
            query("DELETE FROM axle_second_factors WHERE account_id = $1").bind(owner)
        }
    };
    let rows = transaction.write(statement).await?;
    if rows == 0 && !matches!(write, SecondFactorWrite::Remove) {
        return Err(WriteError::Stale);
    }
    Ok(())
}

pub(crate) fn insert(factor: &SecondFactor) -> Query<'static> {
    let values = placeholders(1, 14);
    let sql = format!(
        "INSERT INTO axle_second_factors ({COLUMNS}) VALUES {values} ON CONFLICT DO NOTHING"
    );
    bind(query(AssertSqlSafe(sql)), factor)
}

fn update(factor: &SecondFactor) -> Query<'static> {
    let update = query(
        "UPDATE axle_second_factors
         SET secret = $2, sealed = $3, confirmed = $4, used_steps = $5, recovery_codes = $6,
             failures = $7, enrolment_begun_at = $9, enrolment_generation = $10, replacement = $11,
             replacement_sealed = $12, recent_uses = $13, enrolment_login = $14,
             version = version + 1
         WHERE account_id = $1 AND version = $8",
    );
    bind(update, factor)
}

fn select(condition: &'static str) -> Query<'static> {
    query(AssertSqlSafe(format!("SELECT {COLUMNS} FROM axle_second_factors WHERE {condition}")))
}

fn bind<'a>(query: Query<'a>, factor: &SecondFactor) -> Query<'a> {
    let enrolment = factor.enrolment.as_ref();
    let replacement = enrolment.and_then(|enrolment| enrolment.replacement.as_ref());
    query
        .bind(factor.account.0.to_string())
        .bind(factor.secret.text.expose().to_owned())
        .bind(i64::from(factor.secret.is_sealed))
        .bind(i64::from(factor.is_confirmed))
        .bind(comma_separated(&factor.used_steps))
        .bind(comma_separated(factor.recovery_codes.iter().map(|code| hex::encode(code.0))))
        .bind(comma_separated(factor.failures.iter().map(|at| at.millis())))
        .bind(factor.version)
        .bind(enrolment.map(|enrolment| enrolment.begun_at.millis()))
        .bind(enrolment.map(|enrolment| enrolment.generation))
        .bind(replacement.map(|secret| secret.text.expose().to_owned()))
        .bind(i64::from(replacement.is_some_and(|secret| secret.is_sealed)))
        .bind(comma_separated(factor.recent_uses.iter().map(format_use)))
        .bind(enrolment.map(|enrolment| enrolment.login.0.to_string()))
}

fn factor(row: &AnyRow) -> Result<SecondFactor, StoreError> {
    Ok(SecondFactor {
        account: AccountId(row.id("account_id")?),
        secret: StoredSecret {
            text: Token::new(row.column("secret")?),
            is_sealed: row.flag("sealed")?,
        },
        is_confirmed: row.flag("confirmed")?,
        used_steps: row.list("used_steps", str::parse)?,
        recovery_codes: row.list("recovery_codes", digest)?,
        failures: row.times("failures")?,
        enrolment: enrolment(row)?,
        recent_uses: row.list("recent_uses", parse_use)?,
        version: row.column("version")?,
    })
}

fn enrolment(row: &AnyRow) -> Result<Option<PendingEnrolment>, StoreError> {
    let Some(begun_at) = row.optional_time("enrolment_begun_at")? else { return Ok(None) };
    let is_sealed = row.flag("replacement_sealed")?;
    let replacement: Option<String> = row.column("replacement")?;
    Ok(Some(PendingEnrolment {
        begun_at,
        login: LoginId(row.id("enrolment_login")?),
        generation: row.column("enrolment_generation")?,
        replacement: replacement.map(|text| StoredSecret { text: Token::new(text), is_sealed }),
    }))
}

fn format_use(used: &CodeUse) -> String {
    let kind = if used.is_recovery_code { "recovery" } else { "app" };
    format!("{} {} {kind}", used.login.0, used.at.millis())
}

fn parse_use(text: &str) -> Result<CodeUse, StoreError> {
    let [login, at, kind] = text.split(' ').collect::<Vec<_>>()[..] else {
        return Err(StoreError::new("expected a login's id, a time and a kind of code"));
    };
    Ok(CodeUse {
        login: LoginId(login.parse().map_err(StoreError::new)?),
        at: Timestamp::from_millis(at.parse().map_err(StoreError::new)?),
        is_recovery_code: kind == "recovery",
    })
}
