//! Section 6.3, when a node originates a RREQ, and its fields.

use super::prelude::*;
use crate::evidence::constants::LEAST_PATH_DISCOVERY;
use crate::model::restart;

/// A node that has restarted has used no more IDs than this by the time that one of its RREQs is seen.
const IDS_AFTER_RESTART: u32 = 16;

pub(super) const ALL: &[Requirement] = &[
    must("rreq-only-without-route", "6.3", "A node sends a RREQ only for a destination to which it has no valid route.")
        .rules(&[Rule::NeedlessRreq])
        .tested_by("a discovery that a RREQ or hello of its destination ends, in its originator's own capture", &[judge(Entry, &[On::Ask], needless_request), judge(Entry, &[On::Data], uses_route)]),
    must("rreq-dest-sqn", "6.3", "A RREQ asks for the last known sequence number, or has the U flag. A forwarder raises it to its own.")
        .rules(&[Rule::RreqDestSqn])
        .tested_by("a RREQ for a destination whose sequence number its sender knows", &[judge(Entry, &[On::Ask], asked_number), judge(Cause, &[On::Forward], number_not_lowered), judge(Entry, &[On::Forward], number_raised)]),
    must("rreq-id", "6.3", "Each RREQ of a node, retries included, has the next ID.")
        .rules(&[Rule::RreqIdReused, Rule::RreqIdStep])
        .tested_by("two RREQs of one originator", &[judge(Form, &[On::Ask], request_id)]),
    must("rreq-hop-count", "6.3", "The hop count of a RREQ starts at 0, and each forwarder adds one.")
        .rules(&[Rule::RreqHopCount])
        .tested_by("a node that looks for a route", &[judge(Form, &[On::Ask], first_hop_count), judge(Cause, &[On::Forward], forwarded_hop_count)]),
];

/// The first RREQ of a discovery shows that the node has no valid route, and so counts against the rule that should have given it one.
fn needless_request(case: &Case) -> Option<Outcome> {
    let Act::Ask(rreq) = case.act else { return None };
    let loss = case.early_losses().pop().filter(|it| it.threat == Threat::None)?;
    let last = case.retried(rreq).and_then(|(_, last)| request_in(last));
    let is_stored = |last: &Rreq| {
        let offered = loss.holding.entry.path.as_ref().and_then(|it| it.sqn);
        offered == Some(rreq.dest_sqn) && last.dest_sqn != rreq.dest_sqn
    };
    let other = match loss.lease.fact.reason {
        Reason::Shown => "rrep-lifetime",
        _ if last.is_none() => return None,
        Reason::Offered(Source::Hello) => "hello-makes-route",
        Reason::Offered(Source::Request) => "reverse-route",
        Reason::Offered(Source::Sender) => "previous-hop-route",
        _ => "rrep-forwarded",
    };
    Some(case.breach_by_loss(&loss).or_if(!last.is_some_and(is_stored), other).by_offers())
}

fn uses_route(case: &Case) -> Option<Outcome> {
    let &Act::Data { dest, is_own: true } = case.act else { return None };
    // The route has come while the node was looking for it, and it sends the data instead of asking again.
    Some(Outcome::held_if(
        case.view == View::Own && case.me.searches.contains_key(&dest)
            || case
                .me
                .entries
                .get(&dest)
                .is_some_and(|it| case.view == View::Own && it.last_use.is_none()),
    ))
}

fn asked_number(case: &Case) -> Option<Outcome> {
    let Act::Ask(rreq) = case.act else { return None };
    let (dest, holding) = (rreq.dest, case.holding(rreq.dest)?);
    let has_none = rreq.flags.unknown_sqn || rreq.dest_sqn == Sqn::ZERO;
    if matches!(holding.entry.ceiling, Ceiling::NoEntry | Ceiling::NoNumber)
        && case.view == View::Own
        && !case.run.is_trace()
    {
        let breach = || {
            case.breach(
                Rule::RreqDestSqn,
                Some(dest),
                format!("the U flag, since no message has told it a sequence number of {dest}"),
            )
        };
        return Some(if rreq.flags.unknown_sqn { Outcome::Untested } else { breach().by_offers() });
    }
    let floor = holding.floor()?;
    let breach = |expected: String| {
        case.breach(Rule::RreqDestSqn, Some(dest), expected)
            .given(&floor.fact, &format!("holds sqn {} for {dest}", floor.sqn))
    };
    // Under some schedules a retry asks for what the first try did.
    if case.retried(rreq).is_some() {
        return None;
    }
    if rreq.dest_sqn == Sqn::ZERO && holding.floor_above(Sqn::ZERO).is_some() {
        let other =
            if holding.lease(Threat::None).is_some() { "sqn-kept" } else { "invalid-entry-kept" };
        return Some(
            breach(format!("a RREQ for sequence number {} or higher", floor.sqn))
                .or(other)
                .by_offers(),
        );
    }
    if rreq.dest_sqn == floor.sqn
        && case.view == View::Monitor
        && is_raised_by_any_loss(case, &holding)
    {
        return Some(
            breach(format!(
                "a RREQ for a sequence number above {}, since the route was lost",
                floor.sqn
            ))
            .by_offers(),
        );
    }
    Some(Outcome::held_if(!has_none && !floor.sqn.is_newer_than(rreq.dest_sqn)))
}

