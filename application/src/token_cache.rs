//! Caches valid tokens until they expire or are invalidated.
//!
//! Each invalidation advances a counter, the epoch. An entry holds the epoch from *before* its
//! look-up began, and is fresh until its account is invalidated in a later epoch. So a revocation
//! that races with a look-up still wins, and invalidating an account costs the same however many
//! tokens it has.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed, Ordering::SeqCst};

use axle_domain::ports::Verified;
use axle_domain::{AccountId, Credential, Digest, Principal, ProviderToken, Timestamp};
use quick_cache::sync::Cache;

/// Accounts share buckets, which bounds memory. A collision costs only one needless look-up.
const BUCKETS: usize = 1 << 14;

pub(crate) struct TokenCache {
    entries: Cache<Digest, Entry>,
    epoch: AtomicU64,
    /// The epoch of the latest invalidation in each bucket of accounts.
    account_invalidated_at: Box<[AtomicU64]>,
    all_invalidated_at: AtomicU64,
    pub(crate) hits: AtomicU64,
    pub(crate) misses: AtomicU64,
}

/// What is known about one valid token.
#[derive(Clone)]
pub(crate) struct Entry {
    pub(crate) caller: Arc<Principal>,
    pub(crate) verified: Verified,
    /// The epoch from before the token's signature was verified, which may be many look-ups ago.
    pub(crate) verified_at: Epoch,
    pub(crate) fresh_until: Timestamp,
    /// The epoch from before the token's login and account were read.
    pub(crate) looked_up_at: Epoch,
}

/// A point in the sequence of invalidations.
#[derive(Clone, Copy)]
pub(crate) struct Epoch(u64);

impl TokenCache {
    pub(crate) fn new(capacity: usize) -> Self {
        Self {
            entries: Cache::new(capacity),
            epoch: AtomicU64::new(0),
            account_invalidated_at: (0..BUCKETS).map(|_| AtomicU64::new(0)).collect(),
            all_invalidated_at: AtomicU64::new(0),
            hits: AtomicU64::new(0),
            misses: AtomicU64::new(0),
        }
    }

    /// Returns the token's entry if it is fresh, and counts a hit or a miss.
    pub(crate) fn get(&self, token: &Digest, now: Timestamp) -> Option<Entry> {
        let entry = self.peek(token, now);
        let counter = if entry.is_some() { &self.hits } else { &self.misses };
        counter.fetch_add(1, Relaxed);
        entry
    }

    /// Like [`Self::get`], but it counts nothing.
    pub(crate) fn peek(&self, token: &Digest, now: Timestamp) -> Option<Entry> {
        self.entries.get(token).filter(|entry| self.is_fresh(entry, now))
    }

    pub(crate) fn is_fresh(&self, entry: &Entry, now: Timestamp) -> bool {
        now < entry.fresh_until
            && self.bucket(entry.caller.id).load(SeqCst) <= entry.looked_up_at.0
            && self.keys_unchanged_since(entry.verified_at)
    }

    /// Returns the result of verifying the token's signature, even if its entry is stale. Only
    /// [`Self::invalidate_all`], which follows a change of keys, discards that result.
    pub(crate) fn verified(&self, token: &Digest) -> Option<(Verified, Epoch)> {
        let entry = self.entries.get(token)?;
        self.keys_unchanged_since(entry.verified_at).then_some((entry.verified, entry.verified_at))
    }

    /// Like [`Self::verified`], for a token of the identity provider.
    pub(crate) fn provider_claims(&self, token: &Digest) -> Option<(Arc<ProviderToken>, Epoch)> {
        let entry =
            self.entries.get(token).filter(|it| self.keys_unchanged_since(it.verified_at))?;
        let Credential::Provider(claims) = &entry.caller.credential else { return None };
        Some((claims.clone(), entry.verified_at))
    }

    pub(crate) fn keys_unchanged_since(&self, epoch: Epoch) -> bool {
        self.all_invalidated_at.load(SeqCst) <= epoch.0
    }

