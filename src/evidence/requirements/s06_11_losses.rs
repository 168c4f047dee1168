//! Section 6.11, the fields and the rate of RERRs, and what a loss does to a route.

use super::prelude::*;
use super::s06_03_requests::is_raised_at_break;
use super::s06_03_waits::rate;
use super::s06_11_errors::lists;
use crate::evidence::case::ShownNumber;
use crate::model::Limited;

pub(super) const ALL: &[Requirement] = &[
    must("rerr-sqn", "6.11", "A link break adds one to the sequence number of each lost route, and a RERR that is passed on keeps the received one.")
        .rules(&[Rule::RerrSqn])
        .tested_by("a RERR for a link that breaks, or one that is passed on, in its sender's own capture", &[judge(Entry, &[On::Error], error_number)]),
    should("rerr-ttl", "6.11", "A broadcast RERR typically has TTL 1.")
        .rules(&[Rule::RerrTtl])
        .once_a_node()
        .tested_by("a RERR that is broadcast", &[judge(Form, &[On::Error], error_ttl)]),
    should("rerr-rate", "6.11", "A node sends at most RERR_RATELIMIT RERRs a second.")
        .rules(&[Rule::RerrRateLimit])
        .tested_by("more packets that cannot be routed than the limit allows", &[judge(Form, &[On::Error], error_rate)]),
    must("route-invalidated", "6.11", "A route is marked invalid when its link breaks or its next hop sends a RERR for it.")
        .rules(&[Rule::RerrIgnored])
        .symptoms(&[Rule::DataWithoutRoute, Rule::ReplyWithoutFreshRoute])
        .tested_by("data for a route after its next hop's RERR, in that node's own capture", &[judge(Entry, &[On::Data, On::Ask, On::Error], invalidated)]),
];

fn error_number(case: &Case) -> Option<Outcome> {
    let Act::Error(rerr) = case.act else { return None };
    let judge = |lost: &Unreachable| {
        let (sqn, holding) = (lost.sqn?, case.holding(lost.dest)?);
        let (dest, floor) = (lost.dest, holding.floor()?);
        let breach = |expected: String| {
            case.breach(Rule::RerrSqn, Some(dest), expected)
                .given(&floor.fact, &format!("holds sqn {} for {dest}", floor.sqn))
        };
        let unraised = || breach(format!("a sequence number above {} for {dest}", floor.sqn));
        if case.view != View::Own {
            let is_unraised = sqn == floor.sqn
                && !rerr.no_delete
                && !holding.may_be_for_data(rerr)
                && is_raised_at_break(case, &holding);
            return is_unraised.then(|| unraised().by_offers());
        }
        // Under resolution 7b only a number that is flagged known goes up.
        if holding.broken_next_hop().is_some()
            && holding.entry.is_number_known
            && holding.entry.ceiling == Ceiling::AtMost(floor.sqn)
            && !holding.may_be_for_data(rerr)
        {
            if sqn == floor.sqn {
                return Some(unraised().or_if(!floor.is_confirmed, "sqn-kept").by_offers());
            } else if sqn == floor.sqn.plus(1) {
                return Some(Outcome::Held);
            }
        }
        let is_passed_on = holding.loss().is_some_and(|it| it.is_offer(Source::Error))
            && !holding.may_be_for_data(rerr);
        match holding.ceiling() {
            _ if is_passed_on && sqn == floor.sqn => Some(Outcome::Held),
            _ if is_passed_on && sqn != Sqn::ZERO && sqn.is_newer_than(floor.sqn) => Some(
                breach(format!("sequence number {} for {dest}, as it received", floor.sqn))
                    .by_offers(),
            ),
            _ => None,
        }
    };
    let too_high = |&ShownNumber { holding, sqn, .. }: &ShownNumber| {
        let Ceiling::AtMost(most) = holding.ceiling().raised() else { return None };
        let expected = format!(
            "a sequence number of at most {most} for {}, by all that it was offered",
            holding.dest
        );
        sqn.is_newer_than(most).then(|| {
            case.breach(Rule::RerrSqn, Some(holding.dest), expected).or("sqn-kept").by_offers()
        })
    };
    Some(
        Outcome::worst(rerr.dests.iter().map(judge))?
            .or_else(|| Outcome::worst(case.shown_numbers().iter().map(too_high))),
    )
}

