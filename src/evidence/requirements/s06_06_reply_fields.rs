//! Section 6.6, where a RREP goes, its fields, and the gratuitous RREP.

use super::prelude::*;
use super::s06_02_routes::never_offered;
use crate::channel::unless_overtaken;
use crate::evidence::air::Reply;

const REPLIES: &[On] = &[On::OwnReply, On::TableReply, On::RelayedReply, On::OtherReply];

pub(super) const ALL: &[Requirement] = &[
    must("rrep-next-hop", "6.6", "A RREP is unicast to the next hop towards the originator.")
        .rules(&[Rule::RrepNextHop])
        .tested_by("a RREP and the RREQ before it, in its sender's own capture", &[judge(Cause, REPLIES, is_unicast), judge(Entry, REPLIES, follows_reverse_route)]),
    must("rrep-hop-count", "6.6", "The hop count of a RREP is its sender's distance from the destination.")
        .rules(&[Rule::RrepHopCount])
        .tested_by("a RREP and its cause", &[judge(Cause, &[On::OwnReply, On::RelayedReply], counted_hops), judge(Entry, &[On::TableReply], stored_hops)]),
    must("rrep-lifetime", "6.6", "The lifetime in a RREP is MY_ROUTE_TIMEOUT from the destination, and what is left of the route from another node.")
        .rules(&[Rule::RrepLifetime])
        .tested_by("two RREPs of one destination, or a RREP from a route that another RREP made", &[judge(Cause, &[On::OwnReply, On::RelayedReply], given_lifetime), judge(Entry, &[On::TableReply], lifetime_left)]),
    must("destination-sqn", "6.6.1", "Before it replies, a destination brings its sequence number up to the requested one, and otherwise leaves it.")
        .rules(&[Rule::DestinationSqn])
        .tested_by("a RREQ and its destination's reply", &[judge(Cause, &[On::OwnReply], raised_as_asked), judge(Entry, &[On::OwnReply], otherwise_left)]),
    must("rrep-sqn", "6.6.2", "Another node replies with the sequence number that it has stored, and a relay keeps the one that it received.")
        .rules(&[Rule::RrepSqn])
        .symptoms(&[Rule::SqnNeverIssued])
        .tested_by("a RREP from another node than the destination, and its cause", &[judge(Cause, &[On::RelayedReply], relayed_number), judge(Entry, &[On::TableReply], stored_number).whatever_the_history()]),
    must("gratuitous-rrep", "6.6.3", "A relay that answers a RREQ with the G flag also sends the destination a RREP for the originator.")
        .symptoms(&[Rule::MissingRrep, Rule::RrepLifetime])
        .tested_by("a RREQ with the G flag that a relay answers, in that relay's own capture", &[judge(Entry, &[On::TableReply], gratuitous_sent)]),
];

fn is_unicast(case: &Case) -> Option<Outcome> {
    let Act::Reply { rrep, .. } = case.act else { return None };
    (case.frame.packet.addressee == Addressee::Everyone).then(|| {
        let expected = format!("the same RREP, unicast to the next hop towards {}", rrep.origin);
        case.breach(Rule::RrepNextHop, Some(rrep.dest), expected).seeing("a broadcast").proven()
    })
}

fn follows_reverse_route(case: &Case) -> Option<Outcome> {
    if case.view != View::Own {
        return never_offered(case)
            .filter(|_| matches!(case.act, Act::Reply { role: Role::Relay { .. }, .. }));
    }
    let (holding, to, rule) = case.shown_next_hop()?;
    let path = holding.entry.path.as_ref()?;
    let breach = || {
        let breach = case.breach(
            rule,
            case.frame.packet.subject(),
            format!("the same RREP, to {}", path.via),
        );
        breach.given(&path.fact, &format!("routes to {} through {}", holding.dest, path.via))
    };
    Some(match holding.next_hop(to)? {
        NextHop::Latest(_) => Outcome::Held,
        NextHop::NeverOffered => {
            breach().or_if(case.me.links.contains_key(&to), "reverse-route").by_offers()
        }
        NextHop::Refused(offer) => {
            breach().after(offer, "this route is no better").or("route-update").by_offers()
        }
        NextHop::Replaced(_) => Outcome::Untested,
    })
}

