//! Loads the settings. The file overrides the defaults, and the environment overrides the file.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

use anyhow::{Result, anyhow, bail, ensure};
use axle_sql::Location;
use figment::error::Kind;
use figment::providers::Serialized;
use figment::value::{Dict, Map};
use figment::{Figment, Metadata, Profile, Provider};
use tempfile::TempDir;
use toml::{Table, toml};

use super::values::DatabaseUrl;
use super::{CustomSection, Hasher, Settings};

const DEFAULT_FILE: &str = "axle.toml";

/// Where the settings come from.
pub(crate) struct Sources {
    file_name: String,
    file: Vec<u8>,
    variables: Vec<(String, String)>,
    /// The settings given by flags, which override every other source.
    overrides: Vec<(&'static str, String)>,
    sections: Vec<CustomSection>,
}

/// A figment provider, with the name that error messages use for it.
struct NamedProvider<P>(String, P);

impl Sources {
    /// Uses this TOML text as the only source.
    pub(crate) fn text(text: &str, sections: &[CustomSection]) -> Self {
        Self {
            file_name: "the settings".to_owned(),
            file: text.into(),
            variables: Vec::new(),
            overrides: Vec::new(),
            sections: sections.to_vec(),
        }
    }

    /// Returns the path of the settings file under `/etc`, if it exists and neither the working
    /// directory nor the environment says where the database is.
    pub(crate) fn installed(command: &str) -> Option<PathBuf> {
        let is_set = |name| env::var_os(name).is_some_and(|value| !value.is_empty());
        let is_here = [DEFAULT_FILE, "axle.db"].iter().any(|name| Path::new(name).exists());
        let file = Path::new("/etc").join(command).join(DEFAULT_FILE);
        (!is_here && !is_set("DATABASE_URL") && !is_set("AXLE_DATABASE__URL") && file.exists())
            .then_some(file)
    }

    /// Reads the environment and the file `config`. Without `config`, it reads `axle.toml` if that
    /// exists.
    pub(crate) fn from_process(
        config: Option<PathBuf>,
        sections: &[CustomSection],
    ) -> Result<Self> {
        let path = config.as_deref().unwrap_or(Path::new(DEFAULT_FILE));
        let file = match fs::read(path) {
            Err(error) if config.is_none() && error.kind() == io::ErrorKind::NotFound => Vec::new(),
            read => read.map_err(|error| anyhow!("cannot read {}: {error}", path.display()))?,
        };
        let mut variables = Vec::new();
        for (name, value) in env::vars_os() {
            let name = name.to_string_lossy().into_owned();
            if name.starts_with("AXLE_") || (name == "DATABASE_URL" && !value.is_empty()) {
                let value =
                    value.into_string().map_err(|_| anyhow!("{name} is not valid UTF-8"))?;
                variables.push((name, value));
            }
        }
        // `DATABASE_URL`, which other tools share, comes first so that `AXLE_DATABASE__URL`
        // overrides it.
        variables.sort_by_key(|(name, _)| name != "DATABASE_URL");
        Ok(Self {
            file_name: path.display().to_string(),
            file,
            variables,
            ..Self::text("", sections)
        })
    }

    pub(crate) fn with_override(mut self, key: &'static str, value: &str) -> Self {
        self.overrides.push((key, value.to_owned()));
        self
    }

    pub(crate) fn load(&self) -> Result<Settings> {
        validate(self.extract(self.figment_for(Table::new(), None)?)?)
    }

    /// Loads the settings for `serve`. In demo mode, it also creates and returns the temporary
    /// folder of the demo's database.
    pub(crate) fn load_for_server(&self, is_demo: bool) -> Result<(Settings, Option<TempDir>)> {
        if !is_demo {
            return Ok((self.load()?, None));
        }
        let demo_defaults = toml! {
            password.hasher = "noop"
            token.format = "opaque"
        };
        let figment =
            self.figment_for(demo_defaults, None)?.merge(("database.url", "sqlite://demo"));
        let mut settings = self.extract(figment)?;
        let addresses = [Some(&settings.server.listen), settings.metrics.listen.as_ref()];
        ensure!(
            addresses.into_iter().flatten().all(|address| address.0.ip().is_loopback()),
            "the demo has a published password, so it listens on loopback only; \
             change server.listen and metrics.listen, or drop --demo"
        );
        let folder = TempDir::with_prefix("axle-demo-")
            .map_err(|error| anyhow!("cannot make a folder for the demo's database: {error}"))?;
        settings.is_demo = true;
        // The demo must accept the password of the Axis2 guide.
        settings.password.min_length = 8;
        settings.password.refuse_common = false;
        settings.database.url = DatabaseUrl(Location::sqlite(folder.path().join("demo.db")));
        Ok((settings, Some(folder)))
    }

    fn extract(&self, figment: Figment) -> Result<Settings> {
        let built_in = Table::try_from(Settings::default())?;
        for (index, CustomSection { name, .. }) in self.sections.iter().enumerate() {
            let is_word = !name.is_empty()
                && name.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9'));
            let is_free = !built_in.contains_key(*name)
                && self.sections[..index].iter().all(|earlier| earlier.name != *name);
            ensure!(
                is_word && is_free,
                "{name:?} cannot name a section: use a-z and 0-9, and a name that no other has"
            );
        }
        let mut settings: Settings = figment.extract_lossy().map_err(describe_error)?;
        for section in &self.sections {
            // An absent section is an empty one, so that its defaults apply.
            let empty = Table::from_iter([(section.name.to_owned(), Table::new().into())]);
            settings.own.add(section, &self.figment_for(empty, Some(section.name))?)?;
        }
        Ok(settings)
    }

