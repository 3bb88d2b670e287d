//! A program written against release 28d48bd. Never edit it: it must go on compiling and working.
//!
//! It uses what that release added to the API, with the features `chrono` and `decimal`. The
//! program of release 9e4a1fb uses the rest.

use std::borrow::Cow;
use std::error::Error;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::net::IpAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::SystemTime;

use axle::chrono::{DateTime, NaiveDate, NaiveDateTime, NaiveTime, Utc};
use axle::poem_openapi::{self, Object};
use axle::ports::{
    AccountId, Attempt, AuditQuery, AuditTrail, Changes, CredentialRepository, Cursor, Digest,
    Email, Event, EventKind, EventSearch, Guard, HashScheme, HtmlEncoder, InvalidEmail,
    InvalidName, KeyRepository, Limits, Login, LoginId, LoginRepository, Network,
    OpaqueTokenRepository, Origin, OutputEncoder, Password, PasswordChecker, PasswordHash,
    RefreshRecord, Role, Roles, Standing, StoreError, ThrottleRepository, Timestamp, TokenIssuer,
    Verdict, Verified, WriteCondition, async_trait,
};
use axle::prometheus_client::metrics::counter::Counter;
use axle::serde_json::{Value, json};
use axle::sqlx::{self, AnyPool, PgPool, SqlitePool};
use axle::testing::{Argument, TestCaller, TestFault, TestServer, contracts};
use axle::uuid::Uuid;
use axle::{
    AccountError, AccountSummary, Accounts, Axle, BeginWrite, Call, Decimal, Fault, IntoFault,
    Migrations, NativePool, Operation, Resources, Running, RunningServer, Secret, Service,
    SetUpError, Shutdown, StartError, Startup, on_either, rust_decimal, tracing,
};

#[derive(Default, serde::Deserialize, serde::Serialize)]
#[serde(default, deny_unknown_fields)]
struct TillSettings {
    currency: String,
    pin: Secret,
}

struct Till {
    settings: Arc<TillSettings>,
    native: NativePool,
    any: AnyPool,
    accounts: Accounts,
    sales: Counter,
}

#[derive(Debug, Object, PartialEq)]
struct Sale {
    price: Decimal,
    at: DateTime<Utc>,
    due: NaiveDate,
}

#[derive(Object)]
#[oai(rename_all = "camelCase")]
struct Identity {
    imported_id: Option<String>,
    api_key_id: Option<Uuid>,
}

struct WrongPin;

impl IntoFault for WrongPin {
    fn into_fault(self) -> Fault {
        Fault::new(409, "wrong PIN").code("WRONG_PIN").data(json!({ "hint": "<4>" }))
    }
}

struct Encoder;

impl OutputEncoder for Encoder {
    fn encode<'a>(&self, text: &'a str) -> Cow<'a, str> {
        HtmlEncoder.encode(text)
    }

    fn keeps_plain_text(&self) -> bool {
        HtmlEncoder.keeps_plain_text()
    }
}

async fn set_up(startup: Startup) -> Result<Till, SetUpError> {
    let sales = Counter::default();
    startup.register_metric("till_sales", "Sales made", sales.clone())?;
    let resources: &Resources = &startup;
    Ok(Till {
        settings: startup.settings::<TillSettings>()?,
        native: resources.native_database(),
        any: resources.database(),
        accounts: resources.accounts(),
        sales,
    })
}

async fn sell(call: Call<Till>, sale: Sale) -> Result<Sale, Fault> {
    let (price, at, due) = on_either!(call.state().native, |pool| {
        let mut transaction = pool.begin_write().await?;
        let insert = sqlx::query_as("INSERT INTO sales VALUES ($1, $2, $3) RETURNING *");
        let insert = insert.bind(sale.price).bind(sale.at).bind(sale.due);
        let row = insert.fetch_one(&mut *transaction).await?;
        transaction.commit().await?;
        row
    });
    call.state().sales.inc();
    tracing::debug!("sold");
    Ok(Sale { price, at, due })
}