/// How sure a breach is that rests on this RREP being the one that the node passes on.
fn as_relay(case: &Case, heard: &Rrep, cause: &Frame) -> Unless {
    let Act::Reply { rrep, .. } = case.act else { return Unless::MissingFrame };
    // A shorter or fresher reply that the capture missed would have come with another TTL or lifetime.
    let has_its_ttl = case.run.rules.allows(ReplyTtl::Fixed)
        && cause.packet.ttl.wrapping_sub(1) == case.frame.packet.ttl;
    let is_marked = heard.dest == cause.packet.source
        || !heard.lifetime_ms.is_multiple_of(1000)
        || cause.packet.ttl < case.run.rules.settings.first_reply_ttl;
    let is_the_one = (heard.dest_sqn, heard.lifetime_ms) == (rrep.dest_sqn, rrep.lifetime_ms)
        && has_its_ttl
        && is_marked;
    let is_from_dest = cause.packet.source == rrep.dest && rrep.hops == heard.hops;
    if is_the_one || is_from_dest { Unless::FaultElsewhere } else { Unless::MissingFrame }
}

fn counted_hops(case: &Case) -> Option<Outcome> {
    let Act::Reply { rrep, role } = case.act else { return None };
    let breach = |due| {
        case.breach(
            Rule::RrepHopCount,
            Some(rrep.dest),
            format!("the same RREP with hop count {due}"),
        )
    };
    match role {
        Role::Destination(Some(_)) if rrep.hops == case.terms.first_hop() => Some(Outcome::Held),
        Role::Destination(Some(asked)) => Some(
            breach(case.terms.first_hop())
                .after(&asked.copy.frame, "the RREQ that it answers")
                .by_offers(),
        ),
        Role::Relay { cause, .. } if !case.terms.allows(ReplyForwarding::FromTable) => {
            let heard = reply_in(cause)?;
            if heard.hops.wrapping_add(1) == rrep.hops {
                return Some(Outcome::Held);
            }
            // A relay that sends its own, better route instead changes both fields, which `rrep-sqn` reports.
            let breach =
                breach(heard.hops.wrapping_add(1)).after(cause, "the RREP that it passes on");
            (heard.dest_sqn == rrep.dest_sqn).then(|| breach.unless(as_relay(case, heard, cause)))
        }
        _ => None,
    }
}

fn stored_hops(case: &Case) -> Option<Outcome> {
    let Act::Reply { rrep, role: Role::Table(_) } = case.act else { return None };
    let holding = case.holding(rrep.dest).filter(|it| {
        case.view == View::Own && case.me.is_from_start && it.entry.offers.are_all_kept()
    })?;
    let hops = rrep.hops.checked_sub(case.run.rules.settings.first_hop_count)?;
    let mut routes = holding.kept_offers().filter(|it| it.gives_route());
    if routes.any(|it| it.hops == hops) {
        return Some(Outcome::Held);
    }
    let path = holding.entry.path.as_ref().filter(|it| it.sqn == Some(rrep.dest_sqn))?;
    let breach = case.breach(
        Rule::RrepHopCount,
        Some(rrep.dest),
        format!("the same RREP with hop count {}", path.hops),
    );
    let stores =
        if path.fact.is_offer(Source::Request) { "reverse-route" } else { "rrep-forwarded" };
    Some(
        breach
            .given(&path.fact, &format!("has a route of {} hops", path.hops))
            .or(stores)
            .by_offers(),
    )
}

