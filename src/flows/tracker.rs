//! Turns the events of a run into the steps of packets and discoveries.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::smallvec;

use super::discovery::{Discoveries, Reach};
use super::flow::{Ledger, Totals};
use super::journey::{Journey, Lost, Stage};
use super::{Arrival, Failure, Flows, Mark, Pair, Room, Start};
use crate::address::Address;
use crate::replay::Holdup;
use crate::time::Duration;
use crate::trace::{Body, Event, EventKind, FrameRef, Names, Packet, PacketId, Sight, Summary};
use crate::wire::Message;

/// A packet counts as lost once this many later ones have been sent.
const MOST_UNDER_WAY: usize = 100_000;
/// Or, in a capture, once it is this old. An ns-2 trace says itself what becomes of a packet.
const LONGEST_JOURNEY: Duration = Duration::from_secs(120);
const MOST_FLOWS: usize = 10_000;
/// A node reacts to a packet within this time.
const REACTION: Duration = Duration::from_secs(1);

/// A packet's IP source, destination and id.
type Key = (Address, Address, PacketId);

#[derive(Default)]
pub(crate) struct Tracker {
    is_trace: bool,
    is_monitored: bool,
    names: Names,
    /// The nodes whose own capture is running.
    capturing: FxHashSet<Address>,
    discoveries: Discoveries,
    ledgers: Vec<Ledger>,
    flow_of: FxHashMap<Pair, usize>,
    /// In the order in which they were sent. The first has the number `entered`.
    journeys: VecDeque<(Key, Journey)>,
    entered: usize,
    numbers: FxHashMap<Key, usize>,
    /// The last packet that each node has sent, and the last that was sent to it.
    last_from: FxHashMap<Address, Key>,
    last_to: FxHashMap<Address, Key>,
    room: Room,
}

impl Tracker {
    pub fn new(sight: &Sight) -> Self {
        Self {
            is_trace: sight.every_node,
            is_monitored: sight.has_monitor,
            names: Names::new(sight),
            ..Self::default()
        }
    }

    pub fn observe(&mut self, event: &Event) {
        let (node, at) = (event.node, Mark::of(event));
        match &event.kind {
            EventKind::Sent(packet) | EventKind::Heard(packet)
                if packet.message().is_some() || packet.relayed_reply.is_some() =>
            {
                self.follow_message(packet, node, at, matches!(event.kind, EventKind::Sent(_)))
            }
            EventKind::Offered(packet) => self.offer(packet, at, Start::Application),
            EventKind::Sent(packet) => self.follow_hop(packet, node, at),
            EventKind::Heard(packet) | EventKind::Delivered(packet) => {
                let has_arrived =
                    packet.destination.is_some_and(|dest| self.names.node_of(dest) == node);
                // Where an agent says what it gets, its node's router is only one more step.
                let is_final = matches!(event.kind, EventKind::Delivered(_))
                    || self.start_of(packet) != Some(Start::Application);
                let stage = if has_arrived && is_final {
                    Stage::Delivered
                } else {
                    Stage::Heard { ttl: packet.ttl }
                };
                self.advance(packet, node, stage, at);
            }
            EventKind::Dropped { packet, reason } => {
                if self.names.node_of(packet.source) == node {
                    self.offer(packet, at, Start::FirstTransmission);
                }
                self.advance(packet, node, Stage::Dropped(*reason), at);
            }
            &EventKind::Resent { to: again } => {
                if let Some(journey) =
                    self.last_from.get(&node).copied().and_then(|key| self.journey(key))
                    && let Stage::Sent { to, was_repeated, .. } = &mut journey.stage
                {
                    *was_repeated |= *to == Some(again) && at.time - journey.last.time <= REACTION;
                }
            }
            EventKind::CaptureBegins => _ = self.capturing.insert(node),
            EventKind::CaptureEnds => _ = self.capturing.remove(&node),
            _ => {}
        }
    }

