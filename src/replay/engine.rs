//! One replay under one interpretation: reads ahead, and hands each event to whoever can judge it.

use rustc_hash::FxHashMap;

use super::ahead::Ahead;
use super::context::Context;
use super::follower::{Follower, Phase};
use super::loops::Loops;
use super::onlooker::{MAX_NODES, Onlooker, Vouched};
use super::outcome::{Coverage, Outcome};
use super::radio::REACTION;
use super::sends::Sighting;
use super::start::begins_at_start;
use super::verdict::Checked;
use crate::address::Address;
use crate::interpretation::choices::HelloConfirmation;
use crate::interpretation::{Choice, Interpretation, ValueSet};
use crate::rules::Kind;
use crate::time::{Duration, Time};
use crate::trace::{Addressee, Body, Event, EventKind, FrameRef, Packet, Sight};
use crate::wire::Message;

/// How far the replay reads ahead.
const AHEAD: Duration = Duration::from_millis(REACTION.millis() + 500);
/// Where there is no time, it reads ahead this many events.
const AHEAD_UNTIMED: usize = 10_000;
const MAX_AHEAD: usize = 200_000;
/// How much it reads before it decides whether the capture begins at the start.
const PRELUDE: (Duration, usize) = (Duration::from_secs(60), 20_000);
/// A node with more entries than the first of these, or the largest of nodes with more than the
/// second in all, is no longer followed.
pub(crate) const MAX_ENTRIES: (usize, usize) = (4096, 400_000);

pub(super) struct Engine {
    pub cx: Context,
    /// A trial stops judging once it has found more divergences than this.
    pub give_up_beyond: usize,
    /// Another interpretation has found that the capture begins at the start.
    pub is_known_start: bool,
    ahead: Ahead,
    has_begun: bool,
    followers: FxHashMap<Address, Follower>,
    onlooker: Onlooker,
    loops: Loops,
    coverage: Coverage,
    judged: u64,
    last: (Time, FrameRef),
    warnings: Vec<String>,
}

impl Engine {
    pub fn new(rules: &Interpretation, sight: &Sight) -> Self {
        Self {
            cx: Context::new(rules, sight),
            give_up_beyond: usize::MAX,
            is_known_start: false,
            ahead: Ahead::default(),
            has_begun: false,
            followers: FxHashMap::default(),
            onlooker: Onlooker::default(),
            loops: Loops::default(),
            coverage: Coverage::default(),
            judged: 0,
            last: Default::default(),
            warnings: Vec::new(),
        }
    }

    /// Takes the next events, and leaves `events` empty.
    pub fn push(&mut self, events: &mut Vec<Event>) {
        let mut ahead = std::mem::take(&mut self.ahead);
        ahead.add(events);
        while let Some(event) = ahead.admit() {
            self.preview(event);
            if self.has_begun || self.span(&mut ahead) > PRELUDE.0 || ahead.len() >= PRELUDE.1 {
                self.catch_up(&mut ahead);
            }
        }
        self.ahead = ahead;
    }

    /// Says that no event comes before `now`.
    pub fn idle_until(&mut self, now: Time) {
        self.cx.view.horizon = self.cx.view.horizon.max(now);
        let mut ahead = std::mem::take(&mut self.ahead);
        if self.span(&mut ahead) > AHEAD {
            self.catch_up(&mut ahead);
        }
        self.ahead = ahead;
    }

    /// How far the capture is known beyond the next event to be judged.
    fn span(&self, ahead: &mut Ahead) -> Duration {
        ahead.first().map_or(Duration::ZERO, |first| self.cx.view.horizon - first.time)
    }

    fn catch_up(&mut self, ahead: &mut Ahead) {
        if !self.has_begun {
            self.begin(ahead);
        }
        while let (waiting, Some(first)) = (ahead.len(), ahead.first()) {
            let is_read_ahead = self.cx.view.horizon - first.time > AHEAD
                && (self.cx.rules.is_timed() || waiting > AHEAD_UNTIMED);
            // Only a node's own capture gives anything to read ahead for.
            if !(self.followers.is_empty()
                || is_read_ahead
                || self.cx.view.is_complete
                || waiting > MAX_AHEAD)
            {
                break;
            }
            self.judge(first);
            ahead.drop_first();
        }
    }

    /// Whether these first events are those of nodes that have just started.
    pub fn finds_start(rules: &Interpretation, sight: &Sight, events: &[Event]) -> bool {
        let mut engine = Self::new(rules, sight);
        let prelude = events
            .iter()
            .take_while(|event| event.time - events[0].time <= PRELUDE.0)
            .take(PRELUDE.1);
        prelude.clone().for_each(|event| engine.preview(event));
        begins_at_start(prelude, engine.followers.is_empty(), &engine.cx)
    }

    fn begin(&mut self, ahead: &Ahead) {
        self.has_begun = true;
        self.onlooker.is_monitor = self.followers.is_empty();
        self.coverage.from_start = self.is_known_start
            || begins_at_start(ahead.iter(), self.onlooker.is_monitor, &self.cx);
        self.onlooker.from_start = self.coverage.from_start;
        self.onlooker.began = ahead.iter().next().map_or(Time::ZERO, |first| first.time);
    }