async fn count(call: Call<Till>) -> Result<i64, Fault> {
    let mut transaction = call.state().any.begin_write().await?;
    Ok(sqlx::query_scalar("SELECT COUNT(*) FROM sales").fetch_one(&mut *transaction).await?)
}

async fn open(call: Call<Till>, pin: String) -> Result<String, WrongPin> {
    let settings = &call.state().settings;
    if pin == settings.pin.expose() { Ok(settings.currency.clone()) } else { Err(WrongPin) }
}

async fn hire(call: Call<Till>, email: String) -> Result<Uuid, AccountError> {
    let accounts = call.state().accounts.on_behalf_of(&call);
    Ok(accounts.create(&email, "correct horse", &["ROLE_CLERK"]).await?.id)
}

async fn identify(call: Call) -> Result<Identity, Fault> {
    let imported_id = call.imported_id().map(str::to_owned);
    Ok(Identity { imported_id, api_key_id: call.api_key_id() })
}

async fn join(_: Call, day: NaiveDate, time: NaiveTime) -> Result<NaiveDateTime, Fault> {
    Ok(day.and_time(time))
}

async fn fail(_: Call) -> Result<(), Fault> {
    Err(Fault::new(500, "failed").because("the drawer is stuck"))
}

/// Builds the program. Its background task sets `has_stopped` when the server stops.
pub fn program(has_stopped: Arc<AtomicBool>) -> Axle {
    let tables = Migrations::new("till").step_in_dialects(
        "CREATE TABLE sales (price TEXT, at DATETIME, due DATE)",
        "CREATE TABLE sales (price NUMERIC, at TIMESTAMPTZ, due DATE)",
    );
    let count = Operation::new("doCount", count).mcp();
    let count = count.read_only(true).destructive(false).idempotent(true);
    let link = Operation::new("doLink", |_: Call| async { Ok("?a&b".to_owned()) });
    let desk = Service::new("desk")
        .operation(Operation::new("doIdentify", identify))
        .operation(Operation::new("doJoin", join).rate_limit("1/1h"))
        .operation(Operation::new("doFail", fail))
        .operation(link.encode_output(false));
    let once = Operation::new("doOnce", |_: Call| async { Ok(()) });
    Axle::new()
        .named("till", "1.2.3")
        .settings::<TillSettings>("till")
        .migrations(tables)
        .output_encoder(Arc::new(Encoder))
        .service(desk)
        .service(Service::new("limited").rate_limit("1/1h").mcp().operation(once))
        .service_with_set_up("till", set_up, |service| {
            service
                .operation(Operation::new("doSell", sell).roles(["ROLE_CLERK"]))
                .operation(Operation::fallible("doOpen", open))
                .operation(Operation::fallible("doHire", hire))
                .operation(count)
        })
        .on_start(async |startup: Startup| {
            startup.spawn("closing", async move |shutdown: Shutdown| {
                shutdown.clone().requested().await;
                has_stopped.store(shutdown.is_requested(), SeqCst);
            });
            Ok(())
        })
}

/// Starts the program in the test kit, on SQLite unless a PostgreSQL URL is given.
pub async fn start(axle: Axle, postgres: Option<&str>) -> TestServer {
    let settings = "[till]\ncurrency = '<EUR>'\npin = '1234'";
    match postgres {
        Some(url) => TestServer::start_on_postgres(axle, settings, url).await,
        None => TestServer::start(axle, settings).await,
    }
}