fn given_lifetime(case: &Case) -> Option<Outcome> {
    let Act::Reply { rrep, role } = case.act else { return None };
    let lifetime = millis(rrep.lifetime_ms);
    let breach = |expected: String| case.breach(Rule::RrepLifetime, Some(rrep.dest), expected);
    match (role, case.terms.fixed()) {
        _ if !case.run.rules.is_timed() => None,
        (Role::Destination(Some(_)), Some(settings)) => {
            let (least, most) =
                (settings.my_route_timeout, settings.my_route_timeout + settings.my_route_slack);
            (!(least..=most).contains(&lifetime)).then(|| {
                breach(format!("a lifetime of {} ms", least.millis()))
                    .unless(Unless::FaultElsewhere)
            })
        }
        (Role::Destination(Some(_)), None) => {
            let (earlier, before) = case.me.constants.my_route_timeout.as_ref()?;
            if *earlier == lifetime || case.may_have_restarted(before.time) {
                return Some(Outcome::held_if(*earlier == lifetime));
            }
            Some(
                breach(format!("a lifetime of {} ms, its MY_ROUTE_TIMEOUT", earlier.millis()))
                    .after(before, "its reply before")
                    .proven(),
            )
        }
        // The lifetime that a relay has stored is that of the RREP, less the moment that it has held it.
        (Role::Relay { cause, is_exact: true, .. }, None) => {
            let given = reply_in(cause)?.lifetime_ms;
            let expected = format!("a lifetime of at most {given} ms, as it received");
            // Another reply with that very lifetime may be the cause, and another field be what is wrong.
            let is_like = |it: &Rrep| {
                (it.dest, it.origin, it.lifetime_ms) == (rrep.dest, rrep.origin, rrep.lifetime_ms)
            };
            let is_rival = |it: &Reply| {
                it.frame.time >= cause.time && reply_in(&it.frame).is_some_and(is_like)
            };
            // Or it is a gratuitous RREP of the node's own.
            let mut reverse = case.air.floods.between(rrep.dest, rrep.origin);
            let may_be_own = reverse.any(|(_, it)| {
                it.parts.get(&case.me.address).is_some_and(|it| it.answer.is_some())
            });
            (rrep.lifetime_ms > given && !may_be_own && !case.me.replies.iter().any(is_rival))
                .then(|| breach(expected).after(cause, "the RREP that it passes on").by_offers())
        }
        _ => None,
    }
}

fn lifetime_left(case: &Case) -> Option<Outcome> {
    let Act::Reply { rrep, role: Role::Table(_) } = case.act else { return None };
    let (lifetime, terms) = (millis(rrep.lifetime_ms), case.terms);
    let breach = |most: Duration| {
        case.breach(
            Rule::RrepLifetime,
            Some(rrep.dest),
            format!("a lifetime of at most {} ms", most.millis()),
        )
    };
    let offered = millis(case.air.peers.get(&rrep.dest).map_or(0, |it| it.longest_lifetime_ms));
    if let Some(settings) = terms.fixed() {
        let most = offered
            .max(settings.longest_lifetime() + settings.expiry_slack + settings.timer_tolerance);
        let is_exact =
            !terms.allows(ReplyLifetime::WholeSeconds) && !terms.allows(GratuitousLifetime::Clock);
        return (lifetime > most && is_exact && terms.rules.is_timed())
            .then(|| breach(most).by_offers());
    }
    let entry =
        case.holding(rrep.dest).filter(|_| case.view == View::Own && case.me.is_from_start)?.entry;
    let (path, until) = (entry.path.as_ref()?, entry.offered_until?);
    // What anything but a RREP adds is a constant of the node's own, and an invalid entry may hand on its time to deletion.
    let is_exact = entry.renewed.is_none() && !entry.may_have_lapsed;
    let most = (until - case.built + case.run.tolerance()).max(if is_exact {
        Duration::ZERO
    } else {
        LONGEST_TIMER
    });
    if lifetime <= most {
        return Some(Outcome::held_if(
            is_exact && case.built - path.fact.frame.time > case.run.tolerance(),
        ));
    }
    Some(breach(most).given(&path.fact, "has a route with that lifetime").by_offers())
}

