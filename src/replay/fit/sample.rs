//! The first events of a capture, kept to be replayed under other interpretations.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::{panic, thread};

use crate::interpretation::{BUILT_IN, Interpretation};
use crate::replay::engine::Engine;
use crate::rules::{Finding, Kind};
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
    hellos: usize,
    /// The events and branches that replays of it have cost.
    effort: AtomicUsize,
    begins_at_start: OnceLock<bool>,
}

/// How far a trial goes.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    pub events: usize,
    /// It stops once it has more divergences than this.
    pub most: usize,
}

impl Extent {
    pub const WHOLE: Self = Self::up_to(usize::MAX);

    pub const fn up_to(most: usize) -> Self {
        Self { events: usize::MAX, most }
    }
}

/// What a replay of the sample found.
pub(super) struct Trial {
    pub divergences: Vec<Finding>,
    /// It was not stopped early.
    pub is_whole: bool,
    pub nodes_rebuilt: usize,
}

impl Trial {
    /// Less is better: few divergences, or for a trial that was stopped, a late stop.
    pub fn shortfall(&self) -> (bool, i64) {
        match self.is_whole {
            true => (false, self.divergences.len() as i64),
            false => (true, self.divergences.last().map_or(i64::MAX, |last| -last.time.nanos())),
        }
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
                self.hellos += usize::from(matches!(packet.message(), Some(Message::Hello(_))));
            }
            self.events.push(event.clone());
        }
        self.events.len() - before
    }

    pub fn effort(&self) -> usize {
        self.effort.load(Ordering::Relaxed)
    }

    /// An interpretation that expects other first numbers takes the capture for a late one, and so excuses much.
    /// That must not make it seem the closer.
    fn begins_at_start(&self) -> bool {
        *self.begins_at_start.get_or_init(|| {
            let mut built_in =
                BUILT_IN.iter().filter_map(|(name, _)| Interpretation::built_in(name));
            built_in.any(|rules| Engine::finds_start(&rules, &self.sight, &self.events))
        })
    }

    pub fn trial(&self, rules: &Interpretation, Extent { events, most }: Extent) -> Trial {
        let mut engine = Engine::new(rules, &self.sight);
        (engine.give_up_beyond, engine.max_branches) = (most, MAX_BRANCHES);
        if rules.is_timed() && self.begins_at_start() {
            engine.assume_start();
        }
        let mut events = self.events[..events.min(self.events.len())].to_vec();
        let count = events.len();
        engine.push(&mut events);
        let outcome = engine.finish();
        self.effort.fetch_add(count + engine.cx.branches.begun, Ordering::Relaxed);
        let mut divergences = outcome.findings;
        divergences.retain(|finding| finding.kind == Kind::Divergence);
        let is_whole = engine.stopped_at().is_none() && divergences.len() <= most;
        Trial { divergences, is_whole, nodes_rebuilt: outcome.coverage.nodes_rebuilt as usize }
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
