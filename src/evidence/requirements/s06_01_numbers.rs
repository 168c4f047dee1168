//! Section 6.1, sequence numbers.

use super::prelude::*;
use super::s06_07_relaying::{must_relay, omitted_reply};
use crate::evidence::act::passes_on;
use crate::evidence::case::ShownNumber;
use crate::evidence::entry::Floor;
use crate::model::restart;

pub(super) const SHOW_NUMBERS: &[On] = &[On::Ask, On::Forward, On::TableReply, On::Error];
/// A RREP that a node has sent so often within a second, each time with more hops, is going round a loop.
const ROUNDS: usize = 3;

pub(super) const ALL: &[Requirement] = &[
    must("own-sqn", "6.1", "A node raises its own sequence number before each route discovery, and never lowers it.")
        .rules(&[Rule::OwnSqn])
        .tested_by("two RREQs of one originator", &[judge(Form, &[On::Ask, On::OwnReply, On::Hello], own_sqn)]),
    must("sqn-kept", "6.1", "An entry has the latest sequence number that the node has learnt, which changes only with news or a lost route.")
        .rules(&[Rule::SqnDecrease, Rule::SqnNeverIssued])
        .symptoms(&[Rule::RreqDestSqn, Rule::RrepSqn, Rule::RerrSqn])
        .tested_by("a message with a stored sequence number, after that has been raised", &[judge(Entry, SHOW_NUMBERS, sqn_kept)]),
    must("stale-discarded", "6.1", "News with an older sequence number, by signed comparison, is discarded.")
        .rules(&[Rule::StaleRrepForwarded, Rule::RrepCircles])
        .tested_by(
            "a RREP that is older than its receiver's route, in that node's own capture",
            &[judge(Entry, &[On::RelayedReply], stale_forwarded), judge(Entry, &[On::HeardReply], stale_dropped)],
        ),
    should("invalid-route-revived", "6.1", "News that is as fresh as an invalid entry makes it valid again.")
        .symptoms(&[Rule::RrepNotForwarded, Rule::NeedlessRreq])
        .tested_by("a RREP with the number of an invalid entry and fewer hops, in a relay's own capture", &[judge(Entry, &[On::HeardReply], invalid_route_revived)]),
];

fn own_sqn(case: &Case) -> Option<Outcome> {
    let progress = case.progress.filter(|it| !it.is_restart)?;
    let (shown, request) = (progress.shown, request_in(case.frame));
    let (earlier, before) = match (&progress.before, request.zip(case.me.last_request.as_ref())) {
        // Two RREQs show their order by their IDs, however close they are.
        (_, Some((rreq, last)))
            if request_in(last).is_some_and(|it| it.origin_sqn == shown && it.id != rreq.id) =>
        {
            (shown, last)
        }
        (before, _) => before.as_ref().map(|(sqn, frame)| (*sqn, frame))?,
    };
    // Section 6.1 asks for an increment before a discovery, and only section 6.3 for one before each try.
    let may_repeat = request.is_none_or(|rreq| case.terms.is_rfc && case.retried(rreq).is_some());
    if !case.terms.is_newer(earlier, shown) && (earlier != shown || may_repeat) {
        return Some(Outcome::held_if(request.is_some() && shown.is_newer_than(earlier)));
    }
    // After a restart, another node's RREQ can have raised the number to anything.
    let (rules, longest_pause) = (&case.terms.rules, case.me.uptime.pauses.longest);
    let has_waited = match case.terms.is_rfc {
        true => longest_pause >= case.least_delete_period() && earlier != shown,
        false => {
            restart::is_possible(rules)
                && restart::withholds_hellos(rules)
                && case.me.constants.hello.as_ref().is_some_and(|(_, hello)| {
                    case.now - hello.time
                        >= restart::wait_time(rules) - rules.settings.hello_interval
                })
        }
    };
    // The replay knows the number exactly, and says more.
    let is_left_to_replay = !case.terms.is_rfc && case.is_replayed;
    let expected = format!(
        "its own sequence number {} {earlier}",
        if may_repeat { "at least" } else { "above" }
    );
    (!has_waited && !is_left_to_replay).then(|| {
        case.breach(Rule::OwnSqn, None, expected)
            .after(before, "its sequence number before")
            .proven()
    })
}

