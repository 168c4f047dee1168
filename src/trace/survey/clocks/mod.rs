//! Puts the files on one clock. A clock is corrected only if the shared frames demand it.
//!
//! No frame arrives before it is sent, or very long after. So each frame that two views hold bounds
//! how far one's clock is ahead of the other's. Steps are taken out first, then offsets and drift.

mod offsets;
mod steps;

use std::ops::RangeInclusive;

use super::stamps::{Common, Pair, Sort};
use crate::time::Duration;
use crate::trace::ledger::MAX_DELAY;
use crate::trace::view::View;

pub(super) use steps::Reread;

/// A broadcast may take this long from one file to another without the clocks being in doubt.
const MAX_LATENCY: Duration = Duration::from_millis(600);
/// Two listeners may stamp a frame this far apart.
const MAX_SPREAD: Duration = Duration::from_millis(50);
/// No correction is trusted further than this.
const MIN_ERROR: Duration = Duration::from_millis(1);
/// A smaller jump is followed as drift is.
pub(super) const MIN_STEP: Duration = Duration::from_millis(20);

/// How far two clocks can drift apart in this time. NTP slews each by at most 500 ppm.
pub(super) fn most_drift(time: Duration) -> Duration {
    Duration::from_nanos(time.abs().nanos() / 1000)
}

/// Sets the clock of each view that is not `pinned`, and returns how far they may still disagree.
pub(super) fn correct(
    views: &mut [View],
    pairs: &mut [Pair],
    pinned: &[Option<Duration>],
    reread: Reread,
) -> Duration {
    steps::take_out(views, pairs, pinned, reread);
    offsets::follow(views, pairs, pinned)
}

/// Which way a message went between the owners of two views.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Way {
    Forth,
    Back,
    /// Neither sent it.
    Overheard,
}

impl Way {
    fn of(common: &Common, [first, second]: [usize; 2], views: &[View]) -> Self {
        match [first, second].map(|view| views[view].owner.contains(&common.source)) {
            [true, false] => Self::Forth,
            [false, true] => Self::Back,
            _ => Self::Overheard,
        }
    }

    /// The lags that such a message can have if the clocks agree.
    /// A monitor may stamp a frame a moment before its sender's driver reports it.
    fn lags(self, sort: Sort) -> RangeInclusive<Duration> {
        let latency = if sort == Sort::Broadcast { MAX_LATENCY } else { MAX_DELAY };
        match self {
            Self::Forth => MIN_ERROR * -1..=latency,
            Self::Back => latency * -1..=MIN_ERROR,
            Self::Overheard if sort == Sort::Broadcast => MAX_SPREAD * -1..=MAX_SPREAD,
            // Each may have heard another of its tries, or one of them may have relayed it.
            Self::Overheard => latency * -1..=latency,
        }
    }
}

fn median(lags: impl Iterator<Item = Duration>) -> Option<Duration> {
    let mut lags: Vec<_> = lags.collect();
    let middle = lags.len() / 2;
    (!lags.is_empty()).then(|| *lags.select_nth_unstable(middle).1)
}
