//! Creating, changing and importing accounts.

mod administration;
mod password_rules;
mod user_import;
mod user_tables;
mod usernames;
