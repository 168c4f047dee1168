//! What one sender's messages must satisfy among themselves, whatever it has heard.

use rustc_hash::FxHashMap;

use crate::address::Address;
use crate::interpretation::choices::*;
use crate::model::{self, Limited, RateLimiter, RateWindow, restart};
use crate::replay::channel::{Delay, Hop, Run};
use crate::replay::frame::Frame;
use crate::replay::log::Log;
use crate::replay::node::Context;
use crate::replay::node::wording::accuse;
use crate::rules::{Basis, Finding, Rule};
use crate::time::{Duration, Time};
use crate::trace::Addressee;
use crate::wire::{Message, Rreq, Sqn};

/// This many RREQs for one destination, each hard on the last and with no reply between, are no retries.
const HASTY_IN_A_ROW: u8 = 3;
const MAX_SHOWN: usize = 256;

#[derive(Default)]
pub(crate) struct Sender {
    /// The highest sequence number of its own that it has shown, and the one before that, each with its first frame.
    own: [Option<(Sqn, Frame)>; 2],
    last_hello: Option<Time>,
    last_request: Option<Frame>,
    hasty: u8,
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

impl Sender {
    /// A RREP has been sent to it.
    pub fn note_answer(&mut self) {
        self.hasty = 0;
    }

    /// Returns a sequence number that the sender's own had certainly reached when it built the message.
    /// `skip_numbers` leaves those to a better judge.
    pub fn check(
        &mut self,
        node: Address,
        frame: &Frame,
        message: &Message,
        skip_numbers: bool,
        cx: &mut Context,
    ) -> Option<Sqn> {
        let checks_stored = !skip_numbers && !cx.followed.contains(&node);
        let (run, log) = (&cx.run, &mut cx.log);
        let shown = run.own_sqn_in(&frame.packet, node);
        let floor = shown.and_then(|shown| {
            self.check_own_number(node, frame, (message, shown), skip_numbers, run, log)
        });
        let is_own = run.is_originated(&frame.packet, node);
        let shows_stored = || {
            matches!(
                run.rules.get(),
                ErrorNumber::Copied | ErrorNumber::CopiedUnlessOlder | ErrorNumber::CopiedIfNewer
            )
        };
        match message {
            Message::Rreq(rreq) if is_own => self.check_request(node, frame, rreq, run, log),
            Message::Rerr(rerr) if checks_stored && !rerr.no_delete && shows_stored() => {
                for lost in &rerr.dests {
                    let sqn = lost.sqn.filter(|&sqn| sqn != Sqn::ZERO);
                    sqn.into_iter()
                        .for_each(|sqn| self.check_stored(node, (lost.dest, sqn), frame, run, log));
                }
            }
            Message::Rrep(rrep)
                if checks_stored
                    && run.names.node_of(rrep.dest) != node
                    && run.rules.get::<ReplyForwarding>() != ReplyForwarding::Always =>
            {
                self.check_stored(node, (rrep.dest, rrep.dest_sqn), frame, run, log);
            }
            Message::Hello(hello) => {
                self.last_hello = Some(frame.time);
                let (source, hops) = (frame.packet.source, run.rules.settings.first_hop_count);
                if hello.rrep.hops != hops || !run.names.same_node(hello.rrep.dest, source) {
                    let describe = |dest, hops| format!("a hello for {dest} with hop count {hops}");
                    let seen = Some(describe(hello.rrep.dest, hello.rrep.hops));
                    log.add(Finding {
                        seen,
                        ..accuse(Rule::HelloFields, node, None, frame, describe(source, hops))
                    });
                }
            }
            _ => {}
        }
        Limited::of(message, is_own)
            .into_iter()
            .for_each(|kind| self.check_rate(kind, node, frame, run, log));
        floor.filter(|_| !skip_numbers)
    }

