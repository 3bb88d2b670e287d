//! Reads the manifests to keep dependencies pointing inward.
//!
//! Being in this package, it also makes `cargo test` build the binary that the black-box tests run.
#![cfg(test)]

use std::collections::BTreeSet;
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

/// The diagram in the docs is the rule: each arrow between adapters is a dependency, and no other
/// exists. Any adapter may use `domain` and the three crates of formats.
#[test]
fn adapters_depend_on_each_other_as_the_diagram_says() {
    let docs = fs::read_to_string(root().join("docs/architecture.md")).unwrap();
    let mut drawn = BTreeSet::new();
    for (from, to) in docs.lines().filter_map(|line| line.trim().split_once(" --> ")) {
        for from in from.split(" & ").filter(|from| !["bootstrap", "application"].contains(from)) {
            drawn.extend(to.split(" & ").map(|to| format!("{from} --> {to}")));
        }
    }

    let mut actual = BTreeSet::new();
    for adapter in fs::read_dir(root().join("adapters")).unwrap().map(Result::unwrap) {
        let from = adapter.file_name().into_string().unwrap();
        for name in dependencies(&adapter.path()).iter().filter(|name| name.starts_with("axle")) {
            actual.insert(format!("{from} --> {}", name.trim_start_matches("axle-")));
        }
    }
    let shared = ["> domain", "> json", "> xml", "> text"];
    for arrows in [&mut drawn, &mut actual] {
        arrows.retain(|arrow| !shared.iter().any(|name| arrow.ends_with(name)));
    }
    assert_eq!(actual, drawn);
}

#[test]
fn calling_an_operation_needs_no_server() {
    for adapter in ["service", "builtin", "descriptor", "upstream", "openapi"] {
        let names = dependencies(&root().join("adapters").join(adapter));
        assert!(
            !names.iter().any(|it| ["poem", "axle-http", "axle-server"].contains(&&**it)),
            "{adapter}"
        );
    }
}
