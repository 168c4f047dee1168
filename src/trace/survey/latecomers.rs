//! Whatever the clocks say, the owner's frames are those that its file is earliest with.

use std::collections::BTreeSet;

use super::clocks::{MIN_STEP, most_drift};
use super::stamps::{Common, Pair};
use crate::address::Address;
use crate::time::{Duration, Time};

/// How much later the second view of a pair stamps one sender's messages than the first does.
struct Lags {
    sender: Address,
    median: Duration,
    /// The tenth and the ninetieth percentile of that, and of the times of those messages.
    low: Duration,
    high: Duration,
    during: (Time, Time),
}

impl Lags {
    fn of(messages: &[&Common]) -> Self {
        // Broadcasts come first, and are preferred: they never wait for ARP.
        let alike = &messages[..messages.partition_point(|it| it.sort == messages[0].sort)];
        let mut lags: Vec<_> = alike.iter().map(|it| it.lag()).collect();
        lags.sort_unstable();
        let (early, late) = (alike.len() / 10, alike.len() - 1 - alike.len() / 10);
        let during = (alike[early].marks[0].time, alike[late].marks[0].time);
        Self {
            sender: alike[0].source,
            median: lags[lags.len() / 2],
            low: lags[early],
            high: lags[late],
            during,
        }
    }

    /// Senders that are heard at different times may differ because a clock drifted or was set.
    fn exceeds(&self, other: &Self) -> bool {
        let excess = self.low - other.high;
        let apart = self.during.0.max(other.during.0) - self.during.1.min(other.during.1);
        match apart < Duration::ZERO {
            true => excess > Duration::ZERO,
            false => excess > most_drift(apart) && excess < MIN_STEP,
        }
    }
}

/// The senders whose frames one view is not earliest with.
#[derive(Clone, Default)]
pub(super) struct Latecomers {
    /// Against a view that may be another node's, it is later with these than with any other sender. None is its owner.
    pub latest: BTreeSet<Address>,
    /// It is later with these than with some other sender. A busy host can make even the owner
    /// seem so, by holding up a third node's frame, or the owner's copy more than a monitor's.
    pub late: BTreeSet<Address>,
}

/// The latecomers of each view. `may_be_node` says of each whether anything speaks for an owner.
pub(super) fn find(pairs: &[Pair], may_be_node: &[bool]) -> Vec<Latecomers> {
    /// The senders of a pair that the others are compared with, from each end.
    const COMPARED: usize = 8;
    let mut late = vec![Latecomers::default(); may_be_node.len()];
    for pair in pairs {
        let mut messages: Vec<_> = pair.messages().collect();
        messages.sort_by_key(|it| (it.source, it.sort));
        let mut lags: Vec<_> =
            messages.chunk_by(|a, b| a.source == b.source).map(Lags::of).collect();
        lags.sort_by_key(|it| it.low);
        let medians = || lags.iter().map(|it| it.median);
        let (least, most) = (medians().min(), medians().max());
        for it in &lags {
            let is_late = lags.iter().take(COMPARED).any(|other| it.exceeds(other));
            let is_early = lags.iter().rev().take(COMPARED).any(|other| other.exceeds(it));
            for (view, is_late, extreme) in [(1, is_late, most), (0, is_early, least)] {
                let (found, sender) = (&mut late[pair.views[view]], is_late.then_some(it.sender));
                found.late.extend(sender);
                let is_firm = Some(it.median) == extreme && may_be_node[pair.views[1 - view]];
                found.latest.extend(sender.filter(|_| is_firm));
            }
        }
    }
    late
}