/// Calls the program's operations through the test kit, and makes one sale.
pub async fn check_services(server: &TestServer) {
    let clerk: TestCaller = server.caller(&["ROLE_CLERK"]).await;
    let guest = server.caller(&[]).await.clone();

    let price: Decimal = "19.90".parse().unwrap();
    let at: DateTime<Utc> = "2030-01-02T03:04:05Z".parse().unwrap();
    let sale = Sale { price, at, due: at.date_naive() };
    let arguments: [&dyn Argument; 1] = [&sale];
    let stored: Sale = clerk.call("till.doSell", &arguments).await.unwrap();
    assert_eq!(stored, sale);
    assert_eq!(stored.price.to_string(), "19.90");
    let doubled = Decimal::from(price.get() * rust_decimal::Decimal::TWO);
    assert_eq!(doubled.to_string(), "39.80");
    assert_eq!(guest.send("till.doSell", &arguments).await.unwrap_err().status, 403);
    assert_eq!(guest.call::<i64>("till.doCount", &[]).await.unwrap(), 1);

    assert_eq!(clerk.call::<String>("till.doOpen", &[&"1234"]).await.unwrap(), "&lt;EUR&gt;");
    let refused = clerk.send("till.doOpen", &[&"0000"]).await.unwrap_err();
    let TestFault { status, text, code, data, .. } = refused;
    assert_eq!((status, &*text, code.as_deref()), (409_u16, "wrong PIN", Some("WRONG_PIN")));
    assert_eq!(data, json!({ "hint": "&lt;4&gt;" }));
    let cause: Option<String> = clerk.send("desk.doFail", &[]).await.unwrap_err().cause;
    assert_eq!(cause.as_deref(), Some("the drawer is stuck"));
    assert_eq!(clerk.call::<String>("desk.doLink", &[]).await.unwrap(), "?a&b");

    let parts: [&dyn Argument; 2] = [&at.date_naive(), &at.time()];
    assert_eq!(clerk.call::<NaiveDateTime>("desk.doJoin", &parts).await.unwrap(), at.naive_utc());
    assert_eq!(clerk.send("desk.doJoin", &parts).await.unwrap_err().status, 429);
    clerk.send("limited.doOnce", &[]).await.unwrap();
    assert_eq!(clerk.send("limited.doOnce", &[]).await.unwrap_err().status, 429);

    let settings = server.resources().settings::<TillSettings>().unwrap();
    assert!(!format!("{:?} {}", settings.pin, json!(*settings)).contains("1234"));
    let undeclared: Result<Arc<u8>, StartError> = server.resources().settings();
    assert!(undeclared.is_err());
    let native = server.resources().native_database();
    let pools: (Option<&SqlitePool>, Option<&PgPool>) = (native.sqlite(), native.postgres());
    assert_ne!(pools.0.is_some(), pools.1.is_some());
}

/// Manages accounts, from an operation and from outside one.
pub async fn check_accounts(server: &TestServer) {
    let accounts: Accounts = server.resources().accounts();
    let caller = server.caller(&[]).await;

    let hired: Uuid = caller.call("till.doHire", &[&"Eve"]).await.unwrap();
    let found = accounts.find("EVE").await.unwrap();
    assert_eq!(accounts.find_by_id(hired).await.unwrap(), found);
    let AccountSummary { id, email, roles, enabled, .. } = found.unwrap();
    assert_eq!((id, &*email, enabled), (hired, "eve", true));
    assert_eq!(roles, ["ROLE_CLERK", "ROLE_USER"]);
    assert_eq!(caller.send("till.doHire", &[&"eve"]).await.unwrap_err().status, 409);
    assert!(accounts.create("eve", "correct horse", &[]).await.unwrap_err().is_email_taken());

    accounts.changed(caller.account().id).await.unwrap();
    accounts.end_logins(&caller.account().email).await.unwrap();
    assert_eq!(caller.call::<Value>("desk.doIdentify", &[]).await.unwrap_err().status, 401);
}

/// An adapter that passes each call on to another, the calls of provided methods too.
struct Delegate<'a, T: ?Sized>(&'a T);

macro_rules! delegate {
    ($Port:ident { $($method:ident($($name:ident: $Type:ty),*) -> $Output:ty;)* }) => {
        #[async_trait]
        impl<T: $Port + ?Sized> $Port for Delegate<'_, T> {
            $(async fn $method(&self, $($name: $Type),*) -> Result<$Output, StoreError> {
                self.0.$method($($name),*).await
            })*
        }
    };
}

delegate!(LoginRepository {
    insert(login: &Login, refresh: Option<&RefreshRecord>) -> ();
    find(id: LoginId) -> Option<Login>;
    end(login: &Login) -> ();
    find_refresh(digest: &Digest) -> Option<RefreshRecord>;
    rotate(used: &Digest, next: &RefreshRecord, keep_until: Timestamp, now: Timestamp)
        -> Option<Timestamp>;
    announce(account: AccountId) -> ();
    changes(cursor: Option<Cursor>) -> (Changes, Cursor);
    purge(before: Timestamp) -> ();
    logins_of_account(account: AccountId, limit: u32) -> Option<Vec<Login>>;
    end_every_login() -> bool;
});

