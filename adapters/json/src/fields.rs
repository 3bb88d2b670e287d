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

/// What is kept of one value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Keep {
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

    pub(crate) fn member(&self, of: Keep, name: &str) -> Keep {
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
