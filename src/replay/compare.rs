//! Holds one output of the model against one transmission.

use super::guess::SOMEONE;
use super::names::Names;
use crate::address::Address;
use crate::interpretation::Interpretation;
use crate::interpretation::choices::AnsweredRequest;
use crate::model::{Output, Reply, ReplyRole, RequestKey};
use crate::rules::Rule;
use crate::trace::{Addressee, Body, Packet};
use crate::wire::{Message, Rrep, Rreq, RreqFlags};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fit {
    /// It is about something else.
    Unrelated,
    Same,
    /// It differs in this many fields, the gravest of which breaks the rule.
    Differs(Rule, usize),
}

/// Which of an output's fields rest on something that is not known.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Guessed {
    pub entries: bool,
    pub own_number: bool,
}

fn fit<const N: usize>(fields: [(bool, Rule); N]) -> Fit {
    let mut broken = fields.iter().filter(|(agrees, _)| !agrees);
    broken.next().map_or(Fit::Same, |&(_, rule)| Fit::Differs(rule, 1 + broken.count()))
}

/// Whether the packet goes to this neighbour, as far as the capture tells.
pub(super) fn goes_to(packet: &Packet, neighbour: Address, names: &Names) -> bool {
    let is_control = matches!(packet.body, Body::Control(_));
    neighbour == SOMEONE
        || (is_control && packet.destination == Some(neighbour))
        || match packet.addressee {
            Addressee::One(addressee) => names.same_node(addressee, neighbour),
            Addressee::Unknown => !is_control,
            Addressee::Everyone => false,
        }
}

/// RERRs are compared a destination at a time, by `Sends`.
pub(super) fn compare(
    output: &Output,
    packet: &Packet,
    guessed: Guessed,
    rules: &Interpretation,
    names: &Names,
) -> Fit {
    match (output, &packet.body) {
        (Output::Request { rreq, ttl }, Body::Control(Message::Rreq(sent))) => {
            let is_own = names.same_node(sent.origin, packet.source);
            let is_same_request = match is_own {
                true => rreq.dest == sent.dest && names.same_node(rreq.origin, sent.origin),
                false => RequestKey::of(rreq, rules) == RequestKey::of(sent, rules),
            };
            let ttl_agrees = ttl.is_none_or(|ttl| ttl == packet.ttl) || (is_own && guessed.entries);
            if is_same_request {
                compare_request(rreq, sent, is_own, ttl_agrees, guessed, rules)
            } else {
                Fit::Unrelated
            }
        }
        (Output::Reply(reply), Body::Control(Message::Rrep(sent)))
            if (reply.rrep.dest, reply.rrep.origin) == (sent.dest, sent.origin) =>
        {
            compare_reply(reply, sent, packet, guessed, rules, names)
        }
        (Output::Hello(hello), Body::Control(Message::Hello(sent))) => {
            fit([(guessed.own_number || hello.rrep.dest_sqn == sent.rrep.dest_sqn, Rule::OwnSqn)])
        }
        (Output::Ack { to, .. }, Body::Control(Message::RrepAck))
            if goes_to(packet, *to, names) =>
        {
            Fit::Same
        }
        (Output::Data { next_hop }, Body::Data(_)) => {
            fit([(guessed.entries || goes_to(packet, *next_hop, names), Rule::DataNextHop)])
        }
        _ => Fit::Unrelated,
    }
}

fn compare_request(
    expected: &Rreq,
    sent: &Rreq,
    is_own: bool,
    ttl_agrees: bool,
    guessed: Guessed,
    rules: &Interpretation,
) -> Fit {
    let marks_handled = rules.get::<AnsweredRequest>() == AnsweredRequest::Forwarded;
    let copied = |flags: RreqFlags| {
        (flags.gratuitous, flags.destination_only, flags.handled && marks_handled)
    };
    let asks_same =
        (expected.dest_sqn, expected.flags.unknown_sqn) == (sent.dest_sqn, sent.flags.unknown_sqn);
    fit([
        (
            expected.origin_sqn == sent.origin_sqn || (is_own && guessed.own_number),
            if is_own { Rule::OwnSqn } else { Rule::RreqAltered },
        ),
        (
            expected.dest == sent.dest && copied(expected.flags) == copied(sent.flags),
            Rule::RreqAltered,
        ),
        (asks_same || guessed.entries, Rule::RreqDestSqn),
        (expected.hops == sent.hops, Rule::RreqHopCount),
        (ttl_agrees, Rule::RreqTtl),
    ])
}

fn compare_reply(
    expected: &Reply,
    sent: &Rrep,
    packet: &Packet,
    guessed: Guessed,
    rules: &Interpretation,
    names: &Names,
) -> Fit {
    let is_destination = expected.role == ReplyRole::Destination;
    let from_table =
        guessed.entries && matches!(expected.role, ReplyRole::Intermediate | ReplyRole::Gratuitous);
    let lifetimes = expected.rrep.lifetime_ms..=expected.longest_lifetime_ms;
    let ttl_agrees = expected.ttl.is_none_or(|ttl| ttl == packet.ttl)
        || (guessed.entries && expected.role != ReplyRole::Forwarded);
    fit([
        (
            expected.rrep.dest_sqn == sent.dest_sqn
                || from_table
                || (is_destination && guessed.own_number),
            if is_destination { Rule::DestinationSqn } else { Rule::RrepSqn },
        ),
        (expected.rrep.hops == sent.hops || from_table, Rule::RrepHopCount),
        (
            guessed.entries || expected.to.is_none_or(|to| goes_to(packet, to, names)),
            Rule::RrepNextHop,
        ),
        (
            lifetimes.contains(&sent.lifetime_ms) || from_table || !rules.is_timed(),
            Rule::RrepLifetime,
        ),
        (ttl_agrees, Rule::RrepTtl),
    ])
}
