//! Section 5, the formats of the messages, and the opening of section 6.

use super::prelude::*;
use super::s06_05_forwarding::must_handle;

const MESSAGES: &[On] = &[
    On::Malformed,
    On::Hello,
    On::Ask,
    On::Forward,
    On::OwnReply,
    On::TableReply,
    On::RelayedReply,
    On::OtherReply,
    On::Error,
    On::Ack,
];

pub(super) const ALL: &[Requirement] = &[
    must("message-format", "5", "A message has one of the four types and that type's length, and a RERR lists at least one destination.")
        .rules(&[Rule::MalformedMessage, Rule::OversizedRrepAck])
        .tested_by("any AODV message", &[judge(Form, MESSAGES, message_format)]),
    must("byte-order", "5", "Numbers are sent with their most significant byte first.")
        .rules(&[Rule::ByteOrder])
        .once_a_node()
        .tested_by("a node's own RREQ, RREP or hello", &[judge(Form, &[On::Hello, On::Ask, On::OwnReply], byte_order)]),
    must("reserved-bits", "5", "Reserved bits are sent as 0.")
        .rules(&[Rule::ReservedBits])
        .once_a_node()
        .tested_by("any AODV message", &[judge(Form, MESSAGES, reserved_bits)]),
    must("reserved-bits-ignored", "5", "Reserved bits make no difference to a receiver.")
        .symptoms(&[Rule::RreqNotForwarded, Rule::MissingRrep, Rule::RrepNotForwarded])
        .tested_by("a RREQ with a reserved bit set that a node must act on, in that node's own capture", &[judge(Entry, &[On::HeardRequest], reserved_bits_ignored)]),
    must("subnet-routes", "5.2", "With a prefix size, a route and its precursors are kept for the whole subnet. So a relay passes that size on.")
        .rules(&[Rule::RrepPrefixSize])
        .tested_by("a RREP with a prefix size, and its forwarding", &[judge(Cause, &[On::RelayedReply], subnet_routes)]),
    must("rrep-ack", "5.4", "A RREP with the A flag is acknowledged.")
        .rules(&[Rule::MissingRrepAck])
        .tested_by("a RREP with the A flag, in its receiver's own capture", &[judge(Entry, &[On::HeardReply], rrep_ack)]),
    must("udp-port", "6", "Messages go to UDP port 654.").hidden("A message to another port is not recognised as AODV."),
    must("udp-checksum", "6", "Messages are UDP datagrams, whose checksum is right or is 0 (RFC 768).")
        .rules(&[Rule::UdpChecksum])
        .once_a_node()
        .tested_by("any AODV message, in another capture than its sender's", &[judge(Form, MESSAGES, udp_checksum)]),
];

fn message_format(case: &Case) -> Option<Outcome> {
    Some(match case.act {
        Act::Malformed(cause) => case
            .breach(Rule::MalformedMessage, None, "a message in the format of RFC 3561")
            .seeing(*cause)
            .proven(),
        // No interpretation says how long its RREP-ACKs are, and some profiles' are padded.
        Act::Ack if case.frame.packet.flaws.extra_bytes && case.terms.is_rfc => {
            let breach = case.breach(Rule::OversizedRrepAck, None, "a RREP-ACK of 2 bytes");
            breach.seeing("further bytes after those").proven()
        }
        // A simulator's trace prints fields, not bytes.
        _ => Outcome::held_if(!case.run.is_trace()),
    })
}

/// A field that the node itself filled in, and that makes sense only with its bytes the other way round.
fn byte_order(case: &Case) -> Option<Outcome> {
    let is_small = |value: u32| (1..64).contains(&value.swap_bytes());
    let (field, value) = match case.act {
        Act::Ask(rreq) if is_small(rreq.id.0) && is_small(rreq.origin_sqn.0) => {
            ("a RREQ ID", rreq.id.0)
        }
        Act::Reply { rrep, .. } | Act::Hello(Hello { rrep, .. })
            if i64::from(rrep.lifetime_ms) > LONGEST_TIMER.millis()
                && (256..65_536).contains(&rrep.lifetime_ms.swap_bytes()) =>
        {
            ("a lifetime", rrep.lifetime_ms)
        }
        _ => return Some(Outcome::held_if(!case.run.is_trace())),
    };
    let expected = format!("{field} in network byte order, such as {}", value.swap_bytes());
    Some(
        case.breach(Rule::ByteOrder, None, expected).seeing(format!("{field} of {value}")).proven(),
    )
}

fn reserved_bits(case: &Case) -> Option<Outcome> {
    if !case.frame.packet.flaws.reserved_bits {
        return Some(Outcome::held_if(!case.run.is_trace()));
    }
    // A relay may pass on the bits of the very message that it received.
    let cause = match case.act {
        Act::Forward { cause: Upstream::Copy { copy, .. }, .. } => Some(&copy.frame),
        Act::Reply { role: Role::Relay { cause, .. }, .. } => Some(cause),
        Act::Forward { .. } | Act::Reply { role: Role::Missing | Role::Uncaused, .. } => {
            return None;
        }
        Act::Error(rerr) => {
            case.me.entries.get(&rerr.dests.first()?.dest).and_then(|it| it.last_error.as_ref())
        }
        _ => None,
    };
    let breach = || {
        case.breach(Rule::ReservedBits, None, "0 in each reserved bit").seeing("some of them set")
    };
    match cause {
        Some(cause) if cause.packet.flaws.reserved_bits => None,
        Some(_) if case.view != View::Own => Some(breach().by_offers()),
        _ => Some(breach().proven()),
    }
}

