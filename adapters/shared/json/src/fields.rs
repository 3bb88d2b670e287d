//! Filters a reply down to the members that the client asked for.

use std::ops::Range;

/// The step of a path that matches every member.
const WILDCARD: &str = "*";

/// The paths to keep inside `response`, such as `data.id` or `data.*`.
#[derive(Clone, Debug)]
pub struct Fields {
    /// The paths as a trie, whose root is node 0.
    nodes: Vec<Node>,
    applies_without_envelope: bool,
    keeps_whole_array: bool,
}

#[derive(Clone, Debug, Default)]
struct Node {
    /// Whether a path ends at this node, in which case everything below it is kept.
    is_path_end: bool,
    /// The index of the child node for each member name, sorted as [`Node::position`] expects.
    members: Vec<(Vec<u8>, usize)>,
    /// The index of the child node that matches every member.
    wildcard: Option<usize>,
    /// The [`length_bit`] of every name that has a child node.
    name_lengths: u64,
}

/// Tracks the position in a streamed document, and decides which tokens are written. It writes the
/// commas itself, because dropping a member changes where they belong.
pub(crate) struct Selection {
    fields: Fields,
    stack: Vec<Container>,
    /// The trie nodes that match each open container and the next value, outermost first. With
    /// wildcards, one value can match several nodes.
    matches: Vec<usize>,
    /// How much of the next value is kept.
    keep: Keep,
}

/// An array or an object whose closing bracket has not been read yet.
struct Container {
    is_array: bool,
    keep: Keep,
    has_written: bool,
    /// The [`length_bit`] of every name that may be kept. Most dropped members need no other test.
    name_lengths: u64,
}

/// How much of a value is kept.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Keep {
    All,
    Nothing,
    /// The value is the top-level document. Its `response` member is filtered, and its other
    /// members are kept unless [`Fields::also_without_envelope`] was called.
    Envelope,
    /// Only the members that the trie nodes in this range of [`Selection::matches`] list are kept.
    Listed {
        start: usize,
        end: usize,
    },
}

/// Keeps the members that the root of the trie lists.
const AT_ROOT: Keep = Keep::Listed { start: 0, end: 1 };

impl Fields {
    /// Parses a comma-separated list of paths. Returns `None` if the list is empty.
    pub fn parse(list: &str) -> Option<Self> {
        let mut nodes = vec![Node::default()];
        for path in list.split(',').map(str::trim).filter(|path| !path.is_empty()) {
            let mut index = 0;
            for name in path.split('.') {
                let new_index = nodes.len();
                index = nodes[index].child_or_insert(name, new_index);
                if index == new_index {
                    nodes.push(Node::default());
                }
            }
            nodes[index].is_path_end = true;
        }
        let fields = Self { nodes, applies_without_envelope: false, keeps_whole_array: false };
        (fields.nodes.len() > 1).then_some(fields)
    }

    /// Also applies the paths to a top-level array, and to the top-level members beside `response`.
    #[must_use]
    pub fn also_without_envelope(self) -> Self {
        Self { applies_without_envelope: true, ..self }
    }

    /// Sets whether a reply that is an array is kept whole, whatever the paths are.
    #[must_use]
    pub fn keeping_whole_array(self, keeps_whole_array: bool) -> Self {
        Self { keeps_whole_array, ..self }
    }
}

impl Node {
    /// Returns the index of the child node for a step of a path, which is `new` if it had none.
    fn child_or_insert(&mut self, step: &str, new: usize) -> usize {
        if step == WILDCARD {
            self.name_lengths = u64::MAX;
            return *self.wildcard.get_or_insert(new);
        }
        self.name_lengths |= length_bit(step.as_bytes());
        match self.position(step.as_bytes()) {
            Ok(position) => self.members[position].1,
            Err(position) => {
                self.members.insert(position, (step.into(), new));
                new
            }
        }
    }

