//! Section 6.9, hellos, and section 6.10, the watch on links.

use super::prelude::*;
use super::s06_01_numbers::{SHOW_NUMBERS, stores_number};
use super::s06_05_forwarding::SHOW_ROUTES;
use crate::evidence::constants::{HELLOS_TIMED, LEAST_HELLO_INTERVAL};

pub(super) const ALL: &[Requirement] = &[
    should("hello-only-if-active", "6.9", "Only a node on an active route sends hellos.")
        .rules(&[Rule::HelloWithoutRoute])
        .once_a_node()
        .tested_by("a node's first hello, in its own capture from its start", &[judge(Entry, &[On::Hello], only_if_active)]),
    must("hello-after-broadcast", "6.9", "A node sends no hello within HELLO_INTERVAL of another broadcast.")
        .rules(&[Rule::HelloAfterBroadcast])
        .once_a_node()
        .tested_by("a RREQ that a node sends between two hellos", &[judge(Form, &[On::Hello], after_broadcast)]),
    must("hello-fields", "6.9", "A hello has its sender's address, and hop count 0.")
        .rules(&[Rule::HelloFields])
        .tested_by("a hello", &[judge(Form, &[On::Hello], fields)]),
    must("hello-ttl", "6.9", "A hello has TTL 1.")
        .rules(&[Rule::HelloTtl])
        .once_a_node()
        .tested_by("a hello", &[judge(Form, &[On::Hello], ttl)]),
    must("hello-lifetime", "6.9", "The lifetime in a hello is ALLOWED_HELLO_LOSS times HELLO_INTERVAL.")
        .rules(&[Rule::HelloLifetime])
        .once_a_node()
        .tested_by("a hello with the Hello Interval extension, or several in a row", &[judge(Form, &[On::Hello], lifetime)]),
    must("hello-rate", "6.9", "A node sends at most one hello every HELLO_INTERVAL.")
        .rules(&[Rule::HelloRate])
        .once_a_node()
        .tested_by("nine hellos of one node", &[judge(Form, &[On::Hello], rate)]),
    should("hello-makes-route", "6.9", "A hello makes or renews a valid route to its sender.")
        .symptoms(&[Rule::NeedlessRreq, Rule::MissingRrep, Rule::DataNextHop, Rule::RrepLifetime])
        .tested_by("data or a RREQ for a neighbour that is known only by its hellos, in the sender's own capture", &[judge(Entry, SHOW_ROUTES, makes_route)]),
    must("hello-sqn-stored", "6.9", "The route to a neighbour has the sequence number of its latest hello.")
        .symptoms(&[Rule::RrepSqn, Rule::RreqDestSqn, Rule::RerrSqn])
        .tested_by("an answer for a neighbour whose number came only in a hello, in the sender's own capture", &[judge(Entry, SHOW_NUMBERS, number_stored)]),
    should("link-watched", "6.10", "A node takes a link for lost when hellos stop, or when the link layer or another probe says so.")
        .rules(&[Rule::DeadLinkKept])
        .symptoms(&[Rule::MissingRerr, Rule::DataWithoutRoute])
        .tested_by("a link that breaks under a route in use, in the upstream node's own capture", &[judge(Entry, &[On::Data, On::Error, On::Ask], link_watched).whatever_the_history()]),
];

fn only_if_active(case: &Case) -> Option<Outcome> {
    let is_first =
        case.me.constants.hello.is_none() && case.view == View::Own && case.me.is_from_start;
    let since = case.me.captured_since.filter(|_| is_first)?;
    if case.me.entries.is_empty() && case.me.last_request.is_none() {
        return Some(
            case.breach(
                Rule::HelloWithoutRoute,
                None,
                "no hello: no message has offered it any route",
            )
            .by_offers(),
        );
    }
    // A node that sent hellos from its start would have sent one by now.
    let Act::Hello(hello) = case.act else { return None };
    Some(Outcome::held_if(case.now - since > millis(hello.rrep.lifetime_ms)))
}

