//! Who is who: the IP address behind each link address, and which hosts take part in AODV.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::address::Address;
use crate::capture::link::{Hop, Mac, Receiver};
use crate::capture::packet::{Content, IpPacket, Sighting};
use crate::wire::Message;

/// The most link addresses, and the most IP addresses, that are remembered.
pub(super) const MAX_ADDRESSES: usize = 100_000;

/// How firmly a link address is tied to an IP address, weakest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Proof {
    /// An AODV unicast, which IP may have relayed.
    Unicast,
    /// An AODV broadcast that may be another node's passed on, with the link source left as it came.
    Forwarded,
    Arp,
    /// A hello or a node's own RREQ, which it builds afresh and no router passes on.
    Own,
}

#[derive(Clone, Copy)]
struct Binding {
    address: Address,
    proof: Proof,
    speaks: bool,
}

#[derive(Default)]
pub(super) struct Directory {
    bindings: FxHashMap<Mac, Binding>,
    macs: FxHashMap<Address, Mac>,
    /// Every address that sent, was sent or is named in an AODV message.
    known: FxHashSet<Address>,
    /// The /24 networks of those.
    networks: FxHashSet<u32>,
    /// Some broadcast has had another node's link source, so forwarded ones prove nothing.
    distrusts_forwarded: bool,
    pub is_full: bool,
}

impl Directory {
    #[inline]
    pub fn address_of(&self, mac: Mac) -> Option<Address> {
        self.bindings.get(&mac).map(|binding| binding.address)
    }

    pub fn has_mac(&self, address: Address) -> bool {
        self.macs.contains_key(&address)
    }

    pub fn is_known(&self, address: Address) -> bool {
        self.known.contains(&address)
    }

    /// The interface that transmitted a packet, as far as the frame itself tells.
    #[inline]
    pub fn sender(&self, hop: &Hop, packet: &IpPacket) -> Option<Address> {
        if packet.is_control() && (packet.is_broadcast || !self.is_relayed(hop, packet)) {
            return Some(packet.source);
        }
        self.address_of(hop.transmitter?)
    }

    fn is_relayed(&self, hop: &Hop, packet: &IpPacket) -> bool {
        let Some(mac) = hop.transmitter else { return false };
        let bound_to = self.address_of(mac);
        bound_to != Some(packet.source)
            && self.macs.get(&packet.source).map_or(bound_to.is_some(), |&own| own != mac)
    }

    /// Whether both ends of a data packet's hop have to do with AODV.
    #[inline]
    pub fn concerns(&self, hop: &Hop, packet: &IpPacket) -> bool {
        let speaks = |mac| self.bindings.get(&mac).is_some_and(|binding| binding.speaks);
        // With no link address to go by, a flow whose discovery came before the capture counts too.
        let is_known = |address: Address| match hop.transmitter {
            Some(_) => self.is_known(address),
            None => self.networks.contains(&(address.bits() >> 8)),
        };
        !packet.is_broadcast
            && (hop.transmitter.is_some_and(speaks) || is_known(packet.source))
            && (matches!(hop.receiver, Receiver::Station(mac) if speaks(mac))
                || is_known(packet.destination))
    }

    /// Returns whether it is a broadcast whose link source is not its IP source's.
    #[inline]
    pub fn learn(&mut self, sighting: &Sighting) -> bool {
        self.learn_certain(sighting);
        self.learn_likely(sighting);
        self.learn_forwarded(sighting)
    }

    /// Learns from hellos, nodes' own RREQs and ARP.
    #[inline]
    pub fn learn_certain(&mut self, sighting: &Sighting) {
        match &sighting.content {
            Content::Arp(arp) => self.bind(arp.sender_mac, arp.sender, Proof::Arp),
            Content::Ip(packet) if packet.is_control() => {
                self.know(packet.source);
                match packet.message() {
                    Some(Message::Rreq(rreq)) => {
                        self.know(rreq.origin);
                        self.know(rreq.dest);
                    }
                    Some(Message::Rrep(rrep)) => {
                        self.know(rrep.origin);
                        self.know(rrep.dest);
                    }
                    Some(Message::Rerr(rerr)) => {
                        rerr.dests.iter().for_each(|it| self.know(it.dest))
                    }
                    _ => {}
                }
                match sighting.hop.transmitter {
                    _ if !packet.is_broadcast => self.know(packet.destination),
                    Some(mac) if is_own(packet) && !self.are_both_taken(mac, packet.source) => {
                        self.bind(mac, packet.source, Proof::Own);
                    }
                    _ => {}
                }
            }
            _ => {}
        }
        if let Some((mac, node)) =
            sighting.hop.transmitter.and_then(|mac| Some((mac, mac.played_node()?)))
        {
            self.bind(mac, node, Proof::Own);
        }
    }

