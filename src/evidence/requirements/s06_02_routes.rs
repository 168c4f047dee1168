//! Section 6.2, the entries of the routing table and their use for data.

use super::prelude::*;
use crate::channel::lone_data_loss;
use crate::rules::recurrence::chance_of;

/// The share of packets that a correct host is taken to lose in buffers of which the capture shows nothing.
const USUAL_LOSS: f64 = 0.1;
/// The test of that share is repeated at each lost packet, so each must very rarely be wrong.
const FALSE_ALARMS: f64 = 1e-6;

pub(super) const ALL: &[Requirement] = &[
    must("route-update", "6.2", "A route is replaced only by a fresher one, by a shorter one that is as fresh, or if its sequence number is unknown.")
        .rules(&[Rule::DataNextHop])
        .tested_by("data after a RREP that was no better than the route, in its sender's own capture", &[judge(Entry, &[On::Data], route_update)]),
    must("valid-route-only", "6.2", "Data is sent only along a route that is valid and has not expired.")
        .rules(&[Rule::DataWithoutRoute, Rule::ExpiredRouteUsed])
        .tested_by("data for a route that has been lost, in a relay's own capture", &[judge(Entry, &[On::Data], valid_route_only), judge(Entry, &[On::HeardData], lost_route_unused)]),
    must("data-forwarded", "6.2", "A node with a valid route passes data on.")
        .rules(&[Rule::DataNotForwarded, Rule::DataLossRate])
        .tested_by("data that a relay must pass on, in that relay's own capture", &[judge(Entry, &[On::HeardData], data_forwarded).whatever_the_history()]),
    must("use-renews-route", "6.2", "Forwarding data renews the routes to its source and destination, and to the next and the previous hop.")
        .symptoms(&[Rule::NeedlessRreq, Rule::UnfoundedRerr, Rule::RrepLifetime])
        .tested_by("a flow that outlasts the lifetime in its RREP, in a sender's own capture", &[judge(Entry, &[On::Ask, On::Error, On::Data], use_renews_route)]),
];

/// For a node in a monitor's capture: the breach, if nothing that it can have heard leads to the neighbour that it has used.
pub(super) fn never_offered(case: &Case) -> Option<Outcome> {
    let (holding, to, rule) =
        case.shown_next_hop().filter(|it| !case.run.names.same_node(it.1, it.0.dest))?;
    let floor = holding.entry.floor.as_ref()?;
    let is_repeat = holding.entry.last_use.as_ref().is_some_and(|it| {
        it.packet.neighbour() == Some(to) && it.time > floor.fact.frame.time + case.run.host.longest
    });
    if rule == Rule::DataNextHop && is_repeat {
        return None;
    }
    // Of the flood that it forwarded, only a copy with one hop fewer than its own has counted.
    let forwarded = request_in(&floor.fact.frame).filter(|it| it.origin == holding.dest);
    let own_hops = forwarded.map(|it| it.hops.saturating_sub(case.terms.first_hop()));
    let leads_there = |offer: &Offer| match offer.source {
        Source::Request
            if offer.sqn == Some(floor.sqn) && own_hops.is_some_and(|hops| hops != offer.hops) =>
        {
            false
        }
        Source::Error => false,
        Source::Repair => true,
        _ => case.run.names.same_node(offer.via, to),
    };
    let is_sound = case.terms.keeps_numbers || case.terms.is_rfc && own_hops.is_none();
    (is_sound && holding.floor().is_some() && !holding.may_rest_on(leads_there)).then(|| {
        let rule = if rule == Rule::DataNextHop && floor.fact.frame.packet.is_error() {
            Rule::DataWithoutRoute
        } else {
            rule
        };
        let expected = format!(
            "nothing for {to}, which has not offered it a route to {} that it would take",
            holding.dest
        );
        let breach = case
            .breach(rule, Some(holding.dest), expected)
            .given(&floor.fact, &format!("holds sqn {} for {}", floor.sqn, holding.dest));
        breach
            .or(if rule == Rule::DataWithoutRoute { "valid-route-only" } else { "reverse-route" })
            .by_offers()
    })
}

