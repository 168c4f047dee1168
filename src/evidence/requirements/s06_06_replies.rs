//! Section 6.6, which node answers a RREQ.

use super::prelude::*;
use super::s06_05_forwarding::must_handle;
use crate::evidence::act::Asked;

pub(super) const ALL: &[Requirement] = &[
    must(
        "rrep-generated",
        "6.6",
        "The destination answers a RREQ, and so does a node with a route that is fresh enough.",
    )
    .rules(&[Rule::MissingRrep])
    .tested_by(
        "a RREQ that a node must answer, in that node's own capture",
        &[judge(Entry, &[On::HeardRequest], reply_generated)],
    ),
    must(
        "rrep-only-fresh",
        "6.6",
        "No node answers unless it is the destination or has a route that is fresh enough.",
    )
    .rules(&[Rule::ReplyWithoutFreshRoute, Rule::UnsolicitedRrep])
    .tested_by(
        "a RREQ for a destination that a relay knows, and its answer",
        &[
            judge(Cause, &[On::TableReply], fresh_enough),
            judge(Entry, &[On::TableReply, On::OtherReply, On::OwnReply], has_route),
            judge(Entry, &[On::HeardRequest], stale_route_unused),
        ],
    ),
    must("destination-only", "6.6", "Only the destination answers a RREQ with the D flag.")
        .rules(&[Rule::ReplyDespiteDFlag])
        .tested_by(
            "a RREQ with the D flag at a relay that has a route, in that relay's own capture",
            &[
                judge(Cause, &[On::TableReply], answered_despite_flag),
                judge(Entry, &[On::HeardRequest], flag_heeded),
            ],
        ),
];

/// The entry from which the node must answer the RREQ that it has just heard, were it not for the D flag.
fn fresh_route<'a>(case: &Case<'a>) -> Option<Holding<'a>> {
    let Act::HeardRequest { rreq, .. } = case.act else { return None };
    let holding = case.holding(rreq.dest)?;
    let (path, floor) = (holding.entry.path.as_ref()?, holding.floor()?);
    // Many implementations do not answer the neighbour that the route leads through.
    let is_through_asker =
        holding.entry.next_hops().any(|hop| hop == case.frame.packet.source || hop == rreq.origin);
    let is_fresh = path.sqn == Some(floor.sqn)
        && !rreq.dest_sqn.is_newer_than(floor.sqn)
        && holding.entry.is_number_known;
    (is_fresh
        && !is_through_asker
        && holding.entry.rivals.is_empty()
        && holding.lease(Threat::None).is_some())
    .then_some(holding)
}

fn reply_generated(case: &Case) -> Option<Outcome> {
    let Act::HeardRequest { rreq, is_new: true, reaction } = case.act else { return None };
    if reaction.answer.is_some() && reaction.forwarded.is_none() {
        return Some(Outcome::Held);
    }
    let excuse = must_handle(case).filter(|_| !case.frame.packet.flaws.reserved_bits)?;
    let omission =
        || case.omission(Rule::MissingRrep, Some(rreq.dest), format!("a RREP for {}", rreq.dest));
    if case.is_mine(rreq.dest) {
        // Under resolution 4b a RREQ may leave the reverse route invalid, and then the RREP has no way back.
        let (origin, offer) = case.offer()?;
        let has_way_back = case.holding(origin).is_some_and(|it| {
            it.must_take(&offer) == Some(true) || it.lease(Threat::None).is_some()
        });
        return (has_way_back && reaction.answer.is_none())
            .then(|| case.owed((excuse, MessageType::Rrep), omission));
    }
    let forwarded = reaction.forwarded.as_ref().filter(|_| !rreq.flags.destination_only)?;
    let holding = fresh_route(case)?;
    let (path, lease) = (holding.entry.path.as_ref()?, holding.lease(Threat::None)?.0);
    let breach =
        omission().seeing("the RREQ forwarded").after(forwarded, "it forwards the RREQ instead");
    let breach = breach
        .given(&lease.fact, &format!("has a valid route to {} that is fresh enough", rreq.dest));
    let is_shown = path.is_confirmed
        && (lease.fact.reason == Reason::Shown || lease.fact.is_offer(Source::Reply));
    (lease.until > forwarded.time).then(|| breach.or_if(!is_shown, "sqn-kept").by_offers())
}

/// How sure a breach is that rests on the RREP being an answer to these requests, and not one that the node passes on.
fn as_answer(case: &Case, asked: &Asked) -> Unless {
    // Unless the destination has heard the request, no reply can have come for the node to forward.
    let flood = case.air.floods.get(asked.key);
    let is_first_ring = flood.is_some_and(|it| it.copies.len() == 1 && it.copies[0].ttl == 1);
    let settings = &case.run.rules.settings;
    let has_new_ttl =
        case.run.rules.allows(ReplyTtl::Fixed) && case.frame.packet.ttl == settings.first_reply_ttl;
    if asked.is_certain && (is_first_ring || has_new_ttl) {
        Unless::FaultElsewhere
    } else {
        Unless::MissingFrame
    }
}

