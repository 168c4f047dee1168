//! Stand-ins for an entry that the capture never showed: one for each way in which it can take part in a step.

use super::slot::Unknown;
use crate::address::Address;
use crate::interpretation::Interpretation;
use crate::interpretation::choices::{SearchedEntry, SqnOrder};
use crate::model::{Deadline, Entry, Link, Record, Route, Search, Status, Step};
use crate::time::Time;
use crate::wire::{Rrep, Rreq, Sqn};

/// The next hop of a stand-in. It can be any neighbour.
pub(super) const SOMEONE: Address = Address::v4(1);

pub(super) const GUESSES: usize = 6;

/// The stand-in with this `index` for the entry for `dest`, unless it cannot exist any more.
pub(super) fn guess(
    index: usize,
    dest: Address,
    unknown: Unknown,
    step: &Step,
    now: Time,
    rules: &Interpretation,
) -> Option<Record> {
    let (offered, from) = match *step {
        Step::Request(rreq, arrival) => {
            (if dest == rreq.origin { rreq.origin_sqn } else { rreq.dest_sqn }, arrival.from)
        }
        Step::Reply(rrep, arrival) => (rrep.dest_sqn, arrival.from),
        Step::Hello(hello, arrival) => (hello.rrep.dest_sqn, arrival.from),
        Step::Unreachable { sqn, from, .. } => (sqn, from),
        Step::RouteLost { link, .. } => (Sqn(2), link.neighbour),
        _ => (Sqn(2), SOMEONE),
    };
    let older = if offered == Sqn::ZERO { offered } else { offered.plus(-1) };
    let newer = match (offered.0, rules.get()) {
        (u32::MAX, SqnOrder::Unsigned) | (0x7fff_ffff, SqnOrder::Signed) => offered,
        (u32::MAX, _) => Sqn(1),
        _ => offered.plus(1),
    };
    // Of a mere previous hop, all that matters is whether it is valid and one hop away.
    let is_subject = match *step {
        Step::Request(Rreq { origin, dest: wanted, .. }, _)
        | Step::Reply(Rrep { origin, dest: wanted, .. }, _) => dest == origin || dest == wanted,
        _ => true,
    };
    let (sqn, status, hops, next_hop) = match index {
        0 | 1 | 5 if !is_subject => return None,
        0 => (newer, Status::Valid, 2, SOMEONE),
        1 => (older, Status::Valid, 2, from),
        2 => (older, Status::Valid, 1, dest),
        3 => (newer, Status::Invalid, 2, SOMEONE),
        4 => (older, Status::Invalid, 1, dest),
        _ if rules.get::<SearchedEntry>() == SearchedEntry::Marked => {
            (newer, Status::Searching, 2, SOMEONE)
        }
        _ => return None,
    };
    let is_valid = status == Status::Valid;
    let latest = if is_valid && unknown.until != Time::NEVER {
        unknown.until - rules.settings.delete_period
    } else {
        unknown.until
    };
    if latest < now || (is_valid && !unknown.may_be_valid) {
        return None;
    }
    let soon = |longest| {
        if rules.is_timed() { Deadline::at(now).or_later_by(longest) } else { Deadline::NEVER }
    };
    let lifetime = if rules.is_timed() {
        Deadline {
            earliest: now,
            latest: if is_valid {
                latest.min(now + rules.settings.longest_lifetime())
            } else {
                latest
            },
        }
    } else {
        Deadline::NEVER
    };
    let mut entry = Entry::new(Route { sqn, known: true, status, hops, next_hop }, lifetime);
    entry.precursors.incomplete = true;
    let is_watched = is_valid && hops == 1 && rules.is_timed();
    let link = if is_watched {
        Link::Watched(soon(rules.settings.link_timeout.max(rules.settings.active_route_timeout)))
    } else {
        Link::Unwatched
    };
    let wait = Some(soon(rules.settings.path_discovery_time));
    let search = (status == Status::Searching).then_some(Search {
        ttl: hops,
        asked: sqn,
        wide_tries: 0,
        wait,
    });
    Some(Record { entry: Some(entry), link, search, ..Record::default() })
}
