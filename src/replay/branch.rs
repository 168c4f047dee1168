//! Runs the model on a belief: once for each combination of candidates and free choices.

use super::belief::Belief;
use super::guess::{GUESSES, guess};
use super::names::Names;
use super::script::Script;
use super::sends::Spot;
use crate::address::Address;
use crate::interpretation::{Allowed, Choice, Interpretation};
use crate::model::{self, Deadline, Ignored, Output, Record, RequestKey, Route, State, Step, Why};
use crate::time::{Duration, Time};
use crate::wire::{RreqId, Sqn};

/// With more ways through one step than this, the entries that it reads count as unknown.
pub(crate) const MAX_BRANCHES: usize = 4096;

/// Timers count milliseconds, and a capture's stamp is not quite the moment at which a node acts.
const PRECISION: Duration = Duration::from_millis(2);

/// One way through a step.
#[derive(Clone, Debug)]
pub(super) struct Branch {
    pub allowed: Allowed,
    pub remote: bool,
    /// It read a stand-in for an entry, so only the kind of what it sends can be trusted.
    pub guessed: bool,
    /// It read an own number that is not known exactly.
    pub guessed_own: bool,
    pub clock: Deadline,
    pub touched: Vec<Touch>,
    pub own: Option<Sqn>,
    pub seen: Option<(RequestKey, Deadline)>,
    /// Each output, with the transmission that is found to be it.
    pub outputs: Vec<(Output, Option<Spot>)>,
    pub follow_ups: Vec<Step>,
    pub ignored: Option<Ignored>,
    /// What the node sent is consistent with it.
    pub stands: bool,
}

/// A record that a branch read, as the branch left it.
#[derive(Clone, Debug)]
pub(super) struct Touch {
    pub dest: Address,
    pub record: Record,
    pub before: Option<Route>,
    /// It began as a stand-in, and has not been overwritten since.
    pub guessed: bool,
    pub why: Option<Why>,
    /// The `why` and `since` of the candidate that it began as.
    pub earlier: (Option<Why>, Time),
}

impl Branch {
    /// Whether it reads and changes nothing.
    pub fn is_idle(&self) -> bool {
        self.touched.is_empty()
            && self.outputs.is_empty()
            && self.follow_ups.is_empty()
            && self.own.is_none()
            && self.seen.is_none()
    }

    pub fn touch(&self, dest: Address) -> Option<&Touch> {
        self.touched.iter().find(|touch| touch.dest == dest)
    }
}

/// Branches whose buffers are used again from step to step.
#[derive(Default)]
pub(super) struct Branches {
    pool: Vec<Branch>,
    len: usize,
    /// How many there have been, as a measure of work.
    pub begun: usize,
}

impl Branches {
    pub fn clear(&mut self) {
        self.len = 0;
    }

    pub fn all(&mut self) -> &mut [Branch] {
        &mut self.pool[..self.len]
    }

    pub fn standing(&self) -> impl Iterator<Item = &Branch> + Clone {
        self.pool[..self.len].iter().filter(|branch| branch.stands)
    }

    /// Adds a branch in which nothing has happened yet.
    pub fn begin(&mut self, allowed: Allowed, remote: bool, clock: Deadline) -> &mut Branch {
        if self.len == self.pool.len() {
            let (touched, outputs, follow_ups) = Default::default();
            self.pool.push(Branch {
                allowed,
                remote,
                guessed: false,
                guessed_own: false,
                clock,
                touched,
                own: None,
                seen: None,
                outputs,
                follow_ups,
                ignored: None,
                stands: true,
            });
        }
        let branch = &mut self.pool[self.len];
        self.len += 1;
        self.begun += 1;
        (branch.allowed, branch.remote, branch.clock, branch.stands) =
            (allowed, remote, clock, true);
        (branch.guessed, branch.guessed_own, branch.own, branch.seen, branch.ignored) =
            (false, false, None, None, None);
        branch.touched.clear();
        branch.outputs.clear();
        branch.follow_ups.clear();
        branch
    }
}

