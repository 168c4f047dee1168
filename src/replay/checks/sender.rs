//! What one sender's messages must satisfy among themselves, whatever it has heard.

use rustc_hash::FxHashMap;

use crate::address::Address;
use crate::interpretation::choices::*;
use crate::model::{self, Limited, RateLimiter, RateWindow, restart};
use crate::replay::channel::{Delay, Hop, Run};
use crate::replay::node::Context;
use crate::rules::{Basis, Finding, Frame, Log, Rule};
use crate::time::{Duration, Time};
use crate::trace::Addressee;
use crate::wire::{Hello, Message, Rreq, Sqn};

/// This many RREQs for one destination, each hard on the last and with no reply between, are no retries.
const HASTY_IN_A_ROW: u8 = 3;
const DAY_MS: u32 = 86_400_000;
const MAX_SHOWN: usize = 256;

#[derive(Default)]
pub(crate) struct Sender {
    /// The highest sequence number of its own that it has shown, and the one before that, each with its first frame.
    own: [Option<(Sqn, Frame)>; 2],
    last_hello: Option<Time>,
    last_request: Option<Frame>,
    hasty: u8,
    has_swapped_bytes: bool,
    limiter: RateLimiter,
    /// When a burst of RREQs, and one of RERRs, was last reported.
    bursts: [Option<Time>; 2],
    /// The sequence number that it last showed for each destination.
    shown: FxHashMap<Address, (Sqn, Frame)>,
}

/// How long the frame may have waited after it was built. A slow host delays AODV, but keeps its messages in order.
fn age(frame: &Frame, run: &Run) -> Duration {
    let Delay { usual, longest, bound } = Delay::anywhere(Hop::of(&frame.packet), run);
    let least = if run.rules.is_timed() { usual } else { Duration::ZERO };
    run.sight.clock_error * 2 + (bound - longest).max(least)
}

/// A field that the node itself filled in, and that makes sense only with its bytes the other way round.
fn swapped_field(message: &Message, node: Address, run: &Run) -> Option<(&'static str, u32)> {
    let is_own = |address| run.names.node_of(address) == node;
    let is_small = |value: u32| (1..64).contains(&value.swap_bytes());
    match message {
        Message::Rreq(rreq) => {
            (is_own(rreq.origin) && is_small(rreq.id.0) && is_small(rreq.origin_sqn.0))
                .then_some(("a RREQ ID", rreq.id.0))
        }
        Message::Rrep(rrep) | Message::Hello(Hello { rrep, .. }) => {
            let is_usual = (256..65_536).contains(&rrep.lifetime_ms.swap_bytes());
            (is_own(rrep.dest) && is_usual && rrep.lifetime_ms > DAY_MS)
                .then_some(("a lifetime", rrep.lifetime_ms))
        }
        _ => None,
    }
}

/// One transmission under test.
struct Check<'a> {
    node: Address,
    frame: &'a Frame,
    run: &'a Run,
    log: &'a mut Log,
    /// The node's sequence numbers are left to a better judge.
    skips_numbers: bool,
}

impl Check<'_> {
    fn accuse(&self, rule: Rule, dest: Option<Address>, expected: impl Into<String>) -> Finding {
        self.frame.accuse(rule, self.node, dest, expected)
    }
}

impl Sender {
    /// A RREP has been sent to it.
    pub fn note_answer(&mut self) {
        self.hasty = 0;
    }

