//! The contracts of the ports for keys, login throttling and the audit trail.

use std::net::IpAddr;
use std::num::NonZeroU32;
use std::time::Duration;

use axle_domain::ports::{AuditQuery, AuditTrail, KeyRepository, ThrottleRepository};
use axle_domain::{
    Attempt, Event, EventKind, Key, KeyId, KeyState, Limit, Limits, Origin, Standing,
};
use futures_util::future::join;
use secrecy::ExposeSecret;
use uuid::Uuid;

use crate::{at, email};

/// Checks a [`KeyRepository`].
pub async fn key_repository(keys: &dyn KeyRepository) {
    let key = |id: &str, seconds| Key {
        id: KeyId(id.into()),
        material: "old".into(),
        created_at: at(seconds),
        state: KeyState::Active,
    };
    let (one, other) = join(keys.insert_first(&key("a", 1)), keys.insert_first(&key("b", 1))).await;
    assert_ne!(one.unwrap(), other.unwrap(), "of two first keys, exactly one is stored");

    keys.rotate(&key("0", 2)).await.unwrap();
    keys.replace_material(&Key { material: "new".into(), ..key("0", 2) }).await.unwrap();
    let stored = keys.list().await.unwrap();
    let summary =
        Vec::from_iter(stored.iter().map(|key| (key.state, key.material.expose_secret())));
    assert_eq!(
        summary,
        [(KeyState::Retired(at(2)), "old"), (KeyState::Active, "new")],
        "keys must be listed oldest first"
    );
    assert!(
        !keys.remove_retired(&stored[1].id).await.unwrap(),
        "the active key must not be removed"
    );
    assert!(keys.remove_retired(&stored[0].id).await.unwrap());
    assert_eq!(keys.list().await.unwrap().len(), 1);
}

/// Checks a [`ThrottleRepository`].
pub async fn throttle_repository(throttle: &dyn ThrottleRepository) {
    let attempt = |name, host| Attempt {
        email: email(name),
        network: IpAddr::from([192, 0, 2, host]).into(),
    };
    let two_failures =
        Limit { failures: NonZeroU32::MIN.saturating_add(1), window: Duration::from_secs(60) };
    let limits = Limits {
        account_and_address: two_failures,
        address: two_failures,
        strangers: two_failures,
    };
    let ada = attempt("ada", 1);
    let standing = async || throttle.standing(&ada, &limits).await.unwrap();

    let failures = [
        ("ada", 1, false),
        ("ada", 1, true),
        ("bob", 1, false),
        ("ada", 2, false),
        ("ada", 3, false),
    ];
    for (seconds, (name, host, familiar)) in (1..).zip(failures) {
        throttle.record_failure(&attempt(name, host), familiar, at(seconds)).await.unwrap();
    }
    for _ in 0..2 {
        throttle.mark_familiar(&ada).await.unwrap();
    }
    let [account_and_address, address, strangers] = [1, 2, 4].map(|seconds| Some(at(seconds)));
    let all = Standing { familiar: true, account_and_address, address, strangers };
    assert_eq!(
        standing().await,
        all,
        "each time is that of the second latest failure in its scope"
    );

    throttle.purge(at(2)).await.unwrap();
    assert_eq!(standing().await, Standing { account_and_address: None, ..all });
    throttle.clear_failures(&ada.email).await.unwrap();
    throttle.clear_familiar(&ada.email).await.unwrap();
    assert_eq!(standing().await, Standing::default());
}

/// Checks an [`AuditTrail`].
pub async fn audit_trail(trail: &dyn AuditTrail) {
    let event = |seconds, kind, actor: &str, name| Event {
        at: at(seconds),
        kind,
        origin: Origin {
            actor: actor.into(),
            address: Some([192, 0, 2, 1].into()),
            request_id: Some(Uuid::max()),
        },
        email: Some(email(name)),
        detail: "'é'".into(),
    };
    let events = [
        event(1, EventKind::LOGIN, "cli", "ada"),
        event(2, "a kind to come".to_owned().into(), "ada@example.org", "bob"),
        event(3, EventKind::LOGIN_FAILED, "anonymous", "bob"),
        event(4, EventKind::LOGIN_FAILED, "anonymous", "bob"),
    ];
    for event in &events {
        trail.record(event).await.unwrap();
    }
    let all = AuditQuery { email: None, since: at(0), after: 0, limit: 9 };
    let list = async |query| {
        Vec::from_iter(trail.list(&query).await.unwrap().into_iter().map(|(_, event)| event))
    };
    let second_id = trail.list(&all).await.unwrap()[1].0;

    assert_eq!(list(all.clone()).await, events);
    assert_eq!(
        list(AuditQuery { email: Some(email("ada")), ..all.clone() }).await,
        events[..2],
        "the email must match an event's subject or its actor"
    );
    assert_eq!(list(AuditQuery { since: at(4), ..all.clone() }).await, events[3..]);
    assert_eq!(list(AuditQuery { after: second_id, limit: 1, ..all.clone() }).await, events[2..3]);
    trail.purge(at(2), 1).await.unwrap();
    assert_eq!(
        list(all).await,
        [events[1].clone(), events[3].clone()],
        "a purge must delete old events, and noise events beyond the limit"
    );
}
