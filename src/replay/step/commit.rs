//! Writes the branches that stand back into the table.

use smallvec::SmallVec;

use super::branch::{Access, Branch, Branches};
use super::situation::{Situation, Trigger};
use super::timers::must_fire;
use crate::address::Address;
use crate::channel::Excuse;
use crate::interpretation::Allowed;
use crate::model::{Deadline, Link, Route, SOMEONE};
use crate::replay::state::{Candidate, Candidates, Change, Former, OwnNumber, Table, Unknown};
use crate::time::Time;
use crate::wire::Sqn;

/// How many remembered requests may pile up before the forgotten ones are cleared out.
const REQUESTS_UNSWEPT: usize = 64;

pub(super) fn commit(
    branches: &mut Branches,
    table: &mut Table,
    at: &Situation,
    changes: &mut Vec<Change>,
) {
    // What was unlikely is the truth once nothing else is left.
    if branches.likely().next().is_none() {
        branches.all_mut().iter_mut().for_each(|branch| branch.assumes = None);
    }
    let mut dests: SmallVec<[Address; 4]> = SmallVec::new();
    for branch in branches.standing() {
        for &Access { dest, .. } in &branch.accessed {
            if !dests.contains(&dest) && dest != SOMEONE && dest != Route::NOWHERE {
                dests.push(dest);
            }
        }
        branch.left_behind.iter().for_each(|&(dest, route)| table.left_behind.add(dest, route));
    }
    for dest in dests {
        let held = table.candidates(dest);
        let before = Outline::of(held);
        replace(held, dest, branches, at);
        changes.extend(change(before, held, dest, branches, at));
        let due = must_fire(held, at.run);
        table.next_due = table.next_due.min(due);
    }
    commit_own_number(branches, table, at);
    commit_request(branches, table, at);
    table.allowed =
        branches.standing().fold(Allowed::default(), |all, branch| all | branch.allowed);
}

/// What tells whether an entry's candidates have changed enough to say so.
#[derive(Clone, Copy, PartialEq)]
struct Outline {
    route: Option<Route>,
    count: usize,
    has_unknown: bool,
    has_search: bool,
}

impl Outline {
    fn of(held: &Candidates) -> Self {
        let has_search = held.likely().any(|candidate| candidate.record.search.is_some());
        let (route, count) = (held.route(), held.likely().count());
        Self { route, count, has_unknown: held.is_open(), has_search }
    }
}

fn replace(held: &mut Candidates, dest: Address, branches: &Branches, at: &Situation) {
    let rules = &at.run.rules;
    for (branch, access) in
        branches.standing().filter_map(|branch| Some((branch, branch.access(dest)?)))
    {
        let after = access.record.route().filter(Route::is_valid).map(|route| route.next_hop);
        if branch.is_likely() && after.is_some() && access.before.is_none_or(|it| !it.is_valid()) {
            held.found = at.now;
        }
        if let Some(route) = access.before.filter(|it| it.is_valid() && Some(it.next_hop) != after)
        {
            let is_likely = branch.is_likely() && branch.unknown.is_none();
            let left = branch.clock.latest;
            held.note_former(Former { route, left, why: access.why, is_likely });
        }
    }
    // Without data in the capture, any route may have been kept alive until now.
    let is_coarse = at.lacks_data();
    let add = if is_coarse { Candidates::add_coarsely } else { Candidates::add };
    let mut standing = branches.standing();
    let first = standing.next().and_then(|only| Some((only, only.access(dest)?)));
    match (first, standing.next(), &mut held.all[..]) {
        // By far the commonest case, which needs no merging.
        (Some((branch, access)), None, [only]) if !access.is_stand_in => {
            (*only, held.unknown) = (candidate(branch, access, at.now), None);
        }
        _ => {
            let (old, unknown) = (std::mem::take(&mut held.all), held.unknown.take());
            // What a branch does not read stays as it was, whichever branch that is.
            let mut unread: SmallVec<[(Allowed, bool); 4]> = SmallVec::new();
            // An unlikely copy of a likely candidate adds nothing, so the likely ones come first.
            for branch in branches.likely().chain(branches.standing().filter(|it| !it.is_likely()))
            {
                let is_likely = branch.is_likely();
                match (branch.access(dest), unknown) {
                    (Some(access), _) if access.is_stand_in => {
                        let unknown = unknown
                            .or(branch.unknown.map(|cause| Unknown::likely(cause, at.now, rules)));
                        held.add_unknown(unknown.and_then(|it| {
                            Unknown { is_likely, ..it }.after(&access.record, rules)
                        }));
                    }
                    (Some(access), _) => add(held, candidate(branch, access, at.now)),
                    (None, _) if unread.contains(&(branch.allowed, is_likely)) => {}
                    (None, _) => {
                        unread.push((branch.allowed, is_likely));
                        for kept in &old {
                            let Some(allowed) = kept.allowed.meet(branch.allowed) else { continue };
                            let assumes = kept.assumes.or(branch.assumes);
                            add(held, Candidate { allowed, assumes, ..kept.clone() });
                        }
                        let keep =
                            |it: Unknown| Unknown { is_likely: it.is_likely && is_likely, ..it };
                        held.add_unknown(unknown.map(keep));
                    }
                }
            }
        }
    }
    held.updated = held.updated.max((at.now, at.turn));
    held.settle(at.now, rules);
}

