//! Holds one output of the model against one transmission.

use crate::address::Address;
use crate::channel::Run;
use crate::interpretation::choices::AnsweredRequest;
use crate::model::{Output, Reply, ReplyRole, RequestKey, SOMEONE};
use crate::rules::Rule;
use crate::trace::{Addressee, Body, Packet};
use crate::wire::{Message, Rrep, Rreq, RreqFlags};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fit {
    /// It is about something else.
    Unrelated,
    Same,
    /// It differs in this many fields, the gravest of which breaks the rule.
    Differs(Rule, usize),
}

/// Which of an output's fields rest on something that is not known.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Unsure {
    pub entries: bool,
    pub own_number: bool,
}

fn fit<const N: usize>(fields: [(bool, Rule); N]) -> Fit {
    let mut broken = fields.iter().filter(|(agrees, _)| !agrees);
    broken.next().map_or(Fit::Same, |&(_, rule)| Fit::Differs(rule, 1 + broken.count()))
}

/// Whether the packet goes to this neighbour, as far as the capture tells.
pub(crate) fn goes_to(packet: &Packet, neighbour: Address, run: &Run) -> bool {
    let is_control = matches!(packet.body, Body::Control(_));
    neighbour == SOMEONE
        || (is_control && packet.destination == Some(neighbour))
        || match packet.addressee {
            Addressee::One(addressee) => run.names.same_node(addressee, neighbour),
            Addressee::Unknown => !is_control,
            Addressee::Everyone => false,
        }
}

/// RERRs are compared a destination at a time, in `matching.rs`.
pub(crate) fn compare(output: &Output, packet: &Packet, unsure: Unsure, run: &Run) -> Fit {
    match (output, &packet.body) {
        (Output::Request { rreq, ttl }, Body::Control(Message::Rreq(sent))) => {
            let is_own = run.names.same_node(sent.origin, packet.source);
            let is_same_request = match is_own {
                true => rreq.dest == sent.dest && run.names.same_node(rreq.origin, sent.origin),
                false => {
                    let is_keyed_alike =
                        RequestKey::of(rreq, &run.rules) == RequestKey::of(sent, &run.rules);
                    // Each RREQ has a new sequence number, so that names it even if its ID is altered.
                    is_keyed_alike
                        || (rreq.origin, rreq.origin_sqn, rreq.dest)
                            == (sent.origin, sent.origin_sqn, sent.dest)
                }
            };
            let ttl_agrees = ttl.is_none_or(|ttl| ttl == packet.ttl) || (is_own && unsure.entries);
            let fit = || compare_request(rreq, sent, is_own, ttl_agrees, unsure, run);
            if is_same_request { fit() } else { Fit::Unrelated }
        }
        (Output::Reply(reply), Body::Control(Message::Rrep(sent)))
            if (reply.rrep.dest, reply.rrep.origin) == (sent.dest, sent.origin) =>
        {
            compare_reply(reply, sent, packet, unsure, run)
        }
        (Output::Hello(hello), Body::Control(Message::Hello(sent))) => {
            fit([(unsure.own_number || hello.rrep.dest_sqn == sent.rrep.dest_sqn, Rule::OwnSqn)])
        }
        (Output::Ack { to, .. }, Body::Control(Message::RrepAck)) if goes_to(packet, *to, run) => {
            Fit::Same
        }
        (Output::Data { next_hop }, Body::Data(_)) => {
            fit([(unsure.entries || goes_to(packet, *next_hop, run), Rule::DataNextHop)])
        }
        _ => Fit::Unrelated,
    }
}

fn compare_request(
    expected: &Rreq,
    sent: &Rreq,
    is_own: bool,
    ttl_agrees: bool,
    unsure: Unsure,
    run: &Run,
) -> Fit {
    let marks_handled = run.rules.get::<AnsweredRequest>() == AnsweredRequest::Forwarded;
    let copied = |flags: RreqFlags| {
        (flags.gratuitous, flags.destination_only, flags.handled && marks_handled)
    };
    let keeps_id =
        is_own || RequestKey::of(expected, &run.rules) == RequestKey::of(sent, &run.rules);
    let asks_same =
        (expected.dest_sqn, expected.flags.unknown_sqn) == (sent.dest_sqn, sent.flags.unknown_sqn);
    let has_number = expected.origin_sqn == sent.origin_sqn || (is_own && unsure.own_number);
    let is_copied = expected.dest == sent.dest && copied(expected.flags) == copied(sent.flags);
    fit([
        (has_number, if is_own { Rule::OwnSqn } else { Rule::RreqAltered }),
        (is_copied && keeps_id, Rule::RreqAltered),
        (asks_same || unsure.entries, Rule::RreqDestSqn),
        (expected.hops == sent.hops, Rule::RreqHopCount),
        (ttl_agrees, Rule::RreqTtl),
    ])
}

fn compare_reply(expected: &Reply, sent: &Rrep, packet: &Packet, unsure: Unsure, run: &Run) -> Fit {
    let is_destination = expected.role == ReplyRole::Destination;
    // What is left of a route depends on when the host got round to storing it, and to replying.
    let is_remainder = matches!(expected.role, ReplyRole::Intermediate | ReplyRole::Gratuitous);
    let from_table = unsure.entries && is_remainder;
    let slack =
        if is_remainder { (run.host.longest + run.sight.timer_error).millis() as u32 } else { 0 };
    let lifetimes = expected.rrep.lifetime_ms.saturating_sub(slack)
        ..=expected.longest_lifetime_ms.saturating_add(slack);
    let ttl_agrees = expected.ttl.is_none_or(|ttl| ttl == packet.ttl)
        || (unsure.entries && expected.role != ReplyRole::Forwarded);
    let has_number =
        expected.rrep.dest_sqn == sent.dest_sqn || (is_destination && unsure.own_number);
    let has_lifetime = lifetimes.contains(&sent.lifetime_ms) || !run.rules.is_timed();
    let goes_back = expected.to.is_none_or(|to| goes_to(packet, to, run));
    fit([
        (
            has_number || from_table,
            if is_destination { Rule::DestinationSqn } else { Rule::RrepSqn },
        ),
        (expected.rrep.hops == sent.hops || from_table, Rule::RrepHopCount),
        (goes_back || unsure.entries, Rule::RrepNextHop),
        (has_lifetime || from_table, Rule::RrepLifetime),
        (
            expected.role != ReplyRole::Forwarded || expected.rrep.prefix_size == sent.prefix_size,
            Rule::RrepPrefixSize,
        ),
        (ttl_agrees, Rule::RrepTtl),
    ])
}