/// Whether the interpretation has the number go up however the route is lost, and no RERR has brought the old one back.
pub(super) fn is_raised_at_break(case: &Case, holding: &Holding) -> bool {
    let (terms, Some(floor)) = (case.terms, holding.entry.floor.as_ref()) else { return false };
    let is_listed = |offer: &Offer| match offer.source {
        Source::Error => offer.sqn == Some(floor.sqn),
        source => source == Source::Repair,
    };
    !(terms.allows(BreakIncrements::IfKnown) || terms.allows(BreakIncrements::Never))
        && floor.fact.reason != Reason::Shown
        && holding.floor_above(floor.sqn.plus(-1)).is_some()
        && !case.may_have_restarted(floor.fact.since)
        && holding.offers_since(floor.fact.since).is_some_and(|mut all| !all.any(is_listed))
}

fn is_raised_by_any_loss(case: &Case, holding: &Holding) -> bool {
    let (terms, Some(floor)) = (case.terms, holding.entry.floor.as_ref()) else { return false };
    // A route that replaced a one-hop route may be of no use. A former neighbour is seldom further off than two hops.
    let hops = Offer::of_route(&floor.fact.frame.packet, case.now, 1).map_or(0, |it| it.1.hops);
    !(terms.allows(ExpiryNumber::Kept) || terms.allows(LocalRepair::InPlace))
        && (hops >= 3 || !terms.allows(OneHopLoss::BreaksLink))
        && is_raised_at_break(case, holding)
}

fn number_not_lowered(case: &Case) -> Option<Outcome> {
    let Act::Forward { rreq, cause: Upstream::Copy { copy, .. } } = case.act else { return None };
    let asked =
        Some(copy.rreq).filter(|it| !it.flags.unknown_sqn && it.dest_sqn != Sqn::ZERO)?.dest_sqn;
    if !case.terms.is_newer(asked, rreq.dest_sqn) {
        return None;
    }
    let breach = case.breach(
        Rule::RreqDestSqn,
        Some(rreq.dest),
        format!("a RREQ for sequence number {asked} or higher"),
    );
    Some(breach.after(&copy.frame, "the RREQ that it forwards").unless(Unless::FaultElsewhere))
}

fn number_raised(case: &Case) -> Option<Outcome> {
    let Act::Forward { rreq, cause: Upstream::Copy { copy, is_exact: true, .. } } = case.act else {
        return None;
    };
    if rreq.dest_sqn != copy.rreq.dest_sqn {
        return Some(Outcome::held_if(
            case.view == View::Own && rreq.dest_sqn.is_newer_than(copy.rreq.dest_sqn),
        ));
    }
    // With the U flag, the field can be read to have no value that could be raised.
    let may_stay = rreq.flags.handled || case.terms.is_rfc && copy.rreq.flags.unknown_sqn;
    // A node that has lost its number has nothing to raise the field to.
    let holding =
        case.holding(rreq.dest).filter(|it| !may_stay && it.floor_above(Sqn::ZERO).is_some())?;
    let floor = holding.floor_above(rreq.dest_sqn)?;
    let breach = case.breach(
        Rule::RreqDestSqn,
        Some(rreq.dest),
        format!("a RREQ for sequence number {} or higher", floor.sqn),
    );
    let breach = breach.given(&floor.fact, &format!("holds sqn {} for {}", floor.sqn, rreq.dest));
    Some(breach.or_if(!floor.is_confirmed, "sqn-kept").by_offers())
}

