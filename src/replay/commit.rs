//! Writes the branches that stand back into the belief.

use smallvec::SmallVec;

use super::belief::{OwnNumber, gone_by};
use super::branch::{Branch, Branches, Touch};
use super::guess::SOMEONE;
use super::slot::{Candidate, Slot, Unknown};
use super::stepper::{Change, Stepper, Trigger};
use super::timers::wake_time;
use crate::address::Address;
use crate::interpretation::Allowed;
use crate::model::{Deadline, Route};
use crate::time::Time;
use crate::wire::Sqn;

/// How many remembered requests may pile up before the forgotten ones are cleared out.
const SEEN_SWEEP: usize = 64;

impl Stepper<'_> {
    pub(super) fn commit(&mut self) {
        let mut branches = std::mem::take(self.branches);
        // What was far-fetched is the truth once nothing else is left.
        if branches.standing().all(|branch| branch.remote) {
            branches.all().iter_mut().for_each(|branch| branch.remote = false);
        }
        let mut dests: SmallVec<[Address; 4]> = SmallVec::new();
        for touch in branches.standing().flat_map(|branch| &branch.touched) {
            if !dests.contains(&touch.dest) && touch.dest != SOMEONE && touch.dest != Route::NOWHERE
            {
                dests.push(touch.dest);
            }
        }
        for dest in dests {
            self.commit_entry(dest, &branches);
        }
        self.commit_own_number(&branches);
        self.commit_seen(&branches);
        self.belief.allowed = branches
            .standing()
            .fold(Allowed::default(), |allowed, branch| allowed | branch.allowed);
        *self.branches = branches;
    }

    fn commit_entry(&mut self, dest: Address, branches: &Branches) {
        let (now, rules) = (self.scene.now, self.scene.rules);
        let slot = self.belief.slot(dest);
        let mut standing = branches.standing();
        let extent = |slot: &Slot| {
            (
                slot.candidates.len(),
                slot.unknown.is_some(),
                slot.likely().any(|candidate| candidate.record.search.is_some()),
            )
        };
        let (was, had) = (slot.route(), extent(slot));
        match (
            standing.next().and_then(|only| Some((only, only.touch(dest)?))),
            standing.next(),
            slot.candidates.as_mut_slice(),
        ) {
            // By far the commonest case, which needs no merging.
            (Some((branch, touch)), None, [held]) if !touch.guessed => {
                *held = candidate(branch, touch, now);
                slot.unknown = None;
            }
            _ => {
                let old = std::mem::replace(
                    slot,
                    Slot { advanced_to: slot.advanced_to, ..Slot::new(None) },
                );
                for branch in branches.standing() {
                    match branch.touch(dest) {
                        Some(touch) if touch.guessed => {
                            slot.unknown =
                                lasting(touch, branch.remote, old.unknown, self.scene.rules)
                                    .map(|new| new.or(slot.unknown))
                                    .or(slot.unknown)
                        }
                        Some(touch) => slot.add(candidate(branch, touch, now)),
                        None => carry_over(&old, branch, slot),
                    }
                }
            }
        }
        slot.settle(gone_by(now, rules));

        let likely =
            || branches.standing().filter(|branch| !branch.remote).map(|branch| branch.touch(dest));
        let changed =
            likely().flatten().find(|touch| !touch.guessed && touch.before != touch.record.route());
        if changed.is_some() || was != slot.route() || had != extent(slot) {
            let fell = |touch: &Touch| {
                !touch.guessed
                    && touch.before.zip(touch.record.route()).is_some_and(|(before, after)| {
                        before.sqn != Sqn::ZERO && before.sqn.is_newer_than(after.sqn)
                    })
            };
            let by_timer = matches!(self.trigger, Trigger::Time { .. });
            // A timer that may not have fired yet is no part of the entry's story.
            let changed = changed.filter(|touch| {
                !by_timer || (was != slot.route() && touch.record.route() == slot.route())
            });
            let shown =
                || slot.likely().next().filter(|_| was != slot.route() && !slot.is_open())?.why;
            self.notes.changes.push(Change {
                dest,
                time: if by_timer {
                    let likely = branches.standing().filter(|branch| !branch.remote);
                    likely.map(|branch| branch.clock.latest).min().unwrap_or(now)
                } else {
                    now
                },
                why: changed.map_or_else(shown, |touch| touch.why),
                ends_search: had.2
                    && branches.standing().any(|branch| {
                        branch.touch(dest).is_some_and(|touch| touch.record.search.is_none())
                    }),
                before: changed.map_or(was, |touch| touch.before),
                after: changed.map_or(slot.route(), |touch| touch.record.route()),
                decreased: changed.is_some()
                    && !branches.standing().any(|branch| branch.guessed && !branch.remote)
                    && likely().all(|touch| touch.is_some_and(fell)),
                by_timer: by_timer || changed.is_none(),
            });
        }
        let wake = wake_time(slot, rules);
        self.belief.next_due = self.belief.next_due.min(wake);
    }

    fn commit_own_number(&mut self, branches: &Branches) {
        // A transmission of the node's own accord shows the number, and its caller takes it from there.
        if matches!(self.trigger, Trigger::Own(_)) && self.radio.is_some()
            || branches.standing().all(|branch| branch.own.is_none())
        {
            return;
        }
        let old = std::mem::take(&mut self.belief.own);
        let mut own = OwnNumber { open: old.open, ..OwnNumber::default() };
        for branch in branches.standing().filter(|_| !old.values.is_empty()) {
            own.open |= branch.own.is_some() && (branch.guessed_own || branch.guessed);
            match branch.own {
                Some(sqn) => own.add(sqn, branch.allowed),
                None => old
                    .values
                    .iter()
                    .filter_map(|&(sqn, allowed)| Some((sqn, allowed.meet(branch.allowed)?)))
                    .for_each(|(sqn, allowed)| own.add(sqn, allowed)),
            }
        }
        // A number that may have risen needs only its floor.
        if own.open
            && let Some(floor) = own
                .values
                .iter()
                .map(|&(sqn, _)| sqn)
                .reduce(|a, b| if a.is_newer_than(b) { b } else { a })
        {
            own.values.clear();
            own.add(floor, self.belief.allowed);
        }
        let is_same =
            own.values.iter().map(|(sqn, _)| sqn).eq(old.values.iter().map(|(sqn, _)| sqn));
        own.changed = if is_same && !branches.standing().any(|branch| branch.guessed_own) {
            old.changed
        } else {
            Some(self.scene.now)
        };
        self.belief.own = own;
    }

    fn commit_seen(&mut self, branches: &Branches) {
        let now = self.scene.now;
        let Some((request, forgotten)) = branches
            .standing()
            .find_map(|branch| branch.seen)
            .filter(|_| self.scene.first_sight.is_none())
        else {
            return;
        };
        let is_sure = branches.standing().all(|branch| branch.seen.is_some());
        let seen = &mut self.belief.seen;
        seen.insert(
            request,
            if is_sure { forgotten } else { Deadline { earliest: now, ..forgotten } },
        );
        if seen.len() >= SEEN_SWEEP && seen.len() == seen.capacity() {
            let tolerance = self.scene.rules.settings.timer_tolerance;
            seen.retain(|_, forgotten| now <= forgotten.latest + tolerance);
            // Room for as many again, so that sweeps stay rare.
            seen.reserve(seen.len());
        }
    }
}

