//! What a deployment needs besides its descriptor.

use std::sync::Arc;

use axle_application::tokens::BackendTokens;
use axle_upstream::HealthRegistry;

use crate::attachments::Attachments;

/// The inputs of a deployment that are not in the descriptor's text.
pub(crate) struct DeployContext<'a> {
    /// The service's name.
    pub(crate) name: &'a str,
    pub(crate) attachments: &'a Attachments,
    /// The issuer of backends' JWTs. It is absent if the program replaces the token issuer.
    pub(crate) tokens: Option<&'a Arc<BackendTokens>>,
    pub(crate) health: &'a HealthRegistry,
}
