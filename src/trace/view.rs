//! What a sighting means, given whose capture it is in.

use smallvec::SmallVec;

use super::directory::Directory;
use super::recent::Recent;
use super::{Addressee, Clock, EventKind, Filter};
use crate::address::Address;
use crate::capture::Direction;
use crate::capture::link::{Hop, Receiver};
use crate::capture::packet::{Arp, Content, IpPacket};

/// The most packets that are remembered between reaching a relay and leaving it.
const MAX_IN_TRANSIT: usize = 16_384;

/// One interface of one file.
#[derive(Clone, Debug, Default)]
pub(super) struct View {
    /// The addresses of the node whose capture it is, that node's first in front. None: a monitor.
    pub owner: SmallVec<[Address; 2]>,
    /// It holds a frame once for each place that saw it, as a merge of several captures does.
    pub has_copies: bool,
    pub clock: Clock,
    pub filter: Filter,
    pub has_begun: bool,
}

impl View {
    pub fn node(&self) -> Option<Address> {
        self.owner.first().copied()
    }

    fn owns(&self, address: Address) -> bool {
        self.owner.contains(&address)
    }

    /// The owner's address that is likeliest to share a link with `peer`.
    pub fn facing(&self, peer: Address) -> Option<Address> {
        self.owner.iter().copied().min_by_key(|own| own.bits() ^ peer.bits())
    }
}

/// The part that a view's owner had in a transmission.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Sender,
    Receiver,
    /// A monitor, or a node that overheard a unicast for another.
    Witness,
}

/// One view's copy of a transmission.
#[derive(Debug)]
pub(super) struct Observation {
    pub role: Role,
    pub sender: Option<Address>,
    pub addressee: Addressee,
    /// `sender` is only presumed, for want of link addresses.
    pub is_presumed: bool,
    /// An AODV unicast that IP merely passes on.
    pub is_relayed: bool,
    pub sequence: Option<u16>,
    pub is_retry: bool,
    pub load: Load,
}

#[derive(Debug)]
pub(super) enum Load {
    Packet(IpPacket),
    /// An ARP request for this address.
    Query(Address),
    /// An ARP reply of the owner to this address.
    Unicast(Address),
    /// A handshake of the owner's link layer with this address.
    Handshake(Address),
    /// An ARP reply to the owner, from this address.
    Answer(Address),
}

impl Observation {
    fn without_ip(
        role: Role,
        sender: Address,
        addressee: Addressee,
        hop: &Hop,
        load: Load,
    ) -> Self {
        let (sender, sequence, is_retry) = (Some(sender), hop.sequence, hop.retry);
        Self {
            role,
            sender,
            addressee,
            is_presumed: false,
            is_relayed: false,
            sequence,
            is_retry,
            load,
        }
    }

    /// Equal in all copies of one transmission.
    pub fn key(&self) -> u64 {
        match &self.load {
            Load::Packet(packet) => packet.copy_key(),
            Load::Query(target)
            | Load::Unicast(target)
            | Load::Handshake(target)
            | Load::Answer(target) => {
                u64::from(self.sender.map_or(0, Address::bits)) << 32 | u64::from(target.bits())
            }
        }
    }
}

#[derive(Debug)]
pub(super) enum Meaning {
    Copy(Observation),
    /// Something about the owner's capture itself.
    Note(Note),
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Note {
    Begins,
    Ends,
    Unreadable,
}

impl From<Note> for EventKind {
    fn from(note: Note) -> Self {
        match note {
            Note::Begins => Self::CaptureBegins,
            Note::Ends => Self::CaptureEnds,
            Note::Unreadable => Self::Unreadable,
        }
    }
}

pub(super) struct Interpreter {
    pub directory: Directory,
    arrivals: RecentTtls,
    departures: RecentTtls,
}

impl Interpreter {
    pub fn new(directory: Directory) -> Self {
        Self { directory, arrivals: RecentTtls::default(), departures: RecentTtls::default() }
    }

