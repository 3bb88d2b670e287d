//! Checks the help of every command, and the list of commands in the manual.

use clap::Command;

use super::command_line;
use crate::Axle;

const REFERENCE: &str = include_str!("../../../../docs/commands.md");

#[test]
fn every_command_and_argument_has_help() {
    for (path, command) in commands(&command_line(&Axle::new())) {
        assert!(command.get_about().is_some(), "`{path}` has no description");
        for argument in command.get_arguments() {
            assert!(argument.get_help().is_some(), "{} of `{path}` has no help", argument.get_id());
        }
    }
}

#[test]
fn every_command_has_examples_that_parse_and_name_the_program() {
    for axle in [Axle::new(), Axle::new().named("shop", "1.0.0")] {
        let root = command_line(&axle);
        for (path, command) in leaves(&root) {
            let help = command.get_after_help().map(ToString::to_string).unwrap_or_default();
            let examples: Vec<_> = help.lines().skip(1).map(str::trim).collect();

            assert!(!examples.is_empty(), "`{path}` has no example");
            for example in examples {
                assert!(example.starts_with(&path), "`{example}` is no example of `{path}`");
                let words = example.split(' ').take_while(|word| !matches!(*word, "<" | ">"));
                if let Err(error) = root.clone().try_get_matches_from(words) {
                    panic!("`{example}` does not parse: {error}");
                }
            }
        }
    }
}

#[test]
fn the_manual_lists_every_command() {
    for (path, _) in leaves(&command_line(&Axle::new())) {
        let is_listed = [' ', '`'].iter().any(|end| REFERENCE.contains(&format!("| `{path}{end}")));
        assert!(is_listed, "docs/commands.md has no row for `{path}`");
    }
}

/// Returns a command and all the commands below it, each with the words that run it.
fn commands(command: &Command) -> Vec<(String, &Command)> {
    let name = command.get_name();
    let below = command.get_subcommands().flat_map(commands);
    let below = below.map(|(path, subcommand)| (format!("{name} {path}"), subcommand));
    [(name.to_owned(), command)].into_iter().chain(below).collect()
}

/// Returns the commands that have no subcommands.
fn leaves(root: &Command) -> impl Iterator<Item = (String, &Command)> {
    commands(root).into_iter().filter(|(_, command)| !command.has_subcommands())
}
