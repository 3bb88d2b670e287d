//! Splits an MTOM reply (RFC 2387's `multipart/related`) into its envelope and attachments.

use std::borrow::Cow;
use std::collections::HashMap;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use memchr::memmem;
use percent_encoding::percent_decode_str;

use super::ReplyError;

/// The body of a reply. One that is not multipart has no attachments.
pub(super) struct Package<'b> {
    pub(super) envelope: &'b [u8],
    pub(super) charset: Option<String>,
    /// The attachments, keyed by `Content-ID` without its angle brackets.
    attachments: HashMap<String, Part<'b>>,
}

#[derive(Clone, Copy)]
struct Part<'b> {
    headers: &'b [u8],
    content: &'b [u8],
}

impl<'b> Package<'b> {
    pub(super) fn open(content_type: &str, body: &'b [u8]) -> Result<Self, ReplyError> {
        if !content_type.trim_start().to_ascii_lowercase().starts_with("multipart/related") {
            let charset = parameter(content_type, "charset");
            return Ok(Self { envelope: body, charset, attachments: HashMap::new() });
        }
        let boundary = parameter(content_type, "boundary").filter(|boundary| !boundary.is_empty());
        let boundary = boundary.ok_or(ReplyError::not_soap("it is multipart, with no boundary"))?;
        let parts = split(body, &boundary);
        let parts = parts.ok_or(ReplyError::not_soap("its multipart body is cut short"))?;
        let mut attachments = HashMap::new();
        for part in &parts {
            if let Some(id) = part.header("content-id") {
                attachments.insert(without_brackets(&id), *part);
            }
        }
        let root = match parameter(content_type, "start") {
            Some(start) => attachments.get(&without_brackets(&start)),
            None => parts.first(),
        };
        let root = root.ok_or(ReplyError::not_soap("its multipart body has no root part"))?;
        let charset = root.header("content-type").and_then(|value| parameter(&value, "charset"));
        Ok(Self { envelope: root.content, charset, attachments })
    }

    /// Returns the attachment that an `xop:Include` refers to. Nothing else is ever fetched.
    pub(super) fn attachment(&self, href: &str) -> Result<Cow<'b, [u8]>, ReplyError> {
        let part = href.strip_prefix("cid:").and_then(|id| {
            let decoded = percent_decode_str(id).decode_utf8_lossy();
            self.attachments.get(&*decoded).or_else(|| self.attachments.get(id))
        });
        let part = part.ok_or(ReplyError::not_soap("it refers to an attachment that it lacks"))?;
        let encoding = part.header("content-transfer-encoding").unwrap_or_default();
        match encoding.to_ascii_lowercase().as_str() {
            "" | "binary" | "8bit" | "7bit" => Ok(part.content.into()),
            "base64" => {
                let mut compact = part.content.to_vec();
                compact.retain(|byte| !byte.is_ascii_whitespace());
                let bytes = STANDARD.decode(compact).map(Cow::Owned);
                bytes.or(Err(ReplyError::not_soap("an attachment is not valid base64")))
            }
            _ => Err(ReplyError::not_soap("an attachment has an unknown transfer encoding")),
        }
    }
}

impl<'b> Part<'b> {
    /// Parses a part's headers and body. `bytes` starts with the line end after the boundary.
    fn parse(bytes: &'b [u8]) -> Option<Self> {
        let blank_line = memmem::find(bytes, b"\r\n\r\n")?;
        Some(Self { headers: &bytes[..blank_line], content: &bytes[blank_line + 4..] })
    }

    fn header(&self, name: &str) -> Option<String> {
        let unfolded = String::from_utf8_lossy(self.headers).replace("\r\n\t", " ");
        let unfolded = unfolded.replace("\r\n ", " ");
        let mut fields = unfolded.lines().filter_map(|line| line.split_once(':'));
        let (_, value) = fields.find(|(field, _)| field.eq_ignore_ascii_case(name))?;
        Some(value.trim().to_owned())
    }
}

/// Splits a multipart body into its parts. Returns `None` unless the body ends with the closing
/// boundary.
fn split<'b>(body: &'b [u8], boundary: &str) -> Option<Vec<Part<'b>>> {
    let delimiter = format!("\r\n--{boundary}");
    let finder = memmem::Finder::new(&delimiter);
    // The first boundary needs no line end before it.
    let mut rest = match body.strip_prefix(&delimiter.as_bytes()[2..]) {
        Some(rest) => rest,
        None => &body[finder.find(body)? + delimiter.len()..],
    };
    let mut parts = Vec::new();
    while !rest.starts_with(b"--") {
        let end = finder.find(rest)?;
        parts.push(Part::parse(&rest[..end])?);
        rest = &rest[end + delimiter.len()..];
    }
    Some(parts)
}

/// Returns a parameter of a media type. The `mime` crate refuses the escaped quotes that CXF sends.
fn parameter(content_type: &str, wanted: &str) -> Option<String> {
    let mut fields = vec![String::new()];
    let mut is_quoted = false;
    let mut characters = content_type.chars();
    while let Some(character) = characters.next() {
        match character {
            '"' => is_quoted = !is_quoted,
            ';' if !is_quoted => fields.push(String::new()),
            '\\' if is_quoted => fields.last_mut()?.extend(characters.next()),
            _ => fields.last_mut()?.push(character),
        }
    }
    let mut parameters = fields.iter().filter_map(|field| field.split_once('='));
    let (_, value) = parameters.find(|(name, _)| name.trim().eq_ignore_ascii_case(wanted))?;
    Some(value.trim().to_owned())
}

fn without_brackets(id: &str) -> String {
    id.trim_matches(['<', '>']).to_owned()
}
