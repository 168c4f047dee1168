//! Section 6.5, the handling and forwarding of RREQs.

use super::prelude::*;
use super::s06_01_numbers::SHOW_NUMBERS;
use crate::capture::packet::Substitute;
use crate::evidence::act::fixed_fields;
use crate::evidence::case::ShownNumber;
use crate::evidence::constants::LEAST_PATH_DISCOVERY;
use crate::model::RequestKey;

pub(super) const SHOW_ROUTES: &[On] =
    &[On::Ask, On::Error, On::Data, On::OwnReply, On::TableReply, On::RelayedReply];

pub(super) const ALL: &[Requirement] = &[
    must("duplicate-discarded", "6.5", "A RREQ that the node has sent or seen within PATH_DISCOVERY_TIME is discarded.")
        .rules(&[Rule::DuplicateForwarded, Rule::OwnRreqForwarded])
        .tested_by("a second copy of a RREQ, in its receiver's own capture", &[judge(Cause, &[On::Forward, On::OtherReply], handled_twice), judge(Entry, &[On::HeardRequest], duplicate_dropped)]),
    must("previous-hop-route", "6.5", "A RREQ or RREP makes a route to its sender, without a valid sequence number.")
        .symptoms(&[Rule::NeedlessRreq, Rule::ReplyWithoutFreshRoute])
        .tested_by("data for a neighbour that has only forwarded a message, in its sender's own capture", &[judge(Entry, SHOW_ROUTES, previous_hop_route)]),
    must("reverse-route", "6.5", "A RREQ makes the route back to its originator, with its sequence number, hop count and least lifetime.")
        .symptoms(&[Rule::RrepNextHop, Rule::DataNextHop, Rule::NeedlessRreq, Rule::RrepNotForwarded, Rule::RrepLifetime])
        .tested_by("a RREP or data on its way back to the originator of a RREQ, in its sender's own capture", &[judge(Entry, SHOW_ROUTES, reverse_route)]),
    must("rreq-forwarded", "6.5", "A new RREQ that the node does not answer is broadcast again.")
        .rules(&[Rule::RreqNotForwarded])
        .tested_by("a RREQ that a node must pass on, in that node's own capture", &[judge(Entry, &[On::HeardRequest], request_forwarded)]),
    must("rreq-broadcast", "6.5", "A RREQ goes to the broadcast address, and so does a hello (section 6.9).")
        .rules(&[Rule::NotBroadcast])
        .once_a_node()
        .tested_by("a RREQ or a hello", &[judge(Form, &[On::Ask, On::Forward, On::Hello], is_broadcast)]),
    must("rreq-ttl-lowered", "6.5", "A forwarder lowers the TTL of a RREQ by one.")
        .rules(&[Rule::RreqTtl])
        .tested_by("a RREQ and its forwarding", &[judge(Cause, &[On::Forward], ttl_lowered)]),
    must("rreq-ttl-spent", "6.5", "A RREQ that arrives with TTL 1 goes no further.")
        .rules(&[Rule::SpentRreqForwarded])
        .tested_by("a RREQ that arrives with TTL 1, in its receiver's own capture", &[judge(Cause, &[On::Forward], spent_forwarded), judge(Entry, &[On::HeardRequest], spent_dropped)]),
    must("rreq-unaltered", "6.5", "A forwarder changes nothing else in a RREQ.")
        .rules(&[Rule::RreqAltered])
        .tested_by("a RREQ and its forwarding", &[judge(Cause, &[On::Forward], unaltered)]),
    must("forwarder-keeps-sqn", "6.5", "A forwarder does not store the destination sequence number of a RREQ.")
        .symptoms(&[Rule::RreqDestSqn, Rule::RrepSqn])
        .tested_by("a message with a stored number, after a RREQ has asked for a higher one, in its sender's own capture", &[judge(Entry, SHOW_NUMBERS, asked_number_not_stored)]),
];

