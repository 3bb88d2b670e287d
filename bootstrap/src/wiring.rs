//! Chooses an adapter for each port. Each is named here once, so a swap is one line.

use std::sync::Arc;

use anyhow::{Result, anyhow};
use axle_application::{Application, Authority, ExternalStores, Ports};
use axle_descriptor::{Deployer, ServerSettings};
use axle_domain::Origin;
use axle_domain::ports::{
    KeyRepository, OpaqueTokenRepository, OutputEncoder, PasswordChecker, TokenIssuer,
};
use axle_gateway::{Declared, Directory, Services};
use axle_html_encoder::HtmlEncoder;
use axle_mcp::McpServer;
use axle_openapi::{Description, Frame};
use axle_password::{Argon2idChecker, CommonPasswordList, CommonRecipes, NoopChecker};
use axle_sql::{Database, Migrations};
use axle_system::{MemoryCounter, SystemClock};
use axle_token::{
    AnyFormat, JweIssuer, JwtIssuer, KeyRing, OpaqueIssuer, SealingKeyFactory, SystemSecrets,
};
use axle_totp::Totp;

use crate::library::{Program, Replaced};
use crate::settings::{self, Hasher, Settings, TokenFormat};
use crate::{Accounts, Axle, Resources, identity};

/// The application with its adapters. Nothing has connected to the database yet.
pub(crate) struct Wired {
    pub(crate) application: Application,
    pub(crate) database: Database,
    pub(crate) migrations: Vec<Migrations>,
    pub(crate) encoder: Arc<dyn OutputEncoder>,
    pub(crate) resources: Resources,
    pub(crate) replaced: Replaced,
    program: Program,
    services: Vec<Declared>,
}

pub(crate) fn wire(axle: Axle, settings: &Settings) -> Result<Wired> {
    let Axle { services, migrations, adapters: custom, program, .. } = axle;
    let database =
        Database::at(settings.database.url.0.clone(), settings.database.connections.get())?;
    let sql = Arc::new(database.clone());
    let replaced = custom.replaced();

    let clock = custom.clock.unwrap_or_else(|| Arc::new(SystemClock::default()));
    let encoder = custom.encoder.unwrap_or_else(|| Arc::new(HtmlEncoder));
    let passwords = custom.passwords.map_or_else(|| password_checker(&settings.password), Ok)?;
    let throttle = custom.throttle.unwrap_or(sql.clone());
    let audit = custom.audit.unwrap_or(sql.clone());
    let keys = custom.keys.unwrap_or(sql.clone());
    let opaque_tokens = custom.opaque_tokens.unwrap_or(sql.clone());
    let factory = Arc::new(key_factory(&settings.token)?);
    let (built_in_tokens, jwt) = token_issuers(&settings.token, &keys, &opaque_tokens, &factory);
    // A replaced issuer publishes its own keys, which would not verify the JWTs that Axle signs for
    // backends.
    let backend_tokens = custom.tokens.is_none().then_some(jwt as _);
    let opaque = Arc::new(OpaqueIssuer(opaque_tokens.clone()));
    let enrolment_tokens = custom.tokens.clone().unwrap_or(opaque);
    let tokens = custom.tokens.unwrap_or(built_in_tokens);

    let directory =
        settings.ldap.as_ref().map(|it| identity::directory(it, clock.clone())).transpose()?;
    let provider = settings.oidc.as_ref().map(identity::provider).transpose()?;
    let sign_on = identity::sign_on(settings.oidc.as_ref(), provider.as_deref())?;

    let external =
        ExternalStores { accounts: custom.accounts.is_some(), logins: custom.logins.is_some() };
    let ports = Ports {
        accounts: custom.accounts.unwrap_or(sql.clone()),
        account_index: (!external.accounts).then(|| sql.clone() as _),
        account_facts: sql.clone(),
        logins: custom.logins.unwrap_or(sql.clone()),
        credentials: sql.clone(),
        external,
        database_logins: sql.clone(),
        login_details: sql.clone(),
        imports: sql.clone(),
        digest_recipes: Arc::new(CommonRecipes),
        imported_ids: sql.clone(),
        api_keys: sql.clone(),
        second_factors: sql.clone(),
        password_links: sql.clone(),
        links: sql.clone(),
        directory_failures: sql.clone(),
        directory,
        provider: provider.map(|provider| provider as _),
        sign_on,
        codes: Arc::new(Totp { issuer: settings.totp.issuer.clone() }),
        sealer: factory.clone(),
        calls: Arc::new(MemoryCounter::new(clock.clone())),
        probe: sql,
        common_passwords: Arc::new(CommonPasswordList),
        opaque_tokens,
        keys,
        throttle,
        audit,
        passwords,
        tokens,
        enrolment_tokens,
        secrets: Arc::new(SystemSecrets),
        key_factory: factory,
        backend_tokens,
        clock: clock.clone(),
    };
    let application = Application::new(&ports, &settings.policy());

    let origin = Origin { actor: "server".to_owned(), address: None, request_id: None };
    let accounts = Accounts {
        administration: application.accounts.clone(),
        authority: Authority::Operator(origin),
    };
    let resources =
        Resources { database: database.clone(), clock, accounts, settings: settings.own.clone() };
    let added = services.into_iter().map(|declare| declare(&resources));
    let services =
        axle_api::services(&application, settings.is_demo, settings.console_url().as_deref())
            .into_iter()
            .chain(added)
            .collect();
    Ok(Wired { application, database, migrations, encoder, resources, replaced, program, services })
}

