//! Section 6.13, what a node does after a restart.
//!
//! A restart shows only afterwards, when the node's sequence number starts afresh. So each is judged at that message.

use super::prelude::*;
use super::s06_01_numbers::{SHOW_NUMBERS, stores_number};
use crate::evidence::uptime::Own;
use crate::model::restart;

const OWN_NUMBERS: &[On] = &[On::Hello, On::Ask, On::OwnReply];

pub(super) const ALL: &[Requirement] = &[
    must(
        "restart-wait",
        "6.13",
        "After a restart, a node sends no RREQ or RREP and forwards no message for DELETE_PERIOD.",
    )
    .rules(&[Rule::RestartWait])
    .tested_by(
        "a node that restarts, and is sent data while it waits",
        &[judge(Form, OWN_NUMBERS, waits)],
    ),
    should(
        "restart-learns",
        "6.13",
        "While it waits after a restart, it learns routes from the messages that it hears.",
    )
    .symptoms(&[Rule::RreqDestSqn, Rule::RrepSqn])
    .tested_by(
        "an answer from a route that a node was offered while it waited, in its own capture",
        &[judge(Entry, SHOW_NUMBERS, learns)],
    ),
    should(
        "restart-reports",
        "6.13",
        "While it waits after a restart, it answers data for others with a RERR.",
    )
    .symptoms(&[Rule::MissingRerr])
    .tested_by(
        "data for a node that waits after a restart, in its own capture",
        &[judge(Entry, OWN_NUMBERS, reports)],
    ),
    must(
        "restart-wait-renewed",
        "6.13",
        "Data that it cannot forward begins the wait after a restart anew.",
    )
    .symptoms(&[Rule::RestartWait])
    .tested_by(
        "data for a node that waits after a restart",
        &[judge(Form, OWN_NUMBERS, wait_renewed)],
    ),
    must(
        "restart-sqn",
        "6.13",
        "Unless a RREQ has told it better, its own sequence number starts at 0 after a restart.",
    )
    .symptoms(&[Rule::OwnSqn])
    .tested_by(
        "a node that restarts and then looks for a route, in its own capture",
        &[judge(Entry, &[On::Ask], starts_at_zero)],
    ),
];

/// The number from before, if this message shows a restart.
fn restarted<'a>(case: &Case<'a>) -> Option<&'a Own> {
    case.progress.filter(|it| it.is_restart)?.before.as_ref()
}

/// The least wait, and whether a pause is shorter. The message that ends it may have left late.
fn is_short(case: &Case, pause: Duration) -> Option<(Duration, bool)> {
    let wait =
        Some(case.least_delete_period()).filter(|_| restart::is_passive(&case.terms.rules))?;
    let Delay { usual, longest, bound } = Delay::anywhere(Hop::of(&case.frame.packet), case.run);
    // The prober sends too little to fill a queue.
    let late = if case.run.sight.probed.is_some() { usual } else { (bound - longest).max(usual) };
    Some((wait, pause + case.run.tolerance() + late + case.run.sight.clock_error * 2 < wait))
}

fn too_short(case: &Case, wait: Duration, pause: Duration) -> Option<Breach> {
    let breach = case.breach(Rule::RestartWait, None, format!("a silence of {} ms", wait.millis()));
    Some(
        breach
            .seeing(format!("one of {} ms at most", pause.millis()))
            .after(&restarted(case)?.1, "its sequence number before"),
    )
}

fn waits(case: &Case) -> Option<Outcome> {
    let pauses = restarted(case).map(|_| &case.me.uptime.pauses)?;
    match is_short(case, pauses.longest)? {
        (wait, true) => Some(too_short(case, wait, pauses.longest)?.proven()),
        // A node that was down all that time would have been as silent. Only its RERR shows that it was up.
        _ => Some(Outcome::held_if(
            pauses.longest_renewed.1.is_some() && !is_short(case, pauses.longest_renewed.0)?.1,
        )),
    }
}

fn wait_renewed(case: &Case) -> Option<Outcome> {
    let pauses = restarted(case).map(|_| &case.me.uptime.pauses)?;
    let (renewed, Some([_, error])) = &pauses.longest_renewed else { return None };
    match is_short(case, *renewed)? {
        _ if is_short(case, pauses.longest)?.1 => None,
        (wait, true) => Some(
            too_short(case, wait, *renewed)?
                .after(error, "it cannot forward data, so its wait begins anew")
                .proven(),
        ),
        _ => Some(Outcome::Held),
    }
}