fn handled_twice(case: &Case) -> Option<Outcome> {
    let (first, dest, is_own): (&Frame, _, _) = match case.act {
        Act::Forward { rreq, cause: Upstream::Repeat(first) } => {
            (first, rreq.dest, case.is_mine(rreq.origin))
        }
        Act::Reply { rrep, role: Role::Repeat(first) } => (first, rrep.dest, false),
        _ => return None,
    };
    let late = Delay::anywhere(Hop::BROADCAST, case.run).bound + case.run.tolerance();
    let memory =
        case.terms.fixed().map_or(LEAST_PATH_DISCOVERY, |it| it.path_discovery_time - late);
    if case.run.rules.is_timed() && case.now - first.time >= memory {
        return None;
    }
    let (rule, note) = match is_own && case.terms.is_rfc {
        true => (Rule::OwnRreqForwarded, "it originates the request"),
        false => (Rule::DuplicateForwarded, "it handles the request for the first time"),
    };
    let breach = case
        .breach(rule, Some(dest), "nothing: it had handled this request before")
        .after(first, note);
    // A second answer may be that to a later request which the capture missed.
    Some(if let Act::Reply { .. } = case.act { breach.by_offers() } else { breach.proven() })
}

fn duplicate_dropped(case: &Case) -> Option<Outcome> {
    let Act::HeardRequest { rreq, is_new: false, reaction } = case.act else { return None };
    let flood = case.air.floods.get(RequestKey::of(rreq, &case.run.rules))?;
    let has_forwarded = flood.position_of(case.me.address).is_some() && case.frame.packet.ttl > 1;
    Some(Outcome::held_if(
        has_forwarded && reaction.forwarded.is_none() && reaction.answer.is_none(),
    ))
}

fn previous_hop_route(case: &Case) -> Option<Outcome> {
    case.stores_path(Source::Sender).or_else(|| case.keeps_lease(Reason::Offered(Source::Sender)))
}

fn reverse_route(case: &Case) -> Option<Outcome> {
    case.stores_path(Source::Request).or_else(|| case.keeps_lease(Reason::Offered(Source::Request)))
}

/// For a RREQ that the node has just heard: `Some` if it must answer or forward it, with the channel's excuse if it does not.
pub(super) fn must_handle(case: &Case) -> Option<Option<Excuse>> {
    let Act::HeardRequest { rreq, is_new: true, .. } = case.act else { return None };
    let (packet, me) = (&case.frame.packet, case.me);
    // After its start a node waits for DELETE_PERIOD, which has no upper bound. And it may have had this RREQ before the capture.
    let is_warm =
        me.is_from_start || me.captured_since.is_some_and(|it| case.now - it > READ_AHEAD);
    let can_go_on = packet.ttl > 1 || case.is_mine(rreq.dest);
    if !me.uptime.has_taken_part
        || !is_warm
        || !can_go_on
        || case.may_ignore(rreq, case.run.names.node_of(packet.source))
    {
        return None;
    }
    let reply_lost = || {
        let back = me.entries.get(&rreq.origin).into_iter().flat_map(|it| it.next_hops());
        back.chain([packet.source]).find_map(|to| case.may_lose(Addressee::One(to), true))
    };
    Some(
        case.may_lose(Addressee::Everyone, true)
            .or_else(|| reply_lost().filter(|_| may_answer(case, rreq))),
    )
}

/// Whether the node can have a route from which it may answer.
fn may_answer(case: &Case, rreq: &Rreq) -> bool {
    case.is_mine(rreq.dest)
        || !rreq.flags.destination_only
            && case.holding(rreq.dest).is_none_or(|it| {
                let is_too_old = !rreq.flags.unknown_sqn && it.ceiling().is_below(rreq.dest_sqn);
                !(it.was_never_offered() || it.loss().is_some() || is_too_old)
            })
}