fn route_update(case: &Case) -> Option<Outcome> {
    if case.view != View::Own {
        return never_offered(case);
    }
    let (holding, to, rule) = case.shown_next_hop()?;
    let (dest, path) = (holding.dest, holding.entry.path.as_ref()?);
    let breach = || {
        let breach = case.breach(rule, Some(dest), format!("the same, to {}", path.via));
        breach.given(&path.fact, &format!("routes to {dest} through {}", path.via))
    };
    // A better RREP that the node never passes on is evidence of its own, so the data needs only half the margin for a slow host.
    let is_onward = |it: &Arc<Frame>| reply_in(it).is_some_and(|it| it.dest == dest);
    let is_dropped =
        path.is_withheld && !case.me.messages_until(case.now + READ_AHEAD).any(is_onward);
    let hasty = Scene { built: case.now - (case.now - case.built).half(), ..*case.scene };
    let holding = if is_dropped { Holding { scene: &hasty, ..holding } } else { holding };
    Some(match holding.next_hop(to)? {
        NextHop::Latest(_) => {
            Outcome::held_if(holding.entry.refused.as_ref().is_some_and(|it| it.0 != to))
        }
        NextHop::Refused(offer) => breach().after(offer, "this route is no better").by_offers(),
        NextHop::NeverOffered => breach().or("valid-route-only").by_offers(),
        // It has neither used the better route nor passed it on, so it has not taken it for better.
        NextHop::Replaced(path) if path.is_withheld => breach().by_offers(),
        NextHop::Replaced(_) => Outcome::Untested,
    })
}

fn valid_route_only(case: &Case) -> Option<Outcome> {
    let &Act::Data { dest, .. } = case.act else { return None };
    let holding = case.holding(dest).filter(|_| case.view == View::Own)?;
    let (entry, expected) = (holding.entry, || format!("no data for {dest}"));
    // A host sends to an address of its own subnet directly unless AODV takes the packet from it.
    if holding.was_never_offered()
        && case.frame.packet.neighbour().is_some_and(|to| to != dest)
        && entry.last_use.is_none()
        && case.air.peers.contains_key(&dest)
        && !case.air.peers[&dest].offers.kept().all(|it| it.source == Source::Sender)
    {
        return Some(
            case.breach(
                Rule::DataWithoutRoute,
                Some(dest),
                expected() + ", to which no message has offered it a route",
            )
            .by_offers(),
        );
    }
    if let Some(loss) =
        holding.loss().filter(|it| it.reason == Reason::Shown && it.frame.packet.is_error())
    {
        let is_settled = case.now - loss.frame.time > case.run.host.longest;
        let breach = case
            .breach(Rule::DataWithoutRoute, Some(dest), expected())
            .given(loss, "has no valid route");
        return is_settled.then(|| breach.or("route-invalidated").by_offers());
    }
    // Only a RREP says how long its route lives. What use adds is a constant of the node's own.
    let path = entry
        .path
        .as_ref()
        .filter(|it| it.fact.is_offer(Source::Reply) && !entry.may_have_lapsed)?;
    let lifetime = Duration::from_millis(reply_in(&path.fact.frame)?.lifetime_ms.into());
    let until =
        entry.offered_until.filter(|_| entry.renewed.is_none() && lifetime < LONGEST_TIMER)?;
    // A table that is swept now and then keeps a route for up to the time between two sweeps, taken as a second.
    let late = case.built - until - case.run.tolerance() - Duration::from_secs(1);
    (late > Duration::ZERO).then(|| {
        let breach = case.breach(
            Rule::ExpiredRouteUsed,
            Some(dest),
            expected() + ": its route has expired, and nothing has renewed it",
        );
        breach.given(&path.fact, &format!("has a route for {} ms", lifetime.millis())).by_offers()
    })
}

fn lost_route_unused(case: &Case) -> Option<Outcome> {
    let Act::HeardData { dest, fate: Fate::Reported | Fate::Sought(_) } = case.act else {
        return None;
    };
    Some(Outcome::held_if(case.holding(*dest)?.loss().is_some()))
}

