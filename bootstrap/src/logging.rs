//! Writes the log to standard error from a thread of its own, so that a slow reader never blocks a
//! call.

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

/// Once this many bytes are waiting to be written, further lines are counted and dropped.
const MAX_BUFFERED_BYTES: usize = 4 << 20;

/// The pause between writes, which lets a busy server write many lines at once.
const BATCH_INTERVAL: Duration = Duration::from_millis(10);

/// How long the program waits at exit for the remaining lines to be written.
const FLUSH_TIMEOUT: Duration = Duration::from_secs(2);

/// A guard that flushes the log when it is dropped.
pub(crate) struct LogFlusher(Arc<LogBuffer>);

#[derive(Default)]
struct LogBuffer {
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    text: Vec<u8>,
    dropped_lines: u64,
    is_writing: bool,
}

/// Installs the log's subscriber and starts its thread, unless the program has already set a
/// subscriber.
pub(crate) fn start(settings: &Log) -> io::Result<LogFlusher> {
    let buffer = Arc::new(LogBuffer::default());
    let level = Level::from(settings.level);
    // These libraries are limited to warnings, because at lower levels they log what they send and
    // receive, secrets included.
    let library_levels =
        ["sqlx", "hyper", "h2", "rustls", "poem"].map(|name| (name, level.min(Level::WARN)));
    let filter = Targets::new()
        .with_default(level)
        .with_targets(library_levels)
        // rmcp is silenced, because it logs what clients send at every level.
        .with_target("rmcp", LevelFilter::OFF);
    let registry = tracing_subscriber::registry().with(filter);
    let installed = match settings.format {
        LogFormat::Text => registry.with(layer(buffer.clone())).try_init(),
        LogFormat::Json => registry
            .with(layer(buffer.clone()).json().flatten_event(true).with_span_list(false))
            .try_init(),
    };
    if installed.is_ok() {
        std::panic::set_hook(Box::new(|panic| {
            let place = panic.location().map(ToString::to_string);
            tracing::error!(place, cause = panic.payload_as_str(), "panic");
        }));
        let writer = buffer.clone();
        std::thread::Builder::new().name("log".to_owned()).spawn(move || writer.write_loop())?;
    }
    Ok(LogFlusher(buffer))
}

fn layer<S, W: for<'a> MakeWriter<'a> + 'static>(
    writer: W,
) -> tracing_subscriber::fmt::Layer<S, DefaultFields, Format, W> {
    tracing_subscriber::fmt::layer().with_target(false).with_writer(writer)
}

impl LogBuffer {
    fn write_loop(&self) {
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

            // If the log cannot be written, there is nowhere to report that.
            let _ignored = io::stderr().write_all(&batch);
            batch.clear();
            if lines > 0 {
                tracing::error!(lines, "dropped log lines, because the log is read too slowly");
            }
            std::thread::sleep(BATCH_INTERVAL);
        }
    }
}

/// The subscriber passes one whole line to each `write`, so only whole lines are dropped.
impl Write for &LogBuffer {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        let mut state = self.state.lock();
        if state.text.len() < MAX_BUFFERED_BYTES {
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
        self.0.changed.wait_while_for(&mut self.0.state.lock(), is_busy, FLUSH_TIMEOUT);
    }
}
