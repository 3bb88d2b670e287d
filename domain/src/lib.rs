//! Axle's values, the rules that they obey, and the ports to the outside world.
//!
//! This crate knows nothing of HTTP, JSON, SQL or cryptography.

mod account;
mod account_filter;
mod api_key;
mod audit;
mod email;
mod identity;
mod import;
mod key;
mod login;
mod login_request;
mod password_link;
pub mod ports;
mod principal;
mod rate_limit;
mod refresh_chain;
mod role;
mod second_factor;
mod secret;
mod testws;
mod throttle;
mod time;

pub use account::{Account, AccountId, Caller};
pub use account_filter::{AccountFacts, AccountFilter};
pub use api_key::{ApiKey, ApiKeyId, Target};
pub use audit::{Event, EventKind, Origin};
pub use email::{Email, InvalidEmail, InvalidName};
pub use identity::{DirectoryEntry, ExternalId, Link, ProviderToken, RoleMapping, Source};
pub use import::{AuthorityRow, AuthorityTable, BadRow, ImportRow, UserKey};
pub use key::{Key, KeyId, KeyState};
pub use login::{Claims, Grant, Login, LoginDetails, LoginId, RefreshRecord, Renewal};
pub use login_request::{LoginRequest, LoginResponse};
pub use password_link::PasswordLink;
pub use principal::{Credential, Principal};
pub use rate_limit::{Quota, RateLimit};
pub use refresh_chain::RefreshChain;
pub use role::{Access, InvalidRole, Role, Roles};
pub use second_factor::{
    CODE_SECONDS, Code, CodeUse, PendingEnrolment, SecondFactor, StoredSecret,
};
pub use secret::{
    Digest, InvalidPassword, NewPassword, Password, PasswordHash, Token, WeakPassword,
};
pub use testws::{TestwsRequest, TestwsResponse};
pub use throttle::{Attempt, Limit, Limits, Network, Scope, Standing, Throttled};
pub use time::Timestamp;
