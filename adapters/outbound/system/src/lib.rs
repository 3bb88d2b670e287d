//! The adapters that need only this process: clocks, and the counts behind rate limits.

mod call_counter;
mod clock;

pub use call_counter::MemoryCounter;
pub use clock::{SystemClock, TestClock};
