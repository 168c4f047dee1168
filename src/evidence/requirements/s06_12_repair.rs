//! Section 6.12, local repair.

use super::prelude::*;
use super::s06_03_waits::buffers;
use super::s06_04_rings::reaches_last_distance;
use super::s06_11_errors::{deals_with, may_lose_error};
use super::s06_11_losses::reported_break;

pub(super) const ALL: &[Requirement] = &[
    must("repair-sqn", "6.12", "Before it repairs a route, a node adds one to the destination's sequence number.")
        .symptoms(&[Rule::RreqDestSqn])
        .tested_by("a local repair, in the repairing node's own capture", &[judge(Entry, &[On::Ask], repair_number)]),
    should("repair-ttl", "6.12", "The RREQ of a repair has a TTL above the last known hop count.")
        .symptoms(&[Rule::RreqTtl])
        .tested_by("a local repair, in the repairing node's own capture", &[judge(Entry, &[On::Ask], repair_ttl)]),
    should("repair-buffers", "6.12", "During a local repair, data is kept.")
        .symptoms(&[Rule::WaitingDataDropped])
        .tested_by("a local repair that finds a route for a flow of data, in the repairing node's own capture", &[judge(Entry, &[On::HeardReply], repair_buffers)]),
    should("repair-longer-route", "6.12", "A repair that finds a longer route is reported by a RERR with the N flag, which nothing else has.")
        .rules(&[Rule::NFlagWithoutRepair])
        .symptoms(&[Rule::MissingRerr])
        .tested_by("a local repair that finds a longer route, in the repairing node's own capture", &[judge(Entry, &[On::HeardReply], longer_route_reported), judge(Entry, &[On::Error], flag_only_after_repair)]),
    must("repair-other-routes", "6.12", "Other routes over the broken link are marked invalid, and can be repaired only until they expire.")
        .symptoms(&[Rule::DataWithoutRoute, Rule::ReplyWithoutFreshRoute])
        .tested_by("data for a second route over a link that is under repair, in the repairing node's own capture", &[judge(Entry, &[On::Data, On::Ask], other_routes)]),
    must("rerr-no-delete", "6.12", "A RERR with the N flag deletes no route, and is only passed on.")
        .symptoms(&[Rule::UnfoundedRerr, Rule::NeedlessRreq, Rule::MissingRerr])
        .tested_by("a RERR with the N flag and then data, in its receiver's own capture", &[judge(Entry, &[On::Error, On::Data], route_not_deleted)]),
];

/// For a RREQ of the node: the length of the route that it repairs, if it was relaying data over a link that has just broken.
pub(in crate::evidence) fn repaired_length(scene: &Scene, dest: Address) -> Option<u8> {
    let holding = scene.holding(dest).filter(|_| scene.view == View::Own)?;
    let is_relay =
        holding.entry.last_use.as_ref().is_some_and(|it| !scene.is_mine(it.packet.source));
    holding.broken_next_hop().filter(|_| is_relay && !holding.entry.is_source)?;
    holding
        .entry
        .path
        .as_ref()
        .filter(|it| {
            it.sqn.is_some() && holding.entry.rivals.iter().all(|rival| rival.1 == it.hops)
        })
        .map(|it| it.hops)
}

fn repair_number(case: &Case) -> Option<Outcome> {
    let Act::Ask(rreq) = case.act else { return None };
    repaired_length(case, rreq.dest)?;
    let floor = case.holding(rreq.dest).filter(|it| it.entry.is_number_known)?.floor()?;
    if rreq.dest_sqn != floor.sqn {
        return Some(Outcome::held_if(rreq.dest_sqn.is_newer_than(floor.sqn)));
    }
    let breach = case.breach(
        Rule::RreqDestSqn,
        Some(rreq.dest),
        format!("a RREQ for a sequence number above {}", floor.sqn),
    );
    Some(
        breach
            .given(&floor.fact, &format!("holds sqn {}", floor.sqn))
            .or_if(!floor.is_confirmed, "sqn-kept")
            .by_offers(),
    )
}

fn repair_ttl(case: &Case) -> Option<Outcome> {
    let Act::Ask(rreq) = case.act else { return None };
    let hops = repaired_length(case, rreq.dest)?;
    if case.frame.packet.ttl > hops { Some(Outcome::Held) } else { reaches_last_distance(case) }
}

