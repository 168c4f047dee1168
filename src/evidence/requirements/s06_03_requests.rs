//! Section 6.3, the RREQs that a node originates.
//!
//! A RREQ that the capture missed can only widen a gap and raise both counters, so little of this rests on a whole capture.

use std::collections::VecDeque;

use super::prelude::*;
use crate::evidence::constants::{LEAST_PATH_DISCOVERY, LEAST_RING_WAIT};
use crate::evidence::node::{Search, count_after};
use crate::model::{self, Limited, RateWindow, restart};

/// This many RREQs for one destination, each hard on the last and with no reply between, are no retries.
const HASTY_IN_A_ROW: usize = 3;
/// A new discovery may follow a failed try at once, if the packets that waited are gone. But not so many times in a row.
const UNSLOWED_IN_A_ROW: usize = 4;
/// A node that has restarted has used no more IDs than this by the time that one of its RREQs is seen.
const IDS_AFTER_RESTART: u32 = 16;
/// A discovery can be for a control message, or its data can have been dropped. Not so often in a row.
const UNFLUSHED_IN_A_ROW: u8 = 3;
/// The default of both rate limits.
const RATE_LIMIT: usize = 10;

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
    should("rreq-rate", "6.3", "A node originates at most RREQ_RATELIMIT RREQs a second.")
        .rules(&[Rule::RreqRateLimit])
        .tested_by("a node that needs more routes at once than its limit allows", &[judge(Form, &[On::Ask], request_rate)]),
    must("rreq-wait", "6.3", "A node waits for the reply before it asks again.")
        .rules(&[Rule::RreqTooSoon])
        .tested_by("a RREQ that gets no reply", &[judge(Form, &[On::Ask], waits_for_ring), judge(Form, &[On::Ask], waits_for_last_try)]),
    must("rreq-backoff", "6.3", "The wait doubles with each network-wide try.")
        .rules(&[Rule::RreqBackoff])
        .symptoms(&[Rule::RreqTooSoon])
        .tested_by("three network-wide RREQs in a row for a destination that does not answer", &[judge(Form, &[On::Ask], backoff)]),
    must("rreq-retries", "6.3", "A discovery has at most RREQ_RETRIES further network-wide tries.")
        .rules(&[Rule::RreqRetries])
        .tested_by("a ring search that fails, and the next for the same destination", &[judge(Form, &[On::Ask], retries)]),
    should("data-buffered", "6.3", "Data that waits for a route is kept, and sent in its order once there is one.")
        .rules(&[Rule::WaitingDataDropped])
        .tested_by("a discovery that finds a route for a flow of data, in its originator's own capture", &[judge(Entry, &[On::HeardReply], data_buffered)]),
    should("discovery-fails", "6.3", "When a discovery fails, the waiting data is dropped and the application is told.")
        .hidden("Both happen inside the node."),
    should("gratuitous-wanted", "6.3", "An originator sets the G flag if the destination is likely to need the way back.")
        .hidden("Only the originator knows what is likely."),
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
    let floor = case.holding(rreq.dest).filter(|_| !may_stay)?.floor_above(rreq.dest_sqn)?;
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

/// The outcome for a message of this kind that follows the `recent` ones. One burst is one finding.
pub(super) fn rate(
    case: &Case,
    kind: Limited,
    recent: &VecDeque<Arc<Frame>>,
    rule: Rule,
) -> Option<Outcome> {
    let (run, settings) = (case.run, &case.run.rules.settings);
    let limit =
        if case.terms.is_rfc { RATE_LIMIT } else { kind.most_in_a_second(&case.terms.rules)? };
    // A queue can bunch up messages that were built a second apart.
    let (factor, slack) = match run.has_queues() && run.sight.probed.is_none() {
        true => (2, Duration::ZERO),
        false => (1, settings.timer_tolerance + settings.jitter + run.sight.clock_error),
    };
    let before = count_after(recent, case.now - RateWindow::SECOND + slack);
    let breach = |limit: usize| {
        case.breach(rule, None, format!("at most {limit} in a second"))
            .seeing(format!("{} within a second", limit + 1))
    };
    let was_over = |limit| {
        recent.len() > limit
            && recent[recent.len() - 1].time - recent[recent.len() - 1 - limit].time
                < RateWindow::SECOND - slack
    };
    let exceeds = |limit| before >= limit && !was_over(limit);
    if case.terms.is_rfc && exceeds(limit * LATITUDE as usize) {
        return Some(breach(limit * LATITUDE as usize).proven());
    } else if exceeds(limit * factor) {
        return Some(breach(limit * factor).unless(if case.terms.is_rfc {
            Unless::OwnConstant
        } else {
            Unless::Nothing
        }));
    }
    // A burst that stops, and goes on just when its second is over, has met a limit.
    let burst = recent
        .iter()
        .position(|it| case.now - it.time <= RateWindow::SECOND + settings.timer_tolerance)?;
    let has_paused = case.now - recent[burst].time >= RateWindow::SECOND
        && (case.now - recent.back()?.time) * 2 > RateWindow::SECOND;
    Some(Outcome::held_if(has_paused && recent.len() - burst >= RATE_LIMIT / 2))
}