/// The RFC leaves the TTL of a unicast RERR open. Where that is routed like data, only the TTL keeps it to one hop.
fn error_ttl(case: &Case) -> Option<Outcome> {
    let packet = &case.frame.packet;
    let is_bound =
        packet.addressee == Addressee::Everyone || !case.terms.is_rfc && case.run.routes_messages();
    let due = Some(case.terms.rules.settings.error_ttl)
        .filter(|_| is_bound && case.run.rules.is_timed())?;
    if packet.ttl == due {
        return Some(Outcome::Held);
    }
    Some(
        case.breach(Rule::RerrTtl, None, format!("TTL {due}"))
            .seeing(format!("TTL {}", packet.ttl))
            .proven(),
    )
}

fn error_rate(case: &Case) -> Option<Outcome> {
    rate(case, Limited::Error, &case.me.errors, Rule::RerrRateLimit)
}

/// The message by which the node has shown that the link which this data packet takes is broken.
pub(super) fn reported_break<'a>(case: &Case<'a>) -> Option<&'a Arc<Frame>> {
    let link = case.scene.me.links.get(&case.run.names.node_of(case.frame.packet.neighbour()?))?;
    // A packet that came after the report was routed after it.
    let came = case.me.packets.iter().rfind(|it| it.is(&case.frame.packet)).map(|it| it.time);
    link.reported.as_ref().filter(|it| {
        it.time <= case.built
            || came.is_some_and(|time| time > it.time + case.run.host.usual)
            || case.now - it.time > case.run.host.longest && !case.run.has_queues()
    })
}

fn invalidated(case: &Case) -> Option<Outcome> {
    let heard_loss = |dest| {
        case.holding(dest)
            .filter(|_| case.view == View::Own)?
            .loss()
            .filter(|it| it.is_offer(Source::Error))
    };
    let dest = match case.act {
        Act::Ask(rreq) => return Some(Outcome::held_if(heard_loss(rreq.dest).is_some())),
        Act::Error(rerr) => {
            let is_unroutable = |lost: &Unreachable| {
                case.holding(lost.dest)
                    .is_some_and(|it| it.may_be_for_data(rerr) && it.loss().is_some())
            };
            return Some(Outcome::held_if(
                case.view == View::Own
                    && !case.lacks_data()
                    && rerr.dests.iter().any(is_unroutable),
            ));
        }
        &Act::Data { dest, .. } => dest,
        _ => return None,
    };
    if let Some(loss) =
        heard_loss(dest).filter(|it| case.now - it.frame.time > case.run.host.longest)
    {
        return Some(
            case.breach(Rule::RerrIgnored, Some(dest), format!("no data for {dest}"))
                .given(loss, "must take its route for lost")
                .by_offers(),
        );
    }
    // The routes that its RERR lists are those of `valid-route-only`.
    let report = reported_break(case).filter(|it| {
        it.packet.is_error()
            && !(lists(it, dest) && case.holding(dest).is_some_and(|it| it.loss().is_some()))
    })?;
    let breach = case.breach(
        Rule::DataWithoutRoute,
        Some(dest),
        "no data over a link that it has found broken",
    );
    Some(breach.after(report, "it reports that link broken").by_offers())
}

#[cfg(test)]
mod tests {
    use crate::evidence::testing::*;

    #[test]
    fn an_error_that_is_incremented_again_on_its_way() {
        let script = "
              130 b>a rerr(d 2)
            - 250 a>s rerr(d 2)
            + 250 a>s rerr(d 3)";
        breaks("rerr-sqn", &[CHAIN, LOST, script]);
    }

    #[test]
    fn a_broadcast_error_that_may_travel_on() {
        let script = "
              join a-b
              uncaptured a
              0 a>b pkt(1, d, a)
            - b>* rerr(d 0)
            + b>* rerr(d 0) ttl 64";
        breaks("rerr-ttl", &[script]);
    }

    #[test]
    fn errors_above_the_default_limit_may_be_within_the_nodes_own() {
        let first = repeated(1..=10, 0, 20, "$T a>b pkt($N, d, a) \n b>* rerr(d 0)");
        let more = repeated(11..=15, 200, 20, "$T a>b pkt($N, d, a) \n + b>* rerr(d 0)");
        let start = "
              join a-b
              uncaptured a";
        let script = "
              1020 a>b pkt(20, d, a)
              b>* rerr(d 0)";
        may_break("rerr-rate", &[start, &first, &more, script]);
    }

    #[test]
    fn an_error_from_the_next_hop_that_leaves_the_route_valid() {
        let script = "
            - 400 s>* rreq(0, 2, d, 2, kno, s, 3) unheard a
            + 400 s>a pkt(3, d, s)
            + a>s rerr(d 2)";
        breaks("route-invalidated", &[CHAIN, LOST, REPORTED, script]);
    }
}
