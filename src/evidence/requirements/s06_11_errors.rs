//! Section 6.11, when a RERR is sent, and to whom.

use super::prelude::*;
use crate::channel::at_rate_limit;
use crate::evidence::node::count_after;
use crate::model::RateWindow;

pub(super) const ALL: &[Requirement] = &[
    must("rerr-sent", "6.11", "A lost route with a precursor is reported, whether a link broke, data cannot be routed, or the next hop sent a RERR.")
        .rules(&[Rule::MissingRerr, Rule::DiscoveryInsteadOfRerr])
        .tested_by(
            "a route with a precursor that is lost, in that node's own capture",
            &[judge(Entry, &[On::Error], break_reported), judge(Entry, &[On::HeardData], unroutable_reported), judge(Entry, &[On::HeardError], error_passed_on)],
        ),
    must("rerr-only-if-lost", "6.11", "A RERR lists no other route. One from another node than the next hop changes nothing.")
        .rules(&[Rule::UnfoundedRerr])
        .symptoms(&[Rule::NeedlessRreq])
        .tested_by("a RERR from another node than the next hop, and then data, in its receiver's own capture", &[judge(Entry, &[On::Error, On::Ask, On::Data], only_if_lost)]),
    must("rerr-recipients", "6.11", "A RERR goes to the precursors of the routes that it lists.")
        .rules(&[Rule::RerrRecipient])
        .symptoms(&[Rule::PrecursorUntold])
        .tested_by("a RERR that is unicast, in its sender's own capture", &[judge(Entry, &[On::Error], recipients)]),
    should("rerr-unicast-to-one", "6.11", "With only one precursor, the RERR is unicast.")
        .rules(&[Rule::RerrNotUnicast])
        .tested_by("a RERR for routes that have one precursor, in its sender's own capture", &[judge(Entry, &[On::Error], unicast_to_one)]),
];

pub(super) fn lists(frame: &Frame, dest: Address) -> bool {
    frame.packet.lost().iter().any(|lost| lost.dest == dest)
        || matches!(frame.packet.message(), Some(Message::Rerr(it)) if usize::from(it.count) > it.dests.len())
}

/// Whether the node reports `dest` soon, or looks for it as a local repair does.
pub(super) fn deals_with(case: &Case, dest: Address) -> (bool, bool) {
    let mut coming = case.me.messages_until(case.now + READ_AHEAD);
    let seeks = |it: &Arc<Frame>| {
        request_in(it).is_some_and(|it| it.dest == dest && case.is_mine(it.origin))
    };
    (coming.clone().any(|it| lists(it, dest)), coming.any(seeks))
}

/// Why a RERR to one of these precursors may be missing. `None` if none of them is sure to be owed one.
pub(super) fn may_lose_error(case: &Case, holding: &Holding) -> Option<Option<Excuse>> {
    let since = holding.entry.precursor_proof.as_ref()?.time;
    // A precursor that the node has lost, or that the loss comes from, need not be told.
    let is_there = |&&it: &&Address| {
        !case.link_may_have_broken(it, since) && !holding.entry.next_hops().any(|hop| hop == it)
    };
    let precursor = *holding.precursors().iter().find(is_there)?;
    let built = case
        .me
        .messages_until(case.now + case.run.host.longest)
        .filter(|it| it.packet.is_error())
        .count();
    let sent =
        count_after(&case.me.errors, case.now - RateWindow::SECOND - case.run.tolerance()) + built;
    Some(
        at_rate_limit(sent, case.me.constants.least_error_rate())
            .or_else(|| case.may_lose(Addressee::One(precursor), true)),
    )
}

fn break_reported(case: &Case) -> Option<Outcome> {
    let Act::Error(rerr @ Rerr { no_delete: false, .. }) = case.act else { return None };
    // After a local repair has failed, only that one route is reported.
    let broken = |lost: &Unreachable| {
        case.holding(lost.dest)
            .filter(|it| !case.me.searches.contains_key(&it.dest))?
            .broken_next_hop()
    };
    let via = rerr.dests.iter().find_map(broken)?;
    // A RERR that follows further data over the link is for that data.
    let is_used_again = |dest| {
        let next = case.me.messages_until(case.now + READ_AHEAD).find(|it| lists(it, dest));
        let mut data = case.me.coming_data.iter().map(|it| &it.frame);
        next.is_some_and(|error| {
            data.any(|it| {
                (case.now + case.run.host.usual..error.time).contains(&it.time)
                    && (it.packet.destination, it.packet.neighbour()) == (Some(dest), Some(via))
                    && !case.run.has_queues()
            })
        })
    };
    let is_left_out = |holding: &Holding| {
        let is_reported = lists(case.frame, holding.dest)
            || case.me.errors.iter().any(|it| lists(it, holding.dest));
        !is_reported
            && holding.broken_next_hop() == Some(via)
            && (deals_with(case, holding.dest) == (false, false) || is_used_again(holding.dest))
            && may_lose_error(case, holding).is_some()
    };
    let left_out = case
        .me
        .entries
        .keys()
        .filter_map(|&dest| case.holding(dest))
        .filter(is_left_out)
        .min_by_key(|it| it.dest);
    let Some(holding) = left_out else { return Some(Outcome::Held) };
    let breach = case.breach(
        Rule::MissingRerr,
        Some(holding.dest),
        format!("a RERR that lists {} too, whose route leads through {via} as well", holding.dest),
    );
    Some(
        breach
            .after(holding.entry.precursor_proof.as_ref()?, "this makes a precursor for it")
            .by_offers(),
    )
}