fn request_rate(case: &Case) -> Option<Outcome> {
    rate(case, Limited::OwnRequest, &case.me.requests, Rule::RreqRateLimit)
}

/// The waits between the tries of the search and this one, the latest first, each with the try that began it.
fn waits<'a>(
    case: &Case,
    search: &'a Search,
) -> impl Iterator<Item = (Duration, &'a Arc<Frame>)> + Clone {
    search.tries.iter().rev().scan(case.now, |next, earlier| {
        Some((std::mem::replace(next, earlier.time) - earlier.time, earlier))
    })
}

fn widens_ring(case: &Case) -> Option<bool> {
    let Act::Ask(rreq) = case.act else { return None };
    Some(case.frame.packet.ttl > case.retried(rreq)?.1.packet.ttl)
}

/// The two waits have separate judges, since a node may keep one of them and never come to the other.
fn waits_for_ring(case: &Case) -> Option<Outcome> {
    widens_ring(case)?.then(|| request_wait(case))?
}

fn waits_for_last_try(case: &Case) -> Option<Outcome> {
    (!widens_ring(case)?).then(|| request_wait(case))?
}

fn request_wait(case: &Case) -> Option<Outcome> {
    let (Act::Ask(rreq), run) = (case.act, case.run) else { return None };
    let (search, last) = case.retried(rreq).filter(|_| run.rules.is_timed())?;
    // A message that gives it the route ends the discovery, and the route may be lost again at once.
    let is_undisturbed = || {
        case.holding(rreq.dest)
            .and_then(|it| it.offers_since(last.time))
            .is_some_and(|mut it| it.next().is_none())
    };
    let breach = || {
        case.breach(Rule::RreqTooSoon, Some(rreq.dest), "nothing: it is still waiting for a reply")
            .after(last, "its RREQ before")
    };
    let Some(settings) = case.terms.fixed() else {
        // A ring with the same or a higher TTL waits at least as long. Half of that allows for a timer that was late.
        let constants = &case.me.constants;
        let shown =
            constants.ring_wait.filter(|it| constants.rings_widened > 1 && it.1 <= last.packet.ttl);
        let least = shown.map_or(LEAST_RING_WAIT, |it| it.0.half().max(LEAST_RING_WAIT));
        let late = if run.has_queues() {
            case.delay(Hop::BROADCAST, last.time).bound
        } else {
            run.host.usual + run.rules.settings.jitter
        };
        if case.now - last.time + late >= least {
            return Some(Outcome::held_if(
                case.frame.packet.ttl > last.packet.ttl || case.now - last.time >= least * 4,
            ));
        }
        return (is_undisturbed()
            && search.repairs.is_none()
            && !case.may_have_restarted(last.time))
        .then(|| breach().by_offers());
    };
    let slack = settings.timer_tolerance + settings.jitter + run.sight.clock_error * 2;
    let is_early = |(wait, earlier): &(Duration, &Arc<Frame>)| {
        model::shortest_wait(&case.terms.rules, earlier.packet.ttl)
            .is_some_and(|it| *wait < it - slack)
    };
    (!run.has_queues() && waits(case, search).take_while(is_early).count() == HASTY_IN_A_ROW)
        .then(|| breach().proven())
}

