//! Single changes from one interpretation towards another.

use std::fmt;

use super::choices::POINTS;
use super::settings::SETTINGS;
use super::{Interpretation, ValueSet};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Difference {
    Choice { point: usize, values: ValueSet },
    Setting { setting: usize, number: u32 },
}

impl Interpretation {
    /// What must change to turn this into `other`.
    pub fn differences_to(&self, other: &Self) -> Vec<Difference> {
        let choices = (0..POINTS.len())
            .filter(|&point| self.values[point] != other.values[point])
            .map(|point| Difference::Choice { point, values: other.values[point] });
        let settings = SETTINGS.iter().enumerate().filter_map(|(setting, about)| {
            let number = (about.get)(&other.settings);
            (number != (about.get)(&self.settings))
                .then_some(Difference::Setting { setting, number })
        });
        choices.chain(settings).collect()
    }

    pub fn apply(&mut self, difference: Difference) {
        match difference {
            Difference::Choice { point, values } => self.values[point] = values,
            Difference::Setting { setting, number } => {
                (SETTINGS[setting].set)(&mut self.settings, number)
            }
        }
    }
}

impl Difference {
    pub fn reference(self) -> &'static str {
        match self {
            Self::Choice { point, .. } => POINTS[point].reference,
            Self::Setting { .. } => "RFC 3561, section 10",
        }
    }
}

/// As an item of a SPEC.
impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Choice { point, values } => {
                let point = &POINTS[point];
                if !point.is_ambiguity() {
                    write!(f, "{}=", point.key)?;
                }
                f.write_str(&point.names(values).join("/"))
            }
            Self::Setting { setting, number } => write!(f, "{}={number}", SETTINGS[setting].key),
        }
    }
}