/// What a step needs besides the belief.
#[derive(Clone, Copy)]
pub(super) struct Scene<'a> {
    pub rules: &'a Interpretation,
    pub names: &'a Names,
    pub me: Address,
    pub now: Time,
    pub next_arrival: Time,
    /// An own RREQ may have been built but not yet sent, so the own number may be ahead of the capture.
    pub own_in_flux: bool,
    /// Whether a request is new, where the caller knows.
    pub first_sight: Option<bool>,
}

pub(super) enum Obstacle {
    /// A timer of this entry may have run out, and must be given its chance first.
    TimerDue(Address),
    TooManyBranches,
}

/// Adds a branch for each way through `step`.
pub(super) fn explore(
    belief: &Belief,
    scene: Scene,
    step: Step,
    start: (Allowed, bool, Deadline),
    branches: &mut Branches,
) -> Result<(), Obstacle> {
    let mut script = Script::default();
    for _ in 0..MAX_BRANCHES {
        let branch = branches.begin(start.0, start.1, start.2);
        let mut trial = Trial {
            belief,
            scene,
            step: &step,
            script: &mut script,
            branch,
            own_read: None,
            is_void: false,
            timer_due: None,
        };
        model::apply(scene.rules, &mut trial, step);
        if let Some(dest) = trial.timer_due {
            return Err(Obstacle::TimerDue(dest));
        }
        if trial.is_void {
            branches.len -= 1;
        }
        if !script.advance() {
            return Ok(());
        }
    }
    Err(Obstacle::TooManyBranches)
}

struct Trial<'a> {
    belief: &'a Belief,
    scene: Scene<'a>,
    step: &'a Step,
    script: &'a mut Script,
    branch: &'a mut Branch,
    own_read: Option<Sqn>,
    /// Its picks contradict each other.
    is_void: bool,
    timer_due: Option<Address>,
}

impl Trial<'_> {
    /// A void branch has no alternatives worth trying.
    fn pick(&mut self, count: usize) -> usize {
        if self.is_void { 0 } else { self.script.pick(count) }
    }

    fn require(&mut self, allowed: Allowed) {
        match self.branch.allowed.meet(allowed) {
            Some(both) => self.branch.allowed = both,
            None => self.is_void = true,
        }
    }

    fn pick_record(&mut self, dest: Address) {
        let Scene { now, rules, .. } = self.scene;
        let slot = self.belief.slots.get(&dest);
        let candidates = slot.map_or(&[][..], |slot| &slot.candidates);
        let is_timer = matches!(self.step, Step::Timers { .. });
        if !is_timer
            && slot.is_some_and(|slot| {
                slot.due.earliest - rules.settings.timer_tolerance <= now && slot.advanced_to < now
            })
        {
            self.timer_due = Some(dest);
        }
        let unknown = slot.map_or(self.belief.unseen, |slot| slot.unknown);
        // What is unknown may be nothing at all, and comes to that in the end.
        let may_be_empty = slot.is_none() || unknown.is_some();
        let guesses = if unknown.is_some_and(|unknown| now < unknown.until) { GUESSES } else { 0 };
        let index = self.pick(candidates.len() + usize::from(may_be_empty) + guesses);

        let mut touch = Touch {
            dest,
            record: Record::default(),
            before: None,
            guessed: false,
            why: None,
            earlier: (None, Time::LONG_AGO),
        };
        if let Some(candidate) = candidates.get(index) {
            self.require(candidate.allowed);
            self.branch.remote |= candidate.remote;
            touch.record.clone_from(&candidate.record);
            touch.earlier = (candidate.why, candidate.since);
        } else if let Some(unknown) = unknown {
            self.branch.remote |= unknown.remote;
            if let Some(index) = index.checked_sub(candidates.len() + 1) {
                match guess(index, dest, unknown, self.step, now, rules) {
                    Some(record) => touch.record = record,
                    None => self.is_void = true,
                }
                (touch.guessed, self.branch.guessed) = (true, true);
            }
        } else {
            self.is_void |= !may_be_empty;
        }
        touch.before = touch.record.route();
        self.branch.touched.push(touch);
    }
}