fn after_broadcast(case: &Case) -> Option<Outcome> {
    let constants = &case.me.constants;
    let (interval, (_, last_hello)) =
        (constants.least_hello_gap().filter(|_| case.terms.is_rfc)?, constants.hello.as_ref()?);
    let broadcast = case
        .me
        .last_broadcast
        .as_ref()
        .filter(|it| it.time > last_hello.time && !it.packet.is_error())?;
    // Either may have been built a little earlier than it left.
    let (pause, late) = (case.now - broadcast.time, case.delay(Hop::BROADCAST, case.now).longest);
    if pause > late && (pause + late) * 2 < interval {
        let breach = case.breach(
            Rule::HelloAfterBroadcast,
            None,
            format!("no hello until {} ms after its last broadcast", interval.millis()),
        );
        return Some(breach.after(broadcast, "its last broadcast").proven());
    }
    Some(Outcome::held_if(
        pause * 10 >= interval * 9 && (broadcast.time - last_hello.time) * 2 > interval,
    ))
}

fn fields(case: &Case) -> Option<Outcome> {
    let Act::Hello(hello) = case.act else { return None };
    let (rrep, source, hops) = (hello.rrep, case.frame.packet.source, case.terms.first_hop());
    if rrep.hops == hops && case.run.names.same_node(rrep.dest, source) {
        return Some(Outcome::Held);
    }
    let describe = |dest, hops| format!("a hello for {dest} with hop count {hops}");
    Some(
        case.breach(Rule::HelloFields, None, describe(source, hops))
            .seeing(describe(rrep.dest, rrep.hops))
            .proven(),
    )
}

fn ttl(case: &Case) -> Option<Outcome> {
    match case.frame.packet.ttl {
        _ if !case.run.rules.is_timed() => None,
        1 => Some(Outcome::Held),
        ttl => {
            Some(case.breach(Rule::HelloTtl, None, "TTL 1").seeing(format!("TTL {ttl}")).proven())
        }
    }
}

/// An implementation may keep the route a little longer than it says, so a tenth either way passes.
fn lifetime(case: &Case) -> Option<Outcome> {
    let Act::Hello(hello) = case.act else { return None };
    let sent = Some(millis(hello.rrep.lifetime_ms))
        .filter(|&it| it <= LONGEST_TIMER && case.run.rules.is_timed())?;
    let is_off = |due: Duration| (sent - due).abs() * 10 > due;
    let breach = |expected: String| {
        case.breach(Rule::HelloLifetime, None, expected)
            .seeing(format!("a lifetime of {} ms", sent.millis()))
    };
    let constants = &case.me.constants;
    match (case.terms.fixed(), hello.interval_ms.map(millis).filter(|&it| it > Duration::ZERO)) {
        // With an interval of its own, the lifetime follows that.
        (Some(_), Some(_)) => None,
        (Some(settings), None) => is_off(settings.hello_lifetime).then(|| {
            breach(format!("a lifetime of {} ms", settings.hello_lifetime.millis())).proven()
        }),
        (None, Some(interval)) => {
            let nearest = interval * ((sent + interval.half()).nanos() / interval.nanos()).max(1);
            Some(if is_off(nearest) {
                breach(format!(
                    "a multiple of {} ms, the interval that it announces",
                    interval.millis()
                ))
                .proven()
            } else {
                Outcome::Held
            })
        }
        (None, None) => {
            let (earlier, before) = (constants.hello_lifetime()?, &constants.hello.as_ref()?.1);
            if is_off(earlier) && !case.may_have_restarted(before.time) {
                return Some(
                    breach(format!("a lifetime of {} ms, as before", earlier.millis()))
                        .after(before, "its hello before")
                        .proven(),
                );
            }
            // Other broadcasts put hellos off, so only the shortest of several gaps says how long the interval is at most.
            let gaps = constants
                .hello_times
                .iter()
                .zip(constants.hello_times.iter().skip(1))
                .map(|(&a, &b)| b - a);
            let (shortest, longest) = gaps
                .fold((LONGEST_TIMER, Duration::ZERO), |(least, most), gap| {
                    (least.min(gap), most.max(gap))
                });
            if constants.hello_times.len() < HELLOS_TIMED
                || longest * 2 > shortest * 3
                || sent * 4 >= shortest * 3
            {
                return Some(Outcome::held_if(sent >= shortest));
            }
            Some(
                breach(format!(
                    "a lifetime of at least {} ms, the time between its hellos",
                    shortest.millis()
                ))
                .by_offers(),
            )
        }
    }
}

