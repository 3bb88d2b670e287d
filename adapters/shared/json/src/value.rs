//! A JSON document that keeps the text of its numbers and the order of its members.

use std::borrow::Cow;
use std::collections::HashSet;

/// A value, borrowing from the text that it was read from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Value<'a> {
    Null,
    /// An unquoted value exactly as it was written: a number, a boolean or a word. It stays text
    /// because only the target field's type can tell whether `007` is a number or a password.
    Bare(Cow<'a, str>),
    Quoted(Cow<'a, str>),
    Array(Vec<Value<'a>>),
    Object(Vec<Member<'a>>),
}

/// A name and its value.
pub type Member<'a> = (Cow<'a, str>, Value<'a>);

impl Value<'_> {
    /// Returns the member with this name. If the name is repeated, the last one wins.
    pub fn member(&self, name: &str) -> Option<&Self> {
        let Self::Object(members) = self else { return None };
        members.iter().rfind(|member| member.0 == name).map(|member| &member.1)
    }

    /// Returns the member with this name for changing it. If the name is repeated, the last one wins.
    pub fn member_mut(&mut self, name: &str) -> Option<&mut Self> {
        let Self::Object(members) = self else { return None };
        members.iter_mut().rfind(|member| member.0 == name).map(|member| &mut member.1)
    }

    /// Returns the number of bytes that the value has allocated. Borrowed text is not counted.
    pub fn heap_size(&self) -> usize {
        let owned = |text: &Cow<'_, str>| match text {
            Cow::Borrowed(_) => 0,
            Cow::Owned(text) => text.capacity(),
        };
        match self {
            Self::Null => 0,
            Self::Bare(text) | Self::Quoted(text) => owned(text),
            Self::Array(items) => {
                let inside: usize = items.iter().map(Self::heap_size).sum();
                items.capacity() * size_of::<Self>() + inside
            }
            Self::Object(members) => {
                let inside: usize =
                    members.iter().map(|(name, value)| owned(name) + value.heap_size()).sum();
                members.capacity() * size_of::<Member<'_>>() + inside
            }
        }
    }

    /// Converts a Rust operation's value as [`write_reply`](crate::write_reply) would write it:
    /// members are sorted by name, and null members are left out.
    pub fn from_reply(value: serde_json::Value) -> Self {
        use serde_json::Value as Json;
        match value {
            Json::Null => Self::Null,
            Json::Bool(_) | Json::Number(_) => Self::Bare(value.to_string().into()),
            Json::String(text) => Self::Quoted(text.into()),
            Json::Array(items) => Self::Array(items.into_iter().map(Self::from_reply).collect()),
            Json::Object(mut members) => {
                members.sort_keys();
                let present = members.into_iter().filter(|(_, value)| !value.is_null());
                let convert = |(name, value): (String, _)| (name.into(), Self::from_reply(value));
                Self::Object(present.map(convert).collect())
            }
        }
    }

    /// Returns the text of a bare or quoted value.
    pub fn text(&self) -> Option<&str> {
        match self {
            Self::Bare(text) | Self::Quoted(text) => Some(text),
            _ => None,
        }
    }

    /// Converts the value into one that owns its text.
    pub fn into_owned(self) -> Value<'static> {
        let own = |text: Cow<'_, str>| Cow::Owned(text.into_owned());
        match self {
            Self::Null => Value::Null,
            Self::Bare(text) => Value::Bare(own(text)),
            Self::Quoted(text) => Value::Quoted(own(text)),
            Self::Array(items) => Value::Array(items.into_iter().map(Self::into_owned).collect()),
            Self::Object(members) => Value::Object(
                members.into_iter().map(|(name, value)| (own(name), value.into_owned())).collect(),
            ),
        }
    }

    /// Removes duplicate members at every depth, keeping the last of each name as Axis2 does.
    pub fn drop_repeated_members(&mut self) {
        match self {
            Self::Array(items) => {
                for item in items {
                    item.drop_repeated_members();
                }
            }
            Self::Object(members) => {
                if members.len() > 1 {
                    let mut seen = HashSet::with_capacity(members.len());
                    members.reverse();
                    members.retain(|(name, _)| seen.insert(name.clone()));
                    members.reverse();
                }
                for (_, value) in members {
                    value.drop_repeated_members();
                }
            }
            _ => {}
        }
    }
}
