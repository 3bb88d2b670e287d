//! Administering and importing accounts, and the changes that their owners may make.

mod administration;
mod change;
mod editor;
mod import;
mod own;
mod password_links;
mod review;

pub use administration::Administration;
pub use change::AccountChange;
pub(crate) use change::describe_role_change;
pub(crate) use editor::{AccountEditor, Edit};
pub use import::{
    ImportError, ImportOptions, ImportPhase, ImportPlan, ImportProgress, ImportSummary, Importer,
    RejectedRow, Remedy,
};
pub use own::{OwnAccount, PasswordChange};
pub use password_links::{NewPasswordLink, PasswordLinks};
pub use review::{AccessReview, ListedAccount, RoleInUse};
