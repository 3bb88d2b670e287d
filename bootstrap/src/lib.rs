//! Token-secured JSON services that Apache Axis2 clients can call.
//!
//! A program adds its services to [`Axle`] and gets the whole `axle` command line, with the
//! security chain, the tokens and Swagger UI:
//!
//! ```no_run
//! use axle::{Axle, Call, Fault, Operation, Service};
//!
//! async fn greet(call: Call, name: String) -> Result<String, Fault> {
//!     Ok(format!("Hello, {name}, from {}", call.email()))
//! }
//!
//! fn main() -> std::process::ExitCode {
//!     let greeter = Service::new("greeter").operation(Operation::new("doGreet", greet));
//!     Axle::new().service(greeter).run()
//! }
//! ```
//!
//! What this crate exports is the public API. The `axle-*` crates behind it are not.
#![warn(missing_docs)]

mod background;
mod chain;
mod cli;
mod identity;
mod library;
mod logging;
mod server;
mod settings;
mod wiring;

pub use axle_gateway::{Call, Fault, IntoFault, Operation, Service};
pub use axle_sql::{BeginWrite, Migrations, NativePool, on_either};
#[cfg(feature = "chrono")]
pub use chrono;
pub use library::{
    AccountError, AccountSummary, Accounts, Axle, Resources, Secret, SetUpError, Shutdown,
    StartError, Startup, testing,
};
pub use server::RunningServer;
/// Another name for [`RunningServer`].
#[doc(no_inline)]
pub use server::RunningServer as Running;
#[cfg(feature = "decimal")]
pub use {library::Decimal, rust_decimal};
pub use {poem_openapi, prometheus_client, serde_json, sqlx, tracing, uuid};

/// The traits that an adapter of your own implements, and the types that they use.
pub mod ports {
    pub use async_trait::async_trait;
    /// Another name for [`WriteCondition`].
    #[doc(no_inline)]
    pub use axle_domain::ports::WriteCondition as Guard;
    pub use axle_domain::ports::{
        AccountQuery, Adopted, AuditQuery, AuditTrail, Changes, Clock, CredentialRepository,
        Cursor, EventSearch, HashScheme, InsertError, KeyRepository, LoginRepository,
        OpaqueTokenRepository, OutputEncoder, PasswordChecker, StoreError, ThrottleRepository,
        TokenIssuer, Verdict, Verified, WriteCondition, WriteError,
    };
    pub use axle_domain::{
        Account, AccountId, Attempt, Caller, Claims, Digest, Email, Event, EventKind, InvalidEmail,
        InvalidName, InvalidPassword, InvalidRole, Key, KeyId, KeyState, Limit, Limits, Login,
        LoginId, Network, Origin, Password, PasswordHash, RefreshRecord, Role, Roles, Standing,
        Timestamp, Token,
    };
    pub use axle_html_encoder::{HtmlEncoder, PassThrough};
}

/// Compiles the code in the documentation.
#[cfg(doctest)]
mod manual {
    #[doc = include_str!("../../README.md")]
    struct Readme;

    #[doc = include_str!("../../docs/services.md")]
    struct Services;

    #[doc = include_str!("../../docs/applications.md")]
    struct Applications;

    #[doc = include_str!("../../docs/testing.md")]
    struct Testing;

    #[doc = include_str!("../../docs/architecture.md")]
    struct Architecture;
}
