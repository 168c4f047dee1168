//! A moment that is known only to lie within a window.

use crate::time::{Duration, Time};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Deadline {
    pub earliest: Time,
    pub latest: Time,
}

impl Deadline {
    pub const NEVER: Self = Self::at(Time::NEVER);

    pub const fn at(time: Time) -> Self {
        Self { earliest: time, latest: time }
    }

    #[must_use]
    pub fn plus(self, duration: Duration) -> Self {
        Self { earliest: self.earliest + duration, latest: self.latest + duration }
    }

    /// This moment, or up to `slack` after it.
    #[must_use]
    pub fn or_later_by(self, slack: Duration) -> Self {
        Self { latest: self.latest + slack, ..self }
    }

    /// Whichever of the two moments comes last.
    #[must_use]
    pub fn last_of(self, other: Self) -> Self {
        Self { earliest: self.earliest.max(other.earliest), latest: self.latest.max(other.latest) }
    }

    /// Whichever of the two moments comes first.
    #[must_use]
    pub fn first_of(self, other: Self) -> Self {
        Self { earliest: self.earliest.min(other.earliest), latest: self.latest.min(other.latest) }
    }

    /// One moment or the other.
    #[must_use]
    pub fn or(self, other: Self) -> Self {
        Self { earliest: self.earliest.min(other.earliest), latest: self.latest.max(other.latest) }
    }
}
