//! Running Axle: commands, monitoring, backups, outages and upgrades.

mod audit;
mod backup;
pub mod cluster;
mod command_line;
mod diagnostics;
mod monitoring;
mod observability;
mod outages;
pub mod released;
