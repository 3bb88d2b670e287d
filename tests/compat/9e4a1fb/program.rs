//! A program written against release 9e4a1fb. Never edit it: it must go on compiling and working.
//!
//! It implements every port, builds every public struct field by field, and matches every enum.

use std::borrow::Cow;
use std::collections::HashMap;
use std::net::IpAddr;
use std::num::NonZeroU32;
use std::process::ExitCode;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use axle::poem_openapi::{self, Object};
use axle::ports::{
    Account, AccountId, AccountQuery, Adopted, Attempt, AuditQuery, AuditTrail, Caller, Changes,
    Claims, Clock, CredentialRepository, Cursor, Digest, Email, Event, EventKind, Guard,
    HtmlEncoder, InsertError, InvalidEmail, InvalidPassword, InvalidRole, Key, KeyId,
    KeyRepository, KeyState, Limit, Limits, Login, LoginId, LoginRepository, Network,
    OpaqueTokenRepository, Origin, OutputEncoder, PassThrough, Password, PasswordChecker,
    PasswordHash, RefreshRecord, Role, Roles, Standing, StoreError, ThrottleRepository, Timestamp,
    Token, TokenIssuer, Verdict, Verified, WriteError, async_trait,
};
use axle::uuid::Uuid;
use axle::{Axle, Call, Fault, Migrations, Operation, Resources, Running, Service, StartError};

const NOW: Timestamp = Timestamp::from_seconds(1_800_000_000);

#[derive(Default)]
struct Memory {
    accounts: Mutex<Vec<Account>>,
    logins: Mutex<HashMap<LoginId, Login>>,
    refresh: Mutex<HashMap<Digest, (RefreshRecord, Option<Timestamp>)>>,
    changes: Mutex<Vec<AccountId>>,
    opaque: Mutex<HashMap<Digest, Verified>>,
    keys: Mutex<Vec<Key>>,
    failures: Mutex<Vec<(Email, Network, Timestamp)>>,
    events: Mutex<Vec<Event>>,
}

impl Memory {
    fn account(&self, is_it: impl Fn(&Account) -> bool) -> Option<Account> {
        self.accounts.lock().unwrap().iter().find(|account| is_it(account)).cloned()
    }

    fn replace(&self, old: &Account, new: Option<Account>, guard: Guard) -> Result<(), WriteError> {
        let mut accounts = self.accounts.lock().unwrap();
        let at = accounts.iter().position(|it| (it.id, it.version) == (old.id, old.version));
        let mut next = accounts.clone();
        next.remove(at.ok_or(WriteError::Stale)?);
        next.extend(new);
        match guard {
            Guard::AnAdministratorRemains
                if !next.iter().any(Account::is_enabled_administrator) =>
            {
                return Err(WriteError::LastAdministrator);
            }
            Guard::AnAdministratorRemains | Guard::None => *accounts = next,
        }
        Ok(())
    }
}

#[async_trait]
impl CredentialRepository for Memory {
    async fn find(&self, email: &Email) -> Result<Option<Account>, StoreError> {
        Ok(self.account(|account| account.email == *email))
    }

    async fn find_by_id(&self, id: AccountId) -> Result<Option<Account>, StoreError> {
        Ok(self.account(|account| account.id == id))
    }

    async fn taken(&self, emails: &[Email]) -> Result<Vec<Email>, StoreError> {
        Ok(emails.iter().filter_map(|it| Some(self.account(|a| a.email == *it)?.email)).collect())
    }

    async fn list(&self, query: &AccountQuery) -> Result<Vec<Account>, StoreError> {
        let AccountQuery { search, after, offset, limit } = query;
        let mut all = self.accounts.lock().unwrap().clone();
        all.retain(|it| it.email.as_str().contains(search) && Some(&it.email) > after.as_ref());
        all.sort_by_key(|account| account.email.clone());
        Ok(all.into_iter().skip(*offset as usize).take(*limit as usize).collect())
    }

    async fn count(&self, search: &str) -> Result<u64, StoreError> {
        let all = AccountQuery { search: search.into(), after: None, offset: 0, limit: u32::MAX };
        Ok(CredentialRepository::list(self, &all).await?.len() as u64)
    }

