//! The `axle service` and `axle openapi` commands, which show and check the deployed services.

use std::io::{self, Write};

use anyhow::{Result, ensure};
use axle_application::operations::who_may_call;
use axle_gateway::{Directory, Encoding, Services};
use clap::Subcommand;

use super::examples::examples;
use super::output::{print_line, print_table};
use crate::settings::Settings;
use crate::wiring::Wired;

#[derive(Subcommand)]
pub(super) enum Command {
    /// List each operation, who may call it, where it runs and whether it is an MCP tool
    #[command(after_help = examples(&["service list"]))]
    List,
    /// Check that every backend accepts a connection, without calling an operation
    #[command(after_help = examples(&["service check"]))]
    Check,
    /// Write a descriptor for each service in a WSDL, or in an Axis2 WAR or AAR
    #[command(after_help = examples(&[
        "service import orders.wsdl --mcp",
        "service import shop.war --backend http://127.0.0.1:9090/axis2-json-api",
    ]))]
    Import(super::service_import::Options),
}

pub(super) fn list(services: &Services) -> Result<()> {
    let mut rows = Vec::new();
    for (service, offered) in services.iter() {
        let urls: Vec<_> = offered.addresses().into_iter().map(|address| address.url).collect();
        let location = if urls.is_empty() { "compiled in".to_owned() } else { urls.join(",") };
        for (operation, entry) in &offered.operations {
            let callers = who_may_call(service, &entry.access);
            let is_raw = entry.operation.signature().encoding == Encoding::Never;
            let output = if is_raw { "not encoded" } else { "" };
            let tool = entry.offered_as(service, operation).unwrap_or_default();
            let results = if tool.is_empty() {
                ""
            } else if entry.tool_plain_text || is_raw {
                "plain text"
            } else {
                "encoded for HTML"
            };
            let row = [service, operation, &callers, &location, output, &tool, results];
            rows.push(row.map(str::to_owned));
        }
    }
    print_table(["SERVICE", "OPERATION", "CALLERS", "RUNS", "OUTPUT", "TOOL", "TOOL RESULTS"], rows)
}

/// Prints the result for each address, and fails if any address does.
pub(super) async fn check(services: &Services) -> Result<()> {
    let mut running = Vec::new();
    for (service, offered) in services.iter() {
        if let Some(monitor) = offered.monitor.clone() {
            running.push((service, tokio::spawn(async move { monitor.check().await })));
        }
    }
    if running.is_empty() {
        return print_line("No enabled service has a backend.");
    }
    let mut rows = Vec::new();
    let mut failed = 0;
    for (service, checks) in running {
        for check in checks.await? {
            failed += usize::from(check.problem.is_some());
            let state = if check.problem.is_some() { "down" } else { "up" };
            let problem = check.problem.unwrap_or_default();
            rows.push([service.to_owned(), check.url, state.to_owned(), problem]);
        }
    }
    let total = rows.len();
    let printed = print_table(["SERVICE", "ADDRESS", "STATE", "PROBLEM"], rows);
    // A closed pipe counts as success, so it must not hide a failed check.
    ensure!(failed == 0, "{failed} of {total} backend addresses failed the check");
    printed
}

pub(super) fn describe(wired: &mut Wired, settings: &Settings) -> Result<()> {
    let directory = Directory::from_pointee(wired.deploy(settings)?.1);
    Ok(io::stdout().write_all(&wired.description(directory.into(), settings).json())?)
}