fn request_forwarded(case: &Case) -> Option<Outcome> {
    let Act::HeardRequest { rreq, is_new: true, reaction } = case.act else { return None };
    if reaction.forwarded.is_some() {
        return Some(Outcome::Held);
    }
    let is_other_matter = reaction.answer.is_some()
        || case.is_mine(rreq.dest)
        || case.frame.packet.flaws.reserved_bits;
    let excuse = must_handle(case).filter(|_| !is_other_matter)?;
    Some(case.owed((excuse, MessageType::Rreq), || {
        let breach = case.omission(
            Rule::RreqNotForwarded,
            Some(rreq.dest),
            "the RREQ broadcast again, or a RREP",
        );
        breach.or_if(may_answer(case, rreq), "rrep-generated")
    }))
}

fn is_broadcast(case: &Case) -> Option<Outcome> {
    let way = match case.frame.packet.flaws.instead_of_broadcast {
        None => return Some(Outcome::held_if(case.frame.packet.addressee == Addressee::Everyone)),
        Some(Substitute::Multicast) => "it goes to a multicast group",
        Some(Substitute::UnicastToEach) => "it is unicast to one neighbour after another",
    };
    Some(
        case.breach(Rule::NotBroadcast, None, "a broadcast to 255.255.255.255")
            .seeing(way)
            .proven(),
    )
}

fn ttl_lowered(case: &Case) -> Option<Outcome> {
    let Act::Forward { rreq, cause: Upstream::Copy { copy, .. } } = case.act else { return None };
    let due = copy.ttl.checked_sub(1).filter(|&due| due > 0 && case.run.rules.is_timed())?;
    if case.frame.packet.ttl == due {
        return Some(Outcome::Held);
    }
    let breach =
        case.breach(Rule::RreqTtl, Some(rreq.dest), format!("the same RREQ with TTL {due}"));
    Some(breach.after(&copy.frame, "the RREQ that it forwards").unless(Unless::FaultElsewhere))
}

fn spent_forwarded(case: &Case) -> Option<Outcome> {
    let Act::Forward { rreq, cause: Upstream::Copy { copy, .. } } = case.act else { return None };
    (copy.ttl <= 1 && case.run.rules.is_timed() && !case.terms.allows(LastRequest::Forwarded)).then(
        || {
            let breach = case.breach(
                Rule::SpentRreqForwarded,
                Some(rreq.dest),
                "nothing: the RREQ arrived with TTL 1",
            );
            breach.after(&copy.frame, "the RREQ that it forwards").unless(Unless::FaultElsewhere)
        },
    )
}

fn spent_dropped(case: &Case) -> Option<Outcome> {
    let Act::HeardRequest { rreq, is_new: true, reaction } = case.act else { return None };
    let would_forward =
        !case.is_mine(rreq.dest) && reaction.answer.is_none() && case.me.uptime.has_taken_part;
    Some(Outcome::held_if(
        case.frame.packet.ttl == 1 && would_forward && reaction.forwarded.is_none(),
    ))
}

fn unaltered(case: &Case) -> Option<Outcome> {
    let Act::Forward { rreq, cause: Upstream::Copy { copy, .. } } = case.act else { return None };
    if fixed_fields(rreq) == fixed_fields(&copy.rreq) {
        return Some(Outcome::Held);
    }
    let breach = case.breach(Rule::RreqAltered, Some(rreq.dest), "the destination, the originator's sequence number and the J, R, G and D flags as it received them");
    Some(breach.after(&copy.frame, "the RREQ that it forwards").unless(Unless::FaultElsewhere))
}

fn asked_number_not_stored(case: &Case) -> Option<Outcome> {
    let judge = |&ShownNumber { holding, sqn, rule }: &ShownNumber| {
        let (asked, request) = holding.entry.asked.as_ref().filter(|it| it.1.time <= case.built)?;
        let ceiling = holding.ceiling();
        if sqn != *asked || !ceiling.raised().is_below(sqn) {
            return Some(Outcome::held_if(
                asked.is_newer_than(sqn)
                    && holding.floor().is_some_and(|it| it.fact.since < request.time),
            ));
        }
        // An answer with just the number that its own RREQ asks for may be an echo of that.
        let is_echo =
            matches!(case.act, Act::Reply { role: Role::Table(it), .. } if it.highest == sqn);
        let breach = case.breach(rule, Some(holding.dest), "the number that it had stored itself");
        (!is_echo).then(|| {
            breach
                .after(request, "only this RREQ, which asks for it, has had that number")
                .by_offers()
        })
    };
    Outcome::worst(case.shown_numbers().iter().map(judge))
}

