//! Works out whose capture each view is. A wrong owner would make false accusations, so a view
//! stays a monitor's unless something speaks for one node and nothing against it.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};

use super::aliases::{self, Nodes, Subnet, Subnets};
use super::clues::{self, Seen, Station};
use super::names::Name;
use super::prelude::Prelude;
use super::shared::Shared;
use super::{File, runs};
use crate::address::Address;
use crate::time::Time;
use crate::trace::directory::Directory;
use crate::trace::view::View;

/// What is presumably one host's capture: a view, or one view for each of the host's devices.
struct Unit<'a> {
    views: Vec<usize>,
    name: Name,
    /// In order of time.
    seen: Vec<Seen<'a>>,
    span: Option<(Time, Time)>,
    /// For each subnet that it sees, who may be the owner there.
    candidates: BTreeMap<Subnet, BTreeSet<Station>>,
    /// Its subnets are seen to be joined by one node.
    is_joined: bool,
    owner: Vec<Address>,
    /// The owner is settled, or that there is none.
    is_decided: bool,
}

impl Unit<'_> {
    fn decide(&mut self, owner: impl IntoIterator<Item = Address>) {
        (self.owner, self.is_decided) = (owner.into_iter().collect(), true);
    }

    /// The owner's addresses, if one candidate is left on each subnet.
    fn sole_candidates(&self) -> Option<Vec<Address>> {
        let sole = |stations: &BTreeSet<Station>| match (stations.len(), stations.first()) {
            (1, Some(&Station::Node(address))) => Some(address),
            _ => None,
        };
        let addresses: Option<Vec<_>> = self.candidates.values().map(sole).collect();
        addresses.filter(|addresses| !addresses.is_empty())
    }

    fn may_be(&self, address: Address) -> bool {
        self.candidates.values().any(|stations| stations.contains(&Station::Node(address)))
    }

    fn overlaps(&self, other: Option<(Time, Time)>) -> bool {
        self.span.zip(other).is_some_and(|(a, b)| a.0 <= b.1 && b.0 <= a.1)
    }
}

/// A view for each prelude, and the aliases of nodes with several addresses.
pub(super) fn judge(
    files: &[File],
    preludes: &[Prelude],
    shared: &Shared,
    given: &[Vec<Address>],
    directory: &mut Directory,
) -> (Vec<View>, Vec<(Address, Address)>) {
    given.iter().flatten().for_each(|&address| directory.know(address));
    let subnets = Subnets::new(preludes);
    let seen: Vec<_> = preludes.iter().map(|it| clues::name_ends(it, directory)).collect();
    let view = |seen: &Vec<Seen>| View { has_copies: clues::has_copies(seen), ..View::default() };
    let mut views: Vec<View> = seen.iter().map(view).collect();
    let mut units = group(files, preludes, seen, &subnets);

    let is_alone = units.len() == 1;
    for unit in &mut units {
        find_candidates(unit, &subnets, is_alone);
        let marked = clues::marked_owner(&unit.seen);
        let given: Vec<_> = unit.views.iter().flat_map(|&it| &given[preludes[it].file]).collect();
        if !given.is_empty() {
            accept_given(unit, given.into_iter().copied().collect(), marked, directory);
        } else if marked.iter().any(|station| matches!(station, Station::Node(_))) {
            unit.decide(addresses(marked));
        } else if unit.name.says_monitor || unit.views.iter().any(|&view| views[view].has_copies) {
            unit.decide([]);
        }
    }
    rule_out_by_others(&mut units, shared, preludes.len());
    by_name(&mut units, shared, true);
    by_elimination(&mut units, shared);
    by_name(&mut units, shared, false);
    by_elimination(&mut units, shared);

    let mut nodes = Nodes::default();
    units.iter().for_each(|unit| nodes.join(&unit.owner));
    if subnets.are_several() {
        let mut all: Vec<_> = units.iter().flat_map(|unit| &unit.seen).collect();
        all.sort_by_key(|it| it.sighting.time);
        let votes = aliases::vote(all.into_iter(), &subnets);
        votes.iter().filter(|(_, support)| support.is_proven).for_each(|(two, _)| nodes.join(two));
    }
    for unit in &units {
        let owner = unit.owner.first().map_or(&[][..], |&address| nodes.addresses(address));
        unit.views.iter().for_each(|&view| views[view].owner = owner.into());
    }
    (views, nodes.aliases())
}

