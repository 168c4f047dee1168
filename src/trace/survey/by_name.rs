//! Owners from file names, where the content agrees.

use std::cmp::Ordering;

use super::clues::{self, Station};
use super::shared::Shared;
use super::unit::Unit;
use crate::address::Address;
use crate::wire::Message;

/// Which names to believe.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Believe {
    /// All of them, if every one fits its file.
    AllOrNone,
    /// Each that fits its file.
    Each,
}

pub(super) fn by_name(units: &mut [Unit], shared: &Shared, believe: Believe) {
    let is_run = shared.is_linked.contains(&true) || units.iter().any(|unit| unit.seen.is_empty());
    let senders = shared.stamps.iter().flatten().map(|stamp| stamp.sender.bits());
    let network = senders.min().unwrap_or(0) & !0xff;
    let packets = units.iter().flat_map(|unit| &unit.seen).filter_map(|it| it.sighting.control());
    let is_ns3 = packets.into_iter().all(|packet| packet.is_unchecksummed);

    // Node k has the k-th address of the network, or the next where nodes count from 0.
    let named = |unit: &Unit, first_host: u32| {
        let name = &unit.name;
        let is_telling = is_run || name.says_node || (name.is_like_ns3 && is_ns3);
        let number = name.number.filter(|_| is_telling && !name.says_monitor);
        let host = number.and_then(|number| network.checked_add(number)?.checked_add(first_host));
        name.address.or(host.map(Address::v4))
    };
    // Whether the content shows the address, or at least allows it.
    let fit = |unit: &Unit, address: Address| {
        if unit.is_decided {
            return unit.owner.contains(&address).then_some(2);
        }
        // A host that stays silent among nodes that send hellos does not run AODV.
        let is_idle = unit.seen.iter().all(|it| {
            let message = it.sighting.ip().and_then(|packet| packet.message());
            !matches!(it.receiver, Some(Station::Node(_)))
                && !matches!(message, Some(Message::Hello(_)))
        });
        let is_silent = shared.holders(address).is_empty() && address.bits() != network;
        match unit.may_be(address) && unit.candidates.len() == 1 {
            true => Some(2),
            false => (is_run && is_idle && is_silent && unit.candidates.len() < 2).then_some(1),
        }
    };
    let scores = [0, 1].map(|first_host| {
        let with_owner = units.iter().filter(|unit| !unit.is_decided || !unit.owner.is_empty());
        let fits: Vec<_> =
            with_owner.filter_map(|it| Some(fit(it, named(it, first_host)?))).collect();
        let is_whole = fits.iter().all(Option::is_some);
        // Names that are wrong about a settled owner are not believed about any other.
        let mut settled = units.iter().filter(|unit| !unit.owner.is_empty());
        let is_sound =
            settled.all(|it| named(it, first_host).is_none_or(|a| it.owner.contains(&a)));
        (is_whole || (is_sound && believe == Believe::Each))
            .then(|| (is_whole, fits.into_iter().flatten().sum::<u32>()))
    });
    // An end node's file and its only neighbour's can look alike, but for what each leaves out.
    let is_borne_out = |unit: &Unit| {
        let is_partial = |address| clues::is_partial(&unit.seen, Station::Node(address));
        let knows_more = |address| clues::knows_more(&unit.seen, address);
        unit.name.address.is_some()
            || named(unit, 0).is_some_and(is_partial)
            || named(unit, 1).is_some_and(knows_more)
    };
    let first_host = match scores[0].cmp(&scores[1]) {
        _ if scores == [None, None] => return,
        Ordering::Greater => 0,
        Ordering::Less => 1,
        Ordering::Equal if is_ns3 => 1,
        Ordering::Equal if is_run || units.iter().all(is_borne_out) => 0,
        Ordering::Equal => return,
    };
    // ns-3 counts from 0, so a name that fits only otherwise is a coincidence.
    if is_ns3 && first_host == 0 && !is_run && units.iter().all(|it| it.name.address.is_none()) {
        return;
    }
    let owners: Vec<_> = units
        .iter()
        .map(|unit| named(unit, first_host).filter(|&address| fit(unit, address).is_some()))
        .collect();
    for (unit, owner) in units.iter_mut().zip(owners) {
        if let (Some(owner), false) = (owner, unit.is_decided) {
            unit.decide([owner]);
        }
    }
}
