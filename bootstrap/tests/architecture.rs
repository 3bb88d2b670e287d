//! Reads the manifests to keep dependencies pointing inward.
//!
//! Being in this package, it also makes `cargo test` build the binary that the black-box tests run.
#![cfg(test)]

use std::fs;
use std::path::{Path, PathBuf};

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

fn dependencies(package: &Path) -> Vec<String> {
    let manifest: toml::Table =
        fs::read_to_string(package.join("Cargo.toml")).unwrap().parse().unwrap();
    assert!(!manifest.contains_key("target"), "per-platform dependencies would escape this test");
    manifest["dependencies"].as_table().unwrap().keys().cloned().collect()
}

#[test]
fn the_core_uses_no_framework_and_no_adapter() {
    let both = ["async-trait", "thiserror", "uuid"];
    let allowed = [
        ("domain", &["secrecy", "unicode-normalization", "unicode-properties"][..]),
        ("application", &["axle-domain", "quick_cache", "tokio", "tracing"]),
    ];
    for (package, own) in allowed {
        for name in dependencies(&root().join(package)) {
            assert!(both.contains(&&*name) || own.contains(&&*name), "{package} depends on {name}");
        }
    }
}

#[test]
fn only_bootstrap_names_an_adapter_of_a_port() {
    let for_bootstrap =
        ["axle", "axle-html", "axle-password", "axle-sql", "axle-system", "axle-token"];
    for adapter in fs::read_dir(root().join("adapters")).unwrap() {
        let adapter = adapter.unwrap().path();
        for name in dependencies(&adapter) {
            assert!(!for_bootstrap.contains(&&*name), "{} depends on {name}", adapter.display());
        }
    }
}
