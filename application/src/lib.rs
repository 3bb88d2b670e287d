//! Axle's use cases, which the HTTP adapter and the command line both call.
//!
//! They reach the outside world through the domain's ports alone.

mod accounts;
mod announced;
mod audit;
mod authenticate;
mod backend_tokens;
pub mod catalog;
mod context;
mod error;
mod hashing;
mod import;
mod keys;
mod log_in;
mod logins;
mod own_account;
mod statistics;
pub mod testws;
mod throttle;
mod token_cache;
mod upkeep;

use std::sync::Arc;

pub use accounts::{AccountChange, Accounts, Authority, Listing};
pub use announced::Announced;
pub use audit::Audit;
pub use authenticate::Authenticator;
pub use backend_tokens::BackendTokens;
use context::Context;
pub use context::{Client, Policy, Ports};
pub use error::Error;
pub use import::{ImportError, Importer, Plan};
pub use keys::Keys;
pub use log_in::LogIn;
pub use logins::Logins;
pub use own_account::OwnAccount;
pub use statistics::Statistics;
pub use upkeep::Upkeep;

/// Every use case, over one set of ports.
#[derive(Clone)]
pub struct Application {
    pub log_in: LogIn,
    pub logins: Logins,
    pub authenticator: Authenticator,
    pub own_account: OwnAccount,
    pub accounts: Accounts,
    pub importer: Importer,
    pub keys: Keys,
    pub audit: Audit,
    pub upkeep: Upkeep,
    context: Arc<Context>,
}

impl Application {
    pub fn new(ports: Ports, policy: Policy) -> Self {
        let context = Arc::new(Context::new(ports, policy));
        Self {
            log_in: LogIn(context.clone()),
            logins: Logins(context.clone()),
            authenticator: Authenticator(context.clone()),
            own_account: OwnAccount(context.clone()),
            accounts: Accounts(context.clone()),
            importer: Importer(context.clone()),
            keys: Keys(context.clone()),
            audit: Audit(context.clone()),
            upkeep: Upkeep(context.clone()),
            context,
        }
    }

    pub fn statistics(&self) -> Statistics {
        Statistics::of(&self.context)
    }
}
