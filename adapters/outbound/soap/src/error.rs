//! What can be wrong with a WSDL.

/// Why a WSDL cannot be used at all.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct WsdlError(pub(crate) String);

/// Why a type or an operation cannot be mapped to JSON.
#[derive(Clone, Debug)]
pub(crate) enum Problem {
    /// Only the operations that have this problem are left out.
    Unsupported(String),
    /// The whole WSDL is refused if any operation has this problem.
    Fatal(String),
}

impl Problem {
    pub(crate) fn unsupported(reason: impl Into<String>) -> Self {
        Self::Unsupported(reason.into())
    }
}

impl From<Problem> for WsdlError {
    fn from(problem: Problem) -> Self {
        let (Problem::Unsupported(text) | Problem::Fatal(text)) = problem;
        Self(text)
    }
}
