//! Checks a person's password by binding as that person.

use axle_domain::Password;
use axle_domain::ports::{BindOutcome, StoreError};
use ldap3::LdapResult;
use ldap3::asn1::parse_tag;
use ldap3::controls::RawControl;

use crate::search::describe_result;
use crate::servers::{Servers, describe};

pub(crate) const INVALID_CREDENTIALS: u32 = 49;

/// With these result codes, a server declines before it looks at the password:
/// `strongerAuthRequired`, `confidentialityRequired`, `busy` and `unavailable`.
const DECLINED: [u32; 4] = [8, 13, 51, 52];

/// The control of draft-behera-ldap-password-policy.
const PASSWORD_POLICY: &str = "1.3.6.1.4.1.42.2.27.8.5.1";

const EXPIRED: &str = "expired password";
const MUST_BE_CHANGED: &str = "the password must be changed";

/// Active Directory puts one of these codes into the text of a refusal.
const WINDOWS_REASONS: [(&str, &str); 7] = [
    ("data 530", "outside the logon hours"),
    ("data 531", "not allowed from this workstation"),
    ("data 532", EXPIRED),
    ("data 533", "disabled in the directory"),
    ("data 701", "expired in the directory"),
    ("data 773", MUST_BE_CHANGED),
    ("data 775", "locked in the directory"),
];

/// Binds on a connection of its own, because some servers keep the earlier identity after a failed
/// bind. A [`Password`] is never empty, so this is never an anonymous bind.
pub(crate) async fn as_user(servers: &Servers, dn: String, password: Password) -> BindOutcome {
    let (index, mut ldap) = match servers.connect_to_any().await {
        Ok(connected) => connected,
        Err(problem) => return BindOutcome::NotChecked(StoreError::new(problem)),
    };
    let bind = async move {
        let policy = RawControl { ctype: PASSWORD_POLICY.to_owned(), crit: false, val: None };
        ldap.with_controls(policy)
            .simple_bind(&dn, password.expose())
            .await
            .map_err(|error| describe(&error))
    };
    let outcome = match servers.isolated(bind).await {
        Ok(result) => interpret(&result),
        Err(problem) => {
            BindOutcome::Unknown(StoreError::new(format!("a user's bind failed: {problem}")))
        }
    };
    if matches!(outcome, BindOutcome::NotChecked(_) | BindOutcome::Unknown(_)) {
        servers.demote(index);
    }
    outcome
}

fn interpret(result: &LdapResult) -> BindOutcome {
    let failure =
        || StoreError::new(format!("a user's bind failed with {}", describe_result(result)));
    match (result.rc, policy_error(result)) {
        // OpenLDAP accepts a password that must be changed, and says so only in the control.
        (0 | INVALID_CREDENTIALS, Some(reason)) => refusal(reason),
        (0, None) => BindOutcome::Accepted,
        (INVALID_CREDENTIALS, None) => {
            let known = WINDOWS_REASONS.iter().find(|(code, _)| result.text.contains(code));
            refusal(known.map_or("wrong password", |(_, reason)| reason))
        }
        (code, _) if DECLINED.contains(&code) => BindOutcome::NotChecked(failure()),
        _ => BindOutcome::Unknown(failure()),
    }
}

fn refusal(reason: &'static str) -> BindOutcome {
    match reason {
        // A directory gives these reasons only for the right password.
        EXPIRED | MUST_BE_CHANGED => BindOutcome::PasswordOutdated(reason),
        _ => BindOutcome::Refused(reason),
    }
}

/// Reads the member `error [1]` of the password policy control.
fn policy_error(result: &LdapResult) -> Option<&'static str> {
    let control = result.ctrls.iter().find(|control| control.1.ctype == PASSWORD_POLICY)?;
    let members =
        parse_tag(control.1.val.as_ref()?).ok().and_then(|(_, tag)| tag.expect_constructed());
    let Some(members) = members else { return Some("the password policy's answer is malformed") };
    let error = members.into_iter().find(|member| member.id == 1)?;
    Some(match error.expect_primitive().as_deref() {
        Some([0]) => EXPIRED,
        Some([1]) => "locked in the directory",
        Some([2]) => MUST_BE_CHANGED,
        _ => "refused by the password policy",
    })
}
