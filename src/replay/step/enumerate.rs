//! Runs the model on a table: once for each combination of candidates and free choices.

use smallvec::SmallVec;

use super::branch::{Access, Branch, Branches, Condition};
use super::situation::Situation;
use super::timers::Backlog;
use crate::address::Address;
use crate::channel::{BlindSpot, Excuse};
use crate::interpretation::{Allowed, Choice};
use crate::model::{
    self, Alternatives, Deadline, Ignored, Output, Record, ReplyRole, RequestKey, Route, SOMEONE,
    State, Step, Why,
};
use crate::replay::state::{Candidate, STAND_INS, Table};
use crate::time::Time;
use crate::wire::{RreqId, Sqn};

/// With more ways through one step than this, the entries that it reads count as unknown.
const MAX_BRANCHES: usize = 4096;

pub(super) enum Obstacle {
    /// The step reads an entry that must be brought up to date first.
    Outdated(Address),
    TooManyBranches,
}

/// Adds a branch for each way through `step`.
pub(super) fn enumerate(
    step: Step,
    condition: Condition,
    table: &Table,
    at: &Situation,
    branches: &mut Branches,
) -> Result<(), Obstacle> {
    let (mut alternatives, mut checked) =
        (Alternatives::default(), SmallVec::<[Address; 6]>::new());
    for _ in 0..MAX_BRANCHES {
        let branch = branches.begin(condition);
        let mut trial = Trial {
            table,
            at,
            step: &step,
            alternatives: &mut alternatives,
            branch,
            may_not_happen: condition.or_not.is_some_and(|it| it == (table.allowed, None)),
            has_gap: false,
            own_read: None,
            is_void: false,
        };
        model::apply(&at.run.rules, &mut trial, step);
        for &Access { dest, .. } in &trial.branch.accessed {
            if !checked.contains(&dest) {
                checked.push(dest);
                Backlog::of(dest, table, at).map_or(Ok(()), |_| Err(Obstacle::Outdated(dest)))?;
            }
        }
        branches.len -= usize::from(trial.is_void);
        if !alternatives.advance() {
            return Ok(());
        }
    }
    Err(Obstacle::TooManyBranches)
}

/// The model's state for one branch.
struct Trial<'a> {
    table: &'a Table,
    at: &'a Situation<'a>,
    step: &'a Step,
    alternatives: &'a mut Alternatives,
    branch: &'a mut Branch,
    /// Another branch leaves all as it is, so the candidates that the step would not change need no trial.
    may_not_happen: bool,
    /// It has picked a candidate that rests on a missed frame.
    has_gap: bool,
    own_read: Option<Sqn>,
    /// Its picks contradict each other.
    is_void: bool,
}

