//! Performance figures, gathered from the events in bounded memory. docs/reports.md defines them.

mod delivery;
mod discovery;

use rustc_hash::{FxHashMap, FxHashSet};
use serde::Serialize;

use crate::address::Address;
use crate::time::Duration;
use crate::trace::{
    Addressee, Body, Event, EventKind, MessageCounts, Packet, Sight, Summary, Viewpoint,
};
use crate::wire::Message;
pub(crate) use delivery::Delivery;
pub(crate) use discovery::Discovery;

/// Senders beyond this many are counted in the totals only.
const MOST_NODES: usize = 10_000;
/// The median is that of the first this many spans.
const MOST_SPANS: usize = 100_000;

#[derive(Debug, Default, Serialize)]
pub(crate) struct Figures {
    pub nodes: Vec<NodeTraffic>,
    pub discovery: Option<Discovery>,
    pub delivery: Option<Delivery>,
    pub overhead: Overhead,
}

#[derive(Debug, Serialize)]
pub(crate) struct NodeTraffic {
    pub node: Address,
    #[serde(flatten)]
    pub sent: MessageCounts,
}

#[derive(Debug, Default, Serialize)]
pub(crate) struct Overhead {
    pub control_packets: u64,
    pub control_bytes: u64,
    pub data_bytes: u64,
    /// The normalised routing load.
    pub control_per_delivered: Option<f64>,
}

/// How long something took, in seconds.
#[derive(Debug, PartialEq, Serialize)]
pub(crate) struct Latency {
    pub mean: f64,
    pub median: f64,
    pub max: f64,
}

/// How the arrival of a reply or a data packet is known.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Arrival {
    /// The receiver's own capture has it.
    Received,
    /// A monitor saw it sent on its last hop, where it may still have been lost.
    LastHop,
}

/// Turns events into `Figures`.
#[derive(Default)]
pub(crate) struct Meter {
    every_node: bool,
    aliases: FxHashMap<Address, Address>,
    /// The nodes whose own capture is running.
    capturing: FxHashSet<Address>,
    nodes: FxHashMap<Address, MessageCounts>,
    overhead: Overhead,
    discoveries: discovery::Discoveries,
    deliveries: delivery::Deliveries,
}

impl Meter {
    pub fn new(sight: &Sight) -> Self {
        let aliases = sight.aliases.iter().copied().collect();
        Self { every_node: sight.every_node, aliases, ..Self::default() }
    }

    pub fn observe(&mut self, events: &[Event]) {
        for event in events {
            match &event.kind {
                EventKind::Sent(packet) => self.sent(event, packet),
                EventKind::Heard(packet) => self.arrived(event, event.node, packet),
                // A packet that never leaves its source was still offered to the network.
                EventKind::Dropped { packet, .. } => self.offered(event, packet),
                EventKind::CaptureBegins => _ = self.capturing.insert(event.node),
                EventKind::CaptureEnds => _ = self.capturing.remove(&event.node),
                _ => {}
            }
        }
    }

    pub fn finish(mut self, summary: &Summary) -> Figures {
        // Without a monitor, a last hop that no file shows says nothing about the packet's fate.
        let monitored = summary.files.iter().any(|file| file.viewpoint == Viewpoint::Monitor);
        let delivery = self.deliveries.finish(monitored);
        self.overhead.control_per_delivered = (delivery.as_ref())
            .filter(|delivery| delivery.delivered > 0)
            .map(|delivery| self.overhead.control_packets as f64 / delivery.delivered as f64);
        let mut nodes: Vec<_> =
            self.nodes.into_iter().map(|(node, sent)| NodeTraffic { node, sent }).collect();
        nodes.sort_by_key(|traffic| traffic.node);
        let discovery = self.discoveries.finish(summary.end, monitored);
        Figures { nodes, discovery, delivery, overhead: self.overhead }
    }

