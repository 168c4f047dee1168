//! One thing found, with its proof.

use std::fmt;

use super::catalogue::{Kind, Rule};
use super::fault::Fault;
use super::wording::deed;
use crate::address::Address;
use crate::model::Route;
use crate::time::Time;
use crate::trace::{FrameRef, Packet};
use crate::wire::Sqn;

#[derive(Clone, Debug)]
pub(crate) struct Finding {
    /// The rule's kind, or a notice where the capture is not good enough to prove it.
    pub kind: Kind,
    pub rule: Rule,
    pub time: Time,
    pub frame: FrameRef,
    /// The node at fault or holding the entry; for a loop, one of its members.
    pub node: Address,
    pub dest: Option<Address>,
    pub message: String,
    pub expected: Option<String>,
    pub seen: Option<String>,
    /// The fields that are wrong, and the step at which the node's table must have parted from the model's.
    pub diagnosis: Option<String>,
    pub fault: Option<Fault>,
    /// The frames that prove it, in order of time.
    pub evidence: Vec<Evidence>,
    /// The entry of `node` for `dest` before and after, where known.
    pub before: Option<RouteState>,
    pub after: Option<RouteState>,
    /// For a loop, its members in the order in which they route to each other.
    pub cycle: Vec<Address>,
    /// For a hazard, how it is known.
    pub basis: Option<Basis>,
    /// The resolution or departure that explains it, as a phrase with its reference.
    pub cause: Option<String>,
    /// The requirement that the frames prove broken, or several if they prove only that one of them is.
    /// It is empty for a finding that rests on the model.
    pub requirements: Vec<&'static str>,
}

impl Finding {
    /// A finding of the rule's own kind, with no details yet.
    pub fn new(
        rule: Rule,
        (time, frame): (Time, FrameRef),
        node: Address,
        dest: Option<Address>,
        message: String,
    ) -> Self {
        let (expected, seen, evidence, before, after, cycle, basis, cause) = Default::default();
        Self {
            kind: rule.kind(),
            rule,
            time,
            frame,
            node,
            dest,
            message,
            expected,
            seen,
            requirements: Vec::new(),
            diagnosis: None,
            fault: None,
            evidence,
            before,
            after,
            cycle,
            basis,
            cause,
        }
    }

    /// The same, with the usual message of a divergence.
    pub fn divergence(
        rule: Rule,
        at: (Time, FrameRef),
        node: Address,
        dest: Option<Address>,
    ) -> Self {
        let deed = deed(rule, &dest.map_or(String::new(), |dest| dest.to_string()));
        Self::new(rule, at, node, dest, format!("{node} {deed}"))
    }

    pub fn with(mut self, evidence: impl IntoIterator<Item = Evidence>) -> Self {
        self.evidence.extend(evidence);
        self
    }

    pub fn seeing(self, seen: impl Into<String>) -> Self {
        Self { seen: Some(seen.into()), ..self }
    }

    /// Names the fault behind it, with `detail` on the entry where there is any.
    pub fn showing(self, fault: Fault, detail: &str) -> Self {
        let fields = self.diagnosis.map_or(String::new(), |fields| fields + "; ");
        let diagnosis = Some(format!("{fields}it acts as if {}{detail}", fault.symptom()));
        Self { diagnosis, fault: Some(fault), ..self }
    }

    pub fn caused_by(self, cause: impl Into<String>) -> Self {
        Self { cause: Some(cause.into()), ..self }
    }

    pub fn known(self, basis: Basis) -> Self {
        Self { basis: Some(basis), ..self }
    }

    pub fn changing(self, before: Option<Route>, after: Option<Route>) -> Self {
        Self { before: before.map(Into::into), after: after.map(Into::into), ..self }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Basis {
    /// The frames themselves show it.
    Witnessed,
    /// Every table that explains the frames has it.
    Inferred,
}

/// A frame, and what it proves.
#[derive(Clone, Debug)]
pub(crate) struct Evidence {
    pub time: Time,
    pub frame: FrameRef,
    pub packet: Packet,
    /// The node that received it, where the frame is a reception.
    pub heard_by: Option<Address>,
    pub note: String,
}

/// A routing table entry as the replay rebuilt it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
pub(crate) struct RouteState {
    pub sqn: Sqn,
    pub sqn_known: bool,
    pub valid: bool,
    pub hops: u8,
    pub next_hop: Address,
}

impl From<Route> for RouteState {
    fn from(route: Route) -> Self {
        let Route { sqn, known: sqn_known, hops, next_hop, .. } = route;
        Self { sqn, sqn_known, valid: route.is_valid(), hops, next_hop }
    }
}

impl fmt::Display for RouteState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let validity = if self.valid { "valid" } else { "invalid" };
        let flag = if self.sqn_known { "" } else { " (unknown)" };
        write!(f, "{validity}, sqn {}{flag}, hops {}, via {}", self.sqn, self.hops, self.next_hop)
    }
}
