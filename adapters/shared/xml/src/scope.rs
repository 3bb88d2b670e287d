//! Qualified names, and the namespace declarations that resolve them.

use std::fmt;
use std::rc::Rc;

/// The namespace of the prefix `xml`, which needs no declaration.
pub const XML_NAMESPACE: &str = "http://www.w3.org/XML/1998/namespace";

/// A name in a namespace. An unqualified name has an empty namespace.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct QName {
    pub namespace: String,
    pub local: String,
}

/// The namespace declarations that are in force at one element. Cloning a scope is cheap.
#[derive(Clone, Default)]
pub struct Scope(Option<Rc<Declaration>>);

struct Declaration {
    prefix: String,
    namespace: String,
    outer: Scope,
    count: usize,
}

impl QName {
    pub fn new(namespace: &str, local: &str) -> Self {
        Self { namespace: namespace.to_owned(), local: local.to_owned() }
    }
}

/// Writes `{namespace}local`, or `local` alone for an unqualified name.
impl fmt::Display for QName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.namespace.is_empty() {
            write!(f, "{{{}}}", self.namespace)?;
        }
        f.write_str(&self.local)
    }
}

impl Scope {
    /// Returns the namespace of a prefix. The empty prefix stands for the default namespace.
    pub fn namespace(&self, prefix: &str) -> Option<&str> {
        let mut scope = self;
        while let Some(declaration) = &scope.0 {
            // Prefixes are short, so a plain loop is quicker than the `memcmp` that `==` calls.
            if declaration.prefix.bytes().eq(prefix.bytes()) {
                return Some(&declaration.namespace);
            }
            scope = &declaration.outer;
        }
        match prefix {
            "" => Some(""),
            "xml" => Some(XML_NAMESPACE),
            _ => None,
        }
    }

    /// Resolves a name such as `xs:string`. Returns `None` if its prefix is not declared.
    pub fn resolve(&self, name: &str) -> Option<QName> {
        let (prefix, local) = split_prefix(name.trim());
        Some(QName::new(self.namespace(prefix)?, local))
    }

    /// Whether some prefix is declared for this namespace.
    pub fn declares(&self, namespace: &str) -> bool {
        let mut declarations =
            std::iter::successors(self.0.as_ref(), |inner| inner.outer.0.as_ref());
        declarations.any(|declaration| declaration.namespace == namespace)
    }

    pub(crate) fn with(&self, prefix: &str, namespace: &str) -> Self {
        Self(Some(Rc::new(Declaration {
            prefix: prefix.to_owned(),
            namespace: namespace.to_owned(),
            outer: self.clone(),
            count: self.count() + 1,
        })))
    }

    /// Returns whether both scopes are clones of one scope.
    pub(crate) fn is_same_as(&self, other: &Self) -> bool {
        self.0.as_ref().map(Rc::as_ptr) == other.0.as_ref().map(Rc::as_ptr)
    }

    pub(crate) fn count(&self) -> usize {
        self.0.as_ref().map_or(0, |declaration| declaration.count)
    }
}

/// Splits a name into its prefix, which may be empty, and its local part.
pub(crate) fn split_prefix(name: &str) -> (&str, &str) {
    // Names are short, so a plain loop is quicker than `split_once`.
    match name.bytes().position(|byte| byte == b':') {
        Some(colon) => (&name[..colon], &name[colon + 1..]),
        None => ("", name),
    }
}