    fn sent(&mut self, event: &Event, packet: &Packet) {
        self.count(event.node, packet);
        match &packet.body {
            Body::Control(Message::Rreq(rreq)) if self.node(rreq.origin) == event.node => {
                let (pair, arrival) =
                    ((event.node, self.node(rreq.dest)), self.arrival(event.node));
                self.discoveries.requested(pair, event.time, packet.ttl, arrival);
            }
            Body::Data(_) if self.node(packet.source) == event.node => {
                self.offered(event, packet);
                if let Some(dest) = packet.destination {
                    self.discoveries.answered((event.node, self.node(dest)), event.time);
                }
            }
            _ => {}
        }
        if let Addressee::One(next_hop) = packet.addressee
            && self.arrival(self.node(next_hop)) == Arrival::LastHop
        {
            self.arrived(event, self.node(next_hop), packet);
        }
    }

    fn offered(&mut self, event: &Event, packet: &Packet) {
        if let (&Body::Data(id), Some(dest)) = (&packet.body, packet.destination)
            && self.node(packet.source) == event.node
        {
            let arrival = self.arrival(self.node(dest));
            self.deliveries.offered((packet.source, dest, id), event.time, arrival);
        }
    }

    fn arrived(&mut self, event: &Event, at: Address, packet: &Packet) {
        match (&packet.body, packet.destination) {
            (Body::Control(Message::Rrep(rrep)), _) if self.node(rrep.origin) == at => {
                self.discoveries.answered((at, self.node(rrep.dest)), event.time);
            }
            (&Body::Data(id), Some(dest)) if self.node(dest) == at => {
                self.deliveries.delivered((packet.source, dest, id), event.time);
            }
            _ => {}
        }
    }

    fn count(&mut self, node: Address, packet: &Packet) {
        let mut unlisted = MessageCounts::default();
        let sent = match self.nodes.len() {
            ..MOST_NODES => self.nodes.entry(node).or_default(),
            _ => self.nodes.get_mut(&node).unwrap_or(&mut unlisted),
        };
        match &packet.body {
            Body::Control(message) => {
                self.overhead.control_packets += 1;
                self.overhead.control_bytes += u64::from(packet.size);
                *match message {
                    Message::Rreq(_) => &mut sent.rreq,
                    Message::Rrep(_) => &mut sent.rrep,
                    Message::Hello(_) => &mut sent.hello,
                    Message::Rerr(_) => &mut sent.rerr,
                    Message::RrepAck => &mut sent.rrep_ack,
                } += 1;
            }
            Body::Data(_) => {
                self.overhead.data_bytes += u64::from(packet.size);
                sent.data += 1;
            }
            Body::Malformed(_) => {}
        }
    }

    /// The name of the node that has this address.
    fn node(&self, address: Address) -> Address {
        self.aliases.get(&address).copied().unwrap_or(address)
    }

    fn arrival(&self, at: Address) -> Arrival {
        let own = self.every_node || self.capturing.contains(&at);
        if own { Arrival::Received } else { Arrival::LastHop }
    }
}

/// Attempts, and how long the successful ones took.
#[derive(Default)]
struct Tally {
    attempts: u64,
    successes: u64,
    total_seconds: f64,
    longest: Duration,
    spans: Vec<Duration>,
}

impl Tally {
    fn succeed(&mut self, span: Duration) {
        let span = span.max(Duration::ZERO);
        self.successes += 1;
        self.total_seconds += span.seconds();
        self.longest = self.longest.max(span);
        if self.spans.len() < MOST_SPANS {
            self.spans.push(span);
        }
    }

    /// Of one tally for each `Arrival`, the sum of those that the capture supports.
    fn supported([mut received, last_hop]: [Self; 2], monitored: bool) -> Option<(Self, Arrival)> {
        if !monitored || last_hop.attempts == 0 {
            return (received.attempts > 0).then_some((received, Arrival::Received));
        }
        received.attempts += last_hop.attempts;
        received.successes += last_hop.successes;
        received.total_seconds += last_hop.total_seconds;
        received.longest = received.longest.max(last_hop.longest);
        received.spans.extend(last_hop.spans);
        Some((received, Arrival::LastHop))
    }

    fn latency(&mut self) -> Option<Latency> {
        self.spans.sort_unstable();
        let median = self.spans.get(self.spans.len() / 2)?.seconds();
        let mean = self.total_seconds / self.successes as f64;
        Some(Latency { mean, median, max: self.longest.seconds() })
    }
}

#[cfg(test)]
mod tests;
