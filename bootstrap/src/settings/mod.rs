//! The settings, with their defaults and descriptions.
//!
//! The tables in `docs/settings.md` are generated from the fields' doc comments, so the links in
//! those comments are relative to `docs`. After a change, run `UPDATE_DOCS=1 cargo test reference`.

mod custom;
mod identity;
mod load;
mod section;
#[cfg(test)]
mod tests;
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
use section::section;
use serde::{Deserialize, Serialize};
pub(crate) use values::web_url;
use values::{Address, BasePath, DatabaseUrl, Origin, Proxy, PublicUrl, WithheldRole, list};

const DAY: u64 = 86_400;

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
        /// The IP address and port on which the server listens. Use `0.0.0.0:8080` to accept
        /// connections from other machines.
        listen: Address = Address(SocketAddr::from((Ipv4Addr::LOCALHOST, 8080))),
        /// The URL path below which all routes are served. It may be `/`.
        base_path: BasePath = BasePath("/axis2-json-api".to_owned()),
        /// The URL at which clients reach the base path through a reverse proxy, such as
        /// `https://api.example.org/axis2-json-api`. Axle uses this URL in password links, in the
        /// OpenAPI description and in the URLs that `serve` prints.
        public_url: Option<PublicUrl> = None,
        /// The IP addresses or CIDR ranges of the reverse proxies whose `X-Forwarded-For` header
        /// Axle trusts. Behind a proxy that is not listed, all clients appear to have the proxy's
        /// address, and are throttled together.
        #[serde(deserialize_with = "list")]
        trusted_proxies: Vec<Proxy> = Vec::new(),
        /// The origins whose web pages may call Axle from a browser (CORS), also with credentials.
        /// Examples are `https://app.example.org` and `capacitor://localhost`. Wildcards are not
        /// allowed.
        #[serde(deserialize_with = "list")]
        cors_origins: Vec<Origin> = Vec::new(),
        /// The maximum size of a request's body. A larger request gets 413.
        max_body: Size = Size(1 << 20),
        /// The maximum [memory](operating.md#memory) that large requests and replies may use
        /// together.
        max_in_flight: Size = Size(256 << 20),
        /// The maximum number of open client connections. At the limit, Axle closes the connection
        /// that has been idle longest. If no connection is idle, the new connection waits.
        max_connections: NonZeroU32 = non_zero(10_000),
        /// How long an idle client connection stays open between calls. Keep this timeout longer
        /// than your load balancer's idle timeout.
        idle_timeout: Span<1000> = Span::seconds(75),
        /// How long a server keeps serving calls after it is [told to
        /// stop](operating.md#stopping-the-server). During this delay `/health/ready` answers 503,
        /// so that a load balancer can take the server out of use.
        shutdown_delay: Span<0> = Span::seconds(0),
        /// How long a stopping server waits for the calls in flight to finish, after
        /// `server.shutdown_delay` has passed.
        shutdown_grace: Span<0> = Span::seconds(35),
    }
}

section! {
    Tls {
        /// The PEM file with the server's certificate chain. Setting `tls.cert` and `tls.key` turns
        /// HTTPS on. Axle loads a renewed certificate without a restart.
        cert: Option<PathBuf> = None,
        /// The PEM file with the private key of the certificate in `tls.cert`.
        key: Option<PathBuf> = None,
        /// A PEM file of certificate authorities for mutual TLS (mTLS). If it is set, every client
        /// needs a certificate from one of these authorities, in addition to its token.
        client_ca: Option<PathBuf> = None,
    }
}

section! {
    Database {
        /// The URL of the database: `sqlite://FILE` for SQLite, or
        /// `postgres://USER:PASSWORD@HOST/NAME` for PostgreSQL.
        url: DatabaseUrl = DatabaseUrl::default(),
        /// The maximum number of database connections in Axle's own pool, and in each pool that
        /// your Rust services use.
        connections: NonZeroU32 = non_zero(8),
    }
}

section! {
    Password {
        /// How passwords are stored: `argon2` hashes them with Argon2id, and `noop` stores them as
        /// plain text. `noop` is allowed only if the server listens on a loopback address.
        hasher: Hasher = Hasher::Argon2,
        /// The memory that Argon2id uses to hash one password, in KiB.
        memory_kib: u32 = 19 << 10,
        /// The number of passes that Argon2id makes over its memory.
        iterations: u32 = 2,
        /// The number of lanes (the degree of parallelism) of each Argon2id hash.
        parallelism: u32 = 1,
        /// The maximum number of passwords that a server hashes at the same time.
        ///
        /// Default: the number of cores, up to 4
        concurrency: NonZeroU16 = cores_up_to_four(),
        /// The maximum number of logins that wait for their password to be hashed. Each login waits
        /// for up to 15 seconds. While the queue is full, further logins get 503.
        queue: u16 = 128,
        /// The minimum number of characters in a new password, from 8 to 255.
        min_length: u8 = 8,
        /// Whether Axle refuses a new password that is a common password or the account's own name.
        refuse_common: bool = false,
        /// How long a [password link](administration.md#invite-someone) stays valid. Such a link
        /// invites a new user or resets a forgotten password.
        link_ttl: Span<1000> = Span::seconds(DAY),
    }
}

