//! Performance figures, gathered from the events in bounded memory. docs/reports.md defines them.

use rustc_hash::FxHashMap;
use serde::Serialize;

use crate::address::Address;
use crate::flows::{Flows, Tracker};
use crate::replay::Outcome;
use crate::trace::{Body, Event, EventKind, MessageCounts, Packet, Sight, Summary};
use crate::wire::Message;

/// Senders beyond this many are counted in the totals only.
const MOST_NODES: usize = 10_000;

#[derive(Debug, Default, Serialize)]
pub(crate) struct Figures {
    pub nodes: Vec<NodeTraffic>,
    #[serde(flatten)]
    pub flows: Flows,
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

/// Turns events into `Figures`.
pub(crate) struct Meter {
    nodes: FxHashMap<Address, MessageCounts>,
    overhead: Overhead,
    tracker: Tracker,
}

impl Meter {
    pub fn new(sight: &Sight) -> Self {
        Self {
            nodes: FxHashMap::default(),
            overhead: Overhead::default(),
            tracker: Tracker::new(sight),
        }
    }

    pub fn observe(&mut self, events: &[Event]) {
        for event in events {
            if let EventKind::Sent(packet) = &event.kind {
                self.count(event.node, packet);
            }
            self.tracker.observe(event);
        }
    }

    pub fn finish(mut self, summary: &Summary, outcome: &Outcome) -> Figures {
        let flows = self.tracker.finish(summary, &outcome.holdups);
        let delivered = flows.delivery.as_ref().map(|it| it.delivered).filter(|&it| it > 0);
        self.overhead.control_per_delivered =
            delivered.map(|it| self.overhead.control_packets as f64 / it as f64);
        let mut nodes: Vec<_> =
            self.nodes.into_iter().map(|(node, sent)| NodeTraffic { node, sent }).collect();
        nodes.sort_by_key(|traffic| traffic.node);
        Figures { nodes, flows, overhead: self.overhead }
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
            Body::Data(_) if packet.is_traffic => {
                self.overhead.data_bytes += u64::from(packet.size);
                sent.data += 1;
            }
            Body::Data(_) | Body::Malformed(_) => {}
        }
    }
}

#[cfg(test)]
mod tests;
