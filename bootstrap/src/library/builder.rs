//! The builder with which a program adds services to Axle and replaces its adapters.

use std::process::ExitCode;
use std::sync::Arc;

use axle_domain::ports::{
    AuditTrail, Clock, CredentialRepository, KeyRepository, LoginRepository, Observer,
    OpaqueTokenRepository, OutputEncoder, PasswordChecker, ThrottleRepository, TokenIssuer,
};
use axle_gateway::{Declared, Service, StateCell};
use axle_sql::Migrations;
use futures_util::future::BoxFuture;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::settings::{CustomSection, Sources};
use crate::{Resources, RunningServer, SetUpError, Startup, cli, server};

/// A builder for a server. It starts with Axle's built-in services and adapters.
#[derive(Default)]
#[must_use]
pub struct Axle {
    pub(crate) services: Vec<Box<Declare>>,
    pub(crate) migrations: Vec<Migrations>,
    pub(crate) adapters: Replacements,
    pub(crate) set_ups: Vec<SetUp>,
    pub(crate) sections: Vec<CustomSection>,
    pub(crate) observers: Vec<Arc<dyn Observer>>,
    pub(crate) program: Program,
}

/// The program's name and version, as the command line and OpenAPI show them.
#[derive(Clone, Copy)]
pub(crate) struct Program {
    pub(crate) command: &'static str,
    pub(crate) title: &'static str,
    pub(crate) version: &'static str,
}

/// The error of a server that failed to start. Its message is one sentence.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct StartError(pub(crate) anyhow::Error);

pub(crate) type SetUp =
    Box<dyn FnOnce(Startup) -> BoxFuture<'static, Result<(), SetUpError>> + Send>;

type Declare = dyn FnOnce(&Resources) -> Declared + Send;

/// The adapters that the program supplies in place of the built-in ones.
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

/// Which built-in adapters the program has replaced. Commands that report on an adapter check this
/// first.
#[derive(Clone, Copy)]
pub(crate) struct Replaced {
    pub(crate) tokens: bool,
    pub(crate) passwords: bool,
    pub(crate) storage: bool,
}

impl Replacements {
    pub(crate) fn replaced(&self) -> Replaced {
        let storage = self.accounts.is_some()
            || self.logins.is_some()
            || self.opaque_tokens.is_some()
            || self.keys.is_some()
            || self.throttle.is_some()
            || self.audit.is_some();
        Replaced { tokens: self.tokens.is_some(), passwords: self.passwords.is_some(), storage }
    }
}

macro_rules! adapter_setters {
    ($($method:ident($field:ident: $Port:ident);)*) => {$(
        #[doc = concat!("Replaces the adapter behind [`", stringify!($Port), "`].")]
        pub fn $method(mut self, adapter: Arc<dyn $Port>) -> Self {
            self.adapters.$field = Some(adapter);
            self
        }
    )*};
}

impl Axle {
    /// Creates a builder with the services and adapters of the `axle` binary.
    pub fn new() -> Self {
        Self::default()
    }

    /// Gives the program its own name and version, for `--version`, completions and OpenAPI.
    pub fn named(self, name: &'static str, version: &'static str) -> Self {
        Self { program: Program { command: name, title: name, version }, ..self }
    }

    /// Adds a service.
    pub fn service<S: Send + Sync + 'static>(self, service: Service<S>) -> Self {
        self.service_with(|_| service)
    }

    /// Adds a service that needs Axle's database or clock.
    ///
    /// `declare` also runs for commands such as `openapi`, so it should have no side effects.
    pub fn service_with<S: Send + Sync + 'static>(
        mut self,
        declare: impl FnOnce(&Resources) -> Service<S> + Send + 'static,
    ) -> Self {
        self.services.push(Box::new(|resources| declare(resources).into()));
        self
    }

    /// Adds a service whose state is created asynchronously at startup. `set_up` creates the state
    /// and runs like an [`on_start`](Self::on_start) hook. `declare` adds the operations.
    pub fn service_with_set_up<S, Work>(
        self,
        name: &str,
        set_up: impl FnOnce(Startup) -> Work + Send + 'static,
        declare: impl FnOnce(Service<S>) -> Service<S>,
    ) -> Self
    where
        S: Send + Sync + 'static,
        Work: Future<Output = Result<S, SetUpError>> + Send + 'static,
    {
        let cell = StateCell::default();
        self.service(declare(axle_gateway::with_state_in(name, cell.clone()))).on_start(
            |startup| async move {
                let state = Arc::new(set_up(startup).await?);
                cell.get_or_init(|| state);
                Ok(())
            },
        )
    }

    /// Runs `set_up` when a server starts, after the migrations and before the first call. Other
    /// commands do not run it. Hooks run in the order in which they were added, and an error keeps
    /// the server from starting.
    pub fn on_start<Work>(mut self, set_up: impl FnOnce(Startup) -> Work + Send + 'static) -> Self
    where
        Work: Future<Output = Result<(), SetUpError>> + Send + 'static,
    {
        self.set_ups.push(Box::new(|startup| Box::pin(set_up(startup))));
        self
    }

    /// Reads the table `[section]` of `axle.toml`, and variables like `AXLE_SECTION__KEY`, into a
    /// `T` for [`Resources::settings`]. `axle config` prints it, so make each secret a
    /// [`Secret`](crate::Secret).
    pub fn settings<T>(mut self, section: &'static str) -> Self
    where
        T: DeserializeOwned + Serialize + Send + Sync + 'static,
    {
        self.sections.push(CustomSection::of::<T>(section));
        self
    }

    /// Adds tables to Axle's database. They are created before the first call is served.
    pub fn migrations(mut self, migrations: Migrations) -> Self {
        self.migrations.push(migrations);
        self
    }

    adapter_setters! {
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

    /// Runs the command line. This starts a Tokio runtime, so call it from a synchronous `fn main`
    /// and return its result.
    #[must_use = "return it from `main`"]
    pub fn run(self) -> ExitCode {
        cli::run(self)
    }

    /// Starts a server on the current Tokio runtime, as `serve` does.
    ///
    /// `settings` is the text of an `axle.toml`. No file and no environment variable is read.
    pub async fn start(self, settings: &str) -> Result<RunningServer, StartError> {
        self.launch(settings, false).await
    }

    /// Like [`start`](Self::start), but as `serve --demo` does.
    pub async fn start_demo(self, settings: &str) -> Result<RunningServer, StartError> {
        self.launch(settings, true).await
    }

    async fn launch(self, settings: &str, is_demo: bool) -> Result<RunningServer, StartError> {
        let loaded = Sources::text(settings, &self.sections).load_for_server(is_demo);
        let (settings, demo_folder) = loaded.map_err(StartError)?;
        server::launch(self, settings, demo_folder).await.map_err(StartError)
    }
}

impl Default for Program {
    fn default() -> Self {
        Self { command: "axle", title: "Axle", version: env!("CARGO_PKG_VERSION") }
    }
}