    /// Returns a sequence number that the sender's own had certainly reached when it built the message.
    pub fn check(
        &mut self,
        node: Address,
        frame: &Frame,
        is_judged: bool,
        cx: &mut Context,
    ) -> Option<Sqn> {
        let (message, run) = (frame.packet.message()?, &cx.run);
        let skips_numbers = is_judged || cx.frames.has_high_numbers;
        let checks_stored = !skips_numbers && !cx.followed.contains(&node);
        let it = &mut Check { node, frame, run, log: &mut cx.log, skips_numbers };
        let shown = run.own_sqn_in(&frame.packet, node);
        let floor = shown.and_then(|shown| self.check_own_number(message, shown, it));
        let is_own = run.is_originated(&frame.packet, node);
        if !self.has_swapped_bytes
            && let Some((field, value)) = swapped_field(message, node, run)
        {
            self.has_swapped_bytes = true;
            let finding = it.accuse(
                Rule::ByteOrder,
                None,
                format!("{field} in network byte order, such as {}", value.swap_bytes()),
            );
            it.log.add(finding.seeing(format!("{field} of {value}")));
        }
        let shows_stored = || {
            use ErrorNumber::{Copied, CopiedIfNewer, CopiedUnlessOlder};
            matches!(run.rules.get(), Copied | CopiedUnlessOlder | CopiedIfNewer)
        };
        let replies_from_table = run.rules.get::<ReplyForwarding>() != ReplyForwarding::Always;
        match message {
            Message::Rreq(rreq) if is_own => self.check_request(rreq, it),
            Message::Rerr(rerr) if checks_stored && !rerr.no_delete && shows_stored() => {
                for lost in rerr.dests.iter().filter(|lost| lost.sqn != Some(Sqn::ZERO)) {
                    lost.sqn.into_iter().for_each(|sqn| self.check_stored(lost.dest, sqn, it));
                }
            }
            Message::Rrep(rrep)
                if checks_stored && replies_from_table && run.names.node_of(rrep.dest) != node =>
            {
                self.check_stored(rrep.dest, rrep.dest_sqn, it)
            }
            Message::Hello(Hello { rrep, .. }) => {
                self.last_hello = Some(frame.time);
                let (source, hops) = (frame.packet.source, run.rules.settings.first_hop_count);
                if rrep.hops != hops || !run.names.same_node(rrep.dest, source) {
                    let describe = |dest, hops| format!("a hello for {dest} with hop count {hops}");
                    let finding = it.accuse(Rule::HelloFields, None, describe(source, hops));
                    it.log.add(finding.seeing(describe(rrep.dest, rrep.hops)));
                }
            }
            _ => {}
        }
        Limited::of(message, is_own).into_iter().for_each(|kind| self.check_rate(kind, it));
        floor.filter(|_| !skips_numbers)
    }

    fn check_own_number(&mut self, message: &Message, shown: Sqn, it: &mut Check) -> Option<Sqn> {
        let Check { node, frame, run, .. } = *it;
        let (rules, is_request) = (&run.rules, matches!(message, Message::Rreq(_)));
        // Nearly every hello repeats the number of the one before.
        let is_highest = self.own[0].as_ref().is_some_and(|(highest, _)| *highest == shown);
        if is_highest && !is_request && frame.packet.addressee == Addressee::Everyone {
            return None;
        }
        let built = frame.time - age(frame, run);
        let reached = self.own.iter().flatten().find(|(_, since)| since.time <= built);
        let mut floor = reached.map(|(sqn, _)| *sqn);
        let is_too_low =
            |earlier: Sqn| earlier.is_newer_than(shown) || (is_request && earlier == shown);
        if let Some((earlier, since)) = reached.filter(|(earlier, _)| is_too_low(*earlier)) {
            let silence = restart::wait_time(rules) - rules.settings.hello_interval;
            let has_waited = restart::is_possible(rules)
                && self.last_hello.is_some_and(|it| frame.time - it >= silence);
            let has_fallen = *earlier != shown;
            let has_restarted = match has_fallen {
                true => has_waited || restart::looks_new(message, shown, rules),
                false => restart::is_first_request(message, rules),
            };
            let before = since.evidence("its number before");
            if has_restarted {
                let fall = format!("its number goes from {earlier} back to {shown}");
                let message = format!("{node} seems to have restarted: {fall}");
                let notice = frame.finding(Rule::Restart, node, None, message);
                it.log.add(notice.with([frame.evidence("its new number"), before]));
            } else if !it.skips_numbers && (has_fallen || !has_waited) {
                let relation = if is_request { "above" } else { "at least" };
                let expected = format!("its own number {relation} {earlier}");
                it.log.add(it.accuse(Rule::OwnSqn, None, expected).with([before]));
            }
            (self.own, floor) = ([None, None], None);
            if has_fallen || has_restarted {
                self.last_request = None;
                self.shown.clear();
            }
        }
        if self.own[0].as_ref().is_none_or(|(highest, _)| shown.is_newer_than(*highest)) {
            // The older one is kept until the newer is old enough to take its place.
            let is_old = self.own[0].as_ref().is_some_and(|(_, since)| since.time <= built);
            if is_old || self.own[1].is_none() {
                self.own.swap(0, 1);
            }
            self.own[0] = Some((shown, frame.clone()));
        }
        floor
    }

