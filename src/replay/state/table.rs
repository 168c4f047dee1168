//! The candidates for all of one node's variables.

use rustc_hash::FxHashMap;

use super::entry::{Candidate, Candidates};
use super::left_behind::LeftBehind;
use super::own_number::OwnNumber;
use super::unknown::Unknown;
use crate::address::Address;
use crate::channel::Excuse;
use crate::interpretation::{Allowed, Interpretation, ValueSet};
use crate::model::restart::Wait;
use crate::model::{Deadline, Entry, RateLimiter, RequestKey, Route};
use crate::time::Time;
use crate::wire::Sqn;

/// Each destination has its own candidates. Which of them go together is lost, except for the
/// readings under which each is possible. That can only make the replay accept more.
#[derive(Clone, Debug, Default)]
pub(crate) struct Table {
    pub entries: FxHashMap<Address, Candidates>,
    /// What holds for the other destinations.
    pub unseen: Option<Unknown>,
    pub left_behind: LeftBehind,
    pub own: OwnNumber,
    /// The requests handled, and when each is forgotten.
    pub requests: FxHashMap<RequestKey, Deadline>,
    /// Until then, it may remember requests that the capture does not show.
    pub unseen_requests_until: Option<Time>,
    pub limiter: RateLimiter,
    /// Until then its RERRs were at their rate limit.
    pub errors_limited_until: Option<Time>,
    pub wait: Wait,
    /// It has made up a RREP. Until then, the doubt that its faults leave is no route to answer from.
    pub forges_until: Option<Time>,
    /// The readings and options that explain the node so far.
    pub allowed: Allowed,
    /// No timer must have run out before then.
    pub next_due: Time,
}

impl Table {
    /// A node that has just started. The RFC does not say with which sequence number.
    pub fn at_start(rules: &Interpretation) -> Self {
        let mut own = OwnNumber::default();
        if !rules.is_timed() {
            own.add(Sqn(rules.settings.initial_sqn.into()), rules.allowed());
        }
        Self { own, allowed: rules.allowed(), next_due: Time::NEVER, ..Self::default() }
    }

    pub fn candidates(&mut self, dest: Address) -> &mut Candidates {
        self.entries.entry(dest).or_insert_with(|| untouched(self.unseen, self.allowed))
    }

    /// The likeliest route to `dest`.
    pub fn route(&self, dest: Address) -> Option<Route> {
        self.entries.get(&dest)?.route()
    }

    /// The destinations of which some candidate fits, in order.
    pub fn dests_where(&self, fits: impl Fn(Address, &Entry) -> bool) -> Vec<Address> {
        let fitting = self
            .entries
            .iter()
            .filter(|(dest, held)| held.entries().any(|entry| fits(**dest, entry)));
        let mut dests: Vec<_> = fitting.map(|(&dest, _)| dest).collect();
        dests.sort();
        dests
    }

    /// Why the entry for `dest` may be something that the capture never showed, if it may.
    pub fn unknown(&self, dest: Address, now: Time) -> Option<Excuse> {
        let unknown = self.entries.get(&dest).map_or(self.unseen, |held| held.unknown)?;
        (now < unknown.until).then_some(unknown.cause)
    }

    pub fn doubt(&mut self, dest: Address, unknown: Unknown) {
        self.candidates(dest).add_unknown(Some(unknown));
    }

    /// The node may have received anything up to `now`.
    pub fn doubt_everything(&mut self, unseen: Unknown, now: Time, rules: &Interpretation) {
        self.unseen = Some(unseen);
        self.entries.values_mut().for_each(|held| *held = Candidates::new(self.unseen));
        (self.own.is_open, self.left_behind.has_unseen) = (true, true);
        let memory = rules.settings.path_discovery_time + rules.settings.rreq_memory_slack;
        self.unseen_requests_until =
            Some(if rules.is_timed() { now + memory } else { Time::NEVER });
    }

    /// The node may have lost all its state at `now`. Where that is unlikely, it `assumes` an excuse.
    pub fn allow_restart(&mut self, assumes: Option<Excuse>, now: Time, rules: &Interpretation) {
        let empty = Candidate::empty(self.allowed, assumes);
        self.entries.values_mut().for_each(|held| held.add(empty.clone()));
        self.requests
            .values_mut()
            .for_each(|forgotten| forgotten.earliest = forgotten.earliest.min(now));
        (self.own, self.wait) = (OwnNumber::default(), Wait::from(now, rules));
    }

    pub fn forget_unlikely(&mut self, now: Time, rules: &Interpretation) {
        for held in self.entries.values_mut().filter(|held| held.likely().count() < held.all.len())
        {
            held.all.retain(|candidate| candidate.is_likely());
            held.settle(now, rules);
        }
    }

    /// An option turns out to have these values, and to have had them all along.
    pub fn switch(&mut self, point: usize, values: ValueSet) {
        if self.allowed.at(point) != values {
            let candidates =
                self.entries.values_mut().flat_map(|held| &mut held.all).map(|it| &mut it.allowed);
            let numbers = self.own.values.iter_mut().map(|(_, allowed)| allowed);
            for allowed in candidates.chain(numbers).chain([&mut self.allowed]) {
                *allowed = allowed.with(point, values);
            }
        }
    }

    /// Adds all that `other` allows, where there is no time.
    pub fn join(&mut self, other: &Self, rules: &Interpretation) {
        other.entries.iter().for_each(|(&dest, held)| self.candidates(dest).join(held));
        for (dest, held) in &mut self.entries {
            if !other.entries.contains_key(dest) {
                held.join(&untouched(other.unseen, other.allowed));
            }
            held.settle(Time::ZERO, rules);
        }
        self.unseen = self.unseen.or(other.unseen);
        self.own.is_open |= !other.own.is_exact();
        other.own.values.iter().for_each(|&(sqn, allowed)| self.own.add(sqn, allowed));
        self.allowed = self.allowed | other.allowed;
    }

    /// Writes the readings that are left into each candidate, so that `join` cannot widen them again.
    pub fn seal(&mut self) {
        let narrow =
            |held: &mut Allowed| held.meet(self.allowed).map(|both| *held = both).is_some();
        self.entries.values_mut().for_each(|held| held.all.retain(|it| narrow(&mut it.allowed)));
        self.own.values.retain(|(_, held)| narrow(held));
    }

    /// How much it holds, for the limits.
    pub fn size(&self) -> usize {
        self.entries.len() + self.requests.len() / 8
    }
}

fn untouched(unseen: Option<Unknown>, allowed: Allowed) -> Candidates {
    let mut candidates = Candidates::new(unseen);
    candidates.add(Candidate::empty(allowed, None));
    candidates
}
