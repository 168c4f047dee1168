//! The played nodes. They send what a probe tells them to, and do unasked what any neighbour
//! would: answer ARP, send hellos and acknowledge replies.

use std::collections::BTreeMap;

use super::link::Link;
use super::step::{Content, Packet, Role};
use super::target::Target;
use crate::address::Address;
use crate::capture::Frame;
use crate::capture::link::{Mac, Receiver};
use crate::capture::network::{Dissector, IDENTITY_DEPTH};
use crate::capture::packet::{self, Sighting};
use crate::capture::write::{self, DATA_PORT, Envelope};
use crate::time::Time;
use crate::wire::{self, Hello, Message, Rerr, Rrep, Rreq, RreqFlags, RreqId, Sqn, Unreachable};

/// Leaves a script room for numbers below a node's own.
const FIRST_SQN: Sqn = Sqn(10);
/// The TTL of a RREQ or RREP, and that of data.
const TTLS: (u8, u8) = (10, 64);
/// A target that sends more than this is not listened to any longer.
const MOST_RECORDED: usize = 32 << 20;

pub(super) struct Neighbourhood<'a> {
    link: &'a mut dyn Link,
    pub target: Target,
    /// Where broadcasts go until the target has shown where its own do.
    pub likely_broadcast: Address,
    nodes: BTreeMap<Address, Node>,
    dissector: Dissector,
    /// All that the target and the played nodes have sent.
    pub frames: Vec<(Time, Vec<u8>)>,
    recorded_bytes: usize,
    packets: u16,
}

struct Node {
    is_neighbour: bool,
    next_hello: Time,
    acknowledges: bool,
    sqn: Sqn,
    last_id: RreqId,
}

impl Default for Node {
    fn default() -> Self {
        Self {
            is_neighbour: false,
            next_hello: Time::NEVER,
            acknowledges: true,
            sqn: FIRST_SQN,
            last_id: RreqId(0),
        }
    }
}

impl<'a> Neighbourhood<'a> {
    pub fn new(link: &'a mut dyn Link, target: Address, likely_broadcast: Address) -> Self {
        Self {
            link,
            target: Target::new(target),
            likely_broadcast,
            nodes: BTreeMap::new(),
            dissector: Dissector::new(wire::PORT, IDENTITY_DEPTH),
            frames: Vec::new(),
            recorded_bytes: 0,
            packets: 0,
        }
    }

    pub fn now(&self) -> Time {
        self.link.now()
    }

    fn node(&mut self, address: Address) -> &mut Node {
        self.nodes.entry(address).or_default()
    }

    pub fn add_neighbour(&mut self, address: Address, sends_hellos: bool) {
        let next_hello = if sends_hellos { self.now() } else { Time::NEVER };
        let node = self.node(address);
        (node.is_neighbour, node.next_hello) = (true, next_hello);
    }

    pub fn stop_hellos(&mut self, address: Address) {
        self.node(address).next_hello = Time::NEVER;
    }

    pub fn stop_acks(&mut self, address: Address) {
        self.node(address).acknowledges = false;
    }

    pub fn restart_target(&mut self) -> Result<(), String> {
        self.target.mac = None;
        self.link.restart()
    }

    /// Takes in the target's next frame, or sends a hello that is due, or waits for either. It returns by `until`.
    pub fn attend(&mut self, until: Time) -> Result<(), String> {
        let hello = self.nodes.iter().map(|(&address, node)| (node.next_hello, address)).min();
        let until = hello.map_or(until, |(due, _)| due.min(until));
        if self.take_frame(until)? {
            return Ok(());
        }
        match hello.filter(|&(due, _)| due <= self.now()) {
            Some((_, from)) => {
                self.node(from).next_hello = self.now() + self.target.hello_interval();
                self.send_hello(from, 1)
            }
            None => Ok(()),
        }
    }

    /// Returns whether there was a frame.
    fn take_frame(&mut self, until: Time) -> Result<bool, String> {
        let Some(bytes) = self.link.receive(until)? else { return Ok(false) };
        self.recorded_bytes += bytes.len().max(64);
        if self.recorded_bytes > MOST_RECORDED {
            return Err(format!("the link carried more than the limit of {MOST_RECORDED} bytes"));
        }
        let (time, mut seen) = (self.now(), None);
        let frame = Frame::ethernet(time, &bytes);
        self.dissector.dissect(&frame, &mut |sighting| seen = Some(sighting));
        let Some(Sighting { hop, content, .. }) = seen else { return Ok(true) };
        let source = match &content {
            packet::Content::Ip(packet) => Some(packet.source),
            packet::Content::Arp(arp) => Some(arp.sender),
            _ => None,
        };
        if source == Some(self.target.address) {
            self.target.mac = self.target.mac.or(hop.transmitter);
        }
        if hop.transmitter == self.target.mac {
            self.frames.push((time, bytes));
            self.react(content, hop.receiver)?;
        }
        Ok(true)
    }

    fn react(&mut self, content: packet::Content, receiver: Receiver) -> Result<(), String> {
        let neighbour = |address| self.nodes.get(&address).filter(|node| node.is_neighbour);
        match content {
            packet::Content::Arp(packet::Arp { sender, sender_mac, wanted: Some(wanted) })
                if neighbour(wanted).is_some() =>
            {
                self.transmit(write::arp((Mac::played(wanted), wanted), Some(sender_mac), sender))
            }
            packet::Content::Ip(packet) => {
                let to = packet.destination;
                let owes_ack = matches!(packet.message(), Some(Message::Rrep(rrep)) if rrep.ack_required)
                    && receiver == Receiver::Station(Mac::played(to))
                    && neighbour(to).is_some_and(|node| node.acknowledges);
                self.target.note(&packet, self.now());
                if owes_ack { self.send_message(to, &Message::RrepAck, 1, false) } else { Ok(()) }
            }
            _ => Ok(()),
        }
    }

