//! Password links, with which people choose their own password after an invitation or a reset.

use crate::{AccountId, Digest, Timestamp};

/// The stored record of a password link. It holds the digest of the link's token, never the token.
#[doc(alias("Invitation", "PasswordResetToken"))]
#[derive(Clone, Debug)]
pub struct PasswordLink {
    pub account: AccountId,
    pub digest: Digest,
    pub expires_at: Timestamp,
}
