//! Reads the attributes of an entry.

use axle_domain::Timestamp;
use ldap3::SearchEntry;
use uuid::Uuid;

use crate::Schema;

/// The attributes that say whether an entry is disabled.
pub(crate) const STATE_ATTRIBUTES: [&str; 5] =
    ["userAccountControl", "accountExpires", "pwdAccountLockedTime", "pwdEndTime", "shadowExpire"];

/// The flag ACCOUNTDISABLE in `userAccountControl`.
const ACCOUNT_DISABLED: i64 = 2;

/// The seconds from 1601, when Windows times begin, to 1970.
const WINDOWS_EPOCH_OFFSET: i64 = 11_644_473_600;

/// The value of `pwdAccountLockedTime` that only an administrator can undo.
const LOCKED_PERMANENTLY: &str = "000001010000Z";

pub(crate) struct Entry(pub(crate) SearchEntry);

impl Entry {
    pub(crate) fn dn(&self) -> &str {
        &self.0.dn
    }

    pub(crate) fn texts(&self, attribute: &str) -> impl Iterator<Item = &str> {
        let matching =
            self.0.attrs.iter().filter(move |(name, _)| name.eq_ignore_ascii_case(attribute));
        matching.flat_map(|(_, values)| values).map(String::as_str)
    }

    /// Returns binary values. ldap3 lists one among the texts if its bytes happen to be UTF-8.
    pub(crate) fn bytes(&self, attribute: &str) -> impl Iterator<Item = &[u8]> {
        let matching =
            self.0.bin_attrs.iter().filter(move |(name, _)| name.eq_ignore_ascii_case(attribute));
        let binary = matching.flat_map(|(_, values)| values).map(Vec::as_slice);
        binary.chain(self.texts(attribute).map(str::as_bytes))
    }

    pub(crate) fn id(&self, schema: &Schema) -> Option<String> {
        if schema.has_binary_id() {
            let bytes = self.bytes(&schema.id_attribute).next()?;
            return Uuid::from_slice_le(bytes).ok().map(|guid| guid.to_string());
        }
        self.texts(&schema.id_attribute).min().map(str::to_owned)
    }

    /// Returns why the entry is disabled, if it is. A lockout after wrong passwords does not count,
    /// because anyone could then end someone else's logins.
    pub(crate) fn disabled_because(&self, now: Timestamp) -> Option<&'static str> {
        let seconds = now.seconds();
        let number = |attribute| self.texts(attribute).next()?.parse::<i64>().ok();
        let is_disabled = number("userAccountControl")
            .is_some_and(|flags| flags & ACCOUNT_DISABLED != 0)
            || self.texts("pwdAccountLockedTime").any(|time| time == LOCKED_PERMANENTLY);
        // `accountExpires` counts steps of 100 ns, and `shadowExpire` counts days.
        let has_expired = number("accountExpires")
            .is_some_and(|steps| steps > 0 && steps / 10_000_000 - WINDOWS_EPOCH_OFFSET <= seconds)
            || number("shadowExpire").is_some_and(|day| day > 0 && day <= seconds / 86_400)
            || self.texts("pwdEndTime").any(|time| *time <= *generalized_time(now));
        if is_disabled {
            Some("disabled in the directory")
        } else {
            has_expired.then_some("expired in the directory")
        }
    }
}

/// Writes a time as LDAP does, such as `20260101120000Z`. Such texts sort in the order of time.
fn generalized_time(time: Timestamp) -> String {
    humantime::format_rfc3339_seconds(time.into()).to_string().replace(['-', ':', 'T'], "")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Kind;

    #[test]
    fn a_guid_is_the_same_whether_ldap3_lists_it_as_text_or_as_bytes() {
        let (name, guid) = ("objectGUID".to_owned(), "0123456789abcd\u{e9}");
        let empty = SearchEntry { dn: String::new(), attrs: [].into(), bin_attrs: [].into() };
        let text =
            SearchEntry { attrs: [(name.clone(), vec![guid.into()])].into(), ..empty.clone() };
        let binary = SearchEntry { bin_attrs: [(name, vec![guid.into()])].into(), ..empty };

        for entry in [text, binary] {
            let id = Entry(entry).id(&Schema::of(Kind::ActiveDirectory));
            assert_eq!(id.as_deref(), Some("33323130-3534-3736-3839-61626364c3a9"));
        }
    }
}
