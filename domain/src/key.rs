//! The keys that sign and encrypt tokens.

use std::fmt;

use secrecy::SecretString;

use crate::Timestamp;

/// Identifies a key. It is the `kid` in a token's header.
#[doc(alias = "kid")]
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct KeyId(pub String);

/// A stored key that signs and encrypts tokens. Revoking a key deletes it.
#[doc(alias = "SigningKey")]
#[derive(Clone, Debug)]
pub struct Key {
    pub id: KeyId,
    /// The private keys, in a form that only the token adapter reads. They are encrypted ("sealed")
    /// if a key secret is configured.
    pub material: SecretString,
    pub created_at: Timestamp,
    pub state: KeyState,
}

/// Whether a key still issues tokens.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KeyState {
    /// The key issues new tokens. At most one key is active.
    Active,
    /// The key was retired at this time, and now only verifies the tokens that it issued.
    Retired(Timestamp),
}

impl fmt::Display for KeyId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