fn repair_buffers(case: &Case) -> Option<Outcome> {
    buffers(case, true)
}

fn longer_route_reported(case: &Case) -> Option<Outcome> {
    let Act::HeardReply { rrep, .. } = case.act else { return None };
    let search = case.me.searches.get(&rrep.dest).filter(|_| case.is_mine(rrep.origin))?;
    let (_, offer) = case.offer()?;
    let (old_length, request) =
        (search.repairs.filter(|&hops| offer.hops > hops)?, search.tries.first()?);
    let holding = case
        .holding(rrep.dest)
        .filter(|it| it.offers_since(request.time).is_some_and(|mut it| it.next().is_none()))?;
    // A node that has already reported the route lost is no longer repairing it.
    let is_reported = holding.entry.loss.as_ref().is_some_and(|it| it.frame.packet.is_error());
    let excuse = may_lose_error(case, &holding).filter(|_| !is_reported)?;
    if deals_with(case, rrep.dest).0 {
        return Some(Outcome::Held);
    }
    // The data that it then sends along the new route shows that it took the RREP.
    let mut data = case.me.coming_data.iter().map(|it| &it.frame.packet);
    let is_taken =
        data.any(|it| it.destination == Some(rrep.dest) && it.neighbour() == Some(offer.via));
    let breach = case.omission(
        Rule::MissingRerr,
        Some(rrep.dest),
        format!(
            "a RERR with the N flag, since the route has grown from {old_length} to {} hops",
            offer.hops
        ),
    );
    match excuse {
        Some(excuse) => Some(Outcome::Excused(excuse, MessageType::Rerr)),
        None => is_taken.then(|| breach.after(request, "it repairs the route").by_offers()),
    }
}

fn flag_only_after_repair(case: &Case) -> Option<Outcome> {
    let Act::Error(rerr) = case.act else { return None };
    // It may have repaired any route that it has ever looked for, or be passing on another's RERR.
    let is_unfounded = |it: &Holding| {
        !it.entry.was_sought
            && !it.kept_offers().any(|offer| offer.source == Source::Repair)
            && it.entry.offers.are_all_kept()
    };
    let mut holdings = rerr.dests.iter().map(|lost| case.holding(lost.dest));
    (rerr.no_delete
        && case.view == View::Own
        && case.me.is_from_start
        && holdings.all(|it| it.as_ref().is_some_and(is_unfounded)))
    .then(|| {
        case.breach(
            Rule::NFlagWithoutRepair,
            case.frame.packet.subject(),
            "a RERR without the N flag, since it has not looked for another route",
        )
        .by_offers()
    })
}

fn other_routes(case: &Case) -> Option<Outcome> {
    match case.act {
        Act::Ask(rreq) => {
            let link = case.me.links.get(&case.holding(rreq.dest)?.broken_next_hop()?)?;
            Some(Outcome::held_if(
                link.reported.as_ref().is_some_and(|it| {
                    !it.packet.is_error() && it.packet.subject() != Some(rreq.dest)
                }),
            ))
        }
        &Act::Data { dest, .. } => {
            let is_repair = |it: &&Arc<Frame>| {
                it.packet
                    .subject()
                    .and_then(|dest| case.me.searches.get(&dest))
                    .is_some_and(|it| it.repairs.is_some())
            };
            let request =
                reported_break(case).filter(|it| !it.packet.is_error() && is_repair(it))?;
            let breach = case.breach(
                Rule::DataWithoutRoute,
                Some(dest),
                "no data over a link that it has found broken",
            );
            Some(breach.after(request, "it repairs another route over that link").by_offers())
        }
        _ => None,
    }
}

fn route_not_deleted(case: &Case) -> Option<Outcome> {
    if let &Act::Data { dest, .. } = case.act {
        let holding = case.holding(dest).filter(|_| case.view == View::Own)?;
        let error = holding.entry.last_error.as_ref().filter(|it| {
            it.time <= case.built && holding.sole_next_hop() == Some(it.packet.source)
        })?;
        let is_first_use =
            holding.entry.last_use.as_ref().is_none_or(|used| used.time < error.time);
        return Some(Outcome::held_if(
            is_first_use
                && holding.lease(Threat::RepairError).is_some_and(|it| it.1 == Threat::RepairError),
        ));
    }
    let loss = case.early_losses().into_iter().find(|it| it.threat == Threat::RepairError)?;
    Some(
        case.breach_by_loss(&loss)
            .after(loss.holding.entry.last_error.as_ref()?, "this has the N flag")
            .by_offers(),
    )
}