/// The least number that a destination may reply with, which has at least `own` and is asked for `asked`.
fn least_reply(case: &Case, own: Option<Sqn>, asked: Sqn) -> Option<Sqn> {
    // Under resolution 10b it goes up only to the very next number.
    let is_next = own.is_some_and(|own| own.plus(1) == asked);
    (is_next || !case.terms.allows(ReplyNumber::NextIfAsked)).then_some(asked)
}

fn raised_as_asked(case: &Case) -> Option<Outcome> {
    let Act::Reply { rrep, role: Role::Destination(Some(asked)) } = case.act else { return None };
    let own = case.progress.filter(|it| !it.is_restart)?.before.as_ref().map(|it| it.0);
    let least = least_reply(case, own, asked.lowest.filter(|&it| it != Sqn::ZERO)?)?;
    case.terms.is_newer(least, rrep.dest_sqn).then(|| {
        let breach = case.breach(
            Rule::DestinationSqn,
            Some(rrep.dest),
            format!("a RREP with sequence number {least}"),
        );
        breach.after(&asked.copy.frame, "the RREQ that it answers").unless(if asked.is_certain {
            Unless::FaultElsewhere
        } else {
            Unless::MissingFrame
        })
    })
}

fn otherwise_left(case: &Case) -> Option<Outcome> {
    let Act::Reply { rrep, role: Role::Destination(Some(asked)) } = case.act else { return None };
    let (own, before) =
        case.progress.filter(|it| !it.is_restart && case.view == View::Own)?.before.as_ref()?;
    let highest = [case.me.uptime.highest(), case.me.asked_of_it]
        .into_iter()
        .flatten()
        .fold(*own, |a, b| if b.is_newer_than(a) { b } else { a });
    if !rrep.dest_sqn.is_newer_than(highest) {
        return Some(Outcome::held_if(rrep.dest_sqn == *own || rrep.dest_sqn == asked.highest));
    }
    // A RREQ of its own may have raised the number, and be waiting in a queue or have been dropped there or by a rate limit.
    let is_own_request = |it: &Arc<Frame>| {
        request_in(it).is_some_and(|it| {
            case.is_mine(it.origin) && !it.origin_sqn.is_newer_than(rrep.dest_sqn)
        })
    };
    if case.me.messages_until(case.now + READ_AHEAD).any(is_own_request)
        || case.is_congested(before.time)
    {
        return None;
    }
    let next_id =
        |it: &Arc<Frame>| request_in(it).filter(|it| case.is_mine(it.origin)).map(|it| it.id.0);
    let ids = case
        .me
        .last_request
        .as_ref()
        .and_then(next_id)
        .zip(case.me.messages_until(case.now + READ_AHEAD).find_map(next_id));
    // A hello would have shown such a number too, unless the RREQ came after it.
    let is_excluded = ids.is_some_and(|(last, next)| next == last.wrapping_add(1))
        || case.me.requests.back().is_none_or(|it| {
            it.time + crate::model::RateWindow::SECOND
                < before.time.max(case.now - Duration::from_secs(1))
        });
    (case.me.constants.most_requests < 2 || is_excluded).then(|| {
        let breach = case.breach(
            Rule::DestinationSqn,
            Some(rrep.dest),
            format!("a RREP with sequence number {highest}"),
        );
        breach
            .after(before, "its sequence number before")
            .after(&asked.copy.frame, "the RREQ that it answers")
            .by_offers()
    })
}