    async fn insert(&self, new: &[Account]) -> Result<(), InsertError> {
        if new.iter().any(|new| self.account(|old| old.email == new.email).is_some()) {
            return Err(InsertError::EmailTaken);
        }
        self.accounts.lock().unwrap().extend_from_slice(new);
        Ok(())
    }

    async fn update(&self, account: &Account, guard: Guard) -> Result<(), WriteError> {
        self.replace(
            account,
            Some(Account { version: account.version + 1, ..account.clone() }),
            guard,
        )
    }

    async fn remove(&self, account: &Account, guard: Guard) -> Result<(), WriteError> {
        self.replace(account, None, guard)
    }
}

#[async_trait]
impl LoginRepository for Memory {
    async fn insert(
        &self,
        login: &Login,
        refresh: Option<&RefreshRecord>,
    ) -> Result<(), StoreError> {
        let Login { id, account, generation, expires_at } = *login;
        self.logins.lock().unwrap().insert(id, Login { id, account, generation, expires_at });
        if let Some(&RefreshRecord { digest, login, expires_at }) = refresh {
            let record = RefreshRecord { digest, login, expires_at };
            self.refresh.lock().unwrap().insert(digest, (record, None));
        }
        Ok(())
    }

    async fn find(&self, id: LoginId) -> Result<Option<Login>, StoreError> {
        Ok(self.logins.lock().unwrap().get(&id).cloned())
    }

    async fn end(&self, login: &Login) -> Result<(), StoreError> {
        self.logins.lock().unwrap().remove(&login.id);
        self.announce(login.account).await
    }

    async fn find_refresh(&self, digest: &Digest) -> Result<Option<RefreshRecord>, StoreError> {
        Ok(self.refresh.lock().unwrap().get(digest).map(|(record, _)| record.clone()))
    }

    async fn rotate(
        &self,
        used: &Digest,
        next: &RefreshRecord,
        keep_until: Timestamp,
        now: Timestamp,
    ) -> Result<Option<Timestamp>, StoreError> {
        let (mut logins, mut refresh) = (self.logins.lock().unwrap(), self.refresh.lock().unwrap());
        let (Some(login), Some((_, used_at))) =
            (logins.get_mut(&next.login), refresh.get_mut(used))
        else {
            return Ok(None);
        };
        login.expires_at = login.expires_at.max(keep_until);
        let first_use = *used_at.get_or_insert(now);
        refresh.insert(next.digest, (next.clone(), None));
        Ok(Some(first_use))
    }

    async fn announce(&self, account: AccountId) -> Result<(), StoreError> {
        self.changes.lock().unwrap().push(account);
        Ok(())
    }

    async fn changes(&self, cursor: Option<Cursor>) -> Result<(Changes, Cursor), StoreError> {
        let all = self.changes.lock().unwrap();
        let news = cursor.map(|Cursor(seen)| Changes::Accounts(all[seen as usize..].to_vec()));
        Ok((news.unwrap_or(Changes::Unknown), Cursor(all.len() as i64)))
    }

    async fn purge(&self, before: Timestamp) -> Result<(), StoreError> {
        self.logins.lock().unwrap().retain(|_, login| login.expires_at >= before);
        self.refresh.lock().unwrap().retain(|_, (record, _)| record.expires_at >= before);
        Ok(())
    }
}

#[async_trait]
impl OpaqueTokenRepository for Memory {
    async fn insert(&self, &Digest(bytes): &Digest, token: Verified) -> Result<(), StoreError> {
        self.opaque.lock().unwrap().insert(Digest(bytes), token);
        Ok(())
    }

    async fn find(&self, digest: &Digest) -> Result<Option<Verified>, StoreError> {
        Ok(self.opaque.lock().unwrap().get(digest).copied())
    }

    async fn purge(&self, before: Timestamp) -> Result<(), StoreError> {
        self.opaque.lock().unwrap().retain(|_, token| token.expires_at >= before);
        Ok(())
    }
}

