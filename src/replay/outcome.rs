//! What a replay gives back.

use rustc_hash::FxHashMap;

use super::step::Holdup;
use crate::address::Address;
use crate::channel::Excuses;
use crate::evidence::{Standing, Suspect};
use crate::interpretation::Difference;
use crate::rules::{Finding, RouteState};
use crate::time::Time;
use crate::trace::FrameRef;

#[derive(Clone, Debug, Default)]
pub(crate) struct Outcome {
    /// What the frames show of each requirement of the RFC, whatever the interpretation.
    pub standings: Vec<Standing>,
    pub suspects: Vec<Suspect>,
    /// In order of time.
    pub findings: Vec<Finding>,
    /// They are those of the evidence against the RFC, and no table was rebuilt.
    pub is_by_evidence: bool,
    pub coverage: Coverage,
    /// An interpretation that explains the capture much better than the chosen one.
    pub better: Option<Advice>,
    /// What the implementation was found to be, where that was looked into.
    pub fitted: Option<Fitted>,
    /// Why relays did not pass data on, by the frame in which they got it.
    pub holdups: FxHashMap<FrameRef, Holdup>,
    /// What was not checked, and why.
    pub warnings: Vec<String>,
}

/// The description that explains the start of the capture best.
#[derive(Clone, Debug)]
pub(crate) struct Fitted {
    pub closest: String,
    pub changes: Vec<Difference>,
    /// What it leaves unexplained can be the fault of a few nodes.
    pub fits: bool,
    pub divergences: usize,
}

#[derive(Clone, Debug, serde::Serialize)]
pub(crate) struct Advice {
    pub interpretation: String,
    /// The divergences that remain under it, in the part of the capture that was tried.
    pub divergences: usize,
}

/// How much could be checked. Each transmission is in one of the three counts of how it was checked.
#[derive(Clone, Debug, Default, serde::Serialize)]
pub(crate) struct Coverage {
    pub nodes: u64,
    /// Nodes with a capture of their own, which shows what they received.
    pub nodes_captured: u64,
    /// Nodes whose own capture let their routing table be rebuilt.
    pub nodes_rebuilt: u64,
    /// The capture begins when the nodes did, so their tables were known to be empty.
    pub from_start: bool,
    /// The rebuilt nodes of which that holds. Another's own capture began later than the rest.
    pub nodes_from_start: u64,
    /// The frames that the nodes' own captures are known to lack.
    pub missed_frames: u64,
    /// They are so many that any other frame may be missing too.
    pub has_gaps: bool,
    /// Held against the sender's rebuilt table.
    pub against_tables: u64,
    /// Held against the frames that can have caused it, with the sender's table unknown.
    pub against_frames: u64,
    /// The capture shows too little to check it.
    pub unchecked: u64,
    /// Findings beyond the limit, which were counted but not kept.
    pub findings_dropped: u64,
    /// Divergences and hazards among those.
    pub failures_dropped: u64,
    #[serde(flatten)]
    pub excuses: Excuses,
}

/// The replay's knowledge of one routing table entry changed.
#[derive(Clone, Debug)]
pub(crate) struct RouteChange {
    pub time: Time,
    /// The frame behind it; `None` for a timer.
    pub frame: Option<FrameRef>,
    pub node: Address,
    pub dest: Address,
    /// What the node can hold now, the likeliest first; `None` is no entry.
    pub candidates: Vec<Option<RouteState>>,
    /// It may also hold something that the capture does not show.
    pub open: bool,
    /// It rests on frames of a monitor that the node has not shown to have heard.
    pub is_presumed: bool,
    /// Such as "RREQ", "link break" or "expiry".
    pub why: &'static str,
}
