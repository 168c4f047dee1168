//! Turns the model's nearest attempt, or what it sent in vain, into a finding.

use crate::address::Address;
use crate::model::{Ignored, Output, ReplyRole};
use crate::replay::step::{Nearest, Omission};
use crate::rules::{Fault, Finding, Frame, RouteState, Rule, differences, expected};
use crate::trace::FrameRef;

/// A finding against a transmission that the model nearly made.
pub(crate) fn accuse_of(nearest: &Nearest, node: Address, sent: &Frame) -> Finding {
    let expected = match &nearest.expected {
        // Whether the request should have been forwarded or dropped is beside the point.
        _ if nearest.rule == Rule::ReplyDespiteDFlag => {
            "no RREP: only the destination may answer".to_owned()
        }
        Err(Ignored::TtlSpent) if nearest.rule == Rule::ReplyWithoutFreshRoute => {
            "no RREP: it has no valid route that is fresh enough".to_owned()
        }
        Ok(output) => expected(output, nearest.rule, Some(&sent.packet)),
        Err(ignored) => format!("nothing: {}", ignored.reason()),
    };
    let (dest, entry) = (sent.packet.subject(), nearest.entry.filter(|&(about, _)| about != node));
    let dest = if sent.packet.is_error() { nearest.entry.map(|it| it.0).or(dest) } else { dest };
    let note = match entry {
        Some((about, Some(it))) => format!("for {about}, its entry is {}", RouteState::from(it)),
        Some((about, None)) => format!("for {about}, it has no entry"),
        None => format!("{node} receives this"),
    };
    let before = entry.filter(|&(about, _)| Some(about) == dest).and_then(|(_, route)| route);
    let cause = nearest.cause.as_ref().map(|cause| cause.evidence(note));
    let diagnosis =
        nearest.expected.as_ref().ok().and_then(|output| differences(output, &sent.packet));
    Finding { diagnosis, ..sent.accuse(nearest.rule, node, dest, expected) }
        .changing(before, None)
        .with(cause)
}

/// A finding against silence. `frame` stands in where a timer was the cause.
pub(crate) fn accuse_of_omitting(omission: &Omission, node: Address, frame: FrameRef) -> Finding {
    let rule = match &omission.output {
        Output::Request { .. } => Rule::RreqNotForwarded,
        Output::Reply(reply) if reply.role == ReplyRole::Forwarded => Rule::RrepNotForwarded,
        Output::Reply(_) => Rule::MissingRrep,
        Output::Loss(_) => Rule::MissingRerr,
        Output::Ack { .. } => Rule::MissingRrepAck,
        _ => Rule::DataNotForwarded,
    };
    let dropped = omission.cause.as_ref().filter(|_| rule == Rule::DataNotForwarded);
    let dest = omission.output.subject().or_else(|| dropped?.packet.destination);
    let (cause, note) =
        (omission.cause.as_ref(), format!("{node} receives this, and must act on it"));
    let at = (omission.time, cause.map_or(frame, |cause| cause.place));
    let finding = Finding::divergence(rule, at, node, dest).changing(omission.entry, None);
    let finding = Finding { expected: Some(expected(&omission.output, rule, None)), ..finding };
    let finding = finding.seeing("nothing").with(cause.map(|cause| cause.evidence(note)));
    let fault = match &omission.output {
        _ if cause.is_some_and(|cause| cause.packet.flaws.reserved_bits) => {
            Fault::ReservedBitsHeeded
        }
        Output::Reply(reply) if reply.role == ReplyRole::Gratuitous => Fault::GratuitousLeftOut,
        Output::Loss(loss) if loss.no_delete && cause.is_some_and(|it| !it.packet.is_error()) => {
            Fault::LongerRepairUntold
        }
        _ => return finding,
    };
    finding.showing(fault, "")
}
