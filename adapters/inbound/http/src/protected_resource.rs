//! Tells MCP clients where to get a token by OAuth (RFC 9728).

use poem::Request;
use poem::http::HeaderValue;
use poem::http::header::HOST;
use poem::http::uri::Authority;
use serde_json::json;

const WELL_KNOWN: &str = "/.well-known/oauth-protected-resource";

/// The MCP endpoint, as a resource that an identity provider protects.
pub struct ProtectedResource {
    pub issuer: String,
    pub scopes: Vec<String>,
    pub base_path: String,
    pub public_url: Option<String>,
}

impl ProtectedResource {
    /// Returns the metadata, if the request is for it. The challenge names the path below the base
    /// path, and a client that has not seen a challenge derives the other.
    pub(crate) fn metadata(&self, request: &Request) -> Option<String> {
        let around = request.uri().path().split_once(WELL_KNOWN)?;
        let base_path = self.base_path.as_str();
        let is_for_metadata = around == (base_path, "")
            || (around.0.is_empty() && around.1.strip_suffix("/mcp") == Some(base_path));
        if !is_for_metadata {
            return None;
        }
        let metadata = json!({
            "resource": format!("{}/mcp", self.base_url(request)?),
            "authorization_servers": [self.issuer],
            "scopes_supported": self.scopes,
            "bearer_methods_supported": ["header"],
        });
        Some(metadata.to_string())
    }

    /// Returns the challenge with the address of the metadata added.
    pub(crate) fn extend(&self, challenge: &HeaderValue, request: &Request) -> Option<HeaderValue> {
        let (challenge, base) = (challenge.to_str().ok()?, self.base_url(request)?);
        format!(r#"{challenge}, resource_metadata="{base}{WELL_KNOWN}""#).try_into().ok()
    }

    /// Returns `server.public_url`, or else the address that the client has used.
    fn base_url(&self, request: &Request) -> Option<String> {
        if self.public_url.is_some() {
            return self.public_url.clone();
        }
        let host: Authority = match request.uri().authority() {
            Some(authority) => authority.clone(),
            None => request.header(HOST)?.parse().ok()?,
        };
        Some(format!("{}://{host}{}", request.scheme(), self.base_path))
    }
}