impl Trial<'_> {
    /// A void branch has no alternatives worth trying.
    fn pick(&mut self, count: usize) -> usize {
        if self.is_void { 0 } else { self.alternatives.pick(count) }
    }

    fn require(&mut self, allowed: Allowed) {
        match self.branch.allowed.meet(allowed) {
            Some(both) => self.branch.allowed = both,
            None => self.is_void = true,
        }
    }

    fn assume(&mut self, excuse: Option<Excuse>) {
        self.branch.assumes = self.branch.assumes.or(excuse);
    }

    /// Whether the output is a reply from an entry that is unknown only because the node has made up an earlier one.
    fn covers_forgery(&self, output: &Output) -> bool {
        let Output::Reply(reply) = output else { return false };
        let dest = reply.rrep.dest;
        reply.role == ReplyRole::Intermediate
            && Some(self.at.now) <= self.table.forges_until
            && self.branch.access(dest).is_some_and(|it| it.is_stand_in)
            && self.table.unknown(dest, self.at.now) == Some(Excuse::UnknownEntry)
    }

    fn likely_part_of(&self, timer: Deadline) -> Deadline {
        let lifetime = self.branch.accessed.first().and_then(|access| {
            let entry = access.record.entry.as_ref().filter(|entry| entry.lifetime == timer)?;
            self.at.channel?.likely_end(access.dest, entry, self.at.run)
        });
        lifetime.unwrap_or(timer)
    }

    fn pick_record(&mut self, dest: Address) {
        let (now, held) = (self.at.now, self.table.entries.get(&dest));
        let candidates = held.map_or(&[][..], |held| &held.all);
        let unknown = held.map_or(self.table.unseen, |held| held.unknown);
        // What is unknown may be nothing at all, and comes to that in the end.
        let may_be_empty = held.is_none() || unknown.is_some();
        let stand_ins =
            if unknown.is_some_and(|unknown| now < unknown.until) { STAND_INS } else { 0 };
        let allowed = self.branch.allowed;
        let is_worth_trying = |it: &&Candidate| match *self.step {
            Step::RouteLost { dest: lost, link } if self.may_not_happen && lost == dest => {
                it.record.entry.as_ref().is_some_and(|entry| entry.depends_on(link.neighbour))
            }
            // Frames that the capture missed are not combined across entries, which would square the branches.
            _ => it.assumes != Some(Excuse::CaptureGap) || !self.has_gap,
        };
        let candidates = candidates.iter().filter(is_worth_trying);
        let candidates: SmallVec<[_; 8]> =
            candidates.filter(|it| it.allowed.meet(allowed).is_some()).collect();
        let count = candidates.len();
        let index = self.pick(count + usize::from(may_be_empty) + stand_ins);

        let (mut record, mut earlier, mut is_stand_in) =
            (Record::default(), (None, Time::LONG_AGO), false);
        if let Some(candidate) = candidates.get(index) {
            self.require(candidate.allowed);
            self.assume(candidate.assumes);
            self.has_gap |= candidate.assumes == Some(Excuse::CaptureGap);
            (record, earlier) = (candidate.record.clone(), (candidate.why, candidate.since));
        } else if let Some(unknown) = unknown {
            let is_untouched = held.is_none() && index == 0;
            self.assume((!unknown.is_likely && !is_untouched).then_some(unknown.cause));
            if let Some(index) = index.checked_sub(count + 1) {
                let stand_in = unknown.stand_in(index, dest, self.step, now, &self.at.run.rules);
                self.is_void |= stand_in.is_none();
                (record, is_stand_in) = (stand_in.unwrap_or_default(), true);
                self.branch.unknown = Some(unknown.cause);
            }
        } else {
            self.is_void |= !may_be_empty;
        }
        let before = record.route();
        self.branch.accessed.push(Access { dest, before, record, is_stand_in, why: None, earlier });
    }
}