    fn follow_message(&mut self, packet: &Packet, node: Address, at: Mark, is_sent: bool) {
        let name = |address| self.names.node_of(address);
        let to = packet.neighbour().map(name);
        if let Some(&flow) = packet
            .destination
            .filter(|_| is_sent)
            .and_then(|dest| self.flow_of.get(&(name(packet.source), name(dest))))
            && name(packet.source) == node
        {
            self.ledgers[flow].departures.note_message(at, packet.ip_id, &mut self.room);
        }
        let relayed = packet.relayed_reply.as_deref().copied().map(Message::Rrep);
        match packet.message().or(relayed.as_ref()) {
            Some(Message::Rreq(rreq)) => {
                let pair = (name(rreq.origin), name(rreq.dest));
                match node {
                    _ if node == pair.0 && is_sent => {
                        self.discoveries.requested(pair, at, packet.ttl, self.arrival(node))
                    }
                    _ if node == pair.0 => {}
                    _ if node == pair.1 => self.discoveries.reached(pair, Reach::Destination, at),
                    _ => self.discoveries.reached(
                        pair,
                        Reach::Node(node, rreq.hops.saturating_add((!is_sent).into())),
                        at,
                    ),
                }
            }
            Some(Message::Rrep(rrep)) => {
                let pair = (name(rrep.origin), name(rrep.dest));
                let receiver = if is_sent {
                    to.filter(|&to| self.arrival(to) == Arrival::LastHop)
                } else {
                    Some(node)
                };
                match receiver {
                    _ if receiver == Some(pair.0) => self.discoveries.answered(pair, at.time),
                    _ if is_sent => {
                        self.discoveries.reached(pair, Reach::ReplySent { by: node, to }, at)
                    }
                    _ => self.discoveries.reached(pair, Reach::ReplyHeard(node), at),
                }
            }
            Some(Message::Rerr(rerr)) if is_sent && !self.is_trace => {
                let is_listed = |key: &Key| rerr.dests.iter().any(|it| it.dest == key.1);
                let Some(journey) = self
                    .last_to
                    .get(&node)
                    .copied()
                    .filter(is_listed)
                    .and_then(|key| self.journey(key))
                else {
                    return;
                };
                let is_here = match journey.stage {
                    Stage::Sent { to, is_watched, .. } => to == Some(node) && !is_watched,
                    Stage::Heard { .. } => journey.holder() == node,
                    _ => false,
                };
                if is_here && at.time - journey.last.time <= REACTION {
                    journey.advance(node, Stage::Reported, journey.last);
                }
            }
            _ => {}
        }
    }

    fn follow_hop(&mut self, packet: &Packet, node: Address, at: Mark) {
        let Some(key) = key_of(packet) else { return };
        if self.names.node_of(packet.source) == node {
            self.offer(packet, at, Start::FirstTransmission);
            self.discoveries.answered((node, self.names.node_of(key.1)), at.time);
        }
        let to = packet.neighbour().map(|to| self.names.node_of(to));
        let is_watched = to.is_some_and(|to| self.arrival(to) == Arrival::Received);
        self.advance(packet, node, Stage::Sent { to, is_watched, was_repeated: false }, at);
        if self.last_from.len().max(self.last_to.len()) < MOST_UNDER_WAY {
            self.last_from.insert(node, key);
            self.last_to.extend(to.map(|to| (to, key)));
        }
    }

    /// A packet is at its source. One that a loop brings back there is not counted again.
    fn offer(&mut self, packet: &Packet, at: Mark, start: Start) {
        let Some(key) = key_of(packet).filter(|key| !self.numbers.contains_key(key)) else {
            return;
        };
        let pair = (self.names.node_of(key.0), self.names.node_of(key.1));
        let Some(flow) = self.flow(pair, start).filter(|&flow| self.ledgers[flow].start() == start)
        else {
            return;
        };
        if !self.is_trace {
            self.ledgers[flow].departures.note(at, packet.ip_id, &mut self.room);
        }
        // ns-2 hands a packet straight to its agent, so without agent lines nothing shows it arrive.
        let arrival = if self.is_trace && start != Start::Application {
            Arrival::LastHop
        } else {
            self.arrival(pair.1)
        };
        let journey = Journey {
            flow,
            offered: at,
            arrival,
            path: smallvec![pair.0],
            size: packet.size,
            stage: Stage::Offered,
            last: at,
        };
        self.numbers.insert(key, self.entered + self.journeys.len());
        self.journeys.push_back((key, journey));
        let is_old = |(_, oldest): &(Key, Journey)| at.time - oldest.last.time > LONGEST_JOURNEY;
        while self.journeys.len() > MOST_UNDER_WAY
            || !self.is_trace && self.journeys.front().is_some_and(is_old)
        {
            self.enter_oldest();
        }
    }

