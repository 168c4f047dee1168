//! Section 10, the relations between a node's constants.

use super::prelude::*;
use crate::evidence::constants::LEAST_PATH_DISCOVERY;

pub(super) const ALL: &[Requirement] = &[
    must("my-route-timeout", "10", "MY_ROUTE_TIMEOUT is at least twice PATH_DISCOVERY_TIME, or has its default of twice ACTIVE_ROUTE_TIMEOUT.")
        .rules(&[Rule::ShortTimeout])
        .once_a_node()
        .tested_by("a destination's reply", &[judge(Form, &[On::OwnReply], my_route_timeout)]),
    must("active-route-timeout", "10", "With hellos, ACTIVE_ROUTE_TIMEOUT is more than ALLOWED_HELLO_LOSS times HELLO_INTERVAL.")
        .symptoms(&[Rule::ShortTimeout])
        .once_a_node()
        .tested_by("an answer from a route that data keeps alive, in the own capture of a node that sends hellos", &[judge(Entry, &[On::TableReply], active_route_timeout)]),
];

/// The RFC's own default breaks its MUST, so both are allowed.
fn my_route_timeout(case: &Case) -> Option<Outcome> {
    let Act::Reply { rrep, role: Role::Destination(Some(_)) } = case.act else { return None };
    let constants = Some(&case.me.constants).filter(|_| case.terms.is_rfc)?;
    let by_hellos = constants.hello_lifetime().unwrap_or(constants.least_active_route_timeout());
    let least = by_hellos.min(LEAST_PATH_DISCOVERY.max(constants.least_reverse_lifetime() * 2)) * 2;
    if millis(rrep.lifetime_ms) >= least {
        return Some(Outcome::Held);
    }
    let breach = case.breach(
        Rule::ShortTimeout,
        None,
        format!("a MY_ROUTE_TIMEOUT of at least {} ms", least.millis()),
    );
    Some(breach.seeing(format!("a RREP with a lifetime of {} ms", rrep.lifetime_ms)).proven())
}

fn active_route_timeout(case: &Case) -> Option<Outcome> {
    let Act::Reply { rrep, role: Role::Table(_) } = case.act else { return None };
    let hello_lifetime = case.me.constants.hello_lifetime().filter(|_| case.view == View::Own)?;
    let entry = case.holding(rrep.dest)?.entry;
    let used = entry.last_use.as_ref().filter(|it| {
        it.time <= case.built && entry.offers.kept().all(|offer| offer.time < it.time)
    })?;
    // Use makes the route live for at least the timeout. Where it outlives every offer, it has no other source of life.
    let (timeout, expiry) =
        (case.now - used.time + millis(rrep.lifetime_ms), case.built + millis(rrep.lifetime_ms));
    let is_by_use = entry.offers.kept().all(|it| it.source == Source::Reply)
        && !entry.may_have_lapsed
        && entry.offered_until.is_some_and(|it| expiry > it + case.run.tolerance());
    if !is_by_use || timeout + case.run.tolerance() > hello_lifetime {
        return Some(Outcome::held_if(is_by_use && timeout > hello_lifetime));
    }
    let breach = case.breach(
        Rule::ShortTimeout,
        Some(rrep.dest),
        format!(
            "an ACTIVE_ROUTE_TIMEOUT above {} ms, the lifetime in its hellos",
            hello_lifetime.millis()
        ),
    );
    Some(
        breach
            .seeing(format!("a route that ends {} ms after its last use", timeout.millis()))
            .after(used, "its last use")
            .by_offers(),
    )
}

#[cfg(test)]
mod tests {
    use crate::evidence::testing::*;

    #[test]
    fn a_lifetime_in_seconds() {
        let script = "
            - d>b rrep(0, d, 1, s) life 6000
            + d>b rrep(0, d, 1, s) life 6";
        breaks("my-route-timeout", &[ASKED, script]);
    }

    #[test]
    fn use_that_renews_a_route_for_less_than_a_hello_does() {
        let script = "
              join s-a a-b
              uncaptured b
              0 s>a>* rreq(0, 1, d, 0, unk, s, 2)
              b>a>s rrep(1, d, 1, s) life 1500
              1010 a>* hello(a, 1)
              1200 s>a>b pkt(1, d, s)
              join x-a
              1500 x>* rreq(0, 1, d, 0, unk, x, 2)
            - a>x rrep(2, d, 1, x) life 2700
            + a>x rrep(2, d, 1, x) life 700";
        breaks("active-route-timeout", &[script]);
    }
}
