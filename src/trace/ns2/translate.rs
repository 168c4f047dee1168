//! Says what each record means to the replay.

use rustc_hash::FxHashMap;

use super::held_failures::HeldFailures;
use super::in_flight::{InFlight, Look, Transmission};
use super::link_addresses::LinkAddresses;
use crate::address::Address;
use crate::capture::ns2::{
    Action, Content, Dialect, Head, IpPacket, Layer, Payload, Reason, Record,
};
use crate::time::{Duration, Time};
use crate::trace::{
    Addressee, Body, DropReason, Event, EventKind, FrameRef, MessageCounts, Packet, PacketId,
    TransmissionId,
};
use crate::wire::Message;

/// The link layer passes a packet up within this time of the MAC line that receives it.
const LINK_LAYER_DELAY: Duration = Duration::from_nanos(100_000);
/// The longest pause between two tries of one frame.
const LONGEST_BACKOFF: Duration = Duration::from_secs(10);

pub(super) struct Translator {
    /// The layer whose lines say what was sent and received: the router's, or else the MAC's.
    layer: Layer,
    nodes: FxHashMap<u32, Node>,
    in_flight: InFlight,
    link_addresses: LinkAddresses,
    failures: HeldFailures,
    messages: MessageCounts,
    has_seen_aodv: bool,
}

/// What a node's last few lines mean for its next.
#[derive(Default)]
struct Node {
    /// The neighbour whose packets AODV may be flushing from the interface queue, and until when.
    flush: Option<(u32, Time)>,
    /// The unicast that the MAC has not finished with, and its latest try.
    unacknowledged: Option<Box<(Look, Time)>>,
    /// The last data packet for this node that went through its router.
    delivered: Option<(u32, Time)>,
}

impl Translator {
    pub fn new(layer: Layer) -> Self {
        Self {
            layer,
            nodes: FxHashMap::default(),
            in_flight: InFlight::default(),
            link_addresses: LinkAddresses::default(),
            failures: HeldFailures::default(),
            messages: MessageCounts::default(),
            has_seen_aodv: false,
        }
    }

    pub fn node_count(&self) -> usize {
        self.nodes.len()
    }

    pub fn messages(&self) -> MessageCounts {
        self.messages
    }

    pub fn has_seen_aodv(&self) -> bool {
        self.has_seen_aodv
    }

    /// Appends what was held back, at the end of the trace.
    pub fn finish(&mut self, events: &mut Vec<Event>) {
        self.failures.release_all(events);
    }

    #[inline]
    pub fn translate(&mut self, record: Record, events: &mut Vec<Event>) {
        self.failures.release_before(&record, events);
        let Record { line, head, content } = record;
        if head.layer == Layer::Mac && self.layer != Layer::Mac {
            return;
        }
        let node = Address::numbered(head.node);
        let frame = FrameRef { file: 0, number: line };
        let event = |kind| Event { time: head.time, frame, node, kind };
        let mut emit = |kind| events.push(event(kind));
        let state = self.nodes.entry(head.node).or_default();
        let packet = match content {
            Content::Packet(packet) => packet,
            Content::Ack if head.action == Action::Receive => return state.unacknowledged = None,
            Content::Unreadable if head.layer == self.layer => return emit(EventKind::Unreadable),
            Content::Ack | Content::Unreadable => return,
        };
        // AODV routes no broadcast data.
        if packet.ip.is_broadcast() && matches!(packet.payload, Payload::Data { .. }) {
            return;
        }
        if head.layer == Layer::Agent && matches!(packet.payload, Payload::Data { .. }) {
            let described = || hop(&packet, TransmissionId::default(), None, None);
            match head.action {
                Action::Send => emit(EventKind::Offered(described())),
                Action::Receive => emit(EventKind::Delivered(described())),
                Action::Drop(_) => {}
            }
        }
        let is_delivery = head.layer == Layer::Agent && self.layer == Layer::Router;
        let kind = match head.action {
            Action::Send if head.layer == self.layer => self.sent(head, &packet),
            Action::Receive if head.layer == self.layer || is_delivery => self.heard(head, &packet),
            Action::Drop(_) if head.layer == Layer::Mac => {
                // A receiver's collision, or the end of the tries, which the router logs too.
                let look = look(&packet, packet.ip.next_hop);
                state.unacknowledged.take_if(|frame| frame.0 == look);
                None
            }
            Action::Drop(reason) => {
                let sent = self.cancel(head, reason, &packet);
                if reason == Reason::Callback
                    && let Some(neighbour) = self.failed_link(head, &packet, sent)
                {
                    self.failures.hold(event(EventKind::LinkFailed { neighbour }));
                }
                self.dropped(head, reason, &packet, sent)
            }
            Action::Send | Action::Receive => None,
        };
        if let Some(kind) = kind {
            self.has_seen_aodv |= matches!(packet.payload, Payload::Control(..));
            emit(kind);
        }
    }