section! {
    Token {
        /// The format of new access tokens: `jwt` (signed), `jwe` (encrypted) or `opaque` (random).
        /// Changing the format logs nobody out.
        format: TokenFormat = TokenFormat::Jwt,
        /// The `iss` claim of Axle's JWTs. Changing the issuer invalidates the JWTs that were
        /// issued before.
        issuer: String = "axle".to_owned(),
        /// The `aud` claim of Axle's JWTs. Changing the audience invalidates the JWTs that were
        /// issued before.
        audience: String = "axle".to_owned(),
        /// The lifetime of an access token.
        ttl: Span<1000> = Span::seconds(3600),
        /// The lifetime of a refresh token.
        refresh_ttl: Span<1000> = Span::seconds(30 * DAY),
        /// How long a refresh token is still accepted after its first use, so that a client can
        /// retry a refresh.
        refresh_grace: Span<0> = Span::seconds(10),
        /// The maximum age of a login (a session), however often the login is refreshed. Without
        /// this setting there is no limit. If a login's start was not recorded, its age counts from
        /// its next refresh.
        max_login_age: Option<Span<1000>> = None,
        /// A file with the secret that [encrypts the signing keys and TOTP
        /// secrets](security.md#keys) in the database. Without this setting they are stored
        /// unencrypted.
        key_secret_file: Option<PathBuf> = None,
        /// The maximum number of verified tokens that each server keeps in its cache.
        cache: NonZeroU32 = non_zero(100_000),
    }
}

section! {
    Throttle {
        /// Whether [failed logins are throttled](security.md#throttling). A login that is over one
        /// of the limits in this section gets 429.
        enabled: bool = true,
        /// The number of failed logins allowed for one account from one IP address within
        /// `throttle.window`.
        per_account_and_address: NonZeroU32 = non_zero(10),
        /// The number of failed logins allowed from one IP address, for all accounts together,
        /// within `throttle.window`.
        per_address: NonZeroU32 = non_zero(100),
        /// The period over which `throttle.per_account_and_address` and `throttle.per_address`
        /// count failed logins.
        window: Span = Span::seconds(900),
        /// The number of failed logins allowed for one account from all unfamiliar IP addresses
        /// together, within `throttle.strangers_window`. An address is unfamiliar if the account
        /// has not logged in from it within `throttle.familiar_for`.
        from_strangers: NonZeroU32 = non_zero(100),
        /// The period over which `throttle.from_strangers` counts failed logins.
        strangers_window: Span = Span::seconds(3600),
        /// How long an IP address stays familiar to an account after the account's correct password
        /// last came from that address. `throttle.from_strangers` does not block a familiar
        /// address.
        familiar_for: Span = Span::seconds(90 * DAY),
    }
}

section! {
    Totp {
        /// The name that authenticator apps show for this server.
        issuer: String = "Axle".to_owned(),
        /// Whether [every user must enrol a second
        /// factor](credentials.md#requiring-a-second-factor). Until a user has enrolled one, their
        /// login can do nothing else.
        required: bool = false,
        /// The roles that a login gets only if its account has a second factor, such as
        /// `["ROLE_ADMIN"]`. The list cannot include `ROLE_USER`; set `totp.required` instead.
        #[serde(deserialize_with = "list")]
        required_roles: Vec<WithheldRole> = Vec::new(),
        /// The number of wrong codes allowed for one account, from all IP addresses together,
        /// within `totp.window`.
        max_failures: NonZeroU32 = non_zero(10),
        /// The period over which `totp.max_failures` counts wrong codes.
        window: Span = Span::seconds(3600),
    }
}

section! {
    Audit {
        /// How long the events of [the audit trail](security.md#the-audit-trail) are kept.
        retention: Span = Span::seconds(90 * DAY),
        /// The maximum number of `login_failed` and `throttled` events that [the periodic
        /// purge](operating.md#routine-maintenance) keeps in the audit trail.
        max_failures: u32 = 1_000_000,
    }
}

section! {
    Json {
        /// [The JSON dialect](protocol.md#the-two-engines) that Axle accepts in requests: `lenient`
        /// or `strict`.
        engine: Engine = Engine::Lenient,
    }
}

section! {
    Services {
        /// The folder that holds the [descriptors](descriptors.md), which are the files that put
        /// your backends' services behind Axle.
        dir: PathBuf = "services".into(),
        /// The time limit for one call to an operation that is written in Rust. A forwarded call
        /// has the `timeout` of its descriptor instead.
        timeout: Span = Span::seconds(30),
        /// [The rate limit](credentials.md#rate-limits) for each account on each server, such as
        /// `100/1m`. It applies to the operations that have no rate limit of their own.
        rate_limit: Option<Rate> = None,
    }
}

section! {
    Mcp {
        /// The rate limit on [MCP tool calls](mcp.md) for each account on each server. It applies
        /// in addition to the account's other rate limits.
        rate_limit: Rate = Rate(RateLimit { calls: non_zero(120), per: Duration::from_secs(60) }),
    }
}

section! {
    Docs {
        /// Whether the server offers Swagger UI and the OpenAPI description.
        enabled: bool = true,
    }
}

section! {
    Console {
        /// Whether the server offers [the web console](administration.md).
        enabled: bool = true,
    }
}

section! {
    Log {
        /// The format of the log: `text`, or `json` for one JSON object on each line.
        format: LogFormat = LogFormat::Text,
        /// The lowest level of message that is logged: `error`, `warn`, `info` or `debug`.
        level: LogLevel = LogLevel::Info,
        /// Whether Axle writes [a log line for each request](operating.md#logs). These lines have
        /// the level `info`.
        access: bool = true,
    }
}

section! {
    Metrics {
        /// The IP address and port at which Axle serves [Prometheus metrics](operating.md#metrics)
        /// on `/metrics`, such as `127.0.0.1:9464`. This port has no TLS and needs no login.
        /// Without this setting, no metrics are served.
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