    /// Returns the index of the child node that names this member.
    #[inline]
    fn named_child(&self, name: &[u8]) -> Option<usize> {
        self.position(name).ok().map(|position| self.members[position].1)
    }

    /// Searches by length first, which settles most comparisons without reading the names.
    #[inline]
    fn position(&self, name: &[u8]) -> Result<usize, usize> {
        self.members.binary_search_by(|(listed, _)| {
            listed.len().cmp(&name.len()).then_with(|| listed[..].cmp(name))
        })
    }
}

impl Selection {
    pub(crate) fn new(fields: Fields) -> Self {
        Self { fields, stack: Vec::new(), matches: vec![0], keep: Keep::Envelope }
    }

    #[inline(always)]
    pub(crate) fn keeps_name(&mut self, name: &[u8], out: &mut Vec<u8>) -> bool {
        if self.stack.last().is_some_and(|object| object.name_lengths & length_bit(name) == 0) {
            self.keep = Keep::Nothing;
            return false;
        }
        self.look_up_name(name, out)
    }

    fn look_up_name(&mut self, name: &[u8], out: &mut Vec<u8>) -> bool {
        let Some(object) = self.stack.last_mut() else { return true };
        // The rest of a fault is not filtered.
        if object.keep == Keep::Envelope && name == b"Fault" {
            object.keep = Keep::All;
        }
        self.keep = match object.keep {
            Keep::Envelope if name == b"response" => AT_ROOT,
            Keep::Envelope if self.fields.applies_without_envelope => self.match_member(0..1, name),
            Keep::Envelope | Keep::All => Keep::All,
            Keep::Nothing => Keep::Nothing,
            Keep::Listed { start, end } => self.match_member(start..end, name),
        };
        self.stack.last_mut().is_some_and(|object| object.begin_element(self.keep, out))
    }

    /// Finds the nodes that match a member, given the range of the nodes that match its object.
    #[inline]
    fn match_member(&mut self, object: Range<usize>, name: &[u8]) -> Keep {
        let nodes = &self.fields.nodes;
        let start = object.end;
        self.matches.truncate(start);
        for position in object {
            let parent = &nodes[self.matches[position]];
            self.matches.extend(parent.named_child(name));
            self.matches.extend(parent.wildcard);
        }
        let found = &self.matches[start..];
        if found.is_empty() {
            Keep::Nothing
        } else if found.iter().any(|&index| nodes[index].is_path_end) {
            Keep::All
        } else {
            Keep::Listed { start, end: self.matches.len() }
        }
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
                let keep = if is_array { self.keep_of_items() } else { self.keep };
                let name_lengths = self.name_lengths(keep);
                self.stack.push(Container { is_array, keep, has_written: false, name_lengths });
                is_kept
            }
            b'}' | b']' => {
                self.stack.pop().is_some_and(|container| container.keep != Keep::Nothing)
            }
            b':' => self.keep != Keep::Nothing,
            _ => false,
        }
    }

    /// Returns how much of each item is kept, if the next value is an array.
    fn keep_of_items(&self) -> Keep {
        match self.keep {
            Keep::Envelope | AT_ROOT if self.fields.keeps_whole_array => Keep::All,
            Keep::Envelope if self.fields.applies_without_envelope => AT_ROOT,
            Keep::Envelope => Keep::All,
            keep => keep,
        }
    }

    fn name_lengths(&self, keep: Keep) -> u64 {
        match keep {
            Keep::All | Keep::Envelope => u64::MAX,
            Keep::Nothing => 0,
            Keep::Listed { start, end } => {
                let nodes = self.matches[start..end].iter().map(|&index| &self.fields.nodes[index]);
                nodes.fold(0, |lengths, node| lengths | node.name_lengths)
            }
        }
    }
}

/// Returns a bit that stands for the length of a name. Lengths that differ by 64 share a bit.
#[inline(always)]
fn length_bit(name: &[u8]) -> u64 {
    1 << (name.len() % 64)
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
