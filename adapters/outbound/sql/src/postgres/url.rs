//! Reads a PostgreSQL URL as libpq does, and refuses what sqlx would ignore.

use std::fmt;

use percent_encoding::percent_decode_str;
use url::Url;

use crate::BadUrl;
use crate::location::MALFORMED_URL;

const ROOT_CERT_PARAMETERS: [&str; 3] = ["sslrootcert", "ssl-root-cert", "ssl-ca"];
const SSL_MODE_PARAMETERS: [&str; 2] = ["sslmode", "ssl-mode"];
/// The other parameters that sqlx supports.
const SUPPORTED_PARAMETERS: [&str; 12] = [
    "application_name",
    "dbname",
    "host",
    "hostaddr",
    "options",
    "password",
    "port",
    "ssl-cert",
    "ssl-key",
    "sslcert",
    "sslkey",
    "user",
];

/// The parameters whose values may be printed. All others are hidden, because a password or a
/// client key may be given inline.
const PRINTABLE_PARAMETERS: [&str; 6] =
    ["sslmode", "sslrootcert", "host", "port", "user", "dbname"];

#[derive(Clone)]
pub(crate) struct PostgresUrl(Box<Url>);

impl PostgresUrl {
    pub(crate) fn parse(text: &str) -> Result<Self, BadUrl> {
        let text = escape_plus_signs(text);
        let mut url =
            text.parse().ok().or_else(|| parse_without_host(&text)).ok_or(MALFORMED_URL)?;
        // An @ in the path, or a fragment, means that part of a password was read as a host or a
        // path.
        if Url::path(&url).contains('@') || url.fragment().is_some() {
            return Err(MALFORMED_URL);
        }
        let mut pairs = Vec::new();
        for (name, value) in url.query_pairs().into_owned() {
            if is_for_sqlx(&name, &value)? {
                pairs.push((name, value));
            }
        }
        let given = Self(url.clone().into());
        let mode =
            given.parameter(&SSL_MODE_PARAMETERS).or_else(|| std::env::var("PGSSLMODE").ok());
        let stricter = match (given.parameter(&ROOT_CERT_PARAMETERS).as_deref(), mode.as_deref()) {
            (Some("system"), _) => Some("verify-full"),
            (_, Some("require")) => given.root_cert_file().map(|_| "verify-ca"),
            _ => None,
        };
        if let Some(mode) = stricter {
            pairs.retain(|(name, _)| !SSL_MODE_PARAMETERS.contains(&&**name));
            pairs.push(("sslmode".to_owned(), mode.to_owned()));
        }
        url.set_query(None);
        if !pairs.is_empty() {
            url.query_pairs_mut().extend_pairs(pairs);
        }
        Ok(Self(url.into()))
    }

    pub(crate) fn as_url(&self) -> &Url {
        &self.0
    }

    pub(super) fn root_cert_file(&self) -> Option<String> {
        let from_environment =
            || std::env::var("PGSSLROOTCERT").ok().filter(|value| !value.contains("-----"));
        self.parameter(&ROOT_CERT_PARAMETERS).or_else(from_environment)
    }

    pub(super) fn parameter(&self, names: &[&str]) -> Option<String> {
        let named = self.0.query_pairs().filter(|(name, _)| names.contains(&&**name));
        named.last().map(|(_, value)| value.into_owned())
    }
}

/// Escapes each `+` of the query. The URL standard reads it as a space, but libpq does not.
fn escape_plus_signs(text: &str) -> String {
    match text.split_once('?') {
        Some((address, query)) => format!("{address}?{}", query.replace('+', "%2B")),
        None => text.to_owned(),
    }
}

/// Returns `true` for a parameter to pass to sqlx, `false` for one that Axle handles itself, and an
/// error for an unsupported one. No error quotes a value.
fn is_for_sqlx(name: &str, value: &str) -> Result<bool, BadUrl> {
    let refuse = |cause: &'static str| Err(BadUrl(cause.into()));
    match name {
        "statement-cache-capacity" if value.parse() == Ok(0_usize) => refuse(
            "statement-cache-capacity=0 does not make a transaction pooler safe, since values could \
             meet another call's SQL; remove it, and give PgBouncer pool_mode = session",
        ),
        "statement-cache-capacity" => Ok(true),
        "target_session_attrs" if ["any", "read-write", "primary"].contains(&value) => Ok(false),
        "target_session_attrs" => {
            refuse("target_session_attrs can only be read-write: Axle needs the primary")
        }
        "currentSchema" => refuse("currentSchema is JDBC's; write options=-csearch_path=NAME"),
        "sslpassword" => {
            refuse("sslpassword is not supported; give sslkey a key that is not encrypted")
        }
        _ if ROOT_CERT_PARAMETERS.contains(&name) => Ok(value != "system"),
        _ if SUPPORTED_PARAMETERS.contains(&name)
            || SSL_MODE_PARAMETERS.contains(&name)
            || name.starts_with("options[") =>
        {
            Ok(true)
        }
        // A name without a value may be the tail of a password.
        _ if value.is_empty()
            || !name.bytes().all(|byte| byte.is_ascii_alphabetic() || b"_-".contains(&byte)) =>
        {
            Err(MALFORMED_URL)
        }
        _ => Err(BadUrl(format!("the parameter {name} is not supported; remove it").into())),
    }
}

/// Parses a URL such as `postgres://USER@/NAME?host=/run/postgresql`. The URL standard does not
/// allow a user or a port without a host, so they move into the query.
fn parse_without_host(text: &str) -> Option<Url> {
    let (scheme, rest) = text.split_once("://")?;
    let (authority, rest) = rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len()));
    let (user_info, port) = authority.rsplit_once('@').unwrap_or(("", authority));
    let port = if port.is_empty() { port } else { port.strip_prefix(':')? };
    let (user, password) = user_info.split_once(':').unwrap_or((user_info, ""));
    let mut url: Url = format!("{scheme}://{rest}").parse().ok()?;
    for (name, value) in [("user", user), ("password", password), ("port", port)] {
        if !value.is_empty() {
            url.query_pairs_mut().append_pair(name, &percent_decode_str(value).decode_utf8().ok()?);
        }
    }
    Some(url)
}

/// Prints the URL with its password and other possible secrets hidden.
impl fmt::Display for PostgresUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut url = self.0.clone();
        if url.password().is_some() {
            url.set_password(Some("***")).map_err(|()| fmt::Error)?;
        }
        if url.query().is_some() {
            url.query_pairs_mut().clear().extend_pairs(self.0.query_pairs().map(
                |(name, value)| {
                    let value =
                        if PRINTABLE_PARAMETERS.contains(&&*name) { value } else { "***".into() };
                    (name, value)
                },
            ));
            // The URL standard writes a space as `+`, which `parse` would read as a plus sign.
            let query = url.query().map(|query| query.replace('+', "%20"));
            url.set_query(query.as_deref());
        }
        url.fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use sqlx::ConnectOptions;
    use sqlx::postgres::PgConnectOptions;

    use super::*;

    #[test]
    fn a_plus_sign_is_not_a_space_and_both_survive_printing() {
        for address in ["postgres://db", "postgres://ada@/"] {
            let given = PostgresUrl::parse(&format!("{address}?dbname=a+b%20c")).unwrap();
            let printed = PostgresUrl::parse(&given.to_string()).unwrap();
            for url in [given, printed] {
                let options = PgConnectOptions::from_url(url.as_url()).unwrap();
                assert_eq!(options.get_database(), Some("a+b c"));
            }
        }
    }
}
