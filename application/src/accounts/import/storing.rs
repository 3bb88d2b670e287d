//! Stores an import that has passed every check.

use axle_domain::ports::{Adopted, ImportBatch, InsertError, WriteCondition, WriteError};
use axle_domain::{Account, AccountId, EventKind, Origin, Role, SecondFactor};

use super::{ImportError, ImportPhase, ImportPlan, ImportProgress, Importer};

impl Importer {
    pub async fn apply(
        &self,
        plan: ImportPlan,
        origin: &Origin,
        progress: &dyn ImportProgress,
    ) -> Result<(), ImportError> {
        let batch = self.prepare(plan, progress).await?;
        let mut detail = format!("{} accounts", batch.accounts.len());
        if !batch.replaced.is_empty() {
            detail += &format!("; {} replaced", batch.replaced.len());
        }
        let is_administrator = |account: &&Account| account.roles.contains(Role::ADMIN.as_str());
        let administrators: Vec<_> =
            batch.accounts.iter().filter(is_administrator).cloned().collect();

        progress.begin(ImportPhase::Storing, batch.accounts.len());
        let stored = if self.has_external_accounts {
            self.store_in_order(batch).await
        } else {
            self.imports.store(&batch, &|count| progress.advance(count)).await
        };
        match stored {
            Ok(()) => {}
            Err(InsertError::EmailTaken) => return Err(ImportError::EmailTakenMeanwhile),
            Err(InsertError::Store(error)) => return Err(error.into()),
        }

        self.audit.record_best_effort(EventKind::ACCOUNTS_IMPORTED, origin, None, detail).await;
        for Account { email, roles, .. } in &administrators {
            let detail = format!("imported; roles {roles}");
            self.audit
                .record_best_effort(EventKind::ACCOUNT_CREATED, origin, Some(email), detail)
                .await;
        }
        Ok(())
    }

    /// Hashes the plain-text passwords and seals the TOTP secrets.
    async fn prepare(
        &self,
        plan: ImportPlan,
        progress: &dyn ImportProgress,
    ) -> Result<ImportBatch, ImportError> {
        progress.begin(ImportPhase::Hashing, plan.users.len());
        let now = self.clock.now();
        // With both ids and names sorted, each database index is only appended to, which is faster.
        let mut new_ids: Vec<_> = plan.users.iter().map(|_| AccountId::random()).collect();
        new_ids.sort_unstable_by_key(|id| id.0);
        let mut batch = ImportBatch { replaced: plan.replaced, ..ImportBatch::default() };
        batch.accounts.reserve_exact(new_ids.len());
        for (user, &id) in plan.users.into_iter().zip(&new_ids) {
            let hash = match user.password.adopted {
                Adopted::Hash(hash) => hash,
                Adopted::Plain(password) => self.passwords.hash(&password).await?,
            };
            let account = Account::new(user.name, hash, user.roles, now);
            batch.accounts.push(Account { id, enabled: user.enabled, ..account });
            batch.old_ids.extend(user.id.map(|old_id| (id, old_id)));
            if let Some(secret) = user.totp_secret {
                let factor = SecondFactor::new(id, self.sealer.seal(secret.expose(), id)?);
                batch.second_factors.push(SecondFactor { is_confirmed: true, ..factor });
            }
            progress.advance(1);
        }
        Ok(ImportBatch { new_ids, ..batch })
    }

    /// Stores an import whose accounts go to an external repository.
    ///
    /// The accounts come last, so none ever exists without its second factor. A failure can leave
    /// replaced accounts missing, and repeating the import then creates them.
    async fn store_in_order(&self, mut batch: ImportBatch) -> Result<(), InsertError> {
        let accounts = std::mem::take(&mut batch.accounts);
        for account in std::mem::take(&mut batch.replaced) {
            match self.accounts.remove(&account, WriteCondition::None).await {
                Ok(()) => self.ids.forget(&[account.id]).await?,
                Err(WriteError::Store(error)) => return Err(error.into()),
                Err(WriteError::Stale | WriteError::LastAdministrator) => {
                    return Err(InsertError::EmailTaken);
                }
            }
        }
        self.imports.store(&batch, &|_| ()).await?;
        let inserted = self.accounts.insert(&accounts).await;
        // After any other error the accounts may have been stored, so their records are kept.
        if matches!(inserted, Err(InsertError::EmailTaken)) {
            self.ids.forget(&batch.new_ids).await?;
        }
        inserted
    }
}
