//! Judges a transmission of a followed node when its moment comes.
//!
//! It passes once through three steps, which only read: `explain` it, else `excuse` it, else `accuse` the node.
//! What they decide is then carried out by `apply`.

use super::accuse::{accuse, report};
use super::apply::apply;
use super::excuse::{Charge, Relief, caveat, excuse};
use super::explain::explain;
use super::judgement::Judgement;
use super::recover::doubt_ends;
use super::turn::Turn;
use super::wording::accuse_of_omitting;
use crate::channel::BlindSpot;
use crate::replay::step::Outgoing;
use crate::rules::{Finding, Rule};

pub(super) fn judge(turn: &mut Turn, sent: &Outgoing) -> Judgement {
    let (mut verdict, unexplained) = explain(turn, sent);
    for part in &unexplained {
        verdict = verdict.and(match excuse(turn, sent, part) {
            Relief::Full(excused) => excused,
            Relief::Partial(caveat) => accuse(turn, sent, part, Some(caveat)),
            Relief::None => accuse(turn, sent, part, None),
        });
    }
    apply(turn, Some(sent), verdict.consequences);
    verdict.judgement
}

/// Reports a divergence that is no wrong transmission, such as an omission.
pub(super) fn charge(turn: &mut Turn, finding: Finding) {
    let caveat = caveat(turn, &Charge::of(&finding));
    let consequences = report(turn, finding, caveat);
    apply(turn, None, consequences);
}

/// Books the steps just taken, and reports what the node left undone.
pub(super) fn settle(turn: &mut Turn, by_frame: bool) {
    let Some(omission) = turn.settle(by_frame) else { return };
    let finding = accuse_of_omitting(&omission, turn.node.me, turn.event.frame);
    if let Some(cause) = omission.cause.filter(|_| finding.rule != Rule::MissingRerr) {
        let doubts = doubt_ends(turn, &cause.packet, BlindSpot::Fault.excuse());
        apply(turn, None, doubts);
    }
    charge(turn, finding);
}
