//! The custom sections that a program adds to the settings.

use std::any::Any;
use std::sync::Arc;

use anyhow::Result;
use figment::Figment;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::load::describe_error;

type AnySettings = Arc<dyn Any + Send + Sync>;

/// A custom section's name, and the function that deserializes it.
#[derive(Clone)]
pub(crate) struct CustomSection {
    pub(super) name: &'static str,
    read: fn(&Figment, &str) -> Result<(AnySettings, toml::Value)>,
}

/// The values of all custom sections.
#[derive(Clone, Default)]
pub(crate) struct CustomSettings {
    typed: Vec<AnySettings>,
    /// The same values as TOML, for `axle config` to print.
    pub(super) shown: toml::Table,
}

impl CustomSection {
    pub(crate) fn of<T: DeserializeOwned + Serialize + Send + Sync + 'static>(
        name: &'static str,
    ) -> Self {
        let read = |figment: &Figment, name: &str| {
            let settings: T = figment.extract_inner_lossy(name).map_err(|mut error| {
                error.path.retain(|part| part != name);
                error.path.insert(0, name.to_owned());
                describe_error(error)
            })?;
            let shown = toml::Value::try_from(&settings)?;
            Ok((Arc::new(settings) as AnySettings, shown))
        };
        Self { name, read }
    }
}

impl CustomSettings {
    pub(super) fn add(&mut self, section: &CustomSection, figment: &Figment) -> Result<()> {
        let (typed, shown) = (section.read)(figment, section.name)?;
        self.typed.push(typed);
        self.shown.insert(section.name.to_owned(), shown);
        Ok(())
    }

    pub(crate) fn get<T: Send + Sync + 'static>(&self) -> Option<Arc<T>> {
        self.typed.iter().find_map(|settings| settings.clone().downcast().ok())
    }
}
