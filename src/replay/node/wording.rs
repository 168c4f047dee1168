//! Puts divergences into words.

use crate::address::Address;
use crate::model::{Output, ReplyRole};
use crate::replay::frame::Frame;
use crate::replay::state::SOMEONE;
use crate::replay::step::{Nearest, Omission};
use crate::rules::{Finding, RouteState, Rule, list};
use crate::trace::{Addressee, Body, FrameRef, Packet};
use crate::wire::Message;

fn squeeze(text: impl ToString) -> String {
    text.to_string().split_whitespace().collect::<Vec<_>>().join(" ")
}

/// A transmission with the details that `rule` is about.
fn seen(packet: &Packet, rule: Rule) -> String {
    let mut text = squeeze(packet);
    match (&packet.body, rule) {
        (_, Rule::RreqTtl | Rule::RrepTtl | Rule::SpentRreqForwarded) => {
            text += &format!(", TTL {}", packet.ttl)
        }
        (Body::Control(Message::Rrep(rrep)), Rule::RrepLifetime) => {
            text += &format!(", lifetime {} ms", rrep.lifetime_ms)
        }
        _ => {}
    }
    match packet.addressee {
        Addressee::One(to) => format!("{text}, to {to}"),
        _ => text,
    }
}

/// An output with the details that `rule` is about. `sent` supplies what the model leaves open.
fn expected(output: &Output, rule: Rule, sent: Option<&Packet>) -> String {
    let ttl = |ttl: Option<u8>| {
        ttl.filter(|_| matches!(rule, Rule::RreqTtl | Rule::RrepTtl))
            .map_or(String::new(), |ttl| format!(", TTL {ttl}"))
    };
    match output {
        Output::Request { rreq, ttl: expected } => {
            let mut rreq = *rreq;
            // The model does not choose the ID of a new request.
            if let Some(packet @ Packet { body: Body::Control(Message::Rreq(sent)), .. }) = sent
                && sent.origin == packet.source
            {
                rreq.id = sent.id;
            }
            squeeze(Message::Rreq(rreq)) + &ttl(*expected)
        }
        Output::Reply(reply) => {
            let lifetime = match (reply.rrep.lifetime_ms, reply.longest_lifetime_ms) {
                _ if rule != Rule::RrepLifetime => String::new(),
                (least, most) if least == most => format!(", lifetime {least} ms"),
                (least, most) => format!(", lifetime {least} to {most} ms"),
            };
            let to = reply
                .to
                .filter(|&to| to != SOMEONE)
                .map_or(String::new(), |to| format!(", to {to}"));
            format!("{}{}{lifetime}{to}", squeeze(Message::Rrep(reply.rrep)), ttl(reply.ttl))
        }
        Output::Hello(hello) => squeeze(Message::Hello(*hello)),
        Output::Ack { to, .. } => format!("RREP-ACK, to {to}"),
        Output::Loss(loss) => match loss.audience.members() {
            Some([]) => format!("no RERR for {}, which has no precursors", loss.dest),
            Some(members) if members.contains(&SOMEONE) => {
                format!("RERR {} sqn {}, to its precursors", loss.dest, loss.sqn)
            }
            Some(members) => format!("RERR {} sqn {}, to {}", loss.dest, loss.sqn, list(members)),
            None => format!("RERR {} sqn {}", loss.dest, loss.sqn),
        },
        Output::Data { next_hop: SOMEONE } => "data, to its next hop".to_owned(),
        Output::Data { next_hop } => format!("data, to {next_hop}"),
        Output::LinkBroken(_) | Output::GaveUp { .. } => "nothing".to_owned(),
    }
}

/// A finding against a transmission.
pub(crate) fn accuse(
    rule: Rule,
    node: Address,
    dest: Option<Address>,
    sent: &Frame,
    expected: impl Into<String>,
) -> Finding {
    Finding {
        expected: Some(expected.into()),
        seen: Some(seen(&sent.packet, rule)),
        evidence: vec![sent.evidence("the transmission at fault")],
        ..Finding::divergence(rule, (sent.time, sent.place), node, dest)
    }
}

/// A finding against a transmission that the model nearly made.
pub(crate) fn accuse_of(
    nearest: &Nearest,
    node: Address,
    dest: Option<Address>,
    sent: &Frame,
) -> Finding {
    let expected = match &nearest.expected {
        Ok(output) => expected(output, nearest.rule, Some(&sent.packet)),
        Err(ignored) => format!("nothing: {}", ignored.reason()),
    };
    let mut finding = accuse(nearest.rule, node, dest, sent, expected);
    let entry = nearest.entry.filter(|&(about, _)| about != node);
    finding.before = entry
        .filter(|&(about, _)| Some(about) == dest)
        .and_then(|(_, route)| route)
        .map(Into::into);
    let note = match entry {
        Some((about, Some(route))) => {
            format!("for {about}, its entry is {}", RouteState::from(route))
        }
        Some((about, None)) => format!("for {about}, it has no entry"),
        None => format!("{node} receives this"),
    };
    finding.evidence.extend(nearest.cause.as_ref().map(|cause| cause.evidence(note)));
    finding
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
    Finding {
        expected: Some(expected(&omission.output, rule, None)),
        seen: Some("nothing".to_owned()),
        evidence: omission
            .cause
            .iter()
            .map(|cause| cause.evidence(format!("{node} receives this, and must act on it")))
            .collect(),
        before: omission.entry.map(Into::into),
        ..Finding::divergence(
            rule,
            (omission.time, omission.cause.as_ref().map_or(frame, |cause| cause.place)),
            node,
            dest,
        )
    }
}
