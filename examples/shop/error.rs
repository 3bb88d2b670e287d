//! The shop's errors, and the fault that a client gets for each.

use axle::serde_json::json;
use axle::{AccountError, Fault, IntoFault, sqlx};

#[derive(Debug, thiserror::Error)]
pub(crate) enum ShopError {
    #[error("no product is called {0}")]
    NoSuchProduct(String),
    #[error("{sku} is out of stock")]
    OutOfStock { sku: String, left: i64 },
    #[error("arg0.lines[{line}].count must be at most {max}")]
    TooMany { line: usize, max: u32 },
    #[error("the total is too large")]
    TotalTooLarge,
    #[error(transparent)]
    Account(#[from] AccountError),
    #[error(transparent)]
    Database(#[from] sqlx::Error),
}

impl IntoFault for ShopError {
    fn into_fault(self) -> Fault {
        let text = self.to_string();
        match self {
            Self::NoSuchProduct(_) => Fault::new(404, text).code("NO_SUCH_PRODUCT"),
            Self::OutOfStock { sku, left } => {
                Fault::new(409, text).code("OUT_OF_STOCK").data(json!({ "sku": sku, "left": left }))
            }
            Self::TooMany { .. } | Self::TotalTooLarge => Fault::new(422, text),
            Self::Account(error) => error.into_fault(),
            // This becomes a 500. Its cause is logged, and not sent to the client.
            Self::Database(error) => error.into(),
        }
    }
}
