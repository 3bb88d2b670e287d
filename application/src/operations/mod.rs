//! Operations: which are on offer, and who may call them.

mod admission;
mod catalog;
pub mod testws;

pub use admission::Admitted;
pub use catalog::{
    Catalog, CatalogError, CatalogOperation, CatalogService, Deployment, LOGIN_SERVICE, Narrowing,
    check_operation_name,
};
