//! Gathers the members of one JSON object, whose elements may arrive in any order.
//!
//! Each value is first written to the end of the output. Once the element has ended, the values
//! are grouped by member and written again as an object.

use std::collections::HashMap;
use std::ops::Range;

use axle_json::write_string;

use crate::model::{Complex, TYPE_LABEL};

const NULL: &[u8] = b"null";

pub(super) struct Object<'m> {
    pub(super) complex: &'m Complex,
    /// Where the first value starts in the output.
    start: usize,
    /// Each value's slot, and its place in the output. A slot is the index of a declared member, or
    /// a higher number for a name that the schema lacks.
    values: Vec<(usize, Range<usize>)>,
    undeclared: HashMap<String, usize>,
}

/// How the members are named and nested.
pub(super) enum Layout<'a> {
    /// The members form one object, with `_type` if a type is given.
    Plain { type_label: Option<&'a str> },
    /// The only declared member is called `response`, and is null if it is absent.
    Response,
}

impl<'m> Object<'m> {
    pub(super) fn new(complex: &'m Complex, out: &[u8]) -> Self {
        let values = Vec::with_capacity(complex.members.len());
        Self { complex, start: out.len(), values, undeclared: HashMap::new() }
    }

    pub(super) fn undeclared_slot(&mut self, name: &str) -> usize {
        let next = self.complex.members.len() + self.undeclared.len();
        *self.undeclared.entry(name.to_owned()).or_insert(next)
    }

    /// Records that everything written since the previous value is a value of this slot.
    pub(super) fn record(&mut self, slot: usize, out: &[u8]) {
        let start = self.values.last().map_or(self.start, |(_, range)| range.end);
        self.values.push((slot, start..out.len()));
    }

    pub(super) fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    /// Replaces the values with `"KEY":VALUE`, for an entry of a map.
    pub(super) fn write_entry(self, out: &mut Vec<u8>) {
        let written = out.split_off(self.start);
        let value_of = |wanted: usize| {
            let found = self.values.iter().find(|(slot, _)| *slot == wanted);
            found.map_or(NULL, |(_, range)| self.value_in(&written, range))
        };
        match value_of(0) {
            key if key.starts_with(b"\"") => out.extend(key),
            key => write_string(&String::from_utf8_lossy(key), out),
        }
        out.push(b':');
        out.extend(value_of(1));
    }

    /// Replaces the values with an object. The declared members come first, in the schema's order.
    pub(super) fn write(mut self, layout: &Layout<'_>, out: &mut Vec<u8>) {
        let written = out.split_off(self.start);
        self.values.sort_by_key(|(slot, _)| *slot);
        let mut groups = self.values.chunk_by(|one, other| one.0 == other.0).peekable();
        let mut items = Vec::new();

        out.push(b'{');
        if let Layout::Plain { type_label: Some(label) } = layout {
            write_name(TYPE_LABEL, out);
            write_string(label, out);
        }
        let is_response = matches!(layout, Layout::Response);
        let undeclared = self.undeclared_labels(is_response);
        for slot in 0..self.complex.members.len() + undeclared.len() {
            let group = groups.next_if(|group| group[0].0 == slot).unwrap_or_default();
            items.clear();
            items.extend(group.iter().map(|(_, range)| self.value_in(&written, range)));
            let member = self.complex.members.get(slot);
            let label = match member {
                Some(_) if is_response => "response",
                Some(member) => &member.label,
                None => &undeclared[slot - self.complex.members.len()],
            };
            let is_array = member.is_some_and(|member| member.is_array());
            // Axis2 sends the value of an overriding getter twice.
            if member.is_some() && !is_array && items.windows(2).all(|pair| pair[0] == pair[1]) {
                items.truncate(1);
            }
            if items == [NULL] {
                items.clear();
            }
            match items[..] {
                [] if !is_array && is_response && member.is_some() => {
                    write_member(label, NULL, out)
                }
                [] if !is_array => {}
                [only] if !is_array => write_member(label, only, out),
                _ => write_array(label, &items, out),
            }
        }
        out.push(b'}');
    }

    fn value_in<'w>(&self, written: &'w [u8], range: &Range<usize>) -> &'w [u8] {
        &written[range.start - self.start..range.end - self.start]
    }

    /// Returns the undeclared names in the order of their slots. A name that already means
    /// something else in this object gets a trailing `_`.
    fn undeclared_labels(&self, is_response: bool) -> Vec<String> {
        let is_reserved = |name: &str| {
            if is_response {
                name == "response" || name == "Fault"
            } else {
                name == TYPE_LABEL || self.complex.position_of(name).is_some()
            }
        };
        let mut labels = vec![String::new(); self.undeclared.len()];
        for (name, slot) in &self.undeclared {
            let mut label = name.clone();
            while is_reserved(&label) || (label != *name && self.undeclared.contains_key(&label)) {
                label.push('_');
            }
            labels[slot - self.complex.members.len()] = label;
        }
        labels
    }
}

/// Writes a comma, unless this is the first member of its object.
pub(super) fn separate(out: &mut Vec<u8>) {
    if out.last() != Some(&b'{') {
        out.push(b',');
    }
}

pub(super) fn write_name(name: &str, out: &mut Vec<u8>) {
    separate(out);
    write_string(name, out);
    out.push(b':');
}

fn write_member(name: &str, value: &[u8], out: &mut Vec<u8>) {
    write_name(name, out);
    out.extend(value);
}

fn write_array(name: &str, items: &[&[u8]], out: &mut Vec<u8>) {
    write_name(name, out);
    out.push(b'[');
    for (index, item) in items.iter().enumerate() {
        if index > 0 {
            out.push(b',');
        }
        out.extend(*item);
    }
    out.push(b']');
}
