//! What the replay believes one node's variables to be.

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::slot::{Candidate, Slot, Unknown};
use crate::address::Address;
use crate::interpretation::choices::Deletion;
use crate::interpretation::{Allowed, Interpretation, ValueSet};
use crate::model::{Deadline, RequestKey};
use crate::time::Time;
use crate::wire::Sqn;

/// Each destination has its own candidates. What they have in common is lost, which can only make
/// the replay accept more, except for the readings under which each is possible.
#[derive(Clone, Debug)]
pub(super) struct Belief {
    pub slots: FxHashMap<Address, Slot>,
    /// What holds for destinations without a slot.
    pub unseen: Option<Unknown>,
    pub own: OwnNumber,
    /// The requests handled, and when each is forgotten.
    pub seen: FxHashMap<RequestKey, Deadline>,
    /// Until then, it may remember requests that the capture does not show.
    pub unseen_requests_until: Time,
    /// The readings and options that explain the node so far.
    pub allowed: Allowed,
    /// No timer needs attention before then.
    pub next_due: Time,
}

#[derive(Clone, Debug, Default)]
pub(super) struct OwnNumber {
    /// Empty until the node shows it.
    pub values: SmallVec<[(Sqn, Allowed); 1]>,
    /// It may have risen unseen.
    pub open: bool,
    pub changed: Option<Time>,
}

impl OwnNumber {
    const MAX_VALUES: usize = 8;

    pub fn add(&mut self, sqn: Sqn, allowed: Allowed) {
        let is_full = self.values.len() >= Self::MAX_VALUES;
        match self.values.iter_mut().find(|(held, _)| *held == sqn) {
            Some((_, held)) => *held = *held | allowed,
            // From here on only the lowest matters.
            None if is_full => {
                self.open = true;
                if self.values[0].0.is_newer_than(sqn) {
                    self.values[0] = (sqn, allowed);
                }
            }
            None => self.values.push((sqn, allowed)),
        }
    }

    pub fn is_exact(&self) -> bool {
        !self.open && !self.values.is_empty()
    }

    pub fn set(&mut self, sqn: Sqn, allowed: Allowed, now: Time) {
        let changed = if self.values.iter().map(|(held, _)| *held).eq([sqn]) {
            self.changed
        } else {
            Some(now)
        };
        *self = Self { values: smallvec![(sqn, allowed)], open: false, changed };
    }
}

/// The moment by which an entry that exists at `now`, and is left alone, has been deleted.
pub(super) fn gone_by(now: Time, rules: &Interpretation) -> Time {
    match rules.get() {
        Deletion::AfterPeriod | Deletion::AfterNoticed if rules.is_timed() => {
            now + rules.settings.longest_lifetime() + rules.settings.delete_period
        }
        _ => Time::NEVER,
    }
}

impl Belief {
    /// A node that has just started. The RFC does not say with which number.
    pub fn at_start(rules: &Interpretation, allowed: Allowed) -> Self {
        let mut own = OwnNumber::default();
        if !rules.is_timed() {
            own.add(Sqn(rules.settings.initial_sqn.into()), allowed);
        }
        Self {
            slots: FxHashMap::default(),
            unseen: None,
            own,
            seen: FxHashMap::default(),
            unseen_requests_until: Time::LONG_AGO,
            allowed,
            next_due: Time::NEVER,
        }
    }

    /// The node may have received anything up to `now`.
    pub fn doubt_everything(&mut self, now: Time, rules: &Interpretation) {
        let unknown = Unknown::anything(gone_by(now, rules), false);
        self.unseen = Some(unknown);
        for slot in self.slots.values_mut() {
            *slot = Slot::new(Some(unknown));
        }
        self.own.open = true;
        self.unseen_requests_until = match rules.is_timed() {
            true => now + rules.settings.path_discovery_time + rules.settings.rreq_memory_slack,
            false => Time::NEVER,
        };
    }

    /// The node may hold something unforeseen for `dest`.
    pub fn doubt(&mut self, dest: Address, until: Time, remote: bool) {
        let slot = self.slot(dest);
        slot.unknown = Some(Unknown::anything(until, remote).or(slot.unknown));
    }

    /// The node may have begun to look for `dest` with a RREQ that has not been seen.
    pub fn allow_search(&mut self, dest: Address, until: Time) {
        let slot = self.slot(dest);
        slot.unknown = Some(Unknown { until, remote: true, may_be_valid: false }.or(slot.unknown));
    }

    /// The node may have lost all its state at `now`.
    pub fn allow_restart(&mut self, now: Time, remote: bool) {
        for slot in self.slots.values_mut() {
            slot.add(Candidate::empty(self.allowed, remote));
        }
        self.seen
            .values_mut()
            .for_each(|forgotten| forgotten.earliest = forgotten.earliest.min(now));
        self.own = OwnNumber::default();
    }

    /// An option turns out to have these values, and to have had them all along.
    pub fn switch(&mut self, point: usize, values: ValueSet) {
        if self.allowed.at(point) != values {
            let candidates = self
                .slots
                .values_mut()
                .flat_map(|slot| &mut slot.candidates)
                .map(|candidate| &mut candidate.allowed);
            let numbers = self.own.values.iter_mut().map(|(_, allowed)| allowed);
            candidates
                .chain(numbers)
                .chain([&mut self.allowed])
                .for_each(|allowed| *allowed = allowed.with(point, values));
        }
    }

    pub fn slot(&mut self, dest: Address) -> &mut Slot {
        let (unseen, allowed) = (self.unseen, self.allowed);
        self.slots.entry(dest).or_insert_with(|| Self::untouched(unseen, allowed))
    }

    fn untouched(unseen: Option<Unknown>, allowed: Allowed) -> Slot {
        let mut slot = Slot::new(unseen);
        slot.add(Candidate::empty(allowed, false));
        slot
    }

    /// Whether the entry for `dest` may be something that the capture never showed.
    pub fn is_unknown(&self, dest: Address, now: Time) -> bool {
        self.slots
            .get(&dest)
            .map_or(self.unseen, |slot| slot.unknown)
            .is_some_and(|unknown| now < unknown.until)
    }

    /// Adds all that `other` allows.
    pub fn join(&mut self, other: &Self) {
        for (&dest, slot) in &other.slots {
            self.slot(dest).join(slot);
        }
        for (dest, slot) in &mut self.slots {
            if !other.slots.contains_key(dest) {
                slot.join(&Self::untouched(other.unseen, other.allowed));
            }
            slot.settle(Time::NEVER);
        }
        self.unseen = self.unseen.or(other.unseen);
        self.own.open |= !other.own.is_exact();
        other.own.values.iter().for_each(|&(sqn, allowed)| self.own.add(sqn, allowed));
        self.allowed = self.allowed | other.allowed;
    }

    /// Writes the readings that are left into each candidate, so that `join` cannot widen them again.
    pub fn seal(&mut self) {
        let allowed = self.allowed;
        let narrow = |held: &mut Allowed| held.meet(allowed).map(|both| *held = both).is_some();
        self.slots
            .values_mut()
            .for_each(|slot| slot.candidates.retain(|candidate| narrow(&mut candidate.allowed)));
        self.own.values.retain(|(_, held)| narrow(held));
    }
}
