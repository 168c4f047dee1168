//! Reads ahead, to learn which layer's lines tell the story and what each node is called.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::link_addresses::MAX_NODES;
use crate::capture::ns2::{Action, Content, Layer, Payload, Reader, Record};
use crate::wire::Message;

/// The most records that are held back.
const LOOKAHEAD: usize = 65_536;
/// A router line follows within microseconds of a MAC line that receives AODV, if it ever does.
const MAC_LINES_TO_DECIDE: usize = 1_000;

/// The records of a trace, with each node named by its address.
pub(super) struct Survey {
    reader: Reader,
    ahead: VecDeque<Record>,
    layer: Layer,
    found_nothing: bool,
    /// Each node number's address, where the two differ.
    addresses: Option<FxHashMap<u32, u32>>,
}

impl Survey {
    pub fn new(mut reader: Reader) -> Self {
        let mut ahead = VecDeque::new();
        let (mut router_lines, mut mac_lines) = (Seen::default(), Seen::default());
        let (mut is_hierarchical, mut has_ended) = (false, false);
        while router_lines.aodv == 0
            && mac_lines.aodv < MAC_LINES_TO_DECIDE
            && ahead.len() < LOOKAHEAD
        {
            let Some(record) = reader.next() else {
                has_ended = true;
                break;
            };
            if let Content::Packet(packet) = &record.content {
                is_hierarchical |= packet.ip.is_hierarchical();
                // The router logs its drops even when it is not traced.
                match (record.head.layer, record.head.action) {
                    (_, Action::Drop(_)) => {}
                    (Layer::Router, _) => router_lines.note(&packet.payload),
                    (Layer::Mac, _) => mac_lines.note(&packet.payload),
                    _ => {}
                }
            }
            ahead.push_back(record);
        }
        let mac_only = router_lines.packets == 0 && mac_lines.packets > 0;
        if !mac_only {
            reader.ignore(Layer::Mac);
        }
        let mut addresses = is_hierarchical.then(FxHashMap::default);
        if let Some(addresses) = &mut addresses {
            ahead.iter().for_each(|record| learn_address(addresses, record));
        }
        Self {
            reader,
            ahead,
            layer: if mac_only { Layer::Mac } else { Layer::Router },
            found_nothing: has_ended && mac_lines.aodv == 0,
            addresses,
        }
    }

    /// The layer whose lines say what was sent and received.
    pub fn layer(&self) -> Layer {
        self.layer
    }

    /// Whether the file ended before any AODV message.
    pub fn found_nothing(&self) -> bool {
        self.found_nothing
    }

    pub fn is_hierarchical(&self) -> bool {
        self.addresses.is_some()
    }

    pub fn reader(&self) -> &Reader {
        &self.reader
    }

    pub fn stop(&mut self, line: u64, cause: &str) {
        self.ahead.clear();
        self.reader.stop(line, cause);
    }

    #[inline]
    pub fn next(&mut self) -> Option<Record> {
        let Some(addresses) = &mut self.addresses else {
            return if self.ahead.is_empty() { self.reader.next() } else { self.ahead.pop_front() };
        };
        // A node may hear a packet long before a line shows its address.
        while self.ahead.len() < LOOKAHEAD
            && let Some(record) = self.reader.next()
        {
            learn_address(addresses, &record);
            self.ahead.push_back(record);
        }
        let mut record = self.ahead.pop_front()?;
        // One that never shows it keeps its number, and keeps it for good.
        record.head.node = *addresses.entry(record.head.node).or_insert(record.head.node);
        Some(record)
    }
}

#[derive(Default)]
struct Seen {
    packets: usize,
    aodv: usize,
}

impl Seen {
    fn note(&mut self, payload: &Payload) {
        self.packets += 1;
        self.aodv += usize::from(matches!(payload, Payload::Control(..)));
    }
}

fn learn_address(addresses: &mut FxHashMap<u32, u32>, record: &Record) {
    let Content::Packet(packet) = &record.content else { return };
    let address = match (record.head.action, record.head.layer, &packet.payload) {
        (Action::Send, Layer::Agent, _) => Some(packet.ip.source),
        // A relayed reply keeps the IP source of the node that made it.
        (Action::Send, _, Payload::Control(Message::Rrep(rrep), _)) => {
            (rrep.hops == 1 && rrep.dest.bits() == packet.ip.source).then_some(packet.ip.source)
        }
        (Action::Send, _, Payload::Control(..)) => Some(packet.ip.source),
        (Action::Receive, ..) if packet.ip.is_broadcast() => None,
        (Action::Receive, Layer::Agent, _) => Some(packet.ip.destination),
        (Action::Receive, ..) => packet.ip.next_hop.filter(|_| packet.link.carries_ip),
        _ => None,
    };
    if let Some(address) = address
        && addresses.len() <= MAX_NODES
    {
        addresses.entry(record.head.node).or_insert(address);
    }
}