fn candidate(branch: &Branch, touch: &Touch, now: Time) -> Candidate {
    let (why, since) =
        if touch.before == touch.record.route() { touch.earlier } else { (touch.why, now) };
    Candidate {
        record: touch.record.clone(),
        allowed: branch.allowed,
        remote: branch.remote,
        why,
        since,
    }
}

/// How long a stand-in, as the branch left it, keeps the entry unknown.
fn lasting(
    touch: &Touch,
    remote: bool,
    was: Option<Unknown>,
    rules: &crate::interpretation::Interpretation,
) -> Option<Unknown> {
    let entry = touch.record.entry.as_ref()?;
    let until = match entry.route.status {
        crate::model::Status::Invalid => entry.lifetime.latest,
        _ if gone_by(Time::ZERO, rules) == Time::NEVER => Time::NEVER,
        _ => entry.lifetime.latest + rules.settings.delete_period,
    };
    let may_be_valid = entry.route.is_valid() || was.is_none_or(|was| was.may_be_valid);
    Some(Unknown { until, remote, may_be_valid })
}

/// A branch that did not read the entry leaves all its candidates as they were.
fn carry_over(old: &Slot, branch: &Branch, slot: &mut Slot) {
    for held in &old.candidates {
        if let Some(allowed) = held.allowed.meet(branch.allowed) {
            slot.add(Candidate { allowed, remote: held.remote || branch.remote, ..held.clone() });
        }
    }
    if let Some(unknown) = old.unknown {
        slot.unknown =
            Some(Unknown { remote: unknown.remote || branch.remote, ..unknown }.or(slot.unknown));
    }
}
