//! The `axle serve` command, which runs the server until a signal stops it.

use std::io;

use anyhow::{Result, bail, ensure};

use axle_domain::Role;
use uuid::Uuid;

use super::output::print_line;
use crate::server::{self, DEMO_EMAIL, DEMO_PASSWORD};
use crate::settings::{Hasher, Sources};
use crate::{Axle, RunningServer, logging};

const DEMO_ADMINISTRATOR: &str = "admin@example.org";

pub(super) async fn run(axle: Axle, sources: &Sources, is_demo: bool) -> Result<()> {
    let (settings, demo_folder) = sources.load_for_server(is_demo)?;
    let _log = logging::start(&settings.log)?;
    raise_file_limit();
    let mut signals = Signals::new()?;
    let has_own_hasher = axle.adapters.replaced().passwords;
    let program = axle.program.command;
    let running = tokio::select! {
        running = server::launch(axle, settings, demo_folder) => running?,
        () = signals.next() => bail!("stopped before the start was complete"),
    };

    let demo_password = is_demo.then(|| Uuid::new_v4().simple().to_string());
    if let Some(password) = &demo_password {
        running
            .resources
            .accounts
            .create(DEMO_ADMINISTRATOR, password, &[Role::ADMIN.as_str()])
            .await?;
        tracing::warn!(
            "DEMO MODE, not for real use: anyone on this machine can log in as {DEMO_EMAIL} \
             with the password {DEMO_PASSWORD}, and everything is lost when it stops"
        );
    } else if running.settings.password.hasher == Hasher::Noop && !has_own_hasher {
        tracing::warn!("password.hasher is noop, so passwords are stored in plain text");
    }
    if running.application.accounts.is_empty().await? {
        tracing::warn!(
            "there is no account yet; add an administrator with \
             `{program} user add EMAIL --role ROLE_ADMIN`"
        );
    }
    // The server keeps running even if its standard output is closed.
    let _ignored = print_urls(&running, demo_password.as_deref());

    let failed = running.background.failed.clone();
    failed.run_until_cancelled(signals.next()).await;
    tracing::info!("finishing the calls in flight; signal again to stop at once");
    tokio::select! {
        () = running.stop() => {}
        () = signals.next() => {}
    }
    ensure!(!failed.is_cancelled(), "a background task has panicked; the log has the cause");
    Ok(())
}

/// Prints the URLs that clients use. If they are below `server.public_url`, a line before them
/// shows where the server itself listens.
fn print_urls(running: &RunningServer, demo_password: Option<&str>) -> Result<()> {
    let mut url = running.url();
    if let Some(public_url) = &running.settings.server.public_url {
        print_line(format_args!("Listening:  {url}"))?;
        url = &public_url.0;
    }
    print_line(format_args!("Services:   {url}/services"))?;
    if running.settings.docs.enabled {
        print_line(format_args!("Swagger UI: {url}/swagger-ui"))?;
    }
    if let Some(url) = &running.metrics_url {
        print_line(format_args!("Metrics:    {url}"))?;
    }
    if running.settings.console.enabled {
        print_line(format_args!("Console:    {url}/console"))?;
    }
    print_line(format_args!("MCP:        {url}/mcp"))?;
    if let Some(password) = demo_password {
        print_line(format_args!("Log in as:  {DEMO_ADMINISTRATOR} with the password {password}"))?;
    }
    Ok(())
}

/// Raises the soft limit on open files to the hard limit. The soft limit is often only 1,024, for
/// the sake of programs that use `select`.
fn raise_file_limit() {
    #[cfg(unix)]
    {
        use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
        let Rlimit { maximum, .. } = getrlimit(Resource::Nofile);
        if let Err(error) = setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum }) {
            tracing::debug!(%error, "cannot raise the limit on open files");
        }
    }
}

/// The signals that stop the server: SIGTERM and Ctrl-C.
#[cfg(unix)]
struct Signals([tokio::signal::unix::Signal; 2]);

#[cfg(unix)]
impl Signals {
    fn new() -> io::Result<Self> {
        use tokio::signal::unix::{SignalKind, signal};
        // This makes the process ignore SIGHUP, since Tokio's handler stays installed after the
        // drop. Everything that a SIGHUP would reload is watched for changes anyway.
        drop(signal(SignalKind::hangup())?);
        Ok(Self([signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?]))
    }

    async fn next(&mut self) {
        let [terminate, interrupt] = &mut self.0;
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    }
}

/// The signal that stops the server: Ctrl-C.
#[cfg(windows)]
struct Signals(tokio::signal::windows::CtrlC);

#[cfg(windows)]
impl Signals {
    fn new() -> io::Result<Self> {
        tokio::signal::windows::ctrl_c().map(Self)
    }

    async fn next(&mut self) {
        self.0.recv().await;
    }
}
