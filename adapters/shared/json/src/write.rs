//! Writes a value as compact, strict JSON.

use std::sync::LazyLock;

use axle_domain::ports::OutputEncoder;
use serde_json::{Map, Value as Json};

use crate::escape::write_string;
use crate::scalar::{is_json_number, to_boolean};
use crate::tokens::is_plain;
use crate::{Envelope, Value};

/// Whether serde_json's maps iterate in sorted order. They do unless a crate in the program turns
/// on its `preserve_order` feature.
static MAPS_ARE_SORTED: LazyLock<bool> = LazyLock::new(|| {
    Map::from_iter(["b", "a"].map(|name| (name.to_owned(), Json::Null))).keys().is_sorted()
});

/// Writes a value. If there is an `encoder`, every string passes through it once, including
/// members' names. Numbers keep their digits, and any other bare word that is not a boolean becomes
/// a string.
pub fn write(value: &Value<'_>, encoder: Option<&dyn OutputEncoder>) -> Vec<u8> {
    let mut writer = Writer { out: Vec::with_capacity(256), encoder, copies_plain: false };
    writer.value(value);
    writer.out
}

/// Writes a request as `{"operation":PAYLOAD}`, without encoding its strings.
pub fn write_envelope(envelope: &Envelope<'_>) -> Vec<u8> {
    let mut writer = Writer { out: Vec::with_capacity(256), encoder: None, copies_plain: false };
    writer.out.push(b'{');
    writer.name(&envelope.operation);
    writer.value(&envelope.payload);
    writer.out.push(b'}');
    writer.out
}

/// Writes an object of these members, in this order. Their values are written as Axis2 would:
/// members sorted by name, and null members left out.
pub fn write_reply(members: &[(&str, Json)], encoder: &dyn OutputEncoder) -> Vec<u8> {
    let copies_plain = encoder.keeps_plain_text();
    let mut writer = Writer { out: Vec::with_capacity(256), encoder: Some(encoder), copies_plain };
    writer.list(
        *b"{}",
        members.iter().filter(|(_, value)| !value.is_null()),
        |writer, (name, value)| {
            writer.name(name);
            writer.reply(value);
        },
    );
    writer.out
}

struct Writer<'a> {
    out: Vec<u8>,
    encoder: Option<&'a dyn OutputEncoder>,
    /// Whether plain strings are copied to the output without calling the encoder.
    copies_plain: bool,
}

impl Writer<'_> {
    fn value(&mut self, value: &Value<'_>) {
        match value {
            Value::Null => self.out.extend(b"null"),
            Value::Bare(text) if is_json_number(text) => self.out.extend(text.as_bytes()),
            Value::Bare(text) if let Some(flag) = to_boolean(text) => {
                self.out.extend(if flag { &b"true"[..] } else { b"false" });
            }
            Value::Bare(text) | Value::Quoted(text) => self.string(text),
            Value::Array(items) => self.list(*b"[]", items, Self::value),
            Value::Object(members) => self.list(*b"{}", members, |writer, (name, value)| {
                writer.name(name);
                writer.value(value);
            }),
        }
    }

    fn reply(&mut self, value: &Json) {
        match value {
            Json::String(text) => self.string(text),
            Json::Array(items) => self.list(*b"[]", items, Self::reply),
            Json::Object(members) => {
                let present = members.iter().filter(|(_, value)| !value.is_null());
                let member = |writer: &mut Self, (name, value): (&String, &Json)| {
                    writer.name(name);
                    writer.reply(value);
                };
                if *MAPS_ARE_SORTED {
                    return self.list(*b"{}", present, member);
                }
                let mut present: Vec<_> = present.collect();
                present.sort_unstable_by_key(|(name, _)| *name);
                self.list(*b"{}", present, member);
            }
            // Writing to a vector cannot fail.
            scalar => drop(serde_json::to_writer(&mut self.out, scalar)),
        }
    }

    fn name(&mut self, name: &str) {
        self.string(name);
        self.out.push(b':');
    }

    fn list<T>(
        &mut self,
        [open, close]: [u8; 2],
        items: impl IntoIterator<Item = T>,
        write: impl Fn(&mut Self, T),
    ) {
        self.out.push(open);
        for (position, item) in items.into_iter().enumerate() {
            if position > 0 {
                self.out.push(b',');
            }
            write(self, item);
        }
        self.out.push(close);
    }

    fn string(&mut self, text: &str) {
        if self.copies_plain && is_plain(text) {
            self.out.push(b'"');
            self.out.extend_from_slice(text.as_bytes());
            self.out.push(b'"');
            return;
        }
        let encoded = self.encoder.map_or(text.into(), |encoder| encoder.encode(text));
        write_string(&encoded, &mut self.out);
    }
}
