//! `axle serve`.

use std::io;

use anyhow::{Result, bail, ensure};

use axle_domain::Role;
use uuid::Uuid;

use super::output::say;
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
    if running.application.accounts.are_none().await? {
        tracing::warn!("there is no account yet; add one with `axle user add EMAIL`");
    }
    // A supervisor that does not read this is no reason to stop serving.
    let _unread = announce(&running, demo_password.as_deref());

    let failed = running.background.failed.clone();
    failed.run_until_cancelled(signals.next()).await;
    tracing::info!("finishing the calls under way; signal again to stop at once");
    tokio::select! {
        () = running.stop() => {}
        () = signals.next() => {}
    }
    ensure!(!failed.is_cancelled(), "a background task has panicked; the log has the cause");
    Ok(())
}

fn announce(running: &RunningServer, demo_password: Option<&str>) -> Result<()> {
    let url = running.url();
    say(format_args!("Services:   {url}/services"))?;
    if running.settings.docs.enabled {
        say(format_args!("Swagger UI: {url}/swagger-ui"))?;
    }
    running.metrics_url.iter().try_for_each(|url| say(format_args!("Metrics:    {url}")))?;
    if running.settings.console.enabled {
        say(format_args!("Console:    {url}/console"))?;
    }
    if let Some(password) = demo_password {
        say(format_args!("Log in as:  {DEMO_ADMINISTRATOR} with the password {password}"))?;
    }
    Ok(())
}

/// The soft limit is often 1,024, for the sake of programs that use `select`.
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

/// SIGTERM and Ctrl-C.
#[cfg(unix)]
struct Signals([tokio::signal::unix::Signal; 2]);

#[cfg(unix)]
impl Signals {
    fn new() -> io::Result<Self> {
        use tokio::signal::unix::{SignalKind, signal};
        // The handler outlives this. Whatever a SIGHUP would reload is watched anyway.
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

/// Ctrl-C.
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
