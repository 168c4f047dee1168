//! Section 6.7, the handling and forwarding of RREPs, and section 6.8, links that work in one direction.

use super::prelude::*;
use super::s06_01_numbers::revives;
use super::s06_05_forwarding::SHOW_ROUTES;
use crate::evidence::act::passes_on;

pub(super) const ALL: &[Requirement] = &[
    must(
        "rrep-forwarded",
        "6.7",
        "A RREP that makes or improves the node's route is stored and passed on.",
    )
    .rules(&[Rule::RrepNotForwarded])
    .symptoms(&[Rule::DataNextHop, Rule::NeedlessRreq])
    .tested_by(
        "a RREP that a relay must pass on, in that relay's own capture",
        &[
            judge(Entry, &[On::HeardReply], reply_forwarded),
            judge(Entry, SHOW_ROUTES, reply_stored),
        ],
    ),
    must(
        "precursors",
        "6.7",
        "A node that sends a RREP records the precursors of the routes concerned.",
    )
    .rules(&[Rule::PrecursorUntold])
    .symptoms(&[Rule::MissingRerr])
    .tested_by(
        "a RERR that is unicast to a precursor, in its sender's own capture",
        &[judge(Entry, &[On::Error], precursors_told)],
    ),
    should("rrep-ack-wanted", "6.7", "A RREP over a link that is likely to fail has the A flag.")
        .hidden("Only the sender knows what is likely."),
    must(
        "blacklist",
        "6.8",
        "After a RREP to a neighbour has failed, its RREQs are ignored for BLACKLIST_TIMEOUT.",
    )
    .rules(&[Rule::BlacklistIgnored])
    .tested_by(
        "a RREQ from a neighbour that has not acknowledged a RREP, in its receiver's own capture",
        &[judge(Entry, &[On::HeardRequest], blacklist)],
    ),
];

/// For a RREP that the node has just heard: `Some` if it has a way to pass it on, with the channel's excuse if it does not.
pub(super) fn must_relay(case: &Case, rrep: &Rrep) -> Option<Option<Excuse>> {
    let back = case.holding(rrep.origin).filter(|_| case.me.uptime.has_taken_part)?;
    // Where the IP header limits a RREP's way, one that arrives with TTL 1 may end here.
    let may_be_spent =
        case.frame.packet.ttl <= 1 && case.me.replies_sent.iter().any(|it| it.packet.ttl > 1);
    back.lease(Threat::None).filter(|_| !may_be_spent)?;
    Some(back.entry.next_hops().find_map(|hop| case.may_lose(Addressee::One(hop), true)))
}

/// The outcome for a RREP that the node has just heard, if it must take it.
pub(super) fn omitted_reply(case: &Case, holding: &Holding) -> Option<Outcome> {
    let Act::HeardReply { rrep, onward } = case.act else { return None };
    let (_, offer) = case.offer()?;
    holding.must_take(&offer).filter(|&must| must && !case.is_mine(rrep.origin))?;
    // Another RREP between the same ends may be this one, altered, or an answer from the table.
    if let Some(onward) = onward {
        let is_it = |it: &Rrep| passes_on(rrep, it) && it.lifetime_ms <= rrep.lifetime_ms;
        let is_prompt =
            onward.time - case.now <= case.delay(Hop::of(&onward.packet), onward.time).longest;
        return Some(Outcome::held_if(is_prompt && reply_in(onward).is_some_and(is_it)));
    }
    let excuse = must_relay(case, rrep)?;
    Some(case.owed((excuse, MessageType::Rrep), || {
        let breach = case.omission(
            Rule::RrepNotForwarded,
            Some(rrep.dest),
            format!("the RREP passed on towards {}", rrep.origin),
        );
        // Unless the node has shown that it has the way back, it may lack that instead.
        let back = case.holding(rrep.origin).and_then(|it| it.lease(Threat::None));
        breach.or_if(
            back.is_some_and(|(lease, _)| case.now - lease.fact.frame.time > READ_AHEAD),
            "reverse-route",
        )
    }))
}

fn reply_forwarded(case: &Case) -> Option<Outcome> {
    let Act::HeardReply { rrep, .. } = case.act else { return None };
    omitted_reply(case, &case.holding(rrep.dest).filter(|it| !revives(it, rrep.dest_sqn))?)
}

/// A stored route alone does not show that the requirement is held.
fn reply_stored(case: &Case) -> Option<Outcome> {
    let by_path = case.stores_path(Source::Reply).filter(|it| !matches!(it, Outcome::Held));
    by_path.or_else(|| case.keeps_lease(Reason::Offered(Source::Reply)))
}