fn learns(case: &Case) -> Option<Outcome> {
    let is_learnt = |since| case.me.uptime.was_waiting_at(since);
    let by_request = || {
        let Act::Ask(rreq) = case.act else { return None };
        let holding = case.holding(rreq.dest)?;
        let floor = holding.floor().filter(|it| is_learnt(it.fact.since))?;
        Some(Outcome::held_if(
            rreq.dest_sqn != Sqn::ZERO && !floor.sqn.is_newer_than(rreq.dest_sqn),
        ))
    };
    Some(stores_number(case, |floor| is_learnt(floor.fact.since))?.or_else(by_request))
}

fn reports(case: &Case) -> Option<Outcome> {
    let pauses =
        restarted(case).map(|_| &case.me.uptime.pauses).filter(|_| case.view == View::Own)?;
    let [first, _] = pauses.longest_renewed.1.as_ref()?;
    let Some(data) = &pauses.unreported else { return Some(Outcome::Held) };
    let breach = case
        .breach(
            Rule::MissingRerr,
            data.packet.destination,
            "a RERR for each packet that came while it waited",
        )
        .seeing("none for one of them");
    Some(breach.after(first, "it is up, and waiting").after(data, "this draws no RERR").by_offers())
}

fn starts_at_zero(case: &Case) -> Option<Outcome> {
    let (Act::Ask(rreq), (_, before)) =
        (case.act, restarted(case).filter(|_| case.view == View::Own)?)
    else {
        return None;
    };
    // Its ID shows the restart. The report's model starts at 1, and the first RREQ adds one to that.
    let has_new_id = case
        .me
        .last_request
        .as_deref()
        .and_then(request_in)
        .is_some_and(|last| last.id.0 > rreq.id.0);
    if rreq.origin_sqn.0 <= 2 || !has_new_id || case.me.asked_of_it.is_some() {
        return Some(Outcome::held_if(rreq.origin_sqn.0 <= 2));
    }
    let breach = case.breach(
        Rule::OwnSqn,
        None,
        "its own sequence number 1, in its first RREQ after a restart",
    );
    Some(breach.after(before, "its sequence number before").by_offers())
}

#[cfg(test)]
mod tests {
    use crate::evidence::testing::*;

    /// Before its restart, a is on an active route and has the number 9.
    const BEFORE: &str = "
        join a-b
        uncaptured b
        0 b>* rreq(0, 1, a, 0, unk, b, 2)
        a>b rrep(0, a, 9, b)
        100 a>* hello(a, 9)";

    #[test]
    fn a_node_that_does_not_wait_after_its_restart() {
        let script = "
            - 3000 b>a pkt(1, d, b)
            - a>* rerr(d 0)
            - 19000 a>* hello(a, 1)
            + 1100 a>* hello(a, 1)";
        breaks("restart-wait", &[BEFORE, script]);
    }

    #[test]
    fn a_node_that_learns_nothing_while_it_waits() {
        let script = "
              3000 b>a pkt(1, d, b)
              a>* rerr(d 0)
              18000 b>* hello(b, 4)
              18500 b>* hello(b, 5)
              18700 a>* hello(a, 1)
              join x-a
              18950 x>* rreq(0, 1, b, 0, unk, x, 2) ttl 1
            - a>x rrep(1, b, 5, x) life 1550
            + a>x rrep(1, b, 4, x) life 1550";
        breaks("restart-learns", &[BEFORE, script]);
    }

    #[test]
    fn data_that_draws_no_error_during_the_wait() {
        let script = "
              3000 b>a pkt(1, d, b)
              a>* rerr(d 0)
              7000 b>a pkt(2, d, b)
            - a>* rerr(d 0)
              23000 a>* hello(a, 1)";
        breaks("restart-reports", &[BEFORE, script]);
    }

    #[test]
    fn a_wait_that_data_does_not_begin_anew() {
        let script = "
              15000 b>a pkt(1, d, b)
              a>* rerr(d 0)
            - 30500 a>* hello(a, 1)
            + 16000 a>* hello(a, 1)";
        breaks("restart-wait-renewed", &[BEFORE, script]);
    }

    #[test]
    fn a_number_that_does_not_start_at_zero() {
        let script = "
              join a-b
              uncaptured b
              0 a>* rreq(0, 40, y, 0, unk, a, 90)
            - 20000 a>* rreq(0, 1, z, 0, unk, a, 1)
            + 20000 a>* rreq(0, 1, z, 0, unk, a, 3)";
        breaks("restart-sqn", &[script]);
    }
}
