//! The operator's rules for new passwords.

use std::sync::Arc;

use axle_domain::ports::CommonPasswords;
use axle_domain::{Email, NewPassword, WeakPassword};

/// Checks new passwords. Existing passwords are never checked again.
#[derive(Clone)]
pub struct PasswordRules {
    pub(crate) common: Arc<dyn CommonPasswords>,
    pub(crate) min_chars: usize,
    pub(crate) refuses_common: bool,
}

impl PasswordRules {
    /// Returns why the password is easy to guess, whether or not the rules refuse it for that.
    pub fn weakness(&self, password: &NewPassword, owner: &Email) -> Option<WeakPassword> {
        let folded = Email::fold(password.as_password().expose());
        if folded == owner.as_str() || owner.as_str().split('@').next() == Some(&folded) {
            return Some(WeakPassword::OwnName);
        }
        self.common.contains(password.as_password()).then_some(WeakPassword::Common)
    }

    pub(crate) fn check(&self, password: &NewPassword, owner: &Email) -> Result<(), WeakPassword> {
        if password.characters() < self.min_chars {
            return Err(WeakPassword::TooShort(self.min_chars));
        }
        if self.refuses_common
            && let Some(weakness) = self.weakness(password, owner)
        {
            return Err(weakness);
        }
        Ok(())
    }
}
