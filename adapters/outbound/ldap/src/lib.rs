//! Implements [`UserDirectory`] for Active Directory and OpenLDAP, always over TLS.

mod bind;
mod diagnosis;
mod entry;
mod groups;
mod schema;
mod search;
mod servers;

use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use axle_domain::ports::{BindOutcome, CheckStep, Clock, StoreError, UserDirectory};
use axle_domain::{DirectoryEntry, ExternalId, Password};
pub use schema::{Kind, Schema};
use servers::Servers;

/// The settings of a directory. The type has no `Debug`, because it holds a password.
pub struct Config {
    pub urls: Vec<String>,
    /// The entry below which people are searched.
    pub base: String,
    /// The account that searches.
    pub bind_dn: String,
    pub bind_password: Password,
    /// The contents of `ca_file`.
    pub trusted: Option<Vec<u8>>,
    /// The limit for one attempt on one server.
    pub timeout: Duration,
    pub schema: Schema,
    /// The groups that give roles.
    pub groups: Vec<String>,
    pub clock: Arc<dyn Clock>,
}

/// A directory on one or more servers. It connects only when it is first used.
pub struct LdapDirectory(Arc<Servers>);

impl LdapDirectory {
    pub fn new(config: Config) -> Result<Self, String> {
        config.schema.validate()?;
        Ok(Self(Arc::new(Servers::new(config)?)))
    }

    async fn find(&self, filter: String) -> Result<Vec<DirectoryEntry>, StoreError> {
        let search = move |ldap, servers: Arc<Servers>| {
            let filter = filter.clone();
            async move { search::find_people(ldap, &servers, &filter).await }
        };
        self.0.search(search).await.map_err(StoreError::new)
    }
}

#[async_trait]
impl UserDirectory for LdapDirectory {
    async fn find_by_name(&self, name: &str) -> Result<Vec<DirectoryEntry>, StoreError> {
        self.find(self.0.config.schema.filter_by_name(name)).await
    }

    async fn find_by_id(&self, id: &ExternalId) -> Result<Option<DirectoryEntry>, StoreError> {
        let mut found = self.find(self.0.config.schema.filter_by_id(&id.subject)).await?;
        if found.len() > 1 {
            return Err(StoreError::new("several entries have one id; check ldap.id_attribute"));
        }
        Ok(found.pop())
    }

    async fn bind(&self, entry: &DirectoryEntry, password: &Password) -> BindOutcome {
        bind::as_user(&self.0, entry.dn.clone(), password.clone()).await
    }

    async fn diagnose(&self) -> Vec<CheckStep> {
        diagnosis::run(&self.0).await
    }
}