fn backoff(case: &Case) -> Option<Outcome> {
    let (Act::Ask(rreq), ttl) = (case.act, case.frame.packet.ttl) else { return None };
    let (search, last) = case.retried(rreq)?;
    // A route that was found and lost in between shows in what the node asks for.
    let is_alike = |(_, earlier): &(Duration, &Arc<Frame>)| {
        earlier.packet.ttl == ttl
            && request_in(earlier)
                .is_some_and(|it| (it.dest_sqn, it.flags) == (rreq.dest_sqn, rreq.flags))
    };
    let alike = waits(case, search).take_while(is_alike).map(|it| it.0);
    let breach = |tries: usize, wait: Duration| {
        let breach = case.breach(
            Rule::RreqBackoff,
            Some(rreq.dest),
            "a wait twice as long after each further network-wide try",
        );
        breach
            .seeing(format!(
                "{tries} tries in a row without that, the last after {} ms",
                wait.millis()
            ))
            .after(last, "its try before")
    };
    if let Some(settings) = case.terms.fixed() {
        let second_wait =
            model::backed_off_wait(&case.terms.rules).filter(|_| ttl >= settings.net_diameter)?;
        // Three quarters of it lies halfway between the first wait and the second. Far less is no wait at all.
        let unslowed =
            alike.take_while(|&wait| (second_wait..second_wait * 3).contains(&(wait * 4)));
        return (unslowed.count() == UNSLOWED_IN_A_ROW)
            .then(|| breach(UNSLOWED_IN_A_ROW + 1, case.now - last.time).proven());
    }
    // A new discovery, with its first ring, has not let the last try have a longer wait than the one before it.
    if let [.., first, _] = &search.tries[..]
        && ttl < last.packet.ttl
        && search.followed_ring
        && search.same_ttl >= 2
    {
        let (wait, before) = (case.now - last.time, last.time - first.time);
        let is_quiet = case.holding(rreq.dest)?.offers_since(first.time)?.next().is_none();
        let is_unslowed = wait * 2 < before * 3 && !case.may_have_restarted(last.time);
        return (is_quiet && is_unslowed && !case.is_congested(first.time))
            .then(|| breach(2, wait).by_offers());
    }
    let waits: Vec<_> = alike.collect();
    let [wait, before, ..] = waits[..] else { return None };
    if ttl < case.me.constants.widest_ttl {
        return None;
    }
    let is_unslowed = |pair: &[Duration]| pair[0] * 2 < pair[1] * 3 && pair[1] * 2 < pair[0] * 3;
    // After a ring search, a new discovery would begin with a ring again, and so could be told from a further try.
    let needed = if search.followed_ring && rreq.flags.unknown_sqn { 2 } else { UNSLOWED_IN_A_ROW };
    // Ten times the default NET_TRAVERSAL_TIME.
    let is_retry = wait <= Duration::from_secs(28);
    if is_retry
        && search.same_ttl as usize == needed
        && waits.len() >= needed
        && waits[..needed].windows(2).all(is_unslowed)
    {
        // Otherwise, each may be a discovery of its own, by a node with an RREQ_RETRIES of 0.
        let unless = if needed == 2 { Unless::MissingFrame } else { Unless::OwnConstant };
        return Some(breach(needed + 1, wait).unless(unless));
    }
    Some(Outcome::held_if(search.same_ttl == 2 && (wait - before * 2).abs() * 10 < before))
}

fn retries(case: &Case) -> Option<Outcome> {
    let (Act::Ask(rreq), ttl) = (case.act, case.frame.packet.ttl) else { return None };
    // Only after a ring search can a further try be told from the first try of a new discovery.
    let (search, last) =
        case.retried(rreq).filter(|it| it.0.followed_ring && rreq.flags.unknown_sqn)?;
    let most = match case.terms.fixed() {
        Some(settings)
            if case.terms.allows(Schedule::Exponential) && ttl >= settings.net_diameter =>
        {
            u32::from(settings.rreq_retries) + 1
        }
        Some(_) => return None,
        None => 2 * LATITUDE as u32 + 1,
    };
    if ttl != last.packet.ttl || search.same_ttl != most {
        return Some(Outcome::held_if(ttl < last.packet.ttl && search.same_ttl > 1));
    }
    let breach = case.breach(
        Rule::RreqRetries,
        Some(rreq.dest),
        "the end of the discovery, and a new one that begins with a ring",
    );
    Some(
        breach
            .seeing(format!("network-wide try number {}", most + 1))
            .after(last, "its try before")
            .by_offers(),
    )
}

/// For a RREP that ends a discovery of the node: whether data left at once, or only so late that it cannot have waited.
pub(in crate::evidence) fn is_released(scene: &Scene, rrep: &Rrep) -> Option<bool> {
    let search = scene
        .me
        .searches
        .get(&rrep.dest)
        .filter(|_| !scene.lacks_data() && scene.is_mine(rrep.origin))?;
    let holding = scene
        .holding(rrep.dest)
        .filter(|it| it.ceiling().is_below(rrep.dest_sqn) || it.ceiling() == Ceiling::NoEntry)?;
    // An earlier offer may have ended the discovery and let the data go.
    if holding.offers_since(search.tries.last()?.time)?.next().is_some() {
        return None;
    }
    // Without later data there is no sign of a flow, and so of anything to have waited.
    let mut data = scene
        .me
        .coming_data
        .iter()
        .map(|it| &it.frame)
        .take_while(|it| it.time <= scene.now + READ_AHEAD);
    let first = data.find(|it| it.packet.destination == Some(rrep.dest))?;
    let (hop, wait) = (Hop::of(&first.packet), first.time - scene.now);
    let delay = scene.delay(hop, first.time);
    if wait <= delay.usual + delay.longest + scene.run.rules.settings.buffer_delay {
        // Data that was sent this soon by chance would be rare, but data that follows within a millisecond or two has waited.
        return (wait <= delay.usual).then_some(true);
    }
    // A node may look for a route that no packet needs yet, to repair it or to find a shorter one.
    let has_data = scene.is_mine(first.packet.source)
        && holding.entry.last_error.as_ref().is_none_or(
            |it| !matches!(it.packet.message(), Some(Message::Rerr(rerr)) if rerr.no_delete),
        )
        || search.repairs.is_some();
    (has_data && scene.may_lose(hop.to, false).is_none()).then_some(false)
}

