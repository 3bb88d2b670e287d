//! Creating, changing and importing accounts.

mod access_review;
mod administration;
mod import_safeguards;
mod password_links;
mod password_rules;
mod renaming;
mod roles;
mod user_import;
mod user_tables;
mod usernames;
