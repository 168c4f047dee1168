//! Takes a step of the model on a table, with the steps that must come before it and those that follow from it.

use smallvec::SmallVec;

use super::branch::{Branch, Branches, Condition};
use super::commit::commit;
use super::diagnose::diagnose;
use super::effects::Effects;
use super::enumerate::{Obstacle, enumerate};
use super::matching::{Matcher, Positions};
use super::situation::{Situation, Trigger};
use super::timers::{Backlog, allow_use, may_fire, must_fire};
use super::upcoming::Upcoming;
use crate::address::Address;
use crate::channel::{BlindSpot, Excuse, HostDelay};
use crate::model::{BrokenLink, Deadline, Link, Output, SOMEONE, Step};
use crate::replay::state::{MAX_CANDIDATES, Table};
use crate::time::Time;

/// No entry has a longer chain of timers than expiry, a held RERR, deletion, the link and a search.
const LONGEST_CHAIN: usize = 6;
/// Bringing one entry up to date can read another, and so on, but only this far.
const MAX_DEPTH: usize = 32;
/// The model has no longer chain than a packet, its route, the next hop and that one's link.
const MAX_SEQUELS: usize = 6;

pub(crate) struct Stepper<'a> {
    pub at: Situation<'a>,
    pub table: &'a mut Table,
    pub upcoming: &'a mut Upcoming,
    pub branches: &'a mut Branches,
    pub effects: &'a mut Effects,
}

/// What a step asks for next.
#[derive(Clone, Copy, PartialEq)]
enum Sequel {
    Step(Step),
    Break(BrokenLink),
}