    fn preview(&mut self, event: &Event) {
        let cx = &mut self.cx;
        cx.view.horizon = cx.view.horizon.max(event.time);
        match &event.kind {
            EventKind::Sent(Packet { body: Body::Data(_), .. }) => cx.view.shows_data = true,
            EventKind::AddressQuery { .. } => cx.view.shows_arp = true,
            EventKind::Resent { .. } => cx.view.shows_retries = !cx.view.shows_failures,
            EventKind::Heard(
                packet @ Packet { addressee: Addressee::One(_), sender: Some(sender), .. },
            ) if !cx.view.shows_failures => {
                if let Some(sender) = self.followers.get_mut(&cx.names.node_of(*sender)) {
                    sender.arrived(packet);
                }
            }
            _ => {}
        }
        let begins = event.kind == EventKind::CaptureBegins || cx.view.shows_failures;
        if begins && self.followers.len() < MAX_NODES && cx.followed.insert(event.node) {
            let mut follower = Follower::new(event.node, cx);
            // This option shows in the hellos, and is off until it does.
            if cx.rules.values_at(HelloConfirmation::INDEX).len() > 1 {
                follower.belief.allowed = follower.belief.allowed.with(
                    HelloConfirmation::INDEX,
                    ValueSet::only(HelloConfirmation::Off as usize),
                );
            }
            self.followers.insert(event.node, follower);
            self.onlooker.is_monitor = false;
        }
        if let Some(follower) = self.followers.get_mut(&event.node) {
            follower.preview(event, cx);
            if let EventKind::Sent(Packet { body: Body::Control(Message::Hello(hello)), .. }) =
                &event.kind
                && hello.confirms.is_some()
                && cx.rules.values_at(HelloConfirmation::INDEX).len() > 1
            {
                follower.belief.switch(
                    HelloConfirmation::INDEX,
                    ValueSet::only(HelloConfirmation::On as usize),
                );
            }
        }
    }

    /// This uses the event up.
    fn judge(&mut self, event: &mut Event) {
        if self.cx.log.divergences > self.give_up_beyond {
            return;
        }
        let (node, now, frame) = (event.node, event.time, event.frame);
        let begun = self.cx.branches.begun;
        let vouched = self.follow(event);
        self.book(node, now, self.cx.branches.begun - begun);
        let cx = &mut self.cx;
        match &mut event.kind {
            EventKind::Sent(packet) => {
                let body = std::mem::replace(&mut packet.body, Body::Control(Message::RrepAck));
                let sent = Sighting {
                    time: now,
                    frame,
                    packet: Packet { body, ..*packet },
                    heard_by: None,
                };
                let is_checked = self.onlooker.sent(node, &sent, vouched, cx);
                self.loops.data_sent(node, &sent, &self.followers, cx);
                if let Some(echo) = self.onlooker.echo.take() {
                    self.loops.report_once(echo, (now, frame), &self.followers, cx);
                }
                match vouched {
                    Vouched::Fully => self.coverage.against_tables += 1,
                    _ if is_checked => self.coverage.against_frames += 1,
                    _ => self.coverage.unchecked += 1,
                }
                if !self.followers.is_empty() {
                    cx.notices.sent(node, &sent, &cx.names, &mut cx.log);
                    if let (Body::Control(Message::Rrep(rrep)), true) =
                        (&sent.packet.body, self.coverage.from_start && vouched == Vouched::Fully)
                    {
                        cx.notices.advertised(
                            node,
                            cx.names.node_of(rrep.dest),
                            rrep.hops.saturating_sub(cx.rules.settings.first_hop_count),
                            &sent,
                        );
                    }
                }
            }
            EventKind::Heard(Packet { body: Body::Control(_), sender, source, .. })
                if self.coverage.from_start && !self.onlooker.is_full =>
            {
                cx.notices.link(node, cx.names.node_of(sender.unwrap_or(*source)));
            }
            _ => {}
        }
        self.last = (now, frame);
        self.look_for_loops(node);
        self.judged += 1;
        if self.judged.is_multiple_of(1024) {
            self.keep_within_limits();
        }
    }