delegate!(OpaqueTokenRepository {
    insert(digest: &Digest, token: Verified) -> ();
    find(digest: &Digest) -> Option<Verified>;
    purge(before: Timestamp) -> ();
    purge_spent(before: Timestamp) -> ();
});

delegate!(ThrottleRepository {
    standing(attempt: &Attempt, limits: &Limits) -> Standing;
    record_failure(attempt: &Attempt, familiar: bool, at: Timestamp) -> ();
    mark_familiar(attempt: &Attempt) -> ();
    clear_failures(email: &Email) -> ();
    clear_familiar(email: &Email) -> ();
    purge(before: Timestamp) -> ();
    record_success(attempt: &Attempt, at: Timestamp) -> ();
    age_familiar(before: Timestamp, now: Timestamp) -> ();
    failing_networks(email: &Email, limit: u32) -> Vec<Network>;
});

delegate!(AuditTrail {
    record(event: &Event) -> ();
    list(query: &AuditQuery) -> Vec<(i64, Event)>;
    purge(before: Timestamp, keep_noise: u32) -> ();
    search(search: &EventSearch) -> Vec<(i64, Event)>;
});

/// A password checker that stores each password backwards.
struct Reversed;

#[async_trait]
impl PasswordChecker for Reversed {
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

    fn scheme_of(&self, stored: &PasswordHash) -> Option<HashScheme> {
        stored.is_set().then_some(HashScheme { name: "reversed", is_weak: true })
    }
}

/// Runs each contract, and then provided methods, on an empty store that implements them.
pub async fn check_adapters<Store>(store: &Store, issuer: &dyn TokenIssuer)
where
    Store: CredentialRepository + LoginRepository + OpaqueTokenRepository,
    Store: KeyRepository + ThrottleRepository + AuditTrail,
{
    let delegate = Delegate(store);
    contracts::credential_repository(store).await;
    contracts::login_repository(&delegate).await;
    contracts::opaque_token_repository(&delegate).await;
    contracts::key_repository(store).await;
    contracts::throttle_repository(&delegate).await;
    contracts::audit_trail(&delegate).await;
    contracts::password_checker(&Reversed).await;
    contracts::token_issuer(issuer).await;

    let now = Timestamp::from_seconds(1_900_000_000);
    let account = AccountId::random();
    let login = Login { id: LoginId(Uuid::max()), account, generation: 0, expires_at: now };
    LoginRepository::insert(&delegate, &login, None).await.unwrap();
    assert_eq!(delegate.logins_of_account(account, 9).await.unwrap(), Some(vec![login]));
    assert!(delegate.end_every_login().await.unwrap());
    assert_eq!(delegate.logins_of_account(account, 9).await.unwrap(), Some(Vec::new()));

    let email = Email::parse_name("eve").unwrap();
    let network = Network::from(IpAddr::from([192, 0, 2, 9]));
    let attempt = Attempt { email: email.clone(), network };
    delegate.record_failure(&attempt, false, now).await.unwrap();
    assert_eq!(delegate.failing_networks(&email, 9).await.unwrap(), [network]);

    let origin = Origin { actor: "cli".into(), address: None, request_id: None };
    let kind = EventKind::TOOL_CALLED;
    let event = Event { at: now, kind, origin, email: Some(email), detail: String::new() };
    delegate.record(&event).await.unwrap();
    let mut search = EventSearch::default();
    search.email = event.email.clone();
    search.kind = Some(event.kind.clone());
    search.since = now;
    search.until = Timestamp::from_seconds(1_900_000_001);
    search.before = i64::MAX;
    search.limit = 1;
    assert_eq!(delegate.search(&search).await.unwrap()[0].1, event);
}

