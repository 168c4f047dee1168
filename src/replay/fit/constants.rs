//! Reads an implementation's constants off the wire: lifetimes, TTLs, intervals and waits.
//!
//! Each node has one vote, so that a single faulty node changes nothing.

use std::collections::BTreeMap;

use crate::address::Address;
use crate::interpretation::{Difference, Settings};
use crate::time::{Duration, Time};
use crate::trace::{Event, EventKind};
use crate::wire::{Message, Sqn};

/// How many of the commonest lifetimes in replies from a table are tried as a timeout.
const PEAKS: usize = 3;
/// Timeouts that people like to set, in seconds.
const USUAL_TIMEOUTS: [i64; 7] = [1, 2, 5, 6, 10, 20, 30];

/// Settings that go together.
#[derive(Clone, PartialEq)]
pub(super) struct Constant {
    pub changes: Vec<Difference>,
    /// A field or an interval shows it. Otherwise it is a guess, which must explain something to be kept.
    pub is_measured: bool,
}

impl Constant {
    pub fn measured(settings: impl IntoIterator<Item = (&'static str, i64)>) -> Self {
        constant(settings, true)
    }

    pub fn guess(change: Difference) -> Self {
        Self { changes: vec![change], is_measured: false }
    }
}

/// How often each node has shown each value.
#[derive(Default)]
struct Votes(BTreeMap<Address, Vec<i64>>);

impl Votes {
    fn add(&mut self, node: Address, value: i64) {
        self.0.entry(node).or_default().push(value);
    }

    /// The median of each node's medians.
    fn median(&self) -> Option<i64> {
        median(self.0.values().filter_map(|values| median(values.iter().copied())))
    }

    /// The value that more than half of the nodes show most often.
    fn majority(&self) -> Option<i64> {
        let modes =
            self.0.values().filter_map(|values| Some(commonest(values.iter().copied()).first()?.0));
        commonest(modes)
            .first()
            .filter(|(_, nodes)| nodes * 2 > self.0.len())
            .map(|&(value, _)| value)
    }

    fn all(&self) -> impl Iterator<Item = i64> {
        self.0.values().flatten().copied()
    }
}

fn median(values: impl Iterator<Item = i64>) -> Option<i64> {
    let mut values: Vec<_> = values.collect();
    values.sort_unstable();
    values.get(values.len().checked_sub(1)? / 2).copied()
}

/// Each value with its count, the commonest first.
fn commonest(values: impl Iterator<Item = i64>) -> Vec<(i64, usize)> {
    let mut counts = BTreeMap::new();
    values.for_each(|value| *counts.entry(value).or_default() += 1);
    let mut counts: Vec<_> = counts.into_iter().collect();
    counts.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    counts
}

/// The number with the fewest digits other than a last 5 that is within a twentieth of `value`.
pub(super) fn rounded(value: i64) -> i64 {
    let nearest = |step: i64| (value + step / 2) / step * step;
    let steps = [10_000, 5000, 1000, 500, 100, 50, 10, 5];
    steps.into_iter().map(nearest).find(|it| (it - value).abs() * 20 <= value).unwrap_or(value)
}

/// What the messages of a capture show.
#[derive(Default)]
pub(super) struct Shown {
    hello_gaps: Votes,
    hello_lifetimes: Votes,
    own_lifetimes: Votes,
    reply_ttls: Votes,
    /// The lifetime and hop count of each RREP from another node than its destination.
    other_lifetimes: Vec<(i64, u8)>,
    first_ttls: Votes,
    widest_ttls: Votes,
    /// For each TTL, those of the next try and the waits for it, in ms.
    retries: BTreeMap<u8, (Votes, Votes)>,
}

impl Shown {
    pub fn by(events: &[Event]) -> Self {
        let mut shown = Self::default();
        let mut last_hellos = BTreeMap::new();
        let mut last_tries = BTreeMap::<_, (Time, u8)>::new();
        for &Event { time, node, ref kind, .. } in events {
            let EventKind::Sent(packet) = kind else { continue };
            // A broadcast may put off the next hello.
            if let Some(Message::Rreq(_)) = packet.message() {
                last_hellos.remove(&packet.source);
            }
            match packet.message() {
                Some(Message::Hello(hello)) => {
                    shown.hello_lifetimes.add(node, hello.rrep.lifetime_ms.into());
                    if let Some(last) = last_hellos.insert(packet.source, time) {
                        shown.hello_gaps.add(node, (time - last).millis());
                    }
                }
                Some(Message::Rrep(rrep)) if rrep.dest == packet.source => {
                    shown.own_lifetimes.add(node, rrep.lifetime_ms.into());
                    shown.reply_ttls.add(node, packet.ttl.into());
                }
                Some(Message::Rrep(rrep)) => {
                    shown.other_lifetimes.push((rrep.lifetime_ms.into(), rrep.hops));
                    // The discovery is over.
                    last_tries.entry((rrep.origin, rrep.dest)).and_modify(|last| last.1 = 0);
                }
                Some(Message::Rreq(rreq)) if rreq.origin == packet.source => {
                    shown.widest_ttls.add(node, packet.ttl.into());
                    match last_tries.insert((rreq.origin, rreq.dest), (time, packet.ttl)) {
                        None if rreq.flags.unknown_sqn || rreq.dest_sqn == Sqn::ZERO => {
                            shown.first_ttls.add(node, packet.ttl.into())
                        }
                        Some((last, ttl @ 1..)) if ttl <= packet.ttl => {
                            let (next_ttls, waits) = shown.retries.entry(ttl).or_default();
                            next_ttls.add(node, packet.ttl.into());
                            waits.add(node, (time - last).millis());
                        }
                        _ => {}
                    }
                }
                _ => {}
            }
        }
        shown
    }

