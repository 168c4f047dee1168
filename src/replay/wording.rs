//! Puts divergences into words.

use super::ledger::state;
use super::log::{evidence, finding};
use super::sends::{Miss, Sighting};
use super::stepper::Omission;
use crate::address::Address;
use crate::model::{Ignored, Output, ReplyRole, Route};
use crate::rules::{Finding, Rule};
use crate::trace::{Addressee, Body, FrameRef, Packet};
use crate::wire::Message;

fn squeeze(text: impl ToString) -> String {
    text.to_string().split_whitespace().collect::<Vec<_>>().join(" ")
}

/// A transmission with the details that `rule` is about.
pub(super) fn seen(packet: &Packet, rule: Rule) -> String {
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
            if let Some(Body::Control(Message::Rreq(sent))) = sent.map(|sent| &sent.body) {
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
                .filter(|&to| to != super::guess::SOMEONE)
                .map_or(String::new(), |to| format!(", to {to}"));
            format!("{}{}{lifetime}{to}", squeeze(Message::Rrep(reply.rrep)), ttl(reply.ttl))
        }
        Output::Hello(hello) => squeeze(Message::Hello(*hello)),
        Output::Ack { to, .. } => format!("RREP-ACK, to {to}"),
        Output::Loss(loss) => match loss.audience.members() {
            Some([]) => format!("no RERR for {}, which has no precursors", loss.dest),
            Some(members) if members.contains(&super::guess::SOMEONE) => {
                format!("RERR {} sqn {}, to its precursors", loss.dest, loss.sqn)
            }
            Some(members) => format!("RERR {} sqn {}, to {}", loss.dest, loss.sqn, list(members)),
            None => format!("RERR {} sqn {}", loss.dest, loss.sqn),
        },
        Output::Data { next_hop: super::guess::SOMEONE } => "data, to its next hop".to_owned(),
        Output::Data { next_hop } => format!("data, to {next_hop}"),
        Output::LinkBroken(_) | Output::GaveUp { .. } => "nothing".to_owned(),
    }
}

fn reason(ignored: Ignored) -> &'static str {
    match ignored {
        Ignored::Duplicate => "it had handled this request before",
        Ignored::Blacklisted => "the sender is blacklisted",
        Ignored::FromNextHop => "the request came from its next hop to the destination",
        Ignored::TtlSpent => "the TTL was spent",
        Ignored::AboutItself => "the reply is about itself",
        Ignored::Arrived => "it is the originator",
        Ignored::NothingNew => "the reply is no better than its entry",
        Ignored::NoReverseRoute => "it has no valid route to the originator",
        Ignored::NoValidRoute => "it has no valid route",
        Ignored::NotNextHop => "the RERR did not come from its next hop",
        Ignored::StaleError => "the RERR is not fresh enough",
        Ignored::Returned => "the packet is its own",
        Ignored::Buffered => "the route is under repair",
        Ignored::HasRoute => "it has a valid route",
        Ignored::RequestPending => "it is still waiting for a reply",
    }
}

/// "a", "a and b", "a, b and c".
pub(super) fn list(addresses: &[Address]) -> String {
    let names: Vec<_> = addresses.iter().map(ToString::to_string).collect();
    match names.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} and {last}", rest.join(", ")),
        _ => names.concat(),
    }
}

/// What a node did wrong, after its address.
fn deed(rule: Rule, dest: &str) -> String {
    match rule {
        Rule::MalformedMessage => "sent a malformed message".to_owned(),
        Rule::ReplyWithoutFreshRoute => format!("answered for {dest} without a fresh enough route"),
        Rule::SqnNeverIssued => format!("advertised a number that {dest} never had"),
        Rule::StaleRrepForwarded => {
            format!("forwarded a RREP for {dest} that was no better than its entry")
        }
        Rule::SelfRrepForwarded => "forwarded a RREP about itself".to_owned(),
        Rule::UnsolicitedRrep => format!("sent a RREP for {dest} that nothing called for"),
        Rule::ReplyDespiteDFlag => format!("answered for {dest} despite the D flag"),
        Rule::DestinationSqn => "replied with the wrong number of its own".to_owned(),
        Rule::OwnSqn => "sent the wrong number of its own".to_owned(),
        Rule::RrepSqn => format!("sent a RREP for {dest} with the wrong number"),
        Rule::RreqDestSqn => format!("asked for {dest} with the wrong number or U flag"),
        Rule::RerrSqn => format!("reported {dest} unreachable with the wrong number"),
        Rule::DataWithoutRoute => format!("sent data for {dest} without a valid route"),
        Rule::DataNextHop => format!("sent data for {dest} to the wrong next hop"),
        Rule::RrepNextHop => format!("sent a RREP for {dest} to the wrong next hop"),
        Rule::MissingRrep => format!("did not send the RREP for {dest} that it owed"),
        Rule::MissingRerr => format!("did not report {dest} unreachable"),
        Rule::UnfoundedRerr => format!("reported {dest} unreachable without cause"),
        Rule::RreqNotForwarded => format!("neither answered nor forwarded a RREQ for {dest}"),
        Rule::RrepNotForwarded => format!("did not forward a RREP for {dest}"),
        Rule::DataNotForwarded => format!("keeps dropping data for {dest} despite a valid route"),
        Rule::DuplicateForwarded => format!("handled a RREQ for {dest} twice"),
        Rule::RreqHopCount => format!("sent a RREQ for {dest} with the wrong hop count"),
        Rule::RrepHopCount => format!("sent a RREP for {dest} with the wrong hop count"),
        Rule::RreqAltered => format!("altered a RREQ for {dest}"),
        Rule::RreqIdReused => "used a RREQ ID twice".to_owned(),
        Rule::SpentRreqForwarded => format!("forwarded a RREQ for {dest} that arrived with TTL 1"),
        Rule::RreqTtl => format!("sent a RREQ for {dest} with the wrong TTL"),
        Rule::RreqTooSoon => format!("asked for {dest} again too soon"),
        Rule::NeedlessRreq => format!("asked for {dest} although it had a valid route"),
        Rule::RreqRateLimit => "exceeded the rate limit for RREQs".to_owned(),
        Rule::RerrRateLimit => "exceeded the rate limit for RERRs".to_owned(),
        Rule::RerrRecipient => {
            format!("reported {dest} unreachable to a node that is no precursor")
        }
        Rule::RrepLifetime => format!("sent a RREP for {dest} with the wrong lifetime"),
        Rule::RrepTtl => format!("sent a RREP for {dest} with the wrong TTL"),
        Rule::MissingRrepAck => "did not acknowledge a RREP".to_owned(),
        Rule::HelloFields => "sent a hello with a wrong address or hop count".to_owned(),
        _ => format!("passed on a message for {dest} that it should have dropped"),
    }
}

