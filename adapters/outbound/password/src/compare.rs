//! Compares secrets without leaking where they differ.

use aws_lc_rs::constant_time::verify_slices_are_equal;

/// Returns whether two byte strings are equal, in a time that does not depend on their contents.
pub(crate) fn constant_time_eq(left: &[u8], right: &[u8]) -> bool {
    verify_slices_are_equal(left, right).is_ok()
}
