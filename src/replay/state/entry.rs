//! The candidates for what one node holds about one destination.

use std::mem::discriminant;

use smallvec::SmallVec;

use super::unknown::Unknown;
use crate::address::Address;
use crate::channel::{BlindSpot, Excuse};
use crate::interpretation::{Allowed, Interpretation};
use crate::model::{Deadline, Entry, Link, Record, Route, Why};
use crate::time::{Duration, Time};

/// With more candidates than this, the entry counts as unknown.
pub(crate) const MAX_CANDIDATES: usize = 32;
/// Up to this many, candidates that differ only in their readings are kept apart.
const KEPT_APART: usize = 16;
/// No packet is still on its way out this long after it was routed.
const FORMER: Duration = Duration::from_secs(8);

#[derive(Clone, Debug)]
pub(crate) struct Candidate {
    pub record: Record,
    /// The readings under which the node can have come to hold it.
    pub allowed: Allowed,
    /// An event that it needs, and of which the capture has no sign. That makes it unlikely: it
    /// can explain a message, but it does not hide a hazard.
    pub assumes: Option<Excuse>,
    /// What last changed its route, and the latest moment at which that can have been.
    pub why: Option<Why>,
    pub since: Time,
}

impl Candidate {
    pub fn empty(allowed: Allowed, assumes: Option<Excuse>) -> Self {
        Self { record: Record::default(), allowed, assumes, why: None, since: Time::LONG_AGO }
    }

    pub fn is_likely(&self) -> bool {
        self.assumes.is_none()
    }

    fn precursors(&self) -> Option<&[Address]> {
        self.record.entry.as_ref().map(|entry| entry.precursors.as_slice())
    }

    /// Whether the two differ at most in their timers and precursors.
    fn is_like(&self, other: &Self) -> bool {
        let shape = |Self { record, .. }: &Self| {
            let entry = record.entry.as_ref().map(|entry| (entry.route, entry.marks));
            let search = record
                .search
                .map(|it| (it.ttl, it.asked, it.wide_tries, it.is_repair, it.wait.is_some()));
            (entry, matches!(record.link, Link::Watched(_)), search)
        };
        shape(self) == shape(other)
    }

    /// Widens this to stand for a like one too.
    fn absorb(&mut self, other: &Self) {
        let (mine, theirs) = (&mut self.record, &other.record);
        if let (Some(entry), Some(theirs)) = (&mut mine.entry, &theirs.entry) {
            entry.lifetime = entry.lifetime.or(theirs.lifetime);
            entry.precursors.blur_with(&theirs.precursors);
        }
        match (&mut mine.link, theirs.link) {
            (Link::Watched(timer), Link::Watched(theirs)) => *timer = timer.or(theirs),
            (link, Link::Broken) => *link = Link::Broken,
            _ => {}
        }
        if let Some((search, theirs)) = mine.search.as_mut().zip(theirs.search) {
            search.wait = search.wait.into_iter().chain(theirs.wait).reduce(Deadline::or);
        }
        mine.blacklisted_until = mine.blacklisted_until.max(theirs.blacklisted_until);
        mine.repair_timers =
            mine.repair_timers.into_iter().chain(theirs.repair_timers).reduce(Deadline::or);
        self.allowed = self.allowed | other.allowed;
        if other.since > self.since && other.why != Some(Why::Expiry) {
            (self.why, self.since) = (other.why, other.since);
        }
    }
}

/// A valid route that a candidate has lately left.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Former {
    pub route: Route,
    pub left: Time,
    pub why: Option<Why>,
    pub is_likely: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Candidates {
    pub all: SmallVec<[Candidate; 1]>,
    pub unknown: Option<Unknown>,
    /// The window in which the first timer of any candidate runs out.
    pub due: Deadline,
    /// Timers and unseen events have been applied up to this time, and to the node's event of this number.
    pub updated: (Time, u64),
    /// The latest comes last.
    pub former: Vec<Former>,
    /// The last moment at which a likely candidate had no valid route, and a step gave it one.
    pub found: Time,
}

impl Candidates {
    pub fn new(unknown: Option<Unknown>) -> Self {
        let (all, former) = Default::default();
        Self {
            all,
            unknown,
            due: Deadline::NEVER,
            updated: (Time::LONG_AGO, 0),
            former,
            found: Time::LONG_AGO,
        }
    }

    /// Adds a candidate, or widens a like one.
    pub fn add(&mut self, new: Candidate) {
        // Unlikely candidates must not blur the likely ones.
        let rivals = self.all.iter().filter(|held| !new.is_likely() || held.is_likely());
        let is_crowded = self.all.len() >= KEPT_APART && rivals.count() >= KEPT_APART;
        let peers = self.all.iter_mut().filter(|held| held.is_likely() || !new.is_likely());
        for held in peers.filter(|held| held.is_like(&new)) {
            let is_same = held.record == new.record;
            if held.is_likely() != new.is_likely() {
                if is_same && (held.allowed | new.allowed) == held.allowed {
                    return;
                }
                continue;
            }
            // An option that shows only in timers could never be told if those were blurred.
            let loses_nothing = || {
                held.allowed.unites_exactly(new.allowed)
                    && held.precursors() == new.precursors()
                    && (is_same || held.allowed.has_options_of(new.allowed))
            };
            if is_crowded
                || discriminant(&held.record.link) == discriminant(&new.record.link)
                    && (held.allowed == new.allowed || loses_nothing())
            {
                return held.absorb(&new);
            }
        }
        self.all.push(new);
    }