    /// The constants that differ from `base`, and that the frames show directly.
    pub fn constants(&self, base: &Settings) -> Vec<Constant> {
        let is_off = |value: i64, known: Duration, parts: i64| {
            (value - known.millis()).abs() * parts > known.millis()
        };
        let interval = self.hello_gaps.median().filter(|&it| is_off(it, base.hello_interval, 6));
        let lifetime =
            self.hello_lifetimes.majority().filter(|&it| is_off(it, base.hello_lifetime, 10));
        let allowed =
            base.my_route_timeout.millis()..=(base.my_route_timeout + base.my_route_slack).millis();
        let own = self.own_lifetimes.majority().filter(|it| !allowed.contains(it));
        let measured = [
            interval.map(|it| vec![("hello-interval", rounded(it))]),
            lifetime.map(|it| {
                vec![
                    ("hello-lifetime", it),
                    (
                        "link-timeout",
                        it * base.link_timeout.millis() / base.hello_lifetime.millis(),
                    ),
                ]
            }),
            own.map(|it| vec![("my-route-timeout", it)]),
        ];
        let guessed = self
            .ring(base)
            .into_iter()
            .chain([self.reply_ttls.majority().map(|it| ("first-reply-ttl", it))]);
        let measured = measured.into_iter().flatten().map(|settings| constant(settings, true));
        measured.chain(guessed.flatten().map(|setting| constant([setting], false))).collect()
    }

