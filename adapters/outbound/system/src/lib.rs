//! The adapters that need nothing outside this process: clocks and rate limiters.

mod call_counter;
mod clock;

pub use call_counter::MemoryCounter;
pub use clock::{SystemClock, TestClock};
