//! Holds the events against the model and watches the rebuilt tables for hazards.
//!
//! `engine` reads a few seconds ahead and passes each event on. A node with a capture of its own has a
//! `follower`, which keeps a `belief`: for each destination a `slot` of candidate entries. A `stepper`
//! runs the model on every combination of candidates (`branch`), holds the outputs against what the node
//! went on to send (`matching`) and keeps what fits (`commit`). A transmission that no step made gets its
//! `verdict`, and each teaches something (`learn`). Any other node is left to the `onlooker`.

mod accord;
mod accusation;
mod ahead;
mod backlog;
mod belief;
mod branch;
mod cause;
mod commit;
mod compare;
mod context;
mod deferred;
mod diagnose;
mod engine;
mod errors;
mod follower;
mod guess;
mod hazards;
mod identify;
mod learn;
mod ledger;
mod log;
mod loops;
mod matching;
mod names;
mod notices;
mod onlooker;
mod outcome;
mod radio;
mod remarks;
mod restart;
mod sample;
mod script;
mod sends;
mod slot;
mod start;
mod stepper;
mod timers;
mod verdict;
mod wording;
mod work;

pub(crate) use identify::{Conclusion, Identification, Identifier};
pub(crate) use outcome::*;

use crate::interpretation::Interpretation;
use crate::rules::Finding;
use crate::time::Time;
use crate::trace::{Event, Sight};
use engine::Engine;
use sample::Sample;

/// A live capture chooses its interpretation at the first pause after this many events.
const LIVE_SAMPLE: usize = 500;

/// Which interpretation to take once the sample has shown the closest.
#[derive(Clone, Copy)]
enum Wanted {
    Closest,
    ClosestOpened,
}

pub(crate) struct Replay {
    /// `None` until the interpretation has been chosen. Until then the events are in the sample.
    engine: Option<Engine>,
    wanted: Wanted,
    closest: Option<(Interpretation, usize)>,
    sample: Sample,
    records_routes: bool,
}

impl Replay {
    pub fn new(interpretation: &Interpretation, sight: &Sight) -> Self {
        Self {
            engine: Some(Engine::new(interpretation, sight)),
            ..Self::deferred(Wanted::Closest, sight)
        }
    }

    /// A replay under `interpretation`, or else under the closest built-in one.
    pub fn given_or_closest(interpretation: Option<&Interpretation>, sight: &Sight) -> Self {
        interpretation
            .map_or_else(|| Self::deferred(Wanted::Closest, sight), |given| Self::new(given, sight))
    }

    fn deferred(wanted: Wanted, sight: &Sight) -> Self {
        Self {
            engine: None,
            wanted,
            closest: None,
            sample: Sample::new(sight),
            records_routes: false,
        }
    }

    /// Chooses the interpretation, if that is still to do.
    fn engine(&mut self) -> &mut Engine {
        self.engine.get_or_insert_with(|| {
            let (closest, _) = self.closest.insert(self.sample.closest());
            let mut engine = match self.wanted {
                Wanted::Closest => Engine::new(closest, &self.sample.sight),
                Wanted::ClosestOpened => {
                    Engine::new(&identify::open_up(closest), &self.sample.sight)
                }
            };
            engine.cx.route_changes = self.records_routes.then(Vec::new);
            engine.push(&mut self.sample.events.clone());
            engine
        })
    }

    /// The SPEC of the interpretation. This chooses it, if that is still to do.
    pub fn interpretation(&mut self) -> &str {
        &self.engine().cx.rules.name
    }

    /// Asks for `RouteChange`s, which are otherwise not recorded.
    pub fn record_routes(&mut self) {
        self.records_routes = true;
        if let Some(engine) = &mut self.engine {
            engine.cx.route_changes = Some(Vec::new());
        }
    }

    /// Takes the next events, and leaves `events` empty. Each is judged a few seconds later, when
    /// what the node did about it is known.
    pub fn push(&mut self, events: &mut Vec<Event>) {
        let sampled = events.len().min(self.sample.room());
        self.sample.events.extend_from_slice(&events[..sampled]);
        if self.engine.is_none() {
            events.drain(..sampled);
        }
        if !events.is_empty() {
            self.engine().push(events);
        }
    }

    /// Says that a live capture has reached `now` with no further event.
    pub fn idle_until(&mut self, now: Time) {
        if self.engine.is_some() || self.sample.events.len() >= LIVE_SAMPLE {
            self.engine().idle_until(now);
        }
    }

    /// The findings so far, in the order in which they were established.
    pub fn findings(&self) -> &[Finding] {
        self.engine.as_ref().map_or(&[], |engine| &engine.cx.log.findings)
    }

    /// The route changes since the last call.
    pub fn take_route_changes(&mut self) -> Vec<RouteChange> {
        self.engine
            .as_mut()
            .and_then(|engine| engine.cx.route_changes.as_mut())
            .map(std::mem::take)
            .unwrap_or_default()
    }

    /// Judges the remaining events. Route changes can still be taken afterwards.
    pub fn finish(&mut self) -> Outcome {
        let engine = self.engine();
        let (mut outcome, rules) = (engine.finish(), engine.cx.rules.clone());
        self.sample.explain(&rules, &mut outcome);
        outcome
    }

    /// Finishes without the search for causes, which takes dozens of further replays.
    #[cfg(any(fuzzing, test))]
    pub fn finish_unexplained(&mut self) -> Outcome {
        self.engine().finish()
    }
}