/// For the requirement that a number is stored: the outcome for each number shown whose floor is of the kind that `concerns` it.
pub(super) fn stores_number(case: &Case, concerns: impl Fn(&Floor) -> bool) -> Option<Outcome> {
    let judge = |&ShownNumber { holding, sqn, rule }: &ShownNumber| {
        let (dest, floor) = (holding.dest, holding.entry.floor.as_ref().filter(|it| concerns(it))?);
        if holding.floor_above(sqn).is_some() {
            let breach = case.breach(
                rule,
                Some(dest),
                format!("sequence number {} or higher for {dest}", floor.sqn),
            );
            return Some(
                breach
                    .given(&floor.fact, &format!("holds sqn {} for {dest}", floor.sqn))
                    .by_offers(),
            );
        }
        // The number shows that this offer was stored only if no other kind of message had it.
        let Reason::Offered(source) = floor.fact.reason else { return None };
        let mut others = holding.kept_offers().filter(|it| it.source != source);
        let has_replaced =
            holding.kept_offers().any(|it| it.sqn.is_some_and(|it| sqn.is_newer_than(it)));
        let is_its_own = !others
            .any(|it| it.sqn == Some(sqn) || it.sqn == Some(sqn.plus(-1)) && rule != Rule::RrepSqn);
        Some(Outcome::held_if(
            case.view == View::Own
                && sqn == floor.sqn
                && is_its_own
                && (has_replaced || source == Source::Hello)
                && rule == Rule::RrepSqn,
        ))
    };
    Outcome::worst(case.shown_numbers().iter().map(judge))
}

fn sqn_kept(case: &Case) -> Option<Outcome> {
    let concerns = |floor: &Floor| {
        !floor.fact.is_offer(Source::Hello) && !case.me.uptime.was_waiting_at(floor.fact.since)
    };
    let too_high = |shown: &ShownNumber| {
        let ShownNumber { holding, sqn, rule } = *shown;
        // A local repair asks for one more than is stored. The other cases are those of sections 6.5, 6.6.2 and 6.11.
        let is_asked =
            holding.entry.asked.as_ref().is_some_and(|it| !sqn.is_newer_than(it.0.plus(1)));
        let Ceiling::AtMost(most) = holding.ceiling().raised() else { return None };
        (rule == Rule::RreqDestSqn && !is_asked && sqn.is_newer_than(most)).then(|| {
            let expected =
                format!("a sequence number of at most {most}, by all that it was offered");
            case.breach(rule, Some(holding.dest), expected).or("rreq-dest-sqn").by_offers()
        })
    };
    Some(
        stores_number(case, concerns)?
            .or_else(|| Outcome::worst(case.shown_numbers().iter().map(too_high))),
    )
}

fn stale_forwarded(case: &Case) -> Option<Outcome> {
    let Act::Reply { rrep, role: Role::Relay { cause, is_exact: true, .. } } = case.act else {
        return None;
    };
    if case.terms.allows(ReplyForwarding::Always) || case.terms.allows(ReplyForwarding::FromTable) {
        return None;
    }
    let is_round = |it: &&Arc<Frame>| {
        let is_same = |it: &Rrep| {
            (it.dest, it.origin, it.dest_sqn) == (rrep.dest, rrep.origin, rrep.dest_sqn)
                && it.hops < rrep.hops
        };
        case.now - it.time <= Duration::from_secs(1) && reply_in(it).is_some_and(is_same)
    };
    let rounds: Vec<_> = case.me.replies_sent.iter().filter(is_round).collect();
    let is_steady = |hops: [u8; 3]| hops[1] > hops[0] + 1 && hops[2] - hops[1] == hops[1] - hops[0];
    if let [.., first, second] = rounds[..]
        && is_steady([reply_in(first)?.hops, reply_in(second)?.hops, rrep.hops])
        && case.terms.is_rfc
    {
        let breach = || {
            case.breach(
                Rule::RrepCircles,
                Some(rrep.dest),
                "nothing: it has passed this RREP on before, with fewer hops",
            )
        };
        return (rounds.len() + 1 == ROUNDS).then(|| {
            breach().after(first, "its first round").after(second, "its second round").proven()
        });
    }
    // A message of the destination itself can reset the entry first.
    let holding = case
        .holding(rrep.dest)
        .filter(|_| cause.packet.source != rrep.dest || !case.terms.is_rfc)?;
    let floor = holding
        .floor_above(rrep.dest_sqn)
        .filter(|_| reply_in(cause).is_some_and(|it| passes_on(it, rrep)))?;
    let breach = case.breach(
        Rule::StaleRrepForwarded,
        Some(rrep.dest),
        format!("no RREP with a sequence number below {}", floor.sqn),
    );
    let breach = breach.given(&floor.fact, &format!("holds sqn {} for {}", floor.sqn, rrep.dest));
    Some(breach.after(cause, "the older RREP").or_if(!floor.is_confirmed, "sqn-kept").by_offers())
}