    /// `None` for what has nothing to do with AODV.
    #[inline]
    pub fn interpret(&mut self, view: &View, hop: &Hop, content: Content) -> Option<Meaning> {
        match content {
            Content::Ip(packet) => self.packet(view, hop, packet).map(Meaning::Copy),
            Content::Arp(arp) => self.query(view, hop, arp).map(Meaning::Copy),
            Content::Handshake => self.handshake(view, hop).map(Meaning::Copy),
            Content::Unreadable if self.may_concern_owner(view, hop) => {
                Some(Meaning::Note(Note::Unreadable))
            }
            Content::Last => view.node().map(|_| Meaning::Note(Note::Ends)),
            Content::Unreadable | Content::Acknowledgment | Content::First => None,
        }
    }

    fn may_concern_owner(&self, view: &View, hop: &Hop) -> bool {
        let address = |mac| self.directory.address_of(mac);
        let is_owner = |mac| address(mac).is_some_and(|address| view.owns(address));
        let reaches_owner = match hop.receiver {
            Receiver::Station(mac) => is_owner(mac),
            Receiver::Everyone => hop.transmitter.is_none_or(|mac| address(mac).is_some()),
            Receiver::Host | Receiver::Untold => true,
            Receiver::OtherHost => false,
        };
        view.node().is_some() && (reaches_owner || hop.transmitter.is_some_and(is_owner))
    }

    fn query(&self, view: &View, hop: &Hop, arp: Arp) -> Option<Observation> {
        let is_own = view.owns(arp.sender);
        let (addressee, load) = match hop.receiver {
            _ if !self.directory.is_known(arp.sender) => return None,
            Receiver::Station(mac) if is_own => {
                let to = self.directory.address_of(mac)?;
                (Addressee::One(to), Load::Unicast(to))
            }
            Receiver::Station(mac) => {
                let to = self.directory.address_of(mac).filter(|&to| view.owns(to));
                (Addressee::One(to.filter(|_| arp.wanted.is_none())?), Load::Answer(arp.sender))
            }
            Receiver::Host if arp.wanted.is_none() => {
                (Addressee::Unknown, Load::Answer(arp.sender))
            }
            _ => (Addressee::Everyone, Load::Query(arp.wanted?)),
        };
        let role = if is_own { Role::Sender } else { Role::Witness };
        Some(Observation::without_ip(role, arp.sender, addressee, hop, load))
    }

    fn handshake(&self, view: &View, hop: &Hop) -> Option<Observation> {
        let Receiver::Station(receiver) = hop.receiver else { return None };
        let sender = self.directory.address_of(hop.transmitter?).filter(|&it| view.owns(it))?;
        let to = self.directory.address_of(receiver)?;
        Some(Observation::without_ip(
            Role::Sender,
            sender,
            Addressee::One(to),
            hop,
            Load::Handshake(to),
        ))
    }

    #[inline]
    fn packet(&mut self, view: &View, hop: &Hop, mut packet: IpPacket) -> Option<Observation> {
        let is_control = packet.is_control();
        if !is_control && !self.directory.concerns(hop, &packet) {
            return None;
        }
        let mut sender = self.directory.sender(hop, &packet);
        let mut addressee = match hop.receiver {
            Receiver::Station(mac) => {
                self.directory.address_of(mac).map_or(Addressee::Unknown, Addressee::One)
            }
            _ if packet.is_broadcast => Addressee::Everyone,
            _ => Addressee::Unknown,
        };
        let role = match view.node() {
            None => Role::Witness,
            Some(node) => self.role(view, node, hop, &packet, (sender, addressee)),
        };
        let mut is_relayed = is_control && sender != Some(packet.source);
        if role == Role::Sender && !sender.is_some_and(|sender| view.owns(sender)) {
            is_relayed = is_control;
            sender = view.facing(if is_control { packet.destination } else { packet.source });
        } else if role == Role::Receiver && addressee == Addressee::Unknown {
            let peer =
                if view.owns(packet.destination) { packet.destination } else { packet.source };
            addressee = view.facing(peer).map_or(addressee, Addressee::One);
        }
        if is_control && !packet.is_broadcast && hop.transmitter.is_some() {
            is_relayed |= self.passes_its_source(&packet, sender, addressee);
        }
        // Such a copy was taken on its sender, though the file is read as a monitor's.
        if role == Role::Witness
            && (hop.direction == Some(Direction::Out) || view.filter == Filter::Outbound)
        {
            packet.flaws.wrong_checksum = false;
        }
        Some(Observation {
            role,
            sender,
            addressee,
            is_presumed: hop.transmitter.is_none() && !packet.is_broadcast,
            is_relayed,
            sequence: hop.sequence,
            is_retry: hop.retry,
            load: Load::Packet(packet),
        })
    }

