//! The views of one host, and who that host may be.

use std::collections::{BTreeMap, BTreeSet};

use super::File;
use super::aliases::{self, Subnet, Subnets};
use super::clues::{self, Seen, Station};
use super::names::Name;
use super::prelude::Prelude;
use crate::address::Address;
use crate::time::Time;

/// What is presumably one host's capture: a view, or one view for each of the host's devices.
pub(super) struct Unit<'a> {
    pub views: Vec<usize>,
    pub name: Name,
    /// In order of time.
    pub seen: Vec<Seen<'a>>,
    pub span: Option<(Time, Time)>,
    /// For each subnet that it sees, who may be the owner there.
    pub candidates: BTreeMap<Subnet, BTreeSet<Station>>,
    /// Its subnets are seen to be joined by one node.
    pub is_joined: bool,
    pub owner: Vec<Address>,
    /// The owner is settled, or that there is none.
    pub is_decided: bool,
}

impl Unit<'_> {
    pub fn decide(&mut self, owner: impl IntoIterator<Item = Address>) {
        (self.owner, self.is_decided) = (owner.into_iter().collect(), true);
    }

    /// The owner's addresses, if one candidate is left on each subnet.
    pub fn sole_candidates(&self) -> Option<Vec<Address>> {
        let sole = |stations: &BTreeSet<Station>| match (stations.len(), stations.first()) {
            (1, Some(&Station::Node(address))) => Some(address),
            _ => None,
        };
        let addresses: Option<Vec<_>> = self.candidates.values().map(sole).collect();
        addresses.filter(|addresses| !addresses.is_empty())
    }

    pub fn may_have_owner(&self) -> bool {
        match self.is_decided {
            true => !self.owner.is_empty(),
            false => self.candidates.values().any(|stations| !stations.is_empty()),
        }
    }

    pub fn may_be(&self, address: Address) -> bool {
        self.candidates.values().any(|stations| stations.contains(&Station::Node(address)))
    }

    pub fn overlaps(&self, other: Option<(Time, Time)>) -> bool {
        self.span.zip(other).is_some_and(|(a, b)| a.0 <= b.1 && b.0 <= a.1)
    }
}

pub(super) fn addresses(
    stations: impl IntoIterator<Item = Station>,
) -> impl Iterator<Item = Address> {
    stations.into_iter().filter_map(|station| match station {
        Station::Node(address) => Some(address),
        Station::Link(_) => None,
    })
}

/// Files are one host's if their names differ in the device alone and they see different subnets.
pub(super) fn group<'a>(
    files: &[File],
    preludes: &[Prelude],
    seen: Vec<Vec<Seen<'a>>>,
    subnets: &Subnets,
) -> Vec<Unit<'a>> {
    let mut units: Vec<Unit> = Vec::new();
    let mut hosts = BTreeMap::new();
    for (view, (prelude, seen)) in preludes.iter().zip(seen).enumerate() {
        let file = &files[prelude.file];
        let span = prelude.span.map(|[first, last]| (first.time, last.time));
        // A name cannot speak for several interfaces.
        let name = if file.views().count() == 1 { Name::of(file.path()) } else { Name::default() };
        let senders = addresses(seen.iter().filter_map(|it| it.sender));
        let candidates: BTreeMap<_, _> =
            senders.map(|it| (subnets.of(it), BTreeSet::new())).collect();
        let index = name.host.clone().map(|host| *hosts.entry(host).or_insert(units.len()));
        match index.and_then(|index| units.get_mut(index)) {
            Some(unit) if candidates.keys().all(|subnet| !unit.candidates.contains_key(subnet)) => {
                unit.views.push(view);
                unit.candidates.extend(candidates);
                unit.seen.extend(seen);
                // With one stamp in both files, what comes in has the higher TTL.
                let ttl = |it: &Seen| it.sighting.ip().map(|packet| std::cmp::Reverse(packet.ttl));
                unit.seen.sort_by_key(|it| (it.sighting.time, ttl(it)));
                unit.span = unit.span.or(span);
            }
            _ => units.push(Unit {
                views: vec![view],
                name,
                seen,
                span,
                candidates,
                is_joined: false,
                owner: Vec::new(),
                is_decided: false,
            }),
        }
    }
    units
}

pub(super) fn find_candidates(unit: &mut Unit, subnets: &Subnets, is_alone: bool) {
    let mut by_subnet = BTreeMap::<Subnet, Vec<&Seen>>::new();
    for it in &unit.seen {
        let known = addresses(it.sender.into_iter().chain(it.receiver)).next();
        if known.is_some() || !subnets.are_several() {
            by_subnet.entry(known.and_then(|it| subnets.of(it))).or_default().push(it);
        }
    }
    // What one device passes on may have come in through another, whose file is elsewhere.
    let inputs = (is_alone || !subnets.are_several()).then_some(&unit.seen[..]);
    // The file of a node that is promiscuous, or drops frames, is much like a monitor's, so it takes a name, and other files to check that against.
    let is_named = !is_alone && (unit.name.says_node || unit.name.address.is_some());
    let candidates = |seen| match clues::candidates(seen, inputs, false) {
        none if none.is_empty() && is_named => clues::candidates(seen, inputs, true),
        some => some,
    };
    unit.candidates = by_subnet.iter().map(|(&subnet, seen)| (subnet, candidates(seen))).collect();
    if unit.candidates.len() < 2 {
        return;
    }
    let votes = aliases::vote(unit.seen.iter(), subnets);
    let mut votes: Vec<_> = votes.into_iter().map(|(two, support)| (two, support.votes)).collect();
    votes.extend(aliases::hello_twins(&unit.seen, subnets).into_iter().map(|two| (two, 2)));
    let mut support = BTreeMap::<Station, u32>::new();
    for (two, votes) in votes.into_iter().filter(|(two, _)| two.iter().all(|&it| unit.may_be(it))) {
        two.iter().for_each(|&it| *support.entry(Station::Node(it)).or_default() += votes);
    }
    unit.is_joined = true;
    for stations in unit.candidates.values_mut() {
        let votes = |station: &Station| support.get(station).copied().unwrap_or(0);
        let most = stations.iter().map(votes).max().unwrap_or(0);
        stations.retain(|station| votes(station) * 2 >= most);
        unit.is_joined &= most > 0;
    }
}
