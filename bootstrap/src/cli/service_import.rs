//! The `axle service import` command, which writes descriptors for a WSDL or an Axis2 archive.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use axle_application::operations::CatalogError;
use axle_axis2_import::{FoundService, Import, MAX_WSDL_BYTES};
use axle_descriptor::{DraftCredential, InstallOutcome, Installer};
use clap::Args;
use tokio::runtime::Handle;
use url::Url;

use super::output::{escape_for_terminal, pluralize, print_line, print_notice};
use crate::settings::Settings;
use crate::wiring::Wired;

#[derive(Args)]
pub(super) struct Options {
    /// The URL or file of a WSDL; or a .war, an .aar or an Axis2 repository, packed or unpacked
    file: PathBuf,
    /// For an archive: the Java server's base URL, such as http://127.0.0.1:9090/axis2-json-api
    #[arg(long, value_name = "URL")]
    backend: Option<String>,
    /// For a WSDL: the URL to which calls are sent. The default is the URL of the WSDL without its
    /// query or, for a file, the address inside the WSDL
    #[arg(long, value_name = "URL")]
    endpoint: Option<String>,
    /// Rename a service: give OLD=NEW, or just the new name if there is one service; may be
    /// repeated
    #[arg(long = "name", value_name = "NAME")]
    names: Vec<String>,
    /// Offer the operations as MCP tools
    #[arg(long)]
    mcp: bool,
    /// Send the backend a short-lived JWT in place of the caller's token
    #[arg(long, value_parser = ["jwt"], conflicts_with = "authorization_file")]
    identity: Option<String>,
    /// Send the backend this file's content as the Authorization header, also when fetching a WSDL
    #[arg(long, value_name = "FILE")]
    authorization_file: Option<PathBuf>,
    /// Show what would be written, and write nothing
    #[arg(long)]
    dry_run: bool,
    /// Overwrite existing descriptors
    #[arg(long)]
    force: bool,
}

pub(super) fn run(options: Options, wired: &mut Wired, settings: &Settings) -> Result<()> {
    // The URL is checked here, because clap's error would quote it with any password in it.
    ensure!(
        options.backend.iter().all(|backend| crate::settings::web_url(backend).is_some()),
        "bad value for --backend: expected a URL such as http://127.0.0.1:9090/axis2-json-api, \
         with no password and no query"
    );
    let credential = match (options.identity, options.authorization_file) {
        (Some(_), _) => DraftCredential::Jwt,
        (None, Some(file)) => DraftCredential::File(std::path::absolute(file)?),
        (None, None) => DraftCredential::Callers,
    };
    let compiled = wired.compile(settings)?;
    let fetcher = credential.fetcher().map_err(anyhow::Error::msg)?;
    let download = |url: &Url| {
        let fetched = Handle::current().block_on(fetcher.get(url.as_str(), MAX_WSDL_BYTES));
        fetched.map_err(|cause| suggest_wsdl_query(cause, url, &options.file))
    };
    let import = Import {
        source: &options.file,
        backend: options.backend.as_deref(),
        endpoint: options.endpoint.as_deref(),
        names: &options.names,
        offers_tools: options.mcp,
        is_reserved: &|name| matches!(compiled.check_free(name), Err(CatalogError::NameTaken(_))),
        download: &download,
    };
    let findings = tokio::task::block_in_place(|| import.draft())?;
    let mut installer = Installer::new(
        settings.services.dir.clone(),
        compiled,
        wired.application.backend_tokens.clone(),
        wired.resources.clock.clone(),
        credential,
        options.force,
    );
    let mut outcomes = Vec::new();
    for service in &findings.services {
        outcomes.push(installer.plan(&service.draft)?);
    }
    if !options.dry_run {
        installer.write()?;
    }

    let verb = if options.dry_run { "Would write" } else { "Wrote" };
    for (service, outcome) in findings.services.iter().zip(&outcomes) {
        report(service, outcome, verb)?;
    }
    for warning in &findings.warnings {
        print_notice(format_args!("warning: {warning}"));
    }
    if !outcomes.iter().any(|outcome| matches!(outcome, InstallOutcome::Written(_))) {
        print_line("There is no descriptor to write")?;
    }
    Ok(())
}

/// Adds advice to the cause of a failed download, if `url` is the one that the operator gave and
/// has no query. Such a URL is often the service's endpoint instead of its WSDL.
fn suggest_wsdl_query(cause: String, url: &Url, source: &Path) -> String {
    let Ok(mut given) = Url::parse(&source.to_string_lossy()) else { return cause };
    given.set_fragment(None);
    if *url == given && url.query().is_none() {
        format!("{cause}; if this is the service's URL, add ?wsdl to it")
    } else {
        cause
    }
}

fn report(service: &FoundService, outcome: &InstallOutcome, verb: &str) -> Result<()> {
    let FoundService { draft, notes, left_out, warnings } = service;
    let warn = |text: &str| print_notice(format_args!("warning: {}: {text}", draft.name));
    let print_line = |line: String| print_line(escape_for_terminal(&line));
    match outcome {
        InstallOutcome::Refused(reason) => warn(&format!(
            "it is left out, because {reason}; to import it, rename it with --name OLD=NEW"
        )),
        InstallOutcome::Kept(path) => {
            print_line(format!(
                "Kept {}, which exists; to replace it, remove it or use --force; \
                 to import this service under another name, use --name",
                path.display()
            ))?;
        }
        InstallOutcome::Written(path) => {
            let forwarded = draft
                .operations
                .iter()
                .filter(|operation| operation.commented_out_because.is_none());
            let names: Vec<_> = forwarded.map(|operation| operation.name.as_str()).collect();
            let state = if draft.disabled_because.is_empty() { "" } else { ", disabled," };
            let list =
                if names.is_empty() { String::new() } else { format!(": {}", names.join(", ")) };
            print_line(format!(
                "{verb} {}{state} with {}{list}",
                path.display(),
                pluralize(names.len(), "operation")
            ))?;
            for note in notes {
                print_line(format!("  {note}"))?;
            }
            for operation in &draft.operations {
                if let Some(original) = &operation.wsdl_operation {
                    print_line(format!(
                        "  Renamed the operation {original} to {}",
                        operation.name
                    ))?;
                }
            }
            for (name, reason) in left_out {
                print_line(format!("  Left out {name}: {reason}"))?;
            }
            for warning in warnings {
                warn(warning);
            }
            for reason in &draft.disabled_because {
                warn(&format!("it is disabled, because {reason}"));
            }
        }
    }
    Ok(())
}
