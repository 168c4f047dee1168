//! One replay under one interpretation: reads ahead, and hands each event to whoever can judge it.

use rustc_hash::{FxHashMap, FxHashSet};

use super::ahead::Ahead;
use super::channel::{READ_AHEAD, begins_at_start};
use super::checks::{Followers, Loops, Notices, Sender, entries, returned_route};
use super::frame::Frame;
use super::log::{MAX_FAILURES, MAX_NOTICES};
use super::node::hearing::{Hearing, MAX_NODES, Sent};
use super::node::wording::accuse;
use super::node::{Context, Follower, Judgement, MAX_DEBT};
use super::outcome::{Coverage, Outcome};
use crate::address::Address;
use crate::interpretation::Interpretation;
use crate::rules::{Finding, Rule};
use crate::time::{Duration, Time};
use crate::trace::{Addressee, Body, Event, EventKind, FrameRef, Packet, Sight};
use crate::wire::Message;

/// A timer fires up to half a second before the event that it is noticed at, and needs its own look ahead.
const AHEAD: Duration = Duration::from_millis(READ_AHEAD.millis() + 500);
/// Where there is no time, it reads ahead this many events.
const AHEAD_UNTIMED: usize = 10_000;
const MAX_AHEAD: usize = 200_000;
/// How much it reads before it decides whether the capture begins at the start.
const PRELUDE: (Duration, usize) = (Duration::from_secs(60), 20_000);
/// A node with more entries than the first of these, or the largest of nodes with more than the
/// second in all, is no longer followed.
const MAX_ENTRIES: (usize, usize) = (4096, 400_000);

pub(super) struct Engine {
    pub cx: Context,
    /// A trial stops judging once it has found more divergences than this.
    pub give_up_beyond: usize,
    /// Another interpretation has found that the capture begins at the start.
    pub is_known_start: bool,
    ahead: Ahead,
    has_begun: bool,
    followers: Followers,
    senders: FxHashMap<Address, Sender>,
    loops: Loops,
    notices: Notices,
    coverage: Coverage,
    judged: u64,
    last: (Time, FrameRef),
    warnings: Vec<String>,
}

impl Engine {
    pub fn new(rules: &Interpretation, sight: &Sight) -> Self {
        let (ahead, followers, senders, loops, notices, coverage, last, warnings) =
            Default::default();
        Self {
            cx: Context::new(rules, sight),
            give_up_beyond: usize::MAX,
            is_known_start: false,
            ahead,
            has_begun: false,
            followers,
            senders,
            loops,
            notices,
            coverage,
            judged: 0,
            last,
            warnings,
        }
    }

    /// Whether these first events are those of nodes that have just started.
    pub fn finds_start(rules: &Interpretation, sight: &Sight, events: &[Event]) -> bool {
        let mut engine = Self::new(rules, sight);
        let prelude =
            events.iter().take_while(|it| it.time - events[0].time <= PRELUDE.0).take(PRELUDE.1);
        prelude.clone().for_each(|event| engine.preview(event));
        begins_at_start(prelude, &engine.cx.followed, &engine.cx.run)
    }

    /// Takes the next events, and leaves `events` empty.
    pub fn push(&mut self, events: &mut Vec<Event>) {
        let mut ahead = std::mem::take(&mut self.ahead);
        ahead.add(events);
        while let Some(event) = ahead.admit() {
            self.preview(event);
            if self.has_begun || self.span(&ahead) > PRELUDE.0 || ahead.len() >= PRELUDE.1 {
                self.catch_up(&mut ahead);
            }
        }
        self.ahead = ahead;
    }

    /// Says that no event comes before `now`.
    pub fn idle_until(&mut self, now: Time) {
        self.cx.run.horizon = self.cx.run.horizon.max(now);
        let mut ahead = std::mem::take(&mut self.ahead);
        if self.span(&ahead) > AHEAD {
            self.catch_up(&mut ahead);
        }
        self.ahead = ahead;
    }

    /// How far the capture is known beyond the next event to be judged.
    fn span(&self, ahead: &Ahead) -> Duration {
        ahead.first().map_or(Duration::ZERO, |first| self.cx.run.horizon - first.time)
    }

    fn catch_up(&mut self, ahead: &mut Ahead) {
        if !std::mem::replace(&mut self.has_begun, true) {
            let cx = &mut self.cx;
            self.coverage.from_start =
                self.is_known_start || begins_at_start(ahead.iter(), &cx.followed, &cx.run);
            cx.frames.is_monitor = cx.followed.is_empty();
            cx.frames.began_late =
                ahead.first().map(|first| first.time).filter(|_| !self.coverage.from_start);
        }
        while let Some(first) = ahead.first() {
            let run = &self.cx.run;
            let is_read_ahead = run.horizon - first.time > AHEAD
                && (run.rules.is_timed() || ahead.len() > AHEAD_UNTIMED);
            // Only a node's own capture gives anything to read ahead for.
            if !(self.followers.is_empty()
                || is_read_ahead
                || run.is_complete
                || ahead.len() > MAX_AHEAD)
            {
                break;
            }
            if self.cx.log.divergences <= self.give_up_beyond {
                self.judge(first);
            }
            ahead.drop_first();
        }
    }

