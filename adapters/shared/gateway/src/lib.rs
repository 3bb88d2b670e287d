//! The pipeline that every call passes through, and the API for declaring services.
//!
//! Start at [`Gateway::call`]. The crate knows no socket and no route. It describes outcomes with
//! HTTP's statuses and headers, whichever protocol a call arrived by.

mod answer;
mod declare;
mod encoding;
pub mod fault;
mod gateway;
mod invoke;
mod memory;
mod outcome;
mod relay;
mod report;
pub mod schema;
mod signature;

pub use answer::Answer;
pub use declare::{
    Call, CatalogCall, CoreCall, DeclarationError, Declared, LoginCall, Operation, Service,
    StateCell, handling_credentials_except, with_state_in,
};
pub use encoding::{Encoding, ResponseContext};
pub use fault::{Fault, IntoFault};
pub use gateway::{CallKind, CallRequest, Gateway};
pub use invoke::{Directory, Invocation, Invoke, Request, Services, bearer_token};
pub use memory::{MemoryBudget, Reservation};
pub use outcome::{Body, Document, Failure, Outcome, Success};
pub use relay::{Relay, Relayed, reply_too_large};
pub use report::{CallReport, Reporter, RequestLine};
pub use signature::{Described, Parameters, Returns, Signature};
