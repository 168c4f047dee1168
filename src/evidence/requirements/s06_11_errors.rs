//! Section 6.11, RERRs and lost routes.

use super::prelude::*;
use super::s06_03_requests::{is_raised_at_break, rate};
use crate::channel::at_rate_limit;
use crate::evidence::case::ShownNumber;
use crate::evidence::node::count_after;
use crate::model::{Limited, RateWindow};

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

fn lists(frame: &Frame, dest: Address) -> bool {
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
    let mut possible = possible_precursors(case, rerr)?;
    let holdings: Vec<_> = rerr.dests.iter().filter_map(|lost| case.holding(lost.dest)).collect();
    // A neighbour that the lost routes lead through is in no need of the RERR.
    possible.retain(|&it| !holdings.iter().all(|holding| holding.sole_next_hop() == Some(it)));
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
