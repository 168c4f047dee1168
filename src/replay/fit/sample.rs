//! The first events of a capture, kept to be replayed under other interpretations.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::{panic, thread};

use crate::address::Address;
use crate::interpretation::{Allowed, BUILT_IN, Interpretation};
use crate::replay::engine::Engine;
use crate::rules::{Finding, Kind};
use crate::time::Time;
use crate::trace::{Event, EventKind, Sight};
use crate::wire::Message;

/// How many events are kept. Hellos tell little, and a run may begin with minutes of them, so they count for less.
const SAMPLE: usize = 20_000;
const HELLOS_AN_EVENT: usize = 8;
/// A trial is given up once it has needed this many branches. An interpretation that fits needs a few for each event.
const MAX_BRANCHES: usize = 1_000_000;

#[derive(Default)]
pub(super) struct Sample {
    pub sight: Sight,
    pub events: Vec<Event>,
    /// The built-in interpretations that a description may not start from.
    pub left_out: Vec<String>,
    /// How many messages other than hellos it has the nodes send.
    pub routing_messages: usize,
    hellos: usize,
    /// The events and branches that replays of it have cost.
    effort: AtomicUsize,
    begins_at_start: OnceLock<bool>,
}

/// How far a trial goes.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    pub events: usize,
    /// Only this node's events are replayed.
    pub node: Option<Address>,
    /// It stops once it has more divergences than this.
    pub most: usize,
    /// Or once it has needed more branches than this.
    pub branches: usize,
    /// A node is left alone after this many divergences. Each makes its replay slower, and hides others.
    pub at_a_node: usize,
}

impl Extent {
    pub const WHOLE: Self = Self::up_to(usize::MAX);

    pub const fn up_to(most: usize) -> Self {
        Self { events: usize::MAX, node: None, most, branches: MAX_BRANCHES, at_a_node: usize::MAX }
    }
}

/// What a replay of the sample found.
pub(super) struct Trial {
    pub divergences: Vec<Finding>,
    /// It was not stopped early.
    pub is_whole: bool,
    /// How many events of the sample came before it ended.
    pub reach: usize,
    pub nodes_rebuilt: usize,
    /// It has only one node's capture, or some begin in mid-run.
    pub is_partial: bool,
    pub is_probed: bool,
    /// How many transmissions needed an excuse.
    pub excused: u64,
    /// The resolutions that explain all that was explained.
    pub readings: Allowed,
}

impl Trial {
    /// Less is better: its divergences in a million events. One that was stopped may have been about to find another.
    pub fn shortfall(&self) -> usize {
        (self.divergences.len() + usize::from(!self.is_whole)) * 1_000_000 / self.reach.max(1)
    }

    /// How many nodes must share a constant for it to be the implementation's. Where the others are not seen whole, one may have to do.
    pub fn quorum(&self) -> usize {
        if self.is_partial { 1 } else { 2 }
    }
}

impl Sample {
    pub fn new(sight: &Sight) -> Self {
        Self { sight: sight.clone(), ..Self::default() }
    }

    /// Keeps the first of `events` while there is room. Returns how many.
    pub fn keep(&mut self, events: &[Event]) -> usize {
        let before = self.events.len();
        for event in events {
            if self.events.len() - self.hellos + self.hellos / HELLOS_AN_EVENT >= SAMPLE {
                break;
            }
            if let EventKind::Sent(packet) | EventKind::Heard(packet) = &event.kind {
                let is_hello = packet.message().map(|message| matches!(message, Message::Hello(_)));
                self.hellos += usize::from(is_hello == Some(true));
                self.routing_messages += usize::from(
                    is_hello == Some(false) && matches!(event.kind, EventKind::Sent(_)),
                );
            }
            self.events.push(event.clone());
        }
        self.events.len() - before
    }

    /// How many events there are up to `time`.
    pub fn events_until(&self, time: Time) -> usize {
        self.events.partition_point(|event| event.time <= time)
    }

    pub fn effort(&self) -> usize {
        self.effort.load(Ordering::Relaxed)
    }

    /// An interpretation that expects other first numbers takes the capture for a late one, and so excuses much.
    /// That must not make it seem the closer.
    fn begins_at_start(&self) -> bool {
        *self.begins_at_start.get_or_init(|| {
            self.profiles().any(|rules| Engine::finds_start(&rules, &self.sight, &self.events))
        })
    }

    /// What is known from the report alone, or allows everything, says nothing of an implementation.
    pub fn profiles(&self) -> impl Iterator<Item = Interpretation> {
        let built_in = BUILT_IN.iter().filter_map(|(name, _)| Interpretation::built_in(name));
        built_in.filter(|it| {
            !it.rests_on_report && !it.fits_settings && !self.left_out.contains(&it.name)
        })
    }

    pub fn trial(
        &self,
        rules: &Interpretation,
        Extent { events, node, most, branches, at_a_node }: Extent,
    ) -> Trial {
        let mut engine = Engine::new(rules, &self.sight);
        (engine.give_up_beyond, engine.max_branches, engine.most_at_a_node) =
            (most, branches, at_a_node);
        if rules.is_timed() && self.begins_at_start() {
            engine.assume_start();
        }
        let wanted =
            self.events.iter().take(events).filter(|event| node.is_none_or(|it| it == event.node));
        let mut events: Vec<_> = wanted.cloned().collect();
        let count = events.len();
        engine.push(&mut events);
        let outcome = engine.finish();
        self.effort.fetch_add(count + engine.cx.effort(), Ordering::Relaxed);
        let mut divergences = outcome.findings;
        divergences.retain(|finding| finding.kind == Kind::Divergence);
        let is_whole = engine.stopped_at().is_none() && divergences.len() <= most;
        let last = divergences.last().filter(|_| divergences.len() > most).map(|it| it.time);
        let reach =
            last.or(engine.stopped_at()).map_or(self.events.len(), |time| self.events_until(time));
        let excused = outcome.coverage.excuses.excused.iter().map(|it| it.sent).sum();
        Trial {
            excused,
            is_probed: self.sight.probed.is_some(),
            readings: engine.cx.readings.allowed,
            is_partial: outcome.coverage.nodes_rebuilt == 1
                || outcome.coverage.nodes_from_start < outcome.coverage.nodes_rebuilt,
            divergences,
            is_whole,
            reach,
            nodes_rebuilt: outcome.coverage.nodes_rebuilt as usize,
        }
    }

    /// A trial of each, two at a time, until they have cost `effort`. The result does not depend on the threads' timing.
    pub fn trials<'a>(
        &'a self,
        all: &'a [Interpretation],
        extent: Extent,
        effort: usize,
    ) -> impl Iterator<Item = Trial> {
        let limit = self.effort().saturating_add(effort);
        all.chunks(2).take_while(move |_| self.effort() < limit).flat_map(move |pair| {
            thread::scope(|scope| {
                let second =
                    pair.get(1).map(|rules| scope.spawn(move || self.trial(rules, extent)));
                let first = self.trial(&pair[0], extent);
                let second = second.map(|thread| {
                    thread.join().unwrap_or_else(|cause| panic::resume_unwind(cause))
                });
                [first].into_iter().chain(second)
            })
        })
    }
}
