//! The `axle audit` command, which prints the audit trail.

use std::time::Duration;

use anyhow::Result;
use axle_domain::{Email, Event};
use clap::Args;
use serde_json::json;

use super::open;
use super::output::{JsonArray, escape_for_terminal, format_time, print_line};
use crate::wiring::Wired;

#[derive(Args)]
pub(super) struct Filter {
    /// Show only the events that concern this account, or that it caused
    #[arg(long)]
    email: Option<String>,
    /// Show only the events of this last period, such as 24h or 7d
    #[arg(long, value_name = "SPAN", value_parser = humantime::parse_duration)]
    since: Option<Duration>,
    /// Print a JSON array
    #[arg(long)]
    json: bool,
}

pub(super) async fn run(filter: Filter, wired: &Wired) -> Result<()> {
    let email = filter.email.as_deref().map(Email::parse_name).transpose()?;
    let audit = &open(wired).await?.audit;
    if !filter.json {
        return audit
            .read(email, filter.since, |event| print_line(escape_for_terminal(&as_text(&event))))
            .await;
    }
    let mut array = JsonArray::default();
    audit.read(email, filter.since, |event| array.push(&as_json(&event))).await?;
    array.finish()
}

fn as_text(Event { at, kind, origin, email, detail }: &Event) -> String {
    let parts = [
        Some(format!("{}  {:22}", format_time(*at), kind.as_str())),
        email.as_ref().map(|email| format!("email={email}")),
        Some(format!("actor={}", origin.actor)),
        origin.address.map(|address| format!("address={address}")),
        origin.request_id.map(|id| format!("request={id}")),
        (!detail.is_empty()).then(|| format!("({detail})")),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(" ")
}

fn as_json(Event { at, kind, origin, email, detail }: &Event) -> serde_json::Value {
    json!({
        "time": format_time(*at),
        "event": kind.as_str(),
        "email": email.as_ref().map(Email::as_str),
        "actor": origin.actor,
        "address": origin.address,
        "requestId": origin.request_id,
        "detail": detail,
    })
}
