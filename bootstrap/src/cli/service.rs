//! The `axle service` and `axle openapi` commands, which show the deployed services.

use std::io::{self, Write};

use anyhow::Result;
use axle_application::operations::who_may_call;
use axle_gateway::{Directory, Encoding, Services};
use clap::Subcommand;

use super::output::print_table;
use crate::settings::Settings;
use crate::wiring::Wired;

#[derive(Subcommand)]
pub(super) enum Command {
    /// List each operation, who may call it and where it runs
    List,
    /// Write a descriptor for each service of a WSDL, or of an Axis2 WAR or AAR
    Import(super::service_import::Options),
}

pub(super) fn list(services: &Services) -> Result<()> {
    let mut rows = Vec::new();
    for (service, offered) in services.iter() {
        for (operation, entry) in &offered.operations {
            let callers = who_may_call(service, &entry.access);
            let location = offered.backend.as_deref().unwrap_or("compiled in");
            let is_raw = entry.operation.signature().encoding == Encoding::Never;
            let output = if is_raw { "not encoded" } else { "" };
            rows.push([service, operation, &callers, location, output].map(str::to_owned));
        }
    }
    print_table(["SERVICE", "OPERATION", "CALLERS", "RUNS", "OUTPUT"], rows)
}

pub(super) fn describe(wired: &mut Wired, settings: &Settings) -> Result<()> {
    let directory = Directory::from_pointee(wired.deploy(settings)?.1);
    Ok(io::stdout().write_all(&wired.description(directory.into(), settings).json())?)
}
