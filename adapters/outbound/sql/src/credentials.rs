//! Changes an account, its credentials and the change feed in one transaction.

use async_trait::async_trait;
use axle_domain::ports::{
    CredentialChange, CredentialStore, Rotation, RotationOutcome, StoreError, WriteError,
};
use axle_domain::{ApiKey, LoginDetails};

use crate::database::Session;
use crate::{
    Database, accounts, api_keys, links, login_details, logins, password_links, second_factors,
};

#[async_trait]
impl CredentialStore for Database {
    async fn apply(&self, change: &CredentialChange) -> Result<Vec<ApiKey>, WriteError> {
        let mut transaction = self.begin_serial().await?;
        match write(&mut transaction, change).await {
            Ok(revoked) => {
                transaction.commit().await?;
                Ok(revoked)
            }
            // Dropping the session closes its connection, which rolls the transaction back.
            Err(error @ WriteError::Store(_)) => Err(error),
            Err(refusal) => {
                transaction.roll_back().await?;
                Err(refusal)
            }
        }
    }

    async fn rotate_refresh_token(
        &self,
        rotation: &Rotation,
        details: &LoginDetails,
    ) -> Result<RotationOutcome, StoreError> {
        let mut transaction = self.begin().await?;
        let outcome = if transaction.write(login_details::save(details)).await? == 0 {
            RotationOutcome::Stale
        } else {
            logins::rotate(&mut transaction, rotation).await?.into()
        };
        match outcome {
            RotationOutcome::Rotated { .. } => transaction.commit().await?,
            RotationOutcome::LoginEnded | RotationOutcome::Stale => transaction.roll_back().await?,
        }
        Ok(outcome)
    }
}

async fn write(
    transaction: &mut Session,
    change: &CredentialChange,
) -> Result<Vec<ApiKey>, WriteError> {
    if let Some(write) = &change.account {
        accounts::write(transaction, write).await?;
    }
    let mut revoked = Vec::new();
    if let Some(write) = &change.api_keys {
        revoked = api_keys::write(transaction, change.owner, write).await?;
    }
    if let Some(write) = &change.second_factor {
        second_factors::write(transaction, change.owner, write).await?;
    }
    if let Some(write) = &change.links {
        links::write(transaction, change.owner, write).await?;
    }
    if let Some(write) = &change.password_link {
        password_links::write(transaction, change.owner, write).await?;
    }
    if change.needs_announcing() {
        logins::announce(transaction, change.owner).await?;
    }
    Ok(revoked)
}
