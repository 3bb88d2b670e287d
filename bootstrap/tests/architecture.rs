//! Reads the manifests to keep dependencies pointing inward.
//!
//! Because this test is in the `axle` package, `cargo test` also builds the binary that the
//! black-box tests run.
#![cfg(test)]

use std::collections::{BTreeMap, BTreeSet};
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

/// Returns the folder of each adapter, such as `inbound`, by the adapter's name.
fn adapters() -> BTreeMap<String, String> {
    let names_in = |folder: PathBuf| {
        fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap())
    };
    let mut folders = BTreeMap::new();
    for folder in names_in(root().join("adapters")) {
        for adapter in names_in(root().join("adapters").join(&folder)) {
            folders.insert(adapter, folder.clone());
        }
    }
    folders
}

fn dependencies_of_adapter(adapter: &str) -> Vec<String> {
    dependencies(&root().join("adapters").join(&adapters()[adapter]).join(adapter))
}

/// Returns each dependency of an adapter on another crate of Axle, without the prefix `axle-`.
fn edges() -> BTreeSet<(String, String)> {
    let mut edges = BTreeSet::new();
    for from in adapters().into_keys() {
        for name in dependencies_of_adapter(&from).iter().filter(|name| name.starts_with("axle")) {
            edges.insert((from.clone(), name.trim_start_matches("axle-").to_owned()));
        }
    }
    edges
}

#[test]
fn each_folder_of_adapters_uses_only_the_folders_that_it_may() {
    let folders = adapters();
    for (from, to) in edges() {
        let allowed = match folders[&from].as_str() {
            "inbound" => &["inbound", "shared"][..],
            "outbound" => &["outbound", "shared"],
            "files" => &["files", "outbound", "shared"],
            "shared" => &["shared"],
            other => panic!("adapters/{other} has no rule"),
        };
        let is_allowed = match folders.get(&to) {
            Some(folder) => allowed.contains(&folder.as_str()),
            None => to == "domain" || to == "application",
        };
        assert!(is_allowed, "{from} depends on {to}");
    }
}

/// The diagram leaves out `domain` and the crates of formats, which any adapter may use.
#[test]
fn the_diagram_in_the_docs_shows_every_dependency_and_no_other() {
    let docs = fs::read_to_string(root().join("docs/architecture.md")).unwrap();
    let mut drawn = BTreeSet::new();
    for (from, to) in docs.lines().filter_map(|line| line.trim().split_once(" --> ")) {
        for from in from.split(" & ").filter(|from| !["bootstrap", "application"].contains(from)) {
            drawn.extend(to.split(" & ").map(|to| (from.to_owned(), to.to_owned())));
        }
    }

    let mut actual = edges();
    for edges in [&mut drawn, &mut actual] {
        edges.retain(|(_, to)| !["domain", "json", "xml", "text"].contains(&to.as_str()));
    }
    assert_eq!(actual, drawn);
}

#[test]
fn calling_an_operation_needs_no_server() {
    for adapter in ["gateway", "api", "descriptor", "upstream", "soap", "openapi"] {
        for name in dependencies_of_adapter(adapter) {
            assert!(!["poem", "axle-http", "axle-listener"].contains(&&*name), "{adapter}: {name}");
        }
    }
}
