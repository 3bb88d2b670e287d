//! The types of the settings that are validated as they are read.

use std::fmt;
use std::net::{IpAddr, SocketAddr};
use std::str::FromStr;

use axle_domain::Role;
use axle_sql::Location;
use ipnet::IpNet;
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use url::Url;

/// Declares a newtype that is written as text and parsed by the function `$parse`.
macro_rules! parsed_setting {
    ($(#[$doc:meta])* $Name:ident($Inner:ty) = $parse:ident) => {
        $(#[$doc])*
        pub(crate) struct $Name(pub(crate) $Inner);

        impl FromStr for $Name {
            type Err = String;

            fn from_str(text: &str) -> Result<Self, String> {
                $parse(text.trim()).map(Self)
            }
        }

        impl<'de> Deserialize<'de> for $Name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                String::deserialize(deserializer)?.parse().map_err(D::Error::custom)
            }
        }

        impl Serialize for $Name {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(&self.0)
            }
        }
    };
}

parsed_setting!(Address(SocketAddr) = address);
parsed_setting!(Proxy(IpNet) = proxy);
parsed_setting!(
    /// A path that is empty, or has a leading slash and no trailing one.
    BasePath(String) = base_path
);
parsed_setting!(
    /// An HTTP or HTTPS URL without a trailing slash.
    PublicUrl(String) = public_url
);
parsed_setting!(
    /// An origin, exactly as a browser sends it in the `Origin` header.
    Origin(String) = origin
);
parsed_setting!(
    /// A database URL, which is serialized without its password.
    DatabaseUrl(Location) = database_url
);

parsed_setting!(
    /// A role that is withheld until the account has a second factor. It cannot be `ROLE_USER`.
    WithheldRole(Role) = withheld_role
);

impl Default for DatabaseUrl {
    fn default() -> Self {
        Self(Location::sqlite("axle.db"))
    }
}

/// Deserializes a list from an array, or from the comma-separated text of an environment variable.
pub(super) fn list<'de, D: Deserializer<'de>, T: FromStr<Err: fmt::Display>>(
    deserializer: D,
) -> Result<Vec<T>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "expected a list of texts")]
    enum List {
        Items(Vec<String>),
        Text(String),
    }
    let items = match List::deserialize(deserializer)? {
        List::Items(items) => items,
        List::Text(text) => {
            text.split(',').filter(|item| !item.trim().is_empty()).map(Into::into).collect()
        }
    };
    items.iter().map(|item| item.parse().map_err(D::Error::custom)).collect()
}

fn withheld_role(text: &str) -> Result<Role, String> {
    let role = Role::parse(text).map_err(|error| error.to_string())?;
    if role == Role::USER {
        return Err("ROLE_USER cannot be withheld; set totp.required = true instead".to_owned());
    }
    Ok(role)
}

fn address(text: &str) -> Result<SocketAddr, String> {
    let numeric = text.replacen("localhost:", "127.0.0.1:", 1);
    numeric
        .parse()
        .map_err(|_| format!("{text:?} is not an address and port such as 127.0.0.1:8080"))
}

fn proxy(text: &str) -> Result<IpNet, String> {
    let single = |_| text.parse().map(|address: IpAddr| address.to_canonical().into());
    text.parse().or_else(single).map_err(|_| format!("{text:?} is not an address or a CIDR range"))
}

fn base_path(text: &str) -> Result<String, String> {
    let path = text.strip_suffix('/').unwrap_or(text);
    let is_plain = |segment: &str| {
        !matches!(segment, "" | "." | "..")
            && segment.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._~".contains(&byte))
    };
    if path.is_empty() || path.strip_prefix('/').is_some_and(|path| path.split('/').all(is_plain)) {
        return Ok(path.to_owned());
    }
    Err(format!("{text:?} is not a path such as /api, made of letters, digits and - . _ ~"))
}

fn public_url(text: &str) -> Result<String, String> {
    let url =
        web_url(text).ok_or("expected a URL such as https://api.example.org/axis2-json-api")?;
    Ok(url.as_str().trim_end_matches('/').to_owned())
}

fn origin(text: &str) -> Result<String, String> {
    let url = plain_url(text)
        .filter(|url| matches!(url.path(), "" | "/") && url.has_host() && !text.contains('*'));
    let url =
        url.ok_or("expected origins such as https://app.example.org, with no path and no *")?;
    // `Url::origin` is not used, because the URL standard gives an app's custom scheme no origin,
    // although the app's web view sends one in this form.
    Ok(format!("{}://{}", url.scheme(), url.authority()))
}

/// Parses an HTTP or HTTPS URL that has no user, password, query or fragment.
pub(crate) fn web_url(text: &str) -> Option<Url> {
    plain_url(text).filter(|url| matches!(url.scheme(), "http" | "https"))
}

fn plain_url(text: &str) -> Option<Url> {
    let url = Url::parse(text).ok()?;
    (!url.authority().contains('@') && url.query().is_none() && url.fragment().is_none())
        .then_some(url)
}

fn database_url(text: &str) -> Result<Location, String> {
    text.parse().map_err(|error: axle_sql::BadUrl| error.to_string())
}
