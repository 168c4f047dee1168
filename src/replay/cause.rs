//! Asks which other interpretation, and which single choice, would have explained each divergence.

use std::cell::Cell;

use rustc_hash::{FxHashMap, FxHashSet};

use super::engine::Engine;
use super::outcome::{Advice, Outcome};
use crate::interpretation::choices::POINTS;
use crate::interpretation::{
    AMBIGUITIES, BUILT_IN, Difference, IMPROVEMENTS, Interpretation, RESOLUTIONS,
};
use crate::rules::{Finding, Kind, Rule};
use crate::time::Time;
use crate::trace::{Event, FrameRef, Sight};

/// Other interpretations are tried on this many events from the start of the capture.
pub(crate) const SAMPLE: usize = 20_000;
/// Single choices are tried until they have cost this many events and branches.
const EFFORT: usize = 3_000_000;

/// The first events of a capture, kept to be replayed again.
pub(super) struct Sample {
    pub sight: Sight,
    pub events: Vec<Event>,
    pub effort: Cell<usize>,
}

type Accusation = (FrameRef, crate::address::Address);

impl Sample {
    fn divergences(&self, rules: &Interpretation, until: Time) -> Vec<Finding> {
        let mut engine = Engine::new(rules, &self.sight);
        self.events
            .iter()
            .take_while(|event| event.time <= until)
            .for_each(|event| engine.push(event.clone()));
        let outcome = engine.finish();
        self.effort.set(self.effort.get() + self.events.len() + engine.cx.branches.begun);
        outcome.findings.into_iter().filter(|finding| finding.kind == Kind::Divergence).collect()
    }

    /// The built-in interpretations with their divergences, the closest first. Of equals, one that
    /// rests on an implementation's code says more than `default`, and that more than the rest.
    pub fn ranking(&self) -> Vec<(Interpretation, usize)> {
        let built_in = BUILT_IN.iter().filter_map(|(name, _)| Interpretation::built_in(name));
        let mut ranking: Vec<_> =
            built_in.map(|rules| (self.divergences(&rules, Time::NEVER).len(), rules)).collect();
        ranking
            .sort_by_key(|(count, rules)| (*count, rules.rests_on_report, rules.name == "default"));
        ranking.into_iter().map(|(count, rules)| (rules, count)).collect()
    }

    /// Gives the divergences in the sample their causes, and the outcome its advice.
    pub fn explain(&self, rules: &Interpretation, outcome: &mut Outcome) {
        let end = self.events.last().map_or(Time::LONG_AGO, |last| last.time);
        let accused = |finding: &Finding| (finding.frame, finding.node);
        let mut open: FxHashMap<Accusation, Rule> = (outcome.findings.iter())
            .filter(|finding| finding.kind == Kind::Divergence && finding.time <= end)
            .map(|finding| (accused(finding), finding.rule))
            .collect();
        if open.is_empty() || std::env::var_os("NOCAUSE").is_some() {
            return;
        }
        let accusations = |rules: &Interpretation| -> FxHashSet<_> {
            self.divergences(rules, Time::NEVER)
                .iter()
                .map(|finding| (accused(finding), finding.rule))
                .collect()
        };
        // Only what the sample alone shows can be compared from one interpretation to the next.
        let own = accusations(rules);
        open.retain(|at, rule| own.contains(&(*at, *rule)));

        let closest = self
            .ranking()
            .into_iter()
            .next()
            .filter(|(_, count)| rules.is_timed() && count * 4 <= own.len() && !own.is_empty());
        let mut causes: FxHashMap<Accusation, String> = FxHashMap::default();
        self.effort.set(0);
        let attempt =
            |changed: Interpretation| (self.effort.get() < EFFORT).then(|| accusations(&changed));
        let with = |base: &Interpretation, difference| {
            let mut changed = base.clone();
            changed.apply(difference);
            changed
        };

        if let Some((closest, count)) = &closest {
            outcome.better = BUILT_IN
                .iter()
                .find(|(name, _)| *name == closest.name)
                .map(|(name, _)| Advice { interpretation: name, divergences: *count });
            // A departure explains a divergence if the closest interpretation has it again without that departure.
            let remaining = accusations(closest);
            let departures =
                closest.differences_to(rules).into_iter().zip(rules.differences_to(closest));
            let mut needed: Vec<_> = departures
                .filter_map(|(undone, departure)| {
                    Some((departure, attempt(with(closest, undone))?))
                })
                .collect();
            needed.sort_by_key(|(_, again)| again.len());
            for (at, rule) in open.iter().filter(|(at, rule)| !remaining.contains(&(**at, **rule)))
            {
                let cause = match needed.iter().find(|(_, again)| again.contains(&(*at, *rule))) {
                    Some((departure, _)) => {
                        format!("{departure}, as in {} ({})", closest.name, departure.reference())
                    }
                    None => format!("several departures of {} together", closest.name),
                };
                causes.insert(*at, cause);
            }
        }
        open.retain(|at, _| !causes.contains_key(at));

        // A single choice explains a divergence if it leaves none at that frame, and fewer in all.
        let mut singles = Vec::new();
        for (difference, changed) in single_changes(rules).filter(|_| !open.is_empty()) {
            let Some(left) = attempt(changed) else { break };
            if left.len() < own.len() {
                singles.push((difference, left));
            }
        }
        singles.sort_by_key(|(_, left)| left.len());
        for at in open.into_keys() {
            if let Some((difference, _)) =
                singles.iter().find(|(_, left)| !left.iter().any(|(other, _)| *other == at))
            {
                causes.insert(at, format!("{difference} ({})", difference.reference()));
            }
        }
        for finding in
            outcome.findings.iter_mut().filter(|finding| finding.kind == Kind::Divergence)
        {
            finding.cause = causes.get(&accused(finding)).cloned();
        }
    }
}

/// The other resolutions, the improvements, and with time the departures of known implementations.
fn single_changes(rules: &Interpretation) -> impl Iterator<Item = (Difference, Interpretation)> {
    let values =
        POINTS.iter().flat_map(|point| (0..point.values.len()).map(move |value| (point, value)));
    let mut values: Vec<_> = values
        .filter(|&(point, value)| {
            !rules.values_at(point.index).contains(value) && point.key != "timing"
        })
        .collect();
    let is_reports = |&(point, value): &(&crate::interpretation::Point, usize)| {
        (point.index < AMBIGUITIES && value < RESOLUTIONS[point.index])
            || IMPROVEMENTS.contains(&point.values[value].name)
    };
    values.retain(|value| rules.is_timed() || is_reports(value));
    values.sort_by_key(|value| !is_reports(value));
    values.into_iter().filter_map(|(point, value)| {
        let difference = Difference::Choice {
            point: point.index,
            values: crate::interpretation::ValueSet::only(value),
        };
        Some((difference, rules.changed(difference)?))
    })
}