    fn preview(&mut self, event: &Event) {
        let cx = &mut self.cx;
        cx.run.preview(event);
        if let EventKind::Heard(
            packet @ Packet { addressee: Addressee::One(_), sender: Some(sender), .. },
        ) = &event.kind
            && !cx.run.is_trace()
            && let Some(sender) = self.followers.get_mut(&cx.run.names.node_of(*sender))
        {
            sender.note_arrival(packet);
        }
        let begins = cx.run.is_trace() || matches!(event.kind, EventKind::CaptureBegins);
        if let Some(follower) = self.followers.get_mut(&event.node) {
            follower.preview(event, &mut cx.run);
        } else if begins && self.followers.len() < MAX_NODES && cx.followed.insert(event.node) {
            cx.frames.is_monitor = false;
            self.followers
                .entry(event.node)
                .or_insert(Follower::new(event.node, &cx.run))
                .preview(event, &mut cx.run);
        }
    }

    fn judge(&mut self, event: &Event) {
        let (node, cx) = (event.node, &mut self.cx);
        self.last = (event.time, event.frame);
        let mut judgement = Judgement::Unchecked;
        if let Some(follower) = self.followers.get_mut(&node) {
            if !follower.has_begun()
                && (cx.run.is_trace() || matches!(event.kind, EventKind::CaptureBegins))
            {
                let has_sent = cx.frames.peers.get(&node).is_some_and(|peer| peer.has_sent);
                follower.begin(event.time, self.coverage.from_start && !has_sent, &cx.run);
                self.coverage.nodes_rebuilt += 1;
            }
            let begun = cx.branches.begun;
            judgement = follower.take(event, cx);
            if !follower.affords(cx.branches.begun - begun) {
                // It counts against the effort that is spent on other interpretations.
                cx.branches.begun += MAX_DEBT / 100;
                self.give_up(node, "its entries and messages pass the limit on work for a node");
            }
        }
        match &event.kind {
            EventKind::Sent(packet) => {
                let frame = Frame {
                    time: event.time,
                    place: event.frame,
                    packet: packet.clone(),
                    heard_by: None,
                };
                self.check_sent(node, &frame, judgement);
                self.offer_to_neighbours(node, &frame);
            }
            EventKind::Heard(Packet { body: Body::Control(_), sender, source, .. })
                if self.coverage.from_start && !self.cx.frames.is_full =>
            {
                self.notices.link(node, self.cx.run.names.node_of(sender.unwrap_or(*source)));
            }
            _ => {}
        }
        self.check_table(node);
        self.judged += 1;
        if self.judged.is_multiple_of(1024) {
            self.keep_within_limits();
        }
    }

    /// Where captures are known to miss frames, a neighbour may have heard this one although its capture lacks it.
    fn offer_to_neighbours(&mut self, sender: Address, frame: &Frame) {
        if !self.cx.run.misses_frames() {
            return;
        }
        self.check_table(sender);
        let others = self.followers.iter().filter(|&(&node, it)| {
            node != sender && it.may_have_missed(frame, sender, &self.cx.run)
        });
        let mut others: Vec<_> = others.map(|(&node, _)| node).collect();
        others.sort();
        for node in others {
            self.followers
                .get_mut(&node)
                .into_iter()
                .for_each(|it| it.perhaps_hear(frame, &mut self.cx));
            self.check_table(node);
        }
    }

    /// Holds a transmission against the other frames, and counts how it was checked.
    fn check_sent(&mut self, node: Address, frame: &Frame, judgement: Judgement) {
        let cx = &mut self.cx;
        let is_checked = match &frame.packet.body {
            Body::Control(message) => {
                cx.frames.admit(frame.packet.source, message, &cx.run)
                    && self.check_message(node, frame, message, judgement)
            }
            Body::Malformed(cause) => {
                let finding = accuse(
                    Rule::MalformedMessage,
                    node,
                    None,
                    frame,
                    "a message in the format of RFC 3561",
                );
                cx.log.add(Finding { seen: Some((*cause).to_owned()), ..finding });
                true
            }
            &Body::Data(id) => {
                if cx.frames.is_gapless() {
                    cx.frames.note_data(node, frame, id, &cx.run);
                }
                self.loops.data_sent(node, frame, &self.followers, cx);
                false
            }
        };
        if let Judgement::Excused(excuse) = judgement {
            self.cx.excuses.note_sent(node, excuse);
        }
        match judgement.is_against_table() {
            true => self.coverage.against_tables += 1,
            false if is_checked => self.coverage.against_frames += 1,
            false => self.coverage.unchecked += 1,
        }
        if !self.followers.is_empty() {
            self.notices.sent(node, frame, &self.cx.run, &mut self.cx.log);
        }
    }

