//! Tests of Axle as its users meet it: over HTTP and on the command line, on a real database.
//!
//! Those that need PostgreSQL are ignored unless asked for; see `tests/with-postgres`.

#[macro_use]
mod support;

mod accounts;
mod api_keys;
mod audit;
mod backend_identity;
mod backend_replies;
mod backend_requests;
mod chain;
mod command_line;
mod connections;
mod descriptors;
mod forwarding;
mod guide;
mod honest_answers;
mod import;
mod json;
mod keys;
mod large_replies;
mod late_access;
mod library;
mod login_list;
mod login_model;
mod mcp;
mod moving;
mod nodes;
mod notes;
mod observability;
mod openapi;
mod outages;
mod oversight;
mod owner;
mod password_rules;
mod plain_names;
mod programs;
mod rate_limits;
mod refresh;
mod released;
mod revocation;
mod second_factor;
mod service_import;
mod services;
mod soap;
mod soap_import;
mod throttling;
mod tls;
mod tokens;
mod user_tables;