#[cfg(test)]
mod tests {
    use crate::evidence::testing::*;

    /// The link from b to d breaks under a packet, and there is another way through c.
    const BROKEN: &str = "
        cut b-d
        join b-c c-d
        100 s>a>b>d pkt(2, d, s)";

    const REPAIRED: &str = "
        130 b>c>* rreq(0, 1, d, 2, kno, b, 2) ttl 3 unheard a
        d>c>b rrep(0, d, 2, b)";

    #[test]
    fn a_repair_that_asks_for_the_old_number() {
        let script = "
            - 130 b>* rreq(0, 1, d, 2, kno, b, 2) ttl 3 unheard a
            + 130 b>* rreq(0, 1, d, 1, kno, b, 2) ttl 3 unheard a";
        breaks("repair-sqn", &[CHAIN, BROKEN, script]);
    }

    #[test]
    fn a_repair_that_does_not_reach_as_far_as_the_route_did() {
        let script = "
              50 a>* rreq(0, 1, y, 0, unk, a, 2) ttl 9 unheard s
              cut a-b
              100 s>a>b pkt(2, d, s)
            - 130 a>* rreq(0, 2, d, 2, kno, a, 3) ttl 4 unheard s
            + 130 a>* rreq(0, 2, d, 2, kno, a, 3) ttl 1 unheard s";
        breaks("repair-ttl", &[CHAIN, script]);
    }

    #[test]
    fn a_repair_that_drops_the_data_that_came_meanwhile() {
        let repair = |(id, [old, new]): (u64, [char; 2])| {
            let (start, sqn, found) = (id * 1400 - 1300, id * 2, id * 2 + 1);
            let (asked, later) = (start + 30, start + 1200);
            format!(
                "cut b-{old}
                 join b-{new} {new}-d
                 {start} s>b>{old} pkt({id}0, d, s)
                 {asked} b>{new}>* rreq(0, {id}, d, {sqn}, kno, b, {sqn}) ttl 4 unheard s
                 d>{new}>b rrep(0, d, {found}, b)
                 - b>{new}>d pkt({id}0, d, s)
                 {later} s>b>{new}>d pkt({id}1, d, s)
                 cut {new}-d\n"
            )
        };
        let repairs: String = (1..).zip([['e', 'f'], ['f', 'g'], ['g', 'h']]).map(repair).collect();
        let script = "
              join s-b b-e e-d
              uncaptured d
              0 s>b>e>* rreq(0, 1, d, 0, unk, s, 2)
              d>e>b>s rrep(0, d, 1, s)
              s>b>e>d pkt(1, d, s)
              cut e-d";
        breaks("repair-buffers", &[script, &repairs]);
    }

    #[test]
    fn a_longer_route_that_is_not_reported() {
        let script = "
            - b>a>s rerr(d 2) N
              b>c>d pkt(2, d, s)";
        breaks("repair-longer-route", &[CHAIN, BROKEN, REPAIRED, script]);
    }

    #[test]
    fn a_second_route_over_the_broken_link_that_stays_in_use() {
        let start = "
              join d-e
              20 s>a>b>d>* rreq(0, 2, e, 0, unk, s, 3)
              e>d>b>a>s rrep(0, e, 1, s)
              s>a>b>d>e pkt(9, e, s)";
        let script = "
              200 b>* rreq(0, 1, d, 2, kno, b, 2) ttl 3 unheard a
              400 s>a>b pkt(3, e, s)
            - b>* rreq(0, 2, e, 2, kno, b, 3) ttl 4 unheard a
            + b>d pkt(3, e, s)";
        breaks("repair-other-routes", &[CHAIN, start, BROKEN, script]);
    }

    #[test]
    fn a_relay_that_drops_its_route_for_an_error_with_the_n_flag() {
        let script = "
              b>a rerr(d 2) N
            - a>s rerr(d 2) N
            + a>s rerr(d 2)
              b>c>d pkt(2, d, s)
            - 300 s>a>b>c>d pkt(3, d, s)";
        breaks("rerr-no-delete", &[CHAIN, BROKEN, REPAIRED, script]);
    }
}
