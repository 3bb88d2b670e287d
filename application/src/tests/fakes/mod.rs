//! In-memory ports. A method that no test needs is left unimplemented.

mod accounts;
mod identity;
mod repositories;
mod unused;

use std::collections::{BTreeMap, HashMap, HashSet};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use async_trait::async_trait;
use axle_domain::ports::*;
use axle_domain::*;
use tokio::time::Instant;
use uuid::Uuid;

pub(super) use self::identity::ISSUER;
use self::identity::Identities;
use self::unused::Unused;
use crate::Ports;

type Stored<T> = Result<T, StoreError>;

/// Implements every port. Its clock is tokio's, which tests pause and advance.
pub(super) struct Fakes {
    started: Instant,
    state: Mutex<State>,
}

#[derive(Default)]
pub(super) struct State {
    pub(super) accounts: BTreeMap<Email, Account>,
    pub(super) events: Vec<Event>,
    pub(super) account_reads: usize,
    pub(super) signature_checks: usize,
    pub(super) password_checks: usize,
    pub(super) is_feed_down: bool,
    pub(super) is_audit_trail_down: bool,
    /// The genuine access tokens.
    pub(super) tokens: HashMap<String, Verified>,
    pub(super) signing_keys_version: u64,
    pub(super) identities: Identities,
    logins: HashMap<LoginId, Login>,
    details: HashMap<LoginId, LoginDetails>,
    /// Each refresh token's record, and when it was first used.
    refresh_tokens: HashMap<Digest, (RefreshRecord, Option<Timestamp>)>,
    announced: Vec<AccountId>,
    api_keys: Vec<ApiKey>,
    last_logins: HashMap<AccountId, Timestamp>,
    password_links: HashMap<AccountId, PasswordLink>,
    failures: Vec<Failure>,
    familiar: HashSet<(Email, Network)>,
    /// When each quota's window ends, and how many calls it has counted.
    calls: HashMap<(AccountId, Quota), (Duration, u32)>,
}

struct Failure {
    attempt: Attempt,
    familiar: bool,
    at: Timestamp,
}

impl Fakes {
    pub(super) fn new() -> Arc<Self> {
        Arc::new(Self { started: Instant::now(), state: Mutex::default() })
    }

    pub(super) fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    pub(super) fn ports(self: &Arc<Self>) -> Ports {
        Ports {
            accounts: self.clone(),
            account_index: None,
            account_facts: self.clone(),
            credentials: self.clone(),
            external: Default::default(),
            database_logins: self.clone(),
            imports: self.clone(),
            digest_recipes: self.clone(),
            imported_ids: self.clone(),
            logins: self.clone(),
            login_details: self.clone(),
            api_keys: self.clone(),
            second_factors: self.clone(),
            password_links: self.clone(),
            links: self.clone(),
            directory: Some(self.clone()),
            directory_failures: self.clone(),
            provider: Some(self.clone()),
            sign_on: None,
            calls: self.clone(),
            throttle: self.clone(),
            audit: self.clone(),
            passwords: self.clone(),
            tokens: self.clone(),
            enrolment_tokens: self.clone(),
            secrets: self.clone(),
            clock: self.clone(),
            backend_tokens: None,
            opaque_tokens: Arc::new(Unused),
            keys: Arc::new(Unused),
            codes: Arc::new(Unused),
            sealer: Arc::new(Unused),
            common_passwords: Arc::new(Unused),
            key_factory: Arc::new(Unused),
            probe: Arc::new(Unused),
        }
    }
}

impl Clock for Fakes {
    fn now(&self) -> Timestamp {
        Timestamp::from_seconds(1_800_000_000) + self.uptime()
    }
    fn uptime(&self) -> Duration {
        self.started.elapsed()
    }
}

/// A password is its own hash, and checking it takes a millisecond.
#[async_trait]
impl PasswordChecker for Fakes {
    async fn hash(&self, password: &Password) -> Stored<PasswordHash> {
        Ok(PasswordHash::new(password.expose().to_owned()))
    }
    async fn verify(&self, password: &Password, hash: Option<&PasswordHash>) -> Stored<Verdict> {
        self.state().password_checks += 1;
        tokio::time::sleep(Duration::from_millis(1)).await;
        let is_right = hash.is_some_and(|hash| hash.expose() == password.expose());
        Ok(if is_right { Verdict::Right } else { Verdict::Wrong })
    }
}

#[async_trait]
impl TokenIssuer for Fakes {
    async fn issue(&self, claims: &Claims) -> Stored<Token> {
        let token = Uuid::new_v4().to_string();
        let verified = Verified { login: claims.caller.login, expires_at: claims.expires_at };
        self.state().tokens.insert(token.clone(), verified);
        Ok(Token::new(token))
    }
    async fn verify(&self, token: &Token) -> Stored<Option<Verified>> {
        // A real look-up waits for a database, which lets concurrent calls run.
        tokio::task::yield_now().await;
        let mut state = self.state();
        state.signature_checks += 1;
        Ok(state.tokens.get(token.expose()).copied())
    }
    async fn sync(&self) -> Stored<u64> {
        Ok(self.state().signing_keys_version)
    }
}

impl SecretSource for Fakes {
    fn refresh_token(&self) -> Token {
        let random = format!("{}{}", Uuid::new_v4().simple(), Uuid::new_v4().simple());
        Token::new(random[..43].to_owned())
    }
    fn api_key(&self) -> Token {
        Token::new(format!("key_{}", Uuid::new_v4()))
    }
    fn is_api_key(&self, text: &str) -> bool {
        text.starts_with("key_")
    }
    fn digest(&self, token: &str) -> Digest {
        let mut hasher = DefaultHasher::new();
        token.hash(&mut hasher);
        Digest(hasher.finish().to_le_bytes().repeat(4).try_into().unwrap())
    }
}