    /// Returns whether there was anything to hold the message against.
    fn check_message(
        &mut self,
        node: Address,
        frame: &Frame,
        message: &Message,
        judgement: Judgement,
    ) -> bool {
        let (cx, is_judged) = (&mut self.cx, judgement.is_against_table());
        let skip_numbers = is_judged || cx.frames.has_high_numbers;
        let own_sqn = self.senders.entry(frame.packet.source).or_default().check(
            node,
            frame,
            message,
            skip_numbers,
            cx,
        );
        if let Message::Rrep(rrep) = message {
            frame
                .packet
                .destination
                .and_then(|to| self.senders.get_mut(&to))
                .into_iter()
                .for_each(Sender::note_answer);
            match judgement {
                Judgement::Unchecked => entries::check_forwarded(node, frame, &cx.run, &mut cx.log),
                _ if is_judged && self.coverage.from_start => {
                    self.notices.advertised(node, rrep, frame, &cx.run)
                }
                _ => {}
            }
        }
        let sent = Sent { node, frame, run: &cx.run, readings: cx.readings.allowed };
        let has_inputs = judgement != Judgement::Unchecked && !cx.run.misses_frames();
        let mut hearing = Hearing {
            sent,
            has_inputs,
            own_sqn,
            frames: &mut cx.frames,
            log: &mut cx.log,
            forwarded: None,
        };
        let is_checked = is_judged || hearing.check(message);
        let returned = hearing
            .forwarded
            .and_then(|reply| returned_route::find(&reply, frame, &cx.frames, &cx.run));
        cx.frames.remember(frame, message, &cx.run);
        returned
            .into_iter()
            .for_each(|found| self.loops.report(found, self.last, &self.followers, cx));
        is_checked
    }

    /// Looks for hazards and notices in what has just happened to the table of `node`.
    fn check_table(&mut self, node: Address) {
        let cx = &mut self.cx;
        if cx.updates.is_empty() && cx.reactions.is_empty() {
            return;
        }
        let mut updates = std::mem::take(&mut cx.updates);
        let Some(follower) = self.followers.get(&node) else { return cx.reactions.clear() };
        for (heard, reaction) in cx.reactions.drain(..) {
            self.notices.reacted(node, heard, reaction, follower, &mut cx.log);
        }
        for update in updates.drain(..) {
            let (dest, [before, after]) = (update.change.dest, update.next_hops);
            follower
                .history(dest)
                .into_iter()
                .for_each(|it| entries::check(node, &update, it, &cx.run, &mut cx.log));
            if (before != after || !cx.run.rules.is_timed()) && cx.run.names.node_of(dest) != node {
                self.loops.rerouted(node, dest, self.last, &self.followers, cx);
            }
        }
        cx.updates = updates;
    }

    fn give_up(&mut self, node: Address, why: &str) {
        self.followers.remove(&node);
        self.warnings.push(format!(
            "{node} is not checked against its table from {:.6} s on: {why}",
            self.last.0.seconds()
        ));
    }

    fn keep_within_limits(&mut self) {
        let ((most, most_in_all), sizes) =
            (MAX_ENTRIES, self.followers.iter().map(|(&node, it)| (it.size(), node)));
        let in_all: usize = sizes.clone().map(|(size, _)| size).sum();
        if let Some((size, node)) =
            sizes.max().filter(|&(size, _)| size > most || in_all > most_in_all)
        {
            self.give_up(
                node,
                &format!(
                    "its {size} entries pass the limit of {most} a node and {most_in_all} in all"
                ),
            );
        }
    }

    pub fn finish(&mut self) -> Outcome {
        self.cx.run.is_complete = true;
        let mut ahead = std::mem::take(&mut self.ahead);
        self.catch_up(&mut ahead);
        let mut nodes: Vec<_> = self.followers.keys().copied().collect();
        nodes.sort();
        for node in nodes {
            let end =
                Event { time: self.last.0, frame: self.last.1, node, kind: EventKind::CaptureEnds };
            self.followers.get_mut(&node).into_iter().for_each(|it| it.finish(&end, &mut self.cx));
            self.check_table(node);
        }

        let Context { run, frames, followed, log, excuses, .. } = &mut self.cx;
        let senders: FxHashSet<_> =
            frames.senders().map(|address| run.names.node_of(address)).collect();
        self.notices.close(senders.is_subset(followed) && !run.misses_frames(), log);
        if frames.is_full {
            self.warnings.push(format!(
                "messages of nodes beyond the limit of {MAX_NODES} addresses were not checked"
            ));
        }
        if log.dropped > 0 {
            self.warnings.push(format!(
                "{} findings beyond the limits of {MAX_FAILURES} failures and {MAX_NOTICES} notices were counted but not kept",
                log.dropped
            ));
        }
        let coverage = Coverage {
            nodes: senders.union(followed).count() as u64,
            findings_dropped: log.dropped,
            failures_dropped: log.failures_dropped,
            excuses: std::mem::take(excuses),
            ..self.coverage
        };
        let (findings, warnings) =
            (log.close(frames.is_complete()), std::mem::take(&mut self.warnings));
        Outcome { findings, coverage, better: None, warnings }
    }
}