fn relayed_number(case: &Case) -> Option<Outcome> {
    let Act::Reply { rrep, role: Role::Relay { cause, .. } } = case.act else { return None };
    let heard = reply_in(cause).filter(|_| !case.terms.allows(ReplyForwarding::FromTable))?;
    if heard.dest_sqn == rrep.dest_sqn {
        return Some(Outcome::Held);
    }
    let breach = case.breach(
        Rule::RrepSqn,
        Some(rrep.dest),
        format!("the same RREP with sequence number {}", heard.dest_sqn),
    );
    let is_counted = heard.hops.wrapping_add(1) == rrep.hops
        && heard.lifetime_ms == rrep.lifetime_ms
        && cause.packet.source == rrep.dest;
    Some(breach.after(cause, "the RREP that it passes on").unless(
        if is_counted && case.view != View::Own {
            Unless::MissingFrame
        } else {
            as_relay(case, heard, cause)
        },
    ))
}

fn stored_number(case: &Case) -> Option<Outcome> {
    let Act::Reply { rrep, role: Role::Table(_) } = case.act else { return None };
    let (dest, sqn) = (rrep.dest, rrep.dest_sqn);
    let holding = case.holding(dest)?;
    if case.view == View::Own {
        let Ceiling::AtMost(most) = holding.ceiling() else { return None };
        if !sqn.is_newer_than(most) {
            return Some(Outcome::held_if(holding.kept_offers().any(|it| it.sqn == Some(sqn))));
        }
        let breach = case.breach(
            Rule::RrepSqn,
            Some(dest),
            format!("a sequence number of at most {most}, by all that it was offered"),
        );
        let breach = holding.entry.floor.iter().fold(breach, |breach, it| {
            breach.given(&it.fact, &format!("holds sqn {} for {dest}", it.sqn))
        });
        let is_asked = holding.entry.asked.as_ref().is_some_and(|it| it.0 == sqn);
        return Some(breach.or_if(is_asked, "forwarder-keeps-sqn").by_offers());
    }
    let peer = case.air.peers.get(&dest);
    let (highest, revivals) = peer.map_or((None, 0), |it| (it.highest, it.revivals));
    // Each loss of a route adds one, and each message of the destination can make it valid again.
    let is_issued = highest.is_some_and(|it| {
        i64::from(sqn.ahead_of(it)) <= i64::from(revivals) + 1 || !case.terms.is_newer(sqn, it)
    });
    (!is_issued && case.air.is_from_start).then(|| {
        let near = highest
            .map(|it| format!("a sequence number near {it}, the highest in any frame so far"));
        case.breach(
            Rule::SqnNeverIssued,
            Some(dest),
            near.unwrap_or("no reply: no frame has given it a route".to_owned()),
        )
        .by_offers()
    })
}

