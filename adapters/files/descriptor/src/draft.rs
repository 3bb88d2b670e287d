//! A descriptor that an import has generated, and its rendering as TOML.

use std::fmt::Write;
use std::path::PathBuf;
use std::rc::Rc;

use axle_application::operations::ToolChoice;
use axle_soap::Documents;
use axle_upstream::{Fetcher, authorization_in};
use serde_json::{Map, Value};

use crate::attachments::read_file;

/// A service to forward to a backend.
#[derive(Default)]
pub struct Draft {
    pub name: String,
    pub description: String,
    pub forward: String,
    /// The reasons to write the service as disabled, if there are any. Each one is worded to follow
    /// "because".
    pub disabled_because: Vec<String>,
    /// Whether the backend speaks SOAP. Otherwise it speaks JSON, and encodes its own replies.
    pub is_soap: bool,
    /// The WSDL of a SOAP service, unless none could be found.
    pub wsdl: Option<DraftWsdl>,
    /// Whether its operations are MCP tools, unless they say otherwise.
    pub offers_tools: bool,
    /// Whether the backend keeps a session by cookie.
    pub has_session: bool,
    pub operations: Vec<DraftOperation>,
    /// The named schemas that the operations' schemas refer to as `#/$defs/NAME`.
    pub definitions: Map<String, Value>,
}

/// The WSDL that is saved beside a [`Draft`].
pub struct DraftWsdl {
    pub documents: Rc<Documents>,
    /// The binding to use, if the WSDL has several services.
    pub binding: Option<String>,
}

/// One operation of a [`Draft`].
#[derive(Default)]
pub struct DraftOperation {
    pub name: String,
    /// The operation's name in the WSDL, if that differs from `name`.
    pub wsdl_operation: Option<String>,
    /// The reason to write the operation as comment lines, which an operator can uncomment.
    pub commented_out_because: Option<&'static str>,
    pub takes_any_payload: bool,
    pub argument_schemas: Option<Vec<Value>>,
    pub reply_schema: Option<Value>,
    pub is_in_only: bool,
    pub description: Option<String>,
    pub tool: ToolChoice,
    /// The name of its tool, if the default name cannot be used.
    pub tool_name: Option<String>,
}

/// The credential that the backend receives in `Authorization`.
pub enum DraftCredential {
    Callers,
    Jwt,
    File(PathBuf),
}

impl DraftCredential {
    /// Returns a client for downloading WSDLs. It sends a credential only if that is in a file,
    /// because the other kinds need a caller.
    pub fn fetcher(&self) -> Result<Fetcher, String> {
        let authorization = match self {
            Self::File(path) => Some(authorization_in(&read_file(path)?)?),
            Self::Callers | Self::Jwt => None,
        };
        Ok(Fetcher { authorization })
    }
}

impl Draft {
    /// Returns the path of the WSDL file, relative to the descriptor's folder.
    pub(crate) fn wsdl_file(&self) -> Option<String> {
        self.wsdl.as_ref().map(|_| format!("wsdl/{}.wsdl", self.name))
    }

    /// Returns the path and text of the WSDL and then of each import. The paths start at the
    /// descriptor's folder.
    pub(crate) fn wsdl_files(&self) -> Vec<(String, String)> {
        let files = self.wsdl.iter().flat_map(|wsdl| wsdl.documents.files(&self.name));
        files.map(|(name, text)| (format!("wsdl/{name}"), text)).collect()
    }

    /// Returns the path of the definitions file, relative to the descriptor's folder.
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
        for reason in &self.disabled_because {
            writeln!(out, "# Disabled, because {}.", one_line(reason))?;
        }
        if !self.disabled_because.is_empty() {
            writeln!(out, "enabled = false")?;
        }
        writeln!(out, "forward = {}", inline(&self.forward)?)?;
        if !self.is_soap {
            writeln!(out, "encode_output = \"once\"")?;
        }
        if let Some(file) = self.wsdl_file() {
            writeln!(out, "wsdl = {}", inline(file)?)?;
        }
        if let Some(binding) = self.wsdl.as_ref().and_then(|wsdl| wsdl.binding.as_ref()) {
            writeln!(out, "wsdl_binding = {}", inline(binding)?)?;
        }
        match credential {
            DraftCredential::Callers => {}
            DraftCredential::Jwt => writeln!(out, "identity = \"jwt\"")?,
            DraftCredential::File(path) => writeln!(out, "authorization_file = {}", inline(path)?)?,
        }
        if let Some(file) = self.definitions_file() {
            writeln!(out, "definitions = {}", inline(file)?)?;
        }
        if self.offers_tools {
            writeln!(out, "mcp = true\nmcp_plain_text = true")?;
        }
        if self.offers_tools || self.operations.iter().any(|it| it.tool.is_offered == Some(true)) {
            writeln!(out, "mcp_max_result = \"256KiB\"")?;
        }
        writeln!(
            out,
            "# A request over server.max_body gets 413. To set another limit, uncomment the next line."
        )?;
        writeln!(out, "#max_body = \"8MiB\"")?;
        if self.has_session {
            writeln!(
                out,
                "# The backend keeps a session. To pass its cookie through, uncomment the next line."
            )?;
            writeln!(out, "#pass_headers = [\"Cookie\", \"Set-Cookie\"]")?;
        }
        let (active, commented_out): (Vec<_>, Vec<_>) =
            self.operations.iter().partition(|operation| operation.commented_out_because.is_none());
        for operation in active.into_iter().chain(commented_out) {
            out.push('\n');
            let prefix = if operation.commented_out_because.is_some() { "#" } else { "" };
            if let Some(reason) = operation.commented_out_because {
                writeln!(
                    out,
                    "# Left out, because {reason}. To forward it, uncomment the lines below."
                )?;
            }
            // A value may span several lines, and each of them needs the prefix.
            for line in operation.lines()?.iter().flat_map(|entry| entry.lines()) {
                writeln!(out, "{prefix}{line}")?;
            }
        }
        Ok(out)
    }
}

impl DraftOperation {
    fn lines(&self) -> Result<Vec<String>, toml::ser::Error> {
        let mut lines = vec![format!("[operations.{}]", self.name)];
        if let Some(name) = &self.wsdl_operation {
            lines.push(format!("wsdl_operation = {}", inline(name)?));
        }
        if let Some(text) = &self.description {
            lines.push(format!("description = {}", inline(one_line(text))?));
        }
        let ToolChoice { is_offered, read_only, destructive, idempotent } = self.tool;
        let flags = [
            ("mcp", is_offered),
            ("mcp_plain_text", is_offered.filter(|&is_offered| is_offered)),
            ("read_only", read_only),
            ("destructive", destructive),
            ("idempotent", idempotent),
        ];
        for (key, flag) in flags {
            if let Some(flag) = flag {
                lines.push(format!("{key} = {flag}"));
            }
        }
        if let Some(name) = &self.tool_name {
            lines.push(format!("mcp_name = {}", inline(name)?));
        }
        if self.takes_any_payload {
            lines.push("arguments = \"any\"".to_owned());
        }
        if let Some(schemas) = &self.argument_schemas {
            lines.push(format!("argument_schemas = {}", inline(schemas)?));
        }
        if let Some(schema) = &self.reply_schema {
            lines.push(format!("reply_schema = {}", inline(schema)?));
        }
        if self.is_in_only {
            lines.push("in_only = true".to_owned());
        }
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
