//! Axle's values, the rules that they obey, and the ports to the outside world.
//!
//! This crate knows nothing of HTTP, JSON, SQL or cryptography.

mod account;
mod audit;
mod email;
mod guide;
mod import;
mod key;
mod login;
pub mod ports;
mod role;
mod secret;
mod throttle;
mod time;

pub use account::{Account, AccountId, Caller};
pub use audit::{Event, EventKind, Origin};
pub use email::{Email, InvalidEmail};
pub use guide::{LoginRequest, LoginResponse, TestwsRequest, TestwsResponse};
pub use import::{BadRow, ImportRow};
pub use key::{Key, KeyId, KeyState};
pub use login::{Claims, Grant, Login, LoginId, RefreshRecord, Renewal};
pub use role::{Access, InvalidRole, Role, Roles};
pub use secret::{Digest, InvalidPassword, NewPassword, Password, PasswordHash, Token};
pub use throttle::{Attempt, Limit, Limits, Network, Scope, Standing, Throttled};
pub use time::Timestamp;
