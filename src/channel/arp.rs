//! ARP holds a unicast back until its neighbour answers, and drops it if there is no answer.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::run::Run;
use crate::address::Address;
use crate::time::{Duration, Time};

/// Linux and ns-3 repeat a query after a second.
pub(super) const RETRY: Duration = Duration::from_millis(1200);
/// They ask up to four times.
pub(super) const LONGEST_WAIT: Duration = Duration::from_secs(4);
/// Linux may start to probe a neighbour at any time, and gives it up after three queries.
pub(super) const REMEMBERED: Duration = Duration::from_secs(3);
const MAX_NEIGHBOURS: usize = 4096;

#[derive(Clone, Copy, Default)]
struct Neighbour {
    /// The first and the last of the latest run of queries.
    queries: Option<(Time, Time)>,
    /// Its answer to those, or the first unicast to it after them.
    resolved: Option<Time>,
    last_sent: Option<Time>,
}

#[derive(Default)]
pub(super) struct Arp {
    neighbours: FxHashMap<Address, Neighbour>,
    /// The queries that have been read ahead.
    pub coming: VecDeque<(Time, Address)>,
}

impl Arp {
    fn neighbour(&mut self, address: Address) -> &mut Neighbour {
        if self.neighbours.len() >= MAX_NEIGHBOURS {
            self.neighbours.clear();
        }
        self.neighbours.entry(address).or_default()
    }

    pub fn note_query(&mut self, target: Address, now: Time) {
        while self.coming.front().is_some_and(|&(time, _)| time < now) {
            self.coming.pop_front();
        }
        let neighbour = self.neighbour(target);
        let earlier = neighbour.queries.filter(|&(_, last)| now - last < RETRY);
        neighbour.queries = Some((earlier.map_or(now, |(first, _)| first), now));
        neighbour.resolved = None;
    }

    pub fn note_answer(&mut self, from: Address, now: Time) {
        self.neighbour(from).resolved.get_or_insert(now);
    }

    pub fn note_sent(&mut self, to: Address, now: Time) {
        let neighbour = self.neighbour(to);
        (neighbour.resolved, neighbour.last_sent) = (neighbour.resolved.or(Some(now)), Some(now));
    }

    pub fn has_sent_to(&self, to: Address) -> bool {
        self.neighbours.get(&to).is_some_and(|neighbour| neighbour.last_sent.is_some())
    }

    /// How long a unicast that leaves at `now` may have waited for an answer.
    pub fn wait(&self, to: Address, now: Time) -> Duration {
        let queries = self.neighbours.get(&to).and_then(|neighbour| neighbour.queries);
        queries
            .filter(|&(_, last)| now - last < RETRY)
            .map_or(Duration::ZERO, |(first, _)| now - first)
    }

    /// Whether a query for `to` comes within this time.
    pub fn will_ask(&self, to: Address, from: Time, until: Time) -> bool {
        let mut soon = self.coming.iter().take_while(|&&(time, _)| time <= until);
        soon.any(|&(time, target)| target == to && time >= from)
    }

    /// The last moment at which ARP may drop a packet for `to`, where the filter that took the data out has taken ARP out too.
    pub fn drops_unseen_until(&self, to: Address, now: Time) -> Time {
        let last_sent = self.neighbours.get(&to).and_then(|neighbour| neighbour.last_sent);
        if last_sent.is_some_and(|last| now - last < REMEMBERED) { Time::LONG_AGO } else { now }
    }

    /// The last moment at which ARP may drop a packet for `to`, by what has been seen so far.
    /// The node's queries before `seen_from` are not in the capture.
    pub fn drops_until(&self, to: Address, seen_from: Time, run: &Run) -> Time {
        let neighbour = self.neighbours.get(&to).copied().unwrap_or_default();
        let silence = run.rules.settings.arp_silence;
        match neighbour {
            _ if run.is_trace() => Time::LONG_AGO,
            Neighbour { queries: Some((_, last)), resolved, .. } => {
                resolved.unwrap_or(last + RETRY + silence)
            }
            Neighbour { resolved: None, .. } if run.shows.arp || run.has_queues() => {
                seen_from + RETRY + silence
            }
            _ => Time::LONG_AGO,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::testing::*;
    use super::*;

    #[test]
    fn only_a_query_without_an_answer_drops_packets_and_only_for_a_while() {
        let until = |arp: &Arp, spec| arp.drops_until(node(2), Time::LONG_AGO, &run(spec));
        let mut arp = Arp::default();
        assert!(until(&arp, "ns3") < Time::ZERO);
        arp.note_query(node(2), at(1000));
        assert_eq!([until(&arp, "aodv-uu"), until(&arp, "ns3")], [at(2200), at(102_200)]);
        arp.note_query(node(2), at(2000));
        arp.note_sent(node(2), at(2010));
        assert_eq!((until(&arp, "ns3"), arp.wait(node(2), at(2010)).millis()), (at(2010), 1010));
    }
}
