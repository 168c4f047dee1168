//! Works out which readings a capture follows, in one replay with all ambiguities open.
//!
//! Each candidate carries the resolutions under which the node can have come to hold it. When a
//! transmission leaves no candidate with some resolution, no reading with that resolution explains it.

use super::replay::{Replay, Wanted, open_up};
use crate::interpretation::choices::POINTS;
use crate::interpretation::{AMBIGUITIES, Allowed, Interpretation, RESOLUTIONS, Reading, ValueSet};
use crate::replay::node::RuledOut;
use crate::replay::outcome::{Fitted, Outcome};
use crate::rules::{Finding, Kind};
use crate::trace::{Event, Sight};

pub(crate) struct Identifier {
    replay: Replay,
    is_given: bool,
}

#[derive(Debug)]
pub(crate) struct Identification {
    /// The user has named the interpretation to start from.
    is_given: bool,
    pub fitted: Fitted,
    /// What was replayed: the given or the closest interpretation, with the ambiguities open.
    pub tried: Interpretation,
    /// The same, with the values that remain possible.
    pub remaining: Interpretation,
    pub ruled_out: Vec<RuledOut>,
    pub outcome: Outcome,
}

/// What section 8.4 of the report says of the readings that remain.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Conclusion {
    Acceptable,
    Flawed,
    Open,
}

impl Identifier {
    /// All but the ambiguities is taken from `base`, or else from the closest built-in interpretation.
    pub fn new(base: Option<&Interpretation>, sight: &Sight) -> Self {
        let replay = match base {
            Some(base) => Replay::new(&open_up(base), sight),
            None => Replay::deferred(Wanted::FittedOpened, sight),
        };
        Self { replay, is_given: base.is_some() }
    }

    pub fn push(&mut self, events: &mut Vec<Event>) {
        self.replay.push(events);
    }

    pub fn finish(mut self) -> Identification {
        let engine = self.replay.engine();
        let outcome = engine.finish();
        let (tried, mut ruled_out) =
            (engine.cx.run.rules.clone(), std::mem::take(&mut engine.cx.readings.ruled_out));
        let mut readings = engine.cx.readings.allowed;
        // Where every resolution needs an unseen event somewhere, there was one, and it favours none.
        for point in 0..AMBIGUITIES {
            let standing = readings.at(point);
            let unlikely: Vec<_> = (engine.cx.readings.unlikely.iter())
                .filter(|proof| proof.point == point && standing.contains(proof.value))
                .collect();
            if unlikely.len() < standing.len() {
                let is_likely = |value: &usize| unlikely.iter().all(|proof| proof.value != *value);
                readings = readings.with(point, standing.iter().filter(is_likely).collect());
                ruled_out.extend(unlikely);
            }
        }
        let fitted = self.replay.fit().summary();
        // Frames rule a resolution out only if the rest of the description is right.
        if !fitted.fits && !self.is_given {
            (readings, ruled_out) = (tried.allowed(), Vec::new());
        }
        let resolutions = readings.with_third_fitting();
        let remaining = tried
            .with_allowed((0..AMBIGUITIES).fold(tried.allowed(), |allowed, point| {
                allowed.with(point, resolutions.at(point))
            }));
        Identification { is_given: self.is_given, fitted, tried, remaining, ruled_out, outcome }
    }
}

impl Identification {
    /// An interpretation file that allows what remains.
    pub fn to_yaml(&self) -> String {
        let extended = if self.is_given { "default" } else { &self.fitted.closest };
        self.remaining.to_yaml(extended, "The resolutions that a capture leaves possible.")
    }

    /// The report's resolutions of an ambiguity that remain.
    pub fn resolutions(&self, point: usize) -> ValueSet {
        self.remaining.values_at(point).iter().filter(|&value| value < RESOLUTIONS[point]).collect()
    }

    /// The readings that remain. An ambiguity that no resolution fits does not narrow them.
    pub fn readings(&self) -> Vec<Reading> {
        let allowed = (0..AMBIGUITIES).fold(Allowed::default(), |allowed, point| {
            let left = self.resolutions(point);
            allowed.with(point, if left.is_empty() { POINTS[point].every_value() } else { left })
        });
        Reading::all().filter(|reading| reading.is_within(allowed)).collect()
    }

    pub fn conclusion(&self) -> Conclusion {
        let readings = self.readings();
        let is_a_reading = (0..AMBIGUITIES).all(|point| !self.resolutions(point).is_empty())
            && self.unexplained().next().is_none();
        match readings.iter().filter(|reading| reading.is_acceptable()).count() {
            0 => Conclusion::Flawed,
            acceptable if acceptable == readings.len() && is_a_reading => Conclusion::Acceptable,
            _ => Conclusion::Open,
        }
    }

    /// The divergences that remain whichever resolutions are taken.
    pub fn unexplained(&self) -> impl Iterator<Item = &Finding> {
        self.outcome.findings.iter().filter(|finding| finding.kind == Kind::Divergence)
    }
}