    fn check_request(&mut self, rreq: &Rreq, it: &mut Check) {
        let Check { frame, run, .. } = *it;
        let (rules, settings, dest) = (&run.rules, &run.rules.settings, Some(rreq.dest));
        if rreq.hops != settings.first_hop_count {
            let expected = format!("hop count {} from its originator", settings.first_hop_count);
            it.log.add(it.accuse(Rule::RreqHopCount, dest, expected));
        }
        let Some(earlier) = self.last_request.replace(frame.clone()) else { return };
        let Some(Message::Rreq(last)) = earlier.packet.message() else { return };
        let gap = frame.time - earlier.time;
        let slack = settings.timer_tolerance + settings.jitter + run.sight.clock_error * 2;
        let is_early =
            model::shortest_wait(rules, earlier.packet.ttl).is_some_and(|it| gap < it - slack);
        let is_hasty = last.dest == rreq.dest && !run.has_queues() && is_early;
        self.hasty = if is_hasty { self.hasty.saturating_add(1) } else { 0 };

        let is_remembered = !rules.is_timed() || gap < settings.path_discovery_time;
        let may_have_restarted = last.origin_sqn == rreq.origin_sqn
            && restart::looks_new(&Message::Rreq(*rreq), rreq.origin_sqn, rules);
        let reuses_id = last.id == rreq.id && rules.get::<RequestIdentity>() == RequestIdentity::Id;
        let (rule, expected) = if reuses_id && is_remembered && !may_have_restarted {
            (Rule::RreqIdReused, format!("another id than {}", last.id.0))
        } else if last.origin_sqn == rreq.origin_sqn && last.id != rreq.id {
            (Rule::OwnSqn, format!("its own number above {}", last.origin_sqn))
        } else if self.hasty == HASTY_IN_A_ROW {
            (Rule::RreqTooSoon, "nothing: it is still waiting for a reply".to_owned())
        } else {
            return;
        };
        it.log.add(it.accuse(rule, dest, expected).with([earlier.evidence("its RREQ before")]));
    }

    /// Two messages show a fall if they are too close for the entry to have been deleted between them.
    fn check_stored(&mut self, dest: Address, sqn: Sqn, it: &mut Check) {
        let Check { node, frame, run, .. } = *it;
        if self.shown.len() >= MAX_SHOWN {
            self.shown.clear();
        }
        let Some((earlier, since)) = self.shown.insert(dest, (sqn, frame.clone())) else { return };
        let (rules, gap) = (&run.rules, frame.time - since.time);
        let is_kept = !rules.is_timed()
            || (gap < rules.settings.delete_period - run.tolerance()
                && rules.get::<SearchedEntry>() == SearchedEntry::Held);
        if earlier.is_newer_than(sqn) && is_kept && gap > age(frame, run) {
            let holds = |frame: &Frame, sqn| frame.evidence(format!("{node} holds sqn {sqn}"));
            let message = format!("{node} lowers its number for {dest} from {earlier} to {sqn}");
            let hazard = frame.finding(Rule::SqnDecrease, node, Some(dest), message);
            it.log.add(
                hazard.known(Basis::Witnessed).with([holds(&since, earlier), holds(frame, sqn)]),
            );
        }
    }

    fn check_rate(&mut self, kind: Limited, it: &mut Check) {
        let (now, run, settings) = (it.frame.time, it.run, &it.run.rules.settings);
        let Some(limit) = kind.most_in_a_second(&run.rules) else { return };
        // A queue can bunch up messages that were built a second apart.
        let (limit, slack) = match run.has_queues() {
            true => (limit * 2, Duration::ZERO),
            false => (limit, settings.timer_tolerance + settings.jitter + run.sight.clock_error),
        };
        let (start, is_error) = (now - RateWindow::SECOND + slack, kind == Limited::Error);
        let reported = &mut self.bursts[usize::from(is_error)];
        // One burst is one finding.
        if self.limiter.reaches(kind, limit, start) && reported.is_none_or(|last| last < start) {
            *reported = Some(now);
            let rule = if is_error { Rule::RerrRateLimit } else { Rule::RreqRateLimit };
            let finding = it.accuse(rule, None, format!("at most {limit} in a second"));
            it.log.add(finding.seeing(format!("{} within a second", limit + 1)));
        }
        self.limiter.count(kind, now, &run.rules);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::replay::channel::testing::*;
    use crate::trace::{EventKind, Sight};

    /// What is found in these RREQs of node 8, each with its time, ID and sequence number.
    fn found(requests: [(i64, u32, u32); 2]) -> Vec<Rule> {
        let (mut cx, mut sender) =
            (Context::new(&run("default").rules, &Sight::default()), Sender::default());
        for (millis, id, sqn) in requests {
            let sent = packet(8, None, Message::Rreq(Rreq { origin_sqn: Sqn(sqn), ..rreq(id, 0) }));
            sender.check(
                node(8),
                &Frame::of(&event(millis, EventKind::Sent(sent))).unwrap(),
                false,
                &mut cx,
            );
        }
        cx.log.findings.iter().map(|finding| finding.rule).collect()
    }

    #[test]
    fn each_request_needs_a_new_id_and_a_higher_number_unless_the_node_has_restarted() {
        assert_eq!(found([(0, 5, 50), (900, 6, 51)]), []);
        assert_eq!(found([(0, 5, 50), (900, 5, 51)]), [Rule::RreqIdReused]);
        assert_eq!(found([(0, 5, 50), (900, 6, 49)]), [Rule::OwnSqn]);
        assert_eq!(found([(0, 5, 50), (900, 1, 2)]), [Rule::Restart]);
    }
}