#[async_trait]
impl KeyRepository for Memory {
    async fn list(&self) -> Result<Vec<Key>, StoreError> {
        Ok(self.keys.lock().unwrap().clone())
    }

    async fn insert_first(&self, key: &Key) -> Result<bool, StoreError> {
        let is_first = self.keys.lock().unwrap().is_empty();
        if is_first {
            KeyRepository::rotate(self, key).await?;
        }
        Ok(is_first)
    }

    async fn rotate(&self, key: &Key) -> Result<(), StoreError> {
        let Key { id: KeyId(id), material, created_at, state } = key.clone();
        let mut keys = self.keys.lock().unwrap();
        for old in keys.iter_mut() {
            match old.state {
                KeyState::Active => old.state = KeyState::Retired(created_at),
                KeyState::Retired(_) => {}
            }
        }
        keys.push(Key { id: KeyId(id), material, created_at, state });
        Ok(())
    }

    async fn replace_material(&self, key: &Key) -> Result<(), StoreError> {
        let mut keys = self.keys.lock().unwrap();
        keys.iter_mut()
            .filter(|it| it.id == key.id)
            .for_each(|it| it.material = key.material.clone());
        Ok(())
    }

    async fn remove_retired(&self, id: &KeyId) -> Result<bool, StoreError> {
        let mut keys = self.keys.lock().unwrap();
        let at = keys.iter().position(|key| key.id == *id && key.state != KeyState::Active);
        Ok(at.map(|at| keys.remove(at)).is_some())
    }
}

#[async_trait]
impl ThrottleRepository for Memory {
    async fn standing(&self, attempt: &Attempt, limits: &Limits) -> Result<Standing, StoreError> {
        let Attempt { email, network } = attempt;
        let Limits { account_and_address: Limit { failures, window: _ }, address: _, strangers: _ } =
            limits;
        let all = self.failures.lock().unwrap();
        let mut own = all.iter().rev().filter(|it| (&it.0, &it.1) == (email, network));
        let account_and_address = own.nth(failures.get() as usize - 1).map(|it| it.2);
        Ok(Standing { familiar: false, account_and_address, address: None, strangers: None })
    }

    async fn record_failure(
        &self,
        attempt: &Attempt,
        _: bool,
        at: Timestamp,
    ) -> Result<(), StoreError> {
        self.failures.lock().unwrap().push((attempt.email.clone(), attempt.network, at));
        Ok(())
    }

    async fn mark_familiar(&self, _: &Attempt) -> Result<(), StoreError> {
        Ok(())
    }

    async fn clear_failures(&self, email: &Email) -> Result<(), StoreError> {
        self.failures.lock().unwrap().retain(|failure| failure.0 != *email);
        Ok(())
    }

    async fn clear_familiar(&self, _: &Email) -> Result<(), StoreError> {
        Ok(())
    }

    async fn purge(&self, before: Timestamp) -> Result<(), StoreError> {
        self.failures.lock().unwrap().retain(|failure| failure.2 >= before);
        Ok(())
    }
}

#[async_trait]
impl AuditTrail for Memory {
    async fn record(&self, event: &Event) -> Result<(), StoreError> {
        let Event { at, kind, origin: Origin { actor, address, request_id }, email, detail } =
            event.clone();
        let origin = Origin { actor, address, request_id };
        self.events.lock().unwrap().push(Event { at, kind, origin, email, detail });
        Ok(())
    }

    async fn list(&self, query: &AuditQuery) -> Result<Vec<(i64, Event)>, StoreError> {
        let AuditQuery { email, since, after, limit } = query;
        let all = (1..).zip(self.events.lock().unwrap().clone());
        let matches = |(at, it): &(i64, Event)| {
            at > after && it.at >= *since && (email.is_none() || it.email == *email)
        };
        Ok(all.filter(matches).take(*limit as usize).collect())
    }

    async fn purge(&self, _: Timestamp, _: u32) -> Result<(), StoreError> {
        Ok(())
    }
}

#[async_trait]
impl PasswordChecker for Memory {
    async fn hash(&self, password: &Password) -> Result<PasswordHash, StoreError> {
        Ok(PasswordHash::new(password.expose().chars().rev().collect()))
    }

