//! The choice points, their YAML, the 5,184 readings and their verdicts.

mod change;
pub(crate) mod choices;
mod difference;
mod explain;
pub(crate) mod file;
#[cfg(test)]
mod pages;
mod point;
mod reading;
mod settings;
mod spec;
pub(crate) mod yaml;

pub(crate) use change::{BUILT_IN, IMPROVEMENTS, SpecError};
pub(crate) use difference::Difference;
pub(crate) use explain::explain;
pub(crate) use point::{AMBIGUITIES, Allowed, Choice, OPEN_POINTS, Point, ValueSet};
pub(crate) use reading::{RESOLUTIONS, Reading};
pub(crate) use settings::Settings;

use choices::{POINTS, Timing};

/// A value for every choice point and setting.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Interpretation {
    /// The SPEC that it was made from.
    pub name: String,
    pub description: String,
    /// Only the report's description of the implementation was at hand, not its code or captures.
    pub rests_on_report: bool,
    /// Its settings give way to the constants that a capture shows all nodes to have.
    pub fits_settings: bool,
    pub settings: Settings,
    values: [ValueSet; POINTS.len()],
}

impl Interpretation {
    /// The value of a choice point; the first, where several are allowed.
    #[inline]
    pub fn get<C: Choice>(&self) -> C {
        C::ALL[self.values[C::INDEX].first()]
    }

    /// Whether a node may have this value.
    #[inline]
    pub fn allows<C: Choice>(&self, value: C) -> bool {
        self.values[C::INDEX].contains(value.position())
    }

    #[inline]
    pub fn is_timed(&self) -> bool {
        self.get::<Timing>() == Timing::Timed
    }

    pub fn values_at(&self, point: usize) -> ValueSet {
        self.values[point]
    }

    /// What it allows of the ambiguities and options.
    pub fn allowed(&self) -> Allowed {
        (0..OPEN_POINTS)
            .fold(Allowed::default(), |allowed, point| allowed.with(point, self.values[point]))
    }

    #[must_use]
    pub fn with_allowed(&self, allowed: Allowed) -> Self {
        let mut changed = self.clone();
        for (point, values) in changed.values.iter_mut().enumerate().take(OPEN_POINTS) {
            *values = allowed.at(point);
        }
        changed
    }

    #[must_use]
    pub fn with_reading(&self, reading: Reading) -> Self {
        Self {
            name: format!("{},{reading}", self.name),
            ..self.with_allowed(reading.narrow(self.allowed()))
        }
    }
}
