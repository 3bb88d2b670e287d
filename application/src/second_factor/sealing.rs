//! Use case: encrypt the stored TOTP secrets at startup.

use axle_domain::ports::StoreError;
use axle_domain::{EventKind, Origin, SecondFactor};

use super::SecondFactors;
use crate::Error;

const SEAL_BATCH_SIZE: u32 = 500;

impl SecondFactors {
    /// Checks that the sealed secrets can be unsealed, and seals the secrets that should be sealed.
    pub async fn prepare(&self, origin: &Origin) -> Result<(), Error> {
        for factor in self.factors.sample(true, 1).await? {
            self.sealer.unseal(&factor.secret, factor.account)?;
        }
        let mut sealed = 0;
        while let Some(count) = self.seal_batch().await? {
            sealed += count;
        }
        if sealed > 0 {
            self.audit
                .record_best_effort(
                    EventKind::TOTP_SEALED,
                    origin,
                    None,
                    format!("{sealed} secrets"),
                )
                .await;
        }
        Ok(())
    }

    /// Seals one batch of secrets and returns how many it stored, or `None` if none is left to seal.
    async fn seal_batch(&self) -> Result<Option<usize>, StoreError> {
        let batch = self.factors.sample(false, SEAL_BATCH_SIZE).await?;
        if batch.is_empty() {
            return Ok(None);
        }
        let mut count = 0;
        for factor in batch {
            let secret = self.sealer.seal(factor.secret.text.expose(), factor.account)?;
            if !secret.is_sealed {
                // The operator has configured nothing to seal with.
                return Ok(None);
            }
            // A replacement that is being enrolled is not sealed either, so it is dropped.
            let enrolment = factor.enrolment.filter(|enrolment| enrolment.replacement.is_none());
            if self.factors.update(&SecondFactor { secret, enrolment, ..factor }).await? {
                count += 1;
            }
        }
        Ok(Some(count))
    }
}