    fn flow(&mut self, pair: Pair, start: Start) -> Option<usize> {
        if self.ledgers.len() >= MOST_FLOWS && !self.flow_of.contains_key(&pair) {
            self.room.has_run_out = true;
            return None;
        }
        Some(*self.flow_of.entry(pair).or_insert_with(|| {
            self.ledgers.push(Ledger::new(pair, start));
            self.ledgers.len() - 1
        }))
    }

    fn start_of(&mut self, packet: &Packet) -> Option<Start> {
        let flow = self.journey(key_of(packet)?)?.flow;
        Some(self.ledgers[flow].start())
    }

    fn journey(&mut self, key: Key) -> Option<&mut Journey> {
        let place = self.numbers.get(&key)? - self.entered;
        Some(&mut self.journeys[place].1)
    }

    fn advance(&mut self, packet: &Packet, node: Address, stage: Stage, at: Mark) {
        if let Some(journey) = key_of(packet)
            .and_then(|key| self.journey(key))
            .filter(|it| it.stage != Stage::Delivered)
        {
            journey.advance(node, stage, at);
            journey.size = packet.size;
        }
    }

    /// Without a monitor, a last hop that no file shows says nothing about the packet's fate.
    fn enter_oldest(&mut self) {
        let Some((key, mut journey)) = self.journeys.pop_front() else { return };
        self.numbers.remove(&key);
        self.entered += 1;
        let ledger = &mut self.ledgers[journey.flow];
        if journey.arrival == Arrival::LastHop && !(self.is_trace || self.is_monitored) {
            return ledger.enter_unobserved();
        }
        if journey.arrival == Arrival::LastHop
            && matches!(journey.stage, Stage::Sent { to, .. } if to == Some(ledger.pair.1))
        {
            journey.advance(ledger.pair.1, Stage::Delivered, journey.last);
        }
        ledger.enter(&journey, &mut self.room);
    }

    fn arrival(&self, at: Address) -> Arrival {
        if self.is_trace || self.capturing.contains(&at) {
            Arrival::Received
        } else {
            Arrival::LastHop
        }
    }

    /// `holdups` has what the replay made of the packets that a node did not pass on, by the frame in which it got them.
    pub fn finish(mut self, summary: &Summary, holdups: &FxHashMap<FrameRef, Holdup>) -> Flows {
        while !self.journeys.is_empty() {
            self.enter_oldest();
        }
        let (discovery, all_failures) =
            std::mem::take(&mut self.discoveries).finish(summary.end, self.is_monitored);
        let mut failures = FxHashMap::<usize, Vec<Failure>>::default();
        for (pair, failure) in all_failures {
            if let Some(flow) = self.flow(pair, Start::FirstTransmission) {
                failures.entry(flow).or_default().push(failure);
            }
        }
        let blame = |lost: &Lost| {
            lost.blame(
                holdups.get(&lost.last.frame).copied(),
                summary.end - lost.last.time < REACTION,
                self.is_trace,
            )
        };
        let (mut all, mut totals) = (Vec::new(), Totals::new(Start::Application));
        for (index, mut ledger) in self.ledgers.into_iter().enumerate() {
            all.push(ledger.close(failures.remove(&index).unwrap_or_default(), summary.end, blame));
            totals.merge(&ledger.totals);
        }
        all.sort_by_key(|flow| (flow.source, flow.dest));
        Flows { all, delivery: totals.delivery(), discovery, is_abridged: self.room.has_run_out }
    }
}

/// `None` for what is nobody's traffic.
fn key_of(packet: &Packet) -> Option<Key> {
    match packet.body {
        Body::Data(id) if packet.is_traffic => Some((packet.source, packet.destination?, id)),
        _ => None,
    }
}
