//! What a program may add to Axle, or replace in it.

use std::process::ExitCode;
use std::sync::Arc;

use axle_domain::ports::{
    AuditTrail, Clock, CredentialRepository, KeyRepository, LoginRepository, OpaqueTokenRepository,
    OutputEncoder, PasswordChecker, ThrottleRepository, TokenIssuer,
};
use axle_service::{Declared, Service};
use axle_sql::Migrations;
use sqlx::AnyPool;

use crate::settings::Sources;
use crate::{RunningServer, cli, server};

/// Axle's own services and adapters, plus whatever is added or replaced.
#[derive(Default)]
#[must_use]
pub struct Axle {
    pub(crate) services: Vec<Box<Declare>>,
    pub(crate) migrations: Vec<Migrations>,
    pub(crate) adapters: Replacements,
}

/// What Axle lends to a service.
pub struct Resources {
    pub(crate) database: AnyPool,
    pub(crate) clock: Arc<dyn Clock>,
}

/// Why a server did not start, in one sentence.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct StartError(anyhow::Error);

type Declare = dyn FnOnce(&Resources) -> Declared + Send;

#[derive(Default)]
pub(crate) struct Replacements {
    pub(crate) accounts: Option<Arc<dyn CredentialRepository>>,
    pub(crate) logins: Option<Arc<dyn LoginRepository>>,
    pub(crate) opaque_tokens: Option<Arc<dyn OpaqueTokenRepository>>,
    pub(crate) keys: Option<Arc<dyn KeyRepository>>,
    pub(crate) throttle: Option<Arc<dyn ThrottleRepository>>,
    pub(crate) audit: Option<Arc<dyn AuditTrail>>,
    pub(crate) passwords: Option<Arc<dyn PasswordChecker>>,
    pub(crate) tokens: Option<Arc<dyn TokenIssuer>>,
    pub(crate) encoder: Option<Arc<dyn OutputEncoder>>,
    pub(crate) clock: Option<Arc<dyn Clock>>,
}

macro_rules! replacers {
    ($($method:ident($field:ident: $Port:ident);)*) => {$(
        #[doc = concat!("Replaces the adapter behind [`", stringify!($Port), "`].")]
        pub fn $method(mut self, adapter: Arc<dyn $Port>) -> Self {
            self.adapters.$field = Some(adapter);
            self
        }
    )*};
}

impl Axle {
    /// Axle as the `axle` binary has it.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a service.
    pub fn service<S: Send + Sync + 'static>(self, service: Service<S>) -> Self {
        self.service_with(|_| service)
    }

    /// Adds a service that needs Axle's database or clock.
    ///
    /// `declare` also runs for commands such as `openapi`, so it should only declare.
    pub fn service_with<S: Send + Sync + 'static>(
        mut self,
        declare: impl FnOnce(&Resources) -> Service<S> + Send + 'static,
    ) -> Self {
        self.services.push(Box::new(|resources| declare(resources).into()));
        self
    }

    /// Adds tables to Axle's database. They are made before the first call is served.
    pub fn migrations(mut self, migrations: Migrations) -> Self {
        self.migrations.push(migrations);
        self
    }

    replacers! {
        credential_repository(accounts: CredentialRepository);
        login_repository(logins: LoginRepository);
        opaque_token_repository(opaque_tokens: OpaqueTokenRepository);
        key_repository(keys: KeyRepository);
        throttle_repository(throttle: ThrottleRepository);
        audit_trail(audit: AuditTrail);
        password_checker(passwords: PasswordChecker);
        token_issuer(tokens: TokenIssuer);
        output_encoder(encoder: OutputEncoder);
        clock(clock: Clock);
    }

    /// Runs the command line. Return the result from a plain `fn main`: this starts the runtime.
    #[must_use = "return it from `main`"]
    pub fn run(self) -> ExitCode {
        cli::run(self)
    }

    /// Starts a server on the current Tokio runtime, as `serve` does.
    ///
    /// `settings` is the text of an `axle.toml`. No file and no environment variable is read.
    pub async fn start(self, settings: &str) -> Result<RunningServer, StartError> {
        server::start(self, Sources::text(settings), false).await.map_err(StartError)
    }

    /// Like [`start`](Self::start), but as `serve --demo` does. It suits tests of services.
    pub async fn start_demo(self, settings: &str) -> Result<RunningServer, StartError> {
        server::start(self, Sources::text(settings), true).await.map_err(StartError)
    }
}

impl Resources {
    /// Axle's database, SQLite or PostgreSQL. Write placeholders as `$1`, `$2` for both.
    pub fn database(&self) -> AnyPool {
        self.database.clone()
    }

    /// Axle's clock.
    pub fn clock(&self) -> Arc<dyn Clock> {
        self.clock.clone()
    }
}
