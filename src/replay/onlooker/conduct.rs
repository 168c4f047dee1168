//! What one sender's messages must satisfy among themselves, whatever it has heard.

use rustc_hash::FxHashMap;

use crate::address::Address;
use crate::interpretation::choices::*;
use crate::model::RateWindow;
use crate::replay::context::Context;
use crate::replay::deferred::{FOR_ROUTE, IN_QUEUE};
use crate::replay::log::{Premise, evidence, finding};
use crate::replay::radio::LONGEST_QUEUE;
use crate::replay::restart::looks_new;
use crate::replay::sends::Sighting;
use crate::replay::verdict::own_number_shown;
use crate::replay::wording::accuse;
use crate::rules::{Basis, Finding, Rule};
use crate::time::{Duration, Time};
use crate::trace::{Addressee, Body};
use crate::wire::{Message, Rreq, Sqn};

/// This many RREQs for one destination, each hard on the last and with no reply between, are no retries.
const HASTY_IN_A_ROW: u8 = 3;
/// Even a link without ARP or retries has a queue, in which a message may be overtaken for this long.
const OVERTAKEN: Duration = Duration::from_millis(100);
const MAX_SHOWN: usize = 256;

#[derive(Default)]
pub(super) struct Conduct {
    /// The highest own number shown, and the one before it, each with its first frame.
    own: [Option<(Sqn, Sighting)>; 2],
    last_hello: Option<Time>,
    last_request: Option<Sighting>,
    hasty: u8,
    requests: Limit,
    errors: Limit,
    /// The number that it last showed for each destination.
    shown: FxHashMap<Address, (Sqn, Sighting)>,
}

#[derive(Default)]
struct Limit {
    window: RateWindow,
    /// One burst is one finding.
    reported: Option<Time>,
}

/// How long before it was sent a message may have been built.
fn lag(sent: &Sighting, cx: &Context) -> Duration {
    let is_unicast = sent.packet.addressee != Addressee::Everyone;
    let waited = match cx.rules.get() {
        ControlUnicast::Routed if is_unicast => FOR_ROUTE,
        _ if cx.view.below_queue || (is_unicast && cx.view.shows_arp) => IN_QUEUE,
        _ if cx.view.has_queues() => LONGEST_QUEUE,
        _ => Duration::ZERO,
    };
    waited
        + if cx.rules.is_timed() { cx.rules.settings.jitter } else { Duration::ZERO }
        + cx.clock_error * 2
}

impl Conduct {
    pub fn answered(&mut self) {
        self.hasty = 0;
    }

    /// Returns a number that the sender's own had certainly reached when it built the message.
    /// `skip_numbers` leaves them to a better judge.
    pub fn check(
        &mut self,
        node: Address,
        sent: &Sighting,
        message: &Message,
        skip_numbers: bool,
        cx: &mut Context,
    ) -> Option<Sqn> {
        let own = own_number_shown(&sent.packet, node, cx)
            .and_then(|shown| self.check_own_number(node, sent, shown, skip_numbers, cx));
        let (limits, settings) = (cx.rules.get(), cx.rules.settings);
        match message {
            Message::Rreq(rreq) => {
                let is_own = cx.names.node_of(rreq.origin) == node;
                if is_own {
                    self.check_request(node, sent, rreq, cx);
                }
                if limits == RateLimits::All || (is_own && limits != RateLimits::None) {
                    // Two bursts can meet where fixed seconds do.
                    let limit = usize::from(settings.rreq_rate_limit)
                        * if limits == RateLimits::Buckets { 2 } else { 1 };
                    self.requests.check(Rule::RreqRateLimit, limit, node, sent, cx);
                }
            }
            Message::Rerr(rerr) => {
                if matches!(limits, RateLimits::Originated | RateLimits::All) {
                    self.errors.check(
                        Rule::RerrRateLimit,
                        settings.rerr_rate_limit.into(),
                        node,
                        sent,
                        cx,
                    );
                }
                let shows_stored = matches!(
                    cx.rules.get(),
                    ErrorNumber::Copied
                        | ErrorNumber::CopiedUnlessOlder
                        | ErrorNumber::CopiedIfNewer
                );
                for lost in
                    rerr.dests.iter().filter(|_| shows_stored && !skip_numbers && !rerr.no_delete)
                {
                    lost.sqn
                        .filter(|&sqn| sqn != Sqn::ZERO)
                        .inspect(|&sqn| self.check_stored_number(node, lost.dest, sqn, sent, cx));
                }
            }
            Message::Rrep(rrep)
                if !skip_numbers
                    && cx.names.node_of(rrep.dest) != node
                    && cx.rules.get::<ReplyForwarding>() != ReplyForwarding::Always =>
            {
                self.check_stored_number(node, rrep.dest, rrep.dest_sqn, sent, cx);
            }
            Message::Hello(hello) => {
                self.last_hello = Some(sent.time);
                if hello.rrep.hops != settings.first_hop_count
                    || !cx.names.same_node(hello.rrep.dest, sent.packet.source)
                {
                    let expected = format!(
                        "a hello for {} with hop count {}",
                        sent.packet.source, settings.first_hop_count
                    );
                    let mut finding = accuse(Rule::HelloFields, node, None, sent, expected);
                    finding.seen = Some(format!(
                        "a hello for {} with hop count {}",
                        hello.rrep.dest, hello.rrep.hops
                    ));
                    cx.log.add(finding, Premise::None);
                }
            }
            Message::Rrep(_) | Message::RrepAck => {}
        }
        own
    }