    /// What the tries of discoveries suggest of the expanding ring.
    fn ring(&self, base: &Settings) -> Vec<Option<(&'static str, i64)>> {
        let widest = self.widest_ttls.all().max();
        let diameter = widest.filter(|&it| {
            it > i64::from(base.ttl_threshold) + i64::from(base.ttl_increment)
                || self.retries.contains_key(&(it as u8))
        });
        let rings: Vec<_> = (self.retries.iter())
            .filter(|&(&ttl, _)| Some(ttl.into()) != diameter)
            .filter_map(|(&ttl, (next, waits))| {
                Some((i64::from(ttl), next.majority()?, waits.median()?))
            })
            .collect();
        let (jumps, steps): (Vec<&(i64, i64, i64)>, Vec<_>) =
            rings.iter().partition(|it| Some(it.1) == diameter);
        let increment = commonest(steps.iter().map(|it| it.1 - it.0)).first().map(|it| it.0);
        let hop =
            median(rings.iter().map(|&(ttl, _, wait)| {
                (wait + ttl) / (2 * (ttl + i64::from(base.timeout_buffer)))
            }));
        let wide_waits = diameter.and_then(|ttl| self.retries.get(&(ttl as u8)));
        // A first try may also start from the length of a lost route. The commonest comes last, and so counts.
        let starts = commonest(self.first_ttls.all());
        let start = |rank: usize| starts.get(rank).map(|it| ("ttl-start", it.0));
        vec![
            diameter.map(|it| ("net-diameter", it)),
            start(2),
            start(1),
            start(0),
            increment.filter(|&it| it > 0).map(|it| ("ttl-increment", it)),
            jumps.iter().map(|it| it.0).min().map(|it| ("ttl-threshold", it)),
            hop.map(|it| ("node-traversal-time", rounded(it))),
            wide_waits
                .and_then(|(_, waits)| waits.all().min())
                .map(|it| ("net-traversal-time", rounded(it))),
        ]
    }

    /// Values worth a try for the timeouts that show only in what is left of them, and for the counts.
    pub fn guesses(&self, base: &Settings) -> Vec<Constant> {
        let peaks = |whole: &dyn Fn(i64, u8) -> i64| {
            // A route is often used just after it was renewed.
            let nearly_whole = self
                .other_lifetimes
                .iter()
                .map(|&(left, hops)| whole(left, hops))
                .filter(|it| (it + 30) % 100 <= 30);
            commonest(nearly_whole.map(|it| (it + 30) / 100 * 100))
                .into_iter()
                .take(PEAKS)
                .map(|(peak, _)| peak)
                .collect::<Vec<_>>()
        };
        let timeouts =
            peaks(&|left, _| left).into_iter().chain(USUAL_TIMEOUTS.map(|seconds| seconds * 1000));
        let reverse =
            peaks(&|left, hops| left + (base.node_traversal_time * (2 * i64::from(hops))).millis());
        let longest = self.other_lifetimes.iter().map(|it| (it.0 + 999) / 1000 * 1000).max();
        let periods =
            longest.into_iter().chain(USUAL_TIMEOUTS[2..].iter().map(|seconds| seconds * 1000));
        (timeouts.map(|it| ("active-route-timeout", it)))
            .chain(reverse.into_iter().map(|it| ("path-discovery-time", it)))
            .chain(periods.map(|it| ("delete-period", it)))
            .chain((1..=6).map(|it| ("rreq-retries", it)))
            .chain((0..=5).map(|it| ("timeout-buffer", it)))
            .chain([5, 20, 50].map(|it| ("rreq-rate-limit", it)))
            .map(|setting| constant([setting], false))
            .collect()
    }
}

fn constant(
    settings: impl IntoIterator<Item = (&'static str, i64)>,
    is_measured: bool,
) -> Constant {
    let changes = settings.into_iter().filter_map(|(key, number)| Difference::setting(key, number));
    Constant { changes: changes.collect(), is_measured }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::channel::testing::node;

    #[test]
    fn one_node_is_outvoted_however_often_it_speaks() {
        let mut votes = Votes::default();
        (0..100).for_each(|_| votes.add(node(1), 1000));
        assert_eq!(votes.majority(), Some(1000));
        votes.add(node(2), 2000);
        assert_eq!(votes.majority(), None);
        votes.add(node(3), 2000);
        assert_eq!(votes.majority(), Some(2000));
    }

    #[test]
    fn a_measured_time_becomes_the_round_number_near_it() {
        assert_eq!([1996, 503, 21, 2807, 37].map(rounded), [2000, 500, 20, 2800, 37]);
    }
}
