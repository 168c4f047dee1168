//! Section 6.3, how often a node may ask, and the data that waits meanwhile.
//!
//! A RREQ that the capture missed can only widen a gap, so little of this rests on a whole capture.

use super::prelude::*;
use crate::evidence::constants::LEAST_RING_WAIT;
use crate::evidence::node::{Search, count_after};
use crate::model::{self, Limited, RateWindow};
use std::collections::VecDeque;

/// This many RREQs for one destination, each hard on the last and with no reply between, are no retries.
const HASTY_IN_A_ROW: usize = 3;
/// A new discovery may follow a failed try at once, if the packets that waited are gone. But not so many times in a row.
const UNSLOWED_IN_A_ROW: usize = 4;
/// A discovery can be for a control message, or its data can have been dropped. Not so often in a row.
pub(crate) const UNFLUSHED_IN_A_ROW: u8 = 3;
/// The default of both rate limits.
const RATE_LIMIT: usize = 10;

pub(super) const ALL: &[Requirement] = &[
    should("rreq-rate", "6.3", "A node originates at most RREQ_RATELIMIT RREQs a second.")
        .rules(&[Rule::RreqRateLimit])
        .tested_by(
            "a node that needs more routes at once than its limit allows",
            &[judge(Form, &[On::Ask], request_rate)],
        ),
    must("rreq-wait", "6.3", "A node waits for the reply before it asks again.")
        .rules(&[Rule::RreqTooSoon])
        .tested_by(
            "a RREQ that gets no reply",
            &[judge(Form, &[On::Ask], waits_for_ring), judge(Form, &[On::Ask], waits_for_last_try)],
        ),
    must("rreq-backoff", "6.3", "The wait doubles with each network-wide try.")
        .rules(&[Rule::RreqBackoff])
        .symptoms(&[Rule::RreqTooSoon])
        .tested_by(
            "three network-wide RREQs in a row for a destination that does not answer",
            &[judge(Form, &[On::Ask], backoff)],
        ),
    must("rreq-retries", "6.3", "A discovery has at most RREQ_RETRIES further network-wide tries.")
        .rules(&[Rule::RreqRetries])
        .tested_by(
            "a ring search that fails, and the next for the same destination",
            &[judge(Form, &[On::Ask], retries)],
        ),
    should(
        "data-buffered",
        "6.3",
        "Data that waits for a route is kept, and sent in its order once there is one.",
    )
    .rules(&[Rule::WaitingDataDropped])
    .tested_by(
        "a discovery that finds a route for a flow of data, in its originator's own capture",
        &[judge(Entry, &[On::HeardReply], data_buffered)],
    ),
    should(
        "discovery-fails",
        "6.3",
        "When a discovery fails, the waiting data is dropped and the application is told.",
    )
    .hidden("Both happen inside the node."),
    should(
        "gratuitous-wanted",
        "6.3",
        "An originator sets the G flag if the destination is likely to need the way back.",
    )
    .hidden("Only the originator knows what is likely."),
];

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
    // A node that asks again has not taken the route.
    if scene
        .me
        .messages_until(first.time)
        .any(|it| request_in(it).is_some_and(|it| it.dest == rrep.dest))
    {
        return None;
    }
    let (hop, wait) = (Hop::of(&first.packet), first.time - scene.now);
    let delay = scene.delay(hop, first.time);
    if wait <= delay.usual + delay.longest + scene.run.rules.settings.buffer_delay {
        // Data that was sent this soon by chance would be rare, but data that follows within a millisecond or two has waited.
        return (wait <= delay.usual).then_some(true);
    }
    // A node may look for a route that no packet needs yet, to repair it or to find a shorter one.
    let is_after_repair = (holding.entry.last_error.as_ref()).is_some_and(
        |it| matches!(it.packet.message(), Some(Message::Rerr(rerr)) if rerr.no_delete),
    );
    let has_data =
        scene.is_mine(first.packet.source) && !is_after_repair || search.repairs.is_some();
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
