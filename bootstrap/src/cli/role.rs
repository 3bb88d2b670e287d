//! The `axle role` command, and the warnings about names that no service uses.

use anyhow::Result;
use axle_application::accounts::RoleInUse;
use axle_domain::{Role, Target};
use axle_gateway::Services;
use clap::Subcommand;
use serde_json::json;

use super::examples::examples;
use super::open;
use super::output::{JsonArray, print_notice, print_table};
use crate::settings::Settings;
use crate::wiring::Wired;

#[derive(Subcommand)]
pub(super) enum Command {
    /// List the roles in use, how many accounts hold each role, and the operations that it allows
    #[command(after_help = examples(&["role list"]))]
    List {
        /// Print a JSON array, which names every operation
        #[arg(long)]
        json: bool,
    },
}

pub(super) async fn run(
    Command::List { json }: Command,
    wired: &mut Wired,
    settings: &Settings,
) -> Result<()> {
    let (_, services) = wired.deploy(settings)?;
    let roles = open(wired).await?.review.roles(&services).await?;
    if json {
        let mut array = JsonArray::default();
        for RoleInUse { name, holders, operations, needs_second_factor } in roles {
            array.push(&json!({ "name": name, "holders": holders, "operations": operations, "needsSecondFactor": needs_second_factor }))?;
        }
        return array.finish();
    }
    let row = |role: RoleInUse| {
        let second_factor = if role.needs_second_factor { "required" } else { "optional" };
        [
            role.name,
            role.holders.to_string(),
            second_factor.to_owned(),
            count_by_service(&role.operations),
        ]
    };
    print_table(
        ["ROLE", "HOLDERS", "SECOND FACTOR", "OPERATIONS"],
        roles.into_iter().map(row).collect(),
    )
}

/// Warns of roles that no service uses, since they may be misspelt.
pub(super) fn warn_of_unused_roles(roles: &[String], wired: &mut Wired, settings: &Settings) {
    let roles = roles.iter().filter_map(|name| Role::parse(name).ok());
    let roles: Vec<_> = roles.filter(|role| *role != Role::ADMIN).collect();
    if !roles.is_empty() {
        print_warnings("the role's spelling", wired, settings, |services| {
            roles.iter().filter_map(|role| services.warn_of_unused_role(role)).collect()
        });
    }
}

/// Prints the warnings that `check` finds in the services. The command has already succeeded, so a
/// broken descriptor only means that `subject` cannot be checked.
pub(super) fn print_warnings(
    subject: &str,
    wired: &mut Wired,
    settings: &Settings,
    check: impl FnOnce(&Services) -> Vec<String>,
) {
    let warnings = match wired.deploy(settings) {
        Ok((_, services)) => check(&services),
        Err(error) => vec![format!("{subject} was not checked: {error}")],
    };
    for warning in warnings {
        print_notice(format_args!("warning: {warning}"));
    }
}

/// Summarizes sorted operations, as in `3 of orders, 1 of testws`.
fn count_by_service(operations: &[String]) -> String {
    let services: Vec<_> =
        operations.iter().map(|name| Target::from(name.as_str()).service).collect();
    let groups = services.chunk_by(|first, second| first == second);
    let counts: Vec<_> = groups.map(|group| format!("{} of {}", group.len(), group[0])).collect();
    if counts.is_empty() { "none".to_owned() } else { counts.join(", ") }
}