fn fresh_enough(case: &Case) -> Option<Outcome> {
    let Act::Reply { rrep, role: Role::Table(asked) } = case.act else { return None };
    let lowest = asked
        .lowest
        .filter(|&it| it != Sqn::ZERO && !case.terms.allows(DataKeepsAlive::AtSweep))?;
    if !case.terms.is_newer(lowest, rrep.dest_sqn) {
        return Some(Outcome::Held);
    }
    let breach = case.breach(
        Rule::ReplyWithoutFreshRoute,
        Some(rrep.dest),
        format!("no RREP with a sequence number below {lowest}"),
    );
    Some(breach.after(&asked.copy.frame, "the RREQ that it answers").unless(as_answer(case, asked)))
}

fn has_route(case: &Case) -> Option<Outcome> {
    let Act::Reply { rrep, role } = case.act else { return None };
    let dest = rrep.dest;
    let asked = match role {
        Role::Table(asked) => asked,
        // A queue may have held the RREP for longer than its cause is kept, and a node may announce itself to a neighbour.
        Role::Uncaused
            if case.view == View::Own
                && case.me.is_from_start
                && !case.run.has_queues()
                && !case.is_mine(dest) =>
        {
            return Some(
                case.breach(
                    Rule::UnsolicitedRrep,
                    Some(dest),
                    "nothing: no RREQ or RREP that it received calls for it",
                )
                .by_offers(),
            );
        }
        _ => return None,
    };
    let holding = case.holding(dest)?;
    let breach = |why: &str| {
        case.breach(Rule::ReplyWithoutFreshRoute, Some(dest), format!("no RREP: {why}"))
            .after(&asked.copy.frame, "the RREQ that it answers")
    };
    if holding.was_never_offered() {
        return Some(breach("no message has offered it a route").by_offers());
    } else if let Some(loss) =
        holding.loss().filter(|it| it.frame.packet.is_error() && case.view == View::Own)
    {
        return Some(
            breach("its route has been lost")
                .given(loss, "has no valid route")
                .or("route-invalidated")
                .by_offers(),
        );
    }
    // Any message of a neighbour can revive the entry for it, with whatever number that has by then.
    let is_direct = rrep.hops == case.terms.first_hop().saturating_add(1);
    let gives_it = |offer: &Offer| {
        offer.sqn == Some(rrep.dest_sqn) && offer.source != Source::Error
            || offer.source == Source::Repair
    };
    let floor = holding.floor().filter(|it| {
        case.view == View::Monitor
            && case.terms.keeps_numbers
            && !is_direct
            && !it.sqn.is_newer_than(rrep.dest_sqn)
    })?;
    (!holding.may_rest_on(gives_it)).then(|| {
        let breach = breach(&format!(
            "nothing since has offered it a route with sequence number {}",
            rrep.dest_sqn
        ));
        breach.given(&floor.fact, &format!("holds sqn {} for {dest}", floor.sqn)).by_offers()
    })
}

fn stale_route_unused(case: &Case) -> Option<Outcome> {
    let Act::HeardRequest { rreq, is_new: true, reaction } = case.act else { return None };
    let holding = case
        .holding(rreq.dest)
        .filter(|_| reaction.forwarded.is_some() && !rreq.flags.destination_only)?;
    let is_too_old = || {
        !rreq.flags.unknown_sqn
            && holding.ceiling().is_below(rreq.dest_sqn)
            && holding.lease(Threat::None).is_some()
    };
    Some(Outcome::held_if(
        holding.entry.path.is_some() && (holding.loss().is_some() || is_too_old()),
    ))
}

fn answered_despite_flag(case: &Case) -> Option<Outcome> {
    let Act::Reply { rrep, role: Role::Table(asked) } = case.act else { return None };
    asked.are_all_for_destination_only.then(|| {
        let breach = case.breach(
            Rule::ReplyDespiteDFlag,
            Some(rrep.dest),
            "no RREP: only the destination may answer",
        );
        breach.after(&asked.copy.frame, "the RREQ that it answers").unless(as_answer(case, asked))
    })
}

fn flag_heeded(case: &Case) -> Option<Outcome> {
    let Act::HeardRequest { rreq, is_new: true, reaction } = case.act else { return None };
    Some(Outcome::held_if(
        rreq.flags.destination_only && reaction.forwarded.is_some() && fresh_route(case).is_some(),
    ))
}

#[cfg(test)]
mod tests {
    use crate::evidence::testing::*;

    #[test]
    fn a_destination_that_does_not_answer() {
        let script = "
              100 s>* rreq(0, 2, a, 0, unk, s, 3)
            - a>s rrep(0, a, 1, s)";
        breaks("rrep-generated", &[CHAIN, script, STILL_UP]);
    }

    #[test]
    fn a_reply_from_a_route_that_is_too_old() {
        let script = "
              join x-a
              uncaptured x
              100 x>* rreq(0, 1, d, 5, kno, x, 2) ttl 2
            - a>* rreq(1, 1, d, 5, kno, x, 2)
            + a>x rrep(2, d, 1, x) life 5900";
        breaks("rrep-only-fresh", &[CHAIN, script]);
    }

    #[test]
    fn a_relay_that_answers_despite_the_d_flag() {
        let script = "
              join x-a
              100 x>* rreq(0, 1, d, 0, unk, x, 2) D ttl 2
            - a>* rreq(1, 1, d, 1, unk, x, 2) D
            + a>x rrep(2, d, 1, x) life 5900";
        breaks("destination-only", &[CHAIN, script]);
    }
}