    async fn verify(
        &self,
        password: &Password,
        hash: Option<&PasswordHash>,
    ) -> Result<Verdict, StoreError> {
        let is_right = Some(self.hash(password).await?.expose()) == hash.map(PasswordHash::expose);
        Ok(if is_right { Verdict::Right } else { Verdict::Wrong })
    }

    fn adopt(&self, stored: &PasswordHash) -> Result<Adopted, String> {
        Ok(Adopted::Hash(stored.clone()))
    }
}

#[async_trait]
impl TokenIssuer for Memory {
    async fn issue(&self, claims: &Claims) -> Result<Token, StoreError> {
        let Claims {
            caller: Caller { id: _, email: _, roles: _, login },
            issued_at: _,
            expires_at,
        } = claims;
        Ok(Token::new(format!("{}_{}", login.0, expires_at.millis())))
    }

    async fn verify(&self, token: &Token) -> Result<Option<Verified>, StoreError> {
        Ok(token.expose().split_once('_').and_then(|(login, expiry)| {
            let expires_at = Timestamp::from_millis(expiry.parse().ok()?);
            Some(Verified { login: LoginId(login.parse().ok()?), expires_at })
        }))
    }

    async fn sync(&self) -> Result<u64, StoreError> {
        Ok(0)
    }

    async fn jwks(&self) -> Result<String, StoreError> {
        Ok(r#"{"keys":["own"]}"#.to_owned())
    }
}

impl OutputEncoder for Memory {
    fn encode<'a>(&self, text: &'a str) -> Cow<'a, str> {
        HtmlEncoder.encode(&PassThrough.encode(text)).replace('!', "&#33;").into()
    }
}

impl Clock for Memory {
    fn now(&self) -> Timestamp {
        NOW
    }

    fn uptime(&self) -> Duration {
        Duration::ZERO
    }
}

#[derive(Object)]
struct Seen {
    id: Uuid,
    text: String,
}

async fn see(
    call: Call<axle::sqlx::AnyPool>,
    name: String,
    mark: Option<String>,
) -> Result<Seen, Fault> {
    let (_, _): (Uuid, IpAddr) = (call.request_id(), call.address());
    if !call.has_role("ROLE_ADMIN") {
        return Err(Fault::new(403, "no").because(call.roles().count()));
    }
    let rows: i64 =
        axle::sqlx::query_scalar("SELECT COUNT(*) FROM seen").fetch_one(call.state()).await?;
    let text = format!("{name} {} {rows}{}", call.email(), mark.unwrap_or_default());
    Ok(Seen { id: call.account_id(), text })
}

/// With every adapter replaced. `ada@example.org` has the password `correct horse`.
pub fn program() -> Axle {
    let memory = Arc::new(Memory::default());
    memory.accounts.lock().unwrap().push(Account {
        id: AccountId(Uuid::max()),
        email: Email::parse("ada@example.org").unwrap(),
        password_hash: PasswordHash::new("esroh tcerroc".to_owned()),
        roles: Roles::parse([Role::ADMIN.as_str()]).unwrap(),
        enabled: true,
        created_at: NOW,
        generation: 0,
        spared_login: None,
        version: 0,
    });
    // Nothing names this closure's error type, so it must be inferred.
    let one = Operation::new("doOne", |_: Call| async { Ok(1) });
    Axle::default()
        .service(Service::new("plain").description("Plain.").roles(["ROLE_USER"]).operation(one))
        .migrations(
            Migrations::new("seen")
                .step("CREATE TABLE seen (n BIGINT)")
                .step_in_dialects("SELECT 1", "SELECT 2"),
        )
        .service_with(|resources: &Resources| {
            let _: Arc<dyn Clock> = resources.clock();
            let see = Operation::new("doSee", see).summary("See").roles(["ROLE_USER"]);
            let see = see.timeout(Duration::from_secs(9)).example([axle::serde_json::json!("a")]);
            Service::with_state("seen", resources.database()).operation(see)
        })
        .credential_repository(memory.clone())
        .login_repository(memory.clone())
        .opaque_token_repository(memory.clone())
        .key_repository(memory.clone())
        .throttle_repository(memory.clone())
        .audit_trail(memory.clone())
        .password_checker(memory.clone())
        .token_issuer(memory.clone())
        .output_encoder(memory.clone())
        .clock(memory)
}