fn precursors_told(case: &Case) -> Option<Outcome> {
    let Act::Error(rerr) = case.act else { return None };
    let to = case.frame.packet.destination.filter(|_| case.view == View::Own)?;
    let others = case.me.errors.iter().chain(case.me.messages_until(case.now + READ_AHEAD));
    let judge = |lost: &Unreachable| {
        // A RERR for one packet goes to that packet's sender.
        let holding = case.holding(lost.dest).filter(|it| {
            !it.may_be_for_data(rerr)
                && it.entry.loss.as_ref().is_none_or(|it| it.reason != Reason::Shown)
        })?;
        let is_untold = |&&precursor: &&Address| {
            let tells = |it: &Arc<Frame>| {
                it.packet.destination.is_none_or(|to| to == precursor)
                    && it.packet.lost().iter().any(|it| it.dest == lost.dest)
            };
            let may_be_gone = case.link_may_have_broken(
                precursor,
                holding.entry.precursor_proof.as_ref().map_or(case.now, |it| it.time),
            );
            // Nobody needs to tell the neighbour that the loss came from.
            precursor != to
                && !holding.entry.next_hops().any(|hop| hop == precursor)
                && !others.clone().any(tells)
                && !may_be_gone
                && case.may_lose(Addressee::One(precursor), true).is_none()
        };
        let Some(untold) = holding.precursors().iter().find(is_untold) else {
            return Some(Outcome::held_if(holding.precursors().contains(&to)));
        };
        let breach = case.breach(
            Rule::PrecursorUntold,
            Some(lost.dest),
            format!(
                "a broadcast, or the same RERR to {untold} too, which is a precursor for {}",
                lost.dest
            ),
        );
        Some(
            breach
                .after(holding.entry.precursor_proof.as_ref()?, "its last RREP for that route")
                .or("rerr-recipients")
                .by_offers(),
        )
    };
    Outcome::worst(rerr.dests.iter().map(judge))
}

fn blacklist(case: &Case) -> Option<Outcome> {
    let Act::HeardRequest { rreq, is_new: true, reaction } = case.act else { return None };
    let neighbour = case.frame.packet.source;
    let reply = case.me.links.get(&case.run.names.node_of(neighbour))?.unacknowledged.as_ref()?;
    // From well after the wait for the acknowledgement, until the neighbour's own retries can be over.
    let ends = case.me.constants.least_reverse_lifetime() * 2;
    let begins = case.run.rules.settings.node_traversal_time * 2 + case.run.tolerance();
    if !(begins..ends).contains(&(case.now - reply.time)) {
        return None;
    }
    let Some(handled) = reaction.forwarded.as_ref().or(reaction.answer.as_ref()) else {
        return Some(Outcome::held_if(case.frame.packet.ttl > 1 || case.is_mine(rreq.dest)));
    };
    // It may have taken another neighbour's copy.
    let is_this_copy = handled.packet.destination == Some(neighbour);
    let breach = case.omission(
        Rule::BlacklistIgnored,
        Some(rreq.dest),
        format!("nothing: {neighbour} has not acknowledged its RREP"),
    );
    is_this_copy.then(|| {
        breach
            .seeing("the RREQ handled like any other")
            .after(reply, "this asks for a RREP-ACK")
            .after(handled, "it answers")
            .by_offers()
    })
}

#[cfg(test)]
mod tests {
    use crate::evidence::testing::*;

    #[test]
    fn a_relay_that_swallows_a_reply() {
        let script = "
              d>b>a rrep(0, d, 1, s)
            - a>s rrep(2, d, 1, s)
              b>d pkt(1, d, b)";
        breaks("rrep-forwarded", &[ASKED, script, STILL_UP]);
    }

    #[test]
    fn an_error_that_reaches_one_of_two_precursors() {
        let start = "
              join x-a
              50 x>* rreq(0, 1, d, 0, unk, x, 2)
              a>x rrep(2, d, 1, x) life 5950";
        let script = "
              130 b>a rerr(d 2)
              250 a>s rerr(d 2)
            - a>x rerr(d 2)";
        may_break("precursors", &[CHAIN, start, LOST, script]);
    }

    #[test]
    fn a_neighbour_that_never_acknowledged_is_not_ignored() {
        let script = "
              join s-d
              0 s>* rreq(0, 1, d, 0, unk, s, 2)
              d>s rrep(0, d, 1, s) A unheard s
              400 s>* rreq(0, 2, d, 0, unk, s, 3)
            + d>s rrep(0, d, 1, s) A unheard s";
        breaks("blacklist", &[script]);
    }
}
