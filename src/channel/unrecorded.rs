//! When a node can have sent a frame that no capture holds.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use crate::address::Address;
use crate::model::Deadline;
use crate::time::Time;

/// Beyond so many periods, a node's two oldest become one.
const MAX_PERIODS: usize = 256;

struct Sender {
    last_sent: Time,
    periods: VecDeque<Deadline>,
}

#[derive(Default)]
pub(super) struct Unrecorded {
    senders: FxHashMap<Address, Sender>,
    /// How often a run of frames without a gap has ended.
    pub proven: u64,
}

impl Unrecorded {
    /// `follows_last` says that the link layer's numbers rule such a frame out since the node's last packet.
    #[inline]
    pub fn note(&mut self, node: Address, now: Time, follows_last: bool) {
        let new = || Sender { last_sent: Time::LONG_AGO, periods: VecDeque::new() };
        let Sender { last_sent, periods } = self.senders.entry(node).or_insert_with(new);
        let since = std::mem::replace(last_sent, now);
        match periods.back_mut() {
            _ if follows_last => {}
            Some(last) if last.latest == since => last.latest = now,
            _ => {
                periods.push_back(Deadline { earliest: since, latest: now });
                self.proven += u64::from(since != Time::LONG_AGO);
            }
        }
        if periods.len() > MAX_PERIODS {
            periods[1].earliest = periods[0].earliest;
            periods.pop_front();
        }
    }

    /// Whether `node` can have sent one `during` this time, as far as its later packets tell.
    pub fn by(&self, node: Address, during: Deadline) -> bool {
        let overlaps = |it: &Deadline| it.earliest <= during.latest && during.earliest <= it.latest;
        self.senders.get(&node).is_none_or(|sender| sender.periods.iter().any(overlaps))
    }

    /// After this, nothing tells.
    pub fn last_sent(&self, node: Address) -> Time {
        self.senders.get(&node).map_or(Time::LONG_AGO, |sender| sender.last_sent)
    }
}
