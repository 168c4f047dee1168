//! What a SPEC and a YAML file are made of: a built-in interpretation to start from, and changes to it.

use super::choices::{
    GratuitousLifetime, POINTS, PreviousHop, ReplyLifetime, RevivedLifetime, Timing,
};
use super::settings::SETTINGS;
use super::{AMBIGUITIES, Choice, Difference, OPEN_POINTS, ValueSet};

macro_rules! built_in {
    ($($name:literal),+) => { &[$(($name, include_str!(concat!("../../specs/interpretations/", $name, ".yaml")))),+] };
}

/// The name and YAML of each built-in interpretation.
pub(crate) const BUILT_IN: &[(&str, &str)] = built_in![
    "default",
    "rfc",
    "aodv-uu",
    "ns2",
    "ns3",
    "inet",
    "kernel-aodv",
    "aodv-uiuc",
    "ns3-before-3.26",
    "aodv-uu-ns2",
    "aodv-ucsb"
];

/// The improvements of TR 5513, section 10.
pub(crate) const IMPROVEMENTS: [&str; 5] =
    ["skip-rreq-id", "forward-rrep", "2e", "broadcast-rerr", "forward-rreq"];

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct SpecError(pub String);

/// In format version 1, naming the first point also settles the second, unless that is named too: it
/// departs from the RFC if the first has this value, and otherwise does not.
pub(super) const IMPLIED: [(usize, usize, usize); 2] = [
    (PreviousHop::INDEX, PreviousHop::UnlessKnown as usize, RevivedLifetime::INDEX),
    (ReplyLifetime::INDEX, ReplyLifetime::Extends as usize, GratuitousLifetime::INDEX),
];

/// One item of a SPEC, or one line of a YAML file.
#[derive(Clone, Copy)]
pub(super) enum Change {
    Untimed,
    One(Difference),
}

impl Change {
    pub fn parse(item: &str) -> Result<Self, String> {
        if item == "untimed" {
            return Ok(Self::Untimed);
        }
        if let Some((key, value)) = item.split_once('=') {
            return match SETTINGS.iter().any(|setting| setting.key == key) {
                true => Self::setting(key, value),
                false => Self::choice(key, &value.split('/').collect::<Vec<_>>()),
            };
        }
        if item.starts_with(|first: char| first.is_ascii_digit()) || IMPROVEMENTS.contains(&item) {
            return Self::named(item);
        }
        let built_in: Vec<_> = BUILT_IN.iter().map(|(name, _)| *name).collect();
        Err(format!(
            "{item:?} is not valid here. Start with one of {} or a YAML file; then add resolutions such as 2d, \
             improvements ({}), `untimed`, or KEY=VALUE",
            built_in.join(", "),
            IMPROVEMENTS.join(", ")
        ))
    }

    /// A resolution or an improvement.
    pub fn named(name: &str) -> Result<Self, String> {
        let names_alone =
            |point: &&super::Point| point.is_ambiguity() || IMPROVEMENTS.contains(&name);
        if let Some(point) =
            POINTS.iter().filter(names_alone).find(|point| point.value_named(name).is_some())
        {
            return Self::choice(point.key, &[name]);
        }
        let digits: String = name.chars().take_while(char::is_ascii_digit).collect();
        Err(match digits.parse::<usize>() {
            Ok(number @ 1..=AMBIGUITIES) => {
                let point = &POINTS[number - 1];
                format!(
                    "ambiguity {number} has no resolution {name:?}; it has {}",
                    point.names(point.every_value()).join(", ")
                )
            }
            _ => format!(
                "{name:?} is neither a resolution of one of the ambiguities 1 to 10, such as 2d, nor an improvement ({})",
                IMPROVEMENTS.join(", ")
            ),
        })
    }

    pub fn choice(key: &str, names: &[&str]) -> Result<Self, String> {
        let point = POINTS.iter().find(|point| point.key == key).ok_or_else(|| unknown_key(key))?;
        let valid = || point.names(point.every_value()).join(", ");
        let values: ValueSet = names
            .iter()
            .map(|name| {
                point
                    .value_named(name)
                    .ok_or_else(|| format!("{key} cannot be {name:?}; it can be {}", valid()))
            })
            .collect::<Result<_, _>>()?;
        if values.is_empty() || (values.len() > 1 && point.index >= OPEN_POINTS) {
            return Err(format!("{key} takes exactly one of {}", valid()));
        }
        if point.index == Timing::INDEX && values.contains(Timing::Untimed as usize) {
            return Ok(Self::Untimed);
        }
        Ok(Self::One(Difference::Choice { point: point.index, values }))
    }

    pub fn setting(key: &str, value: &str) -> Result<Self, String> {
        let setting = SETTINGS
            .iter()
            .position(|setting| setting.key == key)
            .ok_or_else(|| unknown_key(key))?;
        let about = &SETTINGS[setting];
        let number =
            value.parse().ok().filter(|number| about.range.contains(number)).ok_or_else(|| {
                let range =
                    format!("{} to {} {}", about.range.start(), about.range.end(), about.unit);
                format!("{key} cannot be {value:?}; it is a whole number from {}", range.trim_end())
            })?;
        Ok(Self::One(Difference::Setting { setting, number }))
    }
}

fn unknown_key(key: &str) -> String {
    let choices: Vec<_> = POINTS.iter().map(|point| point.key).collect();
    let settings: Vec<_> = SETTINGS.iter().map(|setting| setting.key).collect();
    let likeness =
        |known: &&str| (100.0 * similar::TextDiff::from_chars(key, *known).ratio()) as u8;
    let nearest =
        choices.iter().chain(&settings).copied().filter(|_| key.len() < 100).max_by_key(likeness);
    match nearest.filter(|nearest| likeness(nearest) >= 70) {
        Some(nearest) if choices.contains(&nearest) => {
            format!("unknown key {key:?}; did you mean the choice {nearest:?}?")
        }
        Some(nearest) => format!("unknown key {key:?}; did you mean the setting {nearest:?}?"),
        None => format!(
            "unknown key {key:?}. The choices are {}. The settings are {}",
            choices.join(", "),
            settings.join(", ")
        ),
    }
}
