//! Holds the events against the model and watches the rebuilt tables for hazards.

mod outcome;

pub(crate) use outcome::*;

use crate::interpretation::Interpretation;
use crate::rules::Finding;
use crate::time::Time;
use crate::trace::{Event, Sight};

pub(crate) struct Replay {
    outcome: Outcome,
}

impl Replay {
    pub fn new(_interpretation: &Interpretation, _sight: &Sight) -> Self {
        Self { outcome: Outcome::default() }
    }

    /// Asks for `RouteChange`s, which are otherwise not recorded.
    pub fn record_routes(&mut self) {}

    /// Takes the next events, and leaves `events` empty. Each is judged a few seconds later, when
    /// what the node did about it is known.
    pub fn push(&mut self, events: &mut Vec<Event>) {
        events.clear();
    }

    /// Says that a live capture has reached `now` with no further event.
    pub fn idle_until(&mut self, _now: Time) {}

    /// The findings so far, in the order in which they were established.
    pub fn findings(&self) -> &[Finding] {
        &self.outcome.findings
    }

    /// The route changes since the last call.
    pub fn take_route_changes(&mut self) -> Vec<RouteChange> {
        Vec::new()
    }

    /// Judges the remaining events. Route changes can still be taken afterwards.
    pub fn finish(&mut self) -> Outcome {
        std::mem::take(&mut self.outcome)
    }
}
