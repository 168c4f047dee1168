//! What the judging of a transmission decides. Nothing is changed until all of it is known.

use super::judgement::Judgement;
use crate::address::Address;
use crate::channel::Excuse;
use crate::model::Route;
use crate::replay::state::Unknown;
use crate::rules::{Finding, Rule};
use crate::wire::Sqn;

/// One change to the node or the report.
pub(super) enum Consequence {
    Count(Excuse),
    Report(Box<Finding>),
    /// The node's capture misses a frame, as these words prove.
    Gap(&'static str),
    /// The node has had the benefit of the doubt under this rule, and does not get it again.
    Suspect(Rule),
    /// The node is taken to have restarted. If it turns out not to have, the finding stands.
    Restart(Box<Finding>),
    /// The node has sent a RREP with a newer sequence number than it can have stored.
    Forgery,
    /// The entry for this destination may be something unforeseen.
    Doubt(Address, Unknown),
    /// This becomes the likely entry for the destination.
    Adopt(Address, Route),
    OwnNumber(Sqn),
    /// The transmission is an output that was waiting, and no longer is.
    LeftLate,
    /// The transmission may be a RERR that goes further than its precursors need.
    CheckAudience,
}

pub(super) struct Verdict {
    pub judgement: Judgement,
    pub consequences: Vec<Consequence>,
}

impl Verdict {
    pub fn new(judgement: Judgement) -> Self {
        Self { judgement, consequences: Vec::new() }
    }

    pub fn excused(excuse: Excuse) -> Self {
        Self::new(Judgement::Excused(excuse))
    }

    pub fn with(mut self, consequences: impl IntoIterator<Item = Consequence>) -> Self {
        self.consequences.extend(consequences);
        self
    }

    /// Adds the verdict on another part of the same transmission. If any part is excused, so is the whole.
    pub fn and(self, part: Self) -> Self {
        let judgement = match (self.judgement, part.judgement) {
            (excused @ Judgement::Excused(_), Judgement::Diverged) => excused,
            (_, judgement) => judgement,
        };
        Self { judgement, ..self.with(part.consequences) }
    }
}
