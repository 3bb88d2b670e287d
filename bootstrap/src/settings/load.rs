//! Gathers the settings: the defaults, then the file, then the environment.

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
use super::{Hasher, OwnSection, Settings};

const DEFAULT_FILE: &str = "axle.toml";

/// Where the settings come from.
pub(crate) struct Sources {
    file_name: String,
    file: Vec<u8>,
    variables: Vec<(String, String)>,
    /// Keys and values that outrank all else, as flags do.
    overrides: Vec<(&'static str, String)>,
    sections: Vec<OwnSection>,
}

/// A provider that errors call by this name.
struct Named<P>(String, P);

impl Sources {
    /// The text alone.
    pub(crate) fn text(text: &str, sections: &[OwnSection]) -> Self {
        Self {
            file_name: "the settings".to_owned(),
            file: text.into(),
            variables: Vec::new(),
            overrides: Vec::new(),
            sections: sections.to_vec(),
        }
    }

    /// The installed settings, if nothing here or in the environment says where the data is.
    pub(crate) fn installed(command: &str) -> Option<PathBuf> {
        let is_set = |name| env::var_os(name).is_some_and(|value| !value.is_empty());
        let is_here = [DEFAULT_FILE, "axle.db"].iter().any(|name| Path::new(name).exists());
        let file = Path::new("/etc").join(command).join(DEFAULT_FILE);
        (!is_here && !is_set("DATABASE_URL") && !is_set("AXLE_DATABASE__URL") && file.exists())
            .then_some(file)
    }

    /// This file, or else `axle.toml` if there is one, and the environment.
    pub(crate) fn of_process(config: Option<PathBuf>, sections: &[OwnSection]) -> Result<Self> {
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
        // Axle's own name for the database outranks the one that other tools share.
        variables.sort_by_key(|(name, _)| name != "DATABASE_URL");
        Ok(Self {
            file_name: path.display().to_string(),
            file,
            variables,
            ..Self::text("", sections)
        })
    }

    pub(crate) fn overriding(mut self, key: &'static str, value: &str) -> Self {
        self.overrides.push((key, value.to_owned()));
        self
    }

    pub(crate) fn load(&self) -> Result<Settings> {
        checked(self.extract(self.over(Table::new(), None)?)?)
    }

    /// For the demo, also makes the folder of its throw-away database.
    pub(crate) fn load_for_server(&self, is_demo: bool) -> Result<(Settings, Option<TempDir>)> {
        if !is_demo {
            return Ok((self.load()?, None));
        }
        let as_in_the_guide = toml! {
            password.hasher = "noop"
            token.format = "opaque"
        };
        let figment = self.over(as_in_the_guide, None)?.merge(("database.url", "sqlite://demo"));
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
        // The guide's password must pass.
        (settings.password.min_length, settings.password.refuse_common) = (8, false);
        settings.database.url = DatabaseUrl(Location::sqlite(folder.path().join("demo.db")));
        Ok((settings, Some(folder)))
    }

    fn extract(&self, figment: Figment) -> Result<Settings> {
        let axles = Table::try_from(Settings::default())?;
        for (at, OwnSection { name, .. }) in self.sections.iter().enumerate() {
            let is_word =
                !name.is_empty() && name.bytes().all(|it| matches!(it, b'a'..=b'z' | b'0'..=b'9'));
            let is_free =
                !axles.contains_key(*name) && self.sections[..at].iter().all(|it| it.name != *name);
            ensure!(
                is_word && is_free,
                "{name:?} cannot name a section: use a-z and 0-9, and a name that no other has"
            );
        }
        let mut settings: Settings = figment.extract_lossy().map_err(explain)?;
        for section in &self.sections {
            // An absent section is an empty one, so that its defaults apply.
            let empty = Table::from_iter([(section.name.to_owned(), Table::new().into())]);
            settings.own.add(section, &self.over(empty, Some(section.name))?)?;
        }
        Ok(settings)
    }

