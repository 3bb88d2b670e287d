//! Writes a value as compact, strict JSON.

use axle_domain::ports::OutputEncoder;

use crate::Value;
use crate::scalar::{is_json_number, to_boolean};

/// Every string, members' names included, passes through `encoder` once, if there is one.
/// Numbers keep their digits, and a bare word that is no boolean becomes a string.
pub fn write(value: &Value<'_>, encoder: Option<&dyn OutputEncoder>) -> Vec<u8> {
    let mut writer = Writer { out: Vec::with_capacity(256), encoder };
    writer.value(value);
    writer.out
}

struct Writer<'a> {
    out: Vec<u8>,
    encoder: Option<&'a dyn OutputEncoder>,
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
                writer.string(name);
                writer.out.push(b':');
                writer.value(value);
            }),
        }
    }

    fn list<T>(&mut self, [open, close]: [u8; 2], items: &[T], write: impl Fn(&mut Self, &T)) {
        self.out.push(open);
        for (position, item) in items.iter().enumerate() {
            if position > 0 {
                self.out.push(b',');
            }
            write(self, item);
        }
        self.out.push(close);
    }

    fn string(&mut self, text: &str) {
        let text = self.encoder.map_or(text.into(), |encoder| encoder.encode(text));
        // Writing a string to a vector cannot fail.
        let _infallible = serde_json::to_writer(&mut self.out, &text);
    }
}