fn data_forwarded(case: &Case) -> Option<Outcome> {
    let Act::HeardData { dest, fate } = case.act else { return None };
    match fate {
        Fate::Forwarded => return Some(Outcome::Held),
        Fate::Dropped if case.frame.packet.ttl > 1 => {}
        _ => return None,
    }
    let (lease, excuse) = case.holding(*dest)?.must_forward()?;
    let mut relayed = case.me.relayed;
    // The prober sends too little to overflow a buffer.
    let is_probed_run = relayed.in_a_row.are_many() && case.run.sight.probed.is_some();
    let is_run = relayed.in_a_row.note(case.now).is_none() || is_probed_run;
    let count = relayed.in_a_row.count();
    let (lost, owed) = (relayed.lost + 1, relayed.owed + 1);
    let is_frequent =
        lost * 4 > owed && chance_of(lost, f64::from(owed) * USUAL_LOSS) < FALSE_ALARMS;
    let excuse = excuse.or(lone_data_loss(is_run || is_frequent));
    Some(case.owed((excuse, MessageType::Data), || {
        let breach = match is_run {
            true => case
                .omission(Rule::DataNotForwarded, Some(*dest), "data, to its next hop")
                .seeing(format!("{count} packets dropped in a row")),
            false => case
                .omission(
                    Rule::DataLossRate,
                    Some(*dest),
                    format!("nearly all of {owed} packets passed on"),
                )
                .seeing(format!("{} of them", owed - lost)),
        };
        breach.given(&lease.fact, &format!("has a valid route to {dest}"))
    }))
}

fn use_renews_route(case: &Case) -> Option<Outcome> {
    let &Act::Data { dest, .. } = case.act else { return case.keeps_lease(Reason::Used) };
    let entry = case.holding(dest).filter(|_| case.view == View::Own)?.entry;
    // Only use can have kept a route alive that one RREP made, and whose lifetime is over.
    let has_only_reply = entry.offers.kept().all(|it| it.source == Source::Reply && it.via != dest)
        && !entry.may_have_lapsed;
    let is_outlived =
        entry.offered_until.is_some_and(|until| case.built - until > Duration::from_secs(1));
    // A node that never lets a route expire would look the same.
    let expires_routes = case.me.has_let_route_expire;
    Some(Outcome::held_if(
        has_only_reply && is_outlived && entry.last_use.is_some() && expires_routes,
    ))
}

#[cfg(test)]
mod tests {
    use crate::evidence::testing::*;

    #[test]
    fn data_that_takes_a_route_which_is_no_better() {
        let script = "
              join s-a s-b
              0 s>* rreq(0, 1, d, 0, unk, s, 2)
              a>s rrep(1, d, 2, s)
              20 b>s rrep(3, d, 2, s)
            - 100 s>a pkt(1, d, s)
            + 100 s>b pkt(1, d, s)
              uncaptured a b";
        breaks("route-update", &[script]);
    }

    #[test]
    fn data_along_a_route_that_has_expired() {
        let script = "
              join s-a a-b b-d
              0 s>a>b>* rreq(0, 1, d, 0, unk, s, 2)
              d>b>a>s rrep(0, d, 1, s)
            + 9000 s>a pkt(1, d, s)
            - 50 s>a>b>d pkt(1, d, s)
            - cut b-d
            - 100 s>a>b>d pkt(2, d, s)
            - 130 b>a rerr(d 2)
            - 400 a>b pkt(3, d, a)
            - b>a rerr(d 2)
              uncaptured a";
        breaks("valid-route-only", &[script]);
    }

    #[test]
    fn a_relay_that_drops_all_data() {
        let flow = repeated(
            2..=12,
            300,
            300,
            "$T s>a pkt($N, d, s) \n - a>b>d pkt($N, d, s) \n a>* hello(a, 1)",
        );
        breaks("data-forwarded", &[CHAIN, &flow]);
    }

    #[test]
    fn a_route_that_expires_although_data_uses_it() {
        let flow = repeated(1..=13, 2200, 200, "$T s>a>d pkt($N, d, s)");
        let script = "
              join s-a a-y a-d
              0 s>a>d>* rreq(0, 1, y, 0, unk, s, 2)
              y>a>s rrep(0, y, 1, s) life 1000
              2000 s>* rreq(0, 2, y, 1, kno, s, 3) unheard a
              2100 s>a>y>* rreq(0, 3, d, 0, unk, s, 4)
              d>a>s rrep(0, d, 1, s) life 1000";
        breaks(
            "use-renews-route",
            &[script, &flow, "+ 4700 s>* rreq(0, 4, d, 1, kno, s, 5) unheard a"],
        );
    }
}
