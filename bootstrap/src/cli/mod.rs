//! The command line. It reads arguments and prints results; the use cases do the rest.

mod apikey;
mod audit;
mod db;
mod examples;
mod identity;
mod key;
mod moment;
mod output;
mod password;
mod role;
mod serve;
mod service;
mod service_import;
#[cfg(test)]
mod tests;
mod user;
mod user_import;

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use axle_application::{Application, Error};
use axle_domain::Origin;
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use examples::{examples, name_the_program};
use output::{escape_for_terminal, print_line, print_notice};

use crate::settings::Sources;
use crate::wiring::{Wired, wire};
use crate::{Axle, logging};

/// Token-secured JSON services for Apache Axis2 clients
#[derive(Parser)]
struct Arguments {
    /// Read the settings from this file instead of axle.toml
    #[arg(long, global = true, value_name = "FILE")]
    config: Option<PathBuf>,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run the server
    #[command(after_help = examples(&["serve", "serve --listen 0.0.0.0:8080", "serve --demo"]))]
    Serve {
        /// Run a demo server, on which the calls of the Axis2 user guide work as written.
        /// Its database is temporary, and no other command can reach that database
        #[arg(long, verbatim_doc_comment)]
        demo: bool,
        /// Listen on this IP address and port instead of server.listen
        #[arg(long, value_name = "ADDRESS")]
        listen: Option<String>,
    },
    #[command(flatten)]
    Task(Task),
    /// Print the settings in force, with the database's password hidden
    #[command(after_help = examples(&["config", "config --config staging.toml"]))]
    Config,
    /// Print the script that adds tab completion to a shell
    #[command(after_help = examples(&["completions bash > completions.bash"]))]
    Completions {
        /// The shell for which the script is written
        shell: clap_complete::Shell,
    },
}

/// The commands that wire up the application, do one job and exit.
#[derive(Subcommand)]
enum Task {
    /// Manage accounts
    #[command(subcommand)]
    User(user::Command),
    /// Show the roles in use
    #[command(subcommand)]
    Role(role::Command),
    /// Manage API keys
    #[command(subcommand)]
    Apikey(apikey::Command),
    /// Manage the keys that sign and encrypt tokens
    #[command(subcommand)]
    Key(key::Command),
    /// Check the settings for an LDAP directory
    #[command(subcommand)]
    Ldap(identity::LdapCommand),
    /// Check the settings for an OpenID Connect provider
    #[command(subcommand)]
    Oidc(identity::OidcCommand),
    /// Show the audit trail, oldest event first
    #[command(after_help = examples(&[
        "audit --email ada@example.org --limit 20",
        "audit --kind login_failed --since 24h",
    ]))]
    Audit(audit::Filter),
    /// List, check or import services
    #[command(subcommand)]
    Service(service::Command),
    /// Back up or copy the database
    #[command(subcommand)]
    Db(db::Command),
    /// Print the OpenAPI description
    #[command(after_help = examples(&["openapi > openapi.json"]))]
    Openapi,
}

pub(crate) fn run(axle: Axle) -> ExitCode {
    let matches = command_line(&axle).get_matches();
    let arguments = Arguments::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let outcome = tokio::runtime::Runtime::new().map_err(Into::into).and_then(|runtime| {
        let outcome = runtime.block_on(execute(axle, arguments));
        // A service's blocking task must not keep a stopped server alive.
        runtime.shutdown_background();
        outcome
    });
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        // A closed pipe means that the reader, such as `head`, has read all that it wanted.
        Err(error)
            if error.downcast_ref().map(io::Error::kind) == Some(io::ErrorKind::BrokenPipe) =>
        {
            ExitCode::SUCCESS
        }
        Err(error) => {
            let cause = error.downcast_ref().map_or_else(|| error.to_string(), Error::cause);
            let _ignored = writeln!(io::stderr(), "error: {}", escape_for_terminal(&cause));
            ExitCode::FAILURE
        }
    }
}

