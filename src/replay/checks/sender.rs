//! What one sender's messages must satisfy among themselves, whatever it has heard.

use rustc_hash::FxHashMap;

use super::form::Form;
use super::held::Held;
use super::pauses::Pauses;
use super::requests::Requests;
use crate::address::Address;
use crate::channel::{Delay, Hop, Run};
use crate::interpretation::choices::*;
use crate::model::{Limited, RateLimiter, RateWindow, restart};
use crate::replay::node::Context;
use crate::rules::{Basis, Finding, Frame, Log, OccasionCounts, Rule};
use crate::time::{Duration, Time};
use crate::trace::Addressee;
use crate::wire::{Hello, Message, Sqn};

const MAX_SHOWN: usize = 256;

#[derive(Default)]
pub(crate) struct Sender {
    /// The highest sequence number of its own that it has shown, and the one before that, each with its first frame.
    own: [Option<(Sqn, Frame)>; 2],
    last_hello: Option<Time>,
    pauses: Pauses,
    form: Form,
    pub held: Held,
    requests: Requests,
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

/// One transmission under test.
pub(super) struct Check<'a> {
    pub node: Address,
    pub frame: &'a Frame,
    pub run: &'a Run,
    pub log: &'a mut Log,
    pub occasions: &'a mut OccasionCounts,
    /// The node's sequence numbers are left to a better judge.
    skips_numbers: bool,
}

impl Check<'_> {
    pub fn accuse(
        &self,
        rule: Rule,
        dest: Option<Address>,
        expected: impl Into<String>,
    ) -> Finding {
        self.frame.accuse(rule, self.node, dest, expected)
    }
}

impl Sender {
    /// A RREP for `dest` has been sent to it.
    pub fn note_answer(&mut self, dest: Address) {
        self.requests.note_answer(dest);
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
        let it = &mut Check {
            node,
            frame,
            run,
            log: &mut cx.log,
            occasions: &mut cx.occasions,
            skips_numbers,
        };
        let shown = run.own_sqn_in(&frame.packet, node);
        self.pauses.note(message, frame);
        let floor = shown.and_then(|shown| self.check_own_number(message, shown, it));
        if shown.is_some() {
            self.pauses.forget();
        }
        let is_own = run.is_originated(&frame.packet, node);
        self.form.check(message, it);
        let shows_stored = || {
            use ErrorNumber::{Copied, CopiedIfNewer, CopiedUnlessOlder};
            matches!(run.rules.get(), Copied | CopiedUnlessOlder | CopiedIfNewer)
        };
        let replies_from_table = run.rules.get::<ReplyForwarding>() != ReplyForwarding::Always;
        match message {
            Message::Rreq(rreq) if is_own => self.requests.check(rreq, it),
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
                && restart::withholds_hellos(rules)
                && self.last_hello.is_some_and(|it| frame.time - it >= silence);
            let has_fallen = *earlier != shown;
            let has_restarted = match has_fallen {
                true => has_waited || restart::looks_new(message, shown, rules),
                false => restart::is_first_request(message, rules),
            };
            let before = since.evidence("its sequence number before");
            if has_restarted {
                let fall = format!("its sequence number goes from {earlier} back to {shown}");
                let message = format!("{node} seems to have restarted: {fall}");
                let notice = frame.finding(Rule::Restart, node, None, message);
                it.log
                    .add(notice.with([frame.evidence("its new sequence number"), before.clone()]));
                self.pauses.check_wait(age(frame, run), before, it);
            } else if !it.skips_numbers && (has_fallen || !has_waited) {
                let relation = if is_request { "above" } else { "at least" };
                let expected = format!("its own sequence number {relation} {earlier}");
                it.log.add(it.accuse(Rule::OwnSqn, None, expected).with([before]));
            }
            (self.own, floor) = ([None, None], None);
            if has_fallen || has_restarted {
                self.requests = Requests::default();
                self.shown.clear();
                self.held = Held::default();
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
            let message =
                format!("{node} lowers its sequence number for {dest} from {earlier} to {sqn}");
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
    use crate::channel::testing::*;
    use crate::trace::{EventKind, Sight};
    use crate::wire::Rreq;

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
        assert_eq!(found([(0, 5, 50), (900, 1, 2)]), [Rule::Restart, Rule::RestartWait]);
        assert_eq!(found([(0, 5, 50), (16_000, 1, 2)]), [Rule::Restart]);
    }
}