pub async fn start(settings: &str) -> Result<Running, StartError> {
    program().start(settings).await
}

#[expect(dead_code, reason = "it only has to compile")]
async fn the_rest(mut account: Account, login: Login, error: StoreError) -> ExitCode {
    fn is_send<T: Send>(_: &T) {}
    fn is_shared<T: Send + Sync + 'static>() {}
    is_shared::<(Fault, Call, Running, StartError, Resources, Migrations, Service, Operation)>();
    is_send(&Axle::new().start(""));

    let running: Running = Axle::new().start_demo("").await.unwrap();
    let _: &str = running.url();
    running.stop().await;

    let Account { id, email, roles, password_hash, .. } = account.clone();
    let caller = Caller { id, email: email.clone(), roles: roles.clone(), login: login.id };
    let _ = Claims { caller, issued_at: NOW - Duration::ZERO, expires_at: NOW + NOW.since(NOW) };
    let _ = (
        Login::begin(&account, NOW),
        login.caller(Account::new(email.clone(), password_hash, roles, NOW)),
    );
    account.end_logins(Some(login.id));
    account.set_enabled(account.honours(&login));
    let _ = (
        account.roles.grant(Role::USER),
        account.roles.revoke(&Role::ADMIN),
        account.roles.contains(""),
    );
    let _ =
        (account.roles.names().count(), Email::fold(""), Email::could_contain(""), NOW.seconds());
    let _ = Attempt { email: email.clone(), network: Network::from(IpAddr::from([0; 4])) };
    let _ = AuditQuery {
        email: Some(email),
        since: Timestamp::from(std::time::UNIX_EPOCH),
        after: 0,
        limit: 1,
    };
    let limit = Limit { failures: NonZeroU32::MIN, window: Duration::ZERO };
    let limits = Limits { account_and_address: limit, address: limit, strangers: limit };
    let _ = (limits.longest_window(), limits.verdict(&Standing::default(), NOW).map(|it| it.until));
    let _ = [
        EventKind::LOGIN,
        EventKind::LOGIN_FAILED,
        EventKind::THROTTLED,
        EventKind::LOGOUT,
        EventKind::REFRESH_REUSED,
        EventKind::PASSWORD_CHANGED,
        EventKind::PASSWORD_CHANGE_FAILED,
        EventKind::ACCOUNT_CREATED,
        EventKind::ACCOUNT_UPDATED,
        EventKind::ACCOUNT_UNLOCKED,
        EventKind::ACCOUNT_REMOVED,
        EventKind::ACCOUNTS_IMPORTED,
        EventKind::KEY_CREATED,
        EventKind::KEY_SEALED,
        EventKind::KEY_REVOKED,
        EventKind::from(String::new()),
    ]
    .map(|kind| (kind.is_noise(), kind.as_str().len()));

    let (InvalidEmail::TooLong | InvalidEmail::Malformed) = Email::parse("").unwrap_err();
    let (InvalidPassword::Empty | InvalidPassword::TooShort | InvalidPassword::TooLong) =
        Password::parse(String::new()).unwrap_err();
    let (InvalidRole::Malformed(_)
    | InvalidRole::TooMany
    | InvalidRole::Mandatory
    | InvalidRole::NoneListed) = Role::parse("").unwrap_err();
    let (InsertError::EmailTaken | InsertError::Store(_)) = error.into();
    let (WriteError::Stale | WriteError::LastAdministrator | WriteError::Store(_)) =
        StoreError::new("").into();
    let (Verdict::Right | Verdict::RightButOutdated | Verdict::Wrong) = Verdict::Wrong;
    let (Adopted::Hash(_) | Adopted::Plain(_)) = Adopted::Hash(account.password_hash);
    let (Changes::Accounts(_) | Changes::Unknown) = Changes::Unknown;
    program().run()
}
