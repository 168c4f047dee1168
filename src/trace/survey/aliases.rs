//! Subnets, and the addresses on different subnets that belong to one node.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::clues::{Seen, Station};
use super::prelude::Prelude;
use crate::address::Address;
use crate::time::{Duration, Time};
use crate::wire::Message;

/// A node passes a message from one of its interfaces to another within this time.
const HANDOVER: Duration = Duration::from_millis(50);

/// A node spreads the copies of one broadcast over its interfaces within this time.
const JITTER: Duration = Duration::from_millis(11);

/// The most addresses that one node is found to have.
pub(super) const MAX_ALIASES: usize = 64;

/// Names a subnet by its broadcast address. `None` where the run has only one.
pub(super) type Subnet = Option<Address>;

pub(super) struct Subnets {
    /// Sorted. Empty where the run has only one subnet.
    broadcasts: Vec<Address>,
    of_sender: FxHashMap<Address, Address>,
}

impl Subnets {
    pub fn new(preludes: &[Prelude]) -> Self {
        let packets = || preludes.iter().flat_map(|it| &it.sightings).filter_map(|it| it.control());
        let of_sender: FxHashMap<_, _> = packets()
            .filter(|packet| packet.is_broadcast && packet.destination.bits() < 0xe000_0000)
            .map(|packet| (packet.source, packet.destination))
            .collect();
        let mut broadcasts: Vec<_> = of_sender.values().copied().collect();
        broadcasts.sort_unstable();
        broadcasts.dedup();
        // Nodes that merely disagree on the netmask still send each other messages.
        let crosses = |a, b| of_sender.get(&a).zip(of_sender.get(&b)).is_some_and(|(a, b)| a != b);
        let is_one = packets().any(|it| it.ttl == 1 && crosses(it.source, it.destination));
        if broadcasts.len() < 2 || is_one {
            broadcasts.clear();
        }
        Self { broadcasts, of_sender }
    }

    pub fn are_several(&self) -> bool {
        !self.broadcasts.is_empty()
    }

    pub fn of(&self, address: Address) -> Subnet {
        let above = self.broadcasts.get(self.broadcasts.partition_point(|&it| it < address));
        let nearest = above.or(self.broadcasts.last())?;
        Some(*self.of_sender.get(&address).unwrap_or(nearest))
    }
}

/// What speaks for two addresses being one node's.
#[derive(Clone, Copy, Default)]
pub(super) struct Support {
    /// How often they acted as one. Two nodes can send like messages by chance.
    pub votes: u32,
    /// A data packet went in at the one and came out at the other.
    pub is_proven: bool,
}

type Votes = BTreeMap<[Address; 2], Support>;

/// Finds addresses that took in a packet with the one and passed it on with the other, or sent
/// one request on both. `seen` is in order of time.
pub(super) fn vote<'a>(seen: impl Iterator<Item = &'a Seen<'a>>, subnets: &Subnets) -> Votes {
    /// What two frames of one node have in common.
    #[derive(PartialEq, Eq, Hash)]
    enum Link {
        Data(u64),
        Reply([Address; 2], u32, u8),
        OwnRequest(Address, [u32; 2]),
    }
    let mut votes = Votes::new();
    let mut earlier = FxHashMap::<Link, (Address, Time)>::default();
    let node = |station| match station {
        Some(Station::Node(address)) => Some(address),
        _ => None,
    };
    for it in seen {
        let Some(packet) = it.sighting.ip() else { continue };
        let (sender, receiver, time) = (node(it.sender), node(it.receiver), it.sighting.time);
        // What this frame follows from, and what would follow from it.
        let (cause, effect, through) = match packet.message() {
            Some(Message::Rrep(rrep)) => {
                let link = |hops| Link::Reply([rrep.dest, rrep.origin], rrep.dest_sqn.0, hops);
                (link(rrep.hops), link(rrep.hops.wrapping_add(1)), receiver)
            }
            Some(Message::Rreq(rreq)) if rreq.origin == packet.source => {
                let link = || Link::OwnRequest(rreq.dest, [rreq.id.0, rreq.origin_sqn.0]);
                (link(), link(), sender)
            }
            Some(_) => continue,
            None => {
                let key = packet.copy_key();
                (Link::Data(key), Link::Data(key.wrapping_sub(1)), receiver)
            }
        };
        if let (Some(&(other, then)), Some(sender)) = (earlier.get(&cause), sender)
            && subnets.of(other) != subnets.of(sender)
            && (matches!(cause, Link::Data(_)) || time - then <= HANDOVER)
        {
            let support = votes.entry([other.min(sender), other.max(sender)]).or_default();
            support.votes += 1;
            support.is_proven |= matches!(cause, Link::Data(_));
        }
        earlier.extend(through.map(|address| (effect, (address, time))));
    }
    votes
}

/// The addresses on different subnets that send every hello together, with the same number.
pub(super) fn hello_twins(seen: &[Seen], subnets: &Subnets) -> Vec<[Address; 2]> {
    const MIN_HELLOS: u32 = 3;
    const MAX_BURST: usize = 32;
    let hello = |it: &Seen| match it.sighting.ip()?.message()? {
        Message::Hello(hello) => Some((it.sighting.time, hello.rrep.dest, hello.rrep.dest_sqn)),
        _ => None,
    };
    let hellos: Vec<_> = seen.iter().filter_map(hello).collect();
    let (mut sent, mut together) = (FxHashMap::<_, u32>::default(), BTreeMap::<_, u32>::new());
    for (index, &(time, a, sqn)) in hellos.iter().enumerate() {
        *sent.entry(a).or_default() += 1;
        let burst =
            hellos[index + 1..].iter().take(MAX_BURST).take_while(|it| it.0 - time <= JITTER);
        for &(_, b, _) in burst.filter(|it| it.2 == sqn && subnets.of(it.1) != subnets.of(a)) {
            *together.entry([a.min(b), a.max(b)]).or_default() += 1;
        }
    }
    // One of a pair may be cut off at either end of the capture.
    let is_always =
        |[a, b]: &[Address; 2], count| count >= MIN_HELLOS && count + 2 >= sent[a].max(sent[b]);
    together.into_iter().filter(|(two, count)| is_always(two, *count)).map(|it| it.0).collect()
}

/// Sets of addresses that are one node's, joined where they overlap.
#[derive(Default)]
pub(super) struct Nodes {
    /// The first address of each set is in front.
    sets: Vec<Vec<Address>>,
    set_of: FxHashMap<Address, usize>,
}

impl Nodes {
    pub fn join(&mut self, addresses: &[Address]) {
        let Some(first) = addresses.first() else { return };
        let into = self.set_of.get(first).copied().unwrap_or_else(|| {
            self.sets.push(Vec::new());
            self.sets.len() - 1
        });
        for &address in addresses {
            let joining = match self.set_of.get(&address) {
                _ if self.sets[into].len() >= MAX_ALIASES => break,
                Some(&set) if set == into => continue,
                Some(&set) => std::mem::take(&mut self.sets[set]),
                None => vec![address],
            };
            self.set_of.extend(joining.iter().map(|&address| (address, into)));
            self.sets[into].extend(joining);
        }
        self.sets[into].sort_unstable();
    }

    pub fn addresses(&self, address: Address) -> &[Address] {
        self.set_of.get(&address).map_or(&[], |&set| &self.sets[set])
    }

    /// Each address of a node with several, with that node's first.
    pub fn aliases(&self) -> Vec<(Address, Address)> {
        let several = self.sets.iter().filter(|set| set.len() > 1);
        several.flat_map(|set| set.iter().map(|&address| (address, set[0]))).collect()
    }
}
