//! One replay under one interpretation: reads ahead, and hands each event to whoever can judge it.

mod checking;
mod hearers;

use rustc_hash::{FxHashMap, FxHashSet};

use super::checks::Followers;
use super::node::{Context, Follower, Judgement, MAX_DEBT};
use super::outcome::Outcome;
use crate::address::Address;
use crate::channel::{Beginning, READ_AHEAD, begins_at_start};
use crate::evidence::MAX_NODES;
use crate::interpretation::Interpretation;
use crate::rules::{Finding, Frame, Kind};
use crate::time::{Duration, Time};
use crate::trace::{Ahead, Body, Event, EventKind, FrameRef, Packet, Sight};
use checking::Checks;
pub(crate) use hearers::Monitored;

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
    /// Or once it has needed more branches than this.
    pub max_branches: usize,
    /// And it stops following a node at so many of its divergences.
    pub most_at_a_node: usize,
    stopped_at: Option<Time>,
    pub monitored: Monitored,
    has_begun: bool,
    /// The evidence alone judges the run, and no table is rebuilt.
    is_by_evidence: bool,
    ahead: Ahead,
    followers: Followers,
    /// Where captures miss frames, the last unicast of each node.
    last_unicasts: FxHashMap<Address, Frame>,
    checks: Checks,
    outcome: Outcome,
    judged: u64,
    last: (Time, FrameRef),
}

impl Engine {
    pub fn new(rules: &Interpretation, sight: &Sight) -> Self {
        let (cx, give_up_beyond) = (Context::new(rules, sight), usize::MAX);
        let (has_begun, ahead, followers, checks, outcome, judged, last) = Default::default();
        Self {
            is_by_evidence: rules.is_rfc(),
            cx,
            give_up_beyond,
            max_branches: usize::MAX,
            most_at_a_node: usize::MAX,
            stopped_at: None,
            monitored: Monitored::Nobody,
            has_begun,
            ahead,
            followers,
            last_unicasts: FxHashMap::default(),
            checks,
            outcome,
            judged,
            last,
        }
    }

    /// One that only judges the RFC's requirements. Where `rules` has no time, neither do they.
    pub fn for_requirements(rules: Option<&Interpretation>, sight: &Sight) -> Self {
        let untimed = rules.filter(|it| !it.is_timed()).cloned();
        Self {
            is_by_evidence: true,
            ..Self::new(&untimed.unwrap_or_else(Interpretation::rfc), sight)
        }
    }

    /// Another interpretation has found that the capture begins at the start.
    pub fn assume_start(&mut self) {
        self.outcome.coverage.from_start = true;
    }

    /// Whether these first events are those of nodes that have just started.
    pub fn finds_start(rules: &Interpretation, sight: &Sight, events: &[Event]) -> bool {
        let mut engine = Self::new(rules, sight);
        let prelude =
            events.iter().take_while(|it| it.time - events[0].time <= PRELUDE.0).take(PRELUDE.1);
        prelude.clone().for_each(|event| engine.preview(event));
        begins_at_start(prelude, &engine.cx.followed, &engine.cx.run)
    }

    /// When it stopped judging, if it has.
    pub fn stopped_at(&self) -> Option<Time> {
        self.stopped_at
    }

