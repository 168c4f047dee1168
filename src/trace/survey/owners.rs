//! Works out whose capture each view is. A wrong owner would make false accusations, so a view
//! stays a monitor's unless something speaks for one node and nothing against it.

use std::collections::{BTreeMap, BTreeSet};

use super::aliases::{self, MAX_ALIASES, Nodes, Subnets};
use super::by_name::{Believe, by_name};
use super::clues::{self, Repeats, Station};
use super::prelude::Prelude;
use super::shared::Shared;
use super::unit::{Unit, addresses, find_candidates, group};
use super::{File, runs};
use crate::address::Address;
use crate::trace::directory::Directory;
use crate::trace::view::View;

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
    let repeats: Vec<_> = seen.iter().map(|seen| clues::repeats(seen)).collect();
    let view = |&repeats| View { has_copies: repeats != Repeats::Unexplained, ..View::default() };
    let mut views: Vec<View> = repeats.iter().map(view).collect();
    let mut units = group(files, preludes, seen, &subnets);

    let is_alone = units.len() == 1;
    for unit in &mut units {
        find_candidates(unit, &subnets, is_alone);
        let marked = clues::marked_owner(&unit.seen);
        let given: Vec<_> = unit.views.iter().flat_map(|&it| &given[preludes[it].file]).collect();
        if !given.is_empty() {
            accept_given(unit, given.into_iter().copied().collect(), marked, directory);
        } else if marked.iter().any(|station| matches!(station, Station::Node(_))) {
            let is_credible = marked.len() <= MAX_ALIASES;
            unit.decide(addresses(marked).filter(|_| is_credible));
        } else if unit.name.says_monitor
            || unit.views.iter().any(|&view| repeats[view] == Repeats::Merged)
        {
            unit.decide([]);
        }
    }
    rule_out_by_others(&mut units, shared, preludes.len());
    by_name(&mut units, shared, Believe::AllOrNone);
    by_elimination(&mut units, shared);
    by_name(&mut units, shared, Believe::Each);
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
        let missing = sent().filter(|stamp| !is_held(stamp)).count();
        missing > 1 && missing * 4 > sent().count()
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
