//! Logins, tokens, keys and second factors, and how each is revoked.

pub mod api_keys;
mod interrupted_writes;
mod key_permissions;
mod lockout;
mod login_list;
mod login_model;
mod logout;
mod recovery;
mod refresh;
mod revocation;
mod revocation_races;
mod second_factor;
mod signing_keys;
pub mod throttling;
pub mod tokens;
