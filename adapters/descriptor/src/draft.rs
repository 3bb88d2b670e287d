//! A descriptor that a program has made, and its text.

use std::fmt::Write;
use std::path::PathBuf;

use axle_application::operations::ToolChoice;
use serde_json::{Map, Value};

/// A service to forward to a backend that encodes its own replies.
#[derive(Default)]
pub struct Draft {
    pub name: String,
    pub description: String,
    pub forward: String,
    pub disabled_because: Option<String>,
    /// Whether the backend keeps a session by cookie.
    pub has_session: bool,
    pub operations: Vec<DraftOperation>,
    /// What the operations' schemas refer to as `#/$defs/NAME`.
    pub definitions: Map<String, Value>,
}

/// One operation of a [`Draft`].
#[derive(Default)]
pub struct DraftOperation {
    pub name: String,
    /// If set, it is written as lines that a person can switch on.
    pub off_because: Option<&'static str>,
    pub takes_any_payload: bool,
    pub argument_schemas: Option<Vec<Value>>,
    pub reply_schema: Option<Value>,
    pub is_in_only: bool,
    pub description: Option<String>,
    pub tool: ToolChoice,
}

/// What the backend is to get as `Authorization`.
pub enum DraftCredential {
    Callers,
    Jwt,
    File(PathBuf),
}

impl Draft {
    /// Where its definitions go, from the descriptor's folder.
    pub(crate) fn definitions_file(&self) -> Option<String> {
        (!self.definitions.is_empty()).then(|| format!("schemas/{}.json", self.name))
    }

    pub(crate) fn to_toml(
        &self,
        credential: &DraftCredential,
    ) -> Result<String, Box<dyn std::error::Error>> {
        let mut out = String::new();
        if !self.description.is_empty() {
            writeln!(out, "description = {}", inline(one_line(&self.description))?)?;
        }
        if let Some(reason) = &self.disabled_because {
            writeln!(out, "# Disabled, because {}.\nenabled = false", one_line(reason))?;
        }
        writeln!(out, "forward = {}\nencode_output = \"once\"", inline(&self.forward)?)?;
        match credential {
            DraftCredential::Callers => {}
            DraftCredential::Jwt => writeln!(out, "identity = \"jwt\"")?,
            DraftCredential::File(path) => writeln!(out, "authorization_file = {}", inline(path)?)?,
        }
        if let Some(file) = self.definitions_file() {
            writeln!(out, "definitions = {}", inline(file)?)?;
        }
        if self.has_session {
            writeln!(
                out,
                "# The backend keeps a session. To let its cookie pass, take off the mark."
            )?;
            writeln!(out, "#pass_headers = [\"Cookie\", \"Set-Cookie\"]")?;
        }
        let (on, off): (Vec<_>, Vec<_>) =
            self.operations.iter().partition(|it| it.off_because.is_none());
        for operation in on.into_iter().chain(off) {
            out.push('\n');
            let mark = if operation.off_because.is_some() { "#" } else { "" };
            if let Some(reason) = operation.off_because {
                writeln!(out, "# Left out, because {reason}. To forward it, take off the marks.")?;
            }
            operation.lines()?.iter().try_for_each(|line| writeln!(out, "{mark}{line}"))?;
        }
        Ok(out)
    }
}

impl DraftOperation {
    fn lines(&self) -> Result<Vec<String>, toml::ser::Error> {
        let mut lines = vec![format!("[operations.{}]", self.name)];
        if let Some(text) = &self.description {
            lines.push(format!("description = {}", inline(one_line(text))?));
        }
        let ToolChoice { is_offered, read_only, destructive, idempotent } = self.tool;
        let flags = [
            ("mcp", is_offered),
            ("read_only", read_only),
            ("destructive", destructive),
            ("idempotent", idempotent),
        ];
        lines
            .extend(flags.into_iter().filter_map(|(key, flag)| Some(format!("{key} = {}", flag?))));
        lines.extend(self.takes_any_payload.then(|| "arguments = \"any\"".to_owned()));
        if let Some(schemas) = &self.argument_schemas {
            lines.push(format!("argument_schemas = {}", inline(schemas)?));
        }
        if let Some(schema) = &self.reply_schema {
            lines.push(format!("reply_schema = {}", inline(schema)?));
        }
        lines.extend(self.is_in_only.then(|| "in_only = true".to_owned()));
        Ok(lines)
    }
}

fn inline(value: impl serde::Serialize) -> Result<toml::Value, toml::ser::Error> {
    toml::Value::try_from(value)
}

fn one_line(text: &str) -> String {
    let words = text.split(|c: char| c.is_whitespace() || c.is_control());
    words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
}
