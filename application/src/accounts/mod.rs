//! Accounts: administering them, importing them, and what their owners may do.

mod administration;
mod announcing;
mod change;
mod editor;
mod import;
mod own;

pub use administration::{Administration, Listing};
pub use announcing::AnnouncingAccounts;
pub use change::AccountChange;
pub(crate) use editor::AccountEditor;
pub use editor::Authority;
pub use import::{ImportError, ImportOptions, ImportSummary, Importer, Plan};
pub use own::{OwnAccount, PasswordChange};
