//! The settings and their defaults.

mod custom;
mod identity;
mod load;
mod values;

use std::net::{Ipv4Addr, SocketAddr};
use std::num::{NonZeroU16, NonZeroU32, NonZeroUsize};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Result, bail};
use axle_application::Policy;
use axle_domain::{Limit, Limits, RateLimit};
use axle_json::Engine;
use axle_listener::TlsFiles;
use axle_text::{Rate, Size, Span};
pub(crate) use custom::{CustomSection, CustomSettings};
pub(crate) use identity::{DirectoryKind, Ldap, Oidc};
pub(crate) use load::Sources;
use serde::{Deserialize, Serialize};
pub(crate) use values::web_url;
use values::{Address, BasePath, DatabaseUrl, Origin, Proxy, PublicUrl, WithheldRole, list};

const DAY: u64 = 86_400;

/// Declares a table of settings, each with its default.
macro_rules! section {
    ($Name:ident { $($(#[$meta:meta])* $key:ident: $Type:ty = $default:expr,)* }) => {
        #[derive(Deserialize, Serialize)]
        #[serde(default, deny_unknown_fields, expecting = "a table of settings")]
        pub(crate) struct $Name {
            $($(#[$meta])* pub(crate) $key: $Type,)*
        }

        impl Default for $Name {
            fn default() -> Self {
                Self { $($key: $default,)* }
            }
        }
    };
}

#[derive(Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Settings {
    pub(crate) server: Server,
    pub(crate) tls: Tls,
    pub(crate) database: Database,
    pub(crate) password: Password,
    pub(crate) token: Token,
    pub(crate) throttle: Throttle,
    pub(crate) totp: Totp,
    pub(crate) ldap: Option<Ldap>,
    pub(crate) oidc: Option<Oidc>,
    pub(crate) audit: Audit,
    pub(crate) json: Json,
    pub(crate) services: Services,
    pub(crate) mcp: Mcp,
    pub(crate) docs: Docs,
    pub(crate) console: Console,
    pub(crate) log: Log,
    pub(crate) metrics: Metrics,
    #[serde(skip)]
    pub(crate) own: CustomSettings,
    #[serde(skip)]
    pub(crate) is_demo: bool,
}

section! {
    Server {
        listen: Address = Address(SocketAddr::from((Ipv4Addr::LOCALHOST, 8080))),
        base_path: BasePath = BasePath("/axis2-json-api".to_owned()),
        public_url: Option<PublicUrl> = None,
        #[serde(deserialize_with = "list")]
        trusted_proxies: Vec<Proxy> = Vec::new(),
        #[serde(deserialize_with = "list")]
        cors_origins: Vec<Origin> = Vec::new(),
        max_body: Size = Size(1 << 20),
        max_in_flight: Size = Size(256 << 20),
        max_connections: NonZeroU32 = non_zero(10_000),
        idle_timeout: Span<1000> = Span::seconds(75),
        shutdown_delay: Span<0> = Span::seconds(0),
        shutdown_grace: Span<0> = Span::seconds(35),
    }
}

section! {
    Tls {
        cert: Option<PathBuf> = None,
        key: Option<PathBuf> = None,
        client_ca: Option<PathBuf> = None,
    }
}

section! {
    Database {
        url: DatabaseUrl = DatabaseUrl::default(),
        connections: NonZeroU32 = non_zero(8),
    }
}

section! {
    Password {
        hasher: Hasher = Hasher::Argon2,
        memory_kib: u32 = 19 << 10,
        iterations: u32 = 2,
        parallelism: u32 = 1,
        concurrency: NonZeroU16 = cores_up_to_four(),
        queue: u16 = 128,
        min_length: u8 = 8,
        refuse_common: bool = false,
        link_ttl: Span<1000> = Span::seconds(DAY),
    }
}

section! {
    Token {
        format: TokenFormat = TokenFormat::Jwt,
        issuer: String = "axle".to_owned(),
        audience: String = "axle".to_owned(),
        ttl: Span<1000> = Span::seconds(3600),
        refresh_ttl: Span<1000> = Span::seconds(30 * DAY),
        refresh_grace: Span<0> = Span::seconds(10),
        max_login_age: Option<Span<1000>> = None,
        key_secret_file: Option<PathBuf> = None,
        cache: NonZeroU32 = non_zero(100_000),
    }
}

section! {
    Throttle {
        enabled: bool = true,
        per_account_and_address: NonZeroU32 = non_zero(10),
        per_address: NonZeroU32 = non_zero(100),
        window: Span = Span::seconds(900),
        from_strangers: NonZeroU32 = non_zero(100),
        strangers_window: Span = Span::seconds(3600),
        familiar_for: Span = Span::seconds(90 * DAY),
    }
}

section! {
    Totp {
        issuer: String = "Axle".to_owned(),
        required: bool = false,
        #[serde(deserialize_with = "list")]
        required_roles: Vec<WithheldRole> = Vec::new(),
        max_failures: NonZeroU32 = non_zero(10),
        window: Span = Span::seconds(3600),
    }
}

section! {
    Audit {
        retention: Span = Span::seconds(90 * DAY),
        max_failures: u32 = 1_000_000,
    }
}

section! {
    Json {
        engine: Engine = Engine::Lenient,
    }
}

section! {
    Services {
        dir: PathBuf = "services".into(),
        timeout: Span = Span::seconds(30),
        rate_limit: Option<Rate> = None,
    }
}

section! {
    Mcp {
        rate_limit: Rate = Rate(RateLimit { calls: non_zero(120), per: Duration::from_secs(60) }),
    }
}

section! {
    Docs {
        enabled: bool = true,
    }
}

section! {
    Console {
        enabled: bool = true,
    }
}

section! {
    Log {
        format: LogFormat = LogFormat::Text,
        level: LogLevel = LogLevel::Info,
        access: bool = true,
    }
}

section! {
    Metrics {
        listen: Option<Address> = None,
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Hasher {
    Argon2,
    Noop,
}

#[derive(Clone, Copy, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum TokenFormat {
    Jwt,
    Jwe,
    Opaque,
}

#[derive(Clone, Copy, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum LogFormat {
    Text,
    Json,
}

#[derive(Clone, Copy, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum LogLevel {
    Error,
    Warn,
    Info,
    Debug,
}

impl Settings {
    pub(crate) fn to_toml(&self) -> Result<String> {
        Ok(format!("{}\n{}", toml::to_string(self)?, toml::to_string(&self.own.shown)?))
    }

    /// Returns the URL at which clients reach the base path. Without `server.public_url`, it is
    /// worked out from the address on which the server listens.
    pub(crate) fn base_url(&self) -> String {
        let Server { public_url, listen, base_path, .. } = &self.server;
        if let Some(url) = public_url {
            return url.0.clone();
        }
        let scheme = if self.tls.cert.is_some() { "https" } else { "http" };
        if listen.0.ip().is_unspecified() {
            return format!("{scheme}://localhost:{}{}", listen.0.port(), base_path.0);
        }
        format!("{scheme}://{}{}", listen.0, base_path.0)
    }

    pub(crate) fn console_url(&self) -> Option<String> {
        self.console.enabled.then(|| format!("{}/console", self.base_url()))
    }

    pub(crate) fn policy(&self) -> Policy {
        let throttle = &self.throttle;
        let limit = |failures, window: Span| Limit { failures, window: window.0 };
        Policy {
            token_ttl: self.token.ttl.0,
            refresh_ttl: self.token.refresh_ttl.0,
            refresh_grace: self.token.refresh_grace.0,
            max_login_age: self.token.max_login_age.map(|age| age.0),
            min_password_chars: self.password.min_length.into(),
            refuses_common_passwords: self.password.refuse_common,
            password_link_ttl: self.password.link_ttl.0,
            familiar_for: throttle.familiar_for.0,
            limits: throttle.enabled.then_some(Limits {
                account_and_address: limit(throttle.per_account_and_address, throttle.window),
                address: limit(throttle.per_address, throttle.window),
                strangers: limit(throttle.from_strangers, throttle.strangers_window),
            }),
            wrong_codes: limit(self.totp.max_failures, self.totp.window),
            requires_second_factor: self.totp.required,
            roles_needing_a_code: self
                .totp
                .required_roles
                .iter()
                .map(|role| role.0.clone())
                .collect(),
            directory: self.ldap.as_ref().map(Ldap::policy),
            provider: self.oidc.as_ref().map(Oidc::policy),
            rate_limit: self.services.rate_limit.map(|rate| rate.0),
            tool_rate_limit: self.mcp.rate_limit.0,
            hashes_at_once: self.password.concurrency.into(),
            hashes_waiting: self.password.queue.into(),
            cached_tokens: self.token.cache.try_into().unwrap_or(NonZeroUsize::MAX),
            audit_retention: self.audit.retention.0,
            audit_max_failures: self.audit.max_failures,
        }
    }
}

impl Server {
    pub(crate) fn public_origin(&self) -> Option<String> {
        let url = url::Url::parse(&self.public_url.as_ref()?.0).ok()?;
        Some(url.origin().ascii_serialization())
    }

    /// Returns the base path as clients see it, which is the public URL if one is set.
    pub(crate) fn public_base(&self) -> &str {
        self.public_url.as_ref().map_or(&self.base_path.0, |url| &url.0)
    }
}

impl Tls {
    pub(crate) fn files(&self) -> Result<Option<TlsFiles>> {
        match (self.cert.clone(), self.key.clone(), self.client_ca.clone()) {
            (None, None, None) => Ok(None),
            (Some(cert), Some(key), client_ca) => Ok(Some(TlsFiles { cert, key, client_ca })),
            _ => bail!("TLS needs both tls.cert and tls.key; set both, or nothing under [tls]"),
        }
    }
}

impl From<LogLevel> for tracing::Level {
    fn from(level: LogLevel) -> Self {
        match level {
            LogLevel::Error => Self::ERROR,
            LogLevel::Warn => Self::WARN,
            LogLevel::Info => Self::INFO,
            LogLevel::Debug => Self::DEBUG,
        }
    }
}

fn non_zero(count: u32) -> NonZeroU32 {
    NonZeroU32::new(count).unwrap_or(NonZeroU32::MIN)
}

/// Returns the default number of concurrent password hashes. It is capped at four, because each
/// running hash holds its own memory.
fn cores_up_to_four() -> NonZeroU16 {
    let cores = std::thread::available_parallelism().map_or(1, |cores| cores.get().min(4));
    NonZeroU16::new(cores as u16).unwrap_or(NonZeroU16::MIN)
}
