//! The fate of route discoveries.

use std::fmt;

use rustc_hash::FxHashMap;
use serde::Serialize;

use super::latency::Spans;
use super::{Arrival, Latency, Mark, Pair, Room};
use crate::address::Address;
use crate::time::{Duration, Time};

/// Just over the longest wait for a reply under the defaults of RFC 3561, section 10, which is 11.2 s.
const PATIENCE: Duration = Duration::from_secs(12);
/// Discoveries that start while this many are open are not measured.
const MOST_OPEN: usize = 50_000;
const MOST_SPANS: usize = 100_000;

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Discovery {
    pub started: u64,
    pub succeeded: u64,
    pub failed: u64,
    /// Still waiting for a reply when the capture ended.
    pub unfinished: u64,
    pub latency: Option<Latency>,
    pub arrival: Arrival,
}

/// A discovery that got no reply.
#[derive(Clone, Debug)]
pub(crate) struct Failure {
    pub first: Mark,
    pub last: Time,
    pub requests: u64,
    /// The capture ends while it may still be waiting.
    pub is_unfinished: bool,
    pub reach: Reach,
    /// The frame that shows how far it got.
    pub shown_by: Mark,
}

/// How far a discovery got.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Reach {
    Originator,
    /// Of the nodes that heard or forwarded a request, this one is the most hops away.
    Node(Address, u8),
    Destination,
    ReplySent {
        by: Address,
        to: Option<Address>,
    },
    ReplyHeard(Address),
}

impl Reach {
    /// A later stage replaces an earlier one, and a later hop of the reply the one before.
    fn rank(self) -> (u8, u8) {
        match self {
            Self::Originator => (0, 0),
            Self::Node(_, hops) => (1, hops),
            Self::Destination => (2, 0),
            Self::ReplySent { .. } | Self::ReplyHeard(_) => (3, 0),
        }
    }
}

impl fmt::Display for Reach {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Originator => f.write_str("no neighbour was seen to get the request"),
            Self::Node(node, _) => write!(f, "the request got no further than {node}"),
            Self::Destination => {
                f.write_str("the destination heard the request, and sent no reply")
            }
            Self::ReplySent { by, to: Some(to) } => {
                write!(f, "the reply was last seen on its way from {by} to {to}")
            }
            Self::ReplySent { by, to: None } => write!(f, "the reply was last seen leaving {by}"),
            Self::ReplyHeard(node) => write!(f, "{node} did not pass the reply on"),
        }
    }
}

struct Search {
    so_far: Failure,
    ttl: u8,
    arrival: Arrival,
}

/// What is kept of the discoveries whose outcome is known in one way.
#[derive(Default)]
struct Tally {
    started: u64,
    latencies: Spans,
    failures: Vec<(Pair, Failure)>,
}

#[derive(Default)]
pub(super) struct Discoveries {
    open: FxHashMap<Pair, Search>,
    next_sweep: Time,
    /// One for each `Arrival`.
    tallies: [Tally; 2],
    room: Room,
}

impl Discoveries {
    /// An originator sent a RREQ. It is a retry unless it comes late or the ring has shrunk.
    pub fn requested(&mut self, pair: Pair, at: Mark, ttl: u8, arrival: Arrival) {
        if at.time >= self.next_sweep {
            let over: Vec<_> = self.open.extract_if(|_, search| search.is_over(at.time)).collect();
            over.into_iter().for_each(|(pair, search)| self.fail(pair, search));
            self.next_sweep = at.time + PATIENCE;
        }
        let is_full = self.open.len() >= MOST_OPEN;
        match self.open.get_mut(&pair) {
            Some(search) if !search.is_over(at.time) && ttl >= search.ttl => {
                (search.so_far.last, search.ttl) = (at.time, ttl);
                search.so_far.requests += 1;
            }
            None if is_full => {}
            _ => {
                let so_far = Failure {
                    first: at,
                    last: at.time,
                    requests: 1,
                    is_unfinished: false,
                    reach: Reach::Originator,
                    shown_by: at,
                };
                if let Some(earlier) = self.open.insert(pair, Search { so_far, ttl, arrival }) {
                    self.fail(pair, earlier);
                }
                self.tallies[arrival as usize].started += 1;
            }
        }
    }

    pub fn reached(&mut self, pair: Pair, reach: Reach, at: Mark) {
        if let Some(Search { so_far, .. }) =
            self.open.get_mut(&pair).filter(|it| reach.rank() >= it.so_far.reach.rank())
        {
            (so_far.reach, so_far.shown_by) = (reach, at);
        }
    }

    /// The originator has a route: a reply reached it, or it sent data.
    pub fn answered(&mut self, pair: Pair, time: Time) {
        match self.open.remove(&pair) {
            Some(search) if search.is_over(time) => self.fail(pair, search),
            Some(search) => self.tallies[search.arrival as usize]
                .latencies
                .add(time - search.so_far.first.time, MOST_SPANS),
            None => {}
        }
    }

    fn fail(&mut self, pair: Pair, search: Search) {
        self.room.keep(&mut self.tallies[search.arrival as usize].failures, (pair, search.so_far));
    }

    /// The figures, and the failures in order of time. Without a monitor, only an originator's own capture shows its replies.
    pub fn finish(
        mut self,
        end: Time,
        is_monitored: bool,
    ) -> (Option<Discovery>, Vec<(Pair, Failure)>) {
        let mut unfinished = 0;
        for (pair, mut search) in std::mem::take(&mut self.open) {
            search.so_far.is_unfinished = !search.is_over(end);
            unfinished += u64::from(
                search.so_far.is_unfinished
                    && (is_monitored || search.arrival == Arrival::Received),
            );
            self.fail(pair, search);
        }
        let ([mut tally, last_hop], mut arrival) = (self.tallies, Arrival::Received);
        if is_monitored && last_hop.started > 0 {
            tally.started += last_hop.started;
            tally.latencies.merge(&last_hop.latencies);
            tally.failures.extend(last_hop.failures);
            arrival = Arrival::LastHop;
        }
        tally.failures.sort_by_key(|(pair, failure)| (failure.first, *pair));
        let (started, succeeded) = (tally.started, tally.latencies.count);
        let failed = started - succeeded - unfinished;
        let discovery = Discovery {
            started,
            succeeded,
            failed,
            unfinished,
            latency: tally.latencies.latency(),
            arrival,
        };
        ((started > 0).then_some(discovery), tally.failures)
    }
}

impl Search {
    fn is_over(&self, now: Time) -> bool {
        now - self.so_far.last > PATIENCE
    }
}