fn unroutable_reported(case: &Case) -> Option<Outcome> {
    let Act::HeardData { dest, fate } = case.act else { return None };
    let holding = case.holding(*dest).filter(|it| {
        case.frame.packet.sender.is_some_and(|from| it.precursors().contains(&from))
    })?;
    // A route that a link break has taken may be repaired, at once or when a packet comes.
    let since = holding
        .entry
        .last_use
        .as_ref()
        .map(|it| it.time)
        .max(holding.entry.path.as_ref().map(|it| it.fact.since))?;
    let may_repair = holding.entry.next_hops().any(|hop| case.link_may_have_broken(hop, since));
    let loss = holding.loss().filter(|it| it.frame.packet.is_error());
    let (rule, request) = match fate {
        Fate::Reported => return Some(Outcome::held_if(loss.is_some())),
        Fate::Dropped if loss.is_some() && !case.me.searches.contains_key(dest) => {
            (Rule::MissingRerr, None)
        }
        Fate::Sought(request)
            if !may_repair
                && !deals_with(case, *dest).0
                && !case.me.searches.contains_key(dest)
                && request.time - case.now
                    <= case.run.host.longest + case.run.rules.settings.jitter =>
        {
            (Rule::DiscoveryInsteadOfRerr, Some(request))
        }
        _ => return None,
    };
    let excuse = may_lose_error(case, &holding).filter(|_| case.frame.packet.ttl > 1)?;
    Some(case.owed((excuse, MessageType::Rerr), || {
        let breach =
            case.omission(rule, Some(*dest), format!("a RERR for {dest}, to its precursors"));
        let breach =
            loss.into_iter().fold(breach, |breach, loss| breach.given(loss, "has no valid route"));
        request.into_iter().fold(breach, |breach, request| {
            breach.seeing("a RREQ of its own").after(request, "it looks for a route instead")
        })
    }))
}

fn error_passed_on(case: &Case) -> Option<Outcome> {
    let judge = |(dest, error): (Address, Offer)| {
        let holding = case.holding(dest).filter(|it| it.must_lose(&error))?;
        let excuse = may_lose_error(case, &holding)?;
        if deals_with(case, dest).0 {
            return Some(Outcome::Held);
        }
        Some(case.owed((excuse, MessageType::Rerr), || {
            let breach = case.omission(
                Rule::MissingRerr,
                Some(dest),
                format!("a RERR for {dest}, to its precursors"),
            );
            holding
                .entry
                .precursor_proof
                .iter()
                .fold(breach, |breach, it| breach.after(it, "this makes a precursor"))
        }))
    };
    Outcome::worst(Offer::of_losses(&case.frame.packet, case.now).map(judge))
}

fn only_if_lost(case: &Case) -> Option<Outcome> {
    if let &Act::Data { dest, .. } = case.act {
        let holding = case.holding(dest).filter(|_| case.view == View::Own)?;
        let is_since_use = |it: &Arc<Frame>| {
            holding.entry.last_use.as_ref().is_none_or(|used| used.time < it.time)
                && it.time <= case.built
        };
        holding.entry.last_error.as_ref().filter(|it| is_since_use(it))?;
        return Some(Outcome::held_if(
            holding.lease(Threat::ForeignError).is_some_and(|it| it.1 == Threat::ForeignError),
        ));
    }
    for loss in case.early_losses() {
        let breach = || case.breach_by_loss(&loss);
        match (loss.threat, &loss.holding.entry.last_error) {
            (Threat::ForeignError, Some(error)) => {
                return Some(
                    breach().after(error, "this does not come from its next hop").by_offers(),
                );
            }
            (Threat::None, _)
                if loss.lease.fact.reason == Reason::Shown && loss.rule == Rule::UnfoundedRerr =>
            {
                return Some(breach().or("rrep-lifetime").by_offers());
            }
            _ => {}
        }
    }
    let Act::Error(rerr) = case.act else { return None };
    let is_stranger = |it: &Holding| {
        it.was_never_offered()
            && it.entry.unforwarded.is_none()
            && it.entry.last_error.is_none()
            && !case.lacks_data()
            && !case.me.searches.contains_key(&it.dest)
    };
    let stranger = rerr
        .dests
        .iter()
        .filter_map(|lost| case.holding(lost.dest))
        .find(is_stranger)
        .filter(|_| rerr.count > 1)?;
    let expected =
        format!("no RERR for {}, to which it has never had a route or a packet", stranger.dest);
    Some(case.breach(Rule::UnfoundedRerr, Some(stranger.dest), expected).by_offers())
}