    fn check_own_number(
        &mut self,
        node: Address,
        sent: &Sighting,
        shown: Sqn,
        skip: bool,
        cx: &mut Context,
    ) -> Option<Sqn> {
        // Nearly every hello repeats the number of the one before.
        let is_request = matches!(sent.packet.body, Body::Control(Message::Rreq(_)));
        if sent.packet.addressee == Addressee::Everyone
            && !is_request
            && self.own[0].as_ref().is_some_and(|(highest, _)| *highest == shown)
        {
            return None;
        }
        let built_after = sent.time
            - lag(sent, cx).max(if cx.rules.is_timed() { OVERTAKEN } else { Duration::ZERO });
        let reached = self.own.iter().flatten().find(|(_, since)| since.time <= built_after);
        let mut floor = reached.map(|(sqn, _)| *sqn);
        if let Some((earlier, since)) = reached.filter(|(earlier, _)| {
            earlier.is_newer_than(shown) || (is_request && *earlier == shown)
        }) {
            let settings = &cx.rules.settings;
            let has_waited = cx.rules.get::<Restart>() != Restart::Never
                && self.last_hello.is_some_and(|hello| {
                    sent.time - hello >= settings.delete_period - settings.hello_interval
                });
            let fell = *earlier != shown;
            let report = if fell && (has_waited || looks_new(&sent.packet, shown, &cx.rules)) {
                let message = format!(
                    "{node} seems to have restarted: its number goes from {earlier} back to {shown}"
                );
                Some(Finding {
                    evidence: vec![evidence(sent, "its new number")],
                    ..finding(Rule::Restart, sent.time, sent.frame, node, None, message)
                })
            } else {
                let expected = format!(
                    "its own number {} {earlier}",
                    if is_request { "above" } else { "at least" }
                );
                (!skip && (fell || !has_waited))
                    .then(|| accuse(Rule::OwnSqn, node, None, sent, expected))
            };
            if let Some(mut report) = report {
                report.evidence.push(evidence(since, "its number before"));
                cx.log.add(report, Premise::None);
            }
            (self.own, floor) = ([None, None], None);
            if fell {
                self.last_request = None;
                self.shown.clear();
            }
        }
        if self.own[0].as_ref().is_none_or(|(highest, _)| shown.is_newer_than(*highest)) {
            // The older one is kept until the newer is old enough to take its place.
            if self.own[1].is_none()
                || self.own[0].as_ref().is_some_and(|(_, since)| since.time <= built_after)
            {
                self.own.swap(0, 1);
            }
            self.own[0] = Some((shown, sent.clone()));
        }
        floor.filter(|_| !skip)
    }