fn rate(case: &Case) -> Option<Outcome> {
    let (Act::Hello(hello), times) = (case.act, &case.me.constants.hello_times) else {
        return None;
    };
    let first =
        *times.front().filter(|_| times.len() == HELLOS_TIMED && case.run.rules.is_timed())?;
    // ALLOWED_HELLO_LOSS is 2 by default.
    let by_lifetime = Duration::from_nanos(
        millis(hello.rrep.lifetime_ms).min(LONGEST_TIMER).nanos() / (2 * LATITUDE),
    );
    let own = hello.interval_ms.map_or(by_lifetime.max(LEAST_HELLO_INTERVAL), millis);
    let interval = case.terms.fixed().map_or(own, |it| it.hello_interval);
    let queued = Delay::anywhere(Hop::BROADCAST, case.run).bound;
    if (case.now - first + queued) * 4 >= interval * (HELLOS_TIMED as i64 * 3) {
        return Some(Outcome::Held);
    }
    let mean = (case.now - first).millis() / HELLOS_TIMED as i64;
    let breach = case.breach(
        Rule::HelloRate,
        None,
        format!("at most a hello every {} ms", interval.millis()),
    );
    Some(breach.seeing(format!("{HELLOS_TIMED} in a row, one every {mean} ms")).proven())
}

fn makes_route(case: &Case) -> Option<Outcome> {
    let lifetime_left = || {
        let Act::Reply { rrep, role: Role::Table(_) } = case.act else { return None };
        let (lease, _) = case
            .holding(rrep.dest)?
            .lease(Threat::None)
            .filter(|it| it.0.fact.is_offer(Source::Hello))?;
        let left = lease.until - case.now - case.run.tolerance();
        (millis(rrep.lifetime_ms) < left).then(|| {
            let breach = case.breach(
                Rule::RrepLifetime,
                Some(rrep.dest),
                format!("a lifetime of at least {} ms", left.millis()),
            );
            breach.given(&lease.fact, "renews its route").by_offers()
        })
    };
    let by_route = case
        .stores_path(Source::Hello)
        .or_else(|| case.keeps_lease(Reason::Offered(Source::Hello)));
    Some(by_route.unwrap_or(Outcome::Untested).or_else(lifetime_left))
}

fn number_stored(case: &Case) -> Option<Outcome> {
    stores_number(case, |floor| {
        floor.fact.is_offer(Source::Hello) && !case.me.uptime.was_waiting_at(floor.fact.since)
    })
}

fn link_watched(case: &Case) -> Option<Outcome> {
    let is_noticed = |dest| case.holding(dest).and_then(|it| it.broken_next_hop()).is_some();
    let dest = match case.act {
        _ if case.view != View::Own => return None,
        Act::Error(rerr) => {
            return Some(Outcome::held_if(rerr.dests.iter().any(|lost| is_noticed(lost.dest))));
        }
        Act::Ask(rreq) => return Some(Outcome::held_if(is_noticed(rreq.dest))),
        &Act::Data { dest, .. } => dest,
        _ => return None,
    };
    let to = case.frame.packet.neighbour()?;
    let (link, constants) = (case.me.links.get(&case.run.names.node_of(to))?, &case.me.constants);
    let ((hello, _), heard) =
        (link.hello.filter(|_| link.reported.is_none())?, link.last_heard.as_ref()?);
    // The node may allow as many lost hellos as its own say, at the neighbour's interval, and look only once an interval.
    let theirs = millis(hello.rrep.lifetime_ms).min(LONGEST_TIMER);
    let (own, own_interval) = (constants.hello_lifetime(), constants.hello_interval());
    let allowed = own.zip(own_interval).map_or(2 * LATITUDE, |(own, interval)| {
        (own.nanos() + interval.nanos() / 2) / interval.nanos().max(1)
    });
    let their_interval = hello.interval_ms.map_or(theirs.half(), millis);
    let timeout = theirs.max(own.unwrap_or_default()).max(their_interval * allowed)
        + own_interval.unwrap_or(their_interval)
        + case.run.tolerance();
    // Where the link layer reports failures, a neighbour that takes each packet is as good as heard.
    let has_failed =
        link.failed.is_some() && link.arrived.is_none_or(|it| case.built - it > timeout);
    let relies_on_hellos = own.is_some() && case.run.sight.probed.is_some();
    let is_routed_there = |it: &Offer| it.gives_route() && it.via == to;
    let has_route = case.holding(dest).is_some_and(|it| it.kept_offers().any(is_routed_there));
    (case.built - heard.time > timeout && (has_failed || relies_on_hellos) && has_route).then(
        || {
            let expected = format!(
                "no data to {to}, which has been silent for {} ms",
                (case.now - heard.time).millis()
            );
            case.breach(Rule::DeadLinkKept, Some(dest), expected)
                .after(heard, format!("the last that it heard of {to}"))
                .by_offers()
        },
    )
}

