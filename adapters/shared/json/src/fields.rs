//! Which members of a reply a client wants.

use std::collections::BTreeMap;

/// Paths such as `data.id`, inside `response`.
#[derive(Clone, Debug)]
pub struct Fields(Vec<Node>);

#[derive(Clone, Debug, Default)]
struct Node {
    /// Some path ends here, so all below is kept.
    is_whole: bool,
    members: BTreeMap<String, usize>,
}

/// Follows a document, and says which of its tokens to write. It writes the commas itself.
pub(crate) struct Selection {
    fields: Fields,
    open: Vec<Open>,
    /// Of the value that comes next.
    keep: Keep,
}

struct Open {
    is_array: bool,
    keep: Keep,
    has_written: bool,
}

/// What is kept of one value.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Keep {
    All,
    Nothing,
    /// Of the document itself: all, but for what `response` is spared.
    Envelope,
    Listed(usize),
}

impl Fields {
    /// Reads paths with commas between. `None` if there are none.
    pub fn parse(list: &str) -> Option<Self> {
        let mut nodes = vec![Node::default()];
        for path in list.split(',').map(str::trim).filter(|path| !path.is_empty()) {
            let end = path.split('.').fold(0, |at: usize, name| {
                let new = nodes.len();
                let next = *nodes[at].members.entry(name.to_owned()).or_insert(new);
                nodes.extend((next == new).then(Node::default));
                next
            });
            nodes[end].is_whole = true;
        }
        (nodes.len() > 1).then_some(Self(nodes))
    }

    fn member(&self, of: Keep, name: &str) -> Keep {
        match of {
            Keep::Envelope if name == "response" => Keep::Listed(0),
            Keep::Envelope | Keep::All => Keep::All,
            Keep::Nothing => Keep::Nothing,
            Keep::Listed(at) => match self.0[at].members.get(name) {
                Some(&next) if self.0[next].is_whole => Keep::All,
                Some(&next) => Keep::Listed(next),
                None => Keep::Nothing,
            },
        }
    }
}

impl Selection {
    pub(crate) fn new(fields: Fields) -> Self {
        Self { fields, open: Vec::new(), keep: Keep::Envelope }
    }

    pub(crate) fn keeps_name(&mut self, name: &str, out: &mut Vec<u8>) -> bool {
        let Some(object) = self.open.last_mut() else { return true };
        self.keep = self.fields.member(object.keep, name);
        object.admit(self.keep, out)
    }

    pub(crate) fn keeps_value(&mut self, out: &mut Vec<u8>) -> bool {
        match self.open.last_mut() {
            Some(array) if array.is_array => {
                self.keep = array.keep;
                array.admit(self.keep, out)
            }
            _ => self.keep != Keep::Nothing,
        }
    }

    pub(crate) fn keeps_mark(&mut self, mark: u8, out: &mut Vec<u8>) -> bool {
        match mark {
            b'{' | b'[' => {
                let (is_kept, is_array) = (self.keeps_value(out), mark == b'[');
                let is_bare_list = is_array && self.keep == Keep::Envelope;
                let keep = if is_bare_list { Keep::All } else { self.keep };
                self.open.push(Open { is_array, keep, has_written: false });
                is_kept
            }
            b'}' | b']' => self.open.pop().is_some_and(|open| open.keep != Keep::Nothing),
            b':' => self.keep != Keep::Nothing,
            _ => false,
        }
    }
}

impl Open {
    /// Returns whether a member or an item is kept, and sets it off from the one before.
    fn admit(&mut self, keep: Keep, out: &mut Vec<u8>) -> bool {
        if keep != Keep::Nothing && std::mem::replace(&mut self.has_written, true) {
            out.push(b',');
        }
        keep != Keep::Nothing
    }
}
