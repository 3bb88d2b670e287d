//! Builds the services for a directory and for an identity provider, where those are configured.

use std::sync::Arc;

use tokio::sync::Semaphore;

use super::{Policy, Ports};
use crate::accounts::AccountEditor;
use crate::identity::{DirectoryAccounts, DirectoryThrottle, ProviderTokens, Provisioner};

pub(super) struct IdentityServices {
    pub(super) directory: Option<Arc<DirectoryAccounts>>,
    pub(super) provider: Option<Arc<ProviderTokens>>,
}

impl IdentityServices {
    pub(super) fn new(ports: &Ports, policy: &Policy, editor: &AccountEditor) -> Self {
        let provisioner = Provisioner {
            links: editor.links.clone(),
            writer: editor.writer.clone(),
            clock: ports.clock.clone(),
        };
        let directory = ports.directory.clone().zip(policy.directory.clone());
        let directory = directory.map(|(directory, policy)| DirectoryAccounts {
            directory,
            roles: Arc::new(policy.roles),
            throttle: DirectoryThrottle::new(
                ports.directory_failures.clone(),
                ports.secrets.clone(),
                ports.clock.clone(),
                policy.failures,
            ),
            links: editor.links.clone(),
            provisioner: provisioner.clone(),
            editor: editor.clone(),
            permits: Arc::new(Semaphore::new(DirectoryAccounts::MAX_WAITING)),
        });
        let provider = ports.provider.clone().zip(policy.provider.clone());
        let provider = provider.map(|(provider, policy)| ProviderTokens {
            provider,
            policy: Arc::new(policy),
            links: editor.links.clone(),
            provisioner,
            logins: editor.logins.clone(),
            cache: editor.writer.cache.clone(),
            clock: ports.clock.clone(),
        });
        Self { directory: directory.map(Arc::new), provider: provider.map(Arc::new) }
    }
}
