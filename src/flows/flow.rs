//! The packets from one source to one destination: their paths, outages and losses.

use std::collections::BTreeMap;

use super::journey::{Blame, Journey, Lost, Stage};
use super::latency::Spans;
use super::unsent::{Departures, Unsent};
use super::{Arrival, Cause, Delivery, Estimate, Failure, Mark, Pair, Room, Start};
use crate::address::Address;
use crate::time::{Duration, Time};

/// An outage lasts at least this long.
const SHORTEST_OUTAGE: Duration = Duration::from_secs(1);
/// The median delay is that of the first so many packets of each flow.
const MOST_SPANS: usize = 500;
/// The frames that are kept for each kind of loss.
const FRAMES_KEPT: usize = 3;

#[derive(Debug)]
pub(crate) struct Flow {
    pub source: Address,
    pub dest: Address,
    /// `None` if the capture shows the fate of none of its packets.
    pub delivery: Option<Delivery>,
    /// The packets that left their source, and whose arrival no capture could show.
    pub unobserved: u64,
    pub paths: Vec<PathUse>,
    pub outages: Vec<Outage>,
    /// The commonest first.
    pub losses: Vec<Losses>,
    pub failures: Vec<Failure>,
}

/// Packets that arrived one after another over the same nodes.
#[derive(Debug)]
pub(crate) struct PathUse {
    pub nodes: Vec<Address>,
    pub first: Mark,
    pub until: Time,
    pub packets: u64,
}

/// A time in which the source had packets, and none arrived.
#[derive(Debug)]
pub(crate) struct Outage {
    pub began: Mark,
    /// The next arrival, or else the last sign of the flow.
    pub until: Time,
    pub has_ended: bool,
    /// The first loss in it. Without one, packets only waited.
    pub cause: Option<(Address, Cause, String)>,
    /// The frame of that loss, or else `began`.
    pub shown_by: Mark,
    /// The places of its failed discoveries among those of the flow.
    pub failures: std::ops::Range<usize>,
}

/// The packets that were lost at one node in one way.
#[derive(Debug)]
pub(crate) struct Losses {
    pub node: Address,
    pub cause: Cause,
    pub detail: String,
    pub packets: u64,
    /// No capture holds these packets, so their number is worked out.
    pub is_inferred: bool,
    pub frames: Vec<Mark>,
    pub until: Time,
}

/// What a `Delivery` is made of.
pub(super) struct Totals {
    sent: Estimate,
    delivered_bytes: u64,
    delays: Spans,
    first_offer: Time,
    last_arrival: Time,
    start: Start,
    arrival: Arrival,
}

impl Totals {
    pub fn new(start: Start) -> Self {
        let (first_offer, last_arrival) = (Time::NEVER, Time::LONG_AGO);
        Self {
            sent: Estimate::seen(0),
            delivered_bytes: 0,
            delays: Spans::default(),
            first_offer,
            last_arrival,
            start,
            arrival: Arrival::Received,
        }
    }

    pub fn merge(&mut self, other: &Self) {
        if other.sent.seen > 0 {
            self.sent = self.sent.plus(other.sent);
            self.delivered_bytes += other.delivered_bytes;
            self.delays.merge(&other.delays);
            self.first_offer = self.first_offer.min(other.first_offer);
            self.last_arrival = self.last_arrival.max(other.last_arrival);
            (self.start, self.arrival) =
                (self.start.max(other.start), self.arrival.max(other.arrival));
        }
    }

    pub fn delivery(&mut self) -> Option<Delivery> {
        let Self { sent, delivered_bytes, start, arrival, .. } = *self;
        let (delivered, time) = (self.delays.count, self.last_arrival - self.first_offer);
        let share = |sent: u64| delivered as f64 / sent as f64;
        (sent.seen > 0).then(|| Delivery {
            sent,
            delivered,
            ratio: share(sent.likely),
            ratio_range: [sent.most.map_or(0.0, share), share(sent.least)],
            delivered_bytes,
            throughput: (time > Duration::ZERO)
                .then(|| delivered_bytes as f64 * 8.0 / time.seconds()),
            delay: self.delays.latency(),
            counted_from: start,
            arrival,
        })
    }
}

/// A flow while the capture is read. Its packets are entered in the order in which they were sent.
pub(super) struct Ledger {
    pub pair: Pair,
    pub departures: Departures,
    pub totals: Totals,
    unobserved: u64,
    paths: Vec<PathUse>,
    lost: Vec<Lost>,
    /// The long pauses between arrivals.
    pauses: Vec<Pause>,
    /// The first packet since the last arrival.
    waiting: Option<Mark>,
    last_offer: Time,
}

struct Pause {
    after: Time,
    waiting: Option<Mark>,
    until: Option<Time>,
}

impl Ledger {
    pub fn new(pair: Pair, start: Start) -> Self {
        let (departures, unobserved, paths, lost, pauses, waiting) = Default::default();
        Self {
            pair,
            departures,
            totals: Totals::new(start),
            unobserved,
            paths,
            lost,
            pauses,
            waiting,
            last_offer: Time::LONG_AGO,
        }
    }

    pub fn start(&self) -> Start {
        self.totals.start
    }

    pub fn enter_unobserved(&mut self) {
        self.unobserved += 1;
    }