fn gratuitous_sent(case: &Case) -> Option<Outcome> {
    let Act::Reply { rrep, role: Role::Table(asked) } = case.act else { return None };
    let (request, rreq) = (&asked.copy.frame, asked.copy.rreq);
    let is_prompt = case.now - request.time <= case.delay(Hop::BROADCAST, case.now).longest;
    let holding = case
        .holding(rrep.dest)
        .filter(|_| case.view == View::Own && rreq.flags.gratuitous && is_prompt)?;
    let is_gratuitous = |it: &&Arc<Frame>| {
        it.time >= asked.earliest
            && reply_in(it).is_some_and(|it| (it.dest, it.origin) == (rreq.origin, rreq.dest))
    };
    let mut near = case.me.replies_sent.iter().chain(case.me.messages_until(case.now + READ_AHEAD));
    let breach = |rule, expected| {
        case.breach(rule, Some(rreq.origin), expected).after(request, "this has the G flag")
    };
    let Some(sent) = near.find(is_gratuitous) else {
        let mut next_hops = holding.entry.next_hops().peekable();
        // The answer may be an earlier RREP that the node has altered, and only passes on.
        let is_waiting = |it: &Reply| {
            let has_ends = |it: &Rrep| (it.dest, it.origin) == (rrep.dest, rrep.origin);
            !it.is_passed_on
                && reply_in(&it.frame).is_some_and(has_ends)
                && case.now - it.frame.time <= READ_AHEAD
        };
        // A node that finds its answer undeliverable may leave it at that.
        next_hops.peek().filter(|_| !case.has_failed && !case.me.replies.iter().any(is_waiting))?;
        let may_lose = |hop| {
            let is_overtaken =
                case.me.coming_data.iter().any(|it| it.frame.packet.neighbour() == Some(hop));
            unless_overtaken(case.may_lose(Addressee::One(hop), true)?, is_overtaken)
        };
        return Some(match next_hops.find_map(may_lose) {
            Some(excuse) => Outcome::Excused(excuse, MessageType::Rrep),
            None => breach(Rule::MissingRrep, format!("a gratuitous RREP to {} too", rreq.dest))
                .seeing("only its answer")
                .by_offers(),
        });
    };
    // The reverse route has just been renewed, so it cannot have the very lifetime of the route that the answer is from.
    let given = reply_in(sent)?;
    let is_run_down = holding.entry.path.as_ref().is_some_and(|path| {
        path.fact.is_offer(Source::Reply) && case.now - path.fact.frame.time > case.run.host.usual
    });
    if given.lifetime_ms == rrep.lifetime_ms && is_run_down && given.lifetime_ms % 10 != 0 {
        let expected =
            format!("a gratuitous RREP with what is left of the route to {}", rreq.origin);
        let seen =
            format!("one with what is left of the route to {}, to the millisecond", rreq.dest);
        let breach = breach(Rule::RrepLifetime, expected).seeing(seen);
        return Some(breach.after(sent, "the gratuitous RREP").by_offers());
    }
    Some(Outcome::held_if(given.dest_sqn == rreq.origin_sqn))
}

#[cfg(test)]
mod tests {
    use crate::evidence::testing::*;

    #[test]
    fn a_reply_that_is_broadcast() {
        let script = "
              d>b rrep(0, d, 1, s)
            - b>a>s rrep(1, d, 1, s)
            + b>* rrep(1, d, 1, s) unheard a";
        breaks("rrep-next-hop", &[ASKED, script]);
    }

    #[test]
    fn a_forwarded_reply_whose_hop_count_stays() {
        let script = "
              d>b rrep(0, d, 1, s)
            - b>a>s rrep(1, d, 1, s)
            + b>a>s rrep(0, d, 1, s)";
        breaks("rrep-hop-count", &[ASKED, script]);
    }

    #[test]
    fn an_answer_with_more_lifetime_than_is_left() {
        let script = "
              d>b>a>s rrep(0, d, 1, s)
              join x-a
              450 x>* rreq(0, 1, d, 0, unk, x, 2)
            - a>x rrep(2, d, 1, x) life 5550
            + a>x rrep(2, d, 1, x) life 6000";
        breaks("rrep-lifetime", &[ASKED, script]);
    }

    #[test]
    fn a_destination_that_increments_for_each_reply() {
        let script = "
              100 s>a>b>* rreq(0, 2, d, 1, kno, s, 3) D
            - d>b rrep(0, d, 1, s)
            + d>b>a>s rrep(0, d, 2, s)";
        breaks("destination-sqn", &[CHAIN, script]);
    }

    #[test]
    fn a_forwarder_that_raises_the_number_of_a_reply() {
        let script = "
              d>b rrep(0, d, 1, s)
            - b>a>s rrep(1, d, 1, s)
            + b>a>s rrep(1, d, 2, s)";
        breaks("rrep-sqn", &[ASKED, script]);
    }

    #[test]
    fn a_gratuitous_reply_that_is_left_out() {
        let script = "
              join x-a
              100 x>* rreq(0, 1, d, 0, unk, x, 2) G
              a>x rrep(2, d, 1, x) life 5900
            - a>b>d rrep(1, x, 2, d) life 5516";
        breaks("gratuitous-rrep", &[CHAIN, script]);
    }
}
