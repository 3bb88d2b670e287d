//! Tells what is being imported: a WSDL's URL, a WSDL file or an archive.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use url::Url;

use crate::{ReadError, Result};

/// How many bytes of a file are searched for the first `<` of an XML document.
const HEAD_BYTES: u64 = 4096;

pub(crate) enum Input<'a> {
    WsdlUrl(Url),
    WsdlFile(&'a Path),
    Archive(&'a Path),
}

impl<'a> Input<'a> {
    /// Classifies the source. A file is recognised by its content. No error quotes a URL, because
    /// it may hold a secret.
    pub(crate) fn of(source: &'a Path) -> Result<Self> {
        let text = source.to_string_lossy();
        if !source.exists() && resembles_url(&text) {
            let url =
                http_url(&text).map_err(|problem| ReadError::at("the WSDL's URL", problem))?;
            return Ok(Self::WsdlUrl(url));
        }
        let mut head = Vec::new();
        // Only a regular file is read, because opening a pipe would block.
        if source.is_file() {
            File::open(source)
                .and_then(|file| file.take(HEAD_BYTES).read_to_end(&mut head))
                .map_err(|error| ReadError::at(source.display(), error))?;
        }
        let has_wsdl_name =
            source.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("wsdl"));
        let is_archive = source.is_dir() || head.starts_with(b"PK");
        if !is_archive && (starts_like_xml(&head) || has_wsdl_name) {
            Ok(Self::WsdlFile(source))
        } else {
            Ok(Self::Archive(source))
        }
    }
}

/// Parses a URL that Axle can call, and drops its fragment. The error does not quote the URL.
pub(crate) fn http_url(text: &str) -> Result<Url, &'static str> {
    let mut url = Url::parse(text)
        .ok()
        .filter(|url| matches!(url.scheme(), "http" | "https"))
        .ok_or("it is not a valid http:// or https:// URL")?;
    if url.authority().contains('@') {
        return Err("it holds a user name or a password, which belong in --authorization-file");
    }
    url.set_fragment(None);
    Ok(url)
}

/// Whether the text looks like a URL, even one whose scheme is mistyped or missing.
fn resembles_url(text: &str) -> bool {
    let has_password = text.split_once('@').is_some_and(|(before, _)| before.contains(':'));
    text.contains("://") || text.contains('?') || has_password
}

/// Whether the bytes start with `<`, ignoring byte-order marks, white space and the zero bytes of
/// UTF-16.
fn starts_like_xml(head: &[u8]) -> bool {
    let is_padding =
        |byte: &&u8| byte.is_ascii_whitespace() || b"\0\xef\xbb\xbf\xfe\xff".contains(byte);
    head.iter().find(|byte| !is_padding(byte)) == Some(&b'<')
}
