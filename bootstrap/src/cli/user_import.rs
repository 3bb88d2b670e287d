//! `axle user import`.

use std::path::Path;

use anyhow::{Result, anyhow, bail};
use axle_application::accounts::ImportError;
use indicatif::ProgressBar;

use super::output::{counted, remark, say};
use super::{open, open_or_create, operator};
use crate::wiring::Wired;

pub(super) async fn run(file: &Path, is_dry_run: bool, wired: &Wired) -> Result<()> {
    let read = || anyhow::Ok(axle_csv::read(&std::fs::read(file)?)?);
    let table = read().map_err(|error| anyhow!("cannot import {}: {error}", file.display()))?;
    if let Some(encoding) = table.assumed_encoding {
        remark(format_args!("The file is not UTF-8, so it is read as {encoding}."));
    }
    if !table.ignored_columns.is_empty() {
        remark(format_args!("These columns are ignored: {}.", table.ignored_columns.join(", ")));
    }

    let has_database = wired.replaced.storage || wired.database.exists().await?;
    let importer = &if has_database { open(wired).await? } else { &wired.application }.importer;
    let plan = match importer.plan(table.rows, has_database).await {
        Err(ImportError::BadRows(rows)) => {
            rows.iter().for_each(remark);
            bail!("nothing was imported; mend the lines above in {}", file.display());
        }
        plan => plan?,
    };
    let count = plan.count();
    let accounts = counted(count, "account");
    if is_dry_run {
        return say(format_args!("Would import {accounts}"));
    }
    if !has_database {
        open_or_create(wired).await?;
    }
    // It draws only if standard error is a terminal.
    let progress = ProgressBar::new(count as u64);
    let imported = importer.apply(plan, &operator(), || progress.inc(1)).await;
    progress.finish_and_clear();
    imported?;
    say(format_args!("Imported {accounts}"))
}
