//! Moments and durations on a capture's clock. Arithmetic saturates, since a file may hold any stamp.

use std::ops::{Add, Mul, Sub};

/// A moment, in nanoseconds on the capture's own clock.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Time(i64);

/// The signed distance between two moments, in nanoseconds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Duration(i64);

impl Time {
    pub const ZERO: Self = Self(0);
    pub const LONG_AGO: Self = Self(i64::MIN);
    /// No event is later. It lies in the year 2116, past any pcap stamp and far short of `NEVER`,
    /// at which a timer that is not running would be due for ever.
    pub const LATEST: Self = Self(1 << 62);
    pub const NEVER: Self = Self(i64::MAX);

    pub const fn from_nanos(nanos: i64) -> Self {
        Self(nanos)
    }

    pub const fn nanos(self) -> i64 {
        self.0
    }

    pub fn seconds(self) -> f64 {
        Duration(self.0).seconds()
    }
}

impl Duration {
    pub const ZERO: Self = Self(0);

    pub const fn from_nanos(nanos: i64) -> Self {
        Self(nanos)
    }

    pub const fn from_millis(millis: i64) -> Self {
        Self(millis.saturating_mul(1_000_000))
    }

    pub const fn from_secs(seconds: i64) -> Self {
        Self(seconds.saturating_mul(1_000_000_000))
    }

    /// `2s` or `50ms`.
    pub fn from_text(text: &str) -> Option<Self> {
        let whole = |digits: &str| digits.parse::<u32>().ok().map(i64::from);
        match text.strip_suffix("ms") {
            Some(millis) => whole(millis).map(Self::from_millis),
            None => text.strip_suffix('s').and_then(whole).map(Self::from_secs),
        }
    }

    pub const fn nanos(self) -> i64 {
        self.0
    }

    pub const fn millis(self) -> i64 {
        self.0 / 1_000_000
    }

    pub const fn abs(self) -> Self {
        Self(self.0.saturating_abs())
    }

    /// In whole microseconds, so that a corrected stamp has no more digits than a capture's.
    pub const fn half(self) -> Self {
        Self(self.0 / 2_000 * 1_000)
    }

    pub fn seconds(self) -> f64 {
        // Whole microseconds fit a double exactly, so a Unix stamp prints as the capture has it.
        if self.0 % 1_000 == 0 { (self.0 / 1_000) as f64 / 1e6 } else { self.0 as f64 / 1e9 }
    }
}

impl Add<Duration> for Time {
    type Output = Self;

    fn add(self, duration: Duration) -> Self {
        Self(self.0.saturating_add(duration.0))
    }
}

impl Sub<Duration> for Time {
    type Output = Self;

    fn sub(self, duration: Duration) -> Self {
        Self(self.0.saturating_sub(duration.0))
    }
}

impl Sub for Time {
    type Output = Duration;

    fn sub(self, earlier: Self) -> Duration {
        Duration(self.0.saturating_sub(earlier.0))
    }
}

impl Add for Duration {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl Sub for Duration {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

impl Mul<i64> for Duration {
    type Output = Self;

    fn mul(self, factor: i64) -> Self {
        Self(self.0.saturating_mul(factor))
    }
}
