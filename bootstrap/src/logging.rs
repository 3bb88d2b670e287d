//! Writes the log to standard error, without ever making a call wait for its reader.

use std::io::{self, Write};
use std::sync::Arc;
use std::time::Duration;

use parking_lot::{Condvar, Mutex};
use tracing::Level;
use tracing_subscriber::filter::{LevelFilter, Targets};
use tracing_subscriber::fmt::MakeWriter;
use tracing_subscriber::fmt::format::{DefaultFields, Format};
use tracing_subscriber::prelude::*;

use crate::settings::{Log, LogFormat};

/// Lines beyond this much unwritten text are dropped, and counted.
const MAX_BACKLOG_BYTES: usize = 4 << 20;

/// Lines gather for this long, so that a busy server makes one write for many.
const BATCH_TIME: Duration = Duration::from_millis(10);

/// How long the end of the program waits for a stuck reader.
const LAST_WRITE: Duration = Duration::from_secs(2);

/// Dropping it writes what is left.
pub(crate) struct LogFlusher(Arc<Backlog>);

#[derive(Default)]
struct Backlog {
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    text: Vec<u8>,
    dropped_lines: u64,
    is_writing: bool,
}

/// Does nothing to a subscriber that the program has set already.
pub(crate) fn start(settings: &Log) -> io::Result<LogFlusher> {
    let backlog = Arc::new(Backlog::default());
    let level = Level::from(settings.level);
    // These libraries log what they send and receive, secrets included, below this level.
    let chatty =
        ["sqlx", "hyper", "h2", "rustls", "poem"].map(|name| (name, level.min(Level::WARN)));
    let filter = Targets::new()
        .with_default(level)
        .with_targets(chatty)
        // It logs what clients send, at every level.
        .with_target("rmcp", LevelFilter::OFF);
    let registry = tracing_subscriber::registry().with(filter);
    let is_ours = match settings.format {
        LogFormat::Text => registry.with(layer(backlog.clone())).try_init(),
        LogFormat::Json => registry
            .with(layer(backlog.clone()).json().flatten_event(true).with_span_list(false))
            .try_init(),
    };
    if is_ours.is_ok() {
        std::panic::set_hook(Box::new(|panic| {
            let place = panic.location().map(ToString::to_string);
            tracing::error!(place, cause = panic.payload_as_str(), "panic");
        }));
        let writer = backlog.clone();
        std::thread::Builder::new()
            .name("log".to_owned())
            .spawn(move || writer.write_for_ever())?;
    }
    Ok(LogFlusher(backlog))
}

fn layer<S, W: for<'a> MakeWriter<'a> + 'static>(
    writer: W,
) -> tracing_subscriber::fmt::Layer<S, DefaultFields, Format, W> {
    tracing_subscriber::fmt::layer().with_target(false).with_writer(writer)
}

impl Backlog {
    fn write_for_ever(&self) {
        let mut batch = Vec::new();
        loop {
            let mut state = self.state.lock();
            state.is_writing = false;
            self.changed.notify_all();
            self.changed.wait_while(&mut state, |state| state.text.is_empty());
            std::mem::swap(&mut batch, &mut state.text);
            let lines = std::mem::take(&mut state.dropped_lines);
            state.is_writing = true;
            drop(state);

            // A log that cannot be written has nowhere to say so.
            let _lost = io::stderr().write_all(&batch);
            batch.clear();
            if lines > 0 {
                tracing::error!(lines, "dropped log lines, because the log is read too slowly");
            }
            std::thread::sleep(BATCH_TIME);
        }
    }
}

/// The subscriber writes one whole line at a time.
impl Write for &Backlog {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        let mut state = self.state.lock();
        if state.text.len() < MAX_BACKLOG_BYTES {
            state.text.extend_from_slice(line);
        } else {
            state.dropped_lines += 1;
        }
        self.changed.notify_all();
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for LogFlusher {
    fn drop(&mut self) {
        let is_busy = |state: &mut State| state.is_writing || !state.text.is_empty();
        self.0.changed.wait_while_for(&mut self.0.state.lock(), is_busy, LAST_WRITE);
    }
}
