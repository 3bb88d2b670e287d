//! Who is calling.

use std::ops::Deref;

use crate::{ApiKey, Caller};

/// A [`Caller`], and all else that is known of whoever presented a live credential.
#[derive(Clone, Debug)]
pub struct Principal {
    pub caller: Caller,
    /// The account's id in the table that it was imported from.
    pub imported_id: Option<String>,
    /// `None` under a login.
    pub key: Option<ApiKey>,
}

impl Deref for Principal {
    type Target = Caller;

    fn deref(&self) -> &Caller {
        &self.caller
    }
}
