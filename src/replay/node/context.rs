//! What the followers of one replay share.

use rustc_hash::{FxHashMap, FxHashSet};

use super::readings::Readings;
use super::unprinted::UnprintedErrors;
use crate::address::Address;
use crate::channel::{Excuses, Run};
use crate::evidence::Witness;
use crate::interpretation::Interpretation;
use crate::model::Ignored;
use crate::replay::outcome::RouteChange;
use crate::replay::state::Change;
use crate::replay::step::{Branches, Effects, Holdup};
use crate::rules::{Frame, Log};
use crate::trace::{FrameRef, Sight};

/// An entry of the node at hand has changed, for the checks to look at.
pub(crate) struct Update {
    pub change: Change,
    pub frame: FrameRef,
    /// The next hop that was known for sure before, and the one that is now.
    pub next_hops: [Option<Address>; 2],
}

/// What the model made of a packet that the node at hand heard, where a notice may follow from that.
pub(crate) enum Reaction {
    Ignored(Ignored),
    /// It answers the RREQ, and does not forward it.
    Answered,
    /// It drops the data, and tells others than the sender.
    SenderUntold,
}

pub(crate) struct Context {
    pub run: Run,
    /// The nodes that have, or had, a capture of their own.
    pub followed: FxHashSet<Address>,
    /// Those that are, or were, followed in a monitor's.
    pub monitored: FxHashSet<Address>,
    /// No node has a capture of its own, and the frames are in their order.
    pub is_monitor: bool,
    pub witness: Witness,
    pub readings: Readings,
    pub log: Log,
    pub excuses: Excuses,
    pub updates: Vec<Update>,
    pub reactions: Vec<(Frame, Reaction)>,
    pub holdups: FxHashMap<FrameRef, Holdup>,
    pub route_changes: Option<Vec<RouteChange>>,
    pub branches: Branches,
    pub(super) effects: Effects,
    pub(super) errors: UnprintedErrors,
}

impl Context {
    /// The work of the replay so far, in ways through the model.
    pub fn effort(&self) -> usize {
        self.branches.begun + self.run.failed_tries.get()
    }

    pub fn new(rules: &Interpretation, sight: &Sight) -> Self {
        let run = Run::new(rules, sight);
        Self {
            witness: Witness::new(&run),
            run,
            followed: FxHashSet::default(),
            monitored: FxHashSet::default(),
            is_monitor: false,
            readings: Readings::new(rules),
            log: Log::default(),
            excuses: Excuses::default(),
            updates: Vec::new(),
            reactions: Vec::new(),
            holdups: FxHashMap::default(),
            route_changes: None,
            branches: Branches::default(),
            effects: Effects::default(),
            errors: UnprintedErrors::default(),
        }
    }

    pub fn is_followed(&self, address: Address) -> bool {
        self.followed.contains(&self.run.names.node_of(address))
    }
}
