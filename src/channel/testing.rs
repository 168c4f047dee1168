//! Events for the unit tests of the replay. Nodes are numbers, node 1 captures, and times are milliseconds.

use super::run::Run;
use crate::address::Address;
use crate::interpretation::Interpretation;
use crate::time::{Duration, Time};
use crate::trace::{Addressee, Body, Event, EventKind, Packet, Sight};
use crate::wire::{Message, Rreq, RreqId, Sqn};

pub(crate) const fn node(number: u32) -> Address {
    Address::numbered(number)
}

pub(crate) fn at(millis: i64) -> Time {
    Time::ZERO + Duration::from_millis(millis)
}

/// A run on 802.11 with ARP and data, read far ahead.
pub(crate) fn run(spec: &str) -> Run {
    let rules = Interpretation::unless_auto(spec).unwrap().unwrap();
    let mut run = Run::new(&rules, &Sight::default());
    (run.shows.data, run.shows.arp, run.shows.retries) = (true, true, true);
    run.horizon = at(1_000_000);
    run
}

pub(crate) fn event(millis: i64, kind: EventKind) -> Event {
    Event { time: at(millis), frame: Default::default(), node: node(1), kind }
}

/// A message that `from` sends `to` one node or to all.
pub(crate) fn packet(from: u32, to: Option<u32>, message: Message) -> Packet {
    Packet {
        transmission: Default::default(),
        sender: Some(node(from)),
        addressee: to.map_or(Addressee::Everyone, |to| Addressee::One(node(to))),
        source: node(from),
        destination: to.map(node),
        ttl: 10,
        size: 52,
        ip_id: 0,
        is_traffic: true,
        flaws: Default::default(),
        follows_last: false,
        relayed_reply: None,
        body: Body::Control(message),
    }
}

/// A request of node 8 for node 9.
pub(crate) fn rreq(id: u32, hops: u8) -> Rreq {
    let (flags, id, origin_sqn) = (Default::default(), RreqId(id), Sqn(id + 1));
    Rreq { flags, hops, id, dest: node(9), dest_sqn: Sqn::ZERO, origin: node(8), origin_sqn }
}
