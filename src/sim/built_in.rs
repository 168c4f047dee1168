//! The scenarios of `specs/scenarios`.

macro_rules! built_in {
    ($($name:literal),+ $(,)?) => {
        &[$(($name, include_str!(concat!("../../specs/scenarios/", $name, ".yaml")))),+]
    };
}

/// The name and YAML of each, in the order of the report.
pub(super) const BUILT_IN: &[(&str, &str)] = built_in!["first-discovery",];
