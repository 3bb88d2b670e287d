//! Two nodes whose databases can be made to fail a write.

use std::sync::Arc;

use axle::Axle;
use axle_sql::Database;

use crate::support::*;

/// The repositories that the nodes keep in a second database.
#[derive(Clone, Copy)]
pub struct External {
    pub accounts: bool,
    pub logins: bool,
}

pub struct Cluster {
    pub nodes: Vec<TestServer>,
    /// An administrator's token.
    pub admin: String,
    /// Axle's own database, and then one for each external repository.
    pub sites: Vec<Site>,
    external: External,
}

impl Cluster {
    pub async fn start(site: Site, external: External) -> Self {
        let mut sites = vec![site];
        for _ in 0..usize::from(external.accounts) + usize::from(external.logins) {
            let site = Site::new();
            open(&site).prepare(&[]).await.unwrap();
            sites.push(site);
        }
        sites[usize::from(external.accounts)].add_administrator(ADA).await;
        let mut nodes = Vec::new();
        for _ in 0..2 {
            let mut axle = Axle::new();
            if external.accounts {
                axle = axle.credential_repository(open(&sites[1]));
            }
            if external.logins {
                axle = axle.login_repository(open(&sites[sites.len() - 1]));
            }
            nodes.push(sites[0].serve_own(axle, &[]).await);
        }
        for site in &sites {
            site.add_write_triggers().await;
        }
        Self { admin: nodes[0].log_in_as(ADA).await, nodes, sites, external }
    }

    pub fn has_one_database(&self) -> bool {
        self.sites.len() == 1
    }

    pub fn site_of_accounts(&self) -> &Site {
        &self.sites[usize::from(self.external.accounts)]
    }

    /// Makes one write fail in the database with this index, or lets every write succeed.
    pub async fn fail_write(&self, write: Option<&(usize, Write)>) {
        for (index, site) in self.sites.iter().enumerate() {
            site.fail_write(write.filter(|(at, _)| *at == index).map(|(_, write)| write)).await;
        }
    }

    /// Returns the recorded writes, each with the index of its database.
    pub async fn recorded_writes(&self) -> Vec<(usize, Write)> {
        let mut writes = Vec::new();
        for (index, site) in self.sites.iter().enumerate() {
            writes.extend(site.recorded_writes().await.into_iter().map(|write| (index, write)));
        }
        writes
    }

    /// Runs a command, and returns the HTTP status that an operation would have had.
    pub async fn run(&self, command: &str) -> u16 {
        let outcome = self.sites[0].run(command).await;
        match outcome.code {
            Some(0) => 200,
            _ if outcome.stderr.contains("injected failure") => 503,
            _ => panic!("{command}: {outcome:?}"),
        }
    }

    pub async fn as_administrator(&self, operation: &str, argument: Value) -> Reply {
        let name = format!("adminService.{operation}");
        self.nodes[0].call(&self.admin, &name, json!([argument])).await
    }
}

fn open(site: &Site) -> Arc<Database> {
    Arc::new(Database::at(site.database_url().parse().unwrap(), 2).unwrap())
}
