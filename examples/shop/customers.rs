//! The operations with which a clerk manages customers' accounts.

use axle::Call;
use axle::uuid::Uuid;

use crate::error::ShopError;
use crate::shop::Shop;

/// Returns the customer's id, creating the account if there is none.
pub(crate) async fn enrol(
    call: Call<Shop>,
    email: String,
    password: String,
) -> Result<Uuid, ShopError> {
    let accounts = call.state().accounts.on_behalf_of(&call);
    match accounts.find(&email).await? {
        Some(known) => Ok(known.id),
        None => Ok(accounts.create(&email, &password, &[]).await?.id),
    }
}

/// Ends all of a customer's logins, for example after the loss of a phone.
pub(crate) async fn sign_out(call: Call<Shop>, email: String) -> Result<(), ShopError> {
    Ok(call.state().accounts.on_behalf_of(&call).end_logins(&email).await?)
}