/// Of two views that hold one node's frames twice over, only the longer speaks for it.
pub(super) fn demote_doubles(views: &mut [View], preludes: &[Prelude], shared: &Shared) {
    for pair in &shared.pairs {
        let [a, b] = pair.views;
        let is_double = views[a].node().is_some()
            && views[a].node() == views[b].node()
            && pair.lags.iter().any(|lag| views[a].owner.contains(&lag.sender));
        let length = |view: usize| runs::span(&preludes[view], &views[view]).map(|(a, b)| b - a);
        if is_double {
            let shorter = if length(a) < length(b) { a } else { b };
            views[shorter].owner.clear();
        }
    }
}

fn addresses(stations: impl IntoIterator<Item = Station>) -> impl Iterator<Item = Address> {
    stations.into_iter().filter_map(|station| match station {
        Station::Node(address) => Some(address),
        Station::Link(_) => None,
    })
}

/// Files are one host's if their names differ in the device alone and they see different subnets.
fn group<'a>(
    files: &[File],
    preludes: &[Prelude],
    seen: Vec<Vec<Seen<'a>>>,
    subnets: &Subnets,
) -> Vec<Unit<'a>> {
    let mut units: Vec<Unit> = Vec::new();
    let mut hosts = BTreeMap::new();
    for (view, (prelude, seen)) in preludes.iter().zip(seen).enumerate() {
        let file = &files[prelude.file];
        // A name cannot speak for several interfaces.
        let name = if file.views().count() == 1 { Name::of(&file.path) } else { Name::default() };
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
                unit.span = unit.span.or(prelude.span);
            }
            _ => units.push(Unit {
                views: vec![view],
                name,
                seen,
                span: prelude.span,
                candidates,
                is_joined: false,
                owner: Vec::new(),
                is_decided: false,
            }),
        }
    }
    units
}