/// The destination that a packet is about.
pub(super) fn subject(packet: &Packet) -> Option<Address> {
    match &packet.body {
        Body::Control(Message::Rreq(rreq)) => Some(rreq.dest),
        Body::Control(Message::Rrep(rrep)) => Some(rrep.dest),
        Body::Control(Message::Rerr(rerr)) => rerr.dests.first().map(|lost| lost.dest),
        Body::Data(_) => packet.destination,
        _ => None,
    }
}

fn divergence(
    rule: Rule,
    at: (crate::time::Time, FrameRef),
    node: Address,
    dest: Option<Address>,
) -> Finding {
    let deed = deed(rule, &dest.map_or(String::new(), |dest| dest.to_string()));
    finding(rule, at.0, at.1, node, dest, format!("{node} {deed}"))
}

/// A finding against a transmission.
pub(super) fn accuse(
    rule: Rule,
    node: Address,
    dest: Option<Address>,
    sent: &Sighting,
    expected: impl Into<String>,
) -> Finding {
    Finding {
        expected: Some(expected.into()),
        seen: Some(seen(&sent.packet, rule)),
        evidence: vec![evidence(sent, "the transmission at fault")],
        ..divergence(rule, (sent.time, sent.frame), node, dest)
    }
}

fn entry_note(entry: Option<Route>) -> String {
    entry.map_or("it has no entry".to_owned(), |route| format!("its entry is {}", state(route)))
}

/// A finding against a transmission that the model nearly made.
pub(super) fn accuse_of(
    miss: &Miss,
    node: Address,
    dest: Option<Address>,
    sent: &Sighting,
) -> Finding {
    let expected = match &miss.expected {
        Ok(output) => expected(output, miss.rule, Some(&sent.packet)),
        Err(ignored) => format!("nothing: {}", reason(*ignored)),
    };
    let mut finding = accuse(miss.rule, node, dest, sent, expected);
    let entry = miss.entry.filter(|&(about, _)| about != node);
    finding.before =
        entry.filter(|&(about, _)| Some(about) == dest).and_then(|(_, route)| route).map(state);
    let note = entry.map_or(format!("{node} receives this"), |(about, route)| {
        format!("for {about}, {}", entry_note(route))
    });
    finding.evidence.extend(miss.cause.as_ref().map(|cause| evidence(cause, note)));
    finding
}

/// A finding against silence. `frame` stands in where a timer was the cause.
pub(super) fn accuse_of_omitting(omission: &Omission, node: Address, frame: FrameRef) -> Finding {
    let (rule, dest) = match &omission.output {
        Output::Request { rreq, .. } => (Rule::RreqNotForwarded, Some(rreq.dest)),
        Output::Reply(reply) if reply.role == ReplyRole::Forwarded => {
            (Rule::RrepNotForwarded, Some(reply.rrep.dest))
        }
        Output::Reply(reply) => (Rule::MissingRrep, Some(reply.rrep.dest)),
        Output::Loss(loss) => (Rule::MissingRerr, Some(loss.dest)),
        Output::Ack { .. } => (Rule::MissingRrepAck, None),
        _ => (
            Rule::DataNotForwarded,
            omission.cause.as_ref().and_then(|cause| cause.packet.destination),
        ),
    };
    Finding {
        expected: Some(expected(&omission.output, rule, None)),
        seen: Some("nothing".to_owned()),
        evidence: omission
            .cause
            .iter()
            .map(|cause| evidence(cause, format!("{node} receives this, and must act on it")))
            .collect(),
        before: omission.entry.map(state),
        ..divergence(
            rule,
            (omission.time, omission.cause.as_ref().map_or(frame, |cause| cause.frame)),
            node,
            dest,
        )
    }
}