    fn node(&mut self, node: u32) -> &mut Node {
        self.nodes.entry(node).or_default()
    }

    fn sent(&mut self, head: Head, packet: &IpPacket) -> Option<EventKind> {
        let look = look(packet, packet.ip.next_hop);
        // One broadcast on each of several interfaces. Only a packet with an id can be told so.
        if packet.ip.is_broadcast() && look.uid != 0 && self.in_flight.was_sent_at(&look, head.time)
        {
            return None;
        }
        if self.layer == Layer::Mac {
            self.link_addresses.learn(packet.link.source, head.node);
            let node = self.node(head.node);
            let previous = node.unacknowledged.take();
            if let Some(next_hop) = look.next_hop {
                node.unacknowledged = Some(Box::new((look.clone(), head.time)));
                if previous.is_some_and(|it| it.0 == look && head.time - it.1 <= LONGEST_BACKOFF) {
                    return Some(EventKind::Resent { to: Address::numbered(next_hop) });
                }
            }
        }
        self.count(&packet.payload);
        let id = self.in_flight.send(look, head.node, head.time);
        Some(EventKind::Sent(hop(packet, id, Some(head.node), packet.ip.next_hop)))
    }

    fn count(&mut self, payload: &Payload) {
        let counts = &mut self.messages;
        *match payload {
            Payload::Control(Message::Rreq(_), _) => &mut counts.rreq,
            Payload::Control(Message::Rrep(_), _) => &mut counts.rrep,
            Payload::Control(Message::Hello(_), _) => &mut counts.hello,
            Payload::Control(Message::Rerr(_), _) => &mut counts.rerr,
            Payload::Control(Message::RrepAck, _) => &mut counts.rrep_ack,
            Payload::Data { .. } => &mut counts.data,
        } += 1;
    }

    #[inline]
    fn heard(&mut self, head: Head, packet: &IpPacket) -> Option<EventKind> {
        let IpPacket { link, ip, payload } = packet;
        let is_data = matches!(payload, Payload::Data { .. });
        if is_data && ip.destination == head.node {
            // AODV-UU's router sees such a packet, and then the agent logs it again.
            let delivery = Some((ip.uid, head.time));
            if std::mem::replace(&mut self.node(head.node).delivered, delivery) == delivery {
                return None;
            }
        }
        let is_overheard = !ip.is_broadcast() && ip.next_hop != Some(head.node);
        if head.layer == Layer::Mac && is_overheard {
            return None;
        }
        let names_sender = !is_data && !keeps_ip_source(payload);
        let likely_sender =
            if names_sender { Some(ip.source) } else { self.link_addresses.owner(link.source) };
        let sent = self.in_flight.receive(&look(packet, Some(head.node)), likely_sender, head.time);
        if sent.is_none() && is_data && ip.source == head.node && !link.carries_ip {
            // It comes from the node's own agent.
            return None;
        }
        let sender = sent.map(|sent| sent.sender).or(likely_sender);
        match sender {
            Some(sender) => self.link_addresses.learn(link.source, sender),
            None if !is_data => return Some(EventKind::Unreadable),
            None => {}
        }
        if !ip.is_broadcast() {
            self.link_addresses.learn(link.destination, head.node);
        }
        if let Payload::Control(Message::Rerr(_), _) = payload {
            let delay = if self.layer == Layer::Mac { LINK_LAYER_DELAY } else { Duration::ZERO };
            self.node(head.node).flush = Some((ip.source, head.time + delay));
        }
        let id = sent.map_or_else(|| self.in_flight.fresh_id(), |sent| sent.id);
        Some(EventKind::Heard(hop(packet, id, sender, Some(head.node))))
    }