    fn check_request(&mut self, node: Address, sent: &Sighting, rreq: &Rreq, cx: &mut Context) {
        let settings = cx.rules.settings;
        if rreq.hops != settings.first_hop_count {
            cx.log.add(
                accuse(
                    Rule::RreqHopCount,
                    node,
                    Some(rreq.dest),
                    sent,
                    format!("hop count {} from its originator", settings.first_hop_count),
                ),
                Premise::None,
            );
        }
        let Some(earlier) = self.last_request.replace(sent.clone()) else { return };
        let Body::Control(Message::Rreq(last)) = earlier.packet.body else { return };
        let gap = sent.time - earlier.time;
        let shortest_wait = (settings.node_traversal_time
            * (2 * (i64::from(earlier.packet.ttl) + i64::from(settings.timeout_buffer))))
        .min(settings.net_traversal_time())
            - settings.timer_tolerance
            - lag(sent, cx);
        let has_fixed_waits = cx.rules.is_timed()
            && cx.rules.get::<Schedule>() != Schedule::Measured
            && cx.rules.get::<RateLimits>() != RateLimits::Buckets;
        self.hasty = if has_fixed_waits && last.dest == rreq.dest && gap < shortest_wait {
            self.hasty.saturating_add(1)
        } else {
            0
        };

        let is_remembered = !cx.rules.is_timed() || gap < settings.path_discovery_time;
        let (rule, expected) = if last.id == rreq.id
            && is_remembered
            && cx.rules.get::<RequestIdentity>() == RequestIdentity::Id
            && !(looks_new(&sent.packet, rreq.origin_sqn, &cx.rules)
                && last.origin_sqn == rreq.origin_sqn)
        {
            (Rule::RreqIdReused, format!("another id than {}", last.id.0))
        } else if last.origin_sqn == rreq.origin_sqn && last.id != rreq.id {
            (Rule::OwnSqn, format!("its own number above {}", last.origin_sqn))
        } else if self.hasty == HASTY_IN_A_ROW {
            (Rule::RreqTooSoon, "nothing: it is still waiting for a reply".to_owned())
        } else {
            return;
        };
        let mut finding = accuse(rule, node, Some(rreq.dest), sent, expected);
        finding.evidence.push(evidence(&earlier, "its RREQ before"));
        cx.log.add(finding, Premise::None);
    }

    /// Two messages show a fall if they are too close for the entry to have been deleted between them.
    fn check_stored_number(
        &mut self,
        node: Address,
        dest: Address,
        sqn: Sqn,
        sent: &Sighting,
        cx: &mut Context,
    ) {
        if self.shown.len() >= MAX_SHOWN {
            self.shown.clear();
        }
        let Some((earlier, since)) = self.shown.insert(dest, (sqn, sent.clone())) else { return };
        let gap = sent.time - since.time;
        let is_kept = !cx.rules.is_timed()
            || (gap < cx.rules.settings.delete_period - cx.rules.settings.timer_tolerance
                && cx.rules.get::<SearchedEntry>() == SearchedEntry::Held);
        if earlier.is_newer_than(sqn)
            && is_kept
            && gap > lag(sent, cx)
            && !cx.followed.contains(&node)
        {
            let hazard = Finding {
                evidence: vec![
                    evidence(&since, format!("{node} holds sqn {earlier}")),
                    evidence(sent, format!("{node} holds sqn {sqn}")),
                ],
                basis: Some(Basis::Witnessed),
                ..finding(
                    Rule::SqnDecrease,
                    sent.time,
                    sent.frame,
                    node,
                    Some(dest),
                    format!("{node} lowers its number for {dest} from {earlier} to {sqn}"),
                )
            };
            cx.log.add(hazard, Premise::None);
        }
    }
}

impl Limit {
    fn check(
        &mut self,
        rule: Rule,
        limit: usize,
        node: Address,
        sent: &Sighting,
        cx: &mut Context,
    ) {
        // A queue can bunch up messages that were built a second apart.
        let (limit, slack) = match cx.view.has_queues() || cx.view.below_queue {
            true => (limit * 2, Duration::ZERO),
            false => (
                limit,
                cx.rules.settings.timer_tolerance + cx.rules.settings.jitter + cx.clock_error,
            ),
        };
        let start = sent.time - RateWindow::SECOND + slack;
        if self.window.reaches(limit, start)
            && self.reported.is_none_or(|reported| reported < start)
        {
            self.reported = Some(sent.time);
            let mut finding =
                accuse(rule, node, None, sent, format!("at most {limit} in a second"));
            finding.seen = Some(format!("{} within a second", limit + 1));
            cx.log.add(finding, Premise::None);
        }
        self.window.count(sent.time);
    }
}
