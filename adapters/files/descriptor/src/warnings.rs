//! Warns of limits and names that are valid alone, but conflict with the server's settings.

use std::path::Path;

use axle_text::Size;

use crate::deployment::DEFAULT_MAX_REPLY;
use crate::file::{Descriptor, Identity};

/// The server's settings that a descriptor can conflict with.
pub struct ServerSettings {
    /// The `aud` claim of the tokens that clients get.
    pub audience: String,
    /// The default of a descriptor's `max_body`.
    pub max_body: Size,
    pub max_in_flight: Size,
}

impl ServerSettings {
    /// Warns once of the default `max_body`, so that no descriptor needs to repeat the warning.
    pub(crate) fn warn_of_defaults(&self) {
        if let Some(warning) = self.size_warning("server.max_body", self.max_body, "request") {
            tracing::warn!("{warning}");
        }
    }

    /// Returns the warnings about the descriptor of the service `name`.
    pub(crate) fn warnings(&self, name: &str, file: &Descriptor) -> Vec<String> {
        let mut warnings = Vec::new();
        if file.enabled == Some(false) {
            return warnings;
        }
        if matches!(file.identity, Some(Identity::Jwt)) && name == self.audience {
            warnings.push(
                "the service's name equals token.audience, so its backend cannot tell its own JWTs \
                 from clients' tokens by `aud`; rename the file, or change token.audience"
                    .to_owned(),
            );
        }
        if let Some(max_body) = file.max_body {
            warnings.extend(self.size_warning("`max_body`", max_body, "request"));
        }
        if let Some(max_reply) = file.max_reply {
            warnings.extend(self.size_warning("`max_reply`", max_reply, "reply"));
        } else if file.forward.is_some() {
            let key = "the default `max_reply`";
            warnings.extend(self.size_warning(key, DEFAULT_MAX_REPLY, "reply"));
        }
        warnings
    }

    fn size_warning(&self, key: &str, limit: Size, body: &str) -> Option<String> {
        if limit.0 <= self.max_in_flight.0 {
            return None;
        }
        let limit = String::from(limit);
        let budget = String::from(self.max_in_flight);
        Some(format!(
            "{key} of {limit} exceeds server.max_in_flight, so a {body} over {budget} always \
             fails; lower the limit, or raise server.max_in_flight"
        ))
    }
}

/// Logs the warnings about a descriptor that has been deployed.
pub(crate) fn log(path: &Path, warnings: &[String]) {
    let file = path.display().to_string();
    for warning in warnings {
        tracing::warn!(file, "{warning}");
    }
}
