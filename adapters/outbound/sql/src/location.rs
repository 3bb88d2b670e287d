//! Parses and prints database URLs.

use std::borrow::Cow;
use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use sqlx::ConnectOptions;
use sqlx::any::AnyConnectOptions;
use sqlx::sqlite::SqliteConnectOptions;
use url::Url;

use crate::postgres::PostgresUrl;

/// The location of a SQLite file or a PostgreSQL database. Printing it hides the password.
#[derive(Clone)]
pub struct Location(Kind);

#[derive(Clone)]
enum Kind {
    Sqlite(PathBuf),
    Postgres(PostgresUrl),
}

/// Why a database URL is invalid. The message never quotes the URL, which may hold a password.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct BadUrl(pub(crate) Cow<'static, str>);

pub(crate) const MALFORMED_URL: BadUrl = BadUrl(Cow::Borrowed(
    "expected sqlite://FILE or postgres://USER:PASSWORD@HOST/NAME, \
     with any of / ? # in the password percent-encoded",
));

impl Location {
    pub fn sqlite(path: impl Into<PathBuf>) -> Self {
        Self(Kind::Sqlite(path.into()))
    }

    /// Returns the path of the SQLite file, or `None` for PostgreSQL.
    pub(crate) fn file(&self) -> Option<&Path> {
        match &self.0 {
            Kind::Sqlite(path) => Some(path),
            Kind::Postgres(_) => None,
        }
    }

    pub(crate) fn postgres(&self) -> Option<&PostgresUrl> {
        if let Kind::Postgres(url) = &self.0 { Some(url) } else { None }
    }

    /// Returns the connection options. A SQLite path is made absolute, because the `Any` driver
    /// takes a URL and would read a relative path as a host.
    pub(crate) fn options(&self) -> sqlx::Result<AnyConnectOptions> {
        match &self.0 {
            Kind::Postgres(url) => AnyConnectOptions::from_url(url.as_url()),
            Kind::Sqlite(path) => {
                let url = Url::from_file_path(std::path::absolute(path)?);
                let url = url.map_err(|()| sqlx::Error::config(MALFORMED_URL))?;
                format!("sqlite://{}", url.path()).parse()
            }
        }
    }
}

impl FromStr for Location {
    type Err = BadUrl;

    fn from_str(text: &str) -> Result<Self, BadUrl> {
        match text.split_once(':') {
            Some(("sqlite", rest)) if rest.contains(":memory:") || rest.contains("mode=memory") => {
                Err(BadUrl(
                    "a database in memory cannot be shared; name a file, or use --demo".into(),
                ))
            }
            Some(("sqlite", _)) => {
                let options = SqliteConnectOptions::from_str(text).map_err(|_| MALFORMED_URL)?;
                options.get_filename().file_name().ok_or(MALFORMED_URL)?;
                Ok(Self::sqlite(options.get_filename()))
            }
            Some(("postgres" | "postgresql", _)) => {
                Ok(Self(Kind::Postgres(PostgresUrl::parse(text)?)))
            }
            _ => Err(MALFORMED_URL),
        }
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Kind::Sqlite(path) => write!(f, "sqlite://{}", path.display()),
            Kind::Postgres(url) => url.fmt(f),
        }
    }
}

impl fmt::Debug for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_password_never_prints() {
        let at: Location =
            "postgres://ada:hunter2@db/axle?password=hunter2&sslmode=require".parse().unwrap();
        assert_eq!(at.to_string(), "postgres://ada:***@db/axle?password=***&sslmode=require");
        assert!("postgres://ada:12/hunter2@db/axle".parse::<Location>().is_err());
    }
}