fn stale_dropped(case: &Case) -> Option<Outcome> {
    let Act::HeardReply { rrep, onward: None } = case.act else { return None };
    let (_, offer) = case.offer()?;
    let holding = case.holding(rrep.dest)?;
    let is_stale =
        holding.floor_above(rrep.dest_sqn).is_some() && holding.must_take(&offer) == Some(false);
    Some(Outcome::held_if(is_stale && must_relay(case, rrep) == Some(None)))
}

/// Whether the RREP has just the number of an entry that is known to be invalid.
pub(super) fn revives(holding: &Holding, sqn: Sqn) -> bool {
    holding.loss().is_some()
        && holding.ceiling() == Ceiling::AtMost(sqn)
        && holding.floor().is_some_and(|it| it.sqn == sqn)
}

fn invalid_route_revived(case: &Case) -> Option<Outcome> {
    let Act::HeardReply { rrep, .. } = case.act else { return None };
    let holding = case.holding(rrep.dest).filter(|it| revives(it, rrep.dest_sqn))?;
    omitted_reply(case, &holding)
}

#[cfg(test)]
mod tests {
    use crate::evidence::testing::*;

    #[test]
    fn an_own_number_that_is_not_incremented() {
        let script = "
            - 100 s>* rreq(0, 2, y, 0, unk, s, 3) ttl 1
            + 100 s>* rreq(0, 2, y, 0, unk, s, 2) ttl 1";
        breaks("own-sqn", &[CHAIN, script]);
    }

    #[test]
    fn a_stored_number_that_falls() {
        let script = "
              join s-a a-b b-d x-a
              0 s>a>b>* rreq(0, 1, d, 0, unk, s, 2)
              d>b>a>s rrep(0, d, 4, s)
              50 s>a>b>* rreq(0, 2, d, 5, kno, s, 3) D
              d>b>a>s rrep(0, d, 5, s)
              100 x>* rreq(0, 1, d, 0, unk, x, 2) ttl 1
            - a>x rrep(2, d, 5, x) life 5950
            + a>x rrep(2, d, 4, x) life 5950";
        breaks("sqn-kept", &[script]);
    }

    #[test]
    fn a_relay_that_passes_an_older_reply_on() {
        let script = "
              join s-a a-b a-c
              uncaptured b c
              0 s>a>* rreq(0, 1, d, 0, unk, s, 2)
              b>a>s rrep(1, d, 3, s)
              50 c>a rrep(1, d, 2, s)
            + a>s rrep(2, d, 2, s)
              100 s>a>b pkt(1, d, s)";
        breaks("stale-discarded", &[script]);
    }

    #[test]
    fn a_reply_as_fresh_as_the_invalid_entry_that_is_not_taken() {
        let script = "
              join s-a a-b b-c c-d
              0 s>a>b>c>* rreq(0, 1, d, 0, unk, s, 2)
              d>c>b>a>s rrep(0, d, 1, s)
              s>a>b>c>d pkt(1, d, s)
              cut c-d
              100 s>a>b>c>d pkt(2, d, s)
              130 c>b>a>s rerr(d 2)
              join b-d
              300 s>a>b>c>* rreq(0, 2, d, 2, kno, s, 4)
              d>b>a rrep(0, d, 2, s)
            - a>s rrep(2, d, 2, s)";
        breaks("invalid-route-revived", &[script, STILL_UP]);
    }
}
