//! The API for declaring services, and the one way to find, admit, invoke and encode a call.
//!
//! It knows no socket, route or request. Statuses are HTTP's, as the common tongue of outcomes.

mod answer;
mod budget;
mod declare;
mod encoding;
pub mod fault;
mod invoke;
mod relay;
mod signature;

pub use answer::{Answer, EncodedAnswer, EncodedBody};
pub use budget::{MemoryBudget, Reservation};
pub use declare::{
    Call, CatalogCall, CoreCall, DeclarationError, Declared, LoginCall, Operation, Service,
    StateCell, handling_credentials_except, with_state_in,
};
pub use encoding::{Encoding, decode_references};
pub use fault::{Fault, IntoFault};
pub use invoke::{Directory, Invocation, Invoke, Request, Services, bearer_token, call};
pub use relay::{Relay, Relayed, ResponseContext};
pub use signature::{
    ALTERNATIVE_KEYWORD, DEFINITION_PREFIX, Definitions, Described, Parameters, Returns, Signature,
};
