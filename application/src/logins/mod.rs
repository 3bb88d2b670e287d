//! The life of a login: it begins with a password, goes on by refresh tokens, and ends.

mod by_password;
mod by_refresh;
mod ending;
mod grants;
mod listing;
mod live;

pub use by_password::LogIn;
pub use by_refresh::Refresh;
pub use ending::{LogOut, LogOutEveryone};
pub(crate) use grants::Grants;
pub use listing::{LoginList, LoginSummary};
pub(crate) use live::LiveLogins;
