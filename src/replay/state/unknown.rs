//! An entry that the capture never showed, and its stand-ins: one for each way in which it can take part in a step.

use crate::address::Address;
use crate::channel::{BlindSpot, Excuse, gone_by};
use crate::interpretation::Interpretation;
use crate::interpretation::choices::{Acknowledgement, SearchedEntry, SqnOrder};
use crate::model::{Deadline, Entry, Link, Record, Route, SOMEONE, Search, Status, Step};
use crate::time::{Duration, Time};
use crate::wire::{Rrep, Rreq, Sqn};

pub(crate) const STAND_INS: usize = 6;

/// The node may hold something that the capture never showed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Unknown {
    pub cause: Excuse,
    /// By then, whatever it is has been deleted.
    pub until: Time,
    /// It is as likely as the candidates, and so keeps a hazard from being inferred.
    pub is_likely: bool,
    /// False where only a discovery can have gone unseen, which makes no route.
    pub may_be_valid: bool,
}

impl Unknown {
    /// Anything that the node can have stored by `now`.
    pub fn likely(cause: Excuse, now: Time, rules: &Interpretation) -> Self {
        Self { cause, until: gone_by(now, rules), is_likely: true, may_be_valid: true }
    }

    pub fn unlikely(cause: Excuse, now: Time, rules: &Interpretation) -> Self {
        Self { is_likely: false, ..Self::likely(cause, now, rules) }
    }

    /// What a discovery can have made of the entry by `now`, if its RREQ has not been seen.
    pub fn sought(now: Time, rules: &Interpretation) -> Self {
        Self {
            may_be_valid: false,
            ..Self::unlikely(BlindSpot::UnsentRequest.excuse(), now, rules)
        }
    }

    /// All that this or `other` allows.
    pub fn or(self, other: Option<Self>) -> Self {
        other.map_or(self, |other| Self {
            cause: if other.is_likely && !self.is_likely { other.cause } else { self.cause },
            until: self.until.max(other.until),
            is_likely: self.is_likely || other.is_likely,
            may_be_valid: self.may_be_valid || other.may_be_valid,
        })
    }

    /// What is left of it once a step has turned one of its stand-ins into `record`.
    pub fn after(self, record: &Record, rules: &Interpretation) -> Option<Self> {
        let entry = record.entry.as_ref()?;
        let until = match entry.route.status {
            Status::Invalid => entry.lifetime.latest,
            _ if gone_by(Time::ZERO, rules) == Time::NEVER => Time::NEVER,
            _ => entry.lifetime.latest + rules.settings.delete_period + rules.settings.delete_slack,
        };
        Some(Self { until, may_be_valid: self.may_be_valid || entry.route.is_valid(), ..self })
    }

    /// The stand-in with this `index` for the entry for `dest`, unless it cannot exist any more.
    pub fn stand_in(
        self,
        index: usize,
        dest: Address,
        step: &Step,
        now: Time,
        rules: &Interpretation,
    ) -> Option<Record> {
        let route = stand_in_route(index, dest, step, rules)?;
        let (settings, is_valid) = (&rules.settings, route.is_valid());
        let latest = match is_valid && self.until != Time::NEVER {
            true => self.until - settings.delete_period - settings.delete_slack,
            false => self.until,
        };
        if latest < now || (is_valid && !self.may_be_valid) {
            return None;
        }
        let until = |latest| {
            if rules.is_timed() { Deadline { earliest: now, latest } } else { Deadline::NEVER }
        };
        let within = |longest: Duration| until(now + longest);
        let longest = if is_valid { now + settings.longest_lifetime() } else { Time::NEVER };
        let mut entry = Entry::new(route, until(latest.min(longest)));
        entry.precursors.incomplete = true;
        let link = match is_valid && route.hops == 1 && rules.is_timed() {
            true => Link::Watched(within(settings.link_timeout.max(settings.active_route_timeout))),
            false => Link::Unwatched,
        };
        let wait = Some(within(settings.path_discovery_time));
        let search = Search { ttl: route.hops, asked: route.sqn, wait, ..Search::default() };
        let search = (route.status == Status::Searching).then_some(search);
        // Here a blacklist is the rule, not the sign of a one-way link.
        let is_routine = rules.get::<Acknowledgement>() == Acknowledgement::RelaysOnly;
        let blacklisted_until = is_routine.then_some(now + settings.blacklist_timeout);
        Some(Record { entry: Some(entry), link, search, blacklisted_until, ..Record::default() })
    }
}

fn stand_in_route(
    index: usize,
    dest: Address,
    step: &Step,
    rules: &Interpretation,
) -> Option<Route> {
    let (offered, from) = match *step {
        Step::Request(rreq, arrival) if dest == rreq.origin => (rreq.origin_sqn, arrival.from),
        Step::Request(rreq, arrival) => (rreq.dest_sqn, arrival.from),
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
    Some(Route { sqn, known: true, status, hops, next_hop })
}
