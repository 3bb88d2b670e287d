//! The 100,000 most common passwords, as the passwords crate lists them.

use axle_domain::Password;
use axle_domain::ports::CommonPasswords;
use passwords::analyzer::is_common_password;

/// The list of common passwords. A password also counts as common if its lower-case form is listed.
pub struct CommonPasswordList;

impl CommonPasswords for CommonPasswordList {
    fn contains(&self, password: &Password) -> bool {
        is_common_password(password.expose())
            || is_common_password(password.expose().to_lowercase())
    }
}