fn candidate(branch: &Branch, access: &Access, now: Time) -> Candidate {
    let (why, since) =
        if access.before == access.record.route() { access.earlier } else { (access.why, now) };
    let mut record = access.record.clone();
    // Each entry takes its part of an unseen break by itself, so there is nothing to pass on later.
    if branch.assumes == Some(Excuse::UnseenLinkBreak) && record.link == Link::Broken {
        record.link = Link::Unwatched;
    }
    Candidate { record, allowed: branch.allowed, assumes: branch.assumes, why, since }
}

fn change(
    before: Outline,
    held: &Candidates,
    dest: Address,
    branches: &Branches,
    at: &Situation,
) -> Option<Change> {
    let after = Outline::of(held);
    let likely = || branches.likely().map(|branch| branch.access(dest));
    let changed = likely().flatten().find(|it| !it.is_stand_in && it.before != it.record.route());
    if changed.is_none() && before == after {
        return None;
    }
    let has_moved = before.route != after.route;
    // A timer that may not have fired yet is no part of the entry's history.
    let changed =
        changed.filter(|it| !at.is_timer() || (has_moved && it.record.route() == after.route));
    let shown = || held.likely().next().filter(|_| has_moved && !held.is_open())?.why;
    let fell = |it: &Access| {
        let routes = it.before.zip(it.record.route()).filter(|_| !it.is_stand_in);
        routes.is_some_and(|(before, after)| {
            before.sqn != Sqn::ZERO && before.sqn.is_newer_than(after.sqn)
        })
    };
    let moves = |it: &&Branch| it.access(dest).is_some_and(|it| it.before != it.record.route());
    let fired = branches.likely().filter(moves).map(|it| it.clock).reduce(Deadline::first_of);
    let when = fired.filter(|_| at.is_timer()).unwrap_or(Deadline::at(at.now));
    let mut accesses = branches.standing().filter_map(|branch| branch.access(dest));
    Some(Change {
        dest,
        earliest: when.earliest,
        time: when.latest,
        why: changed.map_or_else(shown, |it| it.why),
        before: changed.map_or(before.route, |it| it.before),
        after: changed.map_or(after.route, |it| it.record.route()),
        decreased: changed.is_some()
            && likely().all(|it| it.is_some_and(fell))
            && branches.likely().all(|it| it.unknown.is_none()),
        by_frame: !at.is_timer() && changed.is_some(),
        ends_search: before.has_search && accesses.any(|it| it.record.search.is_none()),
    })
}

fn commit_own_number(branches: &Branches, table: &mut Table, at: &Situation) {
    // An unprompted transmission shows the number, and its caller takes it from there.
    let is_shown = matches!(at.trigger, Trigger::Own(_)) && at.channel.is_some();
    if is_shown || branches.standing().all(|branch| branch.own.is_none()) {
        return;
    }
    let old = std::mem::take(&mut table.own);
    let mut own = OwnNumber { is_open: old.is_open, ..OwnNumber::default() };
    for branch in branches.standing().filter(|_| !old.values.is_empty()) {
        own.is_open |= branch.own.is_some() && (branch.is_own_unsure || branch.unknown.is_some());
        let kept = old.values.iter().filter_map(|it| Some((it.0, it.1.meet(branch.allowed)?)));
        match branch.own {
            Some(sqn) => own.add(sqn, branch.allowed),
            None => kept.for_each(|(sqn, allowed)| own.add(sqn, allowed)),
        }
    }
    // A number that may have risen needs only its floor.
    let floor = own.numbers().reduce(|a, b| if a.is_newer_than(b) { b } else { a });
    if let Some(floor) = floor.filter(|_| own.is_open) {
        own.values.clear();
        own.add(floor, table.allowed);
    }
    let is_same =
        own.numbers().eq(old.numbers()) && !branches.standing().any(|it| it.is_own_unsure);
    own.changed = if is_same { old.changed } else { Some(at.now) };
    table.own = own;
}

fn commit_request(branches: &Branches, table: &mut Table, at: &Situation) {
    let request = branches.standing().find_map(|branch| branch.request);
    let Some((request, forgotten)) = request.filter(|_| at.first_sight.is_none()) else { return };
    let is_sure = branches.standing().all(|branch| branch.request.is_some());
    let requests = &mut table.requests;
    let earliest = if is_sure { forgotten.earliest } else { at.now };
    requests.insert(request, Deadline { earliest, ..forgotten });
    if requests.len() >= REQUESTS_UNSWEPT && requests.len() == requests.capacity() {
        requests.retain(|_, forgotten| at.now <= forgotten.latest + at.run.tolerance());
        // Room for as many again, so that sweeps stay rare.
        requests.reserve(requests.len());
    }
}
