//! `axle service` and `axle openapi`.

use std::io::{self, Write};

use anyhow::Result;
use axle_application::operations::LOGIN_SERVICE;
use axle_openapi::Description;
use axle_service::{Directory, Services};
use clap::Subcommand;

use super::output::table;
use crate::settings::Settings;

#[derive(Subcommand)]
pub(super) enum Command {
    /// List each operation, who may call it and where it runs
    List,
    /// Write a descriptor for each service of an Axis2 WAR or AAR
    Import(super::service_import::Options),
}

pub(super) fn list(services: &Services) -> Result<()> {
    let mut rows = Vec::new();
    for (service, offered) in services.iter() {
        for (operation, entry) in &offered.operations {
            let callers = match entry.access.needs_a_role() {
                true => entry.access.to_string(),
                false if service == LOGIN_SERVICE => "anonymous".to_owned(),
                false => "any account".to_owned(),
            };
            let place = offered.backend.as_deref().unwrap_or("compiled in");
            rows.push([service, operation, &callers, place].map(str::to_owned));
        }
    }
    table(["SERVICE", "OPERATION", "CALLERS", "RUNS"], rows)
}

pub(super) fn describe(services: Services, settings: &Settings) -> Result<()> {
    let description = Description::new(
        Directory::from_pointee(services).into(),
        settings.server.public_base().to_owned(),
    );
    Ok(io::stdout().write_all(&description.json())?)
}
