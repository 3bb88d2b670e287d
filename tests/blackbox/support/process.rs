//! Runs the real binary.

use std::fs::{self, File};
use std::ops::Deref;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::sync::LazyLock;
use std::time::SystemTime;

use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader, Lines};
use tokio::process::{Child, ChildStdout, Command};
use uuid::Uuid;

use super::{Client, Site, Value, assert_has};

/// The path of the `axle` binary. Cargo builds and locates only the binaries of a test's own
/// package, so this finds the binary and checks that it is up to date.
static BINARY: LazyLock<PathBuf> = LazyLock::new(|| {
    let name = format!("axle{}", std::env::consts::EXE_SUFFIX);
    let binary = std::env::current_exe().unwrap().parent().unwrap().with_file_name(name);
    let built = binary.metadata().and_then(|it| it.modified()).ok();
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let layers = ["domain", "application", "adapters", "bootstrap"];
    let edited = layers.iter().filter_map(|layer| last_edit(&root.join(layer))).max();
    assert!(built >= edited, "the axle binary is out of date; run `cargo test NAME` at the root");
    binary
});

/// A finished command's exit code and output.
#[derive(Debug)]
pub struct Outcome {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

/// A running `axle serve` process. Dropping this value kills the process.
pub struct Process {
    pub child: Child,
    stdout: Lines<BufReader<ChildStdout>>,
    client: Client,
    log: PathBuf,
}

impl Site {
    /// Builds an `axle` command from `line`, which is split at spaces. Leading words of the form
    /// `NAME=value` become environment variables, and no others are inherited.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(&*BINARY);
        command.current_dir(self.folder.path()).env_clear().env("TMPDIR", self.folder.path());
        let mut words = line.trim_end().split(' ').peekable();
        while let Some(variable) = words.next_if(|word| word.contains('=')) {
            command.envs(variable.split_once('='));
        }
        command.args(words).stdin(Stdio::piped()).stdout(Stdio::piped()).kill_on_drop(true);
        command
    }

    pub async fn run(&self, line: &str) -> Outcome {
        self.run_with_input(line, "").await
    }

    pub async fn run_with_input(&self, line: &str, input: &str) -> Outcome {
        let mut child = self.command(line).stderr(Stdio::piped()).spawn().unwrap();
        let _may_have_ended = child.stdin.take().unwrap().write_all(input.as_bytes()).await;
        let output = child.wait_with_output().await.unwrap();
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
        Outcome { code: output.status.code(), stdout, stderr }
    }

    /// Runs a command with `--json`, and returns the array that it prints.
    pub async fn list(&self, line: &str) -> Vec<Value> {
        serde_json::from_str(&self.run(&format!("{line} --json")).await.succeeds()).unwrap()
    }

    pub async fn spawn(&self, line: &str) -> Process {
        let log = self.path(&format!("{}.log", Uuid::new_v4()));
        Process::start(self.command(line).stderr(File::create(&log).unwrap()), log).await
    }
}

impl Outcome {
    #[track_caller]
    pub fn succeeds(self) -> String {
        assert_eq!(self.code, Some(0), "{}", self.stderr);
        self.stdout
    }

    /// Asserts that the command exited with status 1 and one line of error that contains `mention`.
    #[track_caller]
    pub fn fails_with(self, mention: &str) {
        assert_eq!(
            (self.code, &*self.stdout, self.stderr.lines().count()),
            (Some(1), "", 1),
            "{self:?}"
        );
        assert_has(&self.stderr, mention);
    }
}

impl Process {
    pub async fn start(command: &mut Command, log: PathBuf) -> Self {
        let mut child = command.spawn().unwrap();
        let mut stdout = BufReader::new(child.stdout.take().unwrap()).lines();
        let services = next_url(&mut stdout).await;
        let services = services.unwrap_or_else(|| panic!("{:?}", fs::read_to_string(&log)));
        Self { child, stdout, client: Client::new(services.trim_end_matches("/services")), log }
    }

    pub async fn metrics(&mut self) -> Client {
        next_url(&mut self.stdout).await;
        Client::new(next_url(&mut self.stdout).await.unwrap().trim_end_matches("/metrics"))
    }

    pub fn log(&self) -> String {
        fs::read_to_string(&self.log).unwrap()
    }

    pub async fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.child.id().unwrap());
        assert!(Command::new("sh").args(["-c", &kill]).status().await.unwrap().success());
    }

    /// Stops the process with SIGTERM, and returns its log.
    pub async fn stop(mut self) -> String {
        self.signal("TERM").await;
        assert!(self.child.wait().await.unwrap().success());
        self.log()
    }
}

impl Deref for Process {
    type Target = Client;

    fn deref(&self) -> &Client {
        &self.client
    }
}

async fn next_url(stdout: &mut Lines<BufReader<ChildStdout>>) -> Option<String> {
    Some(stdout.next_line().await.unwrap()?.rsplit(' ').next()?.to_owned())
}

fn last_edit(path: &Path) -> Option<SystemTime> {
    match path.read_dir() {
        Ok(_) if path.ends_with("tests") => None,
        Ok(entries) => entries.flatten().filter_map(|entry| last_edit(&entry.path())).max(),
        Err(_) if path.extension()? == "rs" => path.metadata().ok()?.modified().ok(),
        Err(_) => None,
    }
}
