//! The first step in judging a transmission: how much of it the model has made.

use super::judgement::Judgement;
use super::precursors::untold_precursor;
use super::turn::Turn;
use super::verdict::{Consequence, Verdict};
use crate::address::Address;
use crate::channel::{BlindSpot, Excuse, HostDelay};
use crate::model::{Deadline, RequestKey};
use crate::replay::step::{Explanation, Listed, Nearest, Outgoing, goes_to};
use crate::rules::Rule;
use crate::trace::Addressee;
use crate::wire::Message;

/// A transmission, or a part of one, that the model has not made.
#[derive(Clone, Copy)]
pub(super) enum Unexplained<'a> {
    /// All of it. It breaks this rule, if it can be told which.
    Whole(Option<Rule>),
    /// One destination of a RERR.
    Loss(&'a Listed),
    /// The addressee of a RERR.
    Recipient,
    /// That a RERR for `dest` does not reach this precursor.
    Untold { dest: Address, precursor: Address },
    /// The time from the cause of a message to its frame, if that is long.
    Wait(Deadline),
}

impl Unexplained<'_> {
    /// The model's nearest attempt at it.
    pub fn nearest<'a>(&'a self, sent: &'a Outgoing) -> Option<&'a Nearest> {
        match self {
            Self::Whole(_) => sent.explanation.nearest.as_deref(),
            Self::Loss(listed) => listed.explanation.nearest.as_deref(),
            _ => None,
        }
    }

    pub fn rule(&self, sent: &Outgoing) -> Option<Rule> {
        match self {
            Self::Whole(rule) => *rule,
            Self::Loss(_) => Some(self.nearest(sent).map_or(Rule::UnfoundedRerr, |it| it.rule)),
            Self::Recipient => Some(Rule::RerrRecipient),
            Self::Untold { .. } => Some(Rule::PrecursorUntold),
            Self::Wait(_) => Some(Rule::RreqHeld),
        }
    }

    /// The destination that it is about.
    pub fn dest(&self, sent: &Outgoing) -> Option<Address> {
        match self {
            Self::Loss(Listed { dest, .. }) | Self::Untold { dest, .. } => Some(*dest),
            _ => sent.frame.packet.subject(),
        }
    }
}

/// Returns the verdict on what is explained, and the rest.
pub(super) fn explain<'a>(turn: &Turn, sent: &'a Outgoing) -> (Verdict, Vec<Unexplained<'a>>) {
    let (frame, packet) = (&sent.frame, &sent.frame.packet);
    let is_copy = || {
        turn.node.past.twins(frame).any(|it| {
            it.packet.source != packet.source
                || (sent.is_error() && it.packet.destination != packet.destination)
        })
    };
    let explained = Verdict::new(Judgement::Explained);
    match sent.message() {
        _ if !sent.is_explained() && is_copy() => {
            (explained.with([Consequence::CheckAudience]), Vec::new())
        }
        Some(Message::Rerr(_)) => explain_error(turn, sent),
        _ if sent.is_explained() => {
            (verdict_on(&sent.explanation), Vec::from_iter(long_wait(turn, sent)))
        }
        Some(_) if turn.node.late.position(packet, frame.time, turn.run()).is_some() => {
            (explained.with([Consequence::LeftLate]), Vec::new())
        }
        _ => (explained, vec![Unexplained::Whole(broken_rule(turn, sent))]),
    }
}

fn verdict_on(explanation: &Explanation) -> Verdict {
    match (explanation.is_exact, explanation.assumes) {
        (true, assumes) => Verdict::new(Judgement::Explained).with(assumes.map(Consequence::Count)),
        (false, Some(excuse)) => Verdict::excused(excuse),
        (false, None) => Verdict::new(Judgement::OwnNumberShown),
    }
}

/// A message that needs an excuse in any case is not asked for a second.
fn long_wait<'a>(turn: &Turn, sent: &Outgoing) -> Option<Unexplained<'a>> {
    let Explanation { caused, assumes, is_exact, .. } = sent.explanation;
    let wait = Deadline { earliest: caused?, latest: sent.frame.time };
    let needs_none = is_exact && assumes.is_none() && sent.message().is_some();
    (needs_none && turn.run().is_slow(wait.latest - wait.earliest))
        .then_some(Unexplained::Wait(wait))
}

fn broken_rule(turn: &Turn, sent: &Outgoing) -> Option<Rule> {
    let rules = &turn.run().rules;
    let is_unheard = |rreq| !turn.node.table.requests.contains_key(&RequestKey::of(rreq, rules));
    match (&sent.explanation.nearest, sent.message()) {
        (Some(nearest), _) => Some(nearest.rule),
        (None, Some(Message::Rreq(rreq))) if rules.is_timed() && is_unheard(rreq) => {
            Some(Rule::UnexpectedForward)
        }
        (None, Some(Message::Rrep(_))) => Some(Rule::UnsolicitedRrep),
        (None, _) => None,
    }
}

fn explain_error<'a>(turn: &Turn, sent: &'a Outgoing) -> (Verdict, Vec<Unexplained<'a>>) {
    let (frame, run) = (&sent.frame, turn.run());
    let (mut verdict, mut unexplained) = (Verdict::new(Judgement::Explained), Vec::new());
    let mut assumes = None;
    for listed in sent.printed() {
        match &listed.explanation {
            it if it.is_found() && it.is_exact => assumes = assumes.or(it.assumes),
            it if it.is_found() => {
                verdict = Verdict::excused(it.assumes.unwrap_or(BlindSpot::Fault.excuse()))
            }
            _ if is_overdue(turn, listed, |_| true) => {}
            _ => unexplained.push(Unexplained::Loss(listed)),
        }
    }
    if verdict.judgement != Judgement::Explained || !unexplained.is_empty() {
        return (verdict, unexplained);
    }
    let is_for =
        |to| frame.packet.addressee == Addressee::Everyone || goes_to(&frame.packet, to, run);
    let is_late = || sent.listed.iter().any(|listed| is_overdue(turn, listed, is_for));
    let is_repeat =
        || turn.node.past.recent.iter().any(|earlier| earlier.packet.body == frame.packet.body);
    if sent.is_explained() && !sent.addressee_fits && !is_late() && !is_repeat() {
        return (verdict, vec![Unexplained::Recipient]);
    }
    // Where retries do not show, no break does.
    let is_plain = assumes.is_none_or(|it| it == Excuse::UnseenLinkBreak && !run.shows.retries);
    if let Some((dest, precursor)) = untold_precursor(turn, sent).filter(|_| is_plain) {
        return (verdict, vec![Unexplained::Untold { dest, precursor }]);
    }
    (verdict.with(assumes.map(Consequence::Count)).with([Consequence::CheckAudience]), unexplained)
}

/// Whether an earlier step reported this loss. A link that is checked only now and then can break in the
/// middle of a later step, and the RERR then has the number that that step has just stored.
fn is_overdue(turn: &Turn, listed: &Listed, goes_to: impl Fn(Address) -> bool) -> bool {
    let is_polled = HostDelay::polls_links(&turn.run().rules).is_some();
    let held = turn.node.table.route(listed.dest).filter(|it| is_polled && !it.is_valid());
    let sqn = listed.sqn.filter(|&sqn| held.is_none_or(|held| held.sqn != sqn));
    turn.node.late.has_loss(&Listed::new(listed.dest, sqn, true), turn.event.time, goes_to)
}
