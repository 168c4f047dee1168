//! The falls of a stored sequence number that a node's own messages show.

use super::act::Act;
use super::case::Case;
use super::entry::Reason;
use super::node::{reply_in, request_in};
use crate::rules::{Basis, Finding, Frame, Rule};

/// Two messages from the table show a fall if the entry cannot have been deleted, or lost in a restart, between them.
pub(super) fn decrease(case: &Case) -> Option<Finding> {
    // The number in a RERR need not be the stored one.
    let shown = case.shown_numbers().pop().filter(|_| !matches!(case.act, Act::Error(_)))?;
    let floor = shown.holding.floor().filter(|it| it.fact.reason == Reason::Shown)?;
    let (before, node, dest) = (&floor.fact.frame, case.me.address, shown.holding.dest);
    let is_from_table = reply_in(before).is_some() || request_in(before).is_some();
    (is_from_table
        && floor.sqn.is_newer_than(shown.sqn)
        && !case.may_have_restarted(floor.fact.since))
    .then(|| {
        let message = format!(
            "{node} lowers its sequence number for {dest} from {} to {}",
            floor.sqn, shown.sqn
        );
        let holds = |frame: &Frame, sqn| frame.evidence(format!("{node} holds sqn {sqn}"));
        let hazard = case.frame.finding(Rule::SqnDecrease, node, Some(dest), message);
        hazard
            .known(Basis::Witnessed)
            .with([holds(before, floor.sqn), holds(case.frame, shown.sqn)])
    })
}