impl State for Trial<'_> {
    fn me(&self) -> Address {
        self.scene.me
    }

    fn is_mine(&self, address: Address) -> bool {
        self.scene.names.node_of(address) == self.scene.me
    }

    fn clock(&self) -> Deadline {
        self.branch.clock
    }

    fn next_arrival(&self) -> Time {
        self.scene.next_arrival
    }

    #[inline]
    fn record(&mut self, dest: Address) -> &mut Record {
        let index =
            self.branch.touched.iter().position(|touch| touch.dest == dest).unwrap_or_else(|| {
                self.pick_record(dest);
                self.branch.touched.len() - 1
            });
        &mut self.branch.touched[index].record
    }

    fn changed(&mut self, dest: Address, why: Why) {
        if let Some(touch) = self.branch.touched.iter_mut().find(|touch| touch.dest == dest) {
            touch.why = Some(why);
            touch.guessed &= !why.overwrites();
        }
    }

    fn own_sqn(&mut self) -> Sqn {
        if let Some(sqn) = self.branch.own.or(self.own_read) {
            return sqn;
        }
        let own = &self.belief.own;
        self.branch.guessed_own = !own.is_exact() || self.scene.own_in_flux;
        let sqn = match own.values.get(self.pick(own.values.len())) {
            Some(&(sqn, allowed)) => {
                self.require(allowed);
                sqn
            }
            None => Sqn(self.scene.rules.settings.initial_sqn.into()),
        };
        *self.own_read.insert(sqn)
    }

    fn set_own_sqn(&mut self, sqn: Sqn) {
        self.branch.own = Some(sqn);
    }

    /// Ids need only be new, which is checked on the wire.
    fn next_request_id(&mut self) -> RreqId {
        RreqId::default()
    }

    fn first_sight(&mut self, request: RequestKey, forgotten: Deadline) -> bool {
        let (now, tolerance) = (self.scene.now, self.scene.rules.settings.timer_tolerance);
        let is_new = match (self.scene.first_sight, self.belief.seen.get(&request)) {
            (Some(is_new), _) => {
                is_new && (now >= self.belief.unseen_requests_until || !self.either())
            }
            (_, Some(forgotten)) if now < forgotten.earliest - tolerance => false,
            (_, Some(forgotten)) if now <= forgotten.latest + tolerance => self.either(),
            _ => now >= self.belief.unseen_requests_until || !self.either(),
        };
        if is_new {
            self.branch.seen = Some((request, forgotten));
        }
        is_new
    }

    fn choose<C: Choice>(&mut self) -> C {
        if self.is_void {
            self.scene.rules.get()
        } else {
            self.script.choose(&mut self.branch.allowed)
        }
    }

    fn either(&mut self) -> bool {
        self.pick(2) == 1
    }

    fn fires(&mut self, timer: Deadline) -> bool {
        let (now, tolerance) = (self.scene.now, self.scene.rules.settings.timer_tolerance);
        // The timers of a stand-in are covered by the entry being unknown.
        let fires = !self.branch.guessed
            && now >= timer.earliest - tolerance
            && (now >= timer.latest + tolerance || self.either());
        // Within the tolerance a timer may be off, but that is not to be expected.
        self.branch.remote |= !self.branch.guessed
            && if fires {
                now < timer.earliest - PRECISION
            } else {
                now > timer.latest + PRECISION
            };
        if fires {
            self.branch.clock =
                Deadline { earliest: timer.earliest.min(now), latest: timer.latest.min(now) };
        }
        fires
    }

    fn send(&mut self, output: Output) {
        self.branch.outputs.push((output, None));
    }

    fn then(&mut self, step: Step) {
        self.branch.follow_ups.push(step);
    }

    fn ignore(&mut self, reason: Ignored) {
        self.branch.ignored = Some(reason);
    }
}
