//! Works out whose capture each view is. A wrong owner would make false accusations, so a view
//! stays a monitor's unless something speaks for one node and nothing against it.

use std::collections::{BTreeMap, BTreeSet};

use super::aliases::{self, MAX_ALIASES, Nodes, Subnets};
use super::by_name::{Believe, by_name};
use super::clues::{self, Repeats, Station};
use super::given::Given;
use super::latecomers::Latecomers;
use super::prelude::Prelude;
use super::shared::{Shared, Stamp};
use super::stamps::Pair;
use super::unit::{Unit, addresses, find_candidates, group};
use super::{File, latecomers, runs};
use crate::address::Address;
use crate::trace::directory::Directory;
use crate::trace::view::View;

/// A view for each prelude, and the aliases of nodes with several addresses.
pub(super) fn judge(
    files: &[File],
    preludes: &[Prelude],
    (shared, pairs): (&Shared, &[Pair]),
    given: &[Given],
    directory: &mut Directory,
) -> (Vec<View>, Vec<(Address, Address)>) {
    given.iter().flat_map(|it| &it.owner).for_each(|&address| directory.know(address));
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
        let given = || unit.views.iter().map(|&view| &given[preludes[view].file]);
        let owner: Vec<_> = given().flat_map(|it| it.owner.clone()).collect();
        if !owner.is_empty() {
            accept_given(unit, owner, marked, directory);
        } else if given().any(|it| it.is_monitor) {
            unit.decide([]);
        } else if marked.iter().any(|station| matches!(station, Station::Node(_))) {
            let is_credible =
                marked.len() <= MAX_ALIASES && !clues::has_false_marks(&unit.seen, &marked);
            unit.decide(addresses(marked).filter(|_| is_credible));
        } else if unit.name.says_monitor
            || unit.views.iter().any(|&view| repeats[view] == Repeats::Merged)
        {
            unit.decide([]);
        }
    }
    let mut may_be_node = vec![false; preludes.len()];
    for unit in units.iter().filter(|unit| unit.may_have_owner()) {
        unit.views.iter().for_each(|&view| may_be_node[view] = true);
    }
    rule_out_by_others(&mut units, shared, &latecomers::find(pairs, &may_be_node));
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
pub(super) fn demote_doubles(views: &mut [View], preludes: &[Prelude], pairs: &[Pair]) {
    for pair in pairs {
        let [a, b] = pair.views;
        let is_double = views[a].node().is_some()
            && views[a].node() == views[b].node()
            && pair.messages().any(|it| views[a].owner.contains(&it.source));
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
fn rule_out_by_others(units: &mut [Unit], shared: &Shared, late: &[Latecomers]) {
    for unit in units.iter_mut().filter(|unit| !unit.is_decided) {
        let views = &unit.views;
        let found = || views.iter().map(|&view| &late[view]);
        let is_latest = |address| found().any(|it| it.latest.contains(&address));
        let is_late = |station: &Station| matches!(station, Station::Node(address) if found().any(|it| it.late.contains(address)));
        for stations in unit.candidates.values_mut() {
            stations.retain(|station| match *station {
                Station::Node(address) => !is_latest(address) && !lacks(views, address, shared),
                Station::Link(_) => true,
            });
            // The weaker sign chooses among candidates, but does not make a node's file a monitor's.
            if !stations.iter().all(is_late) {
                stations.retain(|station| !is_late(station));
            }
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
        let stamps = until_end_of(views, &shared.stamps[other], shared);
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

/// Another view's messages, up to the time of the last that was read of these views. One that recurs
/// to the byte, as a hello may, is held by these views although it comes later.
fn until_end_of<'a>(views: &[usize], stamps: &'a [Stamp], shared: &Shared) -> &'a [Stamp] {
    /// So many messages are enough to tell how the two clocks differ.
    const SAMPLE: usize = 256;
    let lag =
        |it: &Stamp| Some(it.mark.time - views.iter().find_map(|&view| shared.time_in(view, it))?);
    let mut lags: Vec<_> = stamps.iter().filter_map(lag).take(SAMPLE).collect();
    lags.sort_unstable();
    let end = views.iter().filter_map(|&view| Some(shared.stamps[view].last()?.mark.time)).max();
    // A message that recurs is held under its last stamp, which makes its lag seem less. Hence the upper quartile.
    match end.zip(lags.get(lags.len() * 3 / 4)) {
        Some((end, &lag)) => &stamps[..stamps.partition_point(|it| it.mark.time <= end + lag)],
        None => &[],
    }
}

/// Gives a unit its only candidate, and strikes that from the others, until nothing changes.
fn by_elimination(units: &mut [Unit], shared: &Shared) {
    loop {
        strike_taken(units);
        let claims = claims(units);
        let has_changed = strike_claimed(units, &claims);
        let winners = winners(units, &claims, shared);
        if winners.is_empty() && !has_changed {
            return;
        }
        winners.into_iter().for_each(|(index, owner)| units[index].decide(owner));
    }
}

/// For each address, the undecided units in which it is the only candidate on its subnet.
type Claims = BTreeMap<Address, Vec<usize>>;

fn claims(units: &[Unit]) -> Claims {
    let mut claims = Claims::new();
    for (index, unit) in units.iter().enumerate().filter(|(_, unit)| !unit.is_decided) {
        let sole = unit.candidates.values().filter(|stations| stations.len() == 1);
        addresses(sole.flatten().copied()).for_each(|it| claims.entry(it).or_default().push(index));
    }
    claims
}

/// A node has one capture at a time, though it may have several in a row.
fn strike_taken(units: &mut [Unit]) {
    let mut taken = BTreeMap::<Station, Vec<_>>::new();
    for unit in units.iter() {
        for &address in &unit.owner {
            taken.entry(Station::Node(address)).or_default().push(unit.span);
        }
    }
    for unit in units.iter_mut().filter(|unit| !unit.is_decided) {
        let mut candidates = std::mem::take(&mut unit.candidates);
        let is_free = |station: &Station| {
            taken.get(station).is_none_or(|spans| !spans.iter().any(|&span| unit.overlaps(span)))
        };
        candidates.values_mut().for_each(|stations| stations.retain(is_free));
        unit.candidates = candidates;
    }
}

/// An address that one of its subnets gives a unit is no other unit's, even while the unit's other
/// subnets are in doubt. Returns whether that struck anything.
fn strike_claimed(units: &mut [Unit], claims: &Claims) -> bool {
    let claimant = |station: &Station| match *station {
        Station::Node(address) => claims.get(&address).filter(|it| it.len() == 1).map(|it| it[0]),
        Station::Link(_) => None,
    };
    let has_subnets: Vec<_> = units.iter().map(|unit| unit.candidates.len() > 1).collect();
    let mut has_changed = false;
    for (index, unit) in units.iter_mut().enumerate() {
        for stations in unit.candidates.values_mut() {
            let before = stations.len();
            stations.retain(|it| claimant(it).is_none_or(|by| by == index || !has_subnets[by]));
            has_changed |= stations.len() < before;
        }
    }
    has_changed
}

/// The units with one candidate that either stand alone, or are among other nodes' captures.
fn winners(units: &[Unit], claims: &Claims, shared: &Shared) -> Vec<(usize, Vec<Address>)> {
    let is_linked = |unit: &Unit| unit.views.iter().any(|&view| shared.is_linked[view]);
    let is_plausible = |unit: &Unit| {
        !unit.owner.is_empty() || (!unit.is_decided && unit.sole_candidates().is_some())
    };
    let peers = units.iter().filter(|unit| is_linked(unit) && is_plausible(unit)).count();
    let winner = |(index, unit): (usize, &Unit)| {
        let owner = unit.sole_candidates().filter(|_| !unit.is_decided)?;
        let mut claimants = owner.iter().filter_map(|address| claims.get(address)).flatten();
        let has_rival = claimants.any(|&it| it != index && unit.overlaps(units[it].span));
        let has_peers = is_linked(unit) && peers > 1 && !has_rival;
        (has_peers || stands_alone(unit, owner[0])).then_some((index, owner))
    };
    units.iter().enumerate().filter_map(winner).collect()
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