/// For the requirement that data waits during a discovery, or during a local repair if `is_repair`.
pub(super) fn buffers(case: &Case, is_repair: bool) -> Option<Outcome> {
    let Act::HeardReply { rrep, .. } = case.act else { return None };
    let search = case.me.searches.get(&rrep.dest).filter(|it| it.repairs.is_some() == is_repair)?;
    if is_released(case, rrep)? {
        return Some(Outcome::Held);
    }
    (case.me.unflushed + 1 == UNFLUSHED_IN_A_ROW).then(|| {
        let breach = case.omission(
            Rule::WaitingDataDropped,
            Some(rrep.dest),
            "the data that waited, as soon as it has the route",
        );
        let breach = breach.seeing(format!(
            "none after {UNFLUSHED_IN_A_ROW} discoveries in a row, although data followed later"
        ));
        search
            .tries
            .last()
            .into_iter()
            .fold(breach, |breach, last| breach.after(last, "its RREQ"))
            .by_offers()
    })
}

fn data_buffered(case: &Case) -> Option<Outcome> {
    buffers(case, false)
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

    #[test]
    fn requests_above_the_default_limit_may_be_within_the_nodes_own() {
        let request = |id: u8, time| {
            format!(
                "{time} s>* rreq(0, {id}, {}, 0, unk, s, {}) ttl 1\n",
                char::from(b'a' + id),
                id + 1
            )
        };
        let early = (1..=17).map(|id| {
            format!("{} {}", if id > 10 { "+" } else { "" }, request(id, 10 * u64::from(id)))
        });
        let late = (11..=17).map(|id| format!("- {}", request(id, 910 + 10 * u64::from(id))));
        let requests: String = early.chain(late).collect();
        may_break("rreq-rate", &["join s-a", &requests]);
    }

    #[test]
    fn a_ring_that_waits_far_less_than_the_earlier_ones() {
        let script = "
              join s-a
              0 s>* rreq(0, 1, d, 0, unk, s, 2) ttl 1
              240 s>* rreq(0, 2, d, 0, unk, s, 3) ttl 3
              640 s>* rreq(0, 3, d, 0, unk, s, 4) ttl 5
            - 1200 s>* rreq(0, 4, d, 0, unk, s, 5) ttl 7
            + 660 s>* rreq(0, 4, d, 0, unk, s, 5) ttl 7
              uncaptured a";
        breaks("rreq-wait", &[script]);
    }

    #[test]
    fn network_wide_tries_that_do_not_back_off() {
        let script = "
              join s-a
              0 s>* rreq(0, 1, d, 0, unk, s, 2) ttl 1
              240 s>* rreq(0, 2, d, 0, unk, s, 3)
              3040 s>* rreq(0, 3, d, 0, unk, s, 4)
            - 8640 s>* rreq(0, 4, d, 0, unk, s, 5)
            + 5840 s>* rreq(0, 4, d, 0, unk, s, 5)
              uncaptured a";
        breaks("rreq-backoff", &[script]);
    }

    #[test]
    fn a_discovery_that_never_ends() {
        let each = "$T s>* rreq(0, $N, d, 0, unk, s, $N+1)";
        let tries = repeated(2..=3, 240, 30_000, each)
            + &repeated(4..=24, 60_240, 30_000, &format!("+ {each}"));
        let script = "
              join s-a
              0 s>* rreq(0, 1, d, 0, unk, s, 2) ttl 1
              uncaptured a";
        breaks("rreq-retries", &[script, &tries, "- 200000 s>* rreq(0, 4, d, 0, unk, s, 5) ttl 1"]);
    }

    #[test]
    fn a_source_that_does_not_send_what_waited_for_its_routes() {
        let discovery = |(id, dest): (u64, char)| {
            let (start, later, sqn) = (id * 3000, id * 3000 + 1000, id + 1);
            format!(
                "{start} s>* rreq(0, {id}, {dest}, 0, unk, s, {sqn})
                 a>s rrep(1, {dest}, 1, s)
                 - s>a pkt({id}0, {dest}, s)
                 {later} s>a pkt({id}1, {dest}, s)\n"
            )
        };
        let discoveries: String = (1..).zip(['b', 'c', 'd']).map(discovery).collect();
        let script = "
              join s-a
              uncaptured a";
        breaks("data-buffered", &[script, &discoveries]);
    }
}
