//! The first events of a capture, kept to be replayed under other interpretations.

use std::cell::{Cell, OnceCell};

use crate::interpretation::{BUILT_IN, Interpretation};
use crate::replay::engine::Engine;
use crate::rules::{Finding, Kind};
use crate::trace::{Event, Sight};

/// How many events are kept.
pub(crate) const SAMPLE: usize = 20_000;

#[derive(Default)]
pub(super) struct Sample {
    pub sight: Sight,
    pub events: Vec<Event>,
    /// The events and branches that replays of it have cost.
    pub effort: Cell<usize>,
    begins_at_start: OnceCell<bool>,
}

impl Sample {
    pub fn new(sight: &Sight) -> Self {
        Self { sight: sight.clone(), ..Self::default() }
    }

    pub fn room(&self) -> usize {
        SAMPLE - self.events.len()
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

    /// The divergences under `rules`, unless they are more than `most`.
    pub fn divergences(&self, rules: &Interpretation, most: usize) -> Option<Vec<Finding>> {
        let mut engine = Engine::new(rules, &self.sight);
        engine.give_up_beyond = most;
        if rules.is_timed() && self.begins_at_start() {
            engine.assume_start();
        }
        engine.push(&mut self.events.clone());
        let mut findings = engine.finish().findings;
        self.effort.set(self.effort.get() + self.events.len() + engine.cx.branches.begun);
        findings.retain(|finding| finding.kind == Kind::Divergence);
        (engine.cx.log.divergences <= most).then_some(findings)
    }

    /// The built-in interpretation with the fewest divergences, and how many it has. Of equals, one that
    /// rests on an implementation's code says more than `default`, and that more than the rest.
    pub fn closest(&self) -> (Interpretation, usize) {
        let mut built_in: Vec<_> =
            BUILT_IN.iter().filter_map(|(name, _)| Interpretation::built_in(name)).collect();
        built_in.sort_by_key(|rules| (rules.rests_on_report, rules.name == "default"));
        // A wrong interpretation is slow to replay, but soon shows itself, so each gets more rope only if all fail.
        let mut most = 4;
        loop {
            let mut best: Option<(&Interpretation, usize)> = None;
            for rules in &built_in {
                match self.divergences(rules, most).map(|findings| findings.len()) {
                    Some(0) => return (rules.clone(), 0),
                    Some(count) if best.is_none_or(|(_, fewest)| count < fewest) => {
                        best = Some((rules, count))
                    }
                    _ => {}
                }
            }
            if let Some((rules, count)) = best {
                return (rules.clone(), count);
            }
            most = most.saturating_mul(8);
        }
    }
}