impl State for Trial<'_> {
    fn me(&self) -> Address {
        self.at.me
    }

    fn is_mine(&self, address: Address) -> bool {
        self.at.run.names.node_of(address) == self.at.me
    }

    fn clock(&self) -> Deadline {
        self.branch.clock
    }

    fn next_arrival(&self) -> Time {
        self.at.next_arrival
    }

    #[inline]
    fn record(&mut self, dest: Address) -> &mut Record {
        let index =
            self.branch.accessed.iter().position(|it| it.dest == dest).unwrap_or_else(|| {
                self.pick_record(dest);
                self.branch.accessed.len() - 1
            });
        &mut self.branch.accessed[index].record
    }

    /// Trying each candidate would multiply the branches by those of every precursor.
    fn satisfies(&mut self, dest: Address, test: impl Fn(&Record) -> bool) -> bool {
        let held = self.table.entries.get(&dest).filter(|held| held.unknown.is_none());
        let held = held.filter(|_| self.branch.access(dest).is_none());
        let Some((held, first)) = held.and_then(|held| Some((held, held.likely().next()?))) else {
            return test(self.record(dest));
        };
        let (passes, start) = (test(&first.record), self.branch.clock.earliest);
        let agrees = |it: &Candidate| {
            test(&it.record) == passes && it.since <= start + self.at.run.tolerance()
        };
        let is_sure =
            held.all.iter().all(agrees) && Backlog::of(dest, self.table, self.at).is_none();
        let needs_break = held.likely().all(agrees);
        let differs = !is_sure && self.either();
        self.assume((differs && needs_break).then(|| BlindSpot::UnseenBreak.excuse()));
        passes != differs
    }

    fn changed(&mut self, dest: Address, why: Why) {
        if let Some(access) = self.branch.accessed.iter_mut().find(|it| it.dest == dest) {
            access.why = Some(why);
            access.is_stand_in &= !why.overwrites();
        }
    }

    fn own_sqn(&mut self) -> Sqn {
        if let Some(sqn) = self.branch.own.or(self.own_read) {
            return sqn;
        }
        let own = &self.table.own;
        self.branch.is_own_unsure = !own.is_exact() || self.at.own_may_be_ahead;
        let picked = own.values.get(self.pick(own.values.len()));
        picked.into_iter().for_each(|&(_, allowed)| self.require(allowed));
        *self
            .own_read
            .insert(picked.map_or(Sqn(self.at.run.rules.settings.initial_sqn.into()), |it| it.0))
    }

    fn set_own_sqn(&mut self, sqn: Sqn) {
        self.branch.own = Some(sqn);
    }

    /// IDs need only be new, which is checked on the wire.
    fn next_request_id(&mut self) -> RreqId {
        RreqId::default()
    }

    fn first_sight(&mut self, request: RequestKey, forgotten: Deadline) -> bool {
        let (now, tolerance) = (self.at.now, self.at.run.tolerance());
        let is_new = match (self.at.first_sight, self.table.requests.get(&request)) {
            (Some(false), _) => false,
            (None, Some(forgotten)) if now < forgotten.earliest - tolerance => false,
            (None, Some(forgotten)) if now <= forgotten.latest + tolerance => self.either(),
            _ => Some(now) >= self.table.unseen_requests_until || !self.either(),
        };
        if is_new {
            self.branch.request = Some((request, forgotten));
        }
        is_new
    }

    fn choose<C: Choice>(&mut self) -> C {
        if self.is_void {
            self.at.run.rules.get()
        } else {
            self.alternatives.choose(&mut self.branch.allowed)
        }
    }

    fn either(&mut self) -> bool {
        self.pick(2) == 1
    }

    fn has_given_up(&mut self) -> bool {
        !self.at.is_retry && self.either()
    }

    fn fires(&mut self, timer: Deadline) -> bool {
        let (now, run) = (self.at.now, self.at.run);
        // The timers of a stand-in are covered by the entry being unknown.
        if self.branch.unknown.is_some() || now < timer.earliest - run.tolerance() {
            return false;
        }
        let fires = now >= timer.latest + run.tolerance() || self.either();
        let likely = self.likely_part_of(timer);
        let off_by = if fires { likely.earliest - now } else { now - likely.latest };
        let excuse = run.host.shifts_timer(off_by);
        self.assume(excuse);
        let timer = if excuse.is_none() { likely } else { timer };
        if fires {
            let Deadline { earliest, latest } = timer.first_of(Deadline::at(now));
            let unfired = (self.branch.clock.earliest - run.tolerance()).min(latest);
            self.branch.clock = Deadline { earliest: earliest.max(unfired), latest };
        }
        fires
    }

    fn is_installing(&mut self, dest: Address) -> bool {
        let Situation { now, run, channel, .. } = *self.at;
        let stored = self.branch.access(dest).map(|access| access.earlier.1);
        let excuse =
            channel.zip(stored).and_then(|(it, stored)| it.may_be_installing(stored, now, run));
        let excuse = excuse.filter(|_| self.either());
        self.assume(excuse);
        excuse.is_some()
    }

    fn leave_behind(&mut self, dest: Address, route: Route) {
        self.branch.left_behind.push((dest, route));
    }

    fn stale_next_hop(&mut self, dest: Address, installed: Option<Route>) -> Option<Address> {
        let next_hops = || self.table.left_behind.next_hops(dest, installed);
        let next_hop = next_hops().nth(self.pick(next_hops().count() + 1).checked_sub(1)?);
        self.assume((next_hop == Some(SOMEONE)).then(|| BlindSpot::OlderRoute.excuse()));
        next_hop
    }

    fn send(&mut self, output: Output) {
        self.is_void |= self.covers_forgery(&output);
        self.branch.outputs.push((output, None));
    }

    fn then(&mut self, step: Step) {
        self.branch.follow_ups.push(step);
    }

    fn ignore(&mut self, reason: Ignored) {
        self.branch.ignored = Some(reason);
    }
}
