//! A replay under a given interpretation or the closest one, with the causes of its divergences.

use super::causes;
use super::sample::Sample;
use crate::address::Address;
use crate::interpretation::choices::POINTS;
use crate::interpretation::{AMBIGUITIES, Interpretation, RESOLUTIONS};
use crate::replay::engine::{Engine, Monitored};
use crate::replay::outcome::{Outcome, RouteChange};
use crate::rules::Finding;
use crate::time::Time;
use crate::trace::{Event, Sight};

/// A live capture chooses its interpretation at the first pause after this many events.
const LIVE_SAMPLE: usize = 500;

/// Which interpretation to take once the sample has shown the closest.
#[derive(Clone, Copy)]
pub(super) enum Wanted {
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
    monitored: Monitored,
}

impl Replay {
    pub fn new(interpretation: &Interpretation, sight: &Sight) -> Self {
        let engine = Some(Engine::new(interpretation, sight));
        Self { engine, ..Self::deferred(Wanted::Closest, sight) }
    }

    /// A replay under `interpretation`, or else under the closest built-in one.
    pub fn given_or_closest(interpretation: Option<&Interpretation>, sight: &Sight) -> Self {
        interpretation
            .map_or_else(|| Self::deferred(Wanted::Closest, sight), |given| Self::new(given, sight))
    }

    pub(super) fn deferred(wanted: Wanted, sight: &Sight) -> Self {
        let sample = Sample::new(sight);
        Self {
            engine: None,
            wanted,
            closest: None,
            sample,
            records_routes: false,
            monitored: Monitored::Nobody,
        }
    }

    /// Chooses the interpretation, if that is still to do.
    pub(super) fn engine(&mut self) -> &mut Engine {
        self.engine.get_or_insert_with(|| {
            let (closest, _) = self.closest.insert(self.sample.closest());
            let mut engine = match self.wanted {
                Wanted::Closest => Engine::new(closest, &self.sample.sight),
                Wanted::ClosestOpened => Engine::new(&open_up(closest), &self.sample.sight),
            };
            engine.cx.route_changes = self.records_routes.then(Vec::new);
            engine.monitored = self.monitored;
            engine.push(&mut self.sample.events.clone());
            engine
        })
    }

    /// The closest built-in interpretation, and its divergences in the sample.
    pub(super) fn closest(&mut self) -> (Interpretation, usize) {
        self.closest.take().unwrap_or_else(|| self.sample.closest())
    }

    /// The SPEC of the interpretation. This chooses it, if that is still to do.
    pub fn interpretation(&mut self) -> &str {
        &self.engine().cx.run.rules.name
    }

    /// Asks for `RouteChange`s, which are otherwise not recorded.
    pub fn record_routes(&mut self) {
        self.records_routes = true;
        if let Some(engine) = &mut self.engine {
            engine.cx.route_changes = Some(Vec::new());
        }
    }

    /// Also rebuilds tables from a monitor's capture: that of `only` one node, or all.
    pub fn follow_monitored(&mut self, only: Option<Address>) {
        self.monitored = only.map_or(Monitored::All, Monitored::Only);
        if let Some(engine) = &mut self.engine {
            engine.monitored = self.monitored;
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
        let changes = self.engine.as_mut().and_then(|engine| engine.cx.route_changes.as_mut());
        changes.map(std::mem::take).unwrap_or_default()
    }

    /// Judges the remaining events. Route changes can still be taken afterwards.
    pub fn finish(&mut self) -> Outcome {
        let engine = self.engine();
        let (mut outcome, rules) = (engine.finish(), engine.cx.run.rules.clone());
        causes::explain(&self.sample, &rules, &mut outcome);
        outcome
    }

    /// Finishes without the search for causes, which takes dozens of further replays.
    #[cfg(any(fuzzing, test))]
    pub fn finish_unexplained(&mut self) -> Outcome {
        self.engine().finish()
    }
}

/// `base` with every resolution allowed. With time, so are the departures that known implementations make instead.
pub(super) fn open_up(base: &Interpretation) -> Interpretation {
    let allowed = (0..AMBIGUITIES).fold(base.allowed(), |allowed, point| {
        let values = if base.is_timed() { POINTS[point].values.len() } else { RESOLUTIONS[point] };
        allowed.with(point, (0..values).chain(base.values_at(point).iter()).collect())
    });
    base.with_allowed(allowed)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::replay::channel::testing::run;

    #[test]
    fn opening_up_allows_every_resolution_and_leaves_the_other_choices() {
        let base = run("ns3").rules;
        let open = open_up(&base);
        assert!((0..AMBIGUITIES).all(|point| open.values_at(point).len() >= RESOLUTIONS[point]));
        assert!((AMBIGUITIES..POINTS.len()).all(|it| open.values_at(it) == base.values_at(it)));
    }
}
