//! Sequence numbers.

use std::fmt;

/// A destination sequence number. It wraps around, so it has no total order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, serde::Serialize)]
pub(crate) struct Sqn(pub u32);

impl Sqn {
    pub const ZERO: Self = Self(0);

    /// How far this number is ahead of `other`, as RFC 3561 section 6.1 computes it.
    pub fn ahead_of(self, other: Self) -> i32 {
        self.0.wrapping_sub(other.0) as i32
    }

    pub fn is_newer_than(self, other: Self) -> bool {
        self.ahead_of(other) > 0
    }

    pub fn plus(self, steps: i32) -> Self {
        Self(self.0.wrapping_add_signed(steps))
    }
}

impl fmt::Display for Sqn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
