//! The ways through one step.

use smallvec::SmallVec;

use super::compare::Unsure;
use super::upcoming::Position;
use crate::address::Address;
use crate::channel::Excuse;
use crate::interpretation::Allowed;
use crate::model::{Deadline, Ignored, Output, Record, RequestKey, Route, Step, Why};
use crate::time::Time;
use crate::wire::Sqn;

/// Under what condition a step happens.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Condition {
    pub allowed: Allowed,
    pub assumes: Option<Excuse>,
    /// The readings under which it may not happen, and what that assumes.
    pub or_not: Option<(Allowed, Option<Excuse>)>,
    /// What it sends has not been sent before.
    pub owes: bool,
    pub clock: Deadline,
}

/// A record that a branch read, as the branch left it.
#[derive(Clone, Debug)]
pub(super) struct Access {
    pub dest: Address,
    pub record: Record,
    pub before: Option<Route>,
    /// It began as a stand-in, and has not been overwritten since.
    pub is_stand_in: bool,
    pub why: Option<Why>,
    /// The `why` and `since` of the candidate that it began as.
    pub earlier: (Option<Why>, Time),
}

#[derive(Clone, Debug, Default)]
pub(super) struct Branch {
    pub allowed: Allowed,
    /// An unseen event that it needs, which makes it unlikely.
    pub assumes: Option<Excuse>,
    /// It read a stand-in, so only the kind of what it sends can be trusted. This is why.
    pub unknown: Option<Excuse>,
    /// It read a sequence number of the node's own that is not known exactly.
    pub is_own_unsure: bool,
    pub clock: Deadline,
    pub accessed: Vec<Access>,
    pub own: Option<Sqn>,
    pub request: Option<(RequestKey, Deadline)>,
    pub left_behind: SmallVec<[(Address, Route); 1]>,
    /// Each output, with the transmission that is found to be it.
    pub outputs: Vec<(Output, Option<Position>)>,
    pub follow_ups: Vec<Step>,
    pub ignored: Option<Ignored>,
    /// What the node sent is consistent with it.
    pub stands: bool,
}

impl Branch {
    pub fn is_likely(&self) -> bool {
        self.assumes.is_none()
    }

    pub fn unsure(&self) -> Unsure {
        Unsure { entries: self.unknown.is_some(), own_number: self.is_own_unsure }
    }

    pub fn access(&self, dest: Address) -> Option<&Access> {
        self.accessed.iter().find(|access| access.dest == dest)
    }

    /// The transmissions that it makes.
    pub fn positions(&self) -> impl Iterator<Item = Position> {
        self.outputs.iter().filter_map(|(_, position)| *position)
    }

    pub fn makes(&self, position: Position) -> bool {
        self.positions().any(|found| found == position)
    }
}

/// The branches of the present step. Their buffers are used again from step to step.
#[derive(Default)]
pub(crate) struct Branches {
    pool: Vec<Branch>,
    pub(super) len: usize,
    /// How many there have been, as a measure of work.
    pub begun: usize,
}

impl Branches {
    pub(super) fn all(&self) -> &[Branch] {
        &self.pool[..self.len]
    }

    pub(super) fn all_mut(&mut self) -> &mut [Branch] {
        &mut self.pool[..self.len]
    }

    pub(super) fn standing(&self) -> impl Iterator<Item = &Branch> + Clone {
        self.all().iter().filter(|branch| branch.stands)
    }

    pub(super) fn likely(&self) -> impl Iterator<Item = &Branch> + Clone {
        self.standing().filter(|branch| branch.is_likely())
    }

    pub(super) fn likeliest(&self) -> Option<&Branch> {
        self.standing().min_by_key(|branch| (branch.assumes.is_some(), branch.unknown.is_some()))
    }

    /// Adds a branch in which nothing has happened yet.
    pub(super) fn begin(&mut self, condition: Condition) -> &mut Branch {
        if self.len == self.pool.len() {
            self.pool.push(Branch::default());
        }
        let branch = &mut self.pool[self.len];
        (self.len, self.begun) = (self.len + 1, self.begun + 1);
        Condition { allowed: branch.allowed, assumes: branch.assumes, clock: branch.clock, .. } =
            condition;
        (branch.unknown, branch.own, branch.request, branch.ignored) = Default::default();
        (branch.is_own_unsure, branch.stands) = (false, true);
        branch.accessed.clear();
        branch.outputs.clear();
        branch.follow_ups.clear();
        branch.left_behind.clear();
        branch
    }
}