impl Wired {
    /// Brings the database up to date, and says whether it had to be created.
    pub(crate) fn create_database(&self) -> impl Future<Output = Result<bool>> + Send {
        let Self { database, migrations, .. } = self;
        async {
            let is_new = !database.exists().await?;
            database.prepare(migrations).await?;
            Ok(is_new)
        }
    }

    pub(crate) fn description(
        &self,
        directory: Arc<Directory>,
        settings: &Settings,
    ) -> Description {
        let Program { title, version, .. } = self.program;
        Description::new(
            directory,
            Frame { title, version, server_url: settings.server.public_base().to_owned() },
        )
    }

    pub(crate) fn mcp_server(&self) -> McpServer {
        McpServer { title: self.program.title, version: self.program.version }
    }

    /// Returns the compiled-in services with the descriptors applied. Call it only once.
    pub(crate) fn deploy(&mut self, settings: &Settings) -> Result<(Deployer, Services)> {
        let folder = settings.services.dir.clone();
        let tokens = self.application.backend_tokens.clone();
        let server = ServerSettings {
            audience: settings.token.audience.clone(),
            max_body: settings.server.max_body,
            max_in_flight: settings.server.max_in_flight,
        };
        let clock = self.resources.clock.clone();
        Ok(Deployer::start(folder, self.compile(settings)?, tokens, clock, server)?)
    }

    /// Returns the compiled-in services without descriptors. Call it only once.
    pub(crate) fn compile(&mut self, settings: &Settings) -> Result<Services> {
        let mut compiled = Services::new(self.application.rate_limits.clone());
        for service in self.services.drain(..) {
            service.add_to(&mut compiled, settings.services.timeout.0)?;
        }
        Ok(compiled)
    }
}

fn password_checker(settings: &settings::Password) -> Result<Arc<dyn PasswordChecker>> {
    let settings::Password { memory_kib, iterations, parallelism, .. } = *settings;
    Ok(match settings.hasher {
        Hasher::Noop => Arc::new(NoopChecker),
        Hasher::Argon2 => Arc::new(
            Argon2idChecker::new(memory_kib, iterations, parallelism).map_err(|error| {
                anyhow!(
                    "password.memory_kib, iterations and parallelism do not suit Argon2id: {error}"
                )
            })?,
        ),
    })
}

/// Returns the issuer of clients' tokens and the issuer of backends' JWTs.
fn token_issuers(
    settings: &settings::Token,
    keys: &Arc<dyn KeyRepository>,
    opaque_tokens: &Arc<dyn OpaqueTokenRepository>,
    factory: &Arc<SealingKeyFactory>,
) -> (Arc<dyn TokenIssuer>, Arc<JwtIssuer>) {
    let keys = Arc::new(KeyRing::new(keys.clone(), factory.clone()));
    let opaque = Arc::new(OpaqueIssuer(opaque_tokens.clone()));
    let jwt =
        Arc::new(JwtIssuer::new(keys.clone(), settings.issuer.clone(), settings.audience.clone()));
    let jwe = Arc::new(JweIssuer(jwt.clone()));
    let issuer: Arc<dyn TokenIssuer> = match settings.format {
        TokenFormat::Opaque => opaque.clone(),
        TokenFormat::Jwt => jwt.clone(),
        TokenFormat::Jwe => jwe.clone(),
    };
    (Arc::new(AnyFormat { issuer, accepted: vec![opaque, jwt.clone(), jwe], keys }), jwt)
}

fn key_factory(settings: &settings::Token) -> Result<SealingKeyFactory> {
    let Some(path) = &settings.key_secret_file else { return Ok(SealingKeyFactory::default()) };
    let open = || anyhow::Ok(SealingKeyFactory::sealing_with(&std::fs::read(path)?)?);
    open()
        .map_err(|error| anyhow!("cannot use {} as token.key_secret_file: {error}", path.display()))
}