    /// Takes the next events, and leaves `events` empty.
    pub fn push(&mut self, events: &mut Vec<Event>) {
        if self.stopped_at.is_some() {
            return events.clear();
        }
        let mut ahead = std::mem::take(&mut self.ahead);
        ahead.add(events);
        while let Some(event) = ahead.admit().filter(|_| self.stopped_at.is_none()) {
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
            let (cx, from_start) = (&mut self.cx, &mut self.outcome.coverage.from_start);
            *from_start = *from_start || begins_at_start(ahead.iter(), &cx.followed, &cx.run);
            cx.is_monitor = cx.followed.is_empty() && !cx.run.sight.is_unordered;
            ahead.first().into_iter().for_each(|first| cx.witness.begin(first.time, *from_start));
            self.follow_in_monitor(ahead);
        }
        while let Some(first) = ahead.first() {
            let run = &self.cx.run;
            let is_read_ahead = run.horizon - first.time > AHEAD
                && (run.rules.is_timed() || ahead.len() > AHEAD_UNTIMED);
            let must_go_on = run.is_complete || ahead.len() > MAX_AHEAD;
            if !(is_read_ahead || must_go_on) {
                break;
            }
            if self.cx.log.divergences + self.cx.log.amid_gaps() / 2 > self.give_up_beyond
                || self.cx.effort() > self.max_branches
            {
                self.stopped_at.get_or_insert(first.time);
            }
            if self.stopped_at.is_none() {
                let known = self.cx.log.divergences;
                self.judge(first);
                if self.cx.log.divergences > known && self.most_at_a_node < usize::MAX {
                    self.drop_if_settled(first.node);
                }
            }
            ahead.drop_first();
        }
    }

    fn preview(&mut self, event: &Event) {
        let cx = &mut self.cx;
        cx.run.preview(event);
        cx.witness.preview(event, &mut cx.run);
        if self.has_begun && self.monitored != Monitored::Nobody {
            return self.preview_in_monitor(event);
        }
        if !cx.run.is_trace() && !cx.followed.is_empty() {
            cx.run.gaps.note(event, || cx.followed.contains(&event.node));
        }
        if let EventKind::Heard(packet @ Packet { sender: Some(sender), .. }) = &event.kind
            && packet.neighbour().is_some()
            && !cx.run.is_trace()
            && let Some(sender) = self.followers.get_mut(&cx.run.names.node_of(*sender))
        {
            sender.note_arrival(packet);
        }
        let begins = cx.run.is_trace() || matches!(event.kind, EventKind::CaptureBegins);
        if let Some(follower) = self.followers.get_mut(&event.node) {
            follower.preview(event, &mut cx.run);
        } else if begins && cx.followed.len() < MAX_NODES && cx.followed.insert(event.node) {
            cx.is_monitor = false;
            if self.is_by_evidence {
                return;
            }
            let new = Follower::new(event.node, &cx.run);
            self.followers.entry(event.node).or_insert(new).preview(event, &mut cx.run);
        }
    }

    fn judge(&mut self, event: &Event) {
        let (node, cx) = (event.node, &mut self.cx);
        self.last = (event.time, event.frame);
        let mut judgement = Judgement::Unchecked;
        if let Some(follower) = self.followers.get_mut(&node) {
            let begins = cx.run.is_trace() || matches!(event.kind, EventKind::CaptureBegins);
            if begins && !follower.has_begun() {
                let beginning = cx.witness.beginning(node, follower.opening(), event.time, &cx.run);
                follower.begin(event.time, beginning, &cx.run);
                self.outcome.coverage.nodes_from_start +=
                    u64::from(!matches!(beginning, Beginning::Doubtful | Beginning::MidRun));
                self.outcome.coverage.nodes_rebuilt += 1;
            }
            let begun = cx.branches.begun;
            judgement = follower.take(event, cx);
            if !follower.affords(cx.branches.begun - begun) {
                // It counts against the effort that is spent on other interpretations.
                cx.branches.begun += MAX_DEBT / 100;
                self.give_up(node, "its entries and messages pass the limit on work for a node");
            }
        }
        let cx = &mut self.cx;
        let is_replayed = judgement.is_against_table() && !cx.is_monitor;
        let has_evidence = cx.witness.take(event, is_replayed, &cx.run);
        self.log_evidence();
        match &event.kind {
            EventKind::Sent(packet) => {
                let (time, place, packet) = (event.time, event.frame, packet.clone());
                let frame = Frame { time, place, packet, heard_by: None };
                self.check_sent(node, &frame, judgement, has_evidence);
                self.offer_to_hearers(node, &frame);
            }
            &EventKind::Resent { to } => self.offer_retry(event, to),
            EventKind::OtherUnicast { .. } => _ = self.last_unicasts.remove(&node),
            EventKind::Heard(Packet { body: Body::Control(_), sender, source, .. })
                if self.outcome.coverage.from_start
                    && !self.is_by_evidence
                    && !self.cx.witness.is_full() =>
            {
                self.checks
                    .notices
                    .link(node, self.cx.run.names.node_of(sender.unwrap_or(*source)));
            }
            _ => {}
        }
        self.check_table(node);
        self.judged += 1;
        if self.judged.is_multiple_of(1024) {
            self.keep_within_limits();
        }
    }

