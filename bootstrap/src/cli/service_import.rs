//! `axle service import`.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use axle_axis2::FoundService;
use axle_descriptor::{DraftCredential, Fate, Installer};
use clap::Args;

use super::output::{counted, printable, remark, say};
use crate::settings::Settings;
use crate::wiring::Wired;

#[derive(Args)]
pub(super) struct Options {
    /// A .war, an .aar or an Axis2 repository, packed or unpacked
    file: PathBuf,
    /// The Java server's base, such as http://127.0.0.1:9090/axis2-json-api
    #[arg(long, value_name = "URL")]
    backend: String,
    /// Send the backend a short-lived JWT in place of the caller's token
    #[arg(long, value_parser = ["jwt"], conflicts_with = "authorization_file")]
    identity: Option<String>,
    /// Send the backend the Authorization value in this file
    #[arg(long, value_name = "FILE")]
    authorization_file: Option<PathBuf>,
    /// Say what would be written, and write nothing
    #[arg(long)]
    dry_run: bool,
    /// Overwrite descriptors that exist
    #[arg(long)]
    force: bool,
}

pub(super) fn run(options: Options, wired: &mut Wired, settings: &Settings) -> Result<()> {
    // Not checked by clap, whose error would quote the URL and any password in it.
    ensure!(
        crate::settings::web_url(&options.backend).is_some(),
        "bad value for --backend: expected a URL such as http://127.0.0.1:9090/axis2-json-api, \
         with no password and no query"
    );
    let credential = match (options.identity, options.authorization_file) {
        (Some(_), _) => DraftCredential::Jwt,
        (None, Some(file)) => DraftCredential::File(std::path::absolute(file)?),
        (None, None) => DraftCredential::Callers,
    };
    let findings = axle_axis2::read(&options.file, &options.backend)?;
    let (folder, compiled) = (settings.services.dir.clone(), wired.compile(settings)?);
    let mut installer = Installer::new(
        folder,
        compiled,
        wired.application.backend_tokens.clone(),
        credential,
        options.force,
    );
    let fates: Vec<_> =
        findings.services.iter().map(|it| installer.plan(&it.draft)).collect::<Result<_, _>>()?;
    if !options.dry_run {
        installer.write()?;
    }

    for (service, fate) in findings.services.iter().zip(&fates) {
        report(service, fate, if options.dry_run { "Would write" } else { "Wrote" })?;
    }
    findings.warnings.iter().for_each(|warning| remark(format_args!("warning: {warning}")));
    match fates.iter().any(|fate| matches!(fate, Fate::Written(_))) {
        true => Ok(()),
        false => say("There is no descriptor to write"),
    }
}

fn report(service: &FoundService, fate: &Fate, wrote: &str) -> Result<()> {
    let FoundService { draft, left_out, warnings } = service;
    let warn = |text: &str| remark(format_args!("warning: {}: {text}", draft.name));
    let say = |line: String| say(printable(&line));
    match fate {
        Fate::Refused(reason) => warn(&format!("it is left out, because {reason}")),
        Fate::Kept(path) => {
            say(format!(
                "Kept {}, which exists; to replace it, remove it or use --force",
                path.display()
            ))?;
        }
        Fate::Written(path) => {
            let forwarded = draft.operations.iter().filter(|it| it.off_because.is_none());
            let names: Vec<_> = forwarded.map(|it| it.name.as_str()).collect();
            let state = if draft.disabled_because.is_some() { ", disabled," } else { "" };
            let list =
                if names.is_empty() { String::new() } else { format!(": {}", names.join(", ")) };
            say(format!(
                "{wrote} {}{state} with {}{list}",
                path.display(),
                counted(names.len(), "operation")
            ))?;
            left_out.iter().try_for_each(|(name, why)| say(format!("  Left out {name}: {why}")))?;
            warnings.iter().for_each(|warning| warn(warning));
            draft
                .disabled_because
                .iter()
                .for_each(|why| warn(&format!("it is disabled, because {why}")));
        }
    }
    Ok(())
}