fn reserved_bits_ignored(case: &Case) -> Option<Outcome> {
    let Act::HeardRequest { rreq, reaction, .. } = case.act else { return None };
    let excuse = must_handle(case).filter(|_| case.frame.packet.flaws.reserved_bits)?;
    if reaction.forwarded.is_some() || reaction.answer.is_some() {
        return Some(Outcome::Held);
    }
    let breach = || {
        case.omission(
            Rule::RreqNotForwarded,
            Some(rreq.dest),
            "the RREQ answered or forwarded, whatever its reserved bits",
        )
    };
    Some(case.owed((excuse, MessageType::Rreq), breach))
}

fn subnet_routes(case: &Case) -> Option<Outcome> {
    let Act::Reply { rrep, role: Role::Relay { cause, is_exact: true, .. } } = case.act else {
        return None;
    };
    let size = reply_in(cause)?.prefix_size;
    if size == rrep.prefix_size {
        return Some(Outcome::held_if(size > 0));
    }
    let breach = case.breach(Rule::RrepPrefixSize, Some(rrep.dest), format!("prefix size {size}"));
    Some(
        breach
            .seeing(format!("prefix size {}", rrep.prefix_size))
            .after(cause, "the RREP that it passes on")
            .by_offers(),
    )
}

fn rrep_ack(case: &Case) -> Option<Outcome> {
    let Act::HeardReply { rrep, .. } = case.act else { return None };
    // A node that waits after its start need not send anything.
    let from =
        (rrep.ack_required && case.me.uptime.has_taken_part).then_some(case.frame.packet.source)?;
    let mut coming = case.me.messages_until(case.now + READ_AHEAD);
    if coming.any(|it| {
        it.packet.message() == Some(&Message::RrepAck)
            && it.packet.destination.is_none_or(|to| to == from)
    }) {
        return Some(Outcome::Held);
    }
    let excuse = case.may_lose(Addressee::One(from), true);
    Some(case.owed((excuse, MessageType::RrepAck), || {
        case.omission(Rule::MissingRrepAck, None, format!("RREP-ACK, to {from}"))
    }))
}

fn udp_checksum(case: &Case) -> Option<Outcome> {
    let (is_wrong, is_recorded) = case.checksum;
    if !is_wrong {
        return Some(Outcome::held_if(is_recorded && !case.run.is_trace()));
    }
    let breach = case.breach(Rule::UdpChecksum, None, "a UDP checksum that is right, or 0");
    Some(breach.seeing("one that does not fit the datagram").proven())
}

#[cfg(test)]
mod tests {
    use crate::evidence::testing::*;

    #[test]
    fn a_request_that_ends_early() {
        breaks("message-format", &[CHAIN, "+ 100 s>* rreq(0, 2, y, 0, unk, s, 3) bytes 20"]);
    }

    #[test]
    fn a_lifetime_with_its_bytes_the_wrong_way_round() {
        let script = "
            - d>b rrep(0, d, 1, s)
            + d>b rrep(0, d, 1, s) life 1880555520";
        breaks("byte-order", &[ASKED, script]);
    }

    #[test]
    fn a_reserved_bit() {
        breaks("reserved-bits", &[CHAIN, "+ 100 s>* rreq(0, 2, y, 0, unk, s, 3) ttl 1 reserved"]);
    }

    #[test]
    fn a_request_that_is_dropped_for_a_reserved_bit() {
        let script = "
              100 s>* rreq(0, 2, y, 0, unk, s, 3) ttl 2 reserved
            - a>* rreq(1, 2, y, 0, unk, s, 3)";
        breaks_when_provoked("reserved-bits-ignored", "reserved-bits", &[CHAIN, script, STILL_UP]);
    }

    #[test]
    fn a_relay_that_drops_the_prefix_size() {
        let script = "
              d>b rrep(0, d, 1, s) prefix 30
            - b>a>s rrep(1, d, 1, s) prefix 30
            + b>a>s rrep(1, d, 1, s)";
        breaks("subnet-routes", &[ASKED, script]);
    }

    #[test]
    fn an_acknowledgement_that_is_left_out() {
        let script = "
              d>b rrep(0, d, 1, s) A
            - b>d ack()
              b>a>s rrep(1, d, 1, s)";
        breaks("rrep-ack", &[ASKED, script]);
    }

    #[test]
    fn a_checksum_that_does_not_fit() {
        breaks("udp-checksum", &[CHAIN, "+ 100 s>* rreq(0, 2, y, 0, unk, s, 3) ttl 1 checksum 7"]);
    }
}