    /// Whether an AODV unicast has gone round a loop and now leaves its source for a second time.
    fn passes_its_source(
        &mut self,
        packet: &IpPacket,
        sender: Option<Address>,
        addressee: Addressee,
    ) -> bool {
        if addressee == Addressee::One(packet.source) {
            self.arrivals.note(packet.source, packet);
        }
        sender == Some(packet.source) && self.has_arrived(packet.source, packet)
    }

    fn role(
        &mut self,
        view: &View,
        node: Address,
        hop: &Hop,
        packet: &IpPacket,
        (sender, addressee): (Option<Address>, Addressee),
    ) -> Role {
        let is_own = sender.is_some_and(|sender| view.owns(sender));
        // An owner that has not spoken has shown no link address.
        let is_silent = || !self.directory.has_mac(node);
        let sends = match (hop.direction, hop.transmitter) {
            (Some(direction), _) => direction == Direction::Out,
            _ if packet.is_broadcast => is_own,
            (None, Some(_)) => {
                is_own || (sender.is_none() && view.owns(packet.source) && is_silent())
            }
            (None, None) => return self.role_by_ttl(view, node, packet),
        };
        let receives = match (addressee, hop.receiver) {
            (Addressee::Everyone, _) => !is_own,
            (Addressee::One(address), _) => view.owns(address),
            (Addressee::Unknown, Receiver::Station(_)) => {
                view.owns(packet.destination) && is_silent()
            }
            (Addressee::Unknown, receiver) => receiver != Receiver::OtherHost,
        };
        match (sends, receives) {
            (true, _) => Role::Sender,
            (false, true) => Role::Receiver,
            (false, false) => Role::Witness,
        }
    }

    /// With neither addresses nor a direction, a relayed packet shows twice, one TTL apart.
    fn role_by_ttl(&mut self, view: &View, node: Address, packet: &IpPacket) -> Role {
        if view.owns(packet.destination) {
            return Role::Receiver;
        }
        // What the owner sent earlier with a higher TTL has come back to it.
        let has_returned =
            self.departures.get(node, packet).is_some_and(|departed| departed > packet.ttl);
        if self.has_arrived(node, packet) || (view.owns(packet.source) && !has_returned) {
            self.departures.note(node, packet);
            Role::Sender
        } else {
            self.arrivals.note(node, packet);
            Role::Receiver
        }
    }

    fn has_arrived(&self, node: Address, packet: &IpPacket) -> bool {
        self.arrivals.get(node, packet).is_some_and(|ttl| ttl.checked_sub(1) == Some(packet.ttl))
    }
}

/// The TTL that recent packets had at a node.
#[derive(Default)]
struct RecentTtls(Recent<(Address, u64), u8, MAX_IN_TRANSIT>);

impl RecentTtls {
    fn note(&mut self, node: Address, packet: &IpPacket) {
        self.0.insert((node, packet.identity), packet.ttl);
    }

    fn get(&self, node: Address, packet: &IpPacket) -> Option<u8> {
        self.0.get(&(node, packet.identity)).copied()
    }
}