#[cfg(test)]
mod tests {
    use crate::evidence::testing::*;

    #[test]
    fn a_hello_before_any_route() {
        let script = "
              join a-b
            - 0 b>* rreq(0, 1, a, 0, unk, b, 2)
            - a>b rrep(0, a, 1, b)
              100 a>* hello(a, 1)";
        breaks("hello-only-if-active", &[script]);
    }

    #[test]
    fn a_hello_just_after_a_request() {
        let script = "
              1100 s>* hello(s, 2) interval 1000
              1800 s>* rreq(0, 2, y, 0, unk, s, 3) ttl 1
            - 2800 s>* hello(s, 3) interval 1000
            + 2100 s>* hello(s, 3) interval 1000";
        breaks("hello-after-broadcast", &[CHAIN, script]);
    }

    #[test]
    fn a_hello_with_a_hop_count() {
        let script = "
            - 100 d>* hello(d, 1)
            + 100 d>* hello(d, 1) hops 1";
        breaks("hello-fields", &[CHAIN, script]);
    }

    #[test]
    fn a_hello_that_may_travel_on() {
        let script = "
            - 100 d>* hello(d, 1)
            + 100 d>* hello(d, 1) ttl 64";
        breaks("hello-ttl", &[CHAIN, script]);
    }

    #[test]
    fn a_lifetime_that_is_no_multiple_of_the_interval() {
        let script = "
            - 100 d>* hello(d, 1) interval 1000 life 3000
            + 100 d>* hello(d, 1) interval 1000 life 500";
        breaks("hello-lifetime", &[CHAIN, script]);
    }

    #[test]
    fn hellos_at_twice_the_rate_that_they_announce() {
        let [right, hasty] = [("-", 1000), ("+", 500)].map(|(run, step)| {
            repeated(1..=12, 100, step, &format!("{run} $T d>* hello(d, 1) interval 1000"))
        });
        breaks("hello-rate", &[CHAIN, &right, &hasty]);
    }

    #[test]
    fn a_hello_that_makes_no_route() {
        let script = "
              join s-x
              50 x>* rreq(0, 1, y, 0, unk, x, 2) unheard s
              100 x>* hello(x, 2)
            - 220 s>x pkt(2, x, s)
            + 220 s>* rreq(0, 2, x, 2, kno, s, 3) ttl 3 unheard x";
        breaks("hello-makes-route", &[CHAIN, script]);
    }

    #[test]
    fn a_hello_whose_number_is_not_stored() {
        let script = "
              join s-a a-d
              uncaptured d
              0 d>* hello(d, 1)
              1000 d>* hello(d, 2)
              1100 s>* rreq(0, 1, d, 0, unk, s, 2)
            - a>s rrep(1, d, 2, s) life 1900
            + a>s rrep(1, d, 1, s) life 1900";
        breaks("hello-sqn-stored", &[script]);
    }

    #[test]
    fn a_link_that_stays_in_use_after_its_hellos_have_stopped() {
        let flow = repeated(3..=14, 2000, 2000, "+ $T s>a>b>d pkt($N, d, s)");
        let script = "
              50 d>* hello(d, 1)
              cut b-d
              100 s>a>b>d pkt(2, d, s)
            - 130 b>a>s rerr(d 2)";
        breaks("link-watched", &[CHAIN, script, &flow]);
    }
}
