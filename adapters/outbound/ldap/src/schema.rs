//! The attributes and filters that describe people in a directory.

use ldap3::{ldap_escape, parse_filter};
use uuid::Uuid;

/// The kind of directory, which decides the default schema and how groups are resolved.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    ActiveDirectory,
    OpenLdap,
}

/// How people are found and identified.
pub struct Schema {
    pub kind: Kind,
    /// The filter that every person matches.
    pub user_filter: String,
    /// The attributes in which a typed name is searched.
    pub login_attributes: Vec<String>,
    /// The attribute that names the account.
    pub name_attribute: String,
    /// The attribute that never changes.
    pub id_attribute: String,
}

impl Schema {
    pub fn of(kind: Kind) -> Self {
        let (user_filter, login_attributes, id_attribute) = match kind {
            Kind::ActiveDirectory => (
                "(&(objectCategory=person)(objectClass=user))",
                &["sAMAccountName", "userPrincipalName"][..],
                "objectGUID",
            ),
            Kind::OpenLdap => {
                ("(|(objectClass=person)(objectClass=posixAccount))", &["uid"][..], "entryUUID")
            }
        };
        Self {
            kind,
            user_filter: user_filter.to_owned(),
            name_attribute: login_attributes[0].to_owned(),
            login_attributes: login_attributes.iter().map(|&name| name.to_owned()).collect(),
            id_attribute: id_attribute.to_owned(),
        }
    }

    pub(crate) fn validate(&self) -> Result<(), String> {
        if !self.user_filter.starts_with('(') || parse_filter(&self.user_filter).is_err() {
            return Err(
                "ldap.user_filter must be a filter in brackets, such as (objectClass=person)"
                    .to_owned(),
            );
        }
        let is_name = |name: &&String| {
            !name.is_empty()
                && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
        };
        let mut names =
            self.login_attributes.iter().chain([&self.name_attribute, &self.id_attribute]);
        match names.find(|name| !is_name(name)) {
            Some(name) => Err(format!("{name:?} in [ldap] is not the name of an attribute")),
            None => Ok(()),
        }
    }

    /// Returns whether the id is one of Active Directory's GUIDs, which are 16 raw bytes.
    pub(crate) fn has_binary_id(&self) -> bool {
        self.id_attribute.eq_ignore_ascii_case("objectGUID")
    }

    pub(crate) fn filter_by_name(&self, name: &str) -> String {
        let any: String =
            self.login_attributes.iter().map(|attribute| equals(attribute, name)).collect();
        format!("(&{}(|{any}))", self.user_filter)
    }

    pub(crate) fn filter_by_id(&self, id: &str) -> String {
        let condition = match Uuid::parse_str(id) {
            Ok(guid) if self.has_binary_id() => {
                let escaped = guid.to_bytes_le().map(|byte| format!("\\{byte:02x}")).concat();
                format!("({}={escaped})", self.id_attribute)
            }
            _ => equals(&self.id_attribute, id),
        };
        format!("(&{}{condition})", self.user_filter)
    }
}

/// Returns a filter in which the value is only text.
pub(crate) fn equals(attribute: &str, value: &str) -> String {
    format!("({attribute}={})", ldap_escape(value))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_stays_text_and_a_guid_is_in_microsofts_byte_order() {
        let by_name = Schema::of(Kind::OpenLdap).filter_by_name("a*)(uid=\\");
        assert!(by_name.ends_with(r"(|(uid=a\2a\29\28uid=\5c)))"), "{by_name}");

        let by_id =
            Schema::of(Kind::ActiveDirectory).filter_by_id("01020304-0506-0708-090a-0b0c0d0e0f10");
        assert!(
            by_id.contains(r"(objectGUID=\04\03\02\01\06\05\08\07\09\0a\0b\0c\0d\0e\0f\10)"),
            "{by_id}"
        );
    }
}