    /// Passes the event to its node's follower, if there is one.
    fn follow(&mut self, event: &Event) -> Vouched {
        let cx = &mut self.cx;
        if !cx.rules.is_timed() && matches!(event.kind, EventKind::Sent(_)) {
            let follower = self.followers.get_mut(&event.node);
            if let Some(backlog) = follower.and_then(|follower| follower.backlog.as_mut()) {
                backlog.settle_arrivals(|to| cx.followed.contains(&cx.names.node_of(to)));
            }
        }
        let Some(follower) = self.followers.get_mut(&event.node) else { return Vouched::Nothing };
        if follower.phase == Phase::Before
            && (cx.view.shows_failures || event.kind == EventKind::CaptureBegins)
        {
            follower.begin(
                event.time,
                self.coverage.from_start && !self.onlooker.has_sent(event.node),
                cx,
            );
            self.coverage.nodes_rebuilt += 1;
        }
        match &event.kind {
            // It was previewed before the node had a follower.
            EventKind::Sent(_) if follower.phase == Phase::Before => return Vouched::Nothing,
            EventKind::Sent(packet) => {
                let known = cx.log.findings.len();
                let checked = follower.send(event, packet, cx);
                let is_accused = cx.log.findings[known..].iter().any(|finding| {
                    finding.frame == event.frame && finding.rule.kind() == Kind::Divergence
                });
                let may_drop_frames = cx.rules.is_timed() && !cx.view.shows_failures;
                if is_accused
                    && may_drop_frames
                    && self.onlooker.has_unheard_cause(packet, event.time, &follower.heard, cx)
                {
                    follower.note_gap(
                        event,
                        "it acts on a frame that others sent to it, and that its own capture lacks",
                        cx,
                    );
                }
                return match (checked, follower.phase) {
                    (Checked::Fully, _) => Vouched::Fully,
                    (Checked::Loosely, Phase::Following) => Vouched::Inputs,
                    (Checked::Loosely, _) => Vouched::Nothing,
                };
            }
            _ if follower.phase == Phase::Before => {}
            EventKind::CaptureEnds if follower.phase == Phase::Following => {
                follower.phase = Phase::Ended
            }
            EventKind::CaptureBegins if follower.phase != Phase::Following => {
                follower.phase = Phase::Following;
                follower.lose_track(event.time, cx);
            }
            EventKind::Unreadable => follower.lose_track(event.time, cx),
            EventKind::CaptureMissedFrame => follower.note_gap(
                event,
                "another node heard a frame of it that its own capture lacks",
                cx,
            ),
            EventKind::CaptureBegins | EventKind::Dropped { .. } => {}
            _ => follower.receive(event, cx),
        }
        Vouched::Nothing
    }

    fn look_for_loops(&mut self, node: Address) {
        while let Some(dest) = self.cx.rerouted.pop() {
            self.loops.rerouted(node, dest, self.last, &self.followers, &mut self.cx);
        }
    }

    fn book(&mut self, node: Address, now: Time, branches: usize) {
        let follower = self.followers.get_mut(&node).filter(|_| branches > 0);
        if follower.is_some_and(|follower| !follower.affords(branches)) {
            self.followers.remove(&node);
            // It counts against the effort that is spent on other interpretations.
            self.cx.branches.begun += super::work::MAX_DEBT / 100;
            self.warnings.push(format!(
                "{node} is not checked against its table from {:.6} s on: its entries and messages pass the limit on work for a node",
                now.seconds()
            ));
        }
    }

    fn keep_within_limits(&mut self) {
        let sizes = || self.followers.values().map(|follower| (follower.size(), follower.me));
        if let Some((size, node)) = sizes().max().filter(|&(size, _)| {
            size > MAX_ENTRIES.0 || sizes().map(|(size, _)| size).sum::<usize>() > MAX_ENTRIES.1
        }) {
            self.followers.remove(&node);
            self.warnings.push(format!(
                "{node} is not checked against its table from {:.6} s on: its {size} entries pass the limit of {} a node and {} in all",
                self.last.0.seconds(), MAX_ENTRIES.0, MAX_ENTRIES.1
            ));
        }
    }

    pub fn finish(&mut self) -> Outcome {
        self.cx.view.is_complete = true;
        let mut ahead = std::mem::take(&mut self.ahead);
        self.catch_up(&mut ahead);
        // What is still in a queue is taken to be handled in the end.
        let mut queued: Vec<_> = self
            .followers
            .values()
            .filter(|follower| follower.backlog.is_some() && follower.phase != Phase::Lost)
            .map(|follower| follower.me)
            .collect();
        queued.sort();
        for node in queued {
            if let Some(follower) = self.followers.get_mut(&node) {
                follower.drain(usize::MAX, self.last.0, &mut self.cx);
            }
            self.look_for_loops(node);
        }

        let cx = &mut self.cx;
        let senders: rustc_hash::FxHashSet<_> =
            self.onlooker.senders().map(|address| cx.names.node_of(address)).collect();
        cx.notices.close(senders.is_subset(&cx.followed) && cx.log.gappy.is_empty(), &mut cx.log);
        if self.onlooker.is_full {
            self.warnings.push(format!(
                "messages of nodes beyond the limit of {MAX_NODES} addresses were not checked"
            ));
        }
        if cx.log.dropped > 0 {
            self.warnings.push(format!(
                "{} findings beyond the limits of {} failures and {} notices were counted but not kept",
                cx.log.dropped, super::log::MAX_FAILURES, super::log::MAX_NOTICES
            ));
        }
        let nodes = senders.union(&cx.followed).count() as u64;
        let coverage = Coverage {
            nodes,
            findings_dropped: cx.log.dropped,
            failures_dropped: cx.log.failures_dropped,
            ..self.coverage
        };
        Outcome {
            findings: cx.log.close(self.onlooker.is_complete()),
            coverage,
            better: None,
            warnings: std::mem::take(&mut self.warnings),
        }
    }
}