    /// Learns from the other broadcasts. Returns whether this one has a link source that is not its IP source's.
    #[inline]
    pub fn learn_forwarded(&mut self, sighting: &Sighting) -> bool {
        let packet = sighting.control().filter(|packet| packet.is_broadcast);
        let Some((packet, mac)) = packet.zip(sighting.hop.transmitter) else { return false };
        if let Some(binding) = self.bindings.get_mut(&mac)
            && binding.address == packet.source
            && binding.proof > Proof::Unicast
        {
            binding.speaks = true;
            return false;
        }
        // One interface may have several addresses.
        let is_its_own = self.macs.get(&packet.source) == Some(&mac)
            || self.address_of(mac) == Some(packet.source);
        let least = if self.distrusts_forwarded { Proof::Unicast } else { Proof::Forwarded };
        let disagrees = !is_its_own
            && self.proof_of_mac(mac).max(self.proof_of_address(packet.source)) >= Some(least);
        if !self.distrusts_forwarded {
            match disagrees {
                true => self.distrust_forwarded(),
                false => self.bind(mac, packet.source, Proof::Forwarded),
            }
        }
        disagrees
    }

    #[cold]
    fn distrust_forwarded(&mut self) {
        self.distrusts_forwarded = true;
        self.bindings.retain(|_, binding| binding.proof != Proof::Forwarded);
        self.macs.retain(|_, mac| self.bindings.contains_key(mac));
    }

    fn proof_of_mac(&self, mac: Mac) -> Option<Proof> {
        self.bindings.get(&mac).map(|binding| binding.proof)
    }

    fn proof_of_address(&self, address: Address) -> Option<Proof> {
        self.proof_of_mac(*self.macs.get(&address)?)
    }

    /// Whether each of the two is firmly tied to another, as when one node sends in another's name.
    #[inline]
    fn are_both_taken(&self, mac: Mac, address: Address) -> bool {
        self.bindings.get(&mac).is_some_and(|it| it.address != address && it.proof == Proof::Own)
            && self
                .macs
                .get(&address)
                .is_some_and(|&own| own != mac && self.address_of(own) == Some(address))
            && self.proof_of_address(address) == Some(Proof::Own)
    }

    /// Learns from AODV unicasts, where nothing is known against it.
    #[inline]
    pub fn learn_likely(&mut self, sighting: &Sighting) {
        let Some(packet) = sighting.control().filter(|packet| !packet.is_broadcast) else { return };
        let receiver = match sighting.hop.receiver {
            Receiver::Station(mac) => Some(mac),
            _ => None,
        };
        let ends = [(sighting.hop.transmitter, packet.source), (receiver, packet.destination)];
        for (mac, address) in ends {
            match mac.map(|mac| (mac, self.bindings.get_mut(&mac))) {
                Some((_, Some(binding))) => binding.speaks = true,
                Some((mac, None)) => {
                    // The link source of a forwarded broadcast may be that of a node out of earshot.
                    if matches!(self.proof_of_address(address), None | Some(Proof::Forwarded)) {
                        self.bind(mac, address, Proof::Unicast);
                    }
                }
                None => {}
            }
        }
    }

    /// Takes a link address to be that of a node that has shown none.
    pub fn assume(&mut self, mac: Mac, address: Address) {
        self.bind(mac, address, Proof::Unicast);
    }

    #[inline]
    pub fn know(&mut self, address: Address) {
        if self.known.len() == MAX_ADDRESSES {
            self.is_full = true;
        } else if self.known.insert(address) {
            self.networks.insert(address.bits() >> 8);
        }
    }

    #[inline]
    fn bind(&mut self, mac: Mac, address: Address, proof: Proof) {
        let old = self.bindings.get(&mac).copied();
        if old.is_some_and(|old| old.proof > proof || (old.proof, old.address) == (proof, address))
        {
            return;
        }
        if self.bindings.len().max(self.macs.len()) >= MAX_ADDRESSES {
            self.is_full = true;
            return;
        }
        if let Some(guess) = old.filter(|old| old.proof <= Proof::Forwarded)
            && self.macs.get(&guess.address) == Some(&mac)
        {
            self.macs.remove(&guess.address);
        }
        let speaks = proof != Proof::Arp || old.is_some_and(|old| old.speaks);
        self.bindings.insert(mac, Binding { address, proof, speaks });
        self.macs.insert(address, mac);
    }
}

/// Whether the sender of a broadcast is its author, by the message's own account.
#[inline]
fn is_own(packet: &IpPacket) -> bool {
    match packet.message() {
        Some(Message::Hello(_)) => true,
        Some(Message::Rreq(rreq)) => rreq.origin == packet.source && rreq.hops == 0,
        _ => false,
    }
}