    /// The transmission that a drop ends, if the packet had got as far as being sent.
    fn cancel(&mut self, head: Head, reason: Reason, packet: &IpPacket) -> Option<Transmission> {
        let is_past_sending = reason == Reason::Callback
            || (head.layer == Layer::Queue && self.layer == Layer::Router);
        let look = is_past_sending.then(|| look(packet, packet.ip.next_hop))?;
        self.in_flight.cancel(&look, head.node)
    }

    /// The neighbour that AODV gives up at this callback drop. A failure and an accepted RERR
    /// both flush the interface queue, and each flushed packet looks like another failure.
    fn failed_link(
        &mut self,
        head: Head,
        packet: &IpPacket,
        sent: Option<Transmission>,
    ) -> Option<Address> {
        let tests_link = packet.payload == Payload::Data { tests_link: true };
        let neighbour = packet.ip.next_hop.filter(|_| tests_link)?;
        // When ARP gives up it reports both the packet that waited and the one just sent.
        // Neither got the neighbour's MAC address, which all in the interface queue have.
        let addressee = self.link_addresses.owner(packet.link.destination);
        let failed_in_arp = sent.is_some_and(|sent| sent.sent == head.time)
            || addressee.is_some_and(|addressee| addressee != neighbour);
        let flush = &mut self.node(head.node).flush;
        let is_flushed = flush.is_some_and(|(via, until)| via == neighbour && head.time <= until);
        (failed_in_arp || !is_flushed).then(|| {
            *flush = Some((neighbour, head.time));
            Address::numbered(neighbour)
        })
    }

    fn dropped(
        &mut self,
        head: Head,
        reason: Reason,
        packet: &IpPacket,
        sent: Option<Transmission>,
    ) -> Option<EventKind> {
        let Payload::Data { .. } = packet.payload else { return None };
        let was_sent = head.layer == Layer::Queue || reason == Reason::Callback;
        let reason = match reason {
            Reason::NoRoute => DropReason::NoRoute,
            Reason::Ttl => DropReason::Ttl,
            Reason::Loop => DropReason::Loop,
            Reason::Callback => DropReason::Link,
            Reason::Other => DropReason::Queue,
        };
        let id = sent.map_or_else(|| self.in_flight.fresh_id(), |sent| sent.id);
        let (sender, next_hop) =
            if was_sent { (Some(head.node), packet.ip.next_hop) } else { (None, None) };
        Some(EventKind::Dropped { packet: hop(packet, id, sender, next_hop), reason })
    }
}

/// ns-2 relays a reply as IP would, and names the previous hop in a field that is not printed.
fn keeps_ip_source(payload: &Payload) -> bool {
    matches!(payload, Payload::Control(Message::Rrep(_), Dialect::Ns2))
}

#[inline]
fn look(packet: &IpPacket, next_hop: Option<u32>) -> Look {
    let ip = &packet.ip;
    Look {
        next_hop: next_hop.filter(|_| !ip.is_broadcast()),
        source: ip.source,
        destination: ip.destination,
        ttl: ip.ttl,
        uid: ip.uid,
        message: match &packet.payload {
            Payload::Control(message, _) => Some(message.clone()),
            Payload::Data { .. } => None,
        },
    }
}

/// The packet on its way from `sender` to `next_hop`.
#[inline]
fn hop(
    packet: &IpPacket,
    id: TransmissionId,
    sender: Option<u32>,
    next_hop: Option<u32>,
) -> Packet {
    let ip = &packet.ip;
    let (source, destination) = if keeps_ip_source(&packet.payload) {
        (sender.unwrap_or(ip.source), next_hop.unwrap_or(ip.destination))
    } else {
        (ip.source, ip.destination)
    };
    let addressee = match next_hop {
        _ if ip.is_broadcast() => Addressee::Everyone,
        Some(next_hop) => Addressee::One(Address::numbered(next_hop)),
        None => Addressee::Unknown,
    };
    Packet {
        transmission: id,
        sender: sender.map(Address::numbered),
        addressee,
        source: Address::numbered(source),
        destination: (!ip.is_broadcast()).then_some(Address::numbered(destination)),
        ttl: ip.ttl,
        size: ip.size,
        ip_id: 0,
        is_traffic: matches!(packet.payload, Payload::Data { .. }),
        flaws: Default::default(),
        follows_last: false,
        relayed_reply: None,
        body: match &packet.payload {
            Payload::Control(message, _) => Body::Control(message.clone()),
            Payload::Data { .. } => Body::Data(PacketId(ip.uid.into())),
        },
    }
}