/// Checks the values that the ports handle. The audit trail stores the names of the kinds.
pub fn check_values() {
    for (kind, name) in [
        (EventKind::REFRESHED_ELSEWHERE, "refreshed_elsewhere"),
        (EventKind::PASSWORD_CHECK_FAILED, "password_check_failed"),
        (EventKind::API_KEY_CREATED, "api_key_created"),
        (EventKind::API_KEY_REVOKED, "api_key_revoked"),
        (EventKind::TOTP_BEGUN, "totp_begun"),
        (EventKind::TOTP_ENABLED, "totp_enabled"),
        (EventKind::TOTP_DISABLED, "totp_disabled"),
        (EventKind::TOTP_RESET, "totp_reset"),
        (EventKind::TOTP_SEALED, "totp_sealed"),
        (EventKind::CODE_FAILED, "code_failed"),
        (EventKind::RECOVERY_CODE_USED, "recovery_code_used"),
        (EventKind::TOOL_CALLED, "tool_called"),
        (EventKind::DATABASE_BACKED_UP, "database_backed_up"),
        (EventKind::DATABASE_COPIED, "database_copied"),
    ] {
        assert_eq!(kind.as_str(), name);
    }

    assert!(Email::parse_name("eve").unwrap().is_plain());
    assert_eq!(Email::parse_name("a@"), Err(InvalidName::Email(InvalidEmail::Malformed)));
    assert_eq!(Email::parse_name("two words"), Err(InvalidName::Plain));
    assert!(Email::parse_name(Email::stand_in(Digest([0; 32])).as_str()).is_err());
    let roles = Roles::parse(["ROLE_ADMIN", "ROLE_CLERK"]).unwrap();
    let kept = roles.retaining(|role: &Role| role.to_string() == "ROLE_CLERK");
    assert_eq!(Vec::from_iter(kept.names()), ["ROLE_CLERK", "ROLE_USER"]);
    assert_eq!(Reversed.scheme_of(&PasswordHash::unset()), None);
    assert_eq!(SystemTime::from(Timestamp::from_millis(0)), SystemTime::UNIX_EPOCH);
}

#[expect(dead_code, reason = "it only has to compile")]
async fn the_rest(running: Running, guard: Guard, pool: AnyPool, error: AccountError) -> Fault {
    fn is_shared<T: Send + Sync + 'static>() {}
    fn is_cloned<T: Clone>() {}
    fn is_error<T: Error>() {}
    fn is_value<T: Clone + Debug + Eq>() {}
    fn is_number<T: Copy + Default + Display + Ord + Hash>() {}
    fn writes_to<Pool: BeginWrite<Database = Driver>, Driver>() {}
    is_shared::<(Accounts, AccountError, NativePool, Secret, Shutdown, Startup, SetUpError)>();
    is_shared::<(TestServer, TestCaller, TestFault, RunningServer)>();
    is_cloned::<(Accounts, NativePool, Resources, Secret, Shutdown, EventSearch)>();
    is_error::<AccountError>();
    is_error::<InvalidName>();
    is_value::<(AccountSummary, HashScheme, InvalidName, WriteCondition, Decimal)>();
    is_number::<Decimal>();
    writes_to::<SqlitePool, sqlx::Sqlite>();
    writes_to::<PgPool, sqlx::Postgres>();

    let _: RunningServer = running;
    let (WriteCondition::None | WriteCondition::AnAdministratorRemains) = guard;
    let _: sqlx::Result<sqlx::Transaction<'static, sqlx::Any>> = pool.begin_write().await;
    let _: InvalidName = InvalidEmail::TooLong.into();
    let _: Result<Decimal, rust_decimal::Error> = "".parse();
    let HashScheme { name, is_weak } = Reversed.scheme_of(&PasswordHash::unset()).unwrap();
    let _: (&'static str, bool) = (name, is_weak);
    error.into_fault().into_fault().code(String::new())
}

/// Returns the kit's addresses and a caller's token, for a client of the test's own.
pub async fn addresses_and_token(server: &TestServer) -> (&str, &str, String) {
    (server.url(), server.metrics_url(), server.caller(&[]).await.token().to_owned())
}

/// Stops the kit's server.
pub async fn stop(server: TestServer) {
    server.stop().await;
}