fn request_id(case: &Case) -> Option<Outcome> {
    let (Act::Ask(rreq), rules) = (case.act, &case.terms.rules) else { return None };
    let earlier =
        case.me.last_request.as_ref().filter(|_| case.terms.allows(RequestIdentity::Id))?;
    let last = request_in(earlier).filter(|_| case.progress.is_some_and(|it| !it.is_restart))?;
    // Each RREQ adds one to the ID, and at least one to the sequence number.
    let (ids, numbers) = (
        rreq.id.0.wrapping_sub(last.id.0).cast_signed(),
        rreq.origin_sqn.ahead_of(last.origin_sqn),
    );
    let memory = case.terms.fixed().map_or(LEAST_PATH_DISCOVERY, |it| it.path_discovery_time);
    // Without a restart in between, an ID must not come again however long ago it was used.
    let is_remembered = !rules.is_timed()
        || case.now - earlier.time < memory
        || case.terms.is_rfc && !case.may_have_restarted(earlier.time) && numbers > 0;
    let may_have_restarted =
        numbers == 0 && restart::looks_new(case.frame.packet.message()?, rreq.origin_sqn, rules);
    let is_anew = restart::is_possible(rules)
        && rreq.id.0 <= u32::from(rules.settings.first_rreq_id) + IDS_AFTER_RESTART;
    let breach = match ids {
        0 if is_remembered && !may_have_restarted => case.breach(
            Rule::RreqIdReused,
            Some(rreq.dest),
            format!("another id than {}", last.id.0),
        ),
        _ if numbers > 0 && (ids > numbers || ids < 0 && !is_anew) => {
            let breach = case.breach(
                Rule::RreqIdStep,
                Some(rreq.dest),
                format!("id {}", last.id.0.wrapping_add(1)),
            );
            // The RREQs between, which the capture lacks, may have been retries that did not raise the number.
            breach.seeing(format!("id {}", rreq.id.0))
        }
        _ => return Some(Outcome::held_if(ids == 1)),
    };
    let may_be_unseen = case.terms.is_rfc && ids > 0;
    Some(breach.after(earlier, "its RREQ before").unless(if may_be_unseen {
        Unless::MissingFrame
    } else {
        Unless::Nothing
    }))
}

fn first_hop_count(case: &Case) -> Option<Outcome> {
    let (Act::Ask(rreq), first) = (case.act, case.terms.first_hop()) else { return None };
    if rreq.hops == first {
        return Some(Outcome::Held);
    }
    let breach = case.breach(
        Rule::RreqHopCount,
        Some(rreq.dest),
        format!("hop count {first} from its originator"),
    );
    // It may be passing on its own RREQ, whose first transmission the capture lacks.
    Some(
        if case.terms.is_rfc && rreq.hops > 0 && case.view != View::Own {
            breach.or("duplicate-discarded")
        } else {
            breach
        }
        .proven(),
    )
}

fn forwarded_hop_count(case: &Case) -> Option<Outcome> {
    let Act::Forward { rreq, cause: Upstream::Copy { copy, is_ambiguous, .. } } = case.act else {
        return None;
    };
    let due = copy.rreq.hops.wrapping_add(1);
    if rreq.hops == due {
        return Some(Outcome::Held);
    }
    let breach = case.breach(
        Rule::RreqHopCount,
        Some(rreq.dest),
        format!("the same RREQ with hop count {due}"),
    );
    Some(
        breach
            .after(&copy.frame, "the RREQ that it forwards")
            .or_if(*is_ambiguous, "rreq-ttl-lowered")
            .unless(Unless::FaultElsewhere),
    )
}

#[cfg(test)]
mod tests {
    use crate::evidence::testing::*;

    #[test]
    fn a_retry_after_the_route_has_come() {
        let script = "
              join s-x
              uncaptured x
              100 s>* rreq(0, 2, y, 0, unk, s, 3) unheard a
              150 x>* rreq(1, 1, z, 0, unk, y, 4) ttl 1
            - 300 s>x pkt(2, y, s)
            + 300 s>* rreq(0, 3, y, 4, kno, s, 4) unheard a";
        breaks("rreq-only-without-route", &[CHAIN, script]);
    }

    #[test]
    fn a_forwarder_that_lowers_the_requested_number() {
        let script = "
              200 s>* rreq(0, 2, d, 2, kno, s, 3)
            - a>b>* rreq(1, 2, d, 2, kno, s, 3)
            + a>* rreq(1, 2, d, 1, kno, s, 3) unheard b";
        breaks("rreq-dest-sqn", &[CHAIN, LOST, REPORTED, script]);
    }

    #[test]
    fn a_second_request_with_the_same_id() {
        let script = "
            - 100 s>* rreq(0, 2, y, 0, unk, s, 3) ttl 1
            + 100 s>* rreq(0, 1, y, 0, unk, s, 3) ttl 1";
        breaks("rreq-id", &[CHAIN, script]);
    }

    #[test]
    fn a_hop_count_that_is_not_incremented() {
        let script = "
              join s-a a-b
              0 s>* rreq(0, 1, d, 0, unk, s, 2)
            - a>b>* rreq(1, 1, d, 0, unk, s, 2) ttl 34
            + a>b>* rreq(0, 1, d, 0, unk, s, 2) ttl 34";
        breaks("rreq-hop-count", &[script]);
    }
}