#[cfg(test)]
mod tests {
    use crate::evidence::testing::*;

    #[test]
    fn a_duplicate_that_is_forwarded_again() {
        breaks("duplicate-discarded", &[ASKED, "+ a>* rreq(3, 1, d, 0, unk, s, 2)"]);
    }

    #[test]
    fn a_neighbour_whose_message_makes_no_route() {
        let script = "
            - 100 d>b pkt(1, b, d)
            + 100 d>* rreq(0, 1, b, 0, unk, d, 2) unheard b";
        breaks("previous-hop-route", &[CHAIN, script]);
    }

    #[test]
    fn a_way_back_that_a_later_request_does_not_change() {
        let script = "
              join s-a a-b s-c c-b
              0 s>a>b>* rreq(0, 1, y, 0, unk, s, 2) unheard c
              100 s>c>b>* rreq(0, 2, z, 0, unk, s, 3) unheard a
            - 200 b>c>s pkt(1, s, b)
            + 200 b>a>s pkt(1, s, b)";
        breaks("reverse-route", &[script]);
    }

    #[test]
    fn a_request_that_goes_no_further_than_a_relay() {
        let script = "
              100 s>a>* rreq(0, 2, y, 0, unk, s, 3) ttl 3
            - b>* rreq(2, 2, y, 0, unk, s, 3)";
        breaks("rreq-forwarded", &[CHAIN, script, STILL_UP]);
    }

    #[test]
    fn a_request_that_is_unicast_to_each_neighbour() {
        let script = "
              join s-a s-b
            - 0 s>* rreq(0, 1, d, 0, unk, s, 2) ttl 1
            + 0 s>a rreq(0, 1, d, 0, unk, s, 2) ttl 1
            + s>b rreq(0, 1, d, 0, unk, s, 2) ttl 1";
        breaks("rreq-broadcast", &[script]);
    }

    #[test]
    fn a_forwarder_that_does_not_lower_the_ttl() {
        let script = "
              join s-a a-b
              0 s>* rreq(0, 1, d, 0, unk, s, 2)
            - a>b>* rreq(1, 1, d, 0, unk, s, 2) ttl 34
            + a>b>* rreq(1, 1, d, 0, unk, s, 2) ttl 35";
        breaks("rreq-ttl-lowered", &[script]);
    }

    #[test]
    fn a_request_that_goes_on_although_its_ttl_is_spent() {
        let script = "
              100 s>* rreq(0, 2, y, 0, unk, s, 3) ttl 1
            + a>* rreq(1, 2, y, 0, unk, s, 3) ttl 1";
        breaks("rreq-ttl-spent", &[CHAIN, script]);
    }

    #[test]
    fn a_forwarder_that_clears_the_g_flag() {
        let script = "
              join s-a a-b
              0 s>* rreq(0, 1, d, 0, unk, s, 2) G
            - a>b>* rreq(1, 1, d, 0, unk, s, 2) G
            + a>b>* rreq(1, 1, d, 0, unk, s, 2)";
        breaks("rreq-unaltered", &[script]);
    }

    #[test]
    fn a_forwarder_that_stores_the_number_that_is_asked_for() {
        let script = "
              join x-a
              uncaptured x
              100 x>a>* rreq(0, 1, d, 7, kno, x, 2) ttl 2
              200 x>* rreq(0, 2, d, 0, unk, x, 3) ttl 1
            - a>x rrep(2, d, 1, x) life 5800
            + a>x rrep(2, d, 7, x) life 5800";
        breaks("forwarder-keeps-sqn", &[CHAIN, script]);
    }
}
