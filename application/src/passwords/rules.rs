//! The operator's rules for new passwords.

use std::sync::Arc;

use axle_domain::ports::CommonPasswords;
use axle_domain::{Email, NewPassword, WeakPassword};

/// Judges new passwords. Those that exist are never judged again.
#[derive(Clone)]
pub struct PasswordRules {
    pub(crate) common: Arc<dyn CommonPasswords>,
    pub(crate) min_chars: usize,
    pub(crate) refuses_common: bool,
}

impl PasswordRules {
    /// Why it would soon be guessed, whether or not the rules refuse it for that.
    pub fn weakness(&self, password: &NewPassword, of: &Email) -> Option<WeakPassword> {
        let folded = Email::fold(password.as_password().expose());
        if folded == of.as_str() || of.as_str().split('@').next() == Some(&folded) {
            return Some(WeakPassword::OwnName);
        }
        self.common.contains(password.as_password()).then_some(WeakPassword::Common)
    }

    pub(crate) fn check(&self, password: &NewPassword, of: &Email) -> Result<(), WeakPassword> {
        if password.characters() < self.min_chars {
            return Err(WeakPassword::TooShort(self.min_chars));
        }
        self.refuses_common.then(|| self.weakness(password, of)).flatten().map_or(Ok(()), Err)
    }
}
