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
mod fault;
pub mod guard;
mod invoke;
mod openapi;
mod public;
mod server;
pub mod services;

pub use answer::Answer;
pub use body::MediaType;
pub use declare::{Call, DeclarationError, Declared, Operation, Service};
pub use directory::{Directory, Services};
pub use dispatch::Dispatcher;
pub use edge::{Edge, EdgeOptions, Exchange, Observer};
pub use fault::Fault;
pub use invoke::{Invocation, Invoke, Signature};
pub use public::PublicResources;
pub use server::{Server, Tls, TlsError, TlsFiles};