fn find_candidates(unit: &mut Unit, subnets: &Subnets, is_alone: bool) {
    let mut by_subnet = BTreeMap::<Subnet, Vec<&Seen>>::new();
    for it in &unit.seen {
        let known = addresses(it.sender.into_iter().chain(it.receiver)).next();
        if known.is_some() || !subnets.are_several() {
            by_subnet.entry(known.and_then(|it| subnets.of(it))).or_default().push(it);
        }
    }
    // What one device passes on may have come in through another, whose file is elsewhere.
    let inputs = (is_alone || !subnets.are_several()).then_some(&unit.seen[..]);
    let candidates = by_subnet.iter().map(|(&subnet, it)| (subnet, clues::candidates(it, inputs)));
    unit.candidates = candidates.collect();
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

fn accept_given(
    unit: &mut Unit,
    mut owner: Vec<Address>,
    marked: BTreeSet<Station>,
    directory: &mut Directory,
) {
    let mut found = marked;
    if found.is_empty() {
        let sole = unit.candidates.values().filter(|stations| stations.len() == 1);
        found = sole.flatten().copied().collect();
    }
    if let (1, Some(&Station::Link(mac))) = (found.len(), found.first())
        && !directory.has_mac(owner[0])
    {
        directory.assume(mac, owner[0]);
    }
    // The user need name only one of the node's addresses.
    if found.contains(&Station::Node(owner[0])) {
        owner.extend(addresses(found));
    }
    unit.decide(owner);
}

/// Strikes out the candidates that other views speak against.
fn rule_out_by_others(units: &mut [Unit], shared: &Shared, views: usize) {
    // Whatever the clocks say, the owner's frames are those that its file is earliest with.
    let mut late = vec![BTreeSet::new(); views];
    for pair in &shared.pairs {
        let least = pair.lags.iter().map(|lag| lag.high).min();
        let most = pair.lags.iter().map(|lag| lag.low).max();
        for lag in &pair.lags {
            late[pair.views[1]].extend((Some(lag.low) > least).then_some(lag.sender));
            late[pair.views[0]].extend((Some(lag.high) < most).then_some(lag.sender));
        }
    }
    for unit in units.iter_mut().filter(|unit| !unit.is_decided) {
        let views = &unit.views;
        let is_late = |address| views.iter().any(|&view| late[view].contains(&address));
        for stations in unit.candidates.values_mut() {
            stations.retain(|station| match *station {
                Station::Node(address) => !is_late(address) && !lacks(views, address, shared),
                Station::Link(_) => true,
            });
        }
    }
}

/// Whether another view has many messages of `sender` between two that these views also hold,
/// and these views lack them.
fn lacks(views: &[usize], sender: Address, shared: &Shared) -> bool {
    /// A few of the other views are enough to tell.
    const WITNESSES: usize = 8;
    let others = shared.holders(sender).iter().filter(|other| !views.contains(other));
    others.take(WITNESSES).any(|&other| {
        let stamps = &shared.stamps[other];
        let is_held = |stamp| views.iter().any(|&view| shared.holds(view, stamp));
        let (Some(first), Some(last)) =
            (stamps.iter().position(is_held), stamps.iter().rposition(is_held))
        else {
            return false;
        };
        let sent = || stamps[first..=last].iter().filter(|stamp| stamp.sender == sender);
        sent().filter(|stamp| !is_held(stamp)).count() * 4 > sent().count()
    })
}

/// Gives a unit its only candidate, and strikes that from the others, until nothing changes.
fn by_elimination(units: &mut [Unit], shared: &Shared) {
    loop {
        let mut taken = BTreeMap::<Station, Vec<_>>::new();
        for unit in units.iter() {
            for &address in &unit.owner {
                taken.entry(Station::Node(address)).or_default().push(unit.span);
            }
        }
        let mut claims = BTreeMap::<Address, Vec<usize>>::new();
        for (index, unit) in units.iter_mut().enumerate().filter(|(_, unit)| !unit.is_decided) {
            let mut candidates = std::mem::take(&mut unit.candidates);
            for stations in candidates.values_mut() {
                // Where the only candidate is taken, the two files are doubles or separate runs.
                let is_free = |it: &Station| {
                    taken.get(it).is_none_or(|spans| !spans.iter().any(|&span| unit.overlaps(span)))
                };
                stations.retain(is_free);
            }
            unit.candidates = candidates;
            for stations in unit.candidates.values().filter(|stations| stations.len() == 1) {
                addresses(stations.clone())
                    .for_each(|it| claims.entry(it).or_default().push(index));
            }
        }
        let mut has_changed = false;
        // An address that one subnet's evidence gives a unit is no other unit's.
        for (&address, claimants) in &claims {
            if let [claimant] = claimants[..]
                && units[claimant].candidates.len() > 1
            {
                for (_, other) in units.iter_mut().enumerate().filter(|(it, _)| *it != claimant) {
                    for stations in other.candidates.values_mut() {
                        has_changed |= stations.remove(&Station::Node(address));
                    }
                }
            }
        }
        let is_linked = |unit: &Unit| unit.views.iter().any(|&view| shared.is_linked[view]);
        let is_plausible = |unit: &Unit| {
            !unit.owner.is_empty() || (!unit.is_decided && unit.sole_candidates().is_some())
        };
        let peers = units.iter().filter(|unit| is_linked(unit) && is_plausible(unit)).count();
        let has_rival = |index: usize, address: &Address| {
            let mut claimants = claims.get(address).into_iter().flatten();
            claimants.any(|&other| other != index && units[index].overlaps(units[other].span))
        };
        let winners: Vec<_> = (0..units.len())
            .filter(|&index| !units[index].is_decided)
            .filter_map(|index| {
                let (unit, owner) = (&units[index], units[index].sole_candidates()?);
                let has_peers =
                    is_linked(unit) && peers > 1 && !owner.iter().any(|it| has_rival(index, it));
                (has_peers || stands_alone(unit, owner[0])).then_some((index, owner))
            })
            .collect();
        if winners.is_empty() && !has_changed {
            return;
        }
        winners.into_iter().for_each(|(index, owner)| units[index].decide(owner));
    }
}

/// Whether a capture with one candidate shows by itself that it is no monitor's.
fn stands_alone(unit: &Unit, owner: Address) -> bool {
    let has_unicasts = unit.seen.iter().any(|it| it.receiver.is_some());
    // On 802.11 a node overhears as a monitor does.
    let overhears = unit.seen.iter().any(|it| it.sighting.hop.sequence.is_some());
    match unit.candidates.len() {
        _ if overhears => false,
        1 => has_unicasts && clues::is_partial(&unit.seen, Station::Node(owner)),
        _ => unit.is_joined,
    }
}

/// Believes the files' names where the content agrees: `all_or_none`, or each on its own.
fn by_name(units: &mut [Unit], shared: &Shared, all_or_none: bool) {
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
        let is_idle = unit.seen.iter().all(|it| !matches!(it.receiver, Some(Station::Node(_))));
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
        (is_whole || (is_sound && !all_or_none))
            .then(|| (is_whole, fits.into_iter().flatten().sum::<u32>()))
    });
    // An end node's file and its only neighbour's can look alike, but for what each leaves out.
    let is_borne_out = |unit: &Unit| {
        let is_partial = |address| clues::is_partial(&unit.seen, Station::Node(address));
        unit.name.address.is_some() || named(unit, 0).is_some_and(is_partial)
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