    fn check_own_number(
        &mut self,
        node: Address,
        frame: &Frame,
        (message, shown): (&Message, Sqn),
        skip: bool,
        run: &Run,
        log: &mut Log,
    ) -> Option<Sqn> {
        let (rules, is_request) = (&run.rules, matches!(message, Message::Rreq(_)));
        // Nearly every hello repeats the number of the one before.
        let is_highest = self.own[0].as_ref().is_some_and(|(highest, _)| *highest == shown);
        if is_highest && !is_request && frame.packet.addressee == Addressee::Everyone {
            return None;
        }
        let built = frame.time - age(frame, run);
        let reached = self.own.iter().flatten().find(|(_, since)| since.time <= built);
        let mut floor = reached.map(|(sqn, _)| *sqn);
        if let Some((earlier, since)) =
            reached.filter(|(it, _)| it.is_newer_than(shown) || (is_request && *it == shown))
        {
            let silence = restart::wait_time(rules) - rules.settings.hello_interval;
            let has_waited = restart::is_possible(rules)
                && self.last_hello.is_some_and(|it| frame.time - it >= silence);
            let has_fallen = *earlier != shown;
            let has_restarted = match has_fallen {
                true => has_waited || restart::looks_new(message, shown, rules),
                false => restart::is_first_request(message, rules),
            };
            let finding = if has_restarted {
                let message = format!(
                    "{node} seems to have restarted: its number goes from {earlier} back to {shown}"
                );
                Some(Finding {
                    evidence: vec![frame.evidence("its new number")],
                    ..frame.finding(Rule::Restart, node, None, message)
                })
            } else {
                let expected = format!(
                    "its own number {} {earlier}",
                    if is_request { "above" } else { "at least" }
                );
                (!skip && (has_fallen || !has_waited))
                    .then(|| accuse(Rule::OwnSqn, node, None, frame, expected))
            };
            if let Some(mut finding) = finding {
                finding.evidence.push(since.evidence("its number before"));
                log.add(finding);
            }
            (self.own, floor) = ([None, None], None);
            if has_fallen || has_restarted {
                self.last_request = None;
                self.shown.clear();
            }
        }
        if self.own[0].as_ref().is_none_or(|(highest, _)| shown.is_newer_than(*highest)) {
            // The older one is kept until the newer is old enough to take its place.
            if self.own[1].is_none()
                || self.own[0].as_ref().is_some_and(|(_, since)| since.time <= built)
            {
                self.own.swap(0, 1);
            }
            self.own[0] = Some((shown, frame.clone()));
        }
        floor
    }

    fn check_request(
        &mut self,
        node: Address,
        frame: &Frame,
        rreq: &Rreq,
        run: &Run,
        log: &mut Log,
    ) {
        let (rules, first_hop) = (&run.rules, run.rules.settings.first_hop_count);
        if rreq.hops != first_hop {
            log.add(accuse(
                Rule::RreqHopCount,
                node,
                Some(rreq.dest),
                frame,
                format!("hop count {first_hop} from its originator"),
            ));
        }
        let Some(earlier) = self.last_request.replace(frame.clone()) else { return };
        let Some(Message::Rreq(last)) = earlier.packet.message() else { return };
        let (gap, wait) =
            (frame.time - earlier.time, model::shortest_wait(rules, earlier.packet.ttl));
        let slack =
            rules.settings.timer_tolerance + rules.settings.jitter + run.sight.clock_error * 2;
        let is_hasty = last.dest == rreq.dest
            && !run.has_queues()
            && wait.is_some_and(|wait| gap < wait - slack);
        self.hasty = if is_hasty { self.hasty.saturating_add(1) } else { 0 };

        let is_remembered = !rules.is_timed() || gap < rules.settings.path_discovery_time;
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
        let mut finding = accuse(rule, node, Some(rreq.dest), frame, expected);
        finding.evidence.push(earlier.evidence("its RREQ before"));
        log.add(finding);
    }

    /// Two messages show a fall if they are too close for the entry to have been deleted between them.
    fn check_stored(
        &mut self,
        node: Address,
        (dest, sqn): (Address, Sqn),
        frame: &Frame,
        run: &Run,
        log: &mut Log,
    ) {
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
            log.add(Finding {
                evidence: vec![holds(&since, earlier), holds(frame, sqn)],
                basis: Some(Basis::Witnessed),
                ..hazard
            });
        }
    }

    fn check_rate(
        &mut self,
        kind: Limited,
        node: Address,
        frame: &Frame,
        run: &Run,
        log: &mut Log,
    ) {
        let Some(limit) = kind.most_in_a_second(&run.rules) else { return };
        let settings = &run.rules.settings;
        // A queue can bunch up messages that were built a second apart.
        let (limit, slack) = match run.has_queues() {
            true => (limit * 2, Duration::ZERO),
            false => (limit, settings.timer_tolerance + settings.jitter + run.sight.clock_error),
        };
        let start = frame.time - RateWindow::SECOND + slack;
        let reported = &mut self.bursts[usize::from(kind == Limited::Error)];
        // One burst is one finding.
        if self.limiter.reaches(kind, limit, start)
            && reported.is_none_or(|reported| reported < start)
        {
            *reported = Some(frame.time);
            let rule =
                if kind == Limited::Error { Rule::RerrRateLimit } else { Rule::RreqRateLimit };
            let seen = Some(format!("{} within a second", limit + 1));
            log.add(Finding {
                seen,
                ..accuse(rule, node, None, frame, format!("at most {limit} in a second"))
            });
        }
        self.limiter.count(kind, frame.time, &run.rules);
    }
}