fn command_line(axle: &Axle) -> clap::Command {
    let name = axle.program.command;
    name_the_program(Arguments::command().name(name).version(axle.program.version), name)
}

async fn execute(axle: Axle, arguments: Arguments) -> Result<()> {
    let sections = axle.sections.clone();
    let is_demo = matches!(arguments.command, Command::Serve { demo: true, .. });
    let mut file = arguments.config;
    if file.is_none() && !is_demo {
        file = Sources::installed(axle.program.command);
    }
    let sources = || Sources::from_process(file, &sections);
    match arguments.command {
        Command::Serve { demo, listen } => {
            let mut sources = sources()?;
            if let Some(address) = &listen {
                sources = sources.with_override("server.listen", address);
            }
            serve::run(axle, &sources, demo).await
        }
        Command::Task(task) => run_task(axle, &sources()?, task).await,
        Command::Config => print_config(&axle, &sources()?),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(
                shell,
                &mut command_line(&axle),
                axle.program.command,
                &mut script,
            );
            Ok(io::stdout().write_all(&script)?)
        }
    }
}

async fn run_task(axle: Axle, sources: &Sources, task: Task) -> Result<()> {
    let settings = sources.load()?;
    let _log = logging::start(&settings.log)?;
    let mut wired = wire(axle, &settings)?;
    let outcome = match task {
        Task::User(command) => user::run(command, &mut wired, &settings).await,
        Task::Role(command) => role::run(command, &mut wired, &settings).await,
        Task::Apikey(command) => apikey::run(command, &mut wired, &settings).await,
        Task::Key(command) => key::run(command, &wired).await,
        Task::Ldap(command) => identity::ldap(command, &wired).await,
        Task::Oidc(command) => identity::oidc(command, &wired).await,
        Task::Audit(filter) => audit::run(filter, &wired).await,
        Task::Db(command) => db::run(command, &wired).await,
        Task::Service(service::Command::List) => service::list(&wired.deploy(&settings)?.1),
        Task::Service(service::Command::Check) => service::check(&wired.deploy(&settings)?.1).await,
        Task::Service(service::Command::Import(options)) => {
            service_import::run(options, &mut wired, &settings)
        }
        Task::Openapi => service::describe(&mut wired, &settings),
    };
    wired.database.close().await;
    outcome
}

/// Checks that the database exists, migrates it, and returns the use cases.
async fn open(wired: &Wired) -> Result<&Application> {
    // If the program keeps its data elsewhere, a missing database does not mean lost data, so it is
    // created.
    if wired.replaced.storage {
        return open_or_create(wired).await;
    }
    wired.database.check_exists().await?;
    wired.database.prepare(&wired.migrations).await?;
    Ok(&wired.application)
}

async fn open_or_create(wired: &Wired) -> Result<&Application> {
    if wired.create_database().await? {
        print_notice(format_args!("Created the database {}", wired.database.location()));
    }
    Ok(&wired.application)
}

fn print_config(axle: &Axle, sources: &Sources) -> Result<()> {
    let settings = sources.load()?;
    let replaced = axle.adapters.replaced();
    let notes = [
        (
            replaced.tokens,
            "token issuer is replaced, so token.format, issuer and audience do nothing",
        ),
        (
            replaced.passwords,
            "password checker is replaced, so password.hasher and its costs do nothing",
        ),
        (
            replaced.storage,
            "storage is replaced in part, so not all of its data is at database.url",
        ),
    ];
    for (applies, note) in notes {
        if applies {
            print_line(format_args!("# This program's {note}."))?;
        }
    }
    print_line(settings.to_toml()?.trim_end())
}

/// Identifies the operator for the audit trail, by the user name in the environment.
fn operator() -> Origin {
    let name =
        ["SUDO_USER", "USER", "USERNAME"].into_iter().find_map(|key| std::env::var(key).ok());
    let actor =
        name.map_or_else(|| "cli".to_owned(), |name| format!("cli:{}", escape_for_terminal(&name)));
    Origin { actor, address: None, request_id: None }
}
