//! Limits the memory that all calls together hold, which is the setting `server.max_in_flight`.
//!
//! [`MemoryBudget`] decides which call may hold how much. Each call has one [`Reservation`], which
//! counts its request and its reply until the last byte has been sent.

mod budget;
mod reservation;
#[cfg(test)]
mod tests;

pub use budget::MemoryBudget;
pub use reservation::Reservation;