    pub(crate) fn epoch(&self) -> Epoch {
        Epoch(self.epoch.load(SeqCst))
    }

    pub(crate) fn insert(&self, token: Digest, entry: Entry) {
        self.entries.insert(token, entry);
    }

    /// Makes the account's entries stale. Call this only after the change has been stored.
    pub(crate) fn invalidate_account(&self, account: AccountId) {
        self.bucket(account).fetch_max(self.next_epoch(), SeqCst);
    }

    pub(crate) fn invalidate_all(&self) {
        self.all_invalidated_at.fetch_max(self.next_epoch(), SeqCst);
    }

    pub(crate) fn len(&self) -> usize {
        self.entries.len()
    }

    fn next_epoch(&self) -> u64 {
        self.epoch.fetch_add(1, SeqCst) + 1
    }

    fn bucket(&self, account: AccountId) -> &AtomicU64 {
        &self.account_invalidated_at[account.0.as_u128() as usize % BUCKETS]
    }
}

#[cfg(test)]
mod tests {
    use axle_domain::{Caller, Credential, Email, LoginId, Roles};
    use uuid::Uuid;

    use super::*;

    const NOW: Timestamp = Timestamp::from_seconds(0);

    fn entry(account: u128, looked_up_at: Epoch) -> Entry {
        let caller = Caller {
            id: AccountId(Uuid::from_u128(account)),
            email: Email::parse("ada@example.org").unwrap(),
            roles: Roles::default(),
            login: LoginId(Uuid::nil()),
        };
        let fresh_until = Timestamp::from_seconds(1);
        let verified = Verified { login: caller.login, expires_at: fresh_until };
        Entry {
            caller: Arc::new(Principal {
                caller,
                imported_id: None,
                credential: Credential::Login,
                must_enrol: false,
                withheld_roles: Vec::new(),
            }),
            verified,
            verified_at: looked_up_at,
            fresh_until,
            looked_up_at,
        }
    }

    #[test]
    fn a_revocation_that_races_with_a_look_up_wins_and_spares_other_accounts() {
        let cache = TokenCache::new(100);
        let began = cache.epoch();

        cache.invalidate_account(AccountId(Uuid::from_u128(1)));
        cache.insert(Digest([1; 32]), entry(1, began));
        cache.insert(Digest([2; 32]), entry(2, began));

        assert!(cache.get(&Digest([1; 32]), NOW).is_none());
        assert!(cache.get(&Digest([2; 32]), NOW).is_some());
    }

    #[test]
    fn only_invalidating_everything_discards_a_verified_signature() {
        let (cache, token) = (TokenCache::new(100), Digest([1; 32]));
        cache.insert(token, entry(1, cache.epoch()));

        cache.invalidate_account(AccountId(Uuid::from_u128(1)));
        assert!(cache.verified(&token).is_some());

        cache.invalidate_all();
        assert!(cache.verified(&token).is_none());
    }

    #[test]
    fn a_look_up_that_races_with_invalidating_everything_does_not_keep_a_verified_signature() {
        let (cache, token) = (TokenCache::new(100), Digest([1; 32]));
        cache.insert(token, entry(1, cache.epoch()));

        // These are the two halves of `invalidate_all`, with a look-up between them.
        let invalidated_at = cache.next_epoch();
        let looked_up_at = cache.epoch();
        let (_, verified_at) = cache.verified(&token).unwrap();
        cache.all_invalidated_at.fetch_max(invalidated_at, SeqCst);
        cache.insert(token, Entry { verified_at, ..entry(1, looked_up_at) });

        assert!(cache.get(&token, NOW).is_none() && cache.verified(&token).is_none());
    }

    #[test]
    fn the_cache_stays_within_its_capacity() {
        let cache = TokenCache::new(64);
        for n in 0..=255 {
            cache.insert(Digest([n; 32]), entry(1, cache.epoch()));
        }
        assert!(cache.len() <= 64);
    }
}
