//! Logins, which are sessions: one begins with a password, is extended by refresh tokens, and ends
//! at logout or expiry.

mod active;
mod by_password;
mod by_refresh;
mod ending;
mod grants;
mod listing;

pub(crate) use active::ActiveLogins;
pub use by_password::LogIn;
pub use by_refresh::Refresh;
pub use ending::{LogOut, LogOutEveryone};
pub(crate) use grants::GrantIssuer;
pub use listing::{LoginList, LoginSummary};