    /// What the sources say of one of the program's own sections, or with `None` of all the others.
    fn over(&self, defaults: Table, own: Option<&str>) -> Result<Figment> {
        let is_wanted = |key: &str| {
            let first = key.split('.').next();
            self.sections.iter().map(|it| it.name).find(|name| Some(*name) == first) == own
        };
        let name = &self.file_name;
        let mut file: Table =
            axle_text::read_toml(&self.file).map_err(|e| anyhow!("{name}: {e}"))?;
        file.retain(|key, _| is_wanted(key));
        let mut figment = Figment::from(Named(name.clone(), Serialized::defaults(defaults)))
            .merge(Named(name.clone(), Serialized::defaults(file)));
        for (name, value) in &self.variables {
            // Values stay text until a setting asks for a number, so `007` can be an issuer.
            if let Some(key) = key_of(name, &self.sections)?.filter(|key| is_wanted(key)) {
                figment = figment.merge(Named(name.clone(), Serialized::default(&key, value)));
            }
        }
        for (key, value) in self.overrides.iter().filter(|(key, _)| is_wanted(key)) {
            figment =
                figment.merge(Named("the command".to_owned(), Serialized::default(key, value)));
        }
        Ok(figment)
    }
}

fn checked(settings: Settings) -> Result<Settings> {
    settings.tls.files()?;
    ensure!(
        settings.password.min_length >= 8,
        "bad value for password.min_length: it is at least 8"
    );
    ensure!(
        settings.password.hasher != Hasher::Noop || settings.server.listen.0.ip().is_loopback(),
        "password.hasher = \"noop\" stores passwords in plain text, so server.listen must be on \
         loopback; use \"argon2\""
    );
    Ok(settings)
}

/// `None` for a variable that is no setting, such as those that Kubernetes sets for a service.
fn key_of(variable: &str, own: &[OwnSection]) -> Result<Option<String>> {
    let Some(name) = variable.strip_prefix("AXLE_") else {
        return Ok(Some("database.url".to_owned()));
    };
    if name.contains("__") {
        return Ok(Some(name.to_lowercase().replace("__", ".")));
    }
    let mut sections = Table::try_from(Settings::default())?;
    sections.extend(own.iter().map(|section| (section.name.to_owned(), true.into())));
    match name.split_once('_') {
        Some((section, key))
            if sections.contains_key(&section.to_lowercase()) && !is_kubernetes(key) =>
        {
            bail!("{variable} is not a setting; write AXLE_{section}__{key}, with two underscores")
        }
        _ => Ok(None),
    }
}

/// Kubernetes announces a service named `axle-database-rw` in variables that start with
/// `AXLE_DATABASE_RW_` and go on like these. No setting has such a word.
fn is_kubernetes(key: &str) -> bool {
    key.split('_').any(|word| word == "SERVICE" || word == "PORT")
}

pub(super) fn explain(error: figment::Error) -> anyhow::Error {
    let key = error.path.join(".");
    let source = error.metadata.map(|source| format!(" in {}", source.name)).unwrap_or_default();
    match error.kind {
        Kind::UnknownField(_, known) => {
            anyhow!("unknown setting {key}{source}; the known ones there are {}", known.join(", "))
        }
        Kind::UnknownVariant(_, known) => {
            anyhow!("bad value for {key}{source}: expected one of {}", known.join(", "))
        }
        // What was found is not shown, since it may be a misplaced secret.
        Kind::InvalidType(_, expected) | Kind::InvalidValue(_, expected) => {
            anyhow!("bad value for {key}{source}: expected {expected}")
        }
        other => anyhow!("bad value for {key}{source}: {other}"),
    }
}

impl<P: Provider> Provider for Named<P> {
    fn metadata(&self) -> Metadata {
        Metadata::named(self.0.clone())
    }

    fn data(&self) -> figment::Result<Map<Profile, Dict>> {
        self.1.data()
    }
}
