//! A target that is the model, on a host that answers ARP and pings, in virtual time.

use std::collections::VecDeque;

use etherparse::{SlicedPacket, TransportSlice};

use super::{Link, Probe, Session, Subnet};
use crate::address::Address;
use crate::capture::Frame;
use crate::capture::link::Mac;
use crate::capture::network::{Dissector, IDENTITY_DEPTH};
use crate::capture::packet::{self, Cargo, IpPacket, Sighting};
use crate::capture::write::{self, DATA_PORT, Envelope};
use crate::interpretation::Interpretation;
use crate::model::{Cast, Content, DataPacket, Medium, Node, Transmission};
use crate::time::{Duration, Time};
use crate::wire::{self, RreqFlags};

const FRAME_TIME: Duration = Duration::from_nanos(100_000);
/// How soon a request that the rate limit has held back is tried again.
const POSTPONEMENT: Duration = Duration::from_millis(20);

pub(crate) struct Modelled {
    rules: Interpretation,
    node: Node,
    host: Host,
    now: Time,
    next_hello: Time,
    /// From then on it does nothing.
    pub hangs_at: Time,
}

struct Host {
    address: Address,
    /// It takes no other for a broadcast.
    broadcast: Address,
    sent: VecDeque<Vec<u8>>,
    packets: u16,
}

impl Modelled {
    pub fn new(
        address: Address,
        broadcast: Address,
        rules: &Interpretation,
        sends_hellos: bool,
    ) -> Self {
        let mut rules = rules.clone();
        // The tolerance is for the clocks of real nodes, and would shorten lifetimes in replies.
        rules.settings.timer_tolerance = Duration::ZERO;
        let now = Time::ZERO + Duration::from_secs(1000);
        Self {
            node: Node::new(address, &rules),
            host: Host { address, broadcast, sent: VecDeque::new(), packets: 0 },
            next_hello: if sends_hellos { now } else { Time::NEVER },
            hangs_at: Time::NEVER,
            rules,
            now,
        }
    }

    fn take(&mut self, packet: IpPacket, from: Address, is_ping: bool) {
        let IpPacket { source, destination: dest, ttl, .. } = packet;
        let (me, id) = (self.host.address, packet.id.into());
        let cast = if packet.is_broadcast { Cast::Broadcast } else { Cast::Unicast(me) };
        let content = match packet.cargo {
            _ if packet.is_broadcast && dest != self.host.broadcast => return,
            Cargo::Aodv(message) => Content::Control(message),
            _ => Content::Data(DataPacket { id, source, dest }),
        };
        let mut running = self.node.at(self.now, &self.rules, &mut self.host);
        running.receive(&Transmission { from, cast, ttl, content });
        if is_ping {
            running.new_packet(DataPacket { id, source: me, dest: source });
        }
    }

    /// Fires the timers that are due, and does what stored packets call for.
    fn settle(&mut self) {
        self.node.at(self.now, &self.rules, &mut self.host).tick();
        for dest in self.node.sendable().collect::<Vec<_>>() {
            for _ in 0..self.node.store[&dest].len() {
                self.node.at(self.now, &self.rules, &mut self.host).send_stored(dest);
            }
        }
        for dest in self.node.discoverable().collect::<Vec<_>>() {
            self.node
                .at(self.now, &self.rules, &mut self.host)
                .discover(dest, RreqFlags::default());
        }
    }
}

impl Link for Modelled {
    fn now(&self) -> Time {
        self.now
    }

    fn send(&mut self, bytes: &[u8]) -> Result<(), String> {
        self.now = self.now + FRAME_TIME;
        if self.now >= self.hangs_at {
            return Ok(());
        }
        self.settle();
        let (frame, mut seen) = (Frame::ethernet(self.now, bytes), None);
        Dissector::new(wire::PORT, IDENTITY_DEPTH).dissect(&frame, &mut |it| seen = Some(it));
        let (Sighting { hop, content, .. }, me) = (seen.unwrap(), self.host.address);
        match content {
            packet::Content::Arp(arp) if arp.wanted == Some(me) => {
                self.host.sent.push_back(write::arp(
                    (Mac::numbered(me), me),
                    Some(arp.sender_mac),
                    arp.sender,
                ));
            }
            packet::Content::Ip(packet) => {
                let is_ping = SlicedPacket::from_ethernet(bytes)
                    .is_ok_and(|it| matches!(it.transport, Some(TransportSlice::Icmpv4(_))));
                self.take(packet, hop.transmitter.and_then(Mac::played_node).unwrap(), is_ping);
            }
            _ => {}
        }
        self.settle();
        Ok(())
    }

    fn receive(&mut self, until: Time) -> Result<Option<Vec<u8>>, String> {
        while self.host.sent.is_empty() {
            let retry =
                self.node.discoverable().next().map_or(Time::NEVER, |_| self.now + POSTPONEMENT);
            let due = self.node.next_timer().min(self.next_hello).min(retry);
            if due > until || due >= self.hangs_at {
                self.now = self.now.max(until);
                return Ok(None);
            }
            self.now = self.now.max(due);
            self.settle();
            if self.next_hello <= self.now {
                self.next_hello = self.now + self.rules.settings.hello_interval;
                self.node.at(self.now, &self.rules, &mut self.host).send_hello();
            }
        }
        self.now = self.now + FRAME_TIME;
        Ok(self.host.sent.pop_front())
    }
}

impl Medium for Host {
    /// Ethernet does not tell of a failed unicast.
    fn transmit(&mut self, Transmission { cast, ttl, content, .. }: Transmission) -> bool {
        let addressee = match cast {
            Cast::Unicast(to) => Some(to),
            Cast::Groupcast(members) => members.first().copied().filter(|_| members.len() == 1),
            Cast::Broadcast => None,
        };
        self.packets += 1;
        let envelope = Envelope {
            from: Mac::numbered(self.address),
            to: addressee.map_or(Mac::BROADCAST, Mac::played),
            source: self.address,
            destination: addressee.unwrap_or(self.broadcast),
            ttl,
            id: self.packets,
        };
        self.sent.push_back(match content {
            Content::Control(message) => {
                let mut payload = Vec::new();
                wire::emit(&message, &mut payload);
                envelope.udp(wire::PORT, &payload)
            }
            Content::Data(DataPacket { id, source, dest }) => {
                let id = id as u16;
                Envelope { source, destination: dest, id, ..envelope }
                    .udp(DATA_PORT, &id.to_be_bytes())
            }
        });
        true
    }

    fn deliver(&mut self, _: DataPacket) {}
}

/// Plays the first seconds of a probe against the model.
pub(crate) fn rehearse(probe: Probe) {
    let subnet: Subnet = "10.0.0.1".parse().unwrap();
    let mut target =
        Modelled::new(subnet.target, subnet.broadcast(), &Interpretation::standard(), true);
    target.hangs_at = target.now + Duration::from_secs(20);
    if !probe.restarts()
        && let Ok(session) = Session::plan(subnet, vec![probe])
    {
        session
            .run(&mut target, Duration::from_secs(1), &mut |_| {})
            .write(&mut std::io::sink())
            .unwrap();
    }
}