/// All that can be precursors of the listed routes, if the node's whole past is known.
fn possible_precursors(case: &Case, rerr: &Rerr) -> Option<Vec<Address>> {
    let mut all = Vec::new();
    for lost in &rerr.dests {
        let holding = case
            .holding(lost.dest)
            .filter(|_| case.view == View::Own && case.me.is_from_start && !case.lacks_data())?;
        all.extend(holding.entry.possible_precursors()?);
    }
    all.sort();
    all.dedup();
    (usize::from(rerr.count) == rerr.dests.len()).then_some(all)
}

fn recipients(case: &Case) -> Option<Outcome> {
    let Act::Error(rerr) = case.act else { return None };
    let (to, possible) = (case.frame.packet.destination?, possible_precursors(case, rerr)?);
    if possible.contains(&to) {
        return Some(Outcome::Held);
    }
    // The RERR for a packet may go towards that packet's source.
    let may_be_for_data = rerr
        .dests
        .iter()
        .filter_map(|lost| case.holding(lost.dest))
        .any(|it| it.may_be_for_data(rerr));
    let expected = "the same RERR, to a precursor or to all";
    (!may_be_for_data).then(|| {
        case.breach(Rule::RerrRecipient, case.frame.packet.subject(), expected)
            .or("precursors")
            .by_offers()
    })
}

/// The one precursor of the routes that the RERR lists, and the frame that made it one.
pub(super) fn sure_precursors<'a>(
    case: &Case<'a>,
    rerr: &Rerr,
) -> Option<(Vec<Address>, &'a Arc<Frame>)> {
    let possible = possible_precursors(case, rerr)?;
    let holdings: Vec<_> = rerr.dests.iter().filter_map(|lost| case.holding(lost.dest)).collect();
    let is_sure = |it: &Address| holdings.iter().any(|holding| holding.precursors().contains(it));
    let proof =
        holdings.iter().find(|it| !it.precursors().is_empty())?.entry.precursor_proof.as_ref()?;
    possible.iter().all(is_sure).then_some((possible, proof))
}

fn unicast_to_one(case: &Case) -> Option<Outcome> {
    let Act::Error(rerr) = case.act else { return None };
    let (precursors, proof) = sure_precursors(case, rerr)?;
    let [only] = precursors[..] else { return None };
    if case.frame.packet.addressee != Addressee::Everyone {
        return Some(Outcome::held_if(case.frame.packet.destination == Some(only)));
    }
    // A node that has lost its entry, as after a restart, has no precursor to send to.
    let has_entry = rerr.dests.iter().all(|lost| lost.sqn != Some(Sqn::ZERO));
    let breach = case.breach(
        Rule::RerrNotUnicast,
        case.frame.packet.subject(),
        format!("the same RERR, to {only}"),
    );
    has_entry
        .then(|| breach.after(proof, format!("this makes {only} the only precursor")).by_offers())
}

#[cfg(test)]
mod tests {
    use crate::evidence::testing::*;

    #[test]
    fn an_error_that_is_not_passed_on() {
        let script = "
              130 b>a rerr(d 2)
            - a>s rerr(d 2)";
        breaks("rerr-sent", &[CHAIN, LOST, script, STILL_UP]);
    }

    #[test]
    fn an_error_heeded_that_did_not_come_from_the_next_hop() {
        let script = "
              join c-a
              uncaptured c
              100 c>* rerr(d 2)
            - 150 s>a>b>d pkt(2, d, s)
            + a>s rerr(d 2)";
        breaks("rerr-only-if-lost", &[CHAIN, script]);
    }

    #[test]
    fn an_error_for_a_neighbour_that_is_no_precursor() {
        let script = "
              join b-c
              50 c>* rreq(0, 1, y, 0, unk, c, 2) ttl 1
              cut b-d
              100 b>d pkt(1, d, b)
            - 130 b>a>s rerr(d 2)
            + 130 b>c rerr(d 2)";
        may_break("rerr-recipients", &[CHAIN, script]);
    }

    #[test]
    fn an_error_that_is_broadcast_for_one_precursor() {
        let script = "
            - 130 b>a rerr(d 2)
            + 130 b>* rerr(d 2)
              a>s rerr(d 2)";
        breaks("rerr-unicast-to-one", &[CHAIN, LOST, script]);
    }
}
