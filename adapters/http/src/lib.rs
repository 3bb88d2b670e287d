//! The wire protocol on poem: the links of the security chain, the API for declaring services,
//! Axle's own services, their OpenAPI description, and the server.
//!
//! The chain itself is put together in `bootstrap`.

mod answer;
mod body;
mod client_address;
mod cors;
mod declare;
mod directory;
mod dispatch;
mod edge;
mod encoding;
mod fault;
pub mod guard;
mod invoke;
mod openapi;
mod public;
mod server;
pub mod services;
mod signature;

pub use answer::Answer;
pub use body::{BodyFormat, Compression};
pub use declare::{Call, DeclarationError, Declared, Operation, Service};
pub use directory::{Directory, Services};
pub use dispatch::Dispatcher;
pub use edge::{Edge, EdgeOptions, Exchange, Observer};
pub use encoding::Encoding;
pub use fault::Fault;
pub use invoke::{Invocation, Invoke};
pub use openapi::as_markdown;
pub use public::PublicResources;
pub use server::{Server, Tls, TlsError, TlsFiles};
pub use signature::{DEFINITION_PREFIX, Definitions, Described, Parameters, Returns, Signature};