    pub fn ask_for_target(&mut self, from: Address) -> Result<(), String> {
        self.transmit(write::arp((Mac::played(from), from), None, self.target.address))
    }

    /// `cast` has the address of each role.
    pub fn send(&mut self, from: Address, packet: &Packet, cast: &[Address]) -> Result<(), String> {
        // What the target has already sent must come first in the capture, and may show its number.
        while self.take_frame(Time::LONG_AGO)? {}
        let (address, has) = (|role: Role| cast[role.0], |flag| packet.flags.contains(flag));
        let (message, ttl) = match packet.content {
            Content::Rreq { origin, origin_sqn, dest, dest_sqn, hops, is_copy } => {
                let (origin_sqn, dest_sqn) = (
                    origin_sqn.map(|it| self.target.number(it)),
                    dest_sqn.map(|it| self.target.number(it)),
                );
                let node = self.node(address(origin));
                node.sqn = origin_sqn.unwrap_or(node.sqn.plus((!is_copy).into()));
                node.last_id.0 += u32::from(!is_copy);
                let flags = RreqFlags {
                    join: has('J'),
                    repair: has('R'),
                    gratuitous: has('G'),
                    destination_only: has('D'),
                    unknown_sqn: has('U') || dest_sqn.is_none(),
                    handled: false,
                };
                let (dest, dest_sqn, origin) =
                    (address(dest), dest_sqn.unwrap_or(Sqn::ZERO), address(origin));
                (
                    Message::Rreq(Rreq {
                        flags,
                        hops,
                        id: node.last_id,
                        dest,
                        dest_sqn,
                        origin,
                        origin_sqn: node.sqn,
                    }),
                    TTLS.0,
                )
            }
            Content::Rrep { dest, sqn, origin, hops, lifetime, prefix_size } => {
                let rrep = Rrep {
                    repair: has('R'),
                    ack_required: has('A'),
                    prefix_size,
                    hops,
                    dest: address(dest),
                    dest_sqn: self.target.number(sqn),
                    origin: address(origin),
                    lifetime_ms: self.target.time(lifetime).millis() as u32,
                };
                (Message::Rrep(rrep), TTLS.0)
            }
            Content::Rerr(ref lost) => {
                let dests = lost.iter().map(|&(dest, sqn)| Unreachable {
                    dest: address(dest),
                    sqn: Some(self.target.number(sqn)),
                });
                (
                    Message::Rerr(Rerr {
                        no_delete: has('N'),
                        count: lost.len() as u8,
                        dests: dests.collect(),
                    }),
                    1,
                )
            }
            Content::Hello { sqn } => {
                if let Some(sqn) = sqn {
                    self.node(from).sqn = self.target.number(sqn);
                }
                return self.send_hello(from, packet.ttl.unwrap_or(1));
            }
            Content::Data { source, dest } => {
                let envelope = self.envelope(
                    from,
                    address(source),
                    Some(address(dest)),
                    packet.ttl.unwrap_or(TTLS.1),
                );
                return self.transmit(envelope.udp(DATA_PORT, &envelope.id.to_be_bytes()));
            }
            Content::Ping { source } => {
                let envelope = self.envelope(
                    from,
                    address(source),
                    Some(self.target.address),
                    packet.ttl.unwrap_or(TTLS.1),
                );
                return self.transmit(envelope.ping());
            }
        };
        self.send_message(from, &message, packet.ttl.unwrap_or(ttl), has('X'))
    }

    /// The played nodes are of the target's own kind, so they send no hello unless it does.
    pub fn send_hello(&mut self, from: Address, ttl: u8) -> Result<(), String> {
        if !self.target.sends_hellos {
            return Ok(());
        }
        let rrep = Rrep {
            repair: false,
            ack_required: false,
            prefix_size: 0,
            hops: 0,
            dest: from,
            dest_sqn: self.node(from).sqn,
            origin: from,
            lifetime_ms: self.target.link_timeout.millis() as u32,
        };
        self.send_message(
            from,
            &Message::Hello(Hello { rrep, interval_ms: None, confirms: None }),
            ttl,
            false,
        )
    }

    fn send_message(
        &mut self,
        from: Address,
        message: &Message,
        ttl: u8,
        sets_reserved_bit: bool,
    ) -> Result<(), String> {
        let mut payload = Vec::new();
        wire::emit(message, &mut payload);
        if sets_reserved_bit {
            wire::set_reserved_bit(&mut payload);
        }
        let is_broadcast = matches!(message, Message::Rreq(_) | Message::Hello(_));
        let envelope =
            self.envelope(from, from, Some(self.target.address).filter(|_| !is_broadcast), ttl);
        self.transmit(envelope.udp(wire::PORT, &payload))
    }

    /// A packet from the neighbour `from` to the target. Without a `destination` it is a broadcast.
    fn envelope(
        &mut self,
        from: Address,
        source: Address,
        destination: Option<Address>,
        ttl: u8,
    ) -> Envelope {
        self.packets = self.packets.wrapping_add(1);
        Envelope {
            from: Mac::played(from),
            to: destination.and(self.target.mac).unwrap_or(Mac::BROADCAST),
            source,
            destination: destination.or(self.target.broadcast).unwrap_or(self.likely_broadcast),
            ttl,
            id: self.packets,
        }
    }

    fn transmit(&mut self, frame: Vec<u8>) -> Result<(), String> {
        let now = self.now();
        self.link.send(&frame)?;
        self.frames.push((now, frame));
        Ok(())
    }
}
