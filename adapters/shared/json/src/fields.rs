//! Filters a reply down to the members that the client asked for.

use std::collections::BTreeMap;

/// The paths to keep inside `response`, such as `data.id`. They are stored as a trie whose root is
/// node 0.
#[derive(Clone, Debug)]
pub struct Fields(Vec<Node>);

#[derive(Clone, Debug, Default)]
struct Node {
    /// Whether a path ends at this node, in which case everything below it is kept.
    is_path_end: bool,
    /// The index of the child node for each member name.
    members: BTreeMap<String, usize>,
}

/// Tracks the position in a streamed document, and decides which tokens are written. It writes the
/// commas itself, because dropping a member changes where they belong.
pub(crate) struct Selection {
    fields: Fields,
    stack: Vec<Container>,
    /// How much of the next value is kept.
    keep: Keep,
}

/// An array or an object whose closing bracket has not been read yet.
struct Container {
    is_array: bool,
    keep: Keep,
    has_written: bool,
}

/// How much of a value is kept.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Keep {
    All,
    Nothing,
    /// The value is the top-level document. Its `response` member is filtered, and its other
    /// members are kept.
    Envelope,
    /// Only the members that the trie node at this index lists are kept.
    Listed(usize),
}

impl Fields {
    /// Parses a comma-separated list of paths. Returns `None` if the list is empty.
    pub fn parse(list: &str) -> Option<Self> {
        let mut nodes = vec![Node::default()];
        for path in list.split(',').map(str::trim).filter(|path| !path.is_empty()) {
            let mut index = 0;
            for name in path.split('.') {
                let new_index = nodes.len();
                index = *nodes[index].members.entry(name.to_owned()).or_insert(new_index);
                if index == new_index {
                    nodes.push(Node::default());
                }
            }
            nodes[index].is_path_end = true;
        }
        (nodes.len() > 1).then_some(Self(nodes))
    }

    fn member(&self, parent: Keep, name: &str) -> Keep {
        match parent {
            Keep::Envelope if name == "response" => Keep::Listed(0),
            Keep::Envelope | Keep::All => Keep::All,
            Keep::Nothing => Keep::Nothing,
            Keep::Listed(index) => match self.0[index].members.get(name) {
                Some(&next) if self.0[next].is_path_end => Keep::All,
                Some(&next) => Keep::Listed(next),
                None => Keep::Nothing,
            },
        }
    }
}

impl Selection {
    pub(crate) fn new(fields: Fields) -> Self {
        Self { fields, stack: Vec::new(), keep: Keep::Envelope }
    }

    pub(crate) fn keeps_name(&mut self, name: &str, out: &mut Vec<u8>) -> bool {
        let Some(object) = self.stack.last_mut() else { return true };
        self.keep = self.fields.member(object.keep, name);
        object.begin_element(self.keep, out)
    }

    pub(crate) fn keeps_value(&mut self, out: &mut Vec<u8>) -> bool {
        match self.stack.last_mut() {
            Some(array) if array.is_array => {
                self.keep = array.keep;
                array.begin_element(self.keep, out)
            }
            _ => self.keep != Keep::Nothing,
        }
    }

    pub(crate) fn keeps_punctuation(&mut self, punctuation: u8, out: &mut Vec<u8>) -> bool {
        match punctuation {
            b'{' | b'[' => {
                let is_kept = self.keeps_value(out);
                let is_array = punctuation == b'[';
                let is_top_level_array = is_array && self.keep == Keep::Envelope;
                let keep = if is_top_level_array { Keep::All } else { self.keep };
                self.stack.push(Container { is_array, keep, has_written: false });
                is_kept
            }
            b'}' | b']' => {
                self.stack.pop().is_some_and(|container| container.keep != Keep::Nothing)
            }
            b':' => self.keep != Keep::Nothing,
            _ => false,
        }
    }
}

impl Container {
    /// Returns whether a member or an item is kept. If it is kept and is not the first, this writes
    /// the comma before it.
    fn begin_element(&mut self, keep: Keep, out: &mut Vec<u8>) -> bool {
        if keep == Keep::Nothing {
            return false;
        }
        if self.has_written {
            out.push(b',');
        }
        self.has_written = true;
        true
    }
}
