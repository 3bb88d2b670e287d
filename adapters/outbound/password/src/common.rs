//! The 100,000 most common passwords, as the passwords crate lists them.

use axle_domain::Password;
use axle_domain::ports::CommonPasswords;
use passwords::analyzer::is_common_password;

/// Capitals do not make a listed password a good one.
pub struct CommonPasswordList;

impl CommonPasswords for CommonPasswordList {
    fn contains(&self, password: &Password) -> bool {
        is_common_password(password.expose())
            || is_common_password(password.expose().to_lowercase())
    }
}
