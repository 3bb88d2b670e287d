//! The `axle user` commands that show one account.

use anyhow::Result;
use axle_domain::Email;
use serde_json::json;

use super::list;
use crate::cli::open;
use crate::cli::output::{JsonArray, escape_for_terminal, format_time, print_line, print_table};
use crate::wiring::Wired;

pub(super) async fn account(email: &Email, as_json: bool, wired: &Wired) -> Result<()> {
    let application = open(wired).await?;
    let listed = application.review.show(email).await?;
    let throttled_until =
        application.accounts.throttled_until(&listed.account).await?.map(format_time);
    let link_expires_at =
        application.password_links.expiry_of(&listed.account).await?.map(format_time);
    let logins = application.logins.of(email).await?.len();
    let api_keys = application.api_keys.list(Some(email)).await?.len();
    if as_json {
        let mut account = list::as_json(&listed);
        account["throttledUntil"] = throttled_until.into();
        account["passwordLinkExpiresAt"] = link_expires_at.into();
        account["logins"] = logins.into();
        account["apiKeys"] = api_keys.into();
        return print_line(account);
    }
    let [email, state, created, roles, last_login, totp, source] = list::as_row(&listed);
    let has_password = listed.account.password_hash.is_set();
    let lines = [
        ("Email", Some(email)),
        ("Id", Some(listed.account.id.0.to_string())),
        ("Imported id", listed.imported_id),
        ("Source", Some(source)),
        ("State", Some(state)),
        ("Throttled until", throttled_until),
        ("Roles", Some(roles)),
        ("Password", Some(if has_password { "set" } else { "none" }.to_owned())),
        ("Password link", link_expires_at.map(|end| format!("unused, until {end}"))),
        ("Second factor", Some(totp)),
        ("Created", Some(created)),
        ("Last login", Some(last_login)),
        ("Live logins", Some(logins.to_string())),
        ("API keys", Some(api_keys.to_string())),
    ];
    for (label, value) in lines {
        if let Some(value) = value {
            print_line(format_args!("{:17}{}", format!("{label}:"), escape_for_terminal(&value)))?;
        }
    }
    Ok(())
}

pub(super) async fn logins(email: &Email, as_json: bool, wired: &Wired) -> Result<()> {
    let mut array = JsonArray::default();
    let mut rows = Vec::new();
    for login in open(wired).await?.logins.of(email).await? {
        let began = login.began_at.map(format_time);
        let refreshed = login.refreshed_at.map(format_time);
        let expires = format_time(login.expires_at);
        let address = login.address.map(|address| address.to_string());
        if as_json {
            array.push(&json!({
                "id": login.id.0,
                "beganAt": began,
                "refreshedAt": refreshed,
                "expiresAt": expires,
                "address": address,
            }))?;
        } else {
            let cells = [Some(login.id.0.to_string()), began, refreshed, Some(expires), address];
            rows.push(cells.map(|cell| cell.unwrap_or_else(|| "-".to_owned())));
        }
    }
    if as_json {
        array.finish()
    } else {
        print_table(["ID", "BEGAN", "REFRESHED", "EXPIRES", "ADDRESS"], rows)
    }
}
