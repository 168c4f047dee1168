//! Section 6.4, the expanding ring search.

use super::prelude::*;
use super::s06_12_repair::repaired_length;

pub(super) const ALL: &[Requirement] = &[
    should("rreq-ttl", "6.4", "The TTL follows the expanding ring, and begins above the last known hop count if there is one.")
        .rules(&[Rule::RreqTtl])
        .tested_by("a ring search that goes on, or one for a route that was lost", &[judge(Entry, &[On::Ask], ring_ttl)]),
    should("invalid-entry-kept", "6.4", "An invalid entry is kept for DELETE_PERIOD, and for as long as a reply is awaited.")
        .symptoms(&[Rule::RreqDestSqn, Rule::RreqTtl])
        .tested_by("a RREQ for a route that its sender has lost, in its own capture", &[judge(Entry, &[On::Ask], invalid_entry_kept)]),
];

/// For the first try of a discovery: the breach, if its TTL does not even reach as far as the destination was.
pub(super) fn reaches_last_distance(case: &Case) -> Option<Outcome> {
    let (Act::Ask(rreq), ttl) = (case.act, case.frame.packet.ttl) else { return None };
    // The number that it asks for shows that it still has the entry.
    let has_entry =
        !rreq.flags.unknown_sqn && rreq.dest_sqn != Sqn::ZERO && !case.is_link_probe(rreq);
    let holding = case.holding(rreq.dest).filter(|_| has_entry && case.view == View::Own)?;
    let path = holding.entry.path.as_ref().filter(|it| it.fact.frame.time <= case.built)?;
    // The entry may be an older one that the node should have replaced, whose length counts then.
    let offered = holding.kept_offers().filter(|it| it.gives_route()).map(|it| it.hops).min();
    let hops = holding.entry.fewest_hops()?.min(offered?);
    if ttl > hops {
        return Some(Outcome::held_if(ttl < case.me.constants.widest_ttl && hops > 2));
    }
    (ttl < case.me.constants.widest_ttl
        && case.me.is_from_start
        && holding.entry.offers.are_all_kept())
    .then(|| {
        let breach = case.breach(
            Rule::RreqTtl,
            Some(rreq.dest),
            format!("a TTL above {hops}, the last known hop count"),
        );
        breach
            .given(&path.fact, &format!("knows {} to be {} hops away", rreq.dest, path.hops))
            .by_offers()
    })
}

fn ring_ttl(case: &Case) -> Option<Outcome> {
    let (Act::Ask(rreq), ttl) = (case.act, case.frame.packet.ttl) else { return None };
    let Some((search, last)) = case.retried(rreq) else {
        return reaches_last_distance(case).filter(|_| repaired_length(case, rreq.dest).is_none());
    };
    // A ring waits for a fraction of a second, and a new discovery may begin with the same one again later.
    let is_prompt = case.me.constants.ring_wait.is_some_and(|it| case.now - last.time <= it.0 * 2);
    if ttl == last.packet.ttl
        && ttl < case.me.constants.widest_ttl
        && search.same_ttl == 2
        && is_prompt
        && search.repairs.is_none()
    {
        let breach = case.breach(
            Rule::RreqTtl,
            Some(rreq.dest),
            format!("a TTL above {ttl}, which two tries have had"),
        );
        return Some(breach.after(last, "its try before").by_offers());
    }
    Some(Outcome::held_if(ttl > last.packet.ttl))
}

/// A RREQ without the number may as well come of a wrong RREQ, so `rreq-dest-sqn` reports that for both.
fn invalid_entry_kept(case: &Case) -> Option<Outcome> {
    let Act::Ask(rreq) = case.act else { return None };
    let holding = case
        .holding(rreq.dest)
        .filter(|_| case.view == View::Own && case.retried(rreq).is_none())?;
    Some(Outcome::held_if(
        holding.loss().is_some()
            && holding.floor().is_some_and(|it| !it.sqn.is_newer_than(rreq.dest_sqn)),
    ))
}

#[cfg(test)]
mod tests {
    use crate::evidence::testing::*;

    #[test]
    fn a_first_ring_that_does_not_reach_as_far_as_the_destination_was() {
        let script = "
            - 200 s>a>b>* rreq(0, 2, d, 2, kno, s, 3) ttl 5
            + 200 s>* rreq(0, 2, d, 2, kno, s, 3) ttl 1";
        breaks("rreq-ttl", &[CHAIN, LOST, REPORTED, script]);
    }

    #[test]
    fn an_originator_that_forgets_the_number_of_a_broken_route() {
        let script = "
            - 200 s>* rreq(0, 2, d, 2, kno, s, 3) unheard a
            + 200 s>* rreq(0, 2, d, 0, unk, s, 3) unheard a";
        may_break("invalid-entry-kept", &[CHAIN, LOST, REPORTED, script]);
    }
}
