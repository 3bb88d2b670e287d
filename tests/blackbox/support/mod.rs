//! Helpers that the tests share.

mod accounts;
mod admin;
mod authenticator;
mod certificates;
mod client;
mod clock;
mod postgres;
mod process;
mod site;
mod waiting;
mod write_faults;

use std::path::{Path, PathBuf};
use std::time::Duration;

pub use admin::Admin;
pub use authenticator::Authenticator;
pub use certificates::Authority;
pub use client::{Client, Reply};
pub use futures_util::future::join_all;
pub use postgres::Postgres;
pub use process::Process;
pub use serde_json::{Value, json};
pub use site::{Site, TestServer};
pub use waiting::{DEPLOY_DELAY, REVOCATION_DELAY, assert_within, eventually};
pub use write_faults::Write;

pub const ADA: &str = "ada@example.org";
pub const BOB: &str = "bob@example.org";
pub const PASSWORD: &str = "correct horse";
pub const DAY: Duration = Duration::from_secs(86_400);
pub const MINUTE: Duration = Duration::from_secs(60);

/// Runs each `async fn(Site)` once for each variant, and once more on PostgreSQL.
macro_rules! suite {
    (each token format: $($test:ident),* $(,)?) => {
        suite!(@on jwt ["token.format" = "jwt"] $($test)*);
        suite!(@on jwe ["token.format" = "jwe"] $($test)*);
        suite!(@on opaque ["token.format" = "opaque"] $($test)*);
        suite!(@postgres $($test)*);
    };
    (each pairing: $($test:ident),* $(,)?) => {
        suite!(each token format: $($test),*);
        suite!(@on noop_jwt ["password.hasher" = "noop", "token.format" = "jwt"] $($test)*);
        suite!(@on noop_jwe ["password.hasher" = "noop", "token.format" = "jwe"] $($test)*);
        suite!(@on noop_opaque ["password.hasher" = "noop", "token.format" = "opaque"] $($test)*);
    };
    (each database: $($test:ident),* $(,)?) => {
        suite!(@on sqlite [] $($test)*);
        suite!(@postgres $($test)*);
    };
    (@on $variant:ident [$($key:literal = $value:literal),*] $($test:ident)*) => {
        mod $variant {
            fn site() -> super::Site {
                super::Site::new()$(.with($key, $value))*
            }
            $(#[tokio::test(flavor = "multi_thread")]
            async fn $test() {
                super::$test(site()).await;
            })*
        }
    };
    (@postgres $($test:ident)*) => {
        mod postgres {
            $(#[tokio::test(flavor = "multi_thread")]
            #[ignore = "needs PostgreSQL"]
            async fn $test() {
                super::$test(super::Site::on(super::Postgres::shared().await)).await;
            })*
        }
    };
}

/// Returns the path of a file in `tests/cases`.
pub fn case(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("cases").join(name)
}

pub fn read_case(name: &str) -> String {
    std::fs::read_to_string(case(name)).unwrap()
}

#[track_caller]
pub fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "{part:?} is not in {text:?}");
}

pub fn string(value: &Value) -> String {
    value.as_str().unwrap_or_else(|| panic!("{value} is not a string")).to_owned()
}

pub fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    std::io::Write::write_all(&mut encoder, bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}
