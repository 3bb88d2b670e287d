//! The `axle audit` command, which prints the audit trail.

use anyhow::Result;
use axle_domain::ports::EventSearch;
use axle_domain::{Email, Event};
use clap::Args;
use serde_json::json;

use super::moment::Moment;
use super::open;
use super::output::{JsonArray, escape_for_terminal, format_time, print_line, print_notice};
use crate::wiring::Wired;

#[derive(Args)]
pub(super) struct Filter {
    /// Show only the events that concern this account, or that this account caused
    #[arg(long)]
    email: Option<String>,
    /// Show only the events whose account or actor has this text in its name
    #[arg(long, value_name = "TEXT")]
    search: Option<String>,
    /// Show only the events of this kind, such as login_failed
    #[arg(long)]
    kind: Option<String>,
    /// Show only the events since this time: a date such as 2026-01-31, or an age such as 24h
    #[arg(long, value_name = "SPAN")]
    since: Option<Moment>,
    /// Show only the events before this time: a date such as 2026-01-31, or an age such as 24h
    #[arg(long, value_name = "SPAN")]
    until: Option<Moment>,
    /// Show only this many of the latest events
    #[arg(long, value_name = "COUNT", value_parser = clap::value_parser!(u32).range(1..))]
    limit: Option<u32>,
    /// Print a JSON array
    #[arg(long)]
    json: bool,
}

pub(super) async fn run(filter: Filter, wired: &Wired) -> Result<()> {
    let mut search = EventSearch::default();
    search.email = filter.email.as_deref().map(Email::parse_name).transpose()?;
    search.name_contains = filter.search.unwrap_or_default();
    search.kind = filter.kind.map(Into::into);
    search.since = filter.since.map_or(search.since, |moment| moment.resolve(wired));
    search.until = filter.until.map_or(search.until, |moment| moment.resolve(wired));

    let audit = &open(wired).await?.audit;
    let mut array = JsonArray::default();
    let mut has_found = false;
    let print = |event: Event| {
        has_found = true;
        if filter.json {
            array.push(&as_json(&event))
        } else {
            print_line(escape_for_terminal(&as_text(&event)))
        }
    };
    match filter.limit {
        Some(count) => audit.latest(search, count).await?.into_iter().try_for_each(print)?,
        None => audit.read(search, print).await?,
    }
    if filter.json {
        return array.finish();
    }
    if !has_found {
        print_notice(
            "No event matches. A kind is written like login_failed, and a date means its start in UTC",
        );
    }
    Ok(())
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