    /// Merges the sources over `defaults`. The result holds only the custom section `custom`, or,
    /// if that is `None`, everything except the custom sections.
    fn figment_for(&self, defaults: Table, custom: Option<&str>) -> Result<Figment> {
        let is_wanted = |key: &str| {
            let first = key.split('.').next();
            self.sections.iter().map(|section| section.name).find(|name| Some(*name) == first)
                == custom
        };
        let name = &self.file_name;
        let mut file: Table =
            axle_text::read_toml(&self.file).map_err(|error| anyhow!("{name}: {error}"))?;
        file.retain(|key, _| is_wanted(key));
        let mut figment =
            Figment::from(NamedProvider(name.clone(), Serialized::defaults(defaults)))
                .merge(NamedProvider(name.clone(), Serialized::defaults(file)));
        for (name, value) in &self.variables {
            // Values stay text until a setting asks for a number, so `007` can be an issuer.
            if let Some(key) = setting_key(name, &self.sections)?.filter(|key| is_wanted(key)) {
                figment =
                    figment.merge(NamedProvider(name.clone(), Serialized::default(&key, value)));
            }
        }
        for (key, value) in self.overrides.iter().filter(|(key, _)| is_wanted(key)) {
            figment = figment
                .merge(NamedProvider("the command".to_owned(), Serialized::default(key, value)));
        }
        Ok(figment)
    }
}

fn validate(settings: Settings) -> Result<Settings> {
    settings.tls.files()?;
    ensure!(
        settings.password.min_length >= 8,
        "bad value for password.min_length: it must be at least 8"
    );
    ensure!(
        settings.password.hasher != Hasher::Noop || settings.server.listen.0.ip().is_loopback(),
        "password.hasher = \"noop\" stores passwords in plain text, so server.listen must be on \
         loopback; use \"argon2\""
    );
    if let Some(oidc) = &settings.oidc {
        ensure!(oidc.issuer != settings.token.issuer, "oidc.issuer and token.issuer must differ");
        ensure!(
            !oidc.scopes.is_empty(),
            "bad value for oidc.scopes: MCP clients need at least one scope"
        );
        ensure!(oidc.client_id.as_deref() != Some(""), "bad value for oidc.client_id: it is empty");
        ensure!(
            oidc.client_id.is_some() || oidc.client_secret_file.is_none(),
            "oidc.client_secret_file needs oidc.client_id"
        );
    }
    Ok(settings)
}

/// Returns the key of the setting that an environment variable sets. Returns `None` for a variable
/// that is not a setting, such as those that Kubernetes sets for a service.
fn setting_key(variable: &str, custom: &[CustomSection]) -> Result<Option<String>> {
    let Some(name) = variable.strip_prefix("AXLE_") else {
        return Ok(Some("database.url".to_owned()));
    };
    if name.contains("__") {
        return Ok(Some(name.to_lowercase().replace("__", ".")));
    }
    let mut sections = Table::try_from(Settings::default())?;
    sections.extend(custom.iter().map(|section| (section.name.to_owned(), true.into())));
    match name.split_once('_') {
        Some((section, key))
            if sections.contains_key(&section.to_lowercase()) && !is_kubernetes(key) =>
        {
            bail!("{variable} is not a setting; write AXLE_{section}__{key}, with two underscores")
        }
        _ => Ok(None),
    }
}

/// Returns whether a variable looks like one that Kubernetes sets. For a service named
/// `axle-database-rw`, it sets `AXLE_DATABASE_RW_SERVICE_HOST`, `AXLE_DATABASE_RW_PORT` and the
/// like. No setting's name has the word `SERVICE` or `PORT`.
fn is_kubernetes(key: &str) -> bool {
    key.split('_').any(|word| word == "SERVICE" || word == "PORT")
}

pub(super) fn describe_error(error: figment::Error) -> anyhow::Error {
    let key = error.path.join(".");
    let source = error.metadata.map(|source| format!(" in {}", source.name)).unwrap_or_default();
    match error.kind {
        Kind::UnknownField(_, known) => {
            anyhow!("unknown setting {key}{source}; the known ones there are {}", known.join(", "))
        }
        Kind::UnknownVariant(_, known) => {
            anyhow!("bad value for {key}{source}: expected one of {}", known.join(", "))
        }
        Kind::MissingField(name) if matches!(&*key, "ldap" | "oidc") => {
            anyhow!("the setting {key}.{name} is missing, and has no default")
        }
        // The message leaves out the value, which may be a misplaced secret.
        Kind::InvalidType(_, expected) | Kind::InvalidValue(_, expected) => {
            anyhow!("bad value for {key}{source}: expected {expected}")
        }
        other => anyhow!("bad value for {key}{source}: {other}"),
    }
}

impl<P: Provider> Provider for NamedProvider<P> {
    fn metadata(&self) -> Metadata {
        Metadata::named(self.0.clone())
    }

    fn data(&self) -> figment::Result<Map<Profile, Dict>> {
        self.1.data()
    }
}
