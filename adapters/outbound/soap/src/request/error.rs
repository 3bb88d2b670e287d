//! Why a request is refused before anything is sent.

use std::fmt;

use crate::model::Complex;

/// A caller's own text is quoted only up to this many characters.
const MAX_QUOTED_CHARS: usize = 100;
/// A message lists at most this many names or values.
const MAX_LISTED: usize = 30;

/// What is wrong with a request, and in which member.
#[derive(Debug)]
pub struct RequestError {
    pub status: u16,
    /// The path of the member, such as `.stops[2].name`, or nothing for the request as a whole.
    path: String,
    text: String,
}

impl RequestError {
    /// Makes a 400, for a request with the wrong structure or types.
    pub(super) fn malformed(text: impl Into<String>) -> Self {
        Self { status: 400, path: String::new(), text: text.into() }
    }

    /// Makes a 422, for a value of the right type that the schema does not allow.
    pub(super) fn invalid(text: impl Into<String>) -> Self {
        Self { status: 422, ..Self::malformed(text) }
    }

    pub(super) fn too_large() -> Self {
        Self { status: 413, ..Self::malformed("the request would be too large as XML") }
    }

    pub(super) fn unknown_member(name: &str, complex: &Complex) -> Self {
        let text = if complex.members.is_empty() {
            "there is no such member; none is expected".to_owned()
        } else {
            let labels = list(complex.members.iter().map(|member| &*member.label));
            format!("there is no such member; expected one of: {labels}")
        };
        Self::malformed(text).in_member(name)
    }

    /// Puts a member's name at the front of the path.
    pub(super) fn in_member(mut self, name: &str) -> Self {
        let name: String = name.chars().take(MAX_QUOTED_CHARS).collect();
        self.path = format!(".{name}{}", self.path);
        self
    }

    /// Puts an array index at the front of the path.
    pub(super) fn in_item(mut self, index: usize) -> Self {
        self.path = format!("[{index}]{}", self.path);
        self
    }
}

impl fmt::Display for RequestError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.path.strip_prefix('.') {
            Some(path) => write!(f, "{path}: {}", self.text),
            None => f.write_str(&self.text),
        }
    }
}

/// Joins names with commas, and cuts a long list short.
pub(super) fn list<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    let mut names: Vec<_> = names.into_iter().take(MAX_LISTED + 1).collect();
    if let Some(last) = names.get_mut(MAX_LISTED) {
        *last = "…";
    }
    names.join(", ")
}