    fn log_evidence(&mut self) {
        for finding in self.cx.witness.take_findings() {
            match self.is_by_evidence {
                true => self.cx.log.add_each(finding),
                false => _ = self.cx.log.add(finding),
            }
        }
    }

    fn drop_if_settled(&mut self, node: Address) {
        let own =
            self.cx.log.findings.iter().filter(|it| it.node == node && it.kind == Kind::Divergence);
        if own.count() >= self.most_at_a_node {
            self.followers.remove(&node);
        }
    }

    fn give_up(&mut self, node: Address, why: &str) {
        self.followers.remove(&node);
        let since = self.last.0.seconds();
        let warning =
            format!("{node} is not checked against its table from {since:.6} s on: {why}");
        self.outcome.warnings.push(warning);
    }

    fn keep_within_limits(&mut self) {
        let sizes = self.followers.iter().map(|(&node, it)| (it.size(), node));
        let ((most, most_in_all), in_all) =
            (MAX_ENTRIES, sizes.clone().map(|it| it.0).sum::<usize>());
        if let Some((size, node)) = sizes.max().filter(|it| it.0 > most || in_all > most_in_all) {
            let limit = format!("the limit of {most} a node and {most_in_all} in all");
            self.give_up(node, &format!("its {size} entries pass {limit}"));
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

        let conclusions = self.cx.witness.finish(&self.cx.run);
        self.log_evidence();
        let Context { run, witness, followed, log, excuses, holdups, .. } = &mut self.cx;
        excuses.add(conclusions.excuses);
        if self.is_by_evidence {
            run.gaps.missed = run.gaps.missed.max(witness.missed_frames());
        }
        let senders: FxHashSet<_> = witness.senders().collect();
        self.checks.notices.close(senders.is_subset(followed) && !run.misses_frames(), log);
        let Outcome { mut coverage, mut warnings, .. } = std::mem::take(&mut self.outcome);
        if witness.is_full() {
            let limit = format!("the limit of {MAX_NODES} addresses");
            warnings.push(format!("messages of nodes beyond {limit} were not checked"));
        }
        let expected = |rule| run.gaps.expected(rule, run.sight.has_gaps == Some(true));
        let memory = run.rules.settings.longest_lifetime() + run.rules.settings.delete_period;
        let may_be_gap = |it: &Finding| {
            self.followers
                .get(&it.node)
                .is_none_or(|node| run.gaps.may_explain(it, node.neighbours(), memory))
        };
        for node in log.weigh_against_gaps(may_be_gap, expected) {
            excuses.note_lost_in_gaps(node);
        }
        warnings.extend(log.warning());
        coverage.nodes = senders.union(followed).count() as u64;
        coverage.nodes_captured = followed.len() as u64;
        (coverage.findings_dropped, coverage.failures_dropped) =
            (log.dropped, log.failures_dropped);
        (coverage.missed_frames, coverage.has_gaps) = (run.gaps.missed, run.misses_frames());
        coverage.excuses = std::mem::take(excuses);
        Outcome {
            standings: conclusions.standings,
            suspects: conclusions.suspects,
            is_by_evidence: self.is_by_evidence,
            holdups: std::mem::take(holdups),
            findings: log.close(),
            coverage,
            better: None,
            fitted: None,
            warnings,
        }
    }
}
