//! The examples at the end of each command's `--help`.

use clap::Command;

/// The start of an example's line, until [`name_the_program`] replaces it.
const PROGRAM: &str = "\n  axle ";

/// Formats examples for a command's `after_help`. Each example is written without the program's
/// name.
pub(super) fn examples(lines: &[&str]) -> String {
    let heading = if lines.len() == 1 { "Example:" } else { "Examples:" };
    format!("{heading}{PROGRAM}{}", lines.join(PROGRAM))
}

/// Makes the examples of a command and of its subcommands start with `name`, because a program
/// that is built on the library has this command line under its own name.
pub(super) fn name_the_program(mut command: Command, name: &str) -> Command {
    if let Some(examples) = command.get_after_help().map(ToString::to_string) {
        command = command.after_help(examples.replace(PROGRAM, &format!("\n  {name} ")));
    }
    command.mut_subcommands(|subcommand| name_the_program(subcommand, name))
}