    pub fn enter(&mut self, journey: &Journey, room: &mut Room) {
        let (totals, offered, arrived) = (&mut self.totals, journey.offered, journey.last.time);
        totals.sent = totals.sent.plus(Estimate::seen(1));
        (totals.first_offer, self.last_offer) =
            (totals.first_offer.min(offered.time), offered.time);
        totals.arrival = totals.arrival.max(journey.arrival);
        let waiting = self.waiting.take().or(Some(offered));
        if journey.stage != Stage::Delivered {
            self.waiting = waiting;
            return room.keep(&mut self.lost, journey.lost());
        }
        totals.delivered_bytes += u64::from(journey.size);
        totals.delays.add(arrived - offered.time, MOST_SPANS);
        let after_pause = arrived - totals.last_arrival >= SHORTEST_OUTAGE;
        if after_pause {
            room.keep(
                &mut self.pauses,
                Pause { after: totals.last_arrival, waiting, until: Some(arrived) },
            );
        }
        totals.last_arrival = totals.last_arrival.max(arrived);
        let follows_on =
            !after_pause || waiting == Some(offered) && arrived - offered.time < SHORTEST_OUTAGE;
        match self.paths.last_mut().filter(|it| follows_on && it.nodes[..] == journey.path[..]) {
            Some(used) => (used.until, used.packets) = (used.until.max(arrived), used.packets + 1),
            None => room.keep(
                &mut self.paths,
                PathUse {
                    nodes: journey.path.to_vec(),
                    first: journey.last,
                    until: arrived,
                    packets: 1,
                },
            ),
        }
    }

    /// `failures` are those of its discoveries, in order of time.
    pub fn close(
        &mut self,
        failures: Vec<Failure>,
        end: Time,
        blame: impl Fn(&Lost) -> Blame,
    ) -> Flow {
        let (source, dest) = self.pair;
        let is_inferred = self.start() == Start::FirstTransmission && self.totals.sent.seen > 0;
        let unsent = if is_inferred { self.departures.unsent(&failures, end) } else { Vec::new() };
        self.totals.sent = unsent.iter().fold(self.totals.sent, |sum, it| sum.plus(it.count));
        let seen = self.lost.iter().map(|lost| Loss {
            offered: lost.offered,
            shown_by: lost.last,
            until: lost.last.time,
            blame: blame(lost),
            packets: 1,
            is_inferred: false,
        });
        let mut losses: Vec<_> =
            seen.chain(unsent.iter().map(|it| Loss::of_unsent(it, source))).collect();
        losses.sort_by_key(|loss| loss.offered);

        self.pauses.push(Pause {
            after: self.totals.last_arrival,
            waiting: self.waiting,
            until: None,
        });
        let last_sign = losses
            .iter()
            .map(|it| it.until)
            .chain(failures.last().map(|it| it.last))
            .fold(self.last_offer, Time::max);
        let outages = self
            .pauses
            .iter()
            .filter(|_| self.totals.sent.seen > 0)
            .filter_map(|pause| pause.outage(&losses, &failures, last_sign));
        let outages: Vec<_> = outages.collect();
        let paths = std::mem::take(&mut self.paths);
        Flow {
            source,
            dest,
            delivery: self.totals.delivery(),
            unobserved: self.unobserved,
            paths,
            outages,
            losses: grouped(losses),
            failures,
        }
    }
}

/// One packet that was lost, or several that were never sent.
struct Loss {
    offered: Mark,
    shown_by: Mark,
    until: Time,
    blame: Blame,
    packets: u64,
    is_inferred: bool,
}

impl Loss {
    fn of_unsent(unsent: &Unsent, source: Address) -> Self {
        let (cause, detail) = match &unsent.failure {
            Some(failure) => (Cause::FailedDiscovery, failure.reach.to_string()),
            None => (
                Cause::Queue,
                "it never left its source, where it waited for a route, for ARP or for the medium"
                    .to_owned(),
            ),
        };
        let (from, until) = (unsent.from, unsent.until);
        Self {
            offered: from,
            shown_by: from,
            until,
            blame: (source, cause, detail),
            packets: unsent.count.likely,
            is_inferred: true,
        }
    }
}

impl Pause {
    /// A pause is no outage while the source has nothing to send.
    fn outage(&self, losses: &[Loss], failures: &[Failure], last_sign: Time) -> Option<Outage> {
        let until = self.until.unwrap_or(last_sign);
        // Packets that were never sent are dated by the last one that was, which may have been the last to arrive.
        let first =
            losses.partition_point(|it| it.until <= self.after && it.offered.time <= self.after);
        let loss = losses[first..]
            .iter()
            .take_while(|it| it.offered.time < until)
            .find(|it| it.until > self.after);
        let failed = failures.partition_point(|it| it.first.time < self.after)
            ..failures.partition_point(|it| it.first.time <= until);
        let signs = [
            self.waiting,
            loss.map(|it| it.offered),
            failures.get(failed.clone()).and_then(<[_]>::first).map(|it| it.first),
        ];
        let mut began = signs.into_iter().flatten().min()?;
        began.time = began.time.max(self.after);
        (until - began.time >= SHORTEST_OUTAGE).then(|| Outage {
            began,
            until,
            has_ended: self.until.is_some(),
            cause: loss.map(|it| it.blame.clone()),
            shown_by: loss.map_or(began, |it| it.shown_by),
            failures: failed,
        })
    }
}

fn grouped(losses: Vec<Loss>) -> Vec<Losses> {
    let mut groups = BTreeMap::new();
    for Loss { shown_by, until, blame, packets, is_inferred, .. } in losses {
        let group =
            groups.entry(blame).or_insert_with_key(|(node, cause, detail): &Blame| Losses {
                node: *node,
                cause: *cause,
                detail: detail.clone(),
                packets: 0,
                is_inferred,
                frames: Vec::new(),
                until,
            });
        (group.packets, group.until) = (group.packets + packets, group.until.max(until));
        if group.frames.len() < FRAMES_KEPT {
            group.frames.push(shown_by);
        }
    }
    let mut groups: Vec<_> = groups.into_values().collect();
    groups.sort_by_key(|it| std::cmp::Reverse(it.packets));
    groups
}