    /// The same where timers are too wide to tell anything by: any like candidate is widened.
    pub fn add_coarsely(&mut self, new: Candidate) {
        let fits =
            |held: &&mut Candidate| held.is_like(&new) && held.allowed.unites_exactly(new.allowed);
        match self.all.iter_mut().filter(|held| held.is_likely() || !new.is_likely()).find(fits) {
            Some(held) => held.absorb(&new),
            None => self.all.push(new),
        }
    }

    /// Notes that some candidate stops sending to the next hop of this route.
    pub fn note_former(&mut self, new: Former) {
        let is_same =
            |it: &Former| (it.route.next_hop, it.is_likely) == (new.route.next_hop, new.is_likely);
        self.former.retain(|it| !is_same(it) && new.left - it.left <= FORMER);
        self.former.push(new);
    }

    pub fn add_unknown(&mut self, unknown: Option<Unknown>) {
        self.unknown = unknown.map(|unknown| unknown.or(self.unknown)).or(self.unknown);
    }

    /// Adds all that `other` allows.
    pub fn join(&mut self, other: &Self) {
        other.all.iter().for_each(|candidate| self.add(candidate.clone()));
        self.add_unknown(other.unknown);
    }

    /// Restores the invariants after a change at `now`.
    pub fn settle(&mut self, now: Time, rules: &Interpretation) {
        // What was unlikely is the truth once nothing else is left.
        if self.likely().next().is_none() && !self.is_open() {
            self.all.iter_mut().for_each(|candidate| candidate.assumes = None);
            if let Some(unknown) = self.unknown.as_mut().filter(|_| self.all.is_empty()) {
                unknown.is_likely = true;
            }
        }
        // Candidates beside the unknown serve only for when that has aged out.
        if self.unknown.is_some_and(|it| it.until == Time::NEVER && it.is_likely && it.may_be_valid)
        {
            self.all.clear();
        }
        if self.all.len() > MAX_CANDIDATES {
            self.give_up(now, rules);
        }
        let timers = self.all.iter().map(|candidate| candidate.record.next_timer());
        self.due = timers.fold(Deadline::NEVER, Deadline::first_of);
    }

    /// Replaces the unlikely candidates by the unknown, and the likely ones too if that is not enough.
    pub fn give_up(&mut self, now: Time, rules: &Interpretation) {
        let (likely, all) = (self.likely().count(), self.all.len());
        let is_enough = likely < all && (1..=MAX_CANDIDATES / 2).contains(&likely);
        self.all.retain(|candidate| is_enough && candidate.is_likely());
        self.add_unknown(Some(Unknown {
            is_likely: !is_enough,
            ..Unknown::likely(BlindSpot::Crowding.excuse(), now, rules)
        }));
    }

    /// The candidates that the capture gives reason for.
    pub fn likely(&self) -> impl Iterator<Item = &Candidate> {
        self.all.iter().filter(|candidate| candidate.is_likely())
    }

    pub fn entries(&self) -> impl Iterator<Item = &Entry> {
        self.all.iter().filter_map(|candidate| candidate.record.entry.as_ref())
    }

    pub fn entries_mut(&mut self) -> impl Iterator<Item = &mut Entry> {
        self.all.iter_mut().filter_map(|candidate| candidate.record.entry.as_mut())
    }

    /// Whether silence can break the link to its destination.
    pub fn is_watched(&self) -> bool {
        self.all.iter().any(|candidate| matches!(candidate.record.link, Link::Watched(_)))
    }

    /// Whether something that the capture never showed is as likely as the candidates.
    pub fn is_open(&self) -> bool {
        self.unknown.is_some_and(|unknown| unknown.is_likely)
    }

    /// The route of the first likely candidate.
    pub fn route(&self) -> Option<Route> {
        self.likely().next()?.record.route()
    }

    /// The next hop, if every likely candidate has a route through it that is valid at `now`.
    pub fn sure_next_hop(&self, now: Time) -> Option<Address> {
        let next_hop = self.route()?.next_hop;
        let is_sure = |entry: &Entry| {
            entry.route.is_valid()
                && entry.route.next_hop == next_hop
                && entry.lifetime.earliest >= now
        };
        let agree =
            self.likely().all(|candidate| candidate.record.entry.as_ref().is_some_and(is_sure));
        (agree && !self.is_open()).then_some(next_hop)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::channel::testing::{at, node, run};
    use crate::wire::Sqn;

    fn candidates(routes: impl IntoIterator<Item = (u32, i64, Option<Excuse>)>) -> Candidates {
        let (rules, mut candidates) = (run("ns3").rules, Candidates::new(None));
        for (via, expiry, assumes) in routes {
            let mut new = Candidate::empty(rules.allowed(), assumes);
            new.record.entry =
                Some(Entry::new(Route::valid(Sqn(1), 2, node(via)), Deadline::at(at(expiry))));
            candidates.add(new);
        }
        candidates.settle(at(0), &rules);
        candidates
    }

    #[test]
    fn candidates_that_differ_in_a_timer_become_one_with_a_window() {
        let merged = candidates([(2, 100, None), (2, 300, None)]);
        assert_eq!(
            (merged.all.len(), merged.due),
            (1, Deadline { earliest: at(100), latest: at(300) })
        );
        assert_eq!([50, 200].map(|now| merged.sure_next_hop(at(now))), [Some(node(2)), None]);
    }

    #[test]
    fn unlikely_candidates_hide_no_route_however_many_they_are() {
        let unlikely = (3..99).map(|via| (via, 100, Some(Excuse::UnseenLinkBreak)));
        let crowded = candidates([(2, 100, None)].into_iter().chain(unlikely));
        assert_eq!((crowded.all.len(), crowded.sure_next_hop(at(0))), (1, Some(node(2))));
        assert_eq!(crowded.unknown.map(|unknown| unknown.cause), Some(Excuse::Limit));
    }
}
