//! The keys that sign and encrypt tokens.

use std::fmt;

use secrecy::SecretString;

use crate::Timestamp;

/// A token's `kid`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct KeyId(pub String);

/// A stored key. A revoked key is deleted.
#[derive(Clone, Debug)]
pub struct Key {
    pub id: KeyId,
    /// The private parts, perhaps sealed, in a form that only the token adapter reads.
    pub material: SecretString,
    pub created_at: Timestamp,
    pub state: KeyState,
}

/// What a key is used for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KeyState {
    /// It makes new tokens. At most one key is active.
    Active,
    /// Since this time it only verifies the tokens that it made.
    Retired(Timestamp),
}

impl fmt::Display for KeyId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
