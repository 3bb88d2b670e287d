//! Running Axle: commands, connections, monitoring, backups, outages and upgrades.

mod audit;
mod backup;
pub mod cluster;
mod command_line;
mod connections;
mod diagnostics;
mod monitoring;
mod observability;
mod outages;
pub mod released;