impl Stepper<'_> {
    pub fn certain(&self) -> Condition {
        let clock = Deadline::at(self.at.now);
        Condition { allowed: self.table.allowed, assumes: None, or_not: None, owes: true, clock }
    }

    pub fn perhaps(&self, assumes: Option<Excuse>) -> Condition {
        Condition { assumes, or_not: Some((self.table.allowed, None)), ..self.certain() }
    }

    /// The step is likely to happen. That it does not needs this excuse.
    pub fn probably(&self, unless: Option<Excuse>) -> Condition {
        Condition { or_not: Some((self.table.allowed, unless)), ..self.certain() }
    }

    pub fn take(&mut self, step: Step) {
        self.take_one_of(&[step], self.certain());
    }

    pub fn take_one_of(&mut self, steps: &[Step], condition: Condition) {
        if !self.take_alone(steps, condition) {
            return;
        }
        // Candidates can name each other as next hop, and so ask for the same sequel for ever.
        if self.at.sequel_depth == MAX_SEQUELS {
            return;
        }
        self.at.sequel_depth += 1;
        for (sequel, condition) in self.sequels(condition) {
            match sequel {
                Sequel::Step(step) => self.follow_up(step, condition),
                Sequel::Break(link) => self.break_link(link, condition),
            }
        }
        self.at.sequel_depth -= 1;
    }

    /// Takes a step without its sequels. Returns false if the node cannot have taken it.
    fn take_alone(&mut self, steps: &[Step], condition: Condition) -> bool {
        let is_possible =
            self.branch_out(steps, condition) && self.match_outputs(steps[0], condition.owes);
        if is_possible {
            commit(self.branches, self.table, &self.at, &mut self.effects.changes);
        }
        is_possible
    }

    /// Fills `branches`. Returns false if there is nothing to go on with.
    fn branch_out(&mut self, steps: &[Step], condition: Condition) -> bool {
        let Some(allowed) = condition.allowed.meet(self.table.allowed) else { return false };
        loop {
            self.branches.len = 0;
            let narrowed = Condition { allowed, ..condition };
            let mut each = |&step| enumerate(step, narrowed, self.table, &self.at, self.branches);
            match steps.iter().try_for_each(&mut each) {
                Ok(()) => break,
                Err(Obstacle::Outdated(dest)) => self.update(dest),
                Err(Obstacle::TooManyBranches) if self.give_up_candidates() => {}
                Err(Obstacle::TooManyBranches) => return false,
            }
        }
        if let Some((allowed, assumes)) = condition.or_not
            && let Some(allowed) = allowed.meet(self.table.allowed)
        {
            self.branches.begin(Condition { allowed, assumes, ..condition });
        }
        self.branches.len > 0
    }

    /// Makes the most crowded entry that the branches read unknown. Returns false if none had candidates.
    fn give_up_candidates(&mut self) -> bool {
        let crowd = |dest: &Address| self.table.entries.get(dest).map_or(0, |held| held.all.len());
        let read = self.branches.standing().flat_map(|branch| &branch.accessed).map(|it| it.dest);
        let Some(dest) = read.max_by_key(crowd).filter(|dest| crowd(dest) > 0) else {
            return false;
        };
        let held = self.table.candidates(dest);
        held.give_up(self.at.now, &self.at.run.rules);
        held.settle(self.at.now, &self.at.run.rules);
        true
    }

    /// Lets the node's transmissions decide which branches stand. Returns false if it cannot have taken the step.
    fn match_outputs(&mut self, step: Step, owes: bool) -> bool {
        let (branches, is_own) = (&mut *self.branches, matches!(self.at.trigger, Trigger::Own(_)));
        let mut matcher = Matcher { at: &self.at, table: self.table, upcoming: self.upcoming };
        let mut fails = false;
        // Most steps send nothing, as for each duplicate RREQ.
        if is_own || branches.all().iter().any(|branch| !branch.outputs.is_empty()) {
            branches.all_mut().iter_mut().for_each(|branch| matcher.locate(branch, owes));
            fails = branches.standing().next().is_none();
            // A link that is checked only now and then may break in the middle of another step, and be reported otherwise.
            let polled = HostDelay::polls_links(&self.at.run.rules)
                .filter(|_| matches!(step, Step::Timers { .. }));
            for branch in
                branches.all_mut().iter_mut().filter(|it| !it.stands && (fails || polled.is_some()))
            {
                branch.stands = true;
                branch.assumes = branch.assumes.or(polled.filter(|_| !fails));
            }
            let decisive = if fails { Positions::new() } else { matcher.decide(branches) };
            let decided_by =
                decisive.first().map(|&position| matcher.upcoming.at(position).frame.place);
            self.effects.decided_by = decided_by.or(self.effects.decided_by);
            matcher.explain(branches, decisive);
        }
        if !diagnose(&mut matcher, branches, step) && fails && !is_own {
            self.effects.note_omission(&matcher, branches);
        }
        self.effects.failed |= fails;
        self.effects.note_step(&matcher, branches, step);
        !(fails && is_own)
    }

    /// What the standing branches ask for next, each under the condition of those that do.
    fn sequels(&self, condition: Condition) -> SmallVec<[(Sequel, Condition); 1]> {
        fn asked_for(branch: &Branch) -> impl Iterator<Item = Sequel> {
            let breaks = branch.outputs.iter().filter_map(|(output, _)| match output {
                Output::LinkBroken(link) => Some(Sequel::Break(*link)),
                _ => None,
            });
            branch.follow_ups.iter().map(|&step| Sequel::Step(step)).chain(breaks)
        }
        let mut sequels: SmallVec<[(Sequel, Condition); 1]> = SmallVec::new();
        for sequel in self.branches.standing().flat_map(asked_for) {
            if sequels.iter().any(|(known, _)| *known == sequel) {
                continue;
            }
            let (mut happens, mut or_not, mut owes) = (None::<Condition>, None, condition.owes);
            for branch @ &Branch { allowed, assumes, clock, .. } in self.branches.standing() {
                let asks = asked_for(branch).any(|asked| asked == sequel);
                // A link whose timer fired at an earlier look is as broken as one whose timer fires now.
                let is_broken = |link: BrokenLink| {
                    branch.access(link.neighbour).is_some_and(|it| it.record.link == Link::Broken)
                };
                let broke_earlier = !asks
                    && self.at.is_timer()
                    && matches!(sequel, Sequel::Break(link) if is_broken(link));
                owes &= !broke_earlier;
                if asks || broke_earlier {
                    let it =
                        happens.get_or_insert(Condition { allowed, assumes, clock, ..condition });
                    (it.allowed, it.clock) = (it.allowed | allowed, it.clock.or(clock));
                    it.assumes = assumes.and(it.assumes);
                } else {
                    let so_far = or_not.unwrap_or((allowed, assumes));
                    or_not = Some((so_far.0 | allowed, assumes.and(so_far.1)));
                }
            }
            sequels.extend(happens.map(|happens| (sequel, Condition { or_not, owes, ..happens })));
        }
        sequels
    }

    /// A step on the next hop of a stand-in may be a step on any neighbour.
    fn follow_up(&mut self, step: Step, condition: Condition) {
        let on = |dest| match step {
            Step::KeepAlive { dest: SOMEONE, usage } => Some(Step::KeepAlive { dest, usage }),
            Step::LinkAlive { neighbour: SOMEONE } => Some(Step::LinkAlive { neighbour: dest }),
            Step::AddPrecursor { dest: SOMEONE, precursor } => {
                Some(Step::AddPrecursor { dest, precursor })
            }
            _ => None,
        };
        if on(SOMEONE).is_none() {
            return self.take_one_of(&[step], condition);
        }
        let condition = Condition { or_not: Some((self.table.allowed, None)), ..condition };
        let neighbours = self.table.dests_where(|dest, entry| entry.route.next_hop == dest);
        neighbours.into_iter().filter_map(on).for_each(|step| self.take_one_of(&[step], condition));
    }

    fn break_link(&mut self, link: BrokenLink, condition: Condition) {
        let affected = self.table.dests_where(|_, entry| entry.depends_on(link.neighbour));
        affected
            .into_iter()
            .for_each(|dest| self.take_one_of(&[Step::RouteLost { dest, link }], condition));
    }

    /// Applies to the entry for `dest` all that may have happened to it unseen.
    pub fn update(&mut self, dest: Address) {
        let Some(backlog) = Backlog::of(dest, self.table, &self.at) else { return };
        let updated = &mut self.table.candidates(dest).updated;
        let (since, _) = std::mem::replace(updated, (self.at.now, self.at.turn));
        if self.at.depth >= MAX_DEPTH {
            return;
        }
        let (trigger, follows_timer) =
            (self.at.trigger, self.at.is_timer() && self.at.sequel_depth > 0);
        if !self.at.is_timer() {
            self.at.trigger = Trigger::Time { up_to_error: false };
        }
        self.at.depth += 1;
        let sequel_depth = std::mem::take(&mut self.at.sequel_depth);
        if let Some(until) = backlog.used_until {
            allow_use(self.table.candidates(dest), until, &self.at);
        }
        // A timer is the likelier cause of a RERR, but one that must fire leaves no route for a link to break.
        let timers_first = must_fire(self.table.candidates(dest), self.at.run) > self.at.now;
        if timers_first {
            self.fire_timers(dest, since);
        }
        backlog.timed_out.into_iter().for_each(|neighbour| self.update(neighbour));
        if let Some(clock) = backlog.failed.iter().map(|&(_, when)| when).reduce(Deadline::or) {
            // The other entries through a link take their part of its failure when they are read.
            let step = |&(neighbour, _)| match neighbour == dest {
                true => Step::LinkFailed { neighbour },
                false => Step::RouteLost { dest, link: BrokenLink { neighbour, repairable: true } },
            };
            // If a timer is breaking the link just now, its RERR may be put down to this failure, which must then cover both.
            let clock =
                if follows_timer { Deadline { latest: self.at.now, ..clock } } else { clock };
            let steps: SmallVec<[Step; 2]> = backlog.failed.iter().map(step).collect();
            self.take_alone(
                &steps,
                Condition { clock, ..self.perhaps(Some(BlindSpot::UnseenBreak.excuse())) },
            );
        }
        if !timers_first || must_fire(self.table.candidates(dest), self.at.run) <= self.at.now {
            self.fire_timers(dest, since);
        }
        (self.at.trigger, self.at.depth) = (trigger, self.at.depth - 1);
        self.at.sequel_depth = sequel_depth;
    }

    /// A step fires one timer, and what that leaves behind may have another that is due.
    /// A timer that ran out before `since`, when the entry was last looked at, has its candidate already.
    fn fire_timers(&mut self, dest: Address, since: Time) {
        let clock = Deadline { earliest: since, latest: self.at.now };
        for _ in 0..LONGEST_CHAIN {
            let held = self.table.candidates(dest);
            let known = held.all.len();
            if !may_fire(held, &self.at) {
                break;
            }
            self.take_one_of(&[Step::Timers { dest }], Condition { clock, ..self.certain() });
            if known > 1 && self.table.candidates(dest).all.len() <= known {
                break;
            }
        }
    }

    /// Fires the timers that must have run out by now, in their order.
    pub fn pass_time(&mut self) {
        let Situation { now, run, .. } = self.at;
        let first_due =
            |table: &Table| table.entries.values().map(|held| must_fire(held, run)).min();
        // An entry that may expire at any time in a long gap would otherwise be looked at again at
        // each deletion that its last look led to, all the way through the gap.
        let in_order_until =
            self.table.next_due + run.rules.settings.delete_period * LONGEST_CHAIN as i64;
        for _ in 0..=LONGEST_CHAIN * MAX_CANDIDATES * self.table.entries.len() {
            self.table.next_due = first_due(self.table).unwrap_or(Time::NEVER);
            if self.table.next_due > now {
                break;
            }
            let moment =
                if self.table.next_due > in_order_until { now } else { self.table.next_due };
            let due = self.table.entries.iter().filter(|(_, held)| must_fire(held, run) <= moment);
            let mut due: Vec<_> = due.map(|(&dest, _)| dest).collect();
            due.sort();
            self.at.now = moment;
            for dest in due {
                let updated = &mut self.table.candidates(dest).updated;
                *updated = (updated.0.min(moment), 0);
                self.update(dest);
            }
            self.at.now = now;
        }
    }
}
