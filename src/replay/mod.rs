//! Holds the events against the model and watches the rebuilt tables for hazards.
//!
//! `engine` reads a few seconds ahead and passes each event on. A node with a capture of its own has a
//! `follower`, which keeps a `belief`: for each destination a `slot` of candidate entries. A `stepper`
//! runs the model on every combination of candidates (`branch`), holds the outputs against what the node
//! went on to send (`matching`) and keeps what fits (`commit`). A transmission that no step made gets its
//! `verdict`. Any other node is left to the `onlooker`.

mod backlog;
mod belief;
mod branch;
mod cause;
mod commit;
mod compare;
mod context;
mod diagnose;
mod engine;
mod errors;
mod follower;
mod guess;
mod ledger;
mod log;
mod loops;
mod matching;
mod names;
mod notices;
mod onlooker;
mod outcome;
mod radio;
mod restart;
mod script;
mod sends;
mod slot;
mod start;
mod stepper;
mod timers;
mod verdict;
mod wording;

pub(crate) use outcome::*;

use crate::interpretation::Interpretation;
use crate::rules::Finding;
use crate::time::Time;
use crate::trace::{Event, Sight};
use cause::{SAMPLE, Sample};
use engine::Engine;

pub(crate) struct Replay {
    engine: Engine,
    sample: Sample,
}

impl Replay {
    pub fn new(interpretation: &Interpretation, sight: &Sight) -> Self {
        Self {
            engine: Engine::new(interpretation, sight),
            sample: Sample { sight: sight.clone(), events: Vec::new(), effort: 0.into() },
        }
    }

    /// Asks for `RouteChange`s, which are otherwise not recorded.
    pub fn record_routes(&mut self) {
        self.engine.cx.route_changes = Some(Vec::new());
    }

    /// Takes the next events, and leaves `events` empty. Each is judged a few seconds later, when
    /// what the node did about it is known.
    pub fn push(&mut self, events: &mut Vec<Event>) {
        let room = SAMPLE - self.sample.events.len();
        self.sample.events.extend(events.iter().take(room).cloned());
        events.drain(..).for_each(|event| self.engine.push(event));
    }

    /// Says that a live capture has reached `now` with no further event.
    pub fn idle_until(&mut self, now: Time) {
        self.engine.idle_until(now);
    }

    /// The findings so far, in the order in which they were established.
    pub fn findings(&self) -> &[Finding] {
        &self.engine.cx.log.findings
    }

    /// The route changes since the last call.
    pub fn take_route_changes(&mut self) -> Vec<RouteChange> {
        self.engine.cx.route_changes.as_mut().map(std::mem::take).unwrap_or_default()
    }

    /// Judges the remaining events. Route changes can still be taken afterwards.
    pub fn finish(&mut self) -> Outcome {
        let mut outcome = self.engine.finish();
        self.sample.explain(&self.engine.cx.rules, &mut outcome);
        outcome
    }
}
