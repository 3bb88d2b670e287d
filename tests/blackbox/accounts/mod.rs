//! Creating, changing and importing accounts.

mod administration;
mod import_safeguards;
mod password_rules;
mod user_import;
mod user_tables;
mod usernames;
