//! The candidates for what one node holds about one destination.

use smallvec::SmallVec;

use crate::address::Address;
use crate::interpretation::Allowed;
use crate::model::{Deadline, Link, Record, Route, Why};
use crate::time::Time;

/// With more candidates than this, the entry counts as unknown.
pub(crate) const MAX_CANDIDATES: usize = 32;
/// Up to this many, candidates that differ only in their readings are kept apart.
const KEPT_APART: usize = 16;

#[derive(Clone, Debug)]
pub(super) struct Candidate {
    pub record: Record,
    /// The readings under which the node can have come to hold it.
    pub allowed: Allowed,
    /// It needs an event of which the capture shows no sign. It can excuse a message, but it does not hide a hazard.
    pub remote: bool,
    /// What last changed its route, and the latest moment at which that can have been.
    pub why: Option<Why>,
    pub since: Time,
}

/// The node may also hold something that the capture never showed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Unknown {
    /// By then, whatever it is has been deleted.
    pub until: Time,
    pub remote: bool,
    /// False where only a search can have gone unseen, which makes no route.
    pub may_be_valid: bool,
}

impl Unknown {
    pub fn anything(until: Time, remote: bool) -> Self {
        Self { until, remote, may_be_valid: true }
    }

    pub fn or(self, other: Option<Self>) -> Self {
        other.map_or(self, |other| Self {
            until: self.until.max(other.until),
            remote: self.remote && other.remote,
            may_be_valid: self.may_be_valid || other.may_be_valid,
        })
    }
}

#[derive(Clone, Debug)]
pub(super) struct Slot {
    pub candidates: SmallVec<[Candidate; 1]>,
    pub unknown: Option<Unknown>,
    /// The window in which the first timer of any candidate runs out.
    pub due: Deadline,
    /// The moment up to which timers have been given their chance.
    pub advanced_to: Time,
}

impl Candidate {
    pub fn empty(allowed: Allowed, remote: bool) -> Self {
        Self { record: Record::default(), allowed, remote, why: None, since: Time::LONG_AGO }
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
                .map(|search| (search.ttl, search.asked, search.wide_tries, search.wait.is_some()));
            (entry, std::mem::discriminant(&record.link), search)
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
        if let (Link::Watched(timer), Link::Watched(theirs)) = (&mut mine.link, theirs.link) {
            *timer = timer.or(theirs);
        }
        if let (Some(wait), Some(theirs)) = (
            mine.search.as_mut().and_then(|search| search.wait.as_mut()),
            theirs.search.and_then(|search| search.wait),
        ) {
            *wait = wait.or(theirs);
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

impl Slot {
    pub fn new(unknown: Option<Unknown>) -> Self {
        Self {
            candidates: SmallVec::new(),
            unknown,
            due: Deadline::NEVER,
            advanced_to: Time::LONG_AGO,
        }
    }

    /// Adds a candidate, or widens a like one.
    pub fn add(&mut self, new: Candidate) {
        // Far-fetched candidates must not blur the likely ones.
        let crowded =
            self.candidates.iter().filter(|held| new.remote || !held.remote).count() >= KEPT_APART;
        for held in &mut self.candidates {
            if held.record == new.record
                && (held.allowed | new.allowed) == held.allowed
                && (new.remote || !held.remote)
                && held.since >= new.since
            {
                return;
            }
            if held.remote == new.remote
                && held.is_like(&new)
                && (crowded
                    || held.allowed == new.allowed
                    || (held.allowed.unites_exactly(new.allowed)
                        && held.precursors() == new.precursors()))
            {
                return held.absorb(&new);
            }
        }
        self.candidates.push(new);
    }

    /// Adds all that `other` allows.
    pub fn join(&mut self, other: &Self) {
        other.candidates.iter().for_each(|candidate| self.add(candidate.clone()));
        self.unknown = self.unknown.map(|unknown| unknown.or(other.unknown)).or(other.unknown);
    }

    /// Restores the slot's invariants after a change. `overflow` takes over from candidates beyond the limit.
    pub fn settle(&mut self, overflow: Time) {
        // What was far-fetched is the truth once nothing else is left.
        if self.candidates.iter().all(|candidate| candidate.remote)
            && self.unknown.is_none_or(|unknown| unknown.remote)
        {
            self.candidates.iter_mut().for_each(|candidate| candidate.remote = false);
            if let Some(unknown) = self.unknown.as_mut().filter(|_| self.candidates.is_empty()) {
                unknown.remote = false;
            }
        }
        // Candidates beside the unknown serve only for when that has aged out.
        if self.unknown == Some(Unknown::anything(Time::NEVER, false)) {
            self.candidates.clear();
        }
        if self.candidates.len() > MAX_CANDIDATES {
            self.candidates.retain(|candidate| !candidate.remote);
            let remote = self.candidates.len() <= MAX_CANDIDATES / 2;
            if !remote {
                self.candidates.clear();
            }
            self.unknown = Some(Unknown::anything(overflow, remote).or(self.unknown));
        }
        self.due = self
            .candidates
            .iter()
            .map(|candidate| candidate.record.next_timer())
            .fold(Deadline::NEVER, Deadline::first_of);
    }

    /// Keeps the candidates that fit, unless none does. Returns whether any was dropped.
    pub fn narrow(&mut self, fits: impl Fn(&Candidate) -> bool) -> bool {
        let narrows = self.candidates.iter().any(&fits) && !self.candidates.iter().all(&fits);
        if narrows {
            self.candidates.retain(|candidate| fits(candidate));
            self.settle(Time::NEVER);
        }
        narrows
    }

    /// The candidates that the capture gives reason for.
    pub fn likely(&self) -> impl Iterator<Item = &Candidate> {
        self.candidates.iter().filter(|candidate| !candidate.remote)
    }

    /// Whether something that the capture never showed is as likely as those.
    pub fn is_open(&self) -> bool {
        self.unknown.is_some_and(|unknown| !unknown.remote)
    }

    /// The route of the first likely candidate.
    pub fn route(&self) -> Option<Route> {
        self.likely().next()?.record.route()
    }

    /// The next hop, if every likely candidate has a route through it that is valid at `now`.
    pub fn sure_next_hop(&self, now: Time) -> Option<Address> {
        let next_hop = self.route()?.next_hop;
        let agrees = |candidate: &Candidate| {
            candidate.record.entry.as_ref().is_some_and(|entry| {
                entry.route.is_valid()
                    && entry.route.next_hop == next_hop
                    && entry.lifetime.earliest >= now
            })
        };
        (!self.is_open() && self.likely().all(agrees)).then_some(next_hop)
    }
}
