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
    /// The setting with this key at the nearest value that it can take.
    pub fn setting(key: &str, number: i64) -> Option<Self> {
        let setting = SETTINGS.iter().position(|setting| setting.key == key)?;
        let range = &SETTINGS[setting].range;
        Some(Self::Setting {
            setting,
            number: number.clamp((*range.start()).into(), (*range.end()).into()) as u32,
        })
    }

    pub fn key(self) -> &'static str {
        match self {
            Self::Choice { point, .. } => POINTS[point].key,
            Self::Setting { setting, .. } => SETTINGS[setting].key,
        }
    }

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
